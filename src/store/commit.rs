//! Gives each graph that a transaction has changed its next version, just before the commit.
//!
//! The graph's row in `stored_commit_locks` is locked here and stays so until the commit is
//! visible. So versions have no gaps and follow the order of commits, while transactions wait for
//! each other only at this last step.

use std::ffi::CStr;

use graph_model::{ErrorKind, Result};

use super::catalog;
use super::feed::Appender;
use super::graph::{self, Graph, GraphKey};
use super::pending::Written;
use crate::pg::lock::{Mode, RowLocker};
use crate::pg::notify;
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::{self, Snapshot};
use crate::pg::table::{self, Table};
use crate::pg::transaction::Ending;

pub(super) const LOCKS: &CStr = c"stored_commit_locks";
pub(super) const LOCKS_BY_GRAPH: &CStr = c"stored_commit_locks_by_graph";

pub(super) fn publish(mut graphs: Vec<(GraphKey, Written)>, ending: Ending) -> Result<()> {
    // The transaction may have dropped the extension after it wrote.
    if !table::exists(graph::TABLE) {
        return Ok(());
    }
    // One order for all transactions, so that commits cannot deadlock.
    graphs.sort_unstable_by_key(|(key, _)| *key);
    snapshot::with_own_writes(|| {
        let (own_view, locks) = (Snapshot::transaction(), Table::for_writing(LOCKS)?);
        let mut feed = Appender::open()?;
        for (key, written) in &graphs {
            let graph = catalog::find(&written.name, &own_view, Graph::from_row)?;
            // It may also have dropped the graph, and made another of the same name.
            let is_same =
                |graph: &Graph| (graph.key, graph.created_at) == (*key, written.created_at);
            if let Some(graph) = graph.filter(is_same) {
                refuse_events_when_preparing(&graph, ending)?;
                lock(&locks, &graph)?;
                publish_version(&graph, written, &mut feed)?;
            }
        }
        Ok(())
    })
}

fn lock(locks: &Table, graph: &Graph) -> Result<()> {
    // The row is never updated, and cannot be deleted while this transaction is a writer.
    let snapshot = Snapshot::instant();
    let tid = Scan::new(locks, LOCKS_BY_GRAPH, &snapshot)?
        .seek(&[(0, Is::Equal, graph.key.value())])
        .next_row()
        .map(|row| row.tid);
    let missing = || ErrorKind::DataCorrupted.error(format!("{} has no commit lock", graph.name));
    let mut locker = RowLocker::new(locks);
    locker
        .lock(tid.ok_or_else(missing)?, Mode::Exclusive, &snapshot)?
        .map(drop)
        .ok_or_else(missing)
}

fn publish_version(graph: &Graph, written: &Written, feed: &mut Appender) -> Result<()> {
    let logs = written
        .batches
        .iter()
        .map(|batch| Some(batch.log.as_ref()?.as_bytes()));
    let logs: Option<Vec<&[u8]>> = logs.collect();
    let version = feed.append(graph, logs.as_ref().map(|logs| logs.concat()).as_deref())?;
    if let Some(channel) = graph.options.event_channel() {
        for event in graph.announcer().changed(version, logs.as_deref())? {
            notify::send(channel, &event)?;
        }
    }
    Ok(())
}

fn refuse_events_when_preparing(graph: &Graph, ending: Ending) -> Result<()> {
    if ending == Ending::Prepare && graph.options.event_channel().is_some() {
        return Err(ErrorKind::FeatureNotSupported
            .error(format!(
                "cannot PREPARE a write to {}, which sends events",
                graph.name
            ))
            .with_hint("Configure the graph with {\"notify\": false}, and follow graph.changes."));
    }
    Ok(())
}
