//! Hash joins between the parts of a pattern that only an equality connects.
//!
//! An equality on a node's property needs none: a lookup finds the node, and hashes if it repeats.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Planner;
use super::access::Seek;
use super::matching::Problem;
use super::steps::{EdgeUniqueness, Pipeline, Step};
use crate::Result;
use crate::logical::{Comparison, Expr, ExprKind, Route, Slot, VOLATILE};

/// Each join plans the rest of the pattern anew, so only small patterns are searched for them.
const MAX_NODES: usize = 32;

struct Join {
    /// The slots of the part that is hashed.
    part: FxHashSet<Slot>,
    key: Expr,
    probe: Expr,
}

impl Planner<'_> {
    pub(super) fn joined(
        &mut self,
        problem: Problem<'_>,
        exclusion: &EdgeUniqueness,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let small = problem.nodes.len() <= MAX_NODES && problem.links.len() <= MAX_NODES;
        let Some(Join { part, key, probe }) = (self.optimize && small)
            .then(|| find_join(&problem))
            .flatten()
        else {
            return self.ordered(&problem, exclusion, steps);
        };
        let Problem {
            pattern, as_set, ..
        } = problem;
        let outside = outside(&problem, &part);
        let (within, nodes) = problem.nodes.iter().partition(|node| part.contains(node));
        let (hashed_links, links): (Vec<_>, Vec<_>) = problem
            .links
            .iter()
            .partition(|link| part.contains(&link.slot));
        let (mut hashed, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for predicate in &problem.predicates {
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
        self.joined(
            Problem {
                pattern,
                nodes,
                links,
                predicates: before,
                as_set,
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
        let hashed = Problem {
            pattern,
            nodes: within,
            links: hashed_links,
            predicates: hashed,
            as_set,
        };
        self.ordered(&hashed, &EdgeUniqueness::default(), &mut build.steps)?;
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

/// Tells the slots that are set by something other than a part or an expression's own loops.
fn outside<'p>(problem: &'p Problem<'_>, part: &'p FxHashSet<Slot>) -> impl Fn(&Slot) -> bool + 'p {
    move |slot| {
        let pattern = problem.pattern;
        let element =
            pattern.nodes.contains(slot) || pattern.links.iter().any(|link| link.slot == *slot);
        *slot < pattern.slots.start || *slot == VOLATILE || (element && !part.contains(slot))
    }
}

fn find_join(problem: &Problem<'_>) -> Option<Join> {
    let mut parts: FxHashMap<Slot, Slot> =
        problem.nodes.iter().map(|node| (*node, *node)).collect();
    for link in &problem.links {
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
    let seeks: Vec<Seek> = problem.predicates.iter().flat_map(Seek::all_in).collect();
    let can_seek = |part: &FxHashSet<Slot>| {
        let correlated = |seek: &Seek| seek.value.reads().iter().any(outside(problem, part));
        let findable = |seek: &&Seek| {
            seek.is_exact() && (seek.key.is_none() || problem.nodes.contains(&seek.slot))
        };
        seeks
            .iter()
            .filter(findable)
            .any(|seek| part.contains(&seek.slot) && correlated(seek))
    };
    let join = |key: &Expr, probe: &Expr| {
        let (key_reads, probe_reads) = (key.reads(), probe.reads());
        let part = key_reads.iter().find_map(part_of)?;
        let outside = outside(problem, &part);
        let plain = |route: &Route| match route {
            Route::Single(_) => true,
            Route::Repeat(repeat) => repeat.filters.is_empty() && repeat.selector.is_none(),
        };
        let fits = !key_reads.iter().chain(&part).any(&outside)
            && probe_reads.iter().any(&outside)
            && !probe_reads
                .iter()
                .any(|slot| part.contains(slot) || *slot == VOLATILE)
            && problem.links.iter().all(|link| plain(&link.route));
        drop(outside);
        (fits && !can_seek(&part)).then(|| Join {
            part,
            key: key.clone(),
            probe: probe.clone(),
        })
    };
    problem
        .predicates
        .iter()
        .take(MAX_NODES)
        .find_map(|predicate| match &*predicate.kind {
            ExprKind::Comparison(a, rest)
                if Seek::all_in(predicate)
                    .iter()
                    .all(|seek| seek.key.is_some() && !is_new_node(problem, seek.slot)) =>
            {
                match &rest[..] {
                    [(Comparison::Equal, b)] => join(b, a).or_else(|| join(a, b)),
                    _ => None,
                }
            }
            _ => None,
        })
}

fn is_new_node(problem: &Problem<'_>, slot: Slot) -> bool {
    slot >= problem.pattern.slots.start && problem.nodes.contains(&slot)
}
