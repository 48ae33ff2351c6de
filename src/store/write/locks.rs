//! Finds and locks the elements that a batch needs.
//!
//! Every batch locks vertices first and then edges, each in byte order of their ids and at once in
//! the strongest mode that it will need. So batches cannot deadlock each other.
//!
//! Adding an edge takes a key-share lock on its endpoints, and deleting a vertex an exclusive one.
//! Once that is held, every edge of the vertex has committed, and a fresh snapshot finds them all.

use std::collections::BTreeMap;

use graph_model::mutation::{ElementState, LockMode, LockRequest, StoredElement};
use graph_model::{Checkpoint, Direction, ElementId, ElementRef, Key, Result};

use crate::pg::lock::{Mode, RowLocker, Wait};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};
use crate::pg::transaction;
use crate::store::element_row::ElementRow;
use crate::store::graph::GraphKey;
use crate::store::read::Reader;

/// The row locks that a batch still holds from an earlier try. While it holds them it must not wait
/// for another lock, which could come before them in the lock order.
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

/// Locks and returns every requested element that exists, and every edge of the vertices that are
/// locked for deletion.
pub fn acquire(
    graph: GraphKey,
    table: &Table,
    requests: &[LockRequest<'_>],
    held: &mut HeldLocks,
) -> Result<Vec<StoredElement<Tid>>> {
    let wait = match &mut held.vertices {
        None => Wait::Block,
        Some(vertices) => {
            vertices.sort_unstable();
            Wait::Never
        }
    };
    let mut locker = Locker {
        reader: Reader::new(graph, Snapshot::transaction())?,
        old_snapshots: Vec::new(),
        latest: None,
        rows: RowLocker::waiting(table, wait),
        found: Vec::new(),
        edges: BTreeMap::new(),
        deleted_vertices: Vec::new(),
        already_locked: held.vertices.as_deref(),
    };
    for request in requests {
        locker.lock_vertex_or_queue_edge(request)?;
    }
    locker.find_cascades(requests)?;
    for (id, edge) in std::mem::take(&mut locker.edges) {
        locker.lock_edge(id, edge)?;
    }
    let found = locker.found;
    held.vertices.get_or_insert_with(|| {
        let vertices = found.iter().filter_map(|found| match found.state.element {
            ElementRef::Vertex(key) => Some(key),
            ElementRef::Edge(_) => None,
        });
        vertices.collect()
    });
    Ok(found)
}

struct Locker<'h> {
    reader: Reader,
    old_snapshots: Vec<Snapshot>,
    /// Above READ COMMITTED: a view of what has committed since the transaction's snapshot.
    latest: Option<Reader>,
    rows: RowLocker,
    found: Vec<StoredElement<Tid>>,
    /// The edges to lock once the vertices are.
    edges: BTreeMap<ElementId, QueuedEdge>,
    /// The vertices that are locked for deletion.
    deleted_vertices: Vec<Key>,
    /// The sorted keys of the vertices that an earlier try has locked. `None` at the first try.
    already_locked: Option<&'h [Key]>,
}

struct QueuedEdge {
    /// The lock that the batch's own operations ask for, apart from any cascade.
    requested: LockMode,
    /// The edge's row, if a vertex's deletion cascades to it. Any other edge is looked up by its id
    /// when it is locked.
    cascaded: Option<Tid>,
}

fn state_of(row: &ElementRow<'_>) -> ElementState {
    ElementState {
        element: row.element_ref(),
        rev: row.rev(),
        created_at: row.created_at(),
        loaded: None,
    }
}

impl Locker<'_> {
    fn lock_vertex_or_queue_edge(&mut self, request: &LockRequest<'_>) -> Result<()> {
        loop {
            let Some((tid, state)) = self.look_up(request.id)? else {
                return self.require_unchanged(request.id, None);
            };
            let ElementRef::Vertex(vertex) = state.element else {
                let edge = QueuedEdge {
                    requested: request.as_edge,
                    cascaded: None,
                };
                self.edges.insert(request.id.clone(), edge);
                return Ok(());
            };
            if self.lock_in_mode(request.id, (tid, state), request.as_vertex)? {
                self.deleted_vertices
                    .extend((request.as_vertex == LockMode::Delete).then_some(vertex));
                return Ok(());
            }
        }
    }

    fn find_cascades(&mut self, requests: &[LockRequest<'_>]) -> Result<()> {
        if self.deleted_vertices.is_empty() {
            return Ok(());
        }
        self.refresh_snapshot()?;
        let sides = |vertex| {
            Direction::Both
                .sides()
                .iter()
                .map(move |side| (vertex, *side))
        };
        for (vertex, side) in self.deleted_vertices.iter().copied().flat_map(sides) {
            self.reader.for_each_edge_row(vertex, side, |row| {
                // The batch may name an edge that did not exist yet when its id was looked up.
                let id = row.id();
                let request = requests.binary_search_by_key(&&id, |request| request.id);
                let edge = QueuedEdge {
                    requested: request.map_or(LockMode::None, |at| requests[at].as_edge),
                    cascaded: Some(row.0.tid),
                };
                self.edges.insert(id, edge);
                Ok(())
            })?;
        }
        if transaction::uses_transaction_snapshot() {
            let latest = Reader::new(self.reader.graph, Snapshot::latest())?;
            for (vertex, side) in self.deleted_vertices.iter().copied().flat_map(sides) {
                latest.for_each_edge_row(vertex, side, |row| match self.edges.get(&row.id()) {
                    Some(edge) if edge.cascaded == Some(row.0.tid) => Ok(()),
                    _ => Err(transaction::serialization_failure()),
                })?;
            }
        }
        // An id that was found without a lock may since have passed to one of these edges.
        self.found
            .retain(|found| !self.edges.contains_key(&found.id));
        Ok(())
    }

    fn lock_edge(&mut self, id: ElementId, edge: QueuedEdge) -> Result<()> {
        let is_requested = edge.requested != LockMode::None;
        if let Some(tid) = edge.cascaded {
            if self.lock(&id, tid, Mode::Exclusive, is_requested)? || !is_requested {
                return Ok(());
            }
            self.refresh_snapshot()?;
        }
        // If the id has passed to a vertex, it is too late to lock that, and the id counts as free.
        while let Some(
            seen @ (
                _,
                ElementState {
                    element: ElementRef::Edge(_),
                    ..
                },
            ),
        ) = self.look_up(&id)?
        {
            if self.lock_in_mode(&id, seen, edge.requested)? {
                break;
            }
        }
        Ok(())
    }

    fn look_up(&self, id: &ElementId) -> Result<Option<(Tid, ElementState)>> {
        self.reader.checkpoint()?;
        self.reader
            .with_id(id.as_str(), |row| Ok((row.0.tid, state_of(row))))
    }

    /// Locks an element and adds it to `found`. If it has been deleted meanwhile, this returns
    /// `false`, and the next lookup sees what has become of its id.
    fn lock_in_mode(
        &mut self,
        id: &ElementId,
        (tid, state): (Tid, ElementState),
        mode: LockMode,
    ) -> Result<bool> {
        let is_new = |locked: &[Key]| locked.binary_search(&state.element.key()).is_err();
        let is_locked = match mode {
            LockMode::None => {
                self.require_unchanged(id, Some(tid))?;
                self.found.push(StoredElement {
                    id: id.clone(),
                    row: tid,
                    state,
                });
                return Ok(true);
            }
            // A key-share lock waits for a row's newer versions even when it is told not to.
            LockMode::KeyShare if self.already_locked.is_some_and(is_new) => {
                return Err(transaction::serialization_failure());
            }
            LockMode::KeyShare => self.lock(id, tid, Mode::KeyShare, false)?,
            LockMode::Update => self.lock(id, tid, Mode::Update, true)?,
            LockMode::Delete => self.lock(id, tid, Mode::Exclusive, true)?,
        };
        if !is_locked {
            self.refresh_snapshot()?;
        }
        Ok(is_locked)
    }

    fn lock(&mut self, id: &ElementId, tid: Tid, mode: Mode, loads_element: bool) -> Result<bool> {
        self.reader.checkpoint()?;
        let Some(row) = self
            .rows
            .lock(tid, mode, &self.reader.snapshot)?
            .map(ElementRow)
        else {
            return Ok(false);
        };
        let loaded = loads_element
            .then(|| self.reader.whole(&row).map(Box::new))
            .transpose()?;
        self.found.push(StoredElement {
            id: id.clone(),
            row: row.0.tid,
            state: ElementState {
                loaded,
                ..state_of(&row)
            },
        });
        Ok(true)
    }

    /// Takes a new snapshot, under READ COMMITTED. The old one is kept: it is what stops the rows
    /// that it found, and that are still to be locked, from being vacuumed away.
    fn refresh_snapshot(&mut self) -> Result<()> {
        let fresh = Reader::new(self.reader.graph, Snapshot::transaction())?;
        self.old_snapshots
            .push(std::mem::replace(&mut self.reader, fresh).snapshot.clone());
        Ok(())
    }

    /// Above READ COMMITTED, what is read without a lock must still be as the snapshot shows it.
    fn require_unchanged(&mut self, id: &ElementId, seen: Option<Tid>) -> Result<()> {
        if !transaction::uses_transaction_snapshot() {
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
            Err(transaction::serialization_failure())
        }
    }
}
