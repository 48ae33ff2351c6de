//! The rows of `graph.table_registrations`.
//!
//! They are read as the catalog is: as they are now, at any isolation level.

use std::ffi::CStr;

use graph_jsonb::{Json, Jsonb};
use graph_model::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use crate::pg::datum::Value;
use crate::pg::modify::Modifier;
use crate::pg::relation::Relation;
use crate::pg::scan::Scan;
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};
use crate::pg::transaction;

const TABLE: &CStr = c"table_registrations";
const BY_KEY: &CStr = c"table_registrations_by_key";

#[derive(Debug, Clone, PartialEq)]
pub struct Registration {
    pub key: i64,
    /// `Relation::NONE` once the table is dropped.
    pub relation: Relation,
    /// The name that the table was last known by, as a statement needs it.
    pub table_name: String,
    pub definition: Definition,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Definition {
    Nodes(NodeDefinition),
    Edges(EdgeDefinition),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NodeDefinition {
    pub id: Vec<String>,
    /// `None` is all of them, also those that are added later.
    pub columns: Option<Vec<String>>,
    pub tenant: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EdgeDefinition {
    pub label: String,
    pub bidirectional: bool,
    pub source: EndDefinition,
    pub target: EndDefinition,
    pub weight: Option<String>,
    pub label_column: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EndDefinition {
    /// The key of the node table's registration.
    pub nodes: i64,
    /// Of the edges' table. None if its row is itself the node, as at the source of a foreign key.
    pub columns: Vec<String>,
    /// The columns of the node table that they refer to.
    pub references: Vec<String>,
}

impl Registration {
    pub fn nodes(&self) -> Option<&NodeDefinition> {
        match &self.definition {
            Definition::Nodes(nodes) => Some(nodes),
            Definition::Edges(_) => None,
        }
    }

    pub fn edges(&self) -> Option<&EdgeDefinition> {
        match &self.definition {
            Definition::Nodes(_) => None,
            Definition::Edges(edges) => Some(edges),
        }
    }

    /// Whether these are edges from or to the nodes that are registered under `key`.
    pub fn ends_at(&self, key: i64) -> bool {
        let edges = self.edges();
        edges.is_some_and(|edges| edges.source.nodes == key || edges.target.nodes == key)
    }
}

/// A row as it is stored, which is quick to read and to compare.
#[derive(PartialEq)]
pub struct Stored {
    tid: Tid,
    key: i64,
    relation: Relation,
    table_name: String,
    definition: Vec<u8>,
}

impl Stored {
    pub fn decode(&self) -> Result<Registration> {
        let definition = Json::document(&self.definition).to_value();
        Ok(Registration {
            key: self.key,
            relation: self.relation,
            table_name: self.table_name.clone(),
            definition: serde_json::from_value(definition).map_err(damaged)?,
        })
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    ErrorKind::DataCorrupted
        .error(format!("graph.table_registrations is damaged: {cause}"))
        .with_hint("Have a superuser delete the row, and register the table again.")
}

fn scan(table: &Table) -> Result<Vec<Stored>> {
    let (mut scan, mut rows) = (Scan::new(table, BY_KEY, &Snapshot::latest())?, Vec::new());
    scan.seek(&[]);
    while let Some(row) = scan.next_row() {
        rows.push(Stored {
            tid: row.tid,
            key: row.int(0),
            relation: row.get(1).relation(),
            table_name: row.text(2).into_owned(),
            definition: row.get(3).jsonb().into_owned(),
        });
    }
    Ok(rows)
}

/// In the order in which they were made.
pub fn stored() -> Result<Vec<Stored>> {
    scan(&Table::for_reading(TABLE)?)
}

pub fn all() -> Result<Vec<Registration>> {
    stored()?.iter().map(Stored::decode).collect()
}

pub fn exists() -> bool {
    crate::pg::table::exists(TABLE)
}

/// Lets `change` edit the registrations, which no other transaction can do until this one ends.
pub fn edit<T>(change: impl FnOnce(&mut Vec<Registration>) -> Result<T>) -> Result<T> {
    transaction::require_writable();
    let table = Table::for_sole_writing(TABLE)?;
    let stored = scan(&table)?;
    let old: Vec<Registration> = stored.iter().map(Stored::decode).collect::<Result<_>>()?;
    let mut new = old.clone();
    let answer = change(&mut new)?;
    let mut rows = Modifier::new(&table);
    for (row, registration) in stored.iter().zip(&old) {
        if !new.contains(registration) {
            rows.delete(row.tid);
        }
    }
    for registration in new.iter().filter(|at| !old.contains(at)) {
        let definition = serde_json::to_value(&registration.definition).map_err(damaged)?;
        rows.insert(&[
            Value::Int(registration.key),
            Value::Relation(registration.relation),
            Value::Text(&registration.table_name),
            Value::Jsonb(Jsonb::new(&definition)?.as_bytes()),
        ])
        .map_err(|_| damaged("a key is used twice"))?;
    }
    transaction::finish_command();
    Ok(answer)
}
