//! The breadth-first search along a repeated pattern of one hop. It adds to [`Bfs`] the pattern's
//! filters, the ties that all shortest paths need, and trails back to the root.

use std::ops::Range;

use graph_algo::bfs::Bfs;
use graph_model::{Direction, EdgeRef, Key};
use graph_value::Meter;
use rustc_hash::FxHashMap;

use super::context::ExecutionContext;
use super::expand::IncidentEdges;
use super::row::Row;
use crate::Result;
use crate::plan::steps::Walk;

/// Edges in the direction of travel.
pub type Edges = Vec<EdgeRef>;

/// The edge by which a vertex was found, and the key of the first edge of the path that ends with it.
type Parent = Option<(EdgeRef, Key)>;

pub struct PatternBfs<'p> {
    pub walk: &'p Walk,
    /// Whether it goes against the direction of travel.
    backward: bool,
    /// The trail that has led to the root. Its edges are not used again, and count toward the bound.
    prefix: Edges,
    bfs: Bfs<Key, Parent, FxHashMap<Key, usize>>,
    /// The other edges that reach a vertex at its distance, if they are wanted.
    ties: Option<FxHashMap<Key, Edges>>,
    /// How many of the visits have had their edges prefetched.
    prefetched: usize,
    /// If a trail within the bounds leads from the root back to it: the edge that closes it, and the
    /// vertex at which that was found.
    closing: Option<(EdgeRef, Key)>,
}

impl<'p> PatternBfs<'p> {
    pub fn new(walk: &'p Walk, root: Key, backward: bool, keeps_ties: bool) -> Self {
        Self {
            walk,
            backward,
            prefix: Vec::new(),
            bfs: Bfs::new(&[root], true),
            ties: keeps_ties.then(FxHashMap::default),
            prefetched: 0,
            closing: None,
        }
    }

    /// The search that goes on from the end of a trail.
    pub fn after(walk: &'p Walk, prefix: &[EdgeRef], end: Key) -> Self {
        Self {
            prefix: prefix.to_vec(),
            ..Self::new(walk, end, false, false)
        }
    }

    pub fn max_depth(&self) -> usize {
        let max = self.walk.repeat.bounds.max.unwrap_or(usize::MAX);
        max.saturating_sub(self.prefix.len())
    }

    /// The distance of one of the [`vertices`](Self::vertices), by its position.
    pub fn depth(&self, visit: usize) -> usize {
        self.bfs.depth(visit)
    }

    /// The vertices that have been found, in order of distance.
    #[inline]
    pub fn vertices(&self) -> &[Key] {
        self.bfs.tree.nodes()
    }

    /// The positions in [`vertices`](Self::vertices) of those that are to be expanded next.
    pub fn frontier(&self) -> Range<usize> {
        self.bfs.frontier()
    }

    pub fn contains(&self, vertex: Key) -> bool {
        self.bfs.visited.contains_key(&vertex)
    }

    pub fn distances(&self) -> impl Iterator<Item = (Key, usize)> {
        let visits = self.vertices().iter().enumerate();
        visits.map(|(visit, vertex)| (*vertex, self.bfs.depth(visit)))
    }

    /// Whether a trail is known that leads from the root back to it.
    pub fn has_cycle(&self) -> bool {
        self.closing.is_some()
    }

    fn parent(&self, visit: usize) -> Parent {
        self.bfs.tree.parent(visit)?.1
    }

    /// Reads the edges of the next vertex. Returns false if there is none within the bounds.
    pub fn expand_next(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        let (walk, max, frontier) = (self.walk, self.max_depth(), self.frontier());
        let (visit, depth) = (frontier.start, self.bfs.depth(frontier.start));
        let level = self.vertices().get(frontier).filter(|_| depth < max);
        let (Some(level @ &[vertex, ..]), Some(hop)) = (level, walk.repeat.hops.first()) else {
            return Ok(false);
        };
        let (reversed, filtered) = (walk.spec.reversed != self.backward, walk.is_filtered());
        let direction = hop.direction_from(reversed);
        if context.source.batch_size > 1 && self.prefetched <= visit {
            let (batch, _) = level.split_at(level.len().min(context.source.batch_size));
            context.prefetch_level(walk, batch, direction, &hop.types)?;
            self.prefetched = visit + batch.len();
        }
        self.bfs.advance(1);
        let (via, mut edges) = (self.parent(visit), IncidentEdges::new(vertex, direction));
        while let Some(edge) = edges.next(&context.source, &hop.types)? {
            if self.prefix.contains(&edge) {
                continue;
            }
            let other = edge.other_end(vertex);
            if filtered
                && !(context.guards_hold(walk, edge, row)?
                    && context.repetition_may_hold(
                        &walk.repeat,
                        &[vertex, other],
                        &[edge],
                        reversed,
                        row,
                    )?)
            {
                continue;
            }
            let branch = via.map_or(edge.key, |(_, branch)| branch);
            if self.bfs.discover(other, || (visit, Some((edge, branch)))) {
                continue;
            }
            if hop.direction != Direction::Both && self.ties.is_none() {
                if self.vertices().first() == Some(&other) {
                    self.closing.get_or_insert((edge, vertex));
                }
                continue;
            }
            if self.closing.is_some() && self.ties.is_none() {
                continue;
            }
            let known = self.bfs.visited.get(&other).copied().unwrap_or(0);
            let known_depth = self.bfs.depth(known);
            // Without direction, a cycle is two branches that meet.
            let closes = match (hop.direction, self.parent(known)) {
                (Direction::Both, Some((_, theirs))) => {
                    theirs != branch && depth + known_depth < max
                }
                (Direction::Both, None) => via.is_none_or(|(own, _)| own != edge),
                (_, parent) => parent.is_none(),
            };
            if closes {
                self.closing.get_or_insert((edge, vertex));
            }
            if let Some(ties) = self.ties.as_mut().filter(|_| known_depth == depth + 1) {
                ties.entry(other).or_default().push(edge);
            }
        }
        Ok(true)
    }

    pub fn completed(mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<Self> {
        while self.expand_next(context, row)? {}
        Ok(self)
    }

    /// The shortest paths between the root and a vertex.
    pub fn paths(&self, context: &ExecutionContext<'_>, vertex: Key) -> Result<Vec<Edges>> {
        let (mut paths, mut path) = (Vec::new(), Vec::new());
        let mut pending = vec![(vertex, 0, None)];
        while let Some((vertex, length, edge)) = pending.pop() {
            context.interrupts.tick()?;
            path.truncate(length);
            path.extend(edge);
            let Some((first, _)) = self
                .bfs
                .visited
                .get(&vertex)
                .and_then(|visit| self.parent(*visit))
            else {
                context.interrupts.spend(path.len())?;
                paths.push(if self.backward {
                    path.clone()
                } else {
                    path.iter().rev().copied().collect()
                });
                continue;
            };
            let ties = self
                .ties
                .iter()
                .filter_map(|ties| ties.get(&vertex))
                .flatten()
                .copied();
            pending.extend(
                ties.chain([first])
                    .map(|edge| (edge.other_end(vertex), path.len(), Some(edge))),
            );
        }
        Ok(paths)
    }

    /// A trail from the root that has at least `min` edges, which is 0 or 1, and ends at a vertex.
    pub fn trail(&self, context: &ExecutionContext<'_>, vertex: Key, min: usize) -> Result<Edges> {
        let path = |vertex| {
            self.paths(context, vertex)
                .map(|mut paths| paths.pop().unwrap_or_default())
        };
        let mut trail = path(vertex)?;
        if let Some((edge, at)) = self.closing.filter(|_| trail.len() < min) {
            trail = path(at)?;
            trail.push(edge);
            trail.extend(path(edge.other_end(at))?.into_iter().rev());
        }
        Ok(trail)
    }
}
