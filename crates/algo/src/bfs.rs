//! The breadth-first search on which walks, unweighted shortest paths and Cypher's reachability are
//! built.
//!
//! The caller drives it: it takes some of the frontier, reads those nodes' edges, and reports each far
//! end. On a dense view, [`Bfs::expand_level`] does all that for a whole level.

use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::ops::{ControlFlow, Range};

use graph_model::source::{DenseEdge, DenseView};
use graph_model::{Direction, Node, NodeSet, Result};
use rustc_hash::FxHashMap;

use crate::search_tree::SearchTree;

/// The nodes that a search has met.
pub trait Visited<N>: Default {
    /// Whether the node is new, in which case it becomes that visit.
    fn mark(&mut self, node: N, visit: usize) -> bool;
}

impl Visited<Node> for NodeSet {
    #[inline]
    fn mark(&mut self, node: Node, _: usize) -> bool {
        self.insert(node)
    }
}

/// For sparse numbers. It also tells each node's visit.
impl<N: Eq + Hash> Visited<N> for FxHashMap<N, usize> {
    #[inline]
    fn mark(&mut self, node: N, visit: usize) -> bool {
        let Entry::Vacant(entry) = self.entry(node) else {
            return false;
        };
        entry.insert(visit);
        true
    }
}

pub struct Bfs<N = Node, E = DenseEdge, V = NodeSet> {
    /// The visits, in order of depth.
    pub tree: SearchTree<N, E>,
    pub visited: V,
    /// The first visit of each level. The last level is the one that is being discovered.
    level_starts: Vec<usize>,
    /// The first visit whose edges have not been read.
    next: usize,
}

impl<N: Copy, E: Copy + Default, V: Visited<N>> Bfs<N, E, V> {
    pub fn new(roots: &[N], keeps_paths: bool) -> Self {
        let mut search = Self {
            tree: SearchTree::new(keeps_paths),
            visited: V::default(),
            level_starts: Vec::new(),
            next: 0,
        };
        search.restart(roots);
        search
    }

    /// Begins a search from those of the roots that are not visited. The tree keeps its visits.
    pub fn restart(&mut self, roots: &[N]) {
        self.next = self.len();
        self.level_starts.clear();
        self.level_starts.push(self.next);
        for &root in roots {
            if self.visited.mark(root, self.len()) {
                self.tree.push_root(root);
            }
        }
    }

    #[inline]
    fn len(&self) -> usize {
        self.tree.nodes().len()
    }

    /// The visits of one level whose edges are to be read next. It is empty once the search is over.
    pub fn frontier(&self) -> Range<usize> {
        let end = self.level_starts.last().filter(|&&start| start > self.next);
        self.next..end.copied().unwrap_or(self.len())
    }

    /// Takes up to `count` visits off the frontier.
    pub fn advance(&mut self, count: usize) -> Range<usize> {
        let Range { start, end } = self.frontier();
        if start < end && self.level_starts.last() == Some(&start) {
            self.level_starts.push(end);
        }
        self.next = end.min(start.saturating_add(count));
        start..self.next
    }

    /// Reports the far end of an edge of a visit that was just taken. Returns whether it is new.
    #[inline]
    pub fn discover(&mut self, node: N, parent: impl FnOnce() -> (usize, E)) -> bool {
        let is_new = self.visited.mark(node, self.len());
        if is_new {
            self.tree.push(node, parent);
        }
        is_new
    }

    /// A visit's distance from the roots.
    pub fn depth(&self, visit: usize) -> usize {
        let levels = self.level_starts.partition_point(|&start| start <= visit);
        levels.saturating_sub(1)
    }

    /// The visits at each depth, from the roots on. The last level may be empty.
    pub fn levels(&self) -> impl Iterator<Item = Range<usize>> {
        let ends = self
            .level_starts
            .iter()
            .skip(1)
            .copied()
            .chain([self.len()]);
        (self.level_starts.iter().zip(ends)).map(|(&start, end)| start..end)
    }
}

impl Bfs {
    /// Reads the lists of the whole frontier, until `is_enough` says so. That is told each new node
    /// and how many visits the tree then has.
    #[inline]
    pub fn expand_level<V: DenseView + ?Sized>(
        &mut self,
        view: &mut V,
        direction: Direction,
        mut is_enough: impl FnMut(Node, usize) -> bool,
    ) -> Result<()> {
        let level = self.advance(usize::MAX);
        let frontier = self.tree.nodes()[level.clone()].to_vec();
        view.expand(&frontier, direction, &mut |position, list| {
            for (index, &end) in list.ends.iter().enumerate() {
                if self.discover(end, || (level.start + position, list.edge(index)))
                    && is_enough(end, self.len())
                {
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        })
    }
}
