//! The CSR snapshots that this connection has mapped, each with its overlays.
//!
//! An entry is taken out of the list while it is brought up to date. So an error or a cancel
//! drops it, and none is ever left half done.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Instant;

use graph_columnar::{CsrSnapshot, Overlay};
use graph_model::change::{self, Version};
use graph_model::{Checkpoint, ErrorKind, Result};
use rustc_hash::FxHashMap;

use super::build;
use super::files::{self, Fingerprint};
use crate::store::feed::Feed;
use crate::store::graph::{Graph, GraphKey};
use crate::store::pending::{self, OwnWrites};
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

/// The largest overlay that an [`Extent::Part`] call copies in order to add its transaction's writes.
const MAX_COPIED: usize = 2_000;

/// A CSR snapshot, and the overlay that brings it up to one transaction's snapshot.
pub struct CacheHandle {
    pub csr: Rc<CsrSnapshot>,
    pub overlay: Rc<Overlay>,
}

struct MappedCache {
    graph: GraphKey,
    fingerprint: Fingerprint,
    csr: Rc<CsrSnapshot>,
    /// Whether the feed has shown that the CSR snapshot's version is this graph's.
    is_confirmed: bool,
    /// The changes from the CSR snapshot's version up to `version`.
    committed: Rc<Overlay>,
    version: Version,
    own: Option<OwnOverlay>,
    touched: Option<Instant>,
}

/// The committed overlay, with a transaction's batches up to and including `last_batch`.
struct OwnOverlay {
    overlay: Rc<Overlay>,
    last_batch: u64,
}

thread_local! {
    /// The most recently used entry is last. No borrow is held across a call into the server.
    static MAPPED: RefCell<Vec<MappedCache>> = RefCell::default();
    static HITS: RefCell<FxHashMap<GraphKey, i64>> = RefCell::default();
}

/// The graph that `reader` sees, if the cache can give it, and how many changes were applied.
pub fn acquire(graph: &Graph, reader: &Reader, extent: Extent) -> (Option<CacheHandle>, usize) {
    let Some(mut mapped) = take(graph.key)
        .filter(MappedCache::is_current)
        .or_else(|| map(graph.key))
    else {
        return (None, 0);
    };
    let mut update = OverlayUpdate {
        reader,
        extent,
        applied: 0,
    };
    let overlay = match mapped.apply_feed(graph, &mut update) {
        // A transaction's writes can depend on commits that its snapshot does not see, so a failure
        // to apply them does not mean that the file is damaged.
        Ok(true) => mapped.with_own_writes(&mut update).unwrap_or(None),
        Ok(false) => None,
        Err(error) => {
            if error.kind() == ErrorKind::DataCorrupted {
                files::remove(graph.key);
            }
            return (None, update.applied);
        }
    };
    let handle = overlay.map(|overlay| mapped.handle(overlay));
    MAPPED.with_borrow_mut(|list| {
        list.drain(..list.len().saturating_sub(MAX_MAPPED - 1));
        list.push(mapped);
    });
    (handle, update.applied)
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
        fingerprint,
        version: csr.header().origin.version,
        csr: Rc::new(csr),
        is_confirmed: false,
        committed: Rc::default(),
        own: None,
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

    fn apply(&mut self, overlay: &mut Rc<Overlay>, csr: &CsrSnapshot, log: &[u8]) -> Result<()> {
        let changes = change::decode(log)?;
        self.applied += changes.len();
        Rc::make_mut(overlay).apply(csr, &changes, &|| self.reader.checkpoint())
    }
}

impl MappedCache {
    fn is_current(&self) -> bool {
        files::fingerprint(self.graph) == Some(self.fingerprint) && !self.csr.is_damaged()
    }

    fn handle(&mut self, overlay: Rc<Overlay>) -> CacheHandle {
        count_hit(self.graph);
        files::note_use(self.graph, &mut self.touched);
        let csr = Rc::clone(&self.csr);
        CacheHandle { csr, overlay }
    }

    /// Whether the committed overlay has reached the version that the transaction's snapshot sees.
    fn apply_feed(&mut self, graph: &Graph, update: &mut OverlayUpdate<'_>) -> Result<bool> {
        let origin = self.csr.header().origin;
        let mut feed = Feed::open(graph.key, &update.reader.snapshot)?;
        let head = feed.head;
        if head.version < origin.version || !build::matches_graph(origin, graph, update.reader) {
            return Ok(false);
        }
        if !self.is_confirmed
            && build::commit_time(&mut feed, origin.version) != Some(origin.commit_time)
        {
            return Ok(false);
        }
        self.is_confirmed = true;
        if head.version == self.version {
            return Ok(true);
        }
        self.own = None;
        if head.version < self.version {
            (self.committed, self.version) = (Rc::default(), origin.version);
        }
        if !head.serves(self.version) {
            return Ok(false);
        }
        feed.seek_after(self.version);
        while self.version < head.version {
            if !update.is_within_limit() || self.committed.changes() >= MAX_OVERLAY {
                return Ok(false);
            }
            let next = Version(self.version.0 + 1);
            let entry = feed.next_entry().filter(|entry| entry.version == next);
            let Some(log) = entry.and_then(|entry| entry.changes) else {
                return Ok(false);
            };
            update.apply(&mut self.committed, &self.csr, &log)?;
            self.version = next;
        }
        Ok(true)
    }

    fn with_own_writes(&mut self, update: &mut OverlayUpdate<'_>) -> Result<Option<Rc<Overlay>>> {
        let known = self.own.take();
        let last_known = known.as_ref().map(|own| own.last_batch);
        let snapshot = &update.reader.snapshot;
        let (mut own, batches) = match pending::own_writes(self.graph, snapshot, last_known) {
            OwnWrites::None => return Ok(Some(Rc::clone(&self.committed))),
            OwnWrites::Bulk => return Ok(None),
            OwnWrites::After(batches) => (known, batches),
            OwnWrites::All(_)
                if update.extent == Extent::Part && self.committed.changes() > MAX_COPIED =>
            {
                return Ok(None);
            }
            OwnWrites::All(batches) => (None, batches),
        };
        for (last_batch, log) in batches {
            if !update.is_within_limit() {
                self.own = own;
                return Ok(None);
            }
            let mut overlay = own.map_or_else(|| Rc::clone(&self.committed), |own| own.overlay);
            update.apply(&mut overlay, &self.csr, log.as_bytes())?;
            own = Some(OwnOverlay {
                overlay,
                last_batch,
            });
        }
        self.own = own;
        Ok(self.own.as_ref().map(|own| Rc::clone(&own.overlay)))
    }
}
