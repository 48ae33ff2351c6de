//! Runs a job that can start again, and builds in its middle what its own scans have paid for.
//!
//! The build runs inside one of the job's checkpoints. Only if it succeeds is the job stopped, by
//! failing that checkpoint and all later ones, and run again on what was built. So a job is never
//! stopped for nothing, and each stop leaves it more of the cache than it had.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Instant;

use graph_columnar::{CachedSource, ColumnName, ColumnSelection, PropertyFile, ScanCost};
use graph_model::source::PropertyKeys;
use graph_model::{ElementType, ErrorKind, GraphSource, Result};

use super::build::{Allowance, Build, BuildError, BuildResult};
use super::columns::MappedColumns;
use super::destination::Destination;
use super::files::BuildLock;
use super::mapped::{self, Acquired, CacheHandle, Extent};
use super::read::{invalidate, is_enabled, is_switched_on, remove_damaged};
use super::refresh::{self, FinishedCall, SharedFiles};
use super::{origin, policy};
use crate::pg::memory::Budget;
use crate::settings;
use crate::store::graph::Graph;
use crate::store::read::Reader;
use crate::store::source::StoredSource;

/// To read a row for a job costs about as much as to pass this many in a build.
const ELEMENTS_PER_ROW: u64 = 4;
const MIN_BUILD_COST: u64 = policy::MIN_BUILD_COST as u64;

/// Like [`with_source`](super::with_source), for a job that can be run again from its start, and that
/// reads the properties `keys`. Only this source lends the columnar view.
pub fn with_columns<T>(
    graph: &Graph,
    reader: &Reader,
    keys: &PropertyKeys,
    mut job: impl FnMut(&dyn GraphSource) -> Result<T>,
) -> Result<T> {
    let (store, is_shared) = (StoredSource::new(graph, reader), is_enabled(graph.key));
    if !is_switched_on() {
        return job(&store);
    }
    let call = Call {
        graph,
        reader,
        store: &store,
        keys,
        is_shared,
        is_private: Cell::new(false),
        budget: settings::budget(),
        snapshot_due: Cell::new(MIN_BUILD_COST),
        tried_columns: RefCell::default(),
        upgrade: RefCell::default(),
    };
    let start = Instant::now();
    let mut acquired = match is_shared {
        true => mapped::acquire(graph, reader, Extent::Part),
        false => Acquired::default(),
    };
    loop {
        let had_cache = acquired.handle.is_some();
        let (outcome, cost) = call.run(&acquired, &mut job);
        remove_damaged(graph.key, &mut acquired);
        match (call.upgrade.take(), outcome) {
            (Some(Upgrade::CatchUp), _) => acquired = mapped::acquire(graph, reader, Extent::Whole),
            (Some(Upgrade::Snapshot(handle)), _) => acquired.handle = Some(handle),
            (Some(Upgrade::Columns(columns)), _) => {
                if let Some(handle) = &mut acquired.handle {
                    handle.own_columns.extend(columns);
                }
            }
            (None, Ok(answer)) => {
                call.record(&acquired, cost, start);
                return Ok(answer);
            }
            (None, Err(error)) => {
                // Neither the cache's damage nor the memory that it takes is a reason to fail.
                match error.kind() {
                    ErrorKind::DataCorrupted if had_cache => invalidate(graph.key),
                    ErrorKind::LimitExceeded | ErrorKind::OutOfMemory if call.is_private.get() => {}
                    _ => return Err(error),
                }
                drop(acquired);
                return job(&store);
            }
        }
    }
}

/// What a job is stopped for.
enum Upgrade {
    /// The shared files serve once the rest of the feed has been applied.
    CatchUp,
    Snapshot(CacheHandle),
    Columns(Vec<Rc<PropertyFile>>),
}

struct Call<'a> {
    graph: &'a Graph,
    reader: &'a Reader,
    store: &'a dyn GraphSource,
    keys: &'a PropertyKeys,
    /// Whether it may use the shared files.
    is_shared: bool,
    /// Whether it holds files in its own memory.
    is_private: Cell<bool>,
    budget: Budget,
    /// The cost at which a CSR snapshot is next considered.
    snapshot_due: Cell<u64>,
    tried_columns: RefCell<Vec<ColumnName>>,
    upgrade: RefCell<Option<Upgrade>>,
}

impl Call<'_> {
    fn run<T>(
        &self,
        acquired: &Acquired,
        job: &mut dyn FnMut(&dyn GraphSource) -> Result<T>,
    ) -> (Result<T>, ScanCost) {
        let watcher = |cost: &ScanCost| {
            if self.upgrade.borrow().is_none() {
                self.upgrade.replace(self.try_upgrade(acquired, cost));
            }
            match *self.upgrade.borrow() {
                Some(_) => {
                    Err(ErrorKind::LimitExceeded.error("the call starts again on the cache"))
                }
                None => Ok(()),
            }
        };
        let cache = acquired.handle.as_ref().and_then(CacheHandle::open);
        let source = CachedSource::new(self.store, cache.as_ref()).restartable(&watcher);
        (job(&source), source.scan_cost())
    }

    fn record(&self, acquired: &Acquired, cost: ScanCost, start: Instant) {
        let has_tried = self.snapshot_due.get() == u64::MAX;
        if self.is_shared && !has_tried {
            let call = FinishedCall {
                graph: self.graph,
                reader: self.reader,
                acquired,
                cost,
                duration: start.elapsed(),
            };
            let rows = call.cost.rows.iter().sum::<u64>();
            let rows = rows * ELEMENTS_PER_ROW / refresh::COST_PER_ROW;
            call.record(rows, || self.wanted_columns(&call.cost));
        }
    }

    /// The columns that go with a new snapshot. Those of edges need a slower pass, so they are built only
    /// for a job that has read edges' rows.
    fn wanted_columns(&self, cost: &ScanCost) -> Vec<ColumnName> {
        let mut names = self.columns_of(ElementType::Vertex, cost);
        if cost.rows[ElementType::Edge as usize] > 0 {
            names.extend(self.columns_of(ElementType::Edge, cost));
        }
        names
    }

    fn columns_of(&self, of: ElementType, cost: &ScanCost) -> Vec<ColumnName> {
        const MAX_COLUMNS: usize = 128;
        let missing = cost.missing.iter().filter(|(name, _)| name.of == of);
        let keys = missing.map(|(name, _)| &*name.key).chain(self.keys.named());
        (keys.take(MAX_COLUMNS).map(|key| ColumnName::new(of, key))).collect()
    }

    fn try_upgrade(&self, acquired: &Acquired, cost: &ScanCost) -> Option<Upgrade> {
        if let Some(handle) = &acquired.handle {
            return self.try_columns(handle, cost).map(Upgrade::Columns);
        }
        let spent = cost.entries + ELEMENTS_PER_ROW * cost.rows.iter().sum::<u64>();
        if spent < self.snapshot_due.get() {
            return None;
        }
        if acquired.is_behind {
            return Some(Upgrade::CatchUp);
        }
        let size = self.estimated_elements().unwrap_or(0);
        if spent < size {
            // The estimate is asked for again on the way, since it may be far too high.
            self.snapshot_due.set(size.min(2 * spent));
            return None;
        }
        self.snapshot_due.set(u64::MAX);
        // An estimate that is too low must not make the build far costlier than the job so far.
        let limits = self.allowance(2 * spent);
        match self.build_snapshot(&limits, self.wanted_columns(cost)) {
            Ok(handle) => return Some(Upgrade::Snapshot(handle)),
            Err(BuildError::TooCostly) => self.snapshot_due.set(4 * spent),
            Err(_) => {}
        }
        None
    }

    fn estimated_elements(&self) -> Result<u64> {
        let statistics = self.store.statistics();
        let vertices = statistics.vertex_count(None)? as f64;
        Ok((vertices * (1.0 + statistics.mean_degree(None)?)) as u64)
    }

    fn allowance(&self, max_elements: u64) -> Allowance {
        let mut limits = Allowance::new(max_elements, policy::deadline());
        limits.budget = self.budget;
        limits
    }

    /// The job may be in the middle of one of its reader's scans.
    fn new_reader(&self) -> Result<Reader> {
        Reader::new(self.graph.key, self.reader.snapshot.clone())
    }

    fn build_snapshot(
        &self,
        limits: &Allowance,
        mut names: Vec<ColumnName>,
    ) -> BuildResult<CacheHandle> {
        let (graph, reader) = (self.graph, &self.new_reader()?);
        let mut lock = self.is_shared.then(BuildLock::try_take).flatten();
        let mut origin = origin::unversioned(graph, reader);
        let shared = (lock.as_ref()).and_then(|_| SharedFiles::find(graph, reader).ok());
        match shared.filter(|shared| !shared.is_newer()) {
            Some(shared) => {
                origin = shared.wanted;
                names.extend(shared.column_names(graph));
            }
            None => lock = None,
        }
        let mut build = Build {
            graph,
            reader,
            limits,
            destination: Destination::for_call(graph.key, lock.as_ref()),
        };
        let csr = build.read(origin, &ColumnSelection::of(names))?;
        if !csr.header().has_sorted_lists() && !build.destination.is_shared() {
            return Err(BuildError::TooLarge);
        }
        let shared =
            (build.destination.is_shared()).then(|| MappedColumns::new(graph.key, *csr.header()));
        Ok(CacheHandle {
            csr: Rc::new(csr),
            overlay: Rc::default(),
            shared: shared.map(Rc::new),
            own_columns: self.keep(build.destination),
        })
    }

    /// Once the reads for missing columns of one type have cost as much as a pass over the rows, it
    /// builds all that the job may read of that type.
    fn try_columns(&self, handle: &CacheHandle, cost: &ScanCost) -> Option<Vec<Rc<PropertyFile>>> {
        let mut tried = self.tried_columns.borrow_mut();
        let is_due = |&of: &ElementType| {
            let missing = cost.missing.iter();
            let missing = missing.filter(|(name, _)| name.of == of && !tried.contains(name));
            let spent = ELEMENTS_PER_ROW * missing.map(|(_, rows)| rows).sum::<u64>();
            spent >= refresh::rows_of(handle.csr.header(), of).max(MIN_BUILD_COST)
        };
        let of = [ElementType::Vertex, ElementType::Edge]
            .into_iter()
            .find(is_due)?;
        let (cache, mut names) = (handle.open()?, self.columns_of(of, cost));
        names.retain(|name| !tried.contains(name));
        tried.extend(names.iter().cloned());
        names.retain(|name| cache.property(of, &name.key).is_none());
        let (reader, limits) = (&self.new_reader().ok()?, &self.allowance(u64::MAX));
        let lock = handle.shared.as_ref().and_then(|_| BuildLock::try_take());
        let lock = lock.filter(|_| refresh::is_published(self.graph, cache.header()));
        let mut build = Build {
            graph: self.graph,
            reader,
            limits,
            destination: Destination::for_call(self.graph.key, lock.as_ref()),
        };
        // If another connection has built them meanwhile, the job finds them when it starts again.
        let is_built = names.is_empty();
        let _ = build.add_columns(&cache, ColumnSelection::of(names));
        Some(self.keep(build.destination)).filter(|columns| is_built || !columns.is_empty())
    }

    fn keep(&self, destination: Destination<'_>) -> Vec<Rc<PropertyFile>> {
        (self.is_private).set(self.is_private.get() || destination.has_private_files);
        destination.columns
    }
}
