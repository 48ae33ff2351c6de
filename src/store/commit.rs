//! Gives each graph that a transaction has changed its next version, just before the commit.
//!
//! The graph's row in `stored_commit_locks` is locked here and stays so until the commit is
//! visible. So versions have no gaps and follow the order of commits, while transactions wait for
//! each other only at this last step.

use std::ffi::CStr;

use graph_model::{ErrorKind, Result};

use super::feed::Appender;
use super::graph::Graph;
use super::index::counts::CountWriter;
use super::index::own_counts;
use super::pending::{self, GraphChanges};
use super::{catalog, graph_locks};
use crate::pg::lock::{Mode, RowLocker};
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::{self, Snapshot};
use crate::pg::table::{self, Table};
use crate::pg::transaction::{CommitKind, TransactionCallbacks};
use crate::pg::{notify, timeout};

pub(super) const LOCKS: &CStr = c"stored_commit_locks";
pub(super) const LOCKS_BY_GRAPH: &CStr = c"stored_commit_locks_by_graph";

pub static CALLBACKS: TransactionCallbacks = TransactionCallbacks {
    pre_commit: publish,
    subtransaction_aborted: |savepoint| {
        graph_locks::roll_back_to(savepoint);
        pending::roll_back_to(savepoint);
    },
    transaction_ended: || {
        graph_locks::clear();
        pending::clear();
        own_counts::clear();
    },
};

fn publish(kind: CommitKind) -> Result<()> {
    let (mut graphs, changed_catalog) = (pending::take(), graph_locks::has_changed_catalog());
    graph_locks::clear();
    // The transaction may have dropped the extension after it wrote.
    if graphs.is_empty() || !table::exists(LOCKS) {
        return Ok(());
    }
    // One order for all transactions, so that commits cannot deadlock.
    graphs.sort_unstable_by_key(|changes| changes.graph.key);
    snapshot::with_own_writes(|| {
        let (locks, mut feed) = (Table::for_writing(LOCKS)?, Appender::open()?);
        for mut changes in graphs {
            if changed_catalog {
                match reload_graph(&changes.graph)? {
                    Some(graph) => changes.graph = graph,
                    None => continue,
                }
            }
            refuse_events_when_preparing(&changes.graph, kind)?;
            if lock(&locks, &changes.graph)? {
                publish_version(&changes, &mut feed)?;
                let compactions: Vec<_> = changes
                    .batches
                    .into_iter()
                    .flat_map(|batch| batch.compactions)
                    .collect();
                if !compactions.is_empty() {
                    CountWriter::open(changes.graph.key)?.compact(compactions)?;
                }
            }
        }
        Ok(())
    })
}

/// Reads the graph's row again. `None` if the transaction has dropped the graph, even if it has
/// made another of the same name.
fn reload_graph(old: &Graph) -> Result<Option<Graph>> {
    let now = catalog::find(&old.name, &Snapshot::transaction(), Graph::from_row)?;
    Ok(now.filter(|now| (now.key, now.created_at) == (old.key, old.created_at)))
}

/// Takes the graph's commit lock. Returns `false` if the graph no longer exists because the
/// extension was dropped and created again.
fn lock(locks: &Table, graph: &Graph) -> Result<bool> {
    // The row is never updated, and cannot be deleted while this transaction is a writer.
    let snapshot = Snapshot::instant();
    let tid = Scan::new(locks, LOCKS_BY_GRAPH, &snapshot)?
        .seek(&[(0, Is::Equal, graph.key.value())])
        .next_row()
        .map(|row| row.tid);
    if let Some(tid) = tid
        && timeout::with_statement_timeout(|| {
            let mut locker = RowLocker::new(locks);
            let row = locker.lock(tid, Mode::Exclusive, &snapshot);
            row.map(|row| row.is_some())
        })?
    {
        return Ok(true);
    }
    match reload_graph(graph)? {
        None => Ok(false),
        Some(_) => {
            Err(ErrorKind::DataCorrupted.error(format!("{} has no commit lock", graph.name)))
        }
    }
}

fn publish_version(changes: &GraphChanges, feed: &mut Appender) -> Result<()> {
    let graph = &changes.graph;
    let logs = changes
        .batches
        .iter()
        .map(|batch| Some(batch.log.as_ref()?.as_bytes()));
    let logs: Option<Vec<&[u8]>> = logs.collect();
    let version = feed.append(graph, logs.as_ref().map(|logs| logs.concat()).as_deref())?;
    if let Some(channel) = graph.options.event_channel() {
        for event in graph.event_builder().changed(version, logs.as_deref())? {
            notify::send(channel, &event)?;
        }
    }
    Ok(())
}

fn refuse_events_when_preparing(graph: &Graph, kind: CommitKind) -> Result<()> {
    if kind == CommitKind::Prepare && graph.options.event_channel().is_some() {
        return Err(ErrorKind::FeatureNotSupported
            .error(format!(
                "cannot PREPARE a write to {}, which sends events",
                graph.name
            ))
            .with_hint("Configure the graph with {\"notify\": false}, and follow graph.changes."));
    }
    Ok(())
}
