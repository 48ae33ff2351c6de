//! Fills in a query graph's estimates: the likely labels of its nodes, the degrees of its links and the
//! selectivities of its conditions.

use super::cardinality::{Crossing, count_edges, reached};
use super::planner::Planner;
use super::query_graph::{Method, QueryGraph, members};
use crate::Result;
use crate::logical::{Bounds, Route};

/// The most repetitions of a link that an estimate counts.
const MAX_REPETITIONS: usize = 6;
/// A label that no edge connects may have come since the counts were taken.
const MIN_EDGES: f64 = 0.5;

impl Planner<'_, '_> {
    pub fn estimate(&self, graph: &mut QueryGraph<'_>) -> Result<()> {
        let crossings = graph
            .links
            .iter()
            .map(|link| self.estimator.crossings(&link.hop_from(0)));
        let crossings: Vec<_> = crossings.collect::<Result<_>>()?;
        infer_labels(graph, &crossings);
        for position in 0..graph.nodes.len() {
            let node = &mut graph.nodes[position];
            node.size = self.estimator.size(&node.likely);
            self.estimate_conditions(graph, position)?;
        }
        for (link, crossings) in graph.links.iter_mut().zip(&crossings) {
            let ends = link.ends.map(|end| &graph.nodes[end]);
            let count = count_edges(crossings, ends.map(|node| &node.likely[..]));
            let edges = count.edges.max(MIN_EDGES);
            for (end, node) in ends.into_iter().enumerate() {
                link.degrees[end] = edges / node.size;
                link.work[end] = link.degrees[end];
                link.skews[end] =
                    (count.squared_degrees[end] * node.size / (edges * edges)).max(1.0);
                if let Route::Repeat(repeat) = &link.link.route {
                    let is_once_each = matches!(link.method, Method::Reach | Method::Shortest);
                    let sets = [&node.likely[..], &ends[1 - end].likely];
                    (link.degrees[end], link.work[end]) =
                        self.repeated(crossings, end, sets, repeat.bounds, is_once_each);
                }
            }
        }
        Ok(())
    }

    /// From one end of a repeated link: the matches of a node, and the edges that are looked at.
    fn repeated(
        &self,
        crossings: &[Crossing],
        end: usize,
        [start, goal]: [&[bool]; 2],
        bounds: Bounds,
        is_once_each: bool,
    ) -> (f64, f64) {
        let all = vec![true; start.len()];
        let share = |sets: &[bool]| {
            let both = Vec::from_iter(sets.iter().zip(goal).map(|(a, b)| *a && *b));
            self.estimator.size(&both) / self.estimator.size(sets)
        };
        let (mut sets, mut paths, mut work) = (start.to_vec(), 1.0_f64, 0.0);
        let mut matches = if bounds.min == 0 { share(start) } else { 0.0 };
        let longest = bounds.max.unwrap_or(usize::MAX).min(MAX_REPETITIONS);
        for length in 1..=longest {
            let count = count_edges(
                crossings,
                if end == 0 {
                    [&sets, &all]
                } else {
                    [&all, &sets]
                },
            );
            let mut degree = count.edges / self.estimator.size(&sets);
            if length > 1 && degree > 1.0 {
                // A path is more likely to come to a hub.
                degree = (degree * count.squared_degrees[end] / count.edges).sqrt();
            }
            sets = reached(crossings, 1 - end, &sets);
            paths *= degree;
            work += paths;
            if is_once_each {
                paths = paths.min(self.estimator.size(&sets));
            }
            if length >= bounds.min.min(longest) {
                matches += paths * share(&sets);
            }
        }
        let most = if is_once_each {
            self.estimator.size(goal)
        } else {
            f64::MAX
        };
        (matches.clamp(1e-6, most), work)
    }

    /// Estimates each condition whose first node is this one. Those on the node alone are tried on a sample.
    fn estimate_conditions(&self, graph: &mut QueryGraph<'_>, position: usize) -> Result<()> {
        let (node, mut sample) = (&graph.nodes[position], None);
        let mut passing = node.size;
        for condition in &mut graph.conditions {
            if members(condition.nodes).next().unwrap_or(0) != position {
                continue;
            }
            let is_local =
                condition.nodes == 1 << position && condition.links == 0 && !condition.reads_values;
            let size =
                members(condition.nodes).map(|at| self.estimator.size(&graph.nodes[at].likely));
            condition.selectivity = match is_local && !condition.has_subquery {
                true => {
                    let sample = match &mut sample {
                        Some(sample) => sample,
                        none => none.insert(self.estimator.sample(node.slot, &node.likely)?),
                    };
                    (self.estimator).sampled_selectivity(
                        &condition.expr,
                        (node.slot, sample),
                        node.size,
                    )?
                }
                false => self
                    .estimator
                    .guess(&condition.expr, size.fold(2.0, f64::max))?,
            };
            passing *= if is_local { condition.selectivity } else { 1.0 };
        }
        graph.nodes[position].filtered = node.filtered.min(passing).max(1.0);
        Ok(())
    }
}

/// Narrows each node to the label sets that have the edges which its links ask for.
fn infer_labels(graph: &mut QueryGraph<'_>, crossings: &[Vec<Crossing>]) {
    let narrow = |likely: &mut Vec<bool>, allowed: &[bool]| {
        let both = Vec::from_iter(likely.iter().zip(allowed).map(|(a, b)| *a && *b));
        let changes = both != *likely && both.contains(&true);
        if changes {
            *likely = both;
        }
        changes
    };
    for node in &mut graph.nodes {
        if !narrow(&mut node.likely, &node.accepted) && !node.is_outer {
            node.likely = node.accepted.to_vec();
        }
    }
    for _ in 0..graph.nodes.len() {
        let mut changes = false;
        for (link, crossings) in graph.links.iter().zip(crossings) {
            for end in (0..2).filter(|_| link.method == Method::Hop) {
                let allowed = reached(crossings, end, &graph.nodes[link.ends[1 - end]].likely);
                let node = &mut graph.nodes[link.ends[end]];
                changes |= narrow(&mut node.likely, &allowed);
            }
        }
        if !changes {
            break;
        }
    }
}
