//! The rows of `graph.table_registrations`.
//!
//! They are read as the catalog is: as they are now, at any isolation level.

use std::ffi::CStr;

use graph_jsonb::{Json, Jsonb};
use graph_model::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use crate::pg::datum::Value;
use crate::pg::lock::{Mode, ObjectLock, RowLocker};
use crate::pg::modify::TableWriter;
use crate::pg::relation::Relation;
use crate::pg::scan::Scan;
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, Table, Tid};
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

impl EndDefinition {
    /// The columns of the edges' table that hold the node's id, in the id's order. `None` if they
    /// refer to other columns.
    pub fn id_columns<'a>(&'a self, nodes: &'a NodeDefinition) -> Option<Vec<&'a String>> {
        if self.columns.is_empty() {
            return Some(nodes.id.iter().collect());
        }
        let column = |name| {
            self.columns
                .get(self.references.iter().position(|at| at == name)?)
        };
        let columns: Option<Vec<_>> = nodes.id.iter().map(column).collect();
        columns.filter(|columns| columns.len() == self.columns.len())
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    ErrorKind::DataCorrupted
        .error(format!("graph.table_registrations is damaged: {cause}"))
        .with_hint("Have a superuser delete the row, and register a table.")
}

fn decode(row: &Row<'_>) -> Result<Registration> {
    let definition = Json::document(&row.get(3).jsonb()).to_value();
    Ok(Registration {
        key: row.int(0),
        relation: row.get(1).relation(),
        table_name: row.text(2).into_owned(),
        definition: serde_json::from_value(definition).map_err(damaged)?,
    })
}

fn scan(table: &Table, snapshot: &Snapshot) -> Result<Vec<(Tid, Registration)>> {
    let (mut scan, mut rows) = (Scan::new(table, BY_KEY, snapshot)?, Vec::new());
    scan.seek(&[]);
    while let Some(row) = scan.next_row() {
        rows.push((row.tid, decode(&row)?));
    }
    Ok(rows)
}

/// In the order in which they were made.
pub fn all() -> Result<Vec<Registration>> {
    let rows = scan(&Table::for_reading(TABLE)?, &Snapshot::catalog())?;
    Ok(rows
        .into_iter()
        .map(|(_, registration)| registration)
        .collect())
}

/// `Relation::NONE` while the extension is being dropped.
pub fn relation() -> Relation {
    Relation::named("graph", &TABLE.to_string_lossy())
}

/// The table, open for writing.
struct Writer {
    table: Table,
    snapshot: Snapshot,
    locker: RowLocker,
    rows: TableWriter,
}

impl Writer {
    fn new(table: Table) -> Self {
        let (locker, rows) = (RowLocker::new(&table), TableWriter::new(&table));
        Self {
            table,
            snapshot: Snapshot::latest(),
            locker,
            rows,
        }
    }

    /// Gives the row's newest version, unless it has been deleted.
    fn lock(&mut self, tid: Tid) -> Result<Option<(Tid, Registration)>> {
        let row = self.locker.lock(tid, Mode::Exclusive, &self.snapshot)?;
        row.map(|row| Ok((row.tid, decode(&row)?))).transpose()
    }

    fn put(&mut self, replaced: Option<Tid>, registration: &Registration) -> Result<()> {
        let definition = serde_json::to_value(&registration.definition).map_err(damaged)?;
        let definition = Jsonb::new(&definition)?;
        let values = [
            Value::Int(registration.key),
            Value::Relation(registration.relation),
            Value::Text(&registration.table_name),
            Value::Jsonb(definition.as_bytes()),
        ];
        match replaced {
            Some(tid) => self.rows.update(tid, &values),
            None => self
                .rows
                .insert(&values)
                .map_err(|_| damaged("a key is used twice"))?,
        }
        Ok(())
    }

    fn finish(self) {
        relation().invalidate_relcache();
        transaction::advance_command_counter();
    }
}

/// Lets `change` edit the registrations. Other callers of this wait until the transaction ends.
pub fn edit<T>(change: impl FnOnce(&mut Vec<Registration>) -> Result<T>) -> Result<T> {
    transaction::require_writable();
    let table = Table::for_writing(TABLE)?;
    ObjectLock::exclusive(&table, 0).hold_until_commit();
    let mut writer = Writer::new(table);
    let old = scan(&writer.table, &writer.snapshot)?;
    let mut new = Vec::from_iter(old.iter().map(|(_, registration)| registration.clone()));
    let answer = change(&mut new)?;
    for (tid, registration) in &old {
        let replacement = new.iter().position(|at| at.key == registration.key);
        let replacement = replacement.map(|position| new.swap_remove(position));
        if replacement.as_ref() != Some(registration) {
            let locked = writer.lock(*tid)?.filter(|(_, now)| now == registration);
            let (tid, _) = locked.ok_or_else(transaction::serialization_failure)?;
            match replacement {
                Some(replacement) => writer.put(Some(tid), &replacement)?,
                None => writer.rows.delete(tid),
            }
        }
    }
    new.iter()
        .try_for_each(|registration| writer.put(None, registration))?;
    writer.finish();
    Ok(answer)
}

/// Applies `change` to each registration. It locks only those that change, so that DDL on one table
/// never waits for DDL on an unrelated one. Applying `change` twice must do no more than once.
pub fn amend(change: impl Fn(&mut Registration)) -> Result<()> {
    loop {
        match try_amend(&change) {
            // Like the catalog, a registration is changed as it is now, at any isolation level.
            Err(error) if error.kind() == ErrorKind::SerializationFailure => {
                relation().invalidate_relcache();
                transaction::advance_command_counter();
            }
            outcome => return outcome,
        }
    }
}

fn try_amend(change: &impl Fn(&mut Registration)) -> Result<()> {
    let mut writer = Writer::new(Table::for_writing(TABLE)?);
    let is_changed = |(_, old): &(Tid, Registration)| {
        let mut new = old.clone();
        change(&mut new);
        new != *old
    };
    let changed = Vec::from_iter(
        scan(&writer.table, &writer.snapshot)?
            .into_iter()
            .filter(is_changed),
    );
    for (tid, _) in &changed {
        if let Some((tid, mut registration)) = writer.lock(*tid)? {
            change(&mut registration);
            writer.put(Some(tid), &registration)?;
        }
    }
    if !changed.is_empty() {
        writer.finish();
    }
    Ok(())
}
