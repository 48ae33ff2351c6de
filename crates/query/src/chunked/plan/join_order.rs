//! Chooses the order in which a query graph's nodes are bound, by dynamic programming over the sets of
//! bound nodes. Past a few hundred sets of one size only the most promising are kept.
//!
//! Where rows may carry weights, two further moves avoid listing what is only counted. A part of the
//! graph that nothing reads later is counted by itself, once for each node that it hangs from. And rows
//! are merged once the nodes that told them apart are no longer read.

use std::rc::Rc;

use graph_value::Meter;
use rustc_hash::FxHashMap;

use super::access::{Access, AccessKind, TEST_ROW};
use super::demand::{Demand, Duplicates};
use super::query_graph::{MAX_ELEMENTS, Mask, Method, QueryGraph, mask_of, members};
use crate::Result;
use crate::interrupt::InterruptCheck;

/// Costs are in nanoseconds, roughly.
const FIND_LIST: f64 = 9.0;
const LIST_EDGE: f64 = 2.5;
const DEGREE: f64 = 4.0;
const SEARCH: f64 = 14.0;
const TRAIL_START: f64 = 60.0;
const TRAIL_EDGE: f64 = 4.0;
const ROW_EXECUTOR_START: f64 = 1000.0;
const ROW_EXECUTOR_EDGE: f64 = 80.0;
const SUBQUERY: f64 = 40.0;
const SUBPLAN_ROW: f64 = 6.0;
/// To look up a key of one node, and of more.
const KEY_ROW: [f64; 2] = [4.0, 25.0];
/// What a row is taken to cost in all that follows.
const LATER_ROW: f64 = 25.0;

/// How many states are kept for each number of bound nodes, in a small graph and in a large one.
const BEAM: [usize; 2] = [192, 24];
const SMALL_GRAPH: usize = 12;

pub enum Move {
    /// Binds a node, by one of its accesses.
    Access(usize, usize),
    /// Binds a node by one or two links, and tests the inequalities that are given.
    Follow {
        node: usize,
        links: Vec<usize>,
        unequal: Mask,
    },
    /// Matches a link between bound nodes, from one of its ends.
    Close(usize, usize),
    Filter(usize),
    /// Counts the matches of some nodes by moves of their own.
    Count {
        part: Mask,
        moves: State,
        is_memoized: bool,
    },
    Merge,
}

pub struct Step {
    pub action: Move,
    /// The links that were matched before it.
    pub links: Mask,
    /// The rows after it.
    pub rows: f64,
    before: Option<Rc<Step>>,
}

#[derive(Clone)]
pub struct State {
    nodes: Mask,
    links: Mask,
    conditions: Mask,
    /// The links whose edges are listed in the rows, so that their ends come as often as they have edges.
    listed: Mask,
    /// The nodes that no two rows have the same of.
    key: Option<Mask>,
    /// How many distinct values each bound node has.
    pub distinct: [f32; MAX_ELEMENTS],
    rows: f64,
    cost: f64,
    last: Option<Rc<Step>>,
}

impl State {
    fn add(&mut self, action: Move, cost: f64, rows: f64) {
        (self.cost, self.rows) = (self.cost + cost, rows.clamp(1e-9, 1e18));
        self.last = Some(Rc::new(Step {
            action,
            links: self.links,
            rows: self.rows,
            before: self.last.take(),
        }));
    }

    fn score(&self) -> f64 {
        self.cost + self.rows * LATER_ROW
    }

    /// From first to last.
    pub fn steps(&self) -> Vec<&Step> {
        let steps = std::iter::successors(self.last.as_deref(), |step| step.before.as_deref());
        steps.collect::<Vec<_>>().into_iter().rev().collect()
    }
}

/// One search: for the whole graph, or for a part that is counted.
#[derive(Clone, Copy)]
struct Frame {
    /// The nodes that it binds.
    scope: Mask,
    /// Those that are read after it.
    live: Mask,
    input_rows: f64,
    /// Whether rows of different input rows must stay apart.
    keeps_inputs: bool,
    stops_early: bool,
}

pub struct JoinOrder<'a> {
    graph: &'a QueryGraph<'a>,
    accesses: &'a [Vec<Access>],
    demand: &'a Demand,
    interrupts: &'a InterruptCheck<'a>,
    /// The best way to count some nodes, for each order of magnitude of rows.
    counted: FxHashMap<(Mask, i32), State>,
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
        };
        search.settle(&mut start, 0);
        search.complete(start, frame)
    }

    /// The best way to bind all nodes of a frame.
    fn complete(&mut self, start: State, frame: Frame) -> Result<State> {
        let count = frame.scope.count_ones() as usize;
        let mut levels = vec![Vec::new(); count + 1];
        levels[0].push(start.clone());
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
            for state in states {
                for next in self.successors(&state, frame)? {
                    let level = &mut levels[(next.nodes & frame.scope).count_ones() as usize];
                    level.extend(self.merged(&state, &next, frame));
                    level.push(next);
                }
            }
        }
        let complete = levels.into_iter().next_back().into_iter().flatten();
        Ok(complete
            .min_by(|a, b| a.score().total_cmp(&b.score()))
            .unwrap_or(start))
    }

    fn ties(&self, nodes: Mask) -> Mask {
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
            if is_counted && !is_degree && part != frame.scope {
                next.push(self.count(state, part, boundary)?);
                // No listing beats a count that is made once for each node.
                if boundary.count_ones() <= 1 && !self.reads_values(part) {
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

    /// The links between a node and the bound ones.
    fn links_to(&self, state: &State, node: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (links, bound) = (&self.graph.links, state.nodes);
        (0..links.len()).filter(move |at| {
            let nodes = links[*at].nodes();
            nodes >> node & 1 == 1 && nodes & bound != 0
        })
    }

    /// Whether one operator can count the last node of a part without listing it.
    fn only_counts(&self, state: &State, node: usize, frame: Frame) -> bool {
        let own = 1 << node;
        let mut links = self.graph.links.iter().filter(|at| at.nodes() & own != 0);
        self.demand.allows_weights()
            && frame.live & own == 0
            && self.ties(own) & !state.nodes == 0
            && matches!(links.clone().count(), 1 | 2)
            && links.all(|at| at.method == Method::Hop && at.nodes() != own)
            && (self.graph.conditions.iter()).all(|at| at.nodes & own == 0 || at.is_inequality)
    }

    /// How many matches a link has for each row, from the end that is not `node`.
    fn degree(&self, state: &State, link: usize, node: usize) -> (f64, f64) {
        let link = &self.graph.links[link];
        let end = usize::from(link.ends[0] == node);
        let has_same_types = |other: usize| {
            let other = &self.graph.links[other];
            other.ends.contains(&link.ends[end]) && other.hop_types() == link.hop_types()
        };
        let skew = match link.method == Method::Hop && members(state.listed).any(has_same_types) {
            true => link.skews[end],
            false => 1.0,
        };
        (link.degrees[end] * skew, link.work[end] * skew)
    }

    /// Appends a state for each way to bind a node.
    fn bindings(
        &self,
        state: &State,
        node: usize,
        (frame, is_linked): (Frame, bool),
        next: &mut Vec<State>,
    ) {
        let (graph, rows) = (self.graph, state.rows);
        let mut add = |action, cost, matches: f64, (links, tested, implied): (Mask, Mask, Mask)| {
            let mut bound = state.clone();
            bound.key = None;
            bound.add(action, cost, rows * matches);
            bound.nodes |= 1 << node;
            (bound.links, bound.listed) = (state.links | links, state.listed | links);
            bound.conditions |= tested;
            self.settle(&mut bound, implied);
            bound.distinct[node] = graph.nodes[node].filtered.min(bound.rows.max(1.0)) as f32;
            if links == 0 && state.nodes == 0 && rows <= 1.0 {
                bound.key = Some(1 << node);
            }
            next.push(bound);
        };
        let (mut hops, repeated): (Vec<_>, Vec<_>) =
            (self.links_to(state, node)).partition(|at| graph.links[*at].method == Method::Hop);
        for (position, access) in self.accesses[node].iter().enumerate() {
            // Where edges lead to a part, another way into it pays only if it finds few nodes.
            let is_few = access.matches <= 64.0 || access.matches * rows <= 1e5;
            if access.needs & !state.nodes == 0 && (is_few || !is_linked) {
                let (cost, scans) = (
                    access.setup_cost + rows * access.cost_per_row,
                    matches!(access.kind, AccessKind::Scan),
                );
                let tested = if scans { access.conditions } else { 0 };
                add(
                    Move::Access(node, position),
                    cost,
                    access.matches,
                    (0, tested, access.conditions),
                );
            }
        }
        for link in repeated.into_iter().filter(|_| hops.is_empty()) {
            let (matches, work) = self.degree(state, link, node);
            let cost = match graph.links[link].method {
                Method::Rows | Method::Shortest => ROW_EXECUTOR_START + ROW_EXECUTOR_EDGE * work,
                _ => TRAIL_START + TRAIL_EDGE * work,
            };
            let (links, unequal) = (vec![link], 0);
            add(
                Move::Follow {
                    node,
                    links,
                    unequal,
                },
                rows * cost,
                matches,
                (1 << link, 0, 0),
            );
        }
        hops.sort_by(|a, b| {
            self.degree(state, *a, node)
                .0
                .total_cmp(&self.degree(state, *b, node).0)
        });
        hops.truncate(2);
        let is_due = |at: &usize| {
            let condition = &graph.conditions[*at];
            condition.is_inequality && condition.nodes & !state.nodes == 1 << node
        };
        let unequal = mask_of((0..graph.conditions.len()).filter(is_due));
        let only_counts = self.only_counts(state, node, frame);
        let (cost, matches) = match hops
            .iter()
            .map(|at| self.degree(state, *at, node).0)
            .collect::<Vec<_>>()[..]
        {
            [degree] if only_counts => {
                let searches = unequal.count_ones()
                    + (graph.links[hops[0]].conflicts & state.links).count_ones();
                (DEGREE + SEARCH * f64::from(searches), degree)
            }
            [degree] => (FIND_LIST + LIST_EDGE * degree, degree),
            [few, many] => {
                let matches = (few * many / graph.nodes[node].size).min(few);
                (
                    2.0 * FIND_LIST + (few + many).min(SEARCH * few) + SEARCH * matches,
                    matches,
                )
            }
            _ => return,
        };
        // The mean degree says little about a few vertices, so a seek is preferred to the risk of a hub.
        let is_seek =
            |at: &Access| matches!(at.kind, AccessKind::Seek(_)) && at.needs & !state.nodes == 0;
        let link = &graph.links[hops[0]];
        let risk = match self.accesses[node].iter().any(is_seek) {
            true => 1.0 + (link.skews[usize::from(link.ends[0] == node)] - 1.0) / rows.max(1.0),
            false => 1.0,
        };
        let cost = cost * risk;
        let (mask, matches) = (
            mask_of(hops.clone()),
            if only_counts {
                matches.min(1.0)
            } else {
                matches
            },
        );
        add(
            Move::Follow {
                node,
                links: hops,
                unequal,
            },
            rows * cost,
            matches,
            (mask, unequal, 0),
        );
    }

    /// Matches the links and tests the conditions that have all their nodes, the cheap ones first. The
    /// rows are known to meet the conditions `implied`.
    fn settle(&self, state: &mut State, implied: Mask) {
        let graph = self.graph;
        let test = |state: &mut State, with_subqueries: bool| {
            for (position, condition) in graph.conditions.iter().enumerate() {
                if state.conditions >> position & 1 == 0
                    && (condition.nodes & !state.nodes) | (condition.links & !state.links) == 0
                    && (with_subqueries || !condition.has_subquery)
                {
                    let cost = if condition.has_subquery {
                        SUBQUERY
                    } else {
                        TEST_ROW
                    };
                    let share = if implied >> position & 1 == 1 {
                        1.0
                    } else {
                        condition.selectivity
                    };
                    state.add(
                        Move::Filter(position),
                        state.rows * cost,
                        state.rows * share,
                    );
                    state.conditions |= 1 << position;
                }
            }
        };
        for is_hop in [true, false] {
            for (position, link) in graph.links.iter().enumerate() {
                if state.links >> position & 1 == 1
                    || link.nodes() & !state.nodes != 0
                    || is_hop != (link.method == Method::Hop)
                {
                    continue;
                }
                test(state, false);
                let end = usize::from(link.work[1] < link.work[0]);
                let (cost, work) = (ROW_EXECUTOR_START, link.work[end]);
                let cost = match link.method {
                    Method::Hop => FIND_LIST + SEARCH,
                    Method::Trails => TRAIL_START + TRAIL_EDGE * work,
                    Method::Rows => cost + ROW_EXECUTOR_EDGE * work,
                    // A search from both ends.
                    Method::Reach | Method::Shortest => {
                        cost + ROW_EXECUTOR_EDGE * work.min(4.0 * work.sqrt())
                    }
                };
                let share = link.degrees[end] / graph.nodes[link.ends[1 - end]].size;
                state.add(
                    Move::Close(position, end),
                    state.rows * cost,
                    state.rows * share,
                );
                state.links |= 1 << position;
            }
        }
        test(state, false);
        test(state, true);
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
        let name = (part, (2.0 * inputs.log2()) as i32);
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
