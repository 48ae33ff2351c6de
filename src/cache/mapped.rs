//! The images that this connection has mapped, each with the overlays that it has worked out.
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
    /// Perhaps very little, so it spends little on bringing a snapshot up to date.
    Part,
    Whole,
}

const MAX_MAPPED: usize = 32;

/// An overlay is private memory. With this many changes it takes no more, and a build is due.
const MAX_OVERLAY: usize = 100_000;

/// The changes after which a call that may be small leaves the rest to later calls.
const MAX_CATCH_UP: usize = 10_000;

/// The largest overlay that such a call copies in order to add its transaction's writes.
const MAX_COPIED: usize = 2_000;

/// A snapshot, and the overlay that makes it the graph of one snapshot.
pub struct Lease {
    pub image: Rc<CsrSnapshot>,
    pub overlay: Rc<Overlay>,
}

struct Mapped {
    graph: GraphKey,
    fingerprint: Fingerprint,
    image: Rc<CsrSnapshot>,
    /// Whether the feed has shown that the image's version is this graph's.
    is_confirmed: bool,
    /// The changes from the image's version up to `version`.
    committed: Rc<Overlay>,
    version: Version,
    own: Option<Own>,
    touched: Option<Instant>,
}

/// The committed overlay, with a transaction's batches up to and including `last_batch`.
struct Own {
    overlay: Rc<Overlay>,
    last_batch: u64,
}

thread_local! {
    /// The one used last stands last. No borrow is held across a call into the server.
    static MAPPED: RefCell<Vec<Mapped>> = RefCell::default();
    static HITS: RefCell<FxHashMap<GraphKey, i64>> = RefCell::default();
}

/// The graph that `reader` sees, if the cache can give it, and how many changes were applied.
pub fn lease(graph: &Graph, reader: &Reader, extent: Extent) -> (Option<Lease>, usize) {
    let Some(mut mapped) = take(graph.key)
        .filter(Mapped::is_current)
        .or_else(|| map(graph.key))
    else {
        return (None, 0);
    };
    let mut update = Update {
        reader,
        extent,
        applied: 0,
    };
    let overlay = match mapped.catch_up(graph, &mut update) {
        // Own writes can rest on commits that the snapshot does not see. That is no damage.
        Ok(true) => mapped.with_own_writes(&mut update).unwrap_or(None),
        Ok(false) => None,
        Err(error) => {
            if error.kind() == ErrorKind::DataCorrupted {
                files::remove(graph.key);
            }
            return (None, update.applied);
        }
    };
    let lease = overlay.map(|overlay| mapped.lend(overlay));
    MAPPED.with_borrow_mut(|list| {
        list.drain(..list.len().saturating_sub(MAX_MAPPED - 1));
        list.push(mapped);
    });
    (lease, update.applied)
}

fn take(graph: GraphKey) -> Option<Mapped> {
    MAPPED.with_borrow_mut(|list| {
        let index = list.iter().position(|mapped| mapped.graph == graph)?;
        Some(list.remove(index))
    })
}

fn map(graph: GraphKey) -> Option<Mapped> {
    let (image, fingerprint) = files::open(graph)?;
    Some(Mapped {
        graph,
        fingerprint,
        version: image.header().origin.version,
        image: Rc::new(image),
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
struct Update<'a> {
    reader: &'a Reader,
    extent: Extent,
    applied: usize,
}

impl Update<'_> {
    fn may_go_on(&self) -> bool {
        self.extent == Extent::Whole || self.applied < MAX_CATCH_UP
    }

    fn apply(&mut self, overlay: &mut Rc<Overlay>, image: &CsrSnapshot, log: &[u8]) -> Result<()> {
        let changes = change::decode(log)?;
        self.applied += changes.len();
        Rc::make_mut(overlay).apply(image, &changes, &|| self.reader.checkpoint())
    }
}

impl Mapped {
    fn is_current(&self) -> bool {
        files::fingerprint(self.graph) == Some(self.fingerprint) && !self.image.is_damaged()
    }

    fn lend(&mut self, overlay: Rc<Overlay>) -> Lease {
        count_hit(self.graph);
        files::note_use(self.graph, &mut self.touched);
        let image = Rc::clone(&self.image);
        Lease { image, overlay }
    }

    /// Whether the committed overlay has reached the snapshot's version.
    fn catch_up(&mut self, graph: &Graph, update: &mut Update<'_>) -> Result<bool> {
        let origin = self.image.header().origin;
        let mut feed = Feed::open(graph.key, &update.reader.snapshot)?;
        let head = feed.head;
        if head.version < origin.version || !build::is_of(origin, graph, update.reader) {
            return Ok(false);
        }
        if !self.is_confirmed && build::stamp(&mut feed, origin.version) != Some(origin.stamp) {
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
            if !update.may_go_on() || self.committed.changes() >= MAX_OVERLAY {
                return Ok(false);
            }
            let next = Version(self.version.0 + 1);
            let entry = feed.next_entry().filter(|entry| entry.version == next);
            let Some(log) = entry.and_then(|entry| entry.changes) else {
                return Ok(false);
            };
            update.apply(&mut self.committed, &self.image, &log)?;
            self.version = next;
        }
        Ok(true)
    }

    fn with_own_writes(&mut self, update: &mut Update<'_>) -> Result<Option<Rc<Overlay>>> {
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
            if !update.may_go_on() {
                self.own = own;
                return Ok(None);
            }
            let mut overlay = own.map_or_else(|| Rc::clone(&self.committed), |own| own.overlay);
            update.apply(&mut overlay, &self.image, log.as_bytes())?;
            own = Some(Own {
                overlay,
                last_batch,
            });
        }
        self.own = own;
        Ok(self.own.as_ref().map(|own| Rc::clone(&own.overlay)))
    }
}
