//! Reads of rows: a search in a node table, the props of a batch, and the elements of a result.

use graph_cypher::{Constraint, ValueTest};
use graph_jsonb::{Builder, Entry, Json, Jsonb, ToJsonb, With, object};
use graph_model::{ElementRef, ErrorKind, GraphRead, Key, Label, Result, quoted};
use rustc_hash::FxHashMap;

use super::constraint::{self, Parameter};
use super::elements::{Known, Set, vanished};
use super::graph::TableGraph;
use super::rows::{ROW, has};
use crate::pg::datum::Value;
use crate::pg::spi;

/// The keys by which a client tells nodes, relationships and paths apart.
const RESERVED: [&str; 6] = ["_id", "_labels", "_type", "_start", "_end", "_path"];

impl TableGraph<'_> {
    /// The conditions under which a row of a node table is a node. `$1` is the tenant.
    fn membership(&self, table: usize) -> Vec<String> {
        let nodes = &self.schema.nodes[table];
        nodes
            .id
            .not_null_sql(ROW)
            .chain(self.tenant.condition(nodes, ROW))
            .collect()
    }

    pub(super) fn search_table(
        &self,
        table: usize,
        constraints: &[Constraint],
        at_most: usize,
        found: &mut Vec<Key>,
    ) -> Result<()> {
        let (set, nodes) = (Set::Nodes(table), &self.schema.nodes[table]);
        let (rows, mut conditions, mut parameters) =
            (self.rows(set), self.membership(table), Vec::new());
        for Constraint { key, test } in constraints {
            let Some(column) = rows.property(key) else {
                return Ok(());
            };
            if let Some((condition, parameter)) =
                constraint::condition(column, test, parameters.len() + 2)
            {
                conditions.push(condition);
                parameters.push(parameter);
            }
        }
        conditions.push("true".to_owned());
        let columns = [vec![rows.id_sql()], rows.props_sql()].concat().join(", ");
        let mut sql = format!(
            "SELECT {columns} FROM {} {ROW} WHERE {}",
            nodes.table.sql,
            conditions.join(" AND ")
        );
        if let Ok(limit) = i64::try_from(at_most) {
            parameters.push(Parameter::Int(limit));
            sql += &format!(" LIMIT ${}", parameters.len() + 1);
        }
        // The best plan depends on the values, unless they name rows by their whole key.
        let is_exact = |name: &str| {
            constraints
                .iter()
                .any(|at| at.key == name && matches!(at.test, ValueTest::OneOf(_)))
        };
        let by_key = nodes
            .id
            .columns()
            .iter()
            .all(|column| is_exact(&column.name))
            && constraints.iter().all(|at| has(&nodes.id, &at.key));
        let read = if by_key { spi::read } else { spi::read_planned };
        self.make_room();
        let mut once = rows.each_once();
        constraint::pass(self.tenant.parameter(), &parameters, |values| {
            self.read(read, &sql, values, &mut |row| {
                once(&row.text(0))?;
                let mut elements = self.elements.borrow_mut();
                let key = elements.key(set, &row.text(0));
                if !rows.read.is_empty() && elements.bytes() < self.capacity {
                    elements.keep_props(key, rows.props(row, 1)?);
                }
                found.push(key);
                Ok(())
            })
        })
    }

    pub(super) fn find_node(&self, table: usize, id: &str) -> Result<Option<Key>> {
        let (set, tenant, mut found) = (Set::Nodes(table), self.tenant.parameter(), None);
        let rows = self.rows(set);
        let mut run = |select: String, values: &[Value<'_>]| {
            let sql = [vec![select], self.membership(table)]
                .concat()
                .join(" AND ");
            self.read(spi::read, &sql, values, &mut |row| {
                found = Some(self.elements.borrow_mut().key(set, &row.text(0)));
                Ok(())
            })
        };
        if self.schema.nodes[table].id.is_plain() {
            rows.pass(&[id], &[tenant], |values| {
                run(rows.select_sql(&[], 2), values)
            })?;
        } else {
            // A cast to the column's type would fail on a text that is no id.
            let (own, from) = (rows.id_sql(), &rows.table.sql);
            run(
                format!("SELECT {own} FROM {from} {ROW} WHERE {own} OPERATOR(pg_catalog.=) $2"),
                &[tenant, Value::Text(id)],
            )?;
        }
        Ok(found)
    }

    pub(super) fn fetch_props(&self, wanted: &[ElementRef]) -> Result<()> {
        let lacking = || {
            wanted
                .iter()
                .map(|element| element.key())
                .filter(|key| self.elements.borrow().props(*key).is_none())
        };
        if lacking().next().is_none() {
            return Ok(());
        }
        self.make_room();
        for (set, keys) in self.by_set(lacking())? {
            let rows = self.rows(set);
            if !rows.read.is_empty() {
                self.read_rows(set, &keys, &rows.props_sql(), &mut |key, row| {
                    let props = rows.props(row, 1)?;
                    self.elements.borrow_mut().keep_props(key, props);
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    /// The whole row of each node, as far as the caller may read it.
    pub(super) fn whole_rows(
        &self,
        nodes: impl Iterator<Item = Key>,
    ) -> Result<FxHashMap<Key, Jsonb>> {
        let (mut found, mut present) = (FxHashMap::default(), Vec::new());
        for key in nodes {
            match self.elements.borrow().deleted.get(&key) {
                Some((_, last)) => found.extend(last.clone().map(|last| (key, last))),
                None => present.push(key),
            }
        }
        for (set, keys) in self.by_set(present.into_iter())? {
            let columns = [self.rows(set).table.document_sql(ROW)];
            self.read_rows(set, &keys, &columns, &mut |key, row| {
                found.insert(key, Jsonb::from_document(&row.get(1).jsonb()));
                Ok(())
            })?;
        }
        Ok(found)
    }

    pub(super) fn render(&self, wanted: &[ElementRef], hydrate: bool) -> Result<Vec<Jsonb>> {
        let is_hydrated =
            |element: &&ElementRef| hydrate && matches!(element, ElementRef::Vertex(_));
        let mut whole = self.whole_rows(
            wanted
                .iter()
                .filter(is_hydrated)
                .map(|element| element.key()),
        )?;
        let coordinate = |key| {
            self.known(key)
                .map(|known| Coordinate(self.label_of(&known), known))
        };
        let document = |element: &ElementRef| {
            self.checkpoint()?;
            let own = coordinate(element.key())?;
            if let ElementRef::Edge(edge) = element {
                let (start, end) = (coordinate(edge.source)?, coordinate(edge.target)?);
                return Ok(Jsonb::new(
                    &object! { "_end" => end, "_type" => own.0, "_start" => start },
                )?);
            }
            let row = hydrate
                .then(|| whole.remove(&element.key()).ok_or_else(vanished))
                .transpose()?;
            node_document(&own, row.as_ref())
        };
        wanted.iter().map(document).collect()
    }
}

/// An element with its label.
struct Coordinate(Label, Known);

impl ToJsonb for Coordinate {
    fn write(&self, out: &mut Builder) -> Entry {
        object! { "id" => &*self.1.id, "table" => self.0 }.write(out)
    }
}

fn node_document(node: &Coordinate, row: Option<&Jsonb>) -> Result<Jsonb> {
    let columns = row.and_then(|row| row.view().as_object());
    let columns = || columns.iter().flat_map(|columns| columns.iter());
    if let Some((name, _)) = columns().find(|(name, _)| RESERVED.contains(name)) {
        return Err(ErrorKind::InvalidQuery
            .error(format!(
                "the column {} of {} has the name of a key that results reserve",
                quoted(name),
                node.0
            ))
            .with_hint("Return the node's properties, or pass hydrate => false."));
    }
    let (id, labels) = (Jsonb::new(node)?, Jsonb::new(&vec![&node.0])?);
    let own: [(&str, Json<'_>); 2] = [("_id", id.view()), ("_labels", labels.view())];
    Ok(Jsonb::new(&With(|out| {
        out.object(&mut Vec::from_iter(columns().chain(own)))
    }))?)
}
