//! Gives a call its stored graph as a source, with the cache in front where there is one.

use graph_columnar::{CachedSource, OverlaidSnapshot, ScanCost};
use graph_model::source::{DenseView, EdgeSelection, dense_view};
use graph_model::{ErrorKind, GraphSource, Result};

use super::mapped::{self, CacheHandle, Extent};
use super::{files, policy};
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
    let (handle, changes) = mapped::acquire(graph, reader, Extent::Part);
    let (answer, cost) = run(&store, handle.as_ref(), job)?;
    if handle.is_some_and(|handle| handle.csr.is_damaged()) {
        invalidate(graph.key);
    }
    policy::record_scan_cost(graph, reader, cost, changes, None);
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
    let (mut handle, changes) = mapped::acquire(graph, reader, extent);
    let (answer, cost) = match run(&store, handle.as_ref(), &mut job) {
        Err(error) if error.kind() == ErrorKind::DataCorrupted && handle.take().is_some() => {
            invalidate(graph.key);
            run(&store, None, job)?
        }
        outcome => outcome?,
    };
    let held = handle
        .as_ref()
        .and_then(|handle| handle.csr.weight_names().ok());
    let missing = edges
        .weight
        .filter(|name| held.is_none_or(|held| !held.contains(name)));
    policy::record_scan_cost(graph, reader, cost, changes, missing);
    Ok(answer)
}

fn run<T>(
    store: &dyn GraphSource,
    handle: Option<&CacheHandle>,
    job: impl FnOnce(&dyn GraphSource) -> Result<T>,
) -> Result<(T, ScanCost)> {
    let cache = handle.and_then(|handle| OverlaidSnapshot::new(&handle.csr, &handle.overlay).ok());
    let source = CachedSource::new(store, cache.as_ref());
    Ok((job(&source)?, source.scan_cost()))
}

/// Unmaps and removes a graph's cache file. That is always safe, so it need not wait for a commit.
pub fn invalidate(graph: GraphKey) {
    mapped::release(graph);
    files::remove(graph);
}

fn is_enabled(used: GraphKey) -> bool {
    files::apply_size_setting();
    // A parallel worker does not know its leader's writes. Reading the feed would put a
    // SERIALIZABLE transaction in conflict with every writer of the graph, and scans do not.
    let is_enabled = settings::cache_is_on()
        && settings::cache_bytes() > 0
        && !backend::is_parallel_worker()
        && !backend::is_serializable_writer();
    mapped::release_evicted(is_enabled.then_some(used));
    is_enabled
}
