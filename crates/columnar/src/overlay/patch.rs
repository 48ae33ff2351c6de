//! How one list of edges differs from the snapshot's.
//!
//! The added edges are kept twice: in key order, and as a few levels that are each sorted by label and
//! far end. Levels are merged as they double, so that an addition to a hub does not cost its degree.

use std::collections::BTreeSet;
use std::ops::Range;

use graph_model::{Key, Node, Side};

/// Up to this length, the last level takes a new edge by insertion.
const MIN_LEVEL: usize = 64;

#[derive(Debug, Clone, Copy)]
pub(crate) struct NewEdge {
    pub key: Key,
    pub source: Node,
    pub target: Node,
    pub label: u32,
}

impl NewEdge {
    #[inline]
    pub fn far_end(&self, side: Side) -> Node {
        side.orient(self.source, self.target).1
    }
}

/// The edges that an overlay has added, which take the numbers from `first` on.
#[derive(Clone, Copy)]
pub(crate) struct NewEdges<'a> {
    pub first: u32,
    pub edges: &'a [NewEdge],
}

impl<'a> NewEdges<'a> {
    /// An edge that a patch names.
    #[inline]
    pub fn get(self, edge: u32) -> &'a NewEdge {
        &self.edges[(edge - self.first) as usize]
    }

    fn rank(self, edge: u32, side: Side) -> (u32, Node, u32) {
        let new = self.get(edge);
        (new.label, new.far_end(side), edge)
    }
}

/// An added edge that is deleted again stays in the patch.
#[derive(Debug, Clone, Default)]
pub(crate) struct Patch {
    pub by_key: Vec<u32>,
    pub ends: Vec<Node>,
    pub edges: Vec<u32>,
    /// Where each level but the first starts in `ends` and `edges`.
    level_starts: Vec<u32>,
    /// The numbers of its deleted edges, those of the snapshot and added ones.
    pub deleted: BTreeSet<u32>,
}

impl Patch {
    pub fn is_empty(&self) -> bool {
        self.edges.is_empty() && self.deleted.is_empty()
    }

    pub fn levels(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = self.level_starts.iter().map(|&start| start as usize);
        let ends = starts.clone().chain([self.edges.len()]);
        [0].into_iter().chain(starts).zip(ends).map(|(a, b)| a..b)
    }

    /// Where the level starts that has `later` levels after it.
    fn level_start(&self, later: usize) -> usize {
        let start = self.level_starts.iter().rev().nth(later);
        start.map_or(0, |&start| start as usize)
    }

    pub fn add(&mut self, edge: u32, side: Side, new: NewEdges<'_>) {
        let key = new.get(edge).key;
        let place = self.by_key.partition_point(|&at| new.get(at).key < key);
        self.by_key.insert(place, edge);
        if self.edges.len() - self.level_start(0) >= MIN_LEVEL {
            self.merge_levels(side, new);
            self.level_starts.push(self.edges.len() as u32);
        }
        let (start, rank) = (self.level_start(0), new.rank(edge, side));
        let place = start + self.edges[start..].partition_point(|&at| new.rank(at, side) < rank);
        self.edges.insert(place, edge);
        self.ends.insert(place, rank.1);
    }

    fn merge_levels(&mut self, side: Side, new: NewEdges<'_>) {
        while !self.level_starts.is_empty()
            && self.level_start(0) - self.level_start(1) <= self.edges.len() - self.level_start(0)
        {
            self.level_starts.pop();
            let start = self.level_start(0);
            self.edges[start..].sort_by_key(|&edge| new.rank(edge, side));
            for (end, &edge) in self.ends[start..].iter_mut().zip(&self.edges[start..]) {
                *end = new.get(edge).far_end(side);
            }
        }
    }

    /// Undoes the addition of an edge.
    pub fn remove(&mut self, edge: u32) {
        if let Some(place) = self.by_key.iter().rposition(|&at| at == edge) {
            self.by_key.remove(place);
        }
        if let Some(place) = self.edges.iter().rposition(|&at| at == edge) {
            self.edges.remove(place);
            self.ends.remove(place);
            for start in &mut self.level_starts {
                *start -= u32::from(*start as usize > place);
            }
            (self.level_starts).pop_if(|start| *start as usize == self.edges.len());
        }
    }
}
