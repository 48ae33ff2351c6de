//! The CSR snapshots that this connection has mapped, each with its overlay.
//!
//! An entry is taken out of the list while it is brought up to date. So an error or a cancel
//! drops it, and none is ever left half done.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Instant;

use graph_columnar::{
    CsrSnapshot, OverlaidSnapshot, Overlay, PropertyFile, PropertyFiles, Savepoint,
};
use graph_model::change::{self, Version};
use graph_model::{Checkpoint, ElementType, ErrorKind, Result};
use rustc_hash::FxHashMap;

use super::columns::MappedColumns;
use super::files::{self, FileName, Fingerprint};
use super::origin;
use crate::store::feed::Feed;
use crate::store::graph::{Graph, GraphKey};
use crate::store::pending;
use crate::store::read::Reader;

/// How much of a graph a call may read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Perhaps very little, so the call applies only a bounded number of changes to the overlay.
    Part,
    Whole,
}

const MAX_MAPPED: usize = 32;

/// The most changes in an overlay, which is private memory. Past that, the cache must be rebuilt.
const MAX_OVERLAY: usize = 100_000;

/// The most changes that an [`Extent::Part`] call applies. It leaves the rest to later calls.
const MAX_CHANGES_PER_CALL: usize = 10_000;

/// A CSR snapshot, the overlay that brings it up to one transaction's snapshot, and its columns.
pub struct CacheHandle {
    pub csr: Rc<CsrSnapshot>,
    pub overlay: Rc<Overlay>,
    /// `None` for a snapshot in private memory.
    pub shared: Option<Rc<MappedColumns>>,
    /// The columns that this call has built.
    pub own_columns: Vec<Rc<PropertyFile>>,
}

impl CacheHandle {
    /// `None` if the snapshot is damaged.
    pub fn open(&self) -> Option<OverlaidSnapshot<'_>> {
        let cache = OverlaidSnapshot::new(&self.csr, &self.overlay).ok()?;
        Some(cache.with_properties(self))
    }
}

impl PropertyFiles for CacheHandle {
    fn open(&self, of: ElementType, key: &str) -> Option<Rc<PropertyFile>> {
        (self.own_columns.open(of, key)).or_else(|| self.shared.as_ref()?.open(of, key))
    }
}

/// What [`acquire`] found.
#[derive(Default)]
pub struct Acquired {
    pub handle: Option<CacheHandle>,
    /// How many changes it applied.
    pub changes: usize,
    /// Whether it left changes to a later call, for lack of which there is no handle.
    pub is_behind: bool,
}

struct MappedCache {
    graph: GraphKey,
    name: FileName,
    fingerprint: Fingerprint,
    csr: Rc<CsrSnapshot>,
    columns: Rc<MappedColumns>,
    /// Whether the feed has shown that the CSR snapshot's version is this graph's.
    is_confirmed: bool,
    /// The changes of some versions after the CSR snapshot's, and then some batches of a transaction.
    overlay: Rc<Overlay>,
    /// The overlay's state after each of those versions.
    versions: Vec<Savepoint>,
    /// The serial number of each of those batches, and the overlay's state after it.
    batch_serials: Vec<u64>,
    batches: Vec<Savepoint>,
    touched: Option<Instant>,
}

thread_local! {
    /// The most recently used entry is last. No borrow is held across a call into the server.
    static MAPPED: RefCell<Vec<MappedCache>> = RefCell::default();
    static HITS: RefCell<FxHashMap<GraphKey, i64>> = RefCell::default();
}

/// The graph that `reader` sees, if the cache can give it.
pub fn acquire(graph: &Graph, reader: &Reader, extent: Extent) -> Acquired {
    let Some(mut mapped) = take(graph.key)
        .filter(MappedCache::is_current)
        .or_else(|| map(graph.key))
    else {
        return Acquired::default();
    };
    let mut update = OverlayUpdate {
        reader,
        extent,
        applied: 0,
    };
    let serves = match mapped.apply_feed(graph, &mut update) {
        // A transaction's writes can depend on commits that its snapshot does not see, so a failure
        // to apply them does not mean that the file is damaged.
        Ok(true) => mapped.apply_own_writes(&mut update).unwrap_or(false),
        Ok(false) => false,
        Err(error) => {
            if error.kind() == ErrorKind::DataCorrupted {
                files::remove(graph.key);
            }
            return Acquired {
                changes: update.applied,
                ..Acquired::default()
            };
        }
    };
    let handle = serves.then(|| mapped.handle());
    MAPPED.with_borrow_mut(|list| {
        list.drain(..list.len().saturating_sub(MAX_MAPPED - 1));
        list.push(mapped);
    });
    Acquired {
        handle,
        changes: update.applied,
        is_behind: !serves && !update.is_within_limit(),
    }
}

fn take(graph: GraphKey) -> Option<MappedCache> {
    MAPPED.with_borrow_mut(|list| {
        let index = list.iter().position(|mapped| mapped.graph == graph)?;
        Some(list.remove(index))
    })
}

fn map(graph: GraphKey) -> Option<MappedCache> {
    let (csr, fingerprint) = files::open(graph)?;
    Some(MappedCache {
        graph,
        name: FileName::snapshot(graph),
        fingerprint,
        columns: Rc::new(MappedColumns::new(graph, *csr.header())),
        csr: Rc::new(csr),
        is_confirmed: false,
        overlay: Rc::default(),
        versions: Vec::new(),
        batch_serials: Vec::new(),
        batches: Vec::new(),
        touched: None,
    })
}

pub fn release(graph: GraphKey) {
    take(graph);
}

/// Unmaps files that are gone, so that their space is freed. A call looks at a few, in turn, and
/// leaves out the one that it is about to use, which is checked then.
pub fn release_evicted(used: Option<GraphKey>) {
    const PER_CALL: usize = 4;
    thread_local!(static TURN: Cell<usize> = const { Cell::new(0) });
    MAPPED.with_borrow_mut(|list| {
        for _ in 0..PER_CALL.min(list.len()) {
            let index = TURN.get() % list.len();
            if used == Some(list[index].graph) || list[index].is_current() {
                list[index].columns.release_evicted();
                TURN.set(index + 1);
            } else {
                list.remove(index);
            }
        }
    });
}

/// How many of this connection's calls on the graph the cache has served.
pub fn hits(graph: GraphKey) -> i64 {
    HITS.with_borrow(|hits| hits.get(&graph).copied().unwrap_or(0))
}

fn count_hit(graph: GraphKey) {
    const MAX_COUNTED: usize = 10_000;
    HITS.with_borrow_mut(|hits| {
        if hits.len() > MAX_COUNTED {
            hits.clear();
        }
        *hits.entry(graph).or_default() += 1;
    });
}

/// One call's work on an overlay.
struct OverlayUpdate<'a> {
    reader: &'a Reader,
    extent: Extent,
    applied: usize,
}

impl OverlayUpdate<'_> {
    fn is_within_limit(&self) -> bool {
        self.extent == Extent::Whole || self.applied < MAX_CHANGES_PER_CALL
    }
}

impl MappedCache {
    fn is_current(&self) -> bool {
        self.name.fingerprint() == Some(self.fingerprint) && !self.csr.is_damaged()
    }

    fn handle(&mut self) -> CacheHandle {
        count_hit(self.graph);
        self.name.note_use(&mut self.touched);
        CacheHandle {
            csr: Rc::clone(&self.csr),
            overlay: Rc::clone(&self.overlay),
            shared: Some(Rc::clone(&self.columns)),
            own_columns: Vec::new(),
        }
    }

    /// The last version whose changes the overlay holds.
    fn version(&self) -> Version {
        Version(self.csr.header().origin.version.0 + self.versions.len() as i64)
    }

    /// Returns the overlay's state after the changes. It is copied only if a running call holds it.
    fn apply(&mut self, log: &[u8], update: &mut OverlayUpdate<'_>) -> Result<Savepoint> {
        let (changes, overlay) = (change::decode(log)?, Rc::make_mut(&mut self.overlay));
        update.applied += changes.len();
        overlay.apply(&self.csr, &changes, &|| update.reader.checkpoint())?;
        Ok(overlay.savepoint())
    }

    /// Undoes what follows the listed versions and the first `batches`.
    fn roll_back(&mut self, batches: usize, update: &OverlayUpdate<'_>) -> Result<()> {
        self.batches.truncate(batches);
        self.batch_serials.truncate(batches);
        let last = self.batches.last().or(self.versions.last());
        let savepoint = last.copied().unwrap_or_default();
        if self.overlay.savepoint() == savepoint {
            return Ok(());
        }
        Rc::make_mut(&mut self.overlay).roll_back(savepoint, &|| update.reader.checkpoint())
    }

    /// Whether the overlay has reached the version that the transaction's snapshot sees.
    fn apply_feed(&mut self, graph: &Graph, update: &mut OverlayUpdate<'_>) -> Result<bool> {
        let built = self.csr.header().origin;
        let mut feed = Feed::open(graph.key, &update.reader.snapshot)?;
        let head = feed.head;
        if head.version < built.version || !origin::matches_graph(built, graph, update.reader) {
            return Ok(false);
        }
        if !self.is_confirmed
            && origin::commit_time(&mut feed, built.version) != Some(built.commit_time)
        {
            return Ok(false);
        }
        self.is_confirmed = true;
        if head.version == self.version() {
            return Ok(true);
        }
        (self.versions).truncate((head.version.0 - built.version.0) as usize);
        self.roll_back(0, update)?;
        if !head.serves(self.version()) {
            return Ok(false);
        }
        feed.seek_after(self.version());
        while self.version() < head.version {
            if self.overlay.changes() >= MAX_OVERLAY || !update.is_within_limit() {
                return Ok(false);
            }
            let next = Version(self.version().0 + 1);
            let entry = feed.next_entry().filter(|entry| entry.version == next);
            let Some(log) = entry.and_then(|entry| entry.changes) else {
                return Ok(false);
            };
            let savepoint = self.apply(&log, update)?;
            self.versions.push(savepoint);
        }
        Ok(true)
    }

    /// Whether the overlay holds just those of the transaction's batches that its snapshot sees. What
    /// an error leaves of a batch is undone by the next call.
    fn apply_own_writes(&mut self, update: &mut OverlayUpdate<'_>) -> Result<bool> {
        let snapshot = &update.reader.snapshot;
        let Some(writes) = pending::own_writes(self.graph, snapshot, &self.batch_serials) else {
            return Ok(false);
        };
        self.roll_back(writes.known, update)?;
        for (serial, log) in writes.further {
            if !update.is_within_limit() {
                return Ok(false);
            }
            let savepoint = self.apply(log.as_bytes(), update)?;
            self.batches.push(savepoint);
            self.batch_serials.push(serial);
        }
        Ok(true)
    }
}
