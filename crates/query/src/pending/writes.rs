//! The elements that a statement has created, changed or deleted so far.
//!
//! A new element has a provisional key above every stored one, so it sorts after them.

use std::collections::BTreeMap;
use std::rc::Rc;

use graph_model::{EdgeRef, ElementId, ElementRef, Key, Label, LabelFilter, Side};
use graph_value::{Meter, Text, Value, sort};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::error::Span;
use crate::interrupt::InterruptCheck;

const FIRST_NEW_KEY: i64 = 1 << 62;

/// Sorts after every stored key and before every provisional one.
pub const AFTER_STORED: Key = Key(FIRST_NEW_KEY - 1);

pub fn is_provisional(key: Key) -> bool {
    key.0 >= FIRST_NEW_KEY
}

pub struct PendingElement {
    pub element: ElementRef,
    /// `None` unless the element is new.
    pub id: Option<ElementId>,
    /// `None` while they are as stored.
    pub labels: Option<Rc<[Label]>>,
    /// The properties that were written, with null for one that was removed. The others stay
    /// in their stored form, so that nothing is lost in a conversion.
    pub set: BTreeMap<Text, Value>,
    /// Whether all stored properties were removed.
    pub cleared: bool,
    pub deleted: bool,
    /// Whether only DETACH DELETE of one of its ends has deleted it.
    pub detached: bool,
}

impl PendingElement {
    /// Whether a stored property still stands.
    pub fn keeps(&self, key: &str) -> bool {
        !self.cleared && !self.set.contains_key(key)
    }
}

#[derive(Default)]
pub struct PendingWrites {
    /// In order of first touch.
    pub all: Vec<PendingElement>,
    positions: FxHashMap<Key, usize>,
    pub new_vertices: Vec<Key>,
    /// The new edges that leave and that enter each vertex, in key order.
    adjacency: FxHashMap<(Key, Side), Vec<EdgeRef>>,
    /// The ids of the new elements among the first `ids_seen` pending writes.
    ids: FxHashMap<ElementId, ElementRef>,
    ids_seen: usize,
    /// The vertex of each write to one, in order. Scans and lookups give these besides what the
    /// base finds.
    pub vertex_log: Vec<Key>,
    /// The same for edges.
    pub edge_log: Vec<EdgeRef>,
    /// The properties that were written on stored edges, whose index entries are thus outdated.
    pub edge_keys: FxHashSet<Text>,
    /// By label, the vertices that were given it among the first so many of `vertex_log`.
    labelled: FxHashMap<Text, (usize, Rc<[Key]>)>,
    /// The vertices whose edges DETACH DELETE has deleted.
    pub detached_vertices: FxHashSet<Key>,
    /// Rises with every write.
    pub version: u64,
    /// Rises when an edge is created or deleted.
    pub adjacency_version: u64,
    /// Whether any element was deleted.
    pub deletes: bool,
    /// The vertices that must have no edge left at the end, and where they were deleted.
    pub deleted_vertices: Vec<(Key, Span)>,
    /// As in [`Changes`](crate::writer::Changes).
    pub merged: Vec<u64>,
}

impl PendingWrites {
    #[inline]
    pub fn get(&self, key: Key) -> Option<&PendingElement> {
        if self.all.is_empty() {
            return None;
        }
        self.all.get(*self.positions.get(&key)?)
    }

    pub fn edit(&mut self, element: ElementRef, change: impl FnOnce(&mut PendingElement)) {
        self.version += 1;
        match element {
            ElementRef::Vertex(key) => self.vertex_log.push(key),
            ElementRef::Edge(edge) => self.edge_log.push(edge),
        }
        let position = *self
            .positions
            .entry(element.key())
            .or_insert(self.all.len());
        if position == self.all.len() {
            self.all.push(PendingElement {
                element,
                id: None,
                labels: None,
                set: BTreeMap::new(),
                cleared: false,
                deleted: false,
                detached: false,
            });
        }
        if let Some(pending) = self.all.get_mut(position) {
            change(pending);
        }
    }

    /// Adds a vertex or, with its ends, an edge.
    pub fn create(
        &mut self,
        ends: Option<(Key, Key)>,
        labels: &[Label],
        set: BTreeMap<Text, Value>,
    ) -> ElementRef {
        let key = Key(FIRST_NEW_KEY + self.all.len() as i64);
        let element = match ends {
            Some((source, target)) => {
                let edge = EdgeRef {
                    key,
                    source,
                    target,
                };
                self.adjacency
                    .entry((source, Side::Out))
                    .or_default()
                    .push(edge);
                self.adjacency
                    .entry((target, Side::In))
                    .or_default()
                    .push(edge);
                self.adjacency_version += 1;
                ElementRef::Edge(edge)
            }
            None => {
                self.new_vertices.push(key);
                ElementRef::Vertex(key)
            }
        };
        self.edit(element, |pending| {
            pending.id = Some(ElementId::generate());
            pending.labels = Some(labels.into());
            pending.set = set;
            pending.cleared = true;
        });
        element
    }

    /// `detached` says that only DETACH DELETE of one of its ends deletes the edge.
    pub fn delete(&mut self, element: ElementRef, detached: bool) {
        self.deletes = true;
        self.adjacency_version += 1;
        self.edit(element, |pending| {
            (pending.deleted, pending.detached) = (true, detached)
        });
    }

    pub fn relabel(&mut self, vertex: ElementRef, labels: Vec<Label>) {
        self.edit(vertex, |pending| pending.labels = Some(labels.into()));
    }

    pub fn keep_deleted(&mut self) {
        let mut all = std::mem::take(&mut self.all);
        all.retain(|pending| pending.deleted);
        *self = Self {
            positions: all
                .iter()
                .map(|pending| pending.element.key())
                .zip(0..)
                .collect(),
            all,
            version: self.version + 1,
            adjacency_version: self.adjacency_version + 1,
            deletes: self.deletes,
            ..Self::default()
        };
    }

    pub fn find_new(&mut self, id: &str) -> Option<ElementRef> {
        let unseen = self.all.get(self.ids_seen..).unwrap_or_default();
        self.ids.extend(
            unseen
                .iter()
                .filter_map(|pending| Some((pending.id.clone()?, pending.element))),
        );
        self.ids_seen = self.all.len();
        self.ids.get(id).copied()
    }

    /// The vertices that were created with a label or given it, in key order. Some may have lost it.
    pub fn given_label(&mut self, label: &str, interrupts: &InterruptCheck) -> Result<Rc<[Key]>> {
        if self.vertex_log.is_empty() {
            return Ok(Rc::default());
        }
        let (seen, mut vertices) = self.labelled.remove(label).unwrap_or_default();
        let mut added = Vec::new();
        for key in self.vertex_log.iter().skip(seen) {
            interrupts.tick()?;
            let labels = self.get(*key).and_then(|pending| pending.labels.as_deref());
            if labels.is_some_and(|labels| labels.iter().any(|at| at.as_str() == label))
                && vertices.binary_search(key).is_err()
            {
                added.push(*key);
            }
        }
        if !added.is_empty() {
            added.extend_from_slice(&vertices);
            sort::sort_unstable(&mut added, interrupts)?;
            added.dedup();
            vertices = added.into();
        }
        self.labelled
            .insert(label.into(), (self.vertex_log.len(), vertices.clone()));
        Ok(vertices)
    }

    /// The new edges of any type on one side of a vertex, past a key.
    pub fn new_edges(&self, vertex: Key, side: Side, after: Key) -> &[EdgeRef] {
        let edges = self.adjacency.get(&(vertex, side));
        let edges = edges.map_or(&[][..], Vec::as_slice);
        edges
            .split_at(edges.partition_point(|edge| edge.key <= after))
            .1
    }

    pub fn is_new_edge_of(&self, edge: EdgeRef, types: &LabelFilter) -> bool {
        let labels = self
            .get(edge.key)
            .and_then(|pending| pending.labels.as_deref());
        labels.is_some_and(|labels| types.accepts_one_of(labels))
    }
}
