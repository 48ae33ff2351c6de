//! Chooses the order in which a query graph's nodes are bound, by dynamic programming over the sets of
//! bound nodes. Past a few hundred sets of one size only the most promising are kept.
//!
//! Where rows may carry weights, two further moves avoid listing what is only counted. A part of the
//! graph that nothing reads later is counted by itself, once for each node that it hangs from. And rows
//! are merged once the nodes that told them apart are no longer read.

use graph_value::Meter;
use rustc_hash::FxHashMap;

use super::access::{Access, TEST_ROW};
use super::demand::{Demand, Duplicates};
use super::moves::{Move, State};
use super::pattern_group::MAX_ELEMENTS;
use super::query_graph::{Mask, Method, QueryGraph, mask_of, members};
use crate::interrupt::InterruptCheck;
use crate::{Class, Result};

/// Costs are in nanoseconds, roughly.
const SUBPLAN_ROW: f64 = 6.0;
/// To look up a key of one node, and of more.
const KEY_ROW: [f64; 2] = [4.0, 25.0];

/// How many states are kept for each number of bound nodes, in a small graph and in a large one.
const BEAM: [usize; 2] = [192, 24];
const SMALL_GRAPH: usize = 12;
/// After this many states in all, the search goes on greedily.
const MAX_STATES: usize = 1500;

/// One search: for the whole graph, or for a part that is counted.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The nodes that it binds.
    scope: Mask,
    /// Those that are read after it.
    pub live: Mask,
    input_rows: f64,
    /// Whether rows of different input rows must stay apart.
    keeps_inputs: bool,
    stops_early: bool,
}

pub struct JoinOrder<'a> {
    pub graph: &'a QueryGraph<'a>,
    pub accesses: &'a [Vec<Access>],
    pub demand: &'a Demand,
    interrupts: &'a InterruptCheck<'a>,
    /// The best way to count some nodes, for each order of magnitude of rows.
    counted: FxHashMap<(Mask, i32), State>,
    /// How many states have been extended.
    states: usize,
}

impl<'a> JoinOrder<'a> {
    /// `accesses` has those of each node. With `keeps_inputs` the rows are those of a subplan.
    pub fn search(
        (graph, accesses): (&'a QueryGraph<'a>, &'a [Vec<Access>]),
        demand: &'a Demand,
        (rows, keeps_inputs): (f64, bool),
        interrupts: &'a InterruptCheck<'a>,
    ) -> Result<State> {
        let all = 0..graph.nodes.len();
        let mut start = State {
            nodes: graph.outer(),
            links: 0,
            conditions: 0,
            listed: 0,
            key: None,
            distinct: [1.0; MAX_ELEMENTS],
            rows: rows.max(1.0),
            cost: 0.0,
            last: None,
        };
        for node in members(start.nodes) {
            start.distinct[node] = graph.nodes[node].filtered.min(start.rows) as f32;
        }
        let frame = Frame {
            scope: mask_of(all.clone()) & !start.nodes,
            live: mask_of(all.filter(|node| graph.nodes[*node].is_live)),
            input_rows: start.rows,
            keeps_inputs: keeps_inputs || graph.carries_values,
            stops_early: demand.stops_early,
        };
        let mut search = Self {
            graph,
            accesses,
            demand,
            interrupts,
            counted: FxHashMap::default(),
            states: 0,
        };
        search.settle(&mut start, 0);
        search.complete(start, frame)
    }

    /// The best way to bind all nodes of a frame.
    fn complete(&mut self, start: State, frame: Frame) -> Result<State> {
        let count = frame.scope.count_ones() as usize;
        let mut levels = vec![Vec::new(); count + 1];
        levels[0].push(start);
        for level in 0..count {
            let mut states: Vec<State> = std::mem::take(&mut levels[level]);
            states.sort_by(|a, b| a.score().total_cmp(&b.score()));
            let mut fewest_rows = FxHashMap::<Mask, f64>::default();
            states.retain(|state| {
                let fewest = fewest_rows.entry(state.nodes).or_insert(f64::MAX);
                let is_kept = state.rows < 0.7 * *fewest;
                *fewest = fewest.min(state.rows);
                is_kept
            });
            states.truncate(BEAM[usize::from(self.graph.nodes.len() > SMALL_GRAPH)]);
            for (rank, state) in states.into_iter().enumerate() {
                if rank > 0 && self.states > MAX_STATES {
                    break;
                }
                self.states += 1;
                for next in self.successors(&state, frame)? {
                    let level = &mut levels[(next.nodes & frame.scope).count_ones() as usize];
                    level.extend(self.merged(&state, &next, frame));
                    level.push(next);
                }
            }
        }
        let complete = levels.into_iter().next_back().into_iter().flatten();
        let best = complete.min_by(|a, b| a.score().total_cmp(&b.score()));
        best.ok_or_else(|| Class::Semantic.error("no order of joins was found"))
    }

    pub(super) fn ties(&self, nodes: Mask) -> Mask {
        members(nodes).fold(0, |ties, node| ties | self.graph.nodes[node].ties)
    }

    fn successors(&mut self, state: &State, frame: Frame) -> Result<Vec<State>> {
        let (mut next, mut open) = (Vec::new(), frame.scope & !state.nodes);
        while let Some(first) = members(open).next() {
            let mut part = 1 << first;
            while self.ties(part) & open & !part != 0 {
                part |= self.ties(part) & open;
            }
            open &= !part;
            let boundary = self.ties(part) & state.nodes;
            let is_counted = self.demand.allows_weights() && part & frame.live == 0;
            let is_degree = part.count_ones() == 1 && self.only_counts(state, first, frame);
            let hangs_from_one = boundary.count_ones() <= 1 && !self.reads_values(part);
            // Any other count must finish for a whole chunk of rows before one of them goes on, and
            // saves nothing unless further nodes wait or many rows share it.
            let is_worth_trying = || {
                !frame.stops_early
                    && self.states <= MAX_STATES
                    && (part != frame.scope & !state.nodes
                        || self.distinct(state, boundary, 1.0) < state.rows / 2.0)
            };
            if is_counted
                && !is_degree
                && part != frame.scope
                && (hangs_from_one || is_worth_trying())
            {
                next.push(self.count(state, part, boundary)?);
                // No listing beats a count that is made once for each node.
                if hangs_from_one {
                    continue;
                }
            }
            let is_linked = members(part).any(|node| self.links_to(state, node).next().is_some());
            for node in members(part) {
                self.interrupts.spend(8)?;
                self.bindings(state, node, (frame, is_linked), &mut next);
            }
        }
        Ok(next)
    }

    fn reads_values(&self, nodes: Mask) -> bool {
        let links = self.graph.links.iter().filter(|at| at.nodes() & nodes != 0);
        (self.graph.conditions.iter()).any(|at| at.reads_values && at.nodes & nodes != 0)
            || links
                .into_iter()
                .any(|at| matches!(at.method, Method::Rows | Method::Shortest))
    }

    /// How many distinct combinations of some bound nodes the rows are expected to have.
    fn distinct(&self, state: &State, nodes: Mask, factor: f64) -> f64 {
        let space = members(nodes).fold(factor, |space, node| {
            space * f64::from(state.distinct[node])
        });
        match state.key {
            Some(key) if key & !nodes == 0 => state.rows,
            // A node's own count is of the values that occur.
            _ if nodes.count_ones() <= 1 && space < state.rows => space,
            _ => (-space * (-state.rows / space).exp_m1()).min(state.rows),
        }
    }

    /// The state after a part of the graph has been counted for each row.
    fn count(&mut self, state: &State, part: Mask, boundary: Mask) -> Result<State> {
        let distinct = self.distinct(state, boundary, 1.0);
        let is_memoized = !self.reads_values(part)
            && match boundary.count_ones() {
                0 => true,
                1 => state.key != Some(boundary),
                _ => distinct < state.rows / 2.0,
            };
        let inputs = if is_memoized { distinct } else { state.rows }.max(1.0);
        let magnitude = if self.states > MAX_STATES {
            -1
        } else {
            inputs.log2() as i32
        };
        let name = (part, magnitude);
        if !self.counted.contains_key(&name) {
            let frame = Frame {
                scope: part,
                live: 0,
                input_rows: inputs,
                keeps_inputs: true,
                stops_early: self.demand.duplicates == Duplicates::Ignored,
            };
            let start = State {
                listed: 0,
                key: Some(boundary),
                rows: inputs,
                cost: 0.0,
                last: None,
                ..state.clone()
            };
            let moves = self.complete(start, frame)?;
            self.counted.insert(name, moves);
        }
        let (moves, mut next) = (self.counted[&name].clone(), state.clone());
        let lookups = if is_memoized {
            KEY_ROW[usize::from(boundary.count_ones() > 1)]
        } else {
            0.0
        };
        let cost = state.rows * (SUBPLAN_ROW + lookups) + moves.cost + moves.rows * TEST_ROW;
        let share = (moves.rows / inputs).min(1.0);
        let links =
            (0..self.graph.links.len()).filter(|at| self.graph.links[*at].nodes() & part != 0);
        let conditions = (0..self.graph.conditions.len())
            .filter(|at| self.graph.conditions[*at].nodes & part != 0);
        next.add(
            Move::Count {
                part,
                moves,
                is_memoized,
            },
            cost,
            state.rows * share,
        );
        next.nodes |= part;
        next.links |= mask_of(links);
        next.conditions |= mask_of(conditions);
        Ok(next)
    }

    /// The bound nodes that are still to be read.
    fn live(&self, state: &State, frame: Frame) -> Mask {
        state.nodes & (frame.live | self.ties(frame.scope & !state.nodes))
    }

    /// The state with its rows merged, if a node has gone out of use and that makes them fewer.
    fn merged(&self, before: &State, state: &State, frame: Frame) -> Option<State> {
        let live = self.live(state, frame);
        let has_lost_a_node = (self.live(before, frame) | state.nodes & !before.nodes) & !live != 0;
        let is_last = frame.scope & !state.nodes == 0;
        if !self.demand.allows_weights()
            || frame.stops_early
            || !has_lost_a_node
            || (is_last && live == 0)
        {
            return None;
        }
        let (rows, width) = match frame.keeps_inputs {
            true => {
                let inner = live & frame.scope;
                (
                    self.distinct(state, inner, frame.input_rows),
                    inner.count_ones() + u32::from(frame.input_rows > 1.0),
                )
            }
            false => (self.distinct(state, live, 1.0), live.count_ones()),
        };
        (rows < 0.8 * state.rows && state.rows > 32.0).then(|| {
            let mut merged = state.clone();
            let cost = state.rows * KEY_ROW[usize::from(width > 1)] + rows * TEST_ROW;
            merged.add(Move::Merge, cost, rows);
            (merged.listed, merged.key) = (0, (width == live.count_ones()).then_some(live));
            merged
        })
    }
}
