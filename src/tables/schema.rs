//! The registrations joined with the catalog: all that a query needs to write its SQL.

use std::rc::Rc;

use graph_model::{Error, ErrorKind, Result, Side, quoted};
use sha2::{Digest, Sha256};

use super::description::{Column, Description, Member};
use super::key::Key;
use super::registry::{EdgeDefinition, EndDefinition, NodeDefinition, Registration};
use crate::pg::relation::Relation;

pub struct Schema {
    /// In the order of their OIDs.
    pub nodes: Vec<NodeTable>,
    /// In the order in which they were registered.
    pub edges: Vec<EdgeType>,
    /// Each registered table once.
    pub tables: Vec<Rc<Description>>,
    /// Changes with anything that a CSR snapshot of the graph or a Cypher plan depends on.
    pub fingerprint: u128,
}

pub struct NodeTable {
    pub table: Rc<Description>,
    /// The table's name, with its schema if another node table has the same.
    pub label: String,
    pub id: Key,
    /// The registered columns, with those of the id and the tenant.
    pub properties: Vec<String>,
    pub tenant: Option<Column>,
    registration: i64,
}

pub struct EdgeType {
    /// The table with a row for each edge.
    pub table: Rc<Description>,
    pub kind: EdgeKind,
    pub source: Endpoint,
    pub target: Endpoint,
    pub weight: Option<Column>,
    /// Where it is null or empty, an edge has the type's own label.
    pub label_column: Option<Column>,
}

/// One registration of edges.
#[derive(Debug, Clone)]
pub struct EdgeKind {
    /// The numbers of the node tables.
    pub source: usize,
    pub target: usize,
    pub label: String,
    /// Whether a row can give its edge another label.
    pub has_row_labels: bool,
    pub bidirectional: bool,
}

impl EdgeKind {
    /// The table of the nodes whose lists on that side hold these edges.
    pub fn table_at(&self, side: Side) -> usize {
        side.orient(self.source, self.target).0
    }
}

pub struct Endpoint {
    /// The position in [`Schema::nodes`].
    pub nodes: usize,
    /// In the edges' table.
    pub columns: Key,
    /// In the node table.
    pub references: Key,
    /// Whether the edge's row is itself the node, as at the source of a foreign key.
    pub is_own_row: bool,
    /// Whether `columns` give the node's id with no look at its table.
    pub is_direct: bool,
    pub refers_to_id: bool,
}

impl Schema {
    pub(super) fn new(
        registrations: &[Registration],
        mut tables: Vec<Rc<Description>>,
    ) -> Result<Self> {
        tables.sort_by_key(|table| table.relation());
        let mut schema = Self {
            nodes: Vec::new(),
            edges: Vec::new(),
            fingerprint: fingerprint(registrations, &tables),
            tables,
        };
        for registration in registrations {
            if let Some(definition) = registration.nodes() {
                let table = schema.table_of(registration)?;
                let nodes = NodeTable::new(table, registration.key, definition);
                schema
                    .nodes
                    .push(nodes.map_err(|error| stale(error, "graph.add_table"))?);
            }
        }
        schema.nodes.sort_by_key(|nodes| nodes.table.relation());
        let names = Vec::from_iter(schema.nodes.iter().map(|nodes| nodes.label.clone()));
        for nodes in &mut schema.nodes {
            if names
                .iter()
                .filter(|name| **name == nodes.table.name)
                .count()
                > 1
            {
                nodes.label = format!("{}.{}", nodes.table.schema, nodes.table.name);
            }
        }
        for registration in registrations {
            if let Some(definition) = registration.edges() {
                let edges = schema.edge_type(schema.table_of(registration)?, definition);
                schema
                    .edges
                    .push(edges.map_err(|error| stale(error, "graph.add_edge"))?);
            }
        }
        Ok(schema)
    }

    fn table_of(&self, registration: &Registration) -> Result<Rc<Description>> {
        let found = (self.tables).binary_search_by_key(&registration.relation, |at| at.relation());
        found.map(|at| Rc::clone(&self.tables[at])).map_err(|_| {
            let name = &registration.table_name;
            ErrorKind::NotFound
                .error(format!("the registered table {name} has been dropped"))
                .with_hint(format!(
                    "Register a new table of that name, or call graph.remove_table('{}').",
                    name.replace('\'', "''")
                ))
        })
    }

    fn edge_type(&self, table: Rc<Description>, definition: &EdgeDefinition) -> Result<EdgeType> {
        let column = |name: &Option<String>| name.as_ref().map(|at| table.column(at).cloned());
        let source = self.end(&table, &definition.source)?;
        let target = self.end(&table, &definition.target)?;
        Ok(EdgeType {
            kind: EdgeKind {
                source: source.nodes,
                target: target.nodes,
                label: definition.label.clone(),
                has_row_labels: definition.label_column.is_some(),
                bidirectional: definition.bidirectional,
            },
            weight: column(&definition.weight).transpose()?,
            label_column: column(&definition.label_column).transpose()?,
            source,
            target,
            table,
        })
    }

    fn end(&self, table: &Description, definition: &EndDefinition) -> Result<Endpoint> {
        let position = self.position_of_key(definition.nodes);
        let position = position.ok_or_else(|| {
            let problem = format!(
                "edges of {} end at a table that is not registered",
                table.sql
            );
            ErrorKind::NotFound.error(problem)
        })?;
        let nodes = &self.nodes[position];
        let is_own_row = definition.columns.is_empty();
        let id = Vec::from_iter(nodes.id.columns().iter().map(|column| column.name.clone()));
        let mut pairs = Vec::from_iter(match is_own_row {
            true => id.iter().zip(&id),
            false => definition.columns.iter().zip(&definition.references),
        });
        pairs.sort_by_key(|(_, reference)| id.iter().position(|name| name == *reference));
        let (columns, references): (Vec<_>, Vec<_>) = pairs
            .into_iter()
            .map(|(a, b)| (a.clone(), b.clone()))
            .unzip();
        let columns = Key::new(table, &columns)?;
        Ok(Endpoint {
            nodes: position,
            is_own_row,
            refers_to_id: references == id,
            is_direct: is_own_row || (references == id && columns.is_written_like(&nodes.id)),
            references: Key::new(&nodes.table, &references)?,
            columns,
        })
    }

    /// The position of a table in `nodes`.
    pub fn position(&self, relation: Relation) -> Result<usize> {
        let found = (self.nodes).binary_search_by_key(&relation, |at| at.table.relation());
        found.map_err(|_| not_a_node_table(&relation.display_name()))
    }

    /// The position in `nodes` of the table that is registered under that key.
    pub fn position_of_key(&self, key: i64) -> Option<usize> {
        self.nodes.iter().position(|at| at.registration == key)
    }

    /// Each registered table with its partitions.
    pub fn members(&self) -> impl Iterator<Item = &Member> {
        self.tables.iter().flat_map(|table| &table.members)
    }

    /// Fails unless a property of that name is registered in one of the node tables.
    pub fn require_property(&self, tables: &[usize], name: &str) -> Result<()> {
        if tables
            .iter()
            .any(|&at| self.nodes[at].property(name).is_some())
        {
            return Ok(());
        }
        let place = match *tables {
            [only] => format!("of {}", self.nodes[only].table.sql),
            _ => "of any of the node tables".to_owned(),
        };
        Err(ErrorKind::InvalidRequest
            .error(format!(
                "{} is not a registered column {place}",
                quoted(name)
            ))
            .with_hint("See graph.registered_tables(). graph.add_filter_column adds a column."))
    }
}

pub fn not_a_node_table(name: &str) -> Error {
    ErrorKind::NotFound
        .error(format!("{name} is not a registered node table"))
        .with_hint("Register it with graph.add_table.")
}

/// For a registered column that is gone.
fn stale(error: Error, remedy: &str) -> Error {
    let hint = format!("Call {remedy} again without it, or remove the registration.");
    (error
        .into_kind(ErrorKind::NotFound)
        .located("it is registered, and has been dropped"))
    .with_hint(hint)
}

fn fingerprint(registrations: &[Registration], tables: &[Rc<Description>]) -> u128 {
    let mut hash = Sha256::new();
    for at in registrations {
        hash.update(format!("{:?}", (at.key, at.relation, &at.definition)));
    }
    for table in tables {
        hash.update(&table.sql);
        for member in &table.members {
            hash.update(format!("{:?}", member.signature));
        }
        for at in &table.columns {
            hash.update(format!(
                "{:?}",
                (&at.name, at.number, at.type_oid, &at.enum_values)
            ));
        }
    }
    (hash.finalize().iter().take(16)).fold(0, |number, &byte| number << 8 | u128::from(byte))
}

impl NodeTable {
    fn new(table: Rc<Description>, registration: i64, definition: &NodeDefinition) -> Result<Self> {
        let mut properties = match &definition.columns {
            Some(names) => names.clone(),
            None => table.columns.iter().map(|at| at.name.clone()).collect(),
        };
        for name in definition.id.iter().chain(&definition.tenant) {
            if !properties.contains(name) {
                properties.push(name.clone());
            }
        }
        for name in &properties {
            table.column(name)?;
        }
        let tenant = definition.tenant.as_ref();
        Ok(Self {
            label: table.name.clone(),
            id: Key::new(&table, &definition.id)?,
            properties,
            tenant: tenant.and_then(|name| table.find_column(name).cloned()),
            registration,
            table,
        })
    }

    /// The registered column, and the path into it, that a name such as `profile.plan` stands for.
    pub fn property<'n>(&self, name: &'n str) -> Option<(&Column, Vec<&'n str>)> {
        let property = self.table.property(name);
        property.filter(|(column, _)| self.properties.contains(&column.name))
    }
}

impl EdgeType {
    pub fn end(&self, side: Side) -> &Endpoint {
        side.orient(&self.source, &self.target).0
    }

    /// The FROM items and the conditions that give each edge as the row `e`. An end that is not
    /// direct has its node's row joined, as `s` or `t`. The nodes of direct ends may not exist.
    pub fn rows_sql(&self, schema: &Schema) -> (Vec<String>, Vec<String>) {
        let (mut from, mut conditions) = (vec![format!("{} e", self.table.sql)], Vec::new());
        for side in [Side::Out, Side::In] {
            let (end, (id, alias)) = (self.end(side), self.id_at(side, schema));
            if !end.is_direct {
                from.push(format!("{} {alias}", schema.nodes[end.nodes].table.sql));
                conditions.extend(end.references.equals_sql(alias, &end.columns, "e"));
            }
            conditions.extend(id.not_null_sql(alias));
        }
        (from, conditions)
    }

    /// Where [`rows_sql`](Self::rows_sql) has the id of the source (`Out`) or of the target: the
    /// columns, and their table's alias.
    pub fn id_at<'s>(&'s self, side: Side, schema: &'s Schema) -> (&'s Key, &'static str) {
        match (self.end(side), side) {
            (end, _) if end.is_direct => (&end.columns, "e"),
            (end, Side::Out) => (&schema.nodes[end.nodes].id, "s"),
            (end, Side::In) => (&schema.nodes[end.nodes].id, "t"),
        }
    }
}
