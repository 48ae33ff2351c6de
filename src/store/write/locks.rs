//! Finds and locks the elements that a batch needs.
//!
//! Every batch locks vertices first and then edges, each in byte order of their ids and at once in
//! the strongest mode that it will need. So batches cannot deadlock each other.
//!
//! Adding an edge takes a key-share lock on its endpoints, and deleting a vertex an exclusive one.
//! Once that is held, every edge of the vertex has committed, and a fresh snapshot finds them all.

use std::collections::BTreeMap;

use graph_model::mutation::{Claim, Found, Held, Need};
use graph_model::{Direction, ElementId, ElementRef, GraphRead, Key, Result};

use crate::pg::lock::{Mode, RowLocker, Wait};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};
use crate::pg::transaction;
use crate::store::element_row::ElementRow;
use crate::store::graph::GraphKey;
use crate::store::read::Reader;

/// The locks that a batch still holds from an earlier try. With those it must not wait for another,
/// which could come before them in the order.
#[derive(Default)]
pub struct HeldLocks {
    /// The vertices that the first try has locked, once there has been one.
    vertices: Option<Vec<Key>>,
}

impl HeldLocks {
    pub fn may_hold_any(&self) -> bool {
        self.vertices.is_some()
    }
}

/// Every claimed element that exists, and every edge of the vertices claimed for deletion.
pub fn acquire(
    graph: GraphKey,
    table: &Table,
    claims: &[Claim<'_>],
    held: &mut HeldLocks,
) -> Result<Vec<Found<Tid>>> {
    let wait = match &mut held.vertices {
        None => Wait::Block,
        Some(vertices) => {
            vertices.sort_unstable();
            Wait::Never
        }
    };
    let mut locker = Locker {
        reader: Reader::new(graph, Snapshot::transaction())?,
        earlier: Vec::new(),
        latest: None,
        rows: RowLocker::waiting(table, wait),
        found: Vec::new(),
        edges: BTreeMap::new(),
        doomed: Vec::new(),
        held_vertices: held.vertices.as_deref(),
    };
    for claim in claims {
        locker.claim(claim)?;
    }
    locker.find_cascades(claims)?;
    for (id, edge) in std::mem::take(&mut locker.edges) {
        locker.lock_edge(id, edge)?;
    }
    let found = locker.found;
    held.vertices.get_or_insert_with(|| {
        let vertices = found.iter().filter_map(|found| match found.held.element {
            ElementRef::Vertex(key) => Some(key),
            ElementRef::Edge(_) => None,
        });
        vertices.collect()
    });
    Ok(found)
}

struct Locker<'h> {
    reader: Reader,
    earlier: Vec<Snapshot>,
    /// Above READ COMMITTED: a view of what has committed since the transaction's snapshot.
    latest: Option<Reader>,
    rows: RowLocker,
    found: Vec<Found<Tid>>,
    /// The edges to lock once the vertices are.
    edges: BTreeMap<ElementId, WaitingEdge>,
    /// The vertices that are locked for deletion.
    doomed: Vec<Key>,
    /// Sorted. `None` at the first try.
    held_vertices: Option<&'h [Key]>,
}

struct WaitingEdge {
    /// What the batch's own operations need of it.
    claimed: Need,
    /// Where it lies, if it is at a doomed vertex. Any other is looked up when its turn comes.
    cascaded: Option<Tid>,
}

fn held(row: &ElementRow<'_>) -> Held {
    Held {
        element: row.element_ref(),
        rev: row.rev(),
        created_at: row.created_at(),
        whole: None,
    }
}

impl Locker<'_> {
    fn claim(&mut self, claim: &Claim<'_>) -> Result<()> {
        loop {
            let Some((tid, held)) = self.look_up(claim.id)? else {
                return self.confirm(claim.id, None);
            };
            let ElementRef::Vertex(vertex) = held.element else {
                let edge = WaitingEdge {
                    claimed: claim.as_edge,
                    cascaded: None,
                };
                self.edges.insert(claim.id.clone(), edge);
                return Ok(());
            };
            if self.take(claim.id, (tid, held), claim.as_vertex)? {
                self.doomed
                    .extend((claim.as_vertex == Need::Delete).then_some(vertex));
                return Ok(());
            }
        }
    }

    fn find_cascades(&mut self, claims: &[Claim<'_>]) -> Result<()> {
        if self.doomed.is_empty() {
            return Ok(());
        }
        self.refresh()?;
        let sides = |vertex| {
            Direction::Both
                .sides()
                .iter()
                .map(move |side| (vertex, *side))
        };
        for (vertex, side) in self.doomed.iter().copied().flat_map(sides) {
            self.reader.for_each_edge_row(vertex, side, |row| {
                // The batch may name an edge that did not exist yet when its id was looked up.
                let id = row.id();
                let claim = claims.binary_search_by_key(&&id, |claim| claim.id);
                let edge = WaitingEdge {
                    claimed: claim.map_or(Need::Nothing, |at| claims[at].as_edge),
                    cascaded: Some(row.0.tid),
                };
                self.edges.insert(id, edge);
                Ok(())
            })?;
        }
        if transaction::keeps_one_snapshot() {
            let latest = Reader::new(self.reader.graph, Snapshot::latest())?;
            for (vertex, side) in self.doomed.iter().copied().flat_map(sides) {
                latest.for_each_edge_row(vertex, side, |row| match self.edges.get(&row.id()) {
                    Some(edge) if edge.cascaded == Some(row.0.tid) => Ok(()),
                    _ => Err(transaction::concurrent_change()),
                })?;
            }
        }
        // An id that was found without a lock may since have passed to one of these edges.
        self.found
            .retain(|found| !self.edges.contains_key(&found.id));
        Ok(())
    }

    fn lock_edge(&mut self, id: ElementId, edge: WaitingEdge) -> Result<()> {
        let is_claimed = edge.claimed != Need::Nothing;
        if let Some(tid) = edge.cascaded {
            if self.lock(&id, tid, Mode::Exclusive, is_claimed)? || !is_claimed {
                return Ok(());
            }
            self.refresh()?;
        }
        // If the id has passed to a vertex, it is too late to lock that, and the id counts as free.
        while let Some(
            seen @ (
                _,
                Held {
                    element: ElementRef::Edge(_),
                    ..
                },
            ),
        ) = self.look_up(&id)?
        {
            if self.take(&id, seen, edge.claimed)? {
                break;
            }
        }
        Ok(())
    }

    fn look_up(&self, id: &ElementId) -> Result<Option<(Tid, Held)>> {
        self.reader.checkpoint()?;
        self.reader
            .with_id(id.as_str(), |row| Ok((row.0.tid, held(row))))
    }

    /// Adds an element to `found`, locked as it needs. If it has been deleted meanwhile, this
    /// gives `false`, and the next look-up sees what has become of its id.
    fn take(&mut self, id: &ElementId, (tid, held): (Tid, Held), need: Need) -> Result<bool> {
        let is_new = |earlier: &[Key]| earlier.binary_search(&held.element.key()).is_err();
        let is_locked = match need {
            Need::Nothing => {
                self.confirm(id, Some(tid))?;
                self.found.push(Found {
                    id: id.clone(),
                    row: tid,
                    held,
                });
                return Ok(true);
            }
            // A key-share lock waits for a row's newer versions even when it is told not to.
            Need::Keep if self.held_vertices.is_some_and(is_new) => {
                return Err(transaction::concurrent_change());
            }
            Need::Keep => self.lock(id, tid, Mode::KeyShare, false)?,
            Need::Update => self.lock(id, tid, Mode::Update, true)?,
            Need::Delete => self.lock(id, tid, Mode::Exclusive, true)?,
        };
        if !is_locked {
            self.refresh()?;
        }
        Ok(is_locked)
    }

    fn lock(&mut self, id: &ElementId, tid: Tid, mode: Mode, loads: bool) -> Result<bool> {
        self.reader.checkpoint()?;
        let Some(row) = self
            .rows
            .lock(tid, mode, &self.reader.snapshot)?
            .map(ElementRow)
        else {
            return Ok(false);
        };
        let whole = loads
            .then(|| self.reader.whole(&row).map(Box::new))
            .transpose()?;
        self.found.push(Found {
            id: id.clone(),
            row: row.0.tid,
            held: Held {
                whole,
                ..held(&row)
            },
        });
        Ok(true)
    }

    /// Takes a new snapshot, under READ COMMITTED. The old one is kept: it is what stops the rows
    /// that it found, and that are still to be locked, from being vacuumed away.
    fn refresh(&mut self) -> Result<()> {
        let fresh = Reader::new(self.reader.graph, Snapshot::transaction())?;
        self.earlier
            .push(std::mem::replace(&mut self.reader, fresh).snapshot.clone());
        Ok(())
    }

    /// Above READ COMMITTED, what is read without a lock must still be as the snapshot shows it.
    fn confirm(&mut self, id: &ElementId, seen: Option<Tid>) -> Result<()> {
        if !transaction::keeps_one_snapshot() {
            return Ok(());
        }
        let latest = match &self.latest {
            Some(latest) => latest,
            None => self
                .latest
                .insert(Reader::new(self.reader.graph, Snapshot::latest())?),
        };
        if latest.with_id(id.as_str(), |row| Ok(row.0.tid))? == seen {
            Ok(())
        } else {
            Err(transaction::concurrent_change())
        }
    }
}
