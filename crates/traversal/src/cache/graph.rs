//! A graph that answers from a view where it has one, and counts the reads that a view would save.
//!
//! A view that turns out to be damaged costs only speed: the read goes to the store.

use std::cell::Cell;
use std::ops::ControlFlow;

use graph_model::index::Condition;
use graph_model::{
    Direction, EdgeRef, Element, ElementId, ElementRef, GraphRead, Key, Label, LabelFilter, Props,
    Result, Side,
};

use rustc_hash::FxHashMap;

use super::Cached;
use super::column::partition_point;
use super::view::{EntryLabel, View};
use crate::sort;
use crate::topology::Topology;

/// With more sets of labels or more changed vertices than this, a scan is no worse than a list.
const FEW: usize = 1024;

/// What has been read from the store.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Work {
    /// Lists, their edges, and the ids of batches of vertices.
    pub shape: u64,
    /// Edges whose props were read.
    pub edge_props: u64,
}

pub struct CachedGraph<'a> {
    store: &'a dyn GraphRead,
    view: Option<&'a View<'a>>,
    shape: Cell<u64>,
    edge_props: Cell<u64>,
    /// Whether a view would have spared the scans of vertices.
    scans_count: Cell<bool>,
}

impl<'a> CachedGraph<'a> {
    /// `view` shows what `store` holds.
    pub fn new(store: &'a dyn GraphRead, view: Option<&'a View<'a>>) -> Self {
        Self {
            store,
            view,
            shape: Cell::new(0),
            edge_props: Cell::new(0),
            scans_count: Cell::new(false),
        }
    }

    pub fn work(&self) -> Work {
        Work {
            shape: self.shape.get(),
            edge_props: self.edge_props.get(),
        }
    }

    fn count(&self, items: usize) {
        self.shape.set(self.shape.get() + items as u64);
    }

    fn cached<T>(&self, read: impl FnOnce(&View<'a>) -> Result<T>) -> Option<T> {
        read(self.view?).ok()
    }
}

impl View<'_> {
    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let node = self.node(vertex)?;
        let mut edges = Vec::with_capacity(self.span(node, side)?.len().min(limit));
        let mut verdict = None;
        self.entries(node, side, after, |entry| {
            if edges.len() >= limit {
                return Ok(ControlFlow::Break(()));
            }
            let is_chosen = match (entry.label, verdict) {
                _ if labels.is_any() => true,
                (EntryLabel::New(label), _) => labels.accepts(label),
                (EntryLabel::InImage(label), Some((last, chosen))) if last == label => chosen,
                (EntryLabel::InImage(label), _) => {
                    let name = self.columns.edge_labels.get(usize::from(label))?;
                    verdict.insert((label, labels.accepts(name))).1
                }
            };
            if is_chosen {
                let (key, end) = (self.edge_key(entry.edge)?, self.key(entry.end)?);
                let (source, target) = match side {
                    Side::Out => (vertex, end),
                    Side::In => (end, vertex),
                };
                edges.push(EdgeRef {
                    key,
                    source,
                    target,
                });
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(edges)
    }

    /// Vertices whose labels are not in the image are among them.
    fn labelled(
        &self,
        store: &dyn GraphRead,
        label: &str,
        after: Key,
        limit: usize,
    ) -> Result<Vec<Key>> {
        let (first_new, overlay) = (self.columns.vertex_count(), self.overlay);
        let start = partition_point(0..first_new as usize, |node| {
            Ok(self.key(node as u32)? <= after)
        })?;
        let (mut keys, mut verdicts, mut last) = (Vec::new(), FxHashMap::default(), None);
        for node in start as u32..first_new {
            if keys.len() >= limit {
                break;
            }
            if node % (1 << 16) == 0 {
                store.checkpoint()?;
            }
            let may_have = match (self.label_set(node)?, last) {
                (None, _) => true,
                (Some(set), Some((known, verdict))) if set == known => verdict,
                (Some(set), _) => {
                    let mut labels = self.labels_of_set(set)?;
                    let verdict = verdicts
                        .entry(set)
                        .or_insert_with(|| labels.any(|own| own == label));
                    last.insert((set, *verdict)).1
                }
            };
            if may_have && !overlay.deleted_nodes.contains(node) {
                keys.push(self.key(node)?);
            }
        }
        let new = overlay
            .vertices
            .iter()
            .zip(first_new..)
            .filter(|((key, _), node)| *key > after && !overlay.deleted_nodes.contains(*node));
        keys.extend(new.map(|((key, _), _)| *key));
        keys.sort();
        keys.truncate(limit);
        Ok(keys)
    }

    fn lacking_label(&self, label: &str) -> Result<Option<Vec<Key>>> {
        let (sets, overlay) = (self.columns.label_sets.len(), self.overlay);
        if sets.max(overlay.changes()) > FEW {
            return Ok(None);
        }
        for set in 0..sets as u32 {
            if !self.labels_of_set(set)?.any(|own| own == label) {
                return Ok(None);
            }
        }
        let first_new = self.columns.vertex_count();
        let new = first_new..first_new + overlay.vertices.len() as u32;
        let unsure = overlay.changed_nodes.iter().chain(new);
        let present = unsure.filter(|node| !overlay.deleted_nodes.contains(*node));
        present
            .map(|node| self.key(node))
            .collect::<Result<_>>()
            .map(Some)
    }

    fn reachable(
        &self,
        store: &dyn GraphRead,
        start: Key,
        direction: Direction,
        labels: &LabelFilter,
        max_depth: usize,
    ) -> Result<Vec<Key>> {
        let mut topology = Cached::new(self, store, labels)?;
        let count = self.columns.vertex_count() as usize + self.overlay.vertices.len();
        store.admit(count / 8)?;
        let (mut frontier, mut seen) = (vec![self.node(start)?], vec![0_u64; count.div_ceil(64)]);
        for depth in 1..=max_depth {
            let mut next = Vec::new();
            topology.expand(&frontier, direction, &mut |_, list| {
                for &end in list.ends {
                    if let Some(word) = seen.get_mut(end as usize / 64) {
                        // The last level, which has most of the edges, needs no test.
                        if depth < max_depth && *word >> (end % 64) & 1 == 0 {
                            next.push(end);
                        }
                        *word |= 1 << (end % 64);
                    }
                }
                ControlFlow::Continue(())
            })?;
            if next.is_empty() {
                break;
            }
            sort::sort_by(&mut next, &|| store.checkpoint(), Ord::cmp)?;
            frontier = next;
        }
        let reached: usize = seen.iter().map(|word| word.count_ones() as usize).sum();
        store.admit(size_of::<Key>() * reached)?;
        let mut keys = Vec::with_capacity(reached);
        for (first, mut word) in (0..).step_by(64).zip(seen) {
            if first % (1 << 16) == 0 {
                store.checkpoint()?;
            }
            while word != 0 {
                keys.push(self.key(first + word.trailing_zeros())?);
                word &= word - 1;
            }
        }
        // Only the overlay's vertices can be out of place.
        keys.sort();
        Ok(keys)
    }

    fn vertex_labels(&self, vertex: Key) -> Result<Option<Vec<Label>>> {
        let Some(set) = self.label_set(self.node(vertex)?)? else {
            return Ok(None);
        };
        let labels = self.labels_of_set(set)?;
        Ok(Some(labels.map(Label::from_stored).collect()))
    }
}

impl GraphRead for CachedGraph<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.store.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.store.admit(bytes)
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        self.store.find(id)
    }

    fn vertices(&self, after: Key, limit: usize) -> Result<Vec<Key>> {
        let page = self.store.vertices(after, limit)?;
        self.count(if self.scans_count.get() {
            page.len()
        } else {
            0
        });
        Ok(page)
    }

    fn candidates(
        &self,
        label: &str,
        conditions: &[Condition],
        at_most: usize,
    ) -> Result<Option<Vec<Key>>> {
        self.store.candidates(label, conditions, at_most)
    }

    fn sift(
        &self,
        conditions: &[Condition],
        after: Key,
        limit: usize,
    ) -> Result<(Vec<Key>, Option<Key>)> {
        let (passed, next) = self.store.sift(conditions, after, limit)?;
        self.count(if self.scans_count.get() && next.is_some() {
            limit
        } else {
            0
        });
        Ok((passed, next))
    }

    fn edges(&self, after: Key, limit: usize) -> Result<Vec<EdgeRef>> {
        self.store.edges(after, limit)
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        if let Some(edges) = self.cached(|view| view.incident(vertex, side, labels, after, limit)) {
            return Ok(edges);
        }
        let edges = self.store.incident(vertex, side, labels, after, limit)?;
        self.count(1 + edges.len());
        Ok(edges)
    }

    /// Always from the store: where there is a view, walks read it as a topology.
    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        self.count(vertices.len());
        self.store.expand(vertices, side, labels, &mut |edge| {
            self.count(1);
            visit(edge);
        })
    }

    fn vertex_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        self.count(vertices.len());
        self.store.vertex_ids(vertices, visit)
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        self.store.element(element)
    }

    fn labelled(&self, label: &str, after: Key, limit: usize) -> Result<Option<Vec<Key>>> {
        self.scans_count.set(self.view.is_none());
        Ok(self.cached(|view| view.labelled(self.store, label, after, limit)))
    }

    fn lacking_label(&self, label: &str) -> Result<Option<Vec<Key>>> {
        self.scans_count.set(self.view.is_none());
        Ok(self.cached(|view| view.lacking_label(label)).flatten())
    }

    fn reachable(
        &self,
        start: Key,
        direction: Direction,
        labels: &LabelFilter,
        max_depth: usize,
    ) -> Result<Option<Vec<Key>>> {
        Ok(self.cached(|view| view.reachable(self.store, start, direction, labels, max_depth)))
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        if let ElementRef::Vertex(key) = element
            && let Some(id) = self.cached(|view| view.id(view.node(key)?))
        {
            return Ok(ElementId::from_stored(id));
        }
        self.store.id(element)
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        if let ElementRef::Vertex(key) = element
            && let Some(Some(labels)) = self.cached(|view| view.vertex_labels(key))
        {
            return Ok(labels);
        }
        self.store.labels(element)
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        if let ElementRef::Edge(_) = element {
            self.edge_props.set(self.edge_props.get() + 1);
        }
        self.store.props(element)
    }
}
