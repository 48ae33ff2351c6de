//! The ways to bind one more node, and what each costs: an access, a hop, an intersection of two hops, or
//! a repeated link. Links and conditions follow as soon as all their nodes are bound.

use super::access::{Access, AccessKind, TEST_ROW};
use super::join_order::{Frame, JoinOrder};
use super::moves::{Move, State};
use super::query_graph::{Mask, Method, mask_of, members};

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

impl<'a> JoinOrder<'a> {
    /// The links between a node and the bound ones.
    pub(super) fn links_to(
        &self,
        state: &State,
        node: usize,
    ) -> impl Iterator<Item = usize> + use<'a> {
        let (links, bound) = (&self.graph.links, state.nodes);
        (0..links.len()).filter(move |at| {
            let nodes = links[*at].nodes();
            nodes >> node & 1 == 1 && nodes & bound != 0
        })
    }

    /// Whether one operator can count the last node of a part without listing it.
    pub(super) fn only_counts(&self, state: &State, node: usize, frame: Frame) -> bool {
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
    pub(super) fn bindings(
        &self,
        state: &State,
        node: usize,
        (frame, is_linked): (Frame, bool),
        next: &mut Vec<State>,
    ) {
        let (graph, rows, only_counts) =
            (self.graph, state.rows, self.only_counts(state, node, frame));
        let mut add = |action, cost, matches: f64, (links, tested, implied): (Mask, Mask, Mask)| {
            let mut bound = state.clone();
            // Counting leaves the rows as they are.
            bound.key.take_if(|_| links == 0 || !only_counts);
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
    pub(super) fn settle(&self, state: &mut State, implied: Mask) {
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
}
