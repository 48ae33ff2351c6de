//! The adjacency cache: a file for each much-walked graph, which every connection maps.
//!
//! A call adds to the file's image what the feed says has changed up to its own snapshot, and its
//! own transaction's writes. Where it cannot, it uses index scans. Either way the answer is the
//! same, and nothing that goes wrong with a file is an error.

mod build;
mod files;
mod mapped;
mod policy;
mod report;
pub mod tables;

use graph_model::{ErrorKind, GraphRead, LabelFilter, Result};
use graph_traversal::cache::{Cached, CachedGraph, View};
use graph_traversal::topology::{Scanned, StoredTopology};

use crate::pg::backend;
use crate::settings;
use crate::store::graph::{Graph, GraphKey};
use crate::store::read::Reader;
use mapped::Lease;

pub use build::warm;
pub use report::{Report, reports};

/// How much of a graph a call may read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Perhaps very little, so it spends little on bringing an image up to date.
    Part,
    Whole,
}

pub struct Demand<'a> {
    pub extent: Extent,
    pub edge_labels: &'a LabelFilter,
    /// The property that the call reads as the edges' weight.
    pub weight: Option<&'a str>,
}

/// Runs `job` on the shape of the graph that `reader` reads. If the cache turns out to be damaged,
/// `job` runs a second time without it.
pub fn walk<T>(
    graph: &Graph,
    reader: &Reader,
    demand: &Demand<'_>,
    mut job: impl FnMut(&mut dyn StoredTopology) -> Result<T>,
) -> Result<T> {
    if !is_enabled(Some(graph.key)) {
        return job(&mut Scanned::new(reader, demand.edge_labels));
    }
    let (store, mut answer) = (CachedGraph::new(reader, None), None);
    let (lease, upkeep) = mapped::lease(graph, reader, demand.extent);
    let mut wanted_weight = demand.weight;
    if let Some(Lease { image, overlay }) = &lease {
        let outcome = View::new(image, overlay)
            .and_then(|view| job(&mut Cached::new(&view, &store, demand.edge_labels)?));
        match outcome {
            Err(error) if error.kind() == ErrorKind::DataCorrupted => forget(graph.key),
            outcome => answer = Some(outcome?),
        }
        let is_held = |name: &&str| image.weight_names().is_ok_and(|held| held.contains(name));
        wanted_weight = wanted_weight.filter(|name| answer.is_none() || !is_held(name));
    }
    let answer = match answer {
        Some(answer) => answer,
        None => job(&mut Scanned::new(&store, demand.edge_labels))?,
    };
    policy::settle(graph, reader, store.work(), upkeep, wanted_weight);
    Ok(answer)
}

/// Runs `job` on the graph that `reader` reads, with lists of edges, vertex ids and vertex labels
/// taken from the cache where there is one.
pub fn read<T>(
    graph: &Graph,
    reader: &Reader,
    job: impl FnOnce(&dyn GraphRead) -> Result<T>,
) -> Result<T> {
    if !is_enabled(Some(graph.key)) {
        return job(reader);
    }
    let (lease, upkeep) = mapped::lease(graph, reader, Extent::Part);
    let view = lease.as_ref();
    let view = view.and_then(|lease| View::new(&lease.image, &lease.overlay).ok());
    let cached = CachedGraph::new(reader, view.as_ref());
    let answer = job(&cached)?;
    if lease.as_ref().is_some_and(|lease| lease.image.is_damaged()) {
        forget(graph.key);
    }
    policy::settle(graph, reader, cached.work(), upkeep, None);
    Ok(answer)
}

/// Removes a graph's file. That is always safe, so it need not wait for a commit.
pub fn forget(graph: GraphKey) {
    mapped::release(graph);
    files::remove(graph);
}

fn is_enabled(used: Option<GraphKey>) -> bool {
    files::follow_size_setting();
    // A parallel worker does not know its leader's writes. Reading the feed would put a
    // SERIALIZABLE transaction in conflict with every writer of the graph, and scans do not.
    let is_enabled = settings::cache_is_on()
        && settings::cache_bytes() > 0
        && !backend::is_parallel_worker()
        && !backend::is_serializable_writer();
    mapped::release_evicted(used.filter(|_| is_enabled));
    is_enabled
}
