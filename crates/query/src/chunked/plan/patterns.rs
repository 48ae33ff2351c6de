//! Turns the moves that the join order has chosen into operators.

use graph_model::Direction;
use graph_value::{Kinds, Value};

use super::access::{Access, AccessKind};
use super::cardinality::NodeFacts;
use super::demand::{Demand, Duplicates};
use super::join_order::JoinOrder;
use super::moves::{Move, State};
use super::pattern_group::PatternGroup;
use super::planner::{OpList, Planner};
use super::query_graph::{Mask, Method, QueryGraph, QueryLink, members};
use crate::Result;
use crate::chunked::ops::{Expand, Leg, OpKind, Scan, Subplan, UsedEdge, VariableLength};
use crate::function::{Function, function};
use crate::logical::{Expr, ExprKind, Link, Pattern, Route, Slot};
use crate::plan::Seek;
use crate::plan::steps::{Pipeline, Step};

/// The number of relationships in a link's list.
const LINK_LENGTH: Function = function("$length", &[Kinds::LIST], Kinds::INTEGER, |_, args| {
    Ok(args
        .first()
        .map_or(Value::Null, |list| list.items().len().into()))
});

/// What the moves of one search refer to.
struct Search<'a> {
    graph: &'a QueryGraph<'a>,
    accesses: &'a [Vec<Access>],
    after: &'a Demand,
    /// The first slot of the graph's patterns.
    first: Slot,
}

impl Planner<'_, '_> {
    /// Whether the row executor would find a pattern's relationships in an index. At a vertex that is
    /// worth it only in a pattern that has little else to do.
    pub fn seeks_edges(&mut self, pattern: &Pattern) -> Result<bool> {
        let mut seeks = pattern.predicates.iter().flat_map(Seek::all_in);
        if !seeks.any(|seek| pattern.links.iter().any(|link| link.slot == seek.slot)) {
            return Ok(false);
        }
        let mut steps = Vec::new();
        self.rows.selected_pattern(pattern, false, &mut steps)?;
        Ok(steps.iter().any(|step| match step {
            Step::EdgeSeek(..)
            | Step::ById {
                kind: Kinds::RELATIONSHIP,
                ..
            } => true,
            Step::Expand(spec, _) => {
                pattern.links.len() == 1 && spec.seek.as_ref().is_some_and(|at| at.edge.is_some())
            }
            _ => false,
        }))
    }

    /// Has the row executor match a whole pattern.
    pub fn pattern_by_rows(
        &mut self,
        pattern: &Pattern,
        after: &Demand,
        list: &mut OpList,
    ) -> Result<()> {
        let mut steps = Pipeline::default();
        let ignores_duplicates = after.duplicates == Duplicates::Ignored;
        self.rows
            .selected_pattern(pattern, ignores_duplicates, &mut steps.steps)?;
        steps.outputs = pattern.slots.clone().collect();
        self.add(
            list,
            OpKind::Rows(steps, pattern.reads()),
            list.rows * super::clauses::LIST_LENGTH,
        );
        self.nodes.extend(&pattern.nodes);
        self.measure(&pattern.links, after, list)
    }

    /// Computes the lengths of those links that the row executor has listed.
    fn measure(&mut self, links: &[Link], after: &Demand, list: &mut OpList) -> Result<()> {
        let length = |link: &Link| {
            let size = ExprKind::Call(&LINK_LENGTH, vec![Expr::slot(link.slot, link.span)]);
            (
                self.lowering.length_slot(link.slot),
                Expr::new(size, link.span),
            )
        };
        let wanted = links
            .iter()
            .map(length)
            .filter(|(slot, _)| after.slots.contains(slot));
        self.assign(wanted.collect(), list)
    }

    pub fn patterns(
        &mut self,
        group: &PatternGroup<'_>,
        after: &Demand,
        list: &mut OpList,
    ) -> Result<()> {
        let (graph, first) = (
            self.query_graph(group, after)?,
            group.patterns[0].slots.start,
        );
        let accesses = self.accesses(&graph, first)?;
        for (position, node) in graph.nodes.iter().enumerate() {
            if !node.is_outer {
                continue;
            }
            if self.nodes.insert(node.slot) {
                self.add(list, OpKind::Require(node.slot), list.rows);
            }
            self.test_labels(&graph, position, list)?;
        }
        let input = (list.rows, self.is_in_subplan);
        let best = JoinOrder::search((&graph, &accesses), after, input, self.rows.interrupts)?;
        for (node, distinct) in graph
            .nodes
            .iter()
            .zip(best.distinct)
            .filter(|at| !at.0.is_outer)
        {
            let facts = NodeFacts {
                accepted: node.accepted.clone(),
                likely: node.likely.clone(),
                distinct: distinct.into(),
            };
            self.facts.insert(node.slot, facts);
            self.nodes.insert(node.slot);
        }
        let search = Search {
            graph: &graph,
            accesses: &accesses,
            after,
            first,
        };
        self.lower(&search, &best, list)
    }

    fn test_labels(
        &mut self,
        graph: &QueryGraph<'_>,
        node: usize,
        list: &mut OpList,
    ) -> Result<()> {
        graph.nodes[node]
            .labels
            .iter()
            .try_for_each(|test| self.filter(test, 1.0, list))
    }

    fn lower(&mut self, search: &Search<'_>, state: &State, list: &mut OpList) -> Result<()> {
        let graph = search.graph;
        for step in state.steps() {
            let rows = step.rows;
            match &step.action {
                Move::Access(node, access) => self.access(search, *node, *access, rows, list)?,
                Move::Follow { node, links, .. } if graph.links[links[0]].method != Method::Hop => {
                    let link = &graph.links[links[0]];
                    self.repeat(
                        search,
                        link,
                        (usize::from(link.ends[0] == *node), false),
                        rows,
                        list,
                    )?;
                    self.test_labels(graph, *node, list)?;
                }
                Move::Follow {
                    node,
                    links,
                    unequal,
                } => {
                    let end =
                        |link: &usize| (*link, usize::from(graph.links[*link].ends[0] == *node));
                    let mut expand =
                        search.expand(&Vec::from_iter(links.iter().map(end)), step.links, false);
                    let others = members(*unequal)
                        .flat_map(|at| members(graph.conditions[at].nodes & !(1 << node)));
                    expand.unequal = others.map(|other| graph.nodes[other].slot).collect();
                    self.add(list, OpKind::Expand(expand), rows);
                }
                Move::Close(link, end) if graph.links[*link].method == Method::Hop => {
                    self.add(
                        list,
                        OpKind::Expand(search.expand(&[(*link, *end)], step.links, true)),
                        rows,
                    );
                }
                Move::Close(link, end) => {
                    self.repeat(search, &graph.links[*link], (*end, true), rows, list)?
                }
                Move::Filter(condition) => {
                    let share = rows / list.rows.max(1e-9);
                    self.filter(&graph.conditions[*condition].expr, share, list)?;
                }
                Move::Merge => self.add(list, OpKind::Merge, rows),
                Move::Count {
                    part,
                    moves,
                    is_memoized,
                } => {
                    let only_exists = search.after.duplicates == Duplicates::Ignored;
                    let mut inner = OpList::new(list.rows);
                    inner.stops_early = only_exists;
                    self.in_subplan(|planner| planner.lower(search, moves, &mut inner))?;
                    let subplan = Subplan {
                        only_exists,
                        is_memoized: *is_memoized,
                        ..Subplan::new(inner.ops, search.slots_outside(*part), Vec::new())
                    };
                    let is_optional = false;
                    self.add(
                        list,
                        OpKind::Count {
                            subplan,
                            is_optional,
                        },
                        rows,
                    );
                }
            }
        }
        Ok(())
    }

    fn access(
        &mut self,
        search: &Search<'_>,
        node: usize,
        access: usize,
        rows: f64,
        list: &mut OpList,
    ) -> Result<()> {
        let (graph, access) = (search.graph, &search.accesses[node][access]);
        let slot = graph.nodes[node].slot;
        let conditions = members(access.conditions).map(|at| graph.conditions[at].expr.clone());
        let kind = match &access.kind {
            AccessKind::Scan => {
                let scan = Scan {
                    slot,
                    accepted: graph.nodes[node].accepted.clone(),
                    labels: graph.nodes[node].labels.clone(),
                    filters: conditions.collect(),
                    runs_once: false,
                };
                self.add(list, OpKind::Scan(scan), rows);
                return Ok(());
            }
            AccessKind::Members(nodes) => OpKind::Members(slot, nodes.clone()),
            AccessKind::Seek(learned) => {
                let steps = Pipeline {
                    steps: vec![self.seek(graph, node, access.needs, search.first)?.0],
                    outputs: vec![slot],
                    ..Pipeline::default()
                };
                let reads = members(*learned).flat_map(|at| graph.conditions[at].expr.reads());
                OpKind::Rows(steps, reads.filter(|at| *at != slot).collect())
            }
        };
        self.add(list, kind, rows);
        self.test_labels(graph, node, list)
    }

    /// Follows a repeated link from one end. With `into`, the other is bound.
    fn repeat(
        &mut self,
        search: &Search<'_>,
        link: &QueryLink<'_>,
        (end, into): (usize, bool),
        rows: f64,
        list: &mut OpList,
    ) -> Result<()> {
        let (slot, span, graph) = (link.link.slot, link.link.span, search.graph);
        let Route::Repeat(repeat) = &link.link.route else {
            return Ok(());
        };
        let [from, to] = [end, 1 - end].map(|end| graph.nodes[link.ends[end]].slot);
        let length = self.lowering.length_slot(slot);
        let is_measured = search.after.slots.contains(&length);
        if link.method == Method::Trails || (link.method == Method::Reach && (!into || is_measured))
        {
            // The link's own slot is free, and holds the node that is compared with a bound end.
            let trails = VariableLength {
                leg: Leg {
                    from,
                    edge: slot,
                    hop: link.hop_from(end),
                },
                to: if into { slot } else { to },
                bounds: repeat.bounds,
                length,
                is_reach: link.method == Method::Reach,
                ignores_cycles: graph.are_unequal(link.nodes()),
            };
            self.add(list, OpKind::VariableLength(trails), rows);
            let arrives = Expr::equality(Expr::slot(slot, span), Expr::slot(to, span), span);
            return if into {
                self.filter(&arrives, 1.0, list)
            } else {
                Ok(())
            };
        }
        let alone = Pattern {
            slots: 0..self.program.slots.len(),
            nodes: Vec::from_iter((!into).then_some(to)),
            links: vec![Link {
                route: Route::Repeat(repeat.clone()),
                ..*link.link
            }],
            predicates: link.conditions.clone(),
            selection: None,
            span,
        };
        let mut steps = Pipeline::default();
        let ignores_duplicates = search.after.duplicates == Duplicates::Ignored;
        self.rows
            .selected_pattern(&alone, ignores_duplicates, &mut steps.steps)?;
        steps.outputs = alone.nodes.iter().copied().chain([slot]).collect();
        let mut inputs = alone.reads();
        inputs.retain(|input| !steps.outputs.contains(input));
        self.add(list, OpKind::Rows(steps, inputs), rows);
        self.measure(&alone.links, search.after, list)
    }
}

impl Search<'_> {
    /// The expansion of some links, each from one of its ends, after the links `matched`.
    fn expand(&self, links: &[(usize, usize)], mut matched: Mask, into: bool) -> Expand {
        let (graph, (first, end)) = (self.graph, links[0]);
        let to = &graph.nodes[graph.links[first].ends[1 - end]];
        let (mut legs, mut used_edges) = (Vec::new(), Vec::new());
        for (leg, &(position, end)) in links.iter().enumerate() {
            let link = &graph.links[position];
            used_edges.extend(members(link.conflicts & matched).map(|used| {
                let used = &graph.links[used];
                UsedEdge {
                    leg,
                    slot: used.link.slot,
                    ends: used.ends.map(|end| graph.nodes[end].slot),
                    is_found_at: self.finds(link, end, used),
                }
            }));
            matched |= 1 << position;
            legs.push(Leg {
                from: graph.nodes[link.ends[end]].slot,
                edge: link.link.slot,
                hop: link.hop_from(end),
            });
        }
        Expand {
            legs,
            to: to.slot,
            into,
            accepted: if into {
                vec![true; to.accepted.len()].into()
            } else {
                to.accepted.clone()
            },
            labels: if into { Vec::new() } else { to.labels.clone() },
            unequal: Vec::new(),
            used_edges,
            is_weighted: self.after.allows_weights(),
        }
    }

    /// The slots that a part of the graph can be given.
    fn slots_outside(&self, part: Mask) -> Vec<Slot> {
        let (nodes, links) = (self.graph.nodes.iter().enumerate(), self.graph.links.iter());
        let nodes = nodes
            .filter(|(at, _)| part >> at & 1 == 0)
            .map(|(_, node)| node.slot);
        let links = links
            .filter(|link| link.nodes() & part == 0)
            .map(|link| link.link.slot);
        (0..self.first).chain(nodes).chain(links).collect()
    }

    /// As [`UsedEdge::is_found_at`], for a link that is followed from one of its ends.
    fn finds(&self, link: &QueryLink<'_>, end: usize, used: &QueryLink<'_>) -> Option<[bool; 2]> {
        let (hop, nodes) = (link.hop_from(end), &self.graph.nodes);
        let accepted = &nodes[link.ends[1 - end]].accepted;
        let is_found_at = |at: usize| {
            let (theirs, far) = (used.hop_from(at), &nodes[used.ends[1 - at]].accepted);
            let has_types = hop.types.is_any()
                || (!theirs.names.is_empty()
                    && theirs.names.iter().all(|name| hop.types.accepts(name)));
            let has_labels = far
                .iter()
                .zip(&**accepted)
                .all(|(far, accepted)| !far || *accepted);
            match (hop.direction, theirs.direction) {
                (Direction::Out, Direction::In) | (Direction::In, Direction::Out) => Some(false),
                (Direction::Out | Direction::In, Direction::Both) => None,
                _ => (has_types && has_labels).then_some(true),
            }
        };
        Some([is_found_at(0)?, is_found_at(1)?])
    }
}
