//! Finds graphs by name, checks the caller's privilege, and locks their rows.
//!
//! Privileges are read from the newest version of the row, whatever the snapshot, as they are for a
//! table.
//!
//! A writer holds a key-share lock on the graph's row until its transaction ends. Whoever changes
//! what writers rely on takes the row exclusively and updates or deletes it, so that it waits for
//! the open writers, and a writer with an older snapshot fails with a serialization error.
//!
//! PostgreSQL lets key-share lockers pass a waiting exclusive one, which on a busy graph would wait
//! for ever. So both first queue for an [`ObjectLock`], whose queue is fair.

use graph_model::{Error, ErrorKind, GraphName, Result};

use super::graph::{BY_KEY, BY_NAME, Graph, GraphKey, GraphRow, Privilege, TABLE};
use super::{buckets, graph_locks};
use crate::pg::datum::Value;
use crate::pg::lock::{Mode, ObjectLock, RowLocker};
use crate::pg::modify::TableWriter;
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, Table};
use crate::pg::transaction;

/// The graph as `snapshot` sees it, if the caller may read it.
pub fn open(name: &GraphName, snapshot: &Snapshot) -> Result<Graph> {
    require_readable(name, snapshot, Graph::from_row)
}

/// The graph with its envelope, if the caller may read it.
pub fn open_row(name: &GraphName, snapshot: &Snapshot) -> Result<GraphRow> {
    require_readable(name, snapshot, GraphRow::from_row)
}

/// The graph, locked for writing its elements.
pub fn open_for_writing(name: &GraphName) -> Result<Graph> {
    lock(name, Privilege::Write, Mode::KeyShare, Graph::from_row)?.ok_or_else(|| unknown(name))
}

fn require_readable<T>(
    name: &GraphName,
    snapshot: &Snapshot,
    read: impl FnOnce(&Row<'_>) -> Result<T>,
) -> Result<T> {
    let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_NAME, snapshot)?;
    match next_with_privilege(seek(&mut scan, name), Privilege::Read, read)? {
        Some((found, true)) => Ok(found),
        Some((_, false)) => Err(Privilege::Read.denied(name)),
        None => buckets::require_here(name.session_id(), snapshot).and(Err(unknown(name))),
    }
}

/// Reads the scan's next row, and says whether the caller has the privilege now.
fn next_with_privilege<T>(
    scan: &mut Scan,
    needed: Privilege,
    read: impl FnOnce(&Row<'_>) -> Result<T>,
) -> Result<Option<(T, bool)>> {
    let Some(row) = scan.next_row() else {
        return Ok(None);
    };
    let (found, was_granted) = (read(&row)?, needed.is_granted_by(&row));
    let newer = scan.newer_version()?;
    let is_granted = newer.map_or(was_granted, |row| needed.is_granted_by(&row));
    Ok(Some((found, is_granted)))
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

/// Reads the row of the graph with that key, if the caller may read the graph.
pub fn find_readable<T>(
    key: GraphKey,
    snapshot: &Snapshot,
    read: impl FnOnce(&Row<'_>) -> Result<T>,
) -> Result<Option<T>> {
    let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_KEY, snapshot)?;
    scan.seek(&[(0, Is::Equal, key.value())]);
    let found = next_with_privilege(&mut scan, Privilege::Read, read)?;
    Ok(found.and_then(|(found, is_granted)| is_granted.then_some(found)))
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
    read: impl Fn(&Row<'_>) -> Result<T>,
) -> Result<Option<T>> {
    transaction::require_writable();
    let table = Table::for_writing(TABLE)?;
    loop {
        let snapshot = Snapshot::transaction();
        let mut scan = Scan::new(&table, BY_NAME, &snapshot)?;
        let identify = |row: &Row<'_>| Ok((GraphKey::from_row(row), row.tid, read(row)?));
        let (key, tid, seen) = match next_with_privilege(seek(&mut scan, name), needed, identify)? {
            Some((found, true)) => found,
            Some((_, false)) => return Err(needed.denied(name)),
            None => {
                buckets::require_here(name.session_id(), &snapshot)?;
                return absent(name);
            }
        };
        let holds_lock = graph_locks::is_held(key);
        if holds_lock && mode == Mode::KeyShare {
            return Ok(Some(seen));
        }
        // No page stays pinned during the wait.
        drop(scan);
        // A transaction that holds the row lock skips the queue, whose members may be waiting for
        // it.
        let _queue_lock = (!holds_lock).then(|| match mode {
            Mode::Exclusive => ObjectLock::exclusive(&table, key.0 as u64),
            _ => ObjectLock::shared(&table, key.0 as u64),
        });
        if let Some(row) = RowLocker::new(&table).lock(tid, mode, &snapshot)? {
            if row.tid != tid && !needed.is_granted_by(&row) {
                return Err(needed.denied(name));
            }
            graph_locks::record_lock(key);
            return Ok(Some(if row.tid == tid { seen } else { read(&row)? }));
        }
        // The graph was dropped during the wait, and may have been created again.
    }
}

/// Locks a graph's row, lets `edit` change it, and writes it back.
pub(super) fn update(
    name: &GraphName,
    needed: Privilege,
    mode: Mode,
    edit: impl FnOnce(&mut GraphRow) -> Result<()>,
) -> Result<Graph> {
    let row = lock(name, needed, mode, GraphRow::from_row)?;
    let mut row = row.ok_or_else(|| unknown(name))?;
    edit(&mut row)?;
    let table = Table::for_writing(TABLE)?;
    TableWriter::new(&table).update(row.tid, &row.graph.to_row(&row.envelope));
    finish_catalog_change();
    Ok(row.graph)
}

/// Makes a write to a graph's row visible, and has the commit read the row again.
pub(super) fn finish_catalog_change() {
    graph_locks::record_catalog_change();
    transaction::advance_command_counter();
}

fn absent<T>(name: &GraphName) -> Result<Option<T>> {
    if transaction::uses_transaction_snapshot()
        && find(name, &Snapshot::latest(), |_| Ok(()))?.is_some()
    {
        return Err(transaction::serialization_failure());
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
