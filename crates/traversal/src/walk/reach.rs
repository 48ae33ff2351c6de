//! What one root reaches, breadth first or depth first.
//!
//! A visit is a position in the tree of the search. A walk that meets a limit stops there, so what
//! it holds is right as far as it goes.

use std::ops::{ControlFlow, Range};

use graph_model::{LabelFilter, Result};

use super::sieve::Sieve;
use super::{Strategy, Walk};
use crate::topology::{Link, Node, NodeSet, Topology};

pub(super) struct Reach<'w> {
    walk: &'w Walk,
    through: Sieve<'w>,
    seen: NodeSet,
    tree: Tree,
    /// The visits that give rows, by depth.
    listed: Vec<u32>,
    /// Where each depth ends in `listed`.
    level_ends: Vec<usize>,
    capped: bool,
}

struct Tree {
    nodes: Vec<Node>,
    /// Each visit's parent and the edge from it. Empty unless paths are wanted.
    arrivals: Vec<(u32, Link)>,
    keeps_paths: bool,
}

impl Tree {
    fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn push(&mut self, node: Node, arrival: impl FnOnce() -> (u32, Link)) {
        self.nodes.push(node);
        if self.keeps_paths {
            self.arrivals.push(arrival());
        }
    }

    /// A root is its own parent.
    fn push_root(&mut self, root: Node) {
        let visit = self.len() as u32;
        self.push(root, || (visit, Link::default()));
    }

    fn move_visit(&mut self, from: usize, to: usize) {
        self.nodes[to] = self.nodes[from];
        if self.keeps_paths {
            self.arrivals[to] = self.arrivals[from];
        }
    }

    fn truncate(&mut self, len: usize) {
        self.nodes.truncate(len);
        self.arrivals.truncate(len);
    }
}

impl<'w> Reach<'w> {
    pub fn new(walk: &'w Walk) -> Self {
        static ANY_LABEL: LabelFilter = LabelFilter::ANY;
        Self {
            walk,
            through: Sieve::new(&ANY_LABEL, walk.through.as_ref()),
            seen: NodeSet::default(),
            tree: Tree {
                nodes: Vec::new(),
                arrivals: Vec::new(),
                keeps_paths: walk.paths,
            },
            listed: Vec::new(),
            level_ends: Vec::new(),
            capped: false,
        }
    }

    /// Forgets the previous root.
    pub fn explore<T: Topology + ?Sized>(&mut self, topology: &mut T, root: Node) -> Result<()> {
        self.tree.truncate(0);
        self.listed.clear();
        self.level_ends.clear();
        self.capped = false;
        if self.walk.strategy == Strategy::DepthFirst {
            return self.list_depth_first(topology, root);
        }
        self.level_ends = self.breadth_first(topology, root, self.walk.max_frontier)?;
        self.listed.extend(0..self.tree.len() as u32);
        Ok(())
    }

    pub fn is_capped(&self) -> bool {
        self.capped
    }

    pub fn node(&self, visit: u32) -> Node {
        self.tree.nodes[visit as usize]
    }

    /// Each depth with its visits.
    pub fn levels(&self) -> impl Iterator<Item = (u32, impl Iterator<Item = u32>)> {
        let levels = spans(0, &self.level_ends).map(|level| self.listed[level].iter().copied());
        (0..).zip(levels)
    }

    /// The way back to the root: each node, with the edge that led on from it.
    pub fn ancestors(&self, mut visit: u32) -> impl Iterator<Item = (Node, Link)> {
        std::iter::from_fn(move || {
            let &(parent, link) = self.tree.arrivals.get(visit as usize)?;
            (parent != std::mem::replace(&mut visit, parent)).then(|| (self.node(parent), link))
        })
    }

    /// Adds a tree of its own, and returns where each of its depths ends.
    fn breadth_first<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        root: Node,
        max_frontier: usize,
    ) -> Result<Vec<usize>> {
        let first = self.tree.len();
        self.seen.clear();
        self.seen.insert(root);
        self.tree.push_root(root);
        let mut level = first..first + 1;
        let (mut ends, mut frontier) = (vec![level.end], Vec::new());
        for _ in 0..self.walk.max_depth {
            let room = self.walk.max_nodes.saturating_sub(level.end - first);
            let full = level.end.saturating_add(room.min(max_frontier));
            // Candidates that `through` refuses take no room.
            let enough = if self.through.passes_all() {
                full
            } else {
                usize::MAX
            };
            frontier.clear();
            frontier.extend(&self.tree.nodes[level.clone()]);
            let (seen, tree) = (&mut self.seen, &mut self.tree);
            topology.expand(&frontier, self.walk.direction, &mut |position, list| {
                let parent = (level.start + position) as u32;
                for (index, &end) in list.ends.iter().enumerate() {
                    if seen.insert(end) {
                        tree.push(end, || (parent, list.link(index)));
                        if tree.len() > enough {
                            return ControlFlow::Break(());
                        }
                    }
                }
                ControlFlow::Continue(())
            })?;
            self.admit(topology, level.end, full)?;
            level = level.end..self.tree.len();
            ends.push(level.end);
            if self.capped || level.is_empty() {
                break;
            }
        }
        Ok(ends)
    }

    /// Keeps the visits from `first` on that may be entered, until the tree is `full`.
    fn admit<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        first: usize,
        full: usize,
    ) -> Result<()> {
        let mut kept = self.tree.len();
        if !self.through.passes_all() {
            kept = first;
            for visit in first..self.tree.len() {
                if kept <= full && self.through.passes(topology, self.tree.nodes[visit])? {
                    self.tree.move_visit(visit, kept);
                    kept += 1;
                }
            }
        }
        self.capped = kept > full;
        self.tree.truncate(kept.min(full));
        Ok(())
    }

    fn list_depth_first<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        root: Node,
    ) -> Result<()> {
        let mut found = self.depth_first(topology, root)?;
        if !self.capped && found.iter().any(|&(depth, _)| depth == self.walk.max_depth) {
            self.add_hidden(topology, root, &mut found)?;
        }
        crate::sort::sort_by(&mut found, &|| topology.checkpoint(), Ord::cmp)?;
        for (depth, visit) in found {
            self.level_ends
                .resize(depth as usize + 1, self.listed.len());
            self.listed.push(visit);
            self.level_ends[depth as usize] = self.listed.len();
        }
        Ok(())
    }

    /// Returns each visit after its depth.
    fn depth_first<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        root: Node,
    ) -> Result<Vec<(u32, u32)>> {
        self.seen.clear();
        let mut found: Vec<(u32, u32)> = Vec::new();
        let mut waiting = vec![(root, 0, (0, Link::default()))];
        while let Some((node, depth, arrival)) = waiting.pop() {
            topology.checkpoint()?;
            if !self.seen.insert(node) || (depth > 0 && !self.through.passes(topology, node)?) {
                continue;
            }
            if depth > 0
                && (found.len() >= self.walk.max_nodes || depth as usize > self.walk.max_frontier)
            {
                self.capped = true;
                break;
            }
            let visit = self.tree.len() as u32;
            self.tree.push(node, || arrival);
            found.push((depth, visit));
            if depth < self.walk.max_depth {
                let first = waiting.len();
                topology.expand(&[node], self.walk.direction, &mut |_, list| {
                    for (index, &end) in list.ends.iter().enumerate() {
                        if !self.seen.contains(end) {
                            waiting.push((end, depth + 1, (visit, list.link(index))));
                        }
                    }
                    ControlFlow::Continue(())
                })?;
                waiting[first..].reverse();
            }
        }
        Ok(found)
    }

    /// A vertex that is first met at the end of a long way hides those behind it, although they
    /// are within `max_depth` by a shorter one. They are added with their shortest paths.
    fn add_hidden<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        root: Node,
        found: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        let (met, first) = (std::mem::take(&mut self.seen), self.tree.len());
        let ends = self.breadth_first(topology, root, usize::MAX)?;
        for (depth, level) in (0..).zip(spans(first, &ends)) {
            let hidden = level.filter(|&visit| !met.contains(self.tree.nodes[visit]));
            found.extend(hidden.map(|visit| (depth, visit as u32)));
        }
        self.capped |= found.len() > self.walk.max_nodes;
        found.truncate(self.walk.max_nodes.max(1));
        Ok(())
    }
}

fn spans(first: usize, ends: &[usize]) -> impl Iterator<Item = Range<usize>> {
    let starts = std::iter::once(first).chain(ends.iter().copied());
    starts.zip(ends).map(|(start, &end)| start..end)
}
