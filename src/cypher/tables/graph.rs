//! The table graph as the engine plans for it and reads it, for one run of one statement.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::rc::Rc;

use graph_cypher::{
    Batches, ColumnType, Constraint, Graph, Index, Keys, Query, RowChange, Source, Tables,
};
use graph_jsonb::Jsonb;
use graph_model::{
    EdgeRef, Element, ElementId, ElementRef, Error, ErrorKind, GraphRead, Key, Label, LabelFilter,
    Props, Result, Side,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::elements::{Elements, Known, Set, vanished};
use super::rows::Rows;
use super::{MergeGuard, columns};
use crate::cypher::statistics;
use crate::pg::datum::Value;
use crate::pg::memory::Budget;
use crate::pg::snapshot::Snapshot;
use crate::pg::spi::{self, RowVisitor};
use crate::pg::table::Row;
use crate::pg::{backend, interval};
use crate::settings;
use crate::tables::{Description, Schema, Tenant};

const BATCH_ROWS: usize = 2048;
/// The size of a table that has never been analyzed.
const GUESSED_ROWS: u64 = 1000;

type Read = fn(&str, &[Value<'_>], &mut RowVisitor<'_>) -> Result<()>;
pub type KeyedVisitor<'v> = dyn FnMut(Key, &Row<'_>) -> Result<()> + 'v;

pub struct TableGraph<'a> {
    pub schema: &'a Schema,
    pub tenant: &'a Tenant,
    /// It is replaced once the statement's changes are stored.
    pub snapshot: RefCell<Snapshot>,
    pub elements: RefCell<Elements>,
    /// How many bytes of props and lists are kept.
    pub capacity: usize,
    pub query: Option<&'a Query>,
    pub guard: Option<&'a MergeGuard<'a>>,
    /// The node tables, and then the edge types.
    rows: Vec<OnceCell<Rows<'a>>>,
    budget: Budget,
}

impl<'a> TableGraph<'a> {
    pub fn new(schema: &'a Schema, tenant: &'a Tenant, snapshot: Snapshot) -> Self {
        Self {
            schema,
            tenant,
            snapshot: RefCell::new(snapshot),
            elements: RefCell::default(),
            capacity: settings::query_memory_bytes() / 4,
            query: None,
            guard: None,
            rows: (0..schema.nodes.len() + schema.edges.len())
                .map(|_| OnceCell::new())
                .collect(),
            budget: settings::budget(),
        }
    }

    /// Without a guard it stores nothing.
    pub fn for_query(self, query: &'a Query, guard: Option<&'a MergeGuard<'a>>) -> Self {
        Self {
            query: Some(query),
            guard,
            ..self
        }
    }

    pub fn rows(&self, set: Set) -> &Rows<'a> {
        let position = match set {
            Set::Nodes(table) => table,
            Set::Edges(kind) => self.schema.nodes.len() + kind,
        };
        self.rows[position].get_or_init(|| {
            Rows::new(
                self.schema,
                set,
                self.query.map_or(&Keys::default(), Query::keys),
            )
        })
    }

    /// The set at a position in [`Tables::sources`].
    fn set_at(&self, position: usize) -> Set {
        match position.checked_sub(self.schema.nodes.len()) {
            None => Set::Nodes(position),
            Some(kind) => Set::Edges(kind),
        }
    }

    pub fn known(&self, key: Key) -> Result<Known> {
        self.elements.borrow().get(key).cloned()
    }

    pub fn ids(&self, keys: &[Key]) -> Result<Vec<Rc<str>>> {
        keys.iter().map(|key| Ok(self.known(*key)?.id)).collect()
    }

    pub fn label_of(&self, known: &Known) -> Label {
        Label::from_stored(match (known.set, &known.label) {
            (_, Some(label)) => label.as_str(),
            (Set::Nodes(table), _) => &self.schema.nodes[table].label,
            (Set::Edges(kind), _) => &self.schema.edges[kind].kind.label,
        })
    }

    pub fn table_of(&self, label: &str) -> Option<usize> {
        self.schema
            .nodes
            .iter()
            .position(|nodes| nodes.label == label)
    }

    fn tables_of(&self, label: Option<&str>) -> impl Iterator<Item = usize> {
        (0..self.schema.nodes.len())
            .filter(move |table| label.is_none_or(|label| self.schema.nodes[*table].label == label))
    }

    pub fn by_set(&self, keys: impl Iterator<Item = Key>) -> Result<BTreeMap<Set, Vec<Key>>> {
        let mut sets = BTreeMap::<Set, Vec<Key>>::new();
        for key in keys {
            sets.entry(self.elements.borrow().get(key)?.set)
                .or_default()
                .push(key);
        }
        Ok(sets)
    }

    pub fn make_room(&self) {
        let mut elements = self.elements.borrow_mut();
        if elements.bytes() >= self.capacity {
            elements.forget_reads();
        }
    }

    pub fn read(
        &self,
        how: Read,
        sql: &str,
        values: &[Value<'_>],
        visit: &mut RowVisitor<'_>,
    ) -> Result<()> {
        let snapshot = self.snapshot.borrow().clone();
        snapshot.activate(|| {
            how(sql, values, &mut |row| {
                self.checkpoint().and_then(|()| visit(row))
            })
        })
    }

    /// Visits those rows of some elements that exist, with the id and then `columns`.
    pub fn read_rows(
        &self,
        set: Set,
        keys: &[Key],
        columns: &[String],
        visit: &mut KeyedVisitor<'_>,
    ) -> Result<()> {
        let sql = self.rows(set).select_sql(columns, 1);
        self.with_rows(set, keys, visit, |values, visit| {
            self.read(spi::read, &sql, values, visit)
        })
    }

    /// Has `run` execute a statement whose parameters name some rows, and whose first column is the id.
    pub fn with_rows(
        &self,
        set: Set,
        keys: &[Key],
        visit: &mut KeyedVisitor<'_>,
        run: impl FnOnce(&[Value<'_>], &mut RowVisitor<'_>) -> Result<()>,
    ) -> Result<()> {
        let ids = self.ids(keys)?;
        let by_id: FxHashMap<&str, Key> = ids
            .iter()
            .map(|id| &**id)
            .zip(keys.iter().copied())
            .collect();
        let mut once = self.rows(set).each_once();
        self.rows(set)
            .pass(&Vec::from_iter(by_id.keys().copied()), &[], |values| {
                run(values, &mut |row| {
                    once(&row.text(0))?;
                    by_id
                        .get(&*row.text(0))
                        .map_or(Ok(()), |key| visit(*key, row))
                })
            })
    }

    fn find_edge(&self, id: &str) -> Result<Option<ElementRef>> {
        let Ok((label, source, _, _)) = serde_json::from_str::<(String, String, usize, String)>(id)
        else {
            return Ok(None);
        };
        let Some(source) = self.find_vertex(&source)? else {
            return Ok(None);
        };
        let labels = LabelFilter::one_of([&*label]);
        for edge in self.edge_page(source, Side::Out, &labels, Key::START, usize::MAX)? {
            if self.id(ElementRef::Edge(edge))?.as_str() == id {
                return Ok(Some(ElementRef::Edge(edge)));
            }
        }
        Ok(None)
    }

    fn find_vertex(&self, id: &str) -> Result<Option<Key>> {
        for (table, nodes) in self.schema.nodes.iter().enumerate() {
            let own = id
                .strip_prefix(&nodes.label)
                .and_then(|rest| rest.strip_prefix(':'));
            if let Some(key) = own
                .filter(|own| !own.contains('\0'))
                .map(|own| self.find_node(table, own))
                .transpose()?
                .flatten()
            {
                return Ok(Some(key));
            }
        }
        Ok(None)
    }
}

/// The engine asks [`Tables`] in place of these.
fn unordered() -> Error {
    ErrorKind::FeatureNotSupported.error("the rows of tables have no order of insertion and no rev")
}

impl GraphRead for TableGraph<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.budget.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.budget.admit(bytes)
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        match self.find_vertex(id)? {
            Some(key) => Ok(Some(ElementRef::Vertex(key))),
            None => self.find_edge(id),
        }
    }

    fn vertices(&self, _: Key, _: usize) -> Result<Vec<Key>> {
        Err(unordered())
    }

    fn edges(&self, _: Key, _: usize) -> Result<Vec<EdgeRef>> {
        Err(unordered())
    }

    fn element(&self, _: ElementRef) -> Result<Element> {
        Err(unordered())
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        self.edge_page(vertex, side, labels, after, limit)
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        let known = self.known(element.key())?;
        let label = self.label_of(&known);
        Ok(ElementId::from_stored(&match (element, known.set) {
            (ElementRef::Edge(edge), Set::Edges(kind)) => {
                let source = self.id(ElementRef::Vertex(edge.source))?;
                serde_json::json!([label.as_str(), source.as_str(), kind, &*known.id]).to_string()
            }
            _ => format!("{}:{}", label.as_str(), known.id),
        }))
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        Ok(vec![
            self.label_of(self.elements.borrow().get(element.key())?),
        ])
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        if self.rows(self.known(element.key())?.set).read.is_empty() {
            return Ok(Props::default());
        }
        self.fetch_props(&[element])?;
        self.elements
            .borrow()
            .props(element.key())
            .cloned()
            .ok_or_else(vanished)
    }
}

fn size(table: &Description) -> u64 {
    if table.estimated_rows == 0 {
        GUESSED_ROWS
    } else {
        table.estimated_rows
    }
}

impl Graph for TableGraph<'_> {
    fn read(&self) -> &dyn GraphRead {
        self
    }

    fn plan_epoch(&self) -> graph_cypher::Result<u64> {
        Ok(FxBuildHasher.hash_one((
            self.schema.fingerprint,
            self.tenant.name().is_some(),
            statistics::period(),
        )))
    }

    fn vertex_count(&self, label: Option<&str>) -> graph_cypher::Result<u64> {
        Ok(self
            .tables_of(label)
            .map(|table| size(&self.schema.nodes[table].table))
            .sum())
    }

    fn mean_degree(&self, label: Option<&str>) -> graph_cypher::Result<f64> {
        let labels = label.map_or(LabelFilter::ANY, |label| LabelFilter::one_of([label]));
        let degree = |kind: usize| {
            let edges = &self.schema.edges[kind];
            size(&edges.table) as f64 / size(&self.schema.nodes[edges.source.nodes].table) as f64
        };
        Ok(self.kinds(&labels).map(degree).sum())
    }

    fn indexes(&self, label: Option<&str>) -> graph_cypher::Result<Vec<Index>> {
        let Some(nodes) = label
            .and_then(|label| self.table_of(label))
            .map(|table| &self.schema.nodes[table])
        else {
            return Ok(Vec::new());
        };
        let unique = nodes
            .table
            .unique_keys
            .iter()
            .map(|keys| (keys.clone(), true));
        let leading = nodes
            .table
            .columns
            .iter()
            .filter(|column| column.leads_index);
        let index = |(keys, unique): (Vec<String>, bool)| Index {
            name: format!("on ({})", keys.join(", ")),
            label: nodes.label.clone(),
            keys,
            unique,
        };
        Ok(unique
            .chain(leading.map(|column| (vec![column.name.clone()], false)))
            .map(index)
            .collect())
    }

    fn batches(&self) -> Option<&dyn Batches> {
        Some(self)
    }

    fn tables(&self) -> Option<&dyn Tables> {
        Some(self)
    }
}

impl Batches for TableGraph<'_> {
    fn max_rows(&self) -> usize {
        BATCH_ROWS
    }

    fn expect_edges(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
    ) -> graph_cypher::Result<()> {
        Ok(self.fetch_edges(vertices, side, labels)?)
    }

    fn expect_props(&self, elements: &[ElementRef]) -> graph_cypher::Result<()> {
        Ok(self.fetch_props(elements)?)
    }
}

impl Tables for TableGraph<'_> {
    fn has_label(&self, name: &str) -> bool {
        self.table_of(name).is_some() || self.kinds(&LabelFilter::one_of([name])).next().is_some()
    }

    fn sources(&self) -> Vec<Source<'_>> {
        let nodes = self.schema.nodes.iter().map(|nodes| Source {
            label: &nodes.label,
            name: &nodes.table.name,
            has_row_labels: false,
            ends: None,
        });
        let edges = self.schema.edges.iter().map(|edges| Source {
            label: &edges.kind.label,
            name: &edges.table.name,
            has_row_labels: edges.kind.has_row_labels,
            ends: Some([edges.source.nodes, edges.target.nodes]),
        });
        nodes.chain(edges).collect()
    }

    fn column(&self, source: usize, key: &str) -> Option<ColumnType> {
        let column = self.rows(self.set_at(source)).property(key);
        column.map(columns::type_of)
    }

    fn property_names(&self, source: usize) -> Vec<&str> {
        let columns = self.rows(self.set_at(source)).properties.iter();
        columns.map(|column| column.name.as_str()).collect()
    }

    fn interval_as_iso(&self, text: &str) -> Option<String> {
        interval::as_iso(text)
    }

    fn warn(&self, message: &str) {
        backend::warn(message);
    }

    fn identity(&self, label: &str) -> Vec<&str> {
        let Some(nodes) = self.table_of(label).map(|table| &self.schema.nodes[table]) else {
            return Vec::new();
        };
        // Within one tenant, the rest of the key is enough.
        let tenant = self.tenant_key(label);
        let names = nodes.id.columns().iter().map(|column| column.name.as_str());
        names.filter(|name| Some(*name) != tenant).collect()
    }

    fn tenant_key(&self, label: &str) -> Option<&str> {
        let column = self.schema.nodes[self.table_of(label)?].tenant.as_ref()?;
        self.tenant.name().and(Some(&column.name))
    }

    fn is_exact(&self, label: &str, key: &str) -> bool {
        self.columns(label, key).any(columns::is_exact)
    }

    fn as_stored(
        &self,
        label: &str,
        key: &str,
        value: &Jsonb,
    ) -> graph_cypher::Result<Option<Jsonb>> {
        let column = self.uniform_column(label, key);
        Ok(column.map_or(Ok(None), |column| self.convert(column, value))?)
    }

    fn require_readable(&self, element: ElementRef, key: &str) -> graph_cypher::Result<()> {
        let set = self.elements.borrow().get(element.key())?.set;
        Ok(self.rows(set).require_readable(key)?)
    }

    fn search(
        &self,
        label: Option<&str>,
        constraints: &[Constraint],
        at_most: usize,
    ) -> graph_cypher::Result<Vec<Key>> {
        let mut found = Vec::new();
        for table in self.tables_of(label) {
            if found.len() < at_most {
                self.search_table(table, constraints, at_most - found.len(), &mut found)?;
            }
        }
        Ok(found)
    }

    fn documents(
        &self,
        elements: &[ElementRef],
        hydrate: bool,
    ) -> graph_cypher::Result<Vec<Jsonb>> {
        Ok(self.render(elements, hydrate)?)
    }

    fn store(&self, changes: Vec<RowChange>, merged: Vec<u64>) -> graph_cypher::Result<()> {
        Ok(super::store::store(self, &changes, &merged)?)
    }
}
