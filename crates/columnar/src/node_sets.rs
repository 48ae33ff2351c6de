//! The exact label set of every node. Those of dirty nodes are read from their rows, once for each
//! change, and kept in the overlay.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use graph_model::source::{FieldSet, NULL};
use graph_model::{ElementRef, ElementType, GraphSource, Label, Node, Result};

use crate::overlaid::OverlaidSnapshot;
use crate::overlay::Labelling;
use crate::snapshot::mismatch;
use crate::summary::Summary;

pub(crate) struct NodeSets<'a> {
    pub cache: &'a OverlaidSnapshot<'a>,
    pub summary: &'a Summary,
    pub labelling: Rc<Labelling>,
}

impl<'a> NodeSets<'a> {
    /// `store` holds what `cache` shows. Also returns how many rows had to be read.
    pub fn read(cache: &'a OverlaidSnapshot<'a>, store: &dyn GraphSource) -> Result<(Self, usize)> {
        const BATCH: usize = 1024;
        let summary = cache.snapshot.summary(&|| store.checkpoint())?;
        let (rows, mut rows_read) = (&cache.overlay.rows, 0);
        // A node leaves the list only with its set assigned, so an error loses nothing.
        while !rows.borrow().unlabelled.is_empty() {
            store.checkpoint()?;
            let start = rows.borrow().unlabelled.len().saturating_sub(BATCH);
            let nodes = rows.borrow().unlabelled[start..].to_vec();
            let labelled = read_labels(cache, store, &nodes)?;
            rows_read += labelled.len();
            let mut rows = rows.borrow_mut();
            let labelling = Rc::make_mut(&mut rows.labelling);
            for node in nodes {
                let is_clean = cache.is_clean(ElementType::Vertex, node);
                assign(cache, labelling, node, (!is_clean).then_some(NULL))?;
            }
            for (node, labels) in labelled {
                let set = labelling.number(labels, &summary.label_sets);
                assign(cache, labelling, node, Some(set))?;
            }
            rows.mark_labelled(start);
        }
        let sets = Self {
            cache,
            summary,
            labelling: Rc::clone(&rows.borrow().labelling),
        };
        Ok((sets, rows_read))
    }

    pub fn all(&self) -> &[Vec<Label>] {
        let extended = self.labelling.sets.as_ref();
        extended.unwrap_or(&self.summary.label_sets)
    }

    /// [`NULL`] for a deleted node.
    #[inline]
    pub fn of(&self, node: Node) -> Result<u32> {
        let (columns, labelling) = (&self.cache.columns, &*self.labelling);
        let set = match node.checked_sub(columns.vertex_count()) {
            Some(index) => labelling.of_new_nodes.get(index as usize),
            None if labelling.is_moved.contains(node) => labelling.moved.get(&node),
            None => return columns.vertex_label_sets.get(node as usize),
        };
        set.copied().ok_or_else(mismatch)
    }

    /// The nodes that are in an accepted set in the snapshot.
    pub fn snapshot_ranges(&self, accepted: &[bool]) -> Result<Vec<Range<Node>>> {
        let (columns, mut ranges) = (&self.cache.columns, Vec::new());
        for (set, &is_accepted) in accepted.iter().enumerate().take(columns.label_sets.len()) {
            if is_accepted {
                let nodes = columns.set_nodes.span(set)?;
                append(&mut ranges, nodes.start as Node..nodes.end as Node);
            }
        }
        Ok(ranges)
    }

    /// The nodes that are in an accepted set, in rising order.
    pub fn ranges(&self, accepted: &[bool]) -> Result<Vec<Range<Node>>> {
        let accepts = |set: u32| accepted.get(set as usize) == Some(&true);
        let first_new = self.cache.columns.vertex_count();
        let moved = self.labelling.moved.iter().map(|(node, set)| (*node, *set));
        let new = (first_new..).zip(self.labelling.of_new_nodes.iter().copied());
        let mut old = self.snapshot_ranges(accepted)?.into_iter().peekable();
        let mut ranges = Vec::new();
        for (node, set) in moved.chain(new) {
            while let Some(before) = old.next_if(|nodes| nodes.end <= node) {
                append(&mut ranges, before);
            }
            if let Some(nodes) = old.peek_mut().filter(|nodes| nodes.contains(&node)) {
                append(&mut ranges, nodes.start..node);
                nodes.start = node + 1;
            }
            if accepts(set) {
                append(&mut ranges, node..node + 1);
            }
        }
        old.for_each(|nodes| append(&mut ranges, nodes));
        Ok(ranges)
    }
}

/// The labels of those of the nodes that are dirty and not deleted.
fn read_labels(
    cache: &OverlaidSnapshot<'_>,
    store: &dyn GraphSource,
    nodes: &[Node],
) -> Result<Vec<(Node, Vec<Label>)>> {
    let mut wanted = Vec::new();
    for &node in nodes {
        if !cache.is_clean(ElementType::Vertex, node) && cache.is_live(ElementType::Vertex, node) {
            wanted.push((cache.key(node)?, node));
        }
    }
    wanted.sort_unstable();
    let vertices = Vec::from_iter(wanted.iter().map(|(key, _)| ElementRef::Vertex(*key)));
    let (mut found, labels, props) = (Vec::new(), true, false);
    store.fetch(&vertices, FieldSet { labels, props }, &mut |fetched| {
        found.push(fetched.labels.unwrap_or_default());
        ControlFlow::Continue(())
    })?;
    Ok(wanted.iter().map(|(_, node)| *node).zip(found).collect())
}

/// Without a `set`, the node is as the snapshot has it, or does not exist.
fn assign(
    cache: &OverlaidSnapshot<'_>,
    labelling: &mut Labelling,
    node: Node,
    set: Option<u32>,
) -> Result<()> {
    match node.checked_sub(cache.columns.vertex_count()) {
        Some(index) => labelling.assign_new(index as usize, set.unwrap_or(NULL)),
        None => {
            let old = cache.columns.vertex_label_sets.get(node as usize)?;
            labelling.assign(node, old, set.unwrap_or(old));
        }
    }
    Ok(())
}

fn append(ranges: &mut Vec<Range<Node>>, nodes: Range<Node>) {
    match ranges.last_mut() {
        _ if nodes.is_empty() => {}
        Some(last) if last.end == nodes.start => last.end = nodes.end,
        _ => ranges.push(nodes),
    }
}
