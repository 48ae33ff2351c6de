//! The step that gives the shortest paths of a repeated pattern.

use graph_model::{EdgeRef, Key};
use graph_value::Meter;

use super::bfs::{Edges, PatternBfs};
use super::context::ExecutionContext;
use super::row::Row;
use super::walk::{LengthBound, PathEnumerator};
use crate::Result;
use crate::logical::{Expr, Mode, Selector};
use crate::plan::steps::Walk;

/// The shortest paths to one vertex, or to each that can be reached.
pub struct Shortest<'p> {
    walk: &'p Walk,
    selector: Selector,
    conditions: &'p [Expr],
    start: Key,
    /// The bound end, until it is searched for.
    target: Option<Key>,
    /// Without a bound end, the search from the start, and how many of its vertices have been
    /// returned.
    tree: Option<PatternBfs<'p>>,
    returned: usize,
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
            returned: 0,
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
            let shortest = if self.walk.spec.into {
                let Some(end) = self.target.take() else {
                    return Ok(false);
                };
                self.end = end;
                self.search_both_ways(context, row)?
            } else {
                let tree = match &mut self.tree {
                    Some(tree) => tree,
                    empty => empty.insert(
                        PatternBfs::new(self.walk, self.start, false, self.selector.groups)
                            .completed(context, row)?,
                    ),
                };
                let Some(&vertex) = tree.vertices().get(self.returned) else {
                    return Ok(false);
                };
                self.returned += 1;
                self.end = vertex;
                tree.paths(context, self.end)?
            };
            self.paths = self.select(context, shortest, row)?.into_iter();
        }
    }

    /// Searches from both ends, a whole level of the smaller side at a time.
    fn search_both_ways(
        &self,
        context: &ExecutionContext<'_>,
        row: &mut Row,
    ) -> Result<Vec<Edges>> {
        if self.start == self.end {
            return Ok(vec![Vec::new()]);
        }
        let all = self.selector.groups;
        let (mut near, mut far) = (
            PatternBfs::new(self.walk, self.start, false, all),
            PatternBfs::new(self.walk, self.end, true, all),
        );
        let mut meetings = Vec::new();
        for _ in 0..near.max_depth() {
            let (side, other) = if near.frontier().len() <= far.frontier().len() {
                (&mut near, &far)
            } else {
                (&mut far, &near)
            };
            let level_end = side.vertices().len();
            while side.frontier().start < level_end && (all || meetings.is_empty()) {
                let known = side.vertices().len();
                if !side.expand_next(context, row)? {
                    break;
                }
                let found = side.vertices().iter().skip(known).copied();
                meetings.extend(found.filter(|vertex| other.contains(*vertex)));
            }
            if !meetings.is_empty() || side.vertices().len() == level_end {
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

    /// The paths to give, of which `shortest` are the shortest that disregard bounds and conditions.
    fn select(
        &self,
        context: &ExecutionContext<'_>,
        shortest: Vec<Edges>,
        row: &mut Row,
    ) -> Result<Vec<Edges>> {
        let Some(distance) = shortest.first().map(Vec::len) else {
            return Ok(shortest);
        };
        let mut kept = Vec::new();
        for path in shortest {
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
        self.iterative_deepening(context, distance, row)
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
        let mut tree = PatternBfs::new(self.walk, self.start, false, false);
        while !tree.has_cycle() && tree.expand_next(context, row)? {}
        Ok(tree.has_cycle())
    }

    /// Lists the paths of each length in turn until there are enough, or none is longer.
    fn iterative_deepening(
        &self,
        context: &ExecutionContext<'_>,
        distance: usize,
        row: &mut Row,
    ) -> Result<Vec<Edges>> {
        let tree = PatternBfs::new(self.walk, self.end, true, false).completed(context, row)?;
        let distances = tree.distances().collect();
        let (mut kept, mut lengths) = (Vec::new(), 0);
        for length in distance.max(self.walk.repeat.bounds.min)..=tree.max_depth() {
            let mut length_bound = LengthBound {
                length,
                distances: &distances,
                cut: false,
            };
            let (mut enumerator, before) = (PathEnumerator::new(self.walk, self.start), kept.len());
            while enumerator
                .next(context, row, Some(&mut length_bound))?
                .is_some()
            {
                if enumerator.edges.len() == length
                    && self.accepts(context, &enumerator.edges, row)?
                {
                    kept.push(enumerator.edges.clone());
                    if !self.selector.groups && kept.len() == self.selector.count {
                        return Ok(kept);
                    }
                }
            }
            lengths += usize::from(kept.len() > before);
            if !length_bound.cut || lengths == self.selector.count {
                break;
            }
        }
        Ok(kept)
    }
}
