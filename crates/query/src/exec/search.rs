//! Breadth-first searches along a repeated link of one hop: reachability and shortest paths.

use std::collections::hash_map::Entry;

use graph_model::{Direction, EdgeRef, Key};
use graph_value::Meter;
use rustc_hash::FxHashMap;

use super::expand::Incident;
use super::walk::{Goal, Walker};
use super::{ExecutionContext, Row};
use crate::Result;
use crate::logical::{Expr, Mode, Selector};
use crate::plan::steps::Walk;

/// A search that is wanted for more vertices than this is handed to the graph, if it can do it.
const LAZY_VISITS: usize = 128;

/// Edges in the direction of travel.
type Edges = Vec<EdgeRef>;

struct Visit {
    vertex: Key,
    depth: usize,
    /// The edge that it was found by, and the first edge of the path that ends with that one.
    via: Option<(EdgeRef, Key)>,
}

/// The vertices around a root, in order of distance.
struct Tree<'p> {
    walk: &'p Walk,
    /// Whether it grows against the direction of travel.
    backward: bool,
    visits: Vec<Visit>,
    positions: FxHashMap<Key, usize>,
    /// The other edges that reach a vertex at its distance, if they are wanted.
    ties: Option<FxHashMap<Key, Edges>>,
    /// How many of the visits have had their edges read.
    expanded: usize,
    /// How many of them the graph has been told to expect.
    announced: usize,
    /// If a trail within the bounds leads from the root back to it: the edge that closes it, and the
    /// vertex at which that was found.
    closing: Option<(EdgeRef, Key)>,
}

impl<'p> Tree<'p> {
    fn new(walk: &'p Walk, root: Key, backward: bool, all: bool) -> Self {
        Self {
            walk,
            backward,
            visits: vec![Visit {
                vertex: root,
                depth: 0,
                via: None,
            }],
            positions: FxHashMap::from_iter([(root, 0)]),
            ties: all.then(FxHashMap::default),
            expanded: 0,
            announced: 0,
            closing: None,
        }
    }

    fn max(&self) -> usize {
        self.walk.repeat.bounds.max.unwrap_or(usize::MAX)
    }

    fn visit(&self, vertex: Key) -> Option<&Visit> {
        self.visits.get(*self.positions.get(&vertex)?)
    }

    /// Reads the edges of the next vertex. Returns false if there is none within the bounds.
    fn grow(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        let (walk, max) = (self.walk, self.max());
        let next = self
            .visits
            .get(self.expanded)
            .filter(|visit| visit.depth < max);
        let (Some(&Visit { vertex, depth, via }), Some(hop)) = (next, walk.repeat.hops.first())
        else {
            return Ok(false);
        };
        let (reversed, filtered) = (walk.spec.reversed != self.backward, walk.is_filtered());
        if let Some(batches) = context.view.batches
            && self.announced <= self.expanded
        {
            let waiting = self
                .visits
                .iter()
                .skip(self.expanded)
                .take(batches.max_rows());
            let level: Vec<Key> = waiting
                .take_while(|visit| visit.depth == depth)
                .map(|visit| visit.vertex)
                .collect();
            self.announced = self.expanded + level.len();
            context.expect_level(walk, &level, hop.direction_from(reversed), &hop.types)?;
        }
        self.expanded += 1;
        let mut edges = Incident::new(vertex, hop.direction_from(reversed));
        while let Some(edge) = edges.next(&context.view, &hop.types)? {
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
            let position = match self.positions.entry(other) {
                Entry::Vacant(entry) => {
                    entry.insert(self.visits.len());
                    self.visits.push(Visit {
                        vertex: other,
                        depth: depth + 1,
                        via: Some((edge, branch)),
                    });
                    continue;
                }
                Entry::Occupied(entry) => *entry.get(),
            };
            let mut closes = false;
            if hop.direction != Direction::Both && self.ties.is_none() {
                closes = position == 0;
            } else if let Some(known) = self.visits.get(position) {
                // Without direction, a cycle is two branches that meet.
                closes = match (hop.direction, known.via) {
                    (Direction::Both, Some((_, theirs))) => {
                        theirs != branch && depth + known.depth < max
                    }
                    (Direction::Both, None) => via.is_none_or(|(own, _)| own != edge),
                    (_, via) => via.is_none(),
                };
                if let Some(ties) = self.ties.as_mut().filter(|_| known.depth == depth + 1) {
                    ties.entry(other).or_default().push(edge);
                }
            }
            if closes && self.closing.is_none() {
                self.closing = Some((edge, vertex));
            }
        }
        Ok(true)
    }

    fn grown(mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<Self> {
        while self.grow(context, row)? {}
        Ok(self)
    }

    /// The shortest paths between the root and a vertex.
    fn paths(&self, context: &ExecutionContext<'_>, vertex: Key) -> Result<Vec<Edges>> {
        let (mut paths, mut path) = (Vec::new(), Vec::new());
        let mut pending = vec![(vertex, 0, None)];
        while let Some((vertex, length, edge)) = pending.pop() {
            context.interrupts.tick()?;
            path.truncate(length);
            path.extend(edge);
            let Some((first, _)) = self.visit(vertex).and_then(|visit| visit.via) else {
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
    fn trail(&self, context: &ExecutionContext<'_>, vertex: Key, min: usize) -> Result<Edges> {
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

/// Each vertex that a link reaches, once.
pub struct Reach<'p> {
    tree: Tree<'p>,
    given: usize,
    root_given: bool,
    /// The remaining vertices, once the graph has listed them.
    listed: Option<std::vec::IntoIter<Key>>,
    asked: bool,
}

impl<'p> Reach<'p> {
    pub fn new(walk: &'p Walk, start: Key) -> Self {
        Self {
            tree: Tree::new(walk, start, false, false),
            given: 1,
            root_given: false,
            listed: None,
            asked: false,
        }
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        let walk = self.tree.walk;
        loop {
            let root =
                !self.root_given && (self.tree.closing.is_some() || walk.repeat.bounds.min == 0);
            self.root_given |= root;
            if let Some(visit) = self.tree.visits.get(if root { 0 } else { self.given }) {
                self.given += usize::from(!root);
                let mut trail = Vec::new();
                if walk.needs_recheck(context) {
                    trail = self
                        .tree
                        .trail(context, visit.vertex, walk.repeat.bounds.min)?;
                }
                walk.emit(context, visit.vertex, &trail, row);
                return Ok(true);
            }
            if self.given > LAZY_VISITS && !self.asked {
                self.ask(context)?;
            }
            if let Some(listed) = &mut self.listed {
                let new = listed.next();
                return Ok(new
                    .map(|vertex| walk.emit(context, vertex, &[], row))
                    .is_some());
            }
            if !self.tree.grow(context, row)? {
                return Ok(false);
            }
        }
    }

    /// `listed` is in key order.
    fn without_given(&self, mut listed: Vec<Key>) -> Vec<Key> {
        let visits = self.tree.visits.iter().skip(usize::from(!self.root_given));
        let mut given: Vec<Key> = visits.map(|visit| visit.vertex).collect();
        given.sort_unstable();
        let mut given = given.into_iter().peekable();
        listed.retain(|vertex| {
            while given.next_if(|known| known < vertex).is_some() {}
            given.peek() != Some(vertex)
        });
        listed
    }

    fn ask(&mut self, context: &ExecutionContext<'_>) -> Result<()> {
        let walk = self.tree.walk;
        let (Some(root), Some(hop)) = (self.tree.visits.first(), walk.repeat.hops.first()) else {
            return Ok(());
        };
        // Without direction every walk can turn back, so it says nothing about a trail to the root.
        if hop.direction != Direction::Both || self.root_given {
            self.asked = true;
            if !walk.is_filtered() && context.view.pending_writes.borrow().all.is_empty() {
                let direction = hop.direction_from(walk.spec.reversed);
                let listed = context.view.base.reachable(
                    root.vertex,
                    direction,
                    &hop.types,
                    self.tree.max(),
                )?;
                self.listed = listed.map(|listed| self.without_given(listed).into_iter());
            }
        }
        Ok(())
    }
}

/// The shortest paths to one vertex, or to each that can be reached.
pub struct Shortest<'p> {
    walk: &'p Walk,
    selector: Selector,
    conditions: &'p [Expr],
    start: Key,
    /// The bound end, until it is searched for.
    target: Option<Key>,
    /// Without a bound end, all around the start, and how many of them have been dealt with.
    tree: Option<Tree<'p>>,
    given: usize,
    end: Key,
    paths: std::vec::IntoIter<Edges>,
}

impl<'p> Shortest<'p> {
    pub fn new(
        walk: &'p Walk,
        start: Key,
        selector: Selector,
        conditions: &'p [Expr],
        row: &Row,
    ) -> Self {
        let target = row.node(walk.spec.to).filter(|_| walk.spec.into);
        Self {
            walk,
            selector,
            conditions,
            start,
            target,
            tree: None,
            given: 0,
            end: start,
            paths: Default::default(),
        }
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        loop {
            context.interrupts.tick()?;
            if let Some(path) = self.paths.next() {
                self.walk.emit(context, self.end, &path, row);
                return Ok(true);
            }
            let nearest = if self.walk.spec.into {
                let Some(end) = self.target.take() else {
                    return Ok(false);
                };
                self.end = end;
                self.meet(context, row)?
            } else {
                let tree = match &mut self.tree {
                    Some(tree) => tree,
                    empty => empty.insert(
                        Tree::new(self.walk, self.start, false, self.selector.groups)
                            .grown(context, row)?,
                    ),
                };
                let Some(visit) = tree.visits.get(self.given) else {
                    return Ok(false);
                };
                self.given += 1;
                self.end = visit.vertex;
                tree.paths(context, self.end)?
            };
            self.paths = self.select(context, nearest, row)?.into_iter();
        }
    }

    /// Searches from both ends, a whole level of the smaller side at a time.
    fn meet(&self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<Vec<Edges>> {
        if self.start == self.end {
            return Ok(vec![Vec::new()]);
        }
        let all = self.selector.groups;
        let (mut near, mut far) = (
            Tree::new(self.walk, self.start, false, all),
            Tree::new(self.walk, self.end, true, all),
        );
        let mut meetings = Vec::new();
        for _ in 0..near.max() {
            let frontier = |tree: &Tree<'_>| tree.visits.len() - tree.expanded;
            let (side, other) = if frontier(&near) <= frontier(&far) {
                (&mut near, &far)
            } else {
                (&mut far, &near)
            };
            let level_end = side.visits.len();
            while side.expanded < level_end && (all || meetings.is_empty()) {
                let known = side.visits.len();
                if !side.grow(context, row)? {
                    break;
                }
                let found = side
                    .visits
                    .split_at(known)
                    .1
                    .iter()
                    .map(|visit| visit.vertex);
                meetings.extend(found.filter(|vertex| other.positions.contains_key(vertex)));
            }
            if !meetings.is_empty() || side.visits.len() == level_end {
                break;
            }
        }
        let mut paths = Vec::new();
        for vertex in meetings.into_iter().take(if all { usize::MAX } else { 1 }) {
            let tails = far.paths(context, vertex)?;
            for head in near.paths(context, vertex)? {
                for tail in &tails {
                    context.interrupts.spend(head.len() + tail.len())?;
                    paths.push([head.as_slice(), tail].concat());
                }
            }
        }
        Ok(paths)
    }

    fn accepts(
        &self,
        context: &ExecutionContext<'_>,
        path: &[EdgeRef],
        row: &mut Row,
    ) -> Result<bool> {
        if self.conditions.is_empty() {
            return Ok(true);
        }
        self.walk.emit(context, self.end, path, row);
        context.all_may_hold(self.conditions, row)
    }

    /// The paths to give, of which `nearest` are the shortest that disregard bounds and conditions.
    fn select(
        &self,
        context: &ExecutionContext<'_>,
        nearest: Vec<Edges>,
        row: &mut Row,
    ) -> Result<Vec<Edges>> {
        let Some(distance) = nearest.first().map(Vec::len) else {
            return Ok(nearest);
        };
        let mut kept = Vec::new();
        for path in nearest {
            if distance >= self.walk.repeat.bounds.min && self.accepts(context, &path, row)? {
                kept.push(path);
            }
        }
        let closed = distance == 0;
        if (self.selector.count == 1 && !kept.is_empty())
            || (closed && !self.can_return(context, row)?)
        {
            return Ok(kept);
        }
        self.deepen(context, distance, row)
    }

    /// False only if no path may lead from the start back to it.
    fn can_return(&self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        let repeat = &self.walk.repeat;
        if self.selector.function || repeat.mode == Mode::Acyclic {
            return Ok(false);
        }
        if repeat.mode == Mode::Walk || !repeat.has_symmetric_filters() {
            return Ok(true);
        }
        let mut tree = Tree::new(self.walk, self.start, false, false);
        while tree.closing.is_none() && tree.grow(context, row)? {}
        Ok(tree.closing.is_some())
    }

    /// Lists the paths of each length in turn until there are enough, or none is longer.
    fn deepen(
        &self,
        context: &ExecutionContext<'_>,
        distance: usize,
        row: &mut Row,
    ) -> Result<Vec<Edges>> {
        let tree = Tree::new(self.walk, self.end, true, false).grown(context, row)?;
        let distances = tree
            .visits
            .iter()
            .map(|visit| (visit.vertex, visit.depth))
            .collect();
        let (mut kept, mut lengths) = (Vec::new(), 0);
        for length in distance.max(self.walk.repeat.bounds.min)..=tree.max() {
            let mut goal = Goal {
                length,
                distances: &distances,
                cut: false,
            };
            let (mut walker, before) = (Walker::new(self.walk, self.start), kept.len());
            while walker.next(context, row, Some(&mut goal))?.is_some() {
                if walker.edges.len() == length && self.accepts(context, &walker.edges, row)? {
                    kept.push(walker.edges.clone());
                    if !self.selector.groups && kept.len() == self.selector.count {
                        return Ok(kept);
                    }
                }
            }
            lengths += usize::from(kept.len() > before);
            if !goal.cut || lengths == self.selector.count {
                break;
            }
        }
        Ok(kept)
    }
}
