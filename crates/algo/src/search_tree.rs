//! The nodes that a search has visited, each with the edge that led to it.

use std::ops::Range;

/// A *visit* is a position in the tree. It may have several roots.
pub struct SearchTree<N, E> {
    nodes: Vec<N>,
    /// Each visit's parent and the edge from it; a root is its own parent. Empty unless paths are
    /// kept.
    parents: Vec<(u32, E)>,
    keeps_paths: bool,
}

impl<N: Copy, E: Copy + Default> SearchTree<N, E> {
    pub fn new(keeps_paths: bool) -> Self {
        Self {
            nodes: Vec::new(),
            parents: Vec::new(),
            keeps_paths,
        }
    }

    /// The node of each visit.
    #[inline]
    pub fn nodes(&self) -> &[N] {
        &self.nodes
    }

    /// Adds a visit. `parent` gives its parent and the edge from it, and runs only if paths are kept.
    #[inline]
    pub fn push(&mut self, node: N, parent: impl FnOnce() -> (usize, E)) {
        self.nodes.push(node);
        if self.keeps_paths {
            let (parent, edge) = parent();
            self.parents.push((parent as u32, edge));
        }
    }

    pub fn push_root(&mut self, root: N) {
        let visit = self.nodes.len();
        self.push(root, || (visit, E::default()));
    }

    /// Records a better way to a visit, in a tree that keeps paths.
    pub fn set_parent(&mut self, visit: usize, parent: usize, edge: E) {
        self.parents[visit] = (parent as u32, edge);
    }

    /// A visit's parent and the edge from it. `None` for a root.
    #[inline]
    pub fn parent(&self, visit: usize) -> Option<(usize, E)> {
        let &(parent, edge) = self.parents.get(visit)?;
        (parent as usize != visit).then_some((parent as usize, edge))
    }

    /// The way back to the root: each node, with the edge that led on from it.
    pub fn ancestors(&self, visit: usize) -> impl Iterator<Item = (N, E)> {
        let parents = std::iter::successors(self.parent(visit), |(at, _)| self.parent(*at));
        parents.map(|(parent, edge)| (self.nodes[parent], edge))
    }

    /// Of the visits from `first` on, which have no children, keeps those that `keeps` accepts. It is
    /// also told how many visits the tree has kept so far.
    pub fn retain_leaves<X>(
        &mut self,
        first: usize,
        mut keeps: impl FnMut(N, usize) -> Result<bool, X>,
    ) -> Result<(), X> {
        let mut kept = first;
        for visit in first..self.nodes.len() {
            if keeps(self.nodes[visit], kept)? {
                self.nodes[kept] = self.nodes[visit];
                if self.keeps_paths {
                    self.parents[kept] = self.parents[visit];
                }
                kept += 1;
            }
        }
        self.truncate(kept);
        Ok(())
    }

    /// The nodes of some visits, to be reordered in a tree that keeps no paths.
    pub(crate) fn nodes_mut(&mut self, visits: Range<usize>) -> &mut [N] {
        &mut self.nodes[visits]
    }

    pub fn truncate(&mut self, len: usize) {
        self.nodes.truncate(len);
        self.parents.truncate(len);
    }
}
