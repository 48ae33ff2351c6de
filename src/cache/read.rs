//! Gives a call its stored graph as a source, with the cache in front where there is one.

use std::time::Instant;

use graph_columnar::{CachedSource, ScanCost};
use graph_model::source::{DenseView, EdgeSelection, dense_view};
use graph_model::{ElementType, ErrorKind, GraphSource, Result};

use super::files;
use super::mapped::{self, Acquired, CacheHandle, Extent};
use super::refresh::FinishedCall;
use crate::pg::backend;
use crate::settings;
use crate::store::graph::{Graph, GraphKey};
use crate::store::read::Reader;
use crate::store::source::StoredSource;

/// Runs `job` on the graph that `reader` reads. A damaged cache never makes a read of the source fail.
pub fn with_source<T>(
    graph: &Graph,
    reader: &Reader,
    job: impl FnOnce(&dyn GraphSource) -> Result<T>,
) -> Result<T> {
    let store = StoredSource::new(graph, reader);
    if !is_enabled(graph.key) {
        return job(&store);
    }
    let start = Instant::now();
    let mut acquired = mapped::acquire(graph, reader, Extent::Part);
    let outcome = run(&store, &acquired, job);
    remove_damaged(graph.key, &mut acquired);
    let (answer, cost) = outcome?;
    let call = FinishedCall {
        graph,
        reader,
        acquired: &acquired,
        cost,
        duration: start.elapsed(),
    };
    call.record(0, Vec::new);
    Ok(answer)
}

/// Runs `job` on the dense view of that graph. The cache's own view fails if the cache turns out to
/// be damaged, and `job` then runs a second time without it.
pub fn with_dense_view<T>(
    graph: &Graph,
    reader: &Reader,
    (extent, edges): (Extent, EdgeSelection<'_>),
    mut job: impl FnMut(&mut dyn DenseView) -> Result<T>,
) -> Result<T> {
    let store = StoredSource::new(graph, reader);
    let mut job = |source: &dyn GraphSource| job(&mut *dense_view(source, edges)?);
    if !is_enabled(graph.key) {
        return job(&store);
    }
    let start = Instant::now();
    let mut acquired = mapped::acquire(graph, reader, extent);
    let outcome = match run(&store, &acquired, &mut job) {
        Err(error) if error.kind() == ErrorKind::DataCorrupted && acquired.handle.is_some() => {
            acquired.handle = None;
            invalidate(graph.key);
            run(&store, &acquired, job)
        }
        outcome => outcome,
    };
    remove_damaged(graph.key, &mut acquired);
    let (answer, cost) = outcome?;
    let call = FinishedCall {
        graph,
        reader,
        acquired: &acquired,
        cost,
        duration: start.elapsed(),
    };
    let mut missing = call.cost.missing.iter();
    let weight = missing.find(|(name, _)| {
        edges
            .weight
            .is_some_and(|key| name.is(ElementType::Edge, key))
    });
    let rows = weight.map_or(0, |(_, rows)| *rows);
    call.record(rows, || {
        Vec::from_iter(weight.map(|(name, _)| name.clone()))
    });
    Ok(answer)
}

fn run<T>(
    store: &dyn GraphSource,
    acquired: &Acquired,
    job: impl FnOnce(&dyn GraphSource) -> Result<T>,
) -> Result<(T, ScanCost)> {
    let cache = acquired.handle.as_ref().and_then(CacheHandle::open);
    let source = CachedSource::new(store, cache.as_ref());
    Ok((job(&source)?, source.scan_cost()))
}

/// Removes the files that a call has found to be damaged. Without its snapshot it loses its handle.
pub(super) fn remove_damaged(graph: GraphKey, acquired: &mut Acquired) {
    if (acquired.handle.take_if(|handle| handle.csr.is_damaged())).is_some() {
        invalidate(graph);
    }
    if let Some(columns) = acquired.handle.as_ref().and_then(|at| at.shared.as_ref()) {
        columns.remove_damaged();
    }
}

/// Unmaps and removes a graph's cache files. That is always safe, so it need not wait for a commit.
pub fn invalidate(graph: GraphKey) {
    mapped::release(graph);
    files::remove(graph);
}

pub(super) fn is_switched_on() -> bool {
    settings::cache_is_on() && settings::cache_bytes() > 0
}

/// Whether this call may use the shared files.
pub(super) fn is_enabled(used: GraphKey) -> bool {
    files::apply_size_setting();
    // A parallel worker does not know its leader's writes. Reading the feed would put a
    // SERIALIZABLE transaction in conflict with every writer of the graph, and scans do not.
    let is_enabled =
        is_switched_on() && !backend::is_parallel_worker() && !backend::is_serializable_writer();
    mapped::release_evicted(is_enabled.then_some(used));
    is_enabled
}
