//! Finds graphs by name, checks the caller's privilege, and locks their rows.
//!
//! A writer holds a key-share lock on the graph's row until its transaction ends. Whoever changes
//! what writers rely on takes the row exclusively and updates or deletes it, so that it waits for
//! the open writers, and a writer with an older snapshot fails with a serialization error.
//!
//! PostgreSQL lets key-share lockers pass a waiting exclusive one, which on a busy graph would wait
//! for ever. So both first pass a gate, whose queue is fair.

use graph_model::{Error, ErrorKind, GraphName, Result};

use super::graph::{BY_KEY, BY_NAME, Graph, GraphKey, GraphRow, Privilege, TABLE};
use super::{buckets, pending};
use crate::pg::datum::Value;
use crate::pg::lock::{Gate, Mode, RowLocker};
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, Table};
use crate::pg::transaction;

/// The graph as `snapshot` sees it, if the caller may read it.
pub fn open(name: &GraphName, snapshot: &Snapshot) -> Result<Graph> {
    let graph = require(name, snapshot, Graph::from_row)?;
    graph.authorize(Privilege::Read).map(|()| graph)
}

/// The same, with its envelope.
pub fn open_row(name: &GraphName, snapshot: &Snapshot) -> Result<GraphRow> {
    let row = require(name, snapshot, GraphRow::from_row)?;
    row.graph.authorize(Privilege::Read).map(|()| row)
}

/// The graph, locked for writing its elements.
pub fn open_for_writing(name: &GraphName) -> Result<Graph> {
    lock(name, Privilege::Write, Mode::KeyShare, Graph::from_row)?.ok_or_else(|| unknown(name))
}

fn require<T>(
    name: &GraphName,
    snapshot: &Snapshot,
    read: impl FnOnce(&Row<'_>) -> Result<T>,
) -> Result<T> {
    match find(name, snapshot, read)? {
        Some(found) => Ok(found),
        None => buckets::require_here(name.session_id(), snapshot).and(Err(unknown(name))),
    }
}

/// Reads a graph's row with no check of privileges.
pub(super) fn find<T>(
    name: &GraphName,
    snapshot: &Snapshot,
    read: impl FnOnce(&Row<'_>) -> Result<T>,
) -> Result<Option<T>> {
    let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_NAME, snapshot)?;
    seek(&mut scan, name)
        .next_row()
        .map(|row| read(&row))
        .transpose()
}

/// The graph with that key, with no check of privileges.
pub fn find_by_key(key: GraphKey, snapshot: &Snapshot) -> Result<Option<Graph>> {
    let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_KEY, snapshot)?;
    let row = scan.seek(&[(0, Is::Equal, key.value())]).next_row();
    row.map(|row| Graph::from_row(&row)).transpose()
}

/// The names of a session's graphs, in order, whoever owns them.
pub(super) fn names_in_session(session_id: &str) -> Result<Vec<GraphName>> {
    let mut scan = Scan::new(
        &Table::for_reading(TABLE)?,
        BY_NAME,
        &Snapshot::transaction(),
    )?;
    scan.seek(&[(0, Is::Equal, Value::Text(session_id))]);
    let mut names = Vec::new();
    while let Some(row) = scan.next_row() {
        names.push(Graph::from_row(&row)?.name);
    }
    Ok(names)
}

/// Locks a graph's row and reads its newest version. `None` if there is no such graph.
pub(super) fn lock<T>(
    name: &GraphName,
    needed: Privilege,
    mode: Mode,
    read: impl FnOnce(&Row<'_>) -> Result<T>,
) -> Result<Option<T>> {
    transaction::require_writable();
    let table = Table::for_writing(TABLE)?;
    loop {
        let snapshot = Snapshot::transaction();
        let mut scan = Scan::new(&table, BY_NAME, &snapshot)?;
        let Some(row) = seek(&mut scan, name).next_row() else {
            return buckets::require_here(name.session_id(), &snapshot).and_then(|()| absent(name));
        };
        let seen = Graph::from_row(&row)?;
        seen.authorize(needed)?;
        let holds_lock = pending::has_locked(seen.key);
        if holds_lock && mode == Mode::KeyShare {
            return read(&row).map(Some);
        }
        let tid = row.tid;
        // No page stays pinned during the wait.
        drop(scan);
        // Those in the queue may be waiting for the lock that this transaction holds.
        let _gate = (!holds_lock).then(|| match mode {
            Mode::Exclusive => Gate::exclusive(&table, seen.key.0 as u64),
            _ => Gate::shared(&table, seen.key.0 as u64),
        });
        if let Some(row) = RowLocker::new(&table).lock(tid, mode, &snapshot)? {
            if row.tid != tid {
                Graph::from_row(&row)?.authorize(needed)?;
            }
            pending::note_lock(seen.key);
            return read(&row).map(Some);
        }
        // It was dropped meanwhile, and may have been created again.
    }
}

fn absent<T>(name: &GraphName) -> Result<Option<T>> {
    if transaction::keeps_one_snapshot() && find(name, &Snapshot::latest(), |_| Ok(()))?.is_some() {
        return Err(transaction::concurrent_change());
    }
    Ok(None)
}

fn seek<'s>(scan: &'s mut Scan, name: &GraphName) -> &'s mut Scan {
    scan.seek(&[
        (0, Is::Equal, Value::Text(name.session_id())),
        (1, Is::Equal, Value::Text(name.alias())),
    ])
}

pub(super) fn unknown(name: &GraphName) -> Error {
    ErrorKind::InvalidEnvelope
        .error(format!("{name} does not exist"))
        .with_hint("Create it with graph.create_graph, or check the alias and graph.session_id.")
}
