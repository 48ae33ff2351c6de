//! Hash joins between the parts of a pattern that only an equality connects.
//!
//! An equality on a node's property needs none: a lookup finds the node, and hashes if it repeats.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Planner;
use super::join_order::QueryGraph;
use super::seek::Seek;
use super::steps::{EdgeUniqueness, Pipeline, Step};
use crate::Result;
use crate::logical::{Comparison, Expr, ExprKind, Pattern, Route, Slot, VOLATILE};

/// Each join plans the rest of the pattern anew, so only small patterns are searched for them.
const MAX_NODES: usize = 32;

struct HashJoinSplit {
    /// The slots of the part that is hashed.
    part: FxHashSet<Slot>,
    key: Expr,
    probe: Expr,
}

impl Planner<'_> {
    pub(super) fn plan_hash_joins(
        &mut self,
        query_graph: QueryGraph<'_>,
        exclusion: &EdgeUniqueness,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let small = query_graph.nodes.len() <= MAX_NODES && query_graph.links.len() <= MAX_NODES;
        let Some(HashJoinSplit { part, key, probe }) = (self.optimize && small)
            .then(|| find_join(&query_graph))
            .flatten()
        else {
            return self.plan_join_order(&query_graph, exclusion, steps);
        };
        let QueryGraph {
            pattern,
            ignores_duplicates,
            ..
        } = query_graph;
        let outside = outside(&query_graph, &part);
        let (within, nodes) = query_graph
            .nodes
            .iter()
            .partition(|node| part.contains(node));
        let (hashed_links, links): (Vec<_>, Vec<_>) = query_graph
            .links
            .iter()
            .partition(|link| part.contains(&link.slot));
        let (mut hashed, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for predicate in &query_graph.predicates {
            let reads = predicate.reads();
            match (
                reads.iter().any(|slot| part.contains(slot)),
                reads.iter().any(&outside),
            ) {
                (true, false) => &mut hashed,
                (false, _) if !reads.contains(&VOLATILE) => &mut before,
                _ => &mut after,
            }
            .push(predicate.clone());
        }
        self.plan_hash_joins(
            QueryGraph {
                pattern,
                nodes,
                links,
                predicates: before,
                ignores_duplicates,
            },
            exclusion,
            steps,
        )?;

        let exclusive: Vec<Slot> = hashed_links
            .iter()
            .filter(|link| link.exclusive)
            .map(|link| link.slot)
            .collect();
        let mut build = Pipeline::default();
        let hashed = QueryGraph {
            pattern,
            nodes: within,
            links: hashed_links,
            predicates: hashed,
            ignores_duplicates,
        };
        self.plan_join_order(&hashed, &EdgeUniqueness::default(), &mut build.steps)?;
        build.steps.push(Step::JoinKey(self.program.scratch, key));
        build.outputs = std::iter::once(self.program.scratch)
            .chain(part.iter().copied())
            .collect();
        steps.push(Step::HashJoin {
            id: self.next_id(),
            build,
            probe,
        });
        steps.extend(
            exclusive
                .into_iter()
                .map(|slot| Step::Disjoint(slot, exclusion.admit(slot))),
        );
        steps.extend(after.into_iter().map(|at| self.early_filter(pattern, at)));
        Ok(())
    }
}

/// Whether a pattern has parts that are best joined by hashing.
pub(crate) fn has_hash_join(pattern: &Pattern) -> bool {
    let query_graph = QueryGraph {
        pattern,
        nodes: pattern.nodes.clone(),
        links: pattern.links.iter().collect(),
        predicates: pattern.predicates.clone(),
        ignores_duplicates: false,
    };
    find_join(&query_graph).is_some_and(|join| join.key.as_slot().is_none())
}

/// A test for the slots that are bound outside a part of the pattern. An expression's loop
/// variables are not.
fn outside<'p>(
    query_graph: &'p QueryGraph<'_>,
    part: &'p FxHashSet<Slot>,
) -> impl Fn(&Slot) -> bool + 'p {
    move |slot| {
        let pattern = query_graph.pattern;
        let element =
            pattern.nodes.contains(slot) || pattern.links.iter().any(|link| link.slot == *slot);
        *slot < pattern.slots.start || *slot == VOLATILE || (element && !part.contains(slot))
    }
}

/// Finds an equality between one connected part of the pattern and the rest.
fn find_join(query_graph: &QueryGraph<'_>) -> Option<HashJoinSplit> {
    let mut parts: FxHashMap<Slot, Slot> = query_graph
        .nodes
        .iter()
        .map(|node| (*node, *node))
        .collect();
    for link in &query_graph.links {
        let (kept, merged) = (*parts.get(&link.left)?, *parts.get(&link.right)?);
        parts
            .values_mut()
            .filter(|part| **part == merged)
            .for_each(|part| *part = kept);
        parts.insert(link.slot, kept);
    }
    let part_of = |slot: &Slot| -> Option<FxHashSet<Slot>> {
        let name = parts.get(slot)?;
        Some(
            parts
                .iter()
                .filter(|(_, part)| *part == name)
                .map(|(slot, _)| *slot)
                .collect(),
        )
    };
    // A part that a lookup can reach from the others is better found that way.
    let seeks: Vec<Seek> = query_graph
        .predicates
        .iter()
        .flat_map(Seek::all_in)
        .collect();
    let can_seek = |part: &FxHashSet<Slot>| {
        let correlated = |seek: &Seek| seek.value.reads().iter().any(outside(query_graph, part));
        let seekable = |seek: &&Seek| {
            seek.is_exact() && (seek.key.is_none() || query_graph.nodes.contains(&seek.slot))
        };
        seeks
            .iter()
            .filter(seekable)
            .any(|seek| part.contains(&seek.slot) && correlated(seek))
    };
    let join = |key: &Expr, probe: &Expr| {
        let (key_reads, probe_reads) = (key.reads(), probe.reads());
        let part = key_reads.iter().find_map(part_of)?;
        let outside = outside(query_graph, &part);
        let plain = |route: &Route| match route {
            Route::Single(_) => true,
            Route::Repeat(repeat) => repeat.filters.is_empty() && repeat.selector.is_none(),
        };
        let fits = !key_reads.iter().chain(&part).any(&outside)
            && probe_reads.iter().any(&outside)
            && !probe_reads
                .iter()
                .any(|slot| part.contains(slot) || *slot == VOLATILE)
            && query_graph.links.iter().all(|link| plain(&link.route));
        drop(outside);
        (fits && !can_seek(&part)).then(|| HashJoinSplit {
            part,
            key: key.clone(),
            probe: probe.clone(),
        })
    };
    query_graph
        .predicates
        .iter()
        .take(MAX_NODES)
        .find_map(|predicate| match &*predicate.kind {
            ExprKind::Comparison(a, rest)
                if Seek::all_in(predicate)
                    .iter()
                    .all(|seek| seek.key.is_some() && !is_new_node(query_graph, seek.slot)) =>
            {
                match &rest[..] {
                    [(Comparison::Equal, b)] => join(b, a).or_else(|| join(a, b)),
                    _ => None,
                }
            }
            _ => None,
        })
}

fn is_new_node(query_graph: &QueryGraph<'_>, slot: Slot) -> bool {
    slot >= query_graph.pattern.slots.start && query_graph.nodes.contains(&slot)
}
