//! What one root reaches, breadth first or depth first.
//!
//! A walk that meets a limit stops there, so what it holds is right as far as it goes.

use std::ops::ControlFlow;

use graph_model::source::{DenseEdge, DenseView};
use graph_model::{LabelFilter, Node, Result};
use graph_value::sort;

use super::options::{Strategy, Walk};
use super::vertex_filter::VertexFilter;
use crate::bfs::Bfs;
use crate::search_tree::SearchTree;

pub(super) struct RootSearch<'w> {
    walk: &'w Walk,
    through: VertexFilter<'w>,
    /// A depth-first search uses its tree and its set of visited nodes too.
    bfs: Bfs,
    /// The visits that give rows, by depth.
    listed: Vec<u32>,
    /// Where each depth ends in `listed`.
    level_ends: Vec<usize>,
    capped: bool,
}

impl<'w> RootSearch<'w> {
    pub fn new(walk: &'w Walk) -> Self {
        static ANY_LABEL: LabelFilter = LabelFilter::ANY;
        Self {
            walk,
            through: VertexFilter::new(&ANY_LABEL, walk.through.as_ref()),
            bfs: Bfs::new(&[], walk.paths),
            listed: Vec::new(),
            level_ends: Vec::new(),
            capped: false,
        }
    }

    /// Forgets the previous root.
    pub fn run<V: DenseView + ?Sized>(&mut self, view: &mut V, root: Node) -> Result<()> {
        self.bfs.tree.truncate(0);
        self.bfs.visited.clear();
        self.listed.clear();
        self.level_ends.clear();
        self.capped = false;
        if self.walk.strategy == Strategy::DepthFirst {
            return self.list_depth_first(view, root);
        }
        self.breadth_first(view, root, self.walk.max_frontier)?;
        let ends = self.bfs.levels().map(|level| level.end);
        self.level_ends.extend(ends);
        self.listed.extend(0..self.bfs.tree.nodes().len() as u32);
        Ok(())
    }

    pub fn is_capped(&self) -> bool {
        self.capped
    }

    pub fn tree(&self) -> &SearchTree<Node, DenseEdge> {
        &self.bfs.tree
    }

    /// Each depth with its visits.
    pub fn levels(&self) -> impl Iterator<Item = (u32, &[u32])> {
        let starts = std::iter::once(0).chain(self.level_ends.iter().copied());
        let levels = starts.zip(&self.level_ends);
        (0..).zip(levels.map(|(start, &end)| &self.listed[start..end]))
    }

    fn breadth_first<V: DenseView + ?Sized>(
        &mut self,
        view: &mut V,
        root: Node,
        max_frontier: usize,
    ) -> Result<()> {
        let first = self.bfs.tree.nodes().len();
        self.bfs.restart(&[root]);
        for _ in 0..self.walk.max_depth {
            if self.capped || self.bfs.frontier().is_empty() {
                break;
            }
            let level_start = self.bfs.tree.nodes().len();
            let room = self.walk.max_nodes.saturating_sub(level_start - first);
            let full = level_start.saturating_add(room.min(max_frontier));
            if self.through.accepts_all() {
                (self.bfs).expand_level(view, self.walk.direction, |_, visits| visits > full)?;
            } else {
                // Nodes that `through` refuses take no room.
                (self.bfs).expand_level(view, self.walk.direction, |_, _| false)?;
                self.bfs.tree.retain_leaves(level_start, |node, kept| {
                    Ok::<_, graph_model::Error>(kept <= full && self.through.accepts(view, node)?)
                })?;
            }
            self.capped = self.bfs.tree.nodes().len() > full;
            self.bfs.tree.truncate(full);
        }
        Ok(())
    }

    fn list_depth_first<V: DenseView + ?Sized>(&mut self, view: &mut V, root: Node) -> Result<()> {
        let mut found = self.depth_first(view, root)?;
        if !self.capped && found.iter().any(|&(depth, _)| depth == self.walk.max_depth) {
            self.add_missed(view, root, &mut found)?;
        }
        sort::sort_by(&mut found, &|| view.checkpoint(), Ord::cmp)?;
        for (depth, visit) in found {
            self.level_ends
                .resize(depth as usize + 1, self.listed.len());
            self.listed.push(visit);
            self.level_ends[depth as usize] = self.listed.len();
        }
        Ok(())
    }

    /// Returns the depth and the number of each visit.
    fn depth_first<V: DenseView + ?Sized>(
        &mut self,
        view: &mut V,
        root: Node,
    ) -> Result<Vec<(u32, u32)>> {
        let (tree, visited) = (&mut self.bfs.tree, &mut self.bfs.visited);
        let mut found: Vec<(u32, u32)> = Vec::new();
        let mut stack = vec![(root, 0, 0_u32, DenseEdge::default())];
        while let Some((node, depth, parent, edge)) = stack.pop() {
            view.checkpoint()?;
            if !visited.insert(node) || (depth > 0 && !self.through.accepts(view, node)?) {
                continue;
            }
            if depth > 0
                && (found.len() >= self.walk.max_nodes || depth as usize > self.walk.max_frontier)
            {
                self.capped = true;
                break;
            }
            let visit = tree.nodes().len() as u32;
            tree.push(node, || (parent as usize, edge));
            found.push((depth, visit));
            if depth < self.walk.max_depth {
                let first = stack.len();
                view.expand(&[node], self.walk.direction, &mut |_, list| {
                    for (index, &end) in list.ends.iter().enumerate() {
                        if !visited.contains(end) {
                            stack.push((end, depth + 1, visit, list.edge(index)));
                        }
                    }
                    ControlFlow::Continue(())
                })?;
                stack[first..].reverse();
            }
        }
        Ok(found)
    }

    /// A depth-first search that first meets a vertex at the end of a long path misses those behind
    /// it, although a shorter path has them within `max_depth`. This adds them with their shortest
    /// paths.
    fn add_missed<V: DenseView + ?Sized>(
        &mut self,
        view: &mut V,
        root: Node,
        found: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        let met = std::mem::take(&mut self.bfs.visited);
        self.breadth_first(view, root, usize::MAX)?;
        for (depth, level) in (0..).zip(self.bfs.levels()) {
            let missed = level.filter(|&visit| !met.contains(self.bfs.tree.nodes()[visit]));
            found.extend(missed.map(|visit| (depth, visit as u32)));
        }
        self.capped |= found.len() > self.walk.max_nodes;
        found.truncate(self.walk.max_nodes.max(1));
        Ok(())
    }
}
