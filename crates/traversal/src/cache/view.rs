//! An image with its overlay: the graph as one snapshot sees it.

use std::ops::{ControlFlow, Range};

use graph_model::{Key, Result, Side};

use super::column::partition_point;
use super::image::{Columns, Image, mismatch};
use super::overlay::{NewEdge, Overlay};
use crate::topology::Node;

pub struct View<'a> {
    pub(super) columns: Columns<'a>,
    pub(super) overlay: &'a Overlay,
}

/// One edge of a list.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub end: Node,
    pub edge: u32,
    pub label: EntryLabel<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum EntryLabel<'a> {
    InImage(u16),
    New(&'a str),
}

impl<'a> View<'a> {
    pub fn new(image: &'a Image, overlay: &'a Overlay) -> Result<Self> {
        let columns = image.columns()?;
        Ok(Self { columns, overlay })
    }

    pub(super) fn node(&self, key: Key) -> Result<Node> {
        self.overlay.node(&self.columns, key)
    }

    #[inline]
    pub(super) fn new_vertex(&self, node: Node) -> Option<&'a (Key, Box<str>)> {
        let index = node.checked_sub(self.columns.vertex_count())?;
        self.overlay.vertices.get(index as usize)
    }

    #[inline]
    pub(super) fn new_edge(&self, edge: u32) -> Option<&'a NewEdge> {
        let index = edge.checked_sub(self.columns.edge_count())?;
        self.overlay.edges.get(index as usize)
    }

    pub(super) fn key(&self, node: Node) -> Result<Key> {
        match self.new_vertex(node) {
            Some((key, _)) => Ok(*key),
            None => self.columns.vertex_keys.get(node as usize).map(Key),
        }
    }

    #[inline]
    pub(super) fn id(&self, node: Node) -> Result<&'a str> {
        match self.new_vertex(node) {
            Some((_, id)) => Ok(id),
            None => self.columns.ids.get(node as usize),
        }
    }

    pub(super) fn edge_key(&self, edge: u32) -> Result<Key> {
        match self.new_edge(edge) {
            Some(new) => Ok(new.key),
            None => self.columns.edge_keys.get(edge as usize).map(Key),
        }
    }

    /// The number of a node's set of labels, unless they may have changed since the image.
    pub(super) fn label_set(&self, node: Node) -> Result<Option<u32>> {
        if node >= self.columns.vertex_count() || self.overlay.changed_nodes.contains(node) {
            return Ok(None);
        }
        self.columns.vertex_label_sets.get(node as usize).map(Some)
    }

    pub(super) fn labels_of_set(&self, set: u32) -> Result<impl Iterator<Item = &'a str>> {
        let labels = self.columns.label_sets.get(set as usize)?;
        Ok(labels.split_terminator('\0'))
    }

    /// The positions of a node's list in the image's rows.
    #[inline]
    pub(super) fn span(&self, node: Node, side: Side) -> Result<Range<usize>> {
        if node >= self.columns.vertex_count() {
            return Ok(0..0);
        }
        self.columns.rows(side).starts.span(node as usize)
    }

    /// Visits, in key order, the edges of a list whose keys are greater than `after`.
    pub(super) fn entries(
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
            let (rows, run) = (columns.rows(side), span.start..stop);
            let (ends, labels) = (
                rows.ends.slice(run.clone())?,
                rows.labels.slice(run.clone())?,
            );
            for ((at, &end), &label) in run.zip(ends).zip(labels) {
                let (edge, label) = (columns.edge_at(side, at)?, EntryLabel::InImage(label));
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
