//! Brings a graph's shared files up to date: when asked to, and when a finished call's costs say so.

use std::time::Duration;

use graph_columnar::{
    ColumnName, ColumnSelection, CsrSnapshot, Header, Origin, OverlaidSnapshot, Overlay, ScanCost,
};
use graph_model::{Checkpoint, ElementType};

use super::build::{Allowance, Build, BuildError, BuildResult, elements};
use super::destination::Destination;
use super::files::{self, BuildLock};
use super::mapped::{Acquired, CacheHandle};
use super::{origin, policy};
use crate::store::graph::Graph;
use crate::store::pending;
use crate::store::read::Reader;

/// In index entries, as all costs are.
pub const COST_PER_ROW: u64 = 8;
const COST_PER_CHANGE: u64 = 4;

/// The shared files of a graph, beside the version that a reader sees.
pub struct SharedFiles {
    pub wanted: Origin,
    pub old: Option<CsrSnapshot>,
}

impl SharedFiles {
    pub fn find(graph: &Graph, reader: &Reader) -> BuildResult<Self> {
        if pending::has_written(graph.key) {
            return Err(BuildError::OwnWrites);
        }
        let old = files::open(graph.key).map(|(csr, _)| csr);
        Ok(Self {
            wanted: origin::current(graph, reader)?.ok_or(BuildError::Empty)?,
            old: old.filter(|old| origin::matches_graph(old.header().origin, graph, reader)),
        })
    }

    /// A snapshot that is newer than the reader's version serves other transactions, and is never
    /// replaced.
    pub fn is_newer(&self) -> bool {
        (self.old.as_ref()).is_some_and(|old| old.header().origin.version > self.wanted.version)
    }

    /// Takes the old snapshot if it can stay.
    fn take_if_up_to_date(&mut self, limits: &dyn Checkpoint) -> Option<CsrSnapshot> {
        let is_newer = self.is_newer();
        self.old.take_if(|old| {
            (is_newer || old.header().origin == self.wanted)
                && old.verify(&|| limits.checkpoint()).is_ok()
        })
    }

    /// The columns of the old snapshot.
    pub fn column_names(&self, graph: &Graph) -> Vec<ColumnName> {
        let (all, old) = (files::cache_files(), self.old.iter());
        let columns = old.flat_map(|old| files::open_columns(&all, graph.key, old.header()));
        columns.map(|(column, _)| column.name().clone()).collect()
    }
}

/// Builds the graph's CSR snapshot now, and every column that fits. Also returns the size of them all.
pub fn warm(graph: &Graph, reader: &Reader) -> BuildResult<(Header, usize)> {
    files::apply_size_setting();
    let (lock, limits) = (BuildLock::take(), Allowance::new(u64::MAX, None));
    let mut build = shared_build(graph, reader, &lock, &limits);
    let header = refresh(&mut build, None, ColumnSelection::all())?;
    let all = files::cache_files();
    let columns = files::open_columns(&all, graph.key, &header);
    let bytes: usize = columns.map(|(column, _)| column.file_bytes()).sum();
    Ok((header, header.file_bytes() + bytes))
}

fn shared_build<'a>(
    graph: &'a Graph,
    reader: &'a Reader,
    lock: &'a BuildLock,
    limits: &'a Allowance,
) -> Build<'a> {
    Build {
        graph,
        reader,
        limits,
        destination: Destination::shared(graph.key, lock),
    }
}

/// Makes sure that the graph's snapshot is as new as the reader's, and has the columns of `selection`
/// and those that it had. With a `cache` that shows what the reader sees, it is merged from that.
fn refresh(
    build: &mut Build<'_>,
    cache: Option<&OverlaidSnapshot<'_>>,
    mut selection: ColumnSelection,
) -> BuildResult<Header> {
    let mut shared = SharedFiles::find(build.graph, build.reader)?;
    if let Some(old) = shared.take_if_up_to_date(build.limits) {
        if old.header().origin == shared.wanted {
            skip_sound_columns(build, old.header(), &mut selection);
            build.add_columns(
                &OverlaidSnapshot::new(&old, &Overlay::default())?,
                selection,
            )?;
        }
        return Ok(*old.header());
    }
    let (names, old) = (shared.column_names(build.graph), shared.old.as_ref());
    let csr = match cache {
        // Another connection has replaced the snapshot while this call ran.
        Some(cache) if let Some(old) = old.filter(|old| old.header() != cache.header()) => {
            return Ok(*old.header());
        }
        Some(cache) => build.merge(shared.wanted, cache, names)?,
        None => {
            selection.named.extend(names);
            build.read(shared.wanted, &selection)?
        }
    };
    Ok(*csr.header())
}

/// Takes the columns that a snapshot has out of a selection, and removes those that are damaged.
fn skip_sound_columns(build: &mut Build<'_>, snapshot: &Header, selection: &mut ColumnSelection) {
    for (column, file) in files::open_columns(&files::cache_files(), build.graph.key, snapshot) {
        if column.verify(&|| build.limits.checkpoint()).is_err() {
            file.remove();
            continue;
        }
        build.destination.reserve(column.file_bytes());
        selection.named.retain(|name| name != column.name());
        selection.skipped.push(column.name().clone());
    }
}

/// A call that has its answer.
pub struct FinishedCall<'a> {
    pub graph: &'a Graph,
    pub reader: &'a Reader,
    pub acquired: &'a Acquired,
    pub cost: ScanCost,
    pub duration: Duration,
}

impl FinishedCall<'_> {
    /// Adds the call's costs to the shared totals, and runs the builds that are then due. A new CSR
    /// snapshot gets the `columns`, which would have saved the call `rows` reads.
    pub fn record(&self, rows: u64, columns: impl FnOnce() -> Vec<ColumnName>) {
        let handle = self.acquired.handle.as_ref();
        let mut cost = self.cost.entries + self.acquired.changes as u64 * COST_PER_CHANGE;
        match handle {
            Some(handle) => {
                self.record_missing_columns(handle);
                cost += self.cost.dirty_rows * COST_PER_ROW;
                if self.is_merge_due(handle) {
                    cost += elements(handle.csr.header()).max(policy::MIN_BUILD_COST as u64);
                }
            }
            None => cost += rows * COST_PER_ROW,
        }
        let may_build = || !pending::has_written(self.graph.key);
        let build = |lock: &BuildLock, max_elements, deadline| {
            let limits = Allowance::new(max_elements, deadline);
            let mut build = shared_build(self.graph, self.reader, lock, &limits);
            let outcome = match handle.and_then(CacheHandle::open) {
                Some(cache) if elements(cache.header()) > max_elements => {
                    return (Err(BuildError::TooCostly), elements(cache.header()) / 2);
                }
                Some(cache) => {
                    (handle.iter().flat_map(|at| &at.shared))
                        .for_each(|shared| shared.has_tried_merge.set(true));
                    refresh(&mut build, Some(&cache), ColumnSelection::default())
                }
                None => refresh(&mut build, None, ColumnSelection::of(columns())),
            };
            (outcome.map(|built| elements(&built)), limits.spent())
        };
        policy::record_cost((self.graph.key, None), cost as i64, may_build, build);
    }

    /// Whether the overlay has grown so large that the snapshot should be replaced before calls lose it.
    /// A call that is very short next to a merge leaves that to others.
    fn is_merge_due(&self, handle: &CacheHandle) -> bool {
        /// A merge takes about this long for each element.
        const MERGE_TIME: Duration = Duration::from_nanos(400);
        const MAX_MERGE_TIME_RATIO: u32 = 1024;
        /// The overlay may hold one change for this many elements, within some bounds.
        const ELEMENTS_PER_CHANGE: u64 = 64;
        let size = elements(handle.csr.header());
        let max_changes = (size / ELEMENTS_PER_CHANGE).clamp(5_000, 50_000);
        handle.overlay.changes() as u64 >= max_changes
            && self.duration * MAX_MERGE_TIME_RATIO >= MERGE_TIME * size as u32
            && (handle.shared.as_ref()).is_some_and(|shared| !shared.has_tried_merge.get())
            && !pending::has_written(self.graph.key)
    }

    /// One pass over the rows builds all the missing columns of one type, once any of them is due.
    fn record_missing_columns(&self, handle: &CacheHandle) {
        let (missing, mut is_built) = (&self.cost.missing, [false; 2]);
        for (name, rows) in missing {
            if is_built[name.of as usize] {
                continue;
            }
            let size = rows_of(handle.csr.header(), name.of);
            let build = |lock: &BuildLock, max_elements, deadline| {
                let cache = handle.open().filter(|_| size <= max_elements);
                let Some(cache) = cache.filter(|at| is_published(self.graph, at.header())) else {
                    return (Err(BuildError::TooCostly), size / 2);
                };
                let limits = Allowance::new(max_elements, deadline);
                let mut build = shared_build(self.graph, self.reader, lock, &limits);
                let alike = missing.iter().filter(|(other, _)| other.of == name.of);
                let names = alike.map(|(name, _)| name.clone()).collect();
                let outcome = build.add_columns(&cache, ColumnSelection::of(names));
                is_built[name.of as usize] = true;
                let fits = build.destination.columns.iter().any(|at| at.name() == name);
                let outcome =
                    outcome.and_then(|()| fits.then_some(size).ok_or(BuildError::TooLarge));
                (outcome, size)
            };
            let cost = (rows * COST_PER_ROW) as i64;
            policy::record_cost((self.graph.key, Some(name)), cost, || true, build);
        }
    }
}

/// How many rows a pass for a column reads.
pub fn rows_of(snapshot: &Header, of: ElementType) -> u64 {
    match of {
        ElementType::Vertex => snapshot.vertex_count() as u64,
        ElementType::Edge => snapshot.edge_count() as u64,
    }
}

/// Whether a snapshot is still the graph's.
pub fn is_published(graph: &Graph, snapshot: &Header) -> bool {
    files::open(graph.key).is_some_and(|(csr, _)| csr.header() == snapshot)
}
