//! The patterns of consecutive clauses as one graph of nodes, links and conditions, with estimates.
//!
//! Sets of nodes, links and conditions are bit masks over their positions.

use graph_model::{Direction, LabelFilter};

use super::cardinality::Likely;
use super::demand::{Demand, Duplicates};
use super::pattern_group::{PatternGroup, hops, may_overlap};
use super::planner::Planner;
use crate::Result;
use crate::chunked::ops::Accepted;
use crate::logical::{Comparison, Expr, ExprKind, Hop, Link, Mode, Repeat, Route, Slot, satisfies};

pub type Mask = u64;

pub fn members(mut mask: Mask) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(first)
    })
}

pub fn mask_of(positions: impl IntoIterator<Item = usize>) -> Mask {
    positions
        .into_iter()
        .fold(0, |mask, position| mask | 1 << position)
}

pub struct QueryNode {
    pub slot: Slot,
    /// Whether an earlier clause has bound it.
    pub is_outer: bool,
    pub accepted: Accepted,
    /// The label tests that `accepted` stands for. For an outer node, those that are not known to hold.
    pub labels: Vec<Expr>,
    pub likely: Likely,
    /// How many nodes are likely, and how many of those pass the conditions on the node alone.
    pub size: f64,
    pub filtered: f64,
    /// Whether it, or a link at it, is read after the patterns.
    pub is_live: bool,
    /// The nodes that share a link, a condition or a uniqueness test with it.
    pub ties: Mask,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Hop,
    Trails,
    Reach,
    /// By the row executor.
    Rows,
    Shortest,
}

pub struct QueryLink<'c> {
    pub link: &'c Link,
    /// Its pattern's position in the group.
    pub pattern: usize,
    pub ends: [usize; 2],
    pub method: Method,
    /// From each end: how many matches a node has, and how many edges are looked at for them.
    pub degrees: [f64; 2],
    pub work: [f64; 2],
    /// At each end, how many times the mean degree a node has that was reached by such an edge.
    pub skews: [f64; 2],
    /// False if the plan can rely on none of its edges being a loop.
    pub may_loop: bool,
    /// The links that could take the same edge, and must not.
    pub conflicts: Mask,
    /// The conditions that the row executor tests while it follows the link.
    pub conditions: Vec<Expr>,
}

pub struct Condition {
    pub expr: Expr,
    /// The nodes that it reads, with the ends of the links that it reads.
    pub nodes: Mask,
    pub links: Mask,
    /// Whether it reads a slot of an earlier clause that is no node of the graph.
    pub reads_values: bool,
    pub selectivity: f64,
    pub has_subquery: bool,
    /// Whether all that it says is that its two nodes differ.
    pub is_inequality: bool,
}

pub struct QueryGraph<'c> {
    pub nodes: Vec<QueryNode>,
    pub links: Vec<QueryLink<'c>>,
    pub conditions: Vec<Condition>,
    /// Whether slots of earlier clauses, other than the graph's nodes, are read in it or after it.
    pub carries_values: bool,
}

impl QueryLink<'_> {
    pub fn nodes(&self) -> Mask {
        mask_of(self.ends)
    }

    pub fn hop_types(&self) -> &LabelFilter {
        &hops(self.link)[0].types
    }

    /// Its first hop, as it is followed from one of its ends.
    pub fn hop_from(&self, end: usize) -> Hop {
        let hop = &hops(self.link)[0];
        Hop {
            direction: hop.direction_from(end == 1),
            ..hop.clone()
        }
    }
}

fn has_subquery(expr: &Expr) -> bool {
    matches!(*expr.kind, ExprKind::Subquery { .. }) || expr.operands().into_iter().any(has_subquery)
}

/// The two slots that a condition says are different.
fn unequal_slots(condition: &Expr) -> Option<[Slot; 2]> {
    let element = |expr: &Expr| match &*expr.kind {
        ExprKind::Call(function, arguments) if function.gives_id() => {
            Some((arguments.first()?.as_slot()?, true))
        }
        _ => Some((expr.as_slot()?, false)),
    };
    let (comparison, wanted) = match &*condition.kind {
        ExprKind::Not(inner) => (inner, Comparison::Equal),
        _ => (condition, Comparison::NotEqual),
    };
    match &*comparison.kind {
        ExprKind::Comparison(left, rest) if let [(op, right)] = &rest[..] => {
            let ((a, is_id), (b, other_is_id)) = (element(left)?, element(right)?);
            (*op == wanted && is_id == other_is_id && a != b).then_some([a, b])
        }
        _ => None,
    }
}

impl<'c> QueryGraph<'c> {
    pub fn node_at(&self, slot: Slot) -> Option<usize> {
        self.nodes.iter().position(|node| node.slot == slot)
    }

    pub fn outer(&self) -> Mask {
        mask_of((0..self.nodes.len()).filter(|at| self.nodes[*at].is_outer))
    }

    /// The nodes and the links that an expression reads, and whether it reads other earlier slots.
    pub fn dependencies(&self, expr: &Expr, first: Slot) -> (Mask, Mask, bool) {
        let (mut nodes, mut links, mut reads_values) = (0, 0, false);
        for slot in expr.reads() {
            if let Some(link) = self.links.iter().position(|at| at.link.slot == slot) {
                (nodes, links) = (nodes | self.links[link].nodes(), links | 1 << link);
            } else if let Some(node) = self.node_at(slot) {
                nodes |= 1 << node;
            } else {
                reads_values |= slot < first;
            }
        }
        (nodes, links, reads_values)
    }

    pub fn are_unequal(&self, pair: Mask) -> bool {
        self.conditions
            .iter()
            .any(|at| at.is_inequality && at.nodes == pair)
    }

    /// Whether two hops could be one edge: if their sources are one node, and so are their targets.
    fn may_coincide(&self, a: &QueryLink<'_>, b: &QueryLink<'_>) -> bool {
        let orientations = |link: &QueryLink<'_>| {
            let [left, right] = link.ends;
            match link.hop_from(0).direction {
                Direction::Out => vec![[left, right]],
                Direction::In => vec![[right, left]],
                Direction::Both => vec![[left, right], [right, left]],
            }
        };
        let may_loop = a.may_loop && b.may_loop;
        let may_be_one = |nodes: Mask| {
            let accepts = |set: usize| members(nodes).all(|node| self.nodes[node].accepted[set]);
            let differ = |at: &Condition| at.is_inequality && at.nodes & !nodes == 0;
            (0..self.nodes[0].accepted.len()).any(accepts) && !self.conditions.iter().any(differ)
        };
        orientations(a).into_iter().any(|a| {
            orientations(b).into_iter().any(|b| {
                let [sources, targets] = [0, 1].map(|end| mask_of([a[end], b[end]]));
                match sources & targets {
                    0 => may_be_one(sources) && may_be_one(targets),
                    _ => may_loop && may_be_one(sources | targets),
                }
            })
        })
    }

    fn find_conflicts_and_ties(&mut self) {
        let mut tied = Vec::from_iter(self.conditions.iter().map(|condition| condition.nodes));
        for position in 0..self.links.len() {
            let link = &self.links[position];
            let conflicts = |other: &usize| {
                let other = &self.links[*other];
                other.pattern == link.pattern
                    && may_overlap(link.link, other.link)
                    && self.may_coincide(link, other)
            };
            let conflicts = mask_of((0..self.links.len()).filter(conflicts));
            tied.push(link.nodes());
            tied.extend(members(conflicts).map(|other| link.nodes() | self.links[other].nodes()));
            self.links[position].conflicts = conflicts;
        }
        for nodes in tied {
            members(nodes).for_each(|node| self.nodes[node].ties |= nodes & !(1 << node));
        }
    }
}

impl Planner<'_, '_> {
    pub fn query_graph<'c>(
        &mut self,
        group: &PatternGroup<'c>,
        after: &Demand,
    ) -> Result<QueryGraph<'c>> {
        let first = group.patterns[0].slots.start;
        let mut graph = self.elements(group, after);
        let predicates = group.patterns.iter().enumerate();
        let predicates = predicates
            .flat_map(|(at, pattern)| pattern.predicates.iter().map(move |expr| (at, expr)));
        for (pattern, expr) in predicates.chain(group.filters.iter().map(|expr| (usize::MAX, expr)))
        {
            self.add_condition(&mut graph, (pattern, expr), first);
        }
        let carried = after
            .slots
            .iter()
            .any(|at| *at < first && graph.node_at(*at).is_none());
        graph.carries_values = carried || graph.conditions.iter().any(|at| at.reads_values);
        for position in 0..graph.links.len() {
            let is_read = graph
                .conditions
                .iter()
                .any(|at| at.links >> position & 1 == 1);
            let link = &mut graph.links[position];
            if (group.patterns[link.pattern].links.iter())
                .any(|other| may_overlap(link.link, other))
            {
                link.may_loop = self
                    .estimator
                    .context
                    .view
                    .may_have_loops(link.hop_types())?;
                if !link.may_loop && !self.without_loops.contains(link.hop_types()) {
                    self.without_loops.push(link.hop_types().clone());
                }
            }
            if let Route::Repeat(repeat) = &link.link.route {
                let is_read = is_read || !link.conditions.is_empty();
                link.method = self.method(link.link.slot, repeat, is_read, after);
            }
        }
        graph.find_conflicts_and_ties();
        self.estimate(&mut graph)?;
        Ok(graph)
    }

    fn elements<'c>(&self, group: &PatternGroup<'c>, after: &Demand) -> QueryGraph<'c> {
        let (first, sets) = (group.patterns[0].slots.start, self.estimator.set_count());
        let mut graph = QueryGraph {
            nodes: Vec::new(),
            links: Vec::new(),
            conditions: Vec::new(),
            carries_values: false,
        };
        for &slot in group.patterns.iter().flat_map(|pattern| &pattern.nodes) {
            let facts = self.facts.get(&slot).filter(|_| slot < first);
            if graph.node_at(slot).is_none() {
                graph.nodes.push(QueryNode {
                    slot,
                    is_outer: slot < first,
                    accepted: facts
                        .map_or_else(|| vec![true; sets].into(), |at| at.accepted.clone()),
                    labels: Vec::new(),
                    likely: facts.map_or_else(|| vec![true; sets], |at| at.likely.clone()),
                    size: 1.0,
                    filtered: facts.map_or(f64::MAX, |at| at.distinct),
                    is_live: after.slots.contains(&slot),
                    ties: 0,
                });
            }
        }
        for (pattern, links) in group.patterns.iter().map(|at| &at.links).enumerate() {
            for link in links {
                let ends = [link.left, link.right].map(|slot| graph.node_at(slot).unwrap_or(0));
                let own = [link.slot, self.lowering.length_slot(link.slot)];
                let is_live = own.iter().any(|slot| after.slots.contains(slot));
                ends.iter()
                    .for_each(|end| graph.nodes[*end].is_live |= is_live);
                graph.links.push(QueryLink {
                    link,
                    pattern,
                    ends,
                    method: Method::Hop,
                    degrees: [1.0; 2],
                    work: [1.0; 2],
                    skews: [1.0; 2],
                    may_loop: true,
                    conflicts: 0,
                    conditions: Vec::new(),
                });
            }
        }
        graph
    }

    fn add_condition(
        &self,
        graph: &mut QueryGraph<'_>,
        (pattern, expr): (usize, &Expr),
        first: Slot,
    ) {
        if let ExprKind::Tentative(condition) = &*expr.kind {
            return self.add_condition(graph, (usize::MAX, condition), first);
        }
        if let ExprKind::HasLabels(subject, wanted) = &*expr.kind
            && let Some(node) = subject.as_slot().and_then(|slot| graph.node_at(slot))
        {
            let (node, sets) = (
                &mut graph.nodes[node],
                self.estimator.context.view.label_sets(),
            );
            let accepts = |(labels, so_far): (&Vec<_>, &bool)| *so_far && satisfies(labels, wanted);
            let accepted: Accepted = sets.iter().zip(&*node.accepted).map(accepts).collect();
            if !node.is_outer || accepted != node.accepted {
                node.labels.push(expr.clone());
            }
            node.accepted = accepted;
            return;
        }
        let (nodes, links, reads_values) = graph.dependencies(expr, first);
        if let (Some(link), 1) = (members(links).next(), links.count_ones())
            && let link = &mut graph.links[link]
            && matches!(link.link.route, Route::Repeat(_))
            && link.pattern == pattern
            && nodes == link.nodes()
        {
            return link.conditions.push(expr.clone());
        }
        let is_node = |slots: [Slot; 2]| slots.iter().all(|slot| graph.node_at(*slot).is_some());
        graph.conditions.push(Condition {
            expr: expr.clone(),
            nodes,
            links,
            reads_values,
            selectivity: 1.0,
            has_subquery: has_subquery(expr),
            is_inequality: unequal_slots(expr).is_some_and(is_node),
        });
    }

    fn method(&self, slot: Slot, repeat: &Repeat, is_read: bool, after: &Demand) -> Method {
        let is_plain =
            repeat.hops.len() == 1 && repeat.filters.is_empty() && repeat.mode == Mode::Trail;
        let needs_lengths = self
            .lowering
            .exact_lengths
            .contains(&self.lowering.length_slot(slot));
        match after.duplicates {
            _ if repeat.selector.is_some() => Method::Shortest,
            _ if !is_plain || is_read || after.slots.contains(&slot) => Method::Rows,
            Duplicates::Ignored if repeat.bounds.min <= 1 && !needs_lengths => Method::Reach,
            // The row executor knows when enough trails to a node have been seen.
            Duplicates::Ignored if !needs_lengths => Method::Rows,
            _ => Method::Trails,
        }
    }
}
