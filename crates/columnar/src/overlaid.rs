//! A snapshot with its overlay: the graph as one transaction sees it.

use std::ops::{ControlFlow, Range};

use graph_model::{EdgeRef, Key, Label, LabelFilter, Node, Result, Side};

use crate::column::partition_point;
use crate::overlay::{NewEdge, Overlay};
use crate::snapshot::{Columns, CsrSnapshot, mismatch};

pub struct OverlaidSnapshot<'a> {
    pub(crate) columns: Columns<'a>,
    pub(crate) overlay: &'a Overlay,
}

/// One edge of a list.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub end: Node,
    pub edge: u32,
    pub label: EntryLabel<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum EntryLabel<'a> {
    InSnapshot(u16),
    New(&'a str),
}

impl<'a> OverlaidSnapshot<'a> {
    pub fn new(snapshot: &'a CsrSnapshot, overlay: &'a Overlay) -> Result<Self> {
        let columns = snapshot.columns()?;
        Ok(Self { columns, overlay })
    }

    pub(crate) fn node(&self, key: Key) -> Result<Node> {
        self.overlay.node(&self.columns, key)
    }

    #[inline]
    pub(crate) fn new_vertex(&self, node: Node) -> Option<&'a (Key, Box<str>)> {
        let index = node.checked_sub(self.columns.vertex_count())?;
        self.overlay.vertices.get(index as usize)
    }

    #[inline]
    pub(crate) fn new_edge(&self, edge: u32) -> Option<&'a NewEdge> {
        let index = edge.checked_sub(self.columns.edge_count())?;
        self.overlay.edges.get(index as usize)
    }

    pub(crate) fn key(&self, node: Node) -> Result<Key> {
        match self.new_vertex(node) {
            Some((key, _)) => Ok(*key),
            None => self.columns.vertex_keys.get(node as usize).map(Key),
        }
    }

    #[inline]
    pub(crate) fn id(&self, node: Node) -> Result<&'a str> {
        match self.new_vertex(node) {
            Some((_, id)) => Ok(id),
            None => self.columns.ids.get(node as usize),
        }
    }

    pub(crate) fn edge_key(&self, edge: u32) -> Result<Key> {
        match self.new_edge(edge) {
            Some(new) => Ok(new.key),
            None => self.columns.edge_keys.get(edge as usize).map(Key),
        }
    }

    /// The number of a node's set of labels, unless they may have changed since the snapshot.
    pub(crate) fn label_set(&self, node: Node) -> Result<Option<u32>> {
        if node >= self.columns.vertex_count() || self.overlay.changed_nodes.contains(node) {
            return Ok(None);
        }
        self.columns.vertex_label_sets.get(node as usize).map(Some)
    }

    pub(crate) fn labels_of_set(&self, set: u32) -> Result<impl Iterator<Item = &'a str>> {
        let labels = self.columns.label_sets.get(set as usize)?;
        Ok(labels.split_terminator('\0'))
    }

    /// `None` if the labels may have changed since the snapshot.
    pub(crate) fn vertex_labels(&self, vertex: Key) -> Result<Option<Vec<Label>>> {
        let Some(set) = self.label_set(self.node(vertex)?)? else {
            return Ok(None);
        };
        let labels = self.labels_of_set(set)?;
        Ok(Some(labels.map(Label::from_stored).collect()))
    }

    /// As [`GraphSource::incident`](graph_model::GraphSource::incident).
    pub(crate) fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let node = self.node(vertex)?;
        let mut edges = Vec::with_capacity(self.span(node, side)?.len().min(limit));
        let mut last_label = None;
        self.entries(node, side, after, |entry| {
            if edges.len() >= limit {
                return Ok(ControlFlow::Break(()));
            }
            let is_chosen = match (entry.label, last_label) {
                _ if labels.is_any() => true,
                (EntryLabel::New(label), _) => labels.accepts(label),
                (EntryLabel::InSnapshot(label), Some((last, chosen))) if last == label => chosen,
                (EntryLabel::InSnapshot(label), _) => {
                    let name = self.columns.edge_labels.get(usize::from(label))?;
                    last_label.insert((label, labels.accepts(name))).1
                }
            };
            if is_chosen {
                let (key, end) = (self.edge_key(entry.edge)?, self.key(entry.end)?);
                edges.push(side.edge(key, vertex, end));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(edges)
    }

    /// The positions of a node's list in the snapshot's CSR.
    #[inline]
    pub(crate) fn span(&self, node: Node, side: Side) -> Result<Range<usize>> {
        if node >= self.columns.vertex_count() {
            return Ok(0..0);
        }
        self.columns.csr(side).starts.span(node as usize)
    }

    /// Visits, in key order, the edges of a list whose keys are greater than `after`.
    pub(crate) fn entries(
        &self,
        node: Node,
        side: Side,
        after: Key,
        mut visit: impl FnMut(Entry<'a>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let columns = &self.columns;
        let first_after = |span: &Range<usize>, key: Key| {
            partition_point(span.clone(), |at| {
                Ok(self.edge_key(columns.edge_at(side, at)?)? <= key)
            })
        };
        let mut span = self.span(node, side)?;
        if after != Key::START {
            span.start = first_after(&span, after)?;
        }
        let patch = self.overlay.patch(node, side);
        let has_deletions = patch.is_some_and(|patch| patch.has_deletions);
        let mut offer = |entry: Entry<'a>| {
            if has_deletions && self.overlay.deleted_edges.contains(&entry.edge) {
                return Ok(ControlFlow::Continue(()));
            }
            visit(entry)
        };
        let added = patch.map_or(&[][..], |patch| &patch.added);
        let mut added = added[added.partition_point(|at| at.key <= after)..].iter();
        loop {
            let next = added.next();
            let stop = next.map_or(Ok(span.end), |next| first_after(&span, next.key))?;
            let (csr, run) = (columns.csr(side), span.start..stop);
            let (ends, labels) = (csr.ends.slice(run.clone())?, csr.labels.slice(run.clone())?);
            for ((at, &end), &label) in run.zip(ends).zip(labels) {
                let (edge, label) = (columns.edge_at(side, at)?, EntryLabel::InSnapshot(label));
                if offer(Entry { end, edge, label })?.is_break() {
                    return Ok(());
                }
            }
            span.start = stop;
            let Some(next) = next else {
                return Ok(());
            };
            let new = self.new_edge(next.edge).ok_or_else(mismatch)?;
            let entry = Entry {
                end: next.end,
                edge: next.edge,
                label: EntryLabel::New(&new.label),
            };
            if offer(entry)?.is_break() {
                return Ok(());
            }
        }
    }
}
