//! The path of least weight: Dijkstra's search from both ends.
//!
//! Only the weights of the edges that the search meets are read, and so only those are checked.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::ops::ControlFlow;

use graph_model::source::{DenseEdge, DenseView};
use graph_model::{Direction, ErrorKind, Node, Result};
use rustc_hash::FxHashMap;

use super::step::{Step, join};
use crate::search_tree::SearchTree;

/// The search from one end.
struct Search {
    direction: Direction,
    visits: FxHashMap<Node, u32>,
    tree: SearchTree<Node, DenseEdge>,
    /// The least cost that is known for each visit.
    costs: Vec<f64>,
    /// Costs as bits, which order as the costs do since none is negative. The older visit wins a
    /// tie.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

/// The cheapest whole path so far.
#[derive(Clone, Copy)]
struct Meeting {
    node: Node,
    cost: f64,
}

impl Search {
    fn new(end: Node, direction: Direction) -> Self {
        let mut tree = SearchTree::new(true);
        tree.push_root(end);
        Self {
            direction,
            visits: [(end, 0)].into_iter().collect(),
            tree,
            costs: vec![0.0],
            queue: [Reverse((0, 0))].into(),
        }
    }

    /// A lower bound on the cost of every visit that is still to be settled.
    fn lower_bound(&self) -> Option<f64> {
        self.queue.peek().map(|next| f64::from_bits(next.0.0))
    }

    /// The next visit to settle, unless a cheaper path to it has been found since it was queued.
    fn pop(&mut self) -> Option<(usize, Node, f64)> {
        let Reverse((bits, visit)) = self.queue.pop()?;
        let (visit, cost) = (visit as usize, self.costs[visit as usize]);
        (cost.to_bits() == bits).then(|| (visit, self.tree.nodes()[visit], cost))
    }

    /// Whether the edge from `parent` is the cheapest way to `node` so far.
    fn relax(&mut self, node: Node, cost: f64, parent: usize, edge: DenseEdge) -> bool {
        let visit = match self.visits.entry(node) {
            Entry::Occupied(known) => {
                let visit = *known.get() as usize;
                if self.costs[visit] <= cost {
                    return false;
                }
                self.costs[visit] = cost;
                self.tree.set_parent(visit, parent, edge);
                visit as u32
            }
            Entry::Vacant(new) => {
                let visit = *new.insert(self.costs.len() as u32);
                self.costs.push(cost);
                self.tree.push(node, || (parent, edge));
                visit
            }
        };
        self.queue.push(Reverse((cost.to_bits(), visit)));
        true
    }

    fn visit(&self, node: Node) -> Option<usize> {
        self.visits.get(&node).map(|&visit| visit as usize)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct WeightedStep {
    pub step: Step,
    pub weight: Option<f64>,
    /// From the start to this step.
    pub cost: f64,
}

/// The steps from one vertex to another; none if there is no path.
pub fn dijkstra(
    view: &mut dyn DenseView,
    (start, goal): (Node, Node),
    direction: Direction,
    property: &str,
) -> Result<Vec<WeightedStep>> {
    let mut forward = Search::new(start, direction);
    let mut backward = Search::new(goal, direction.reversed());
    let mut best = (start == goal).then_some(Meeting {
        node: start,
        cost: 0.0,
    });
    let (mut edges, mut weights) = (Vec::new(), Vec::new());
    while let (Some(ahead), Some(behind)) = (forward.lower_bound(), backward.lower_bound())
        && best.is_none_or(|best| ahead + behind < best.cost)
    {
        let (near, far) = if forward.queue.len() <= backward.queue.len() {
            (&mut forward, &backward)
        } else {
            (&mut backward, &forward)
        };
        view.checkpoint()?;
        let Some((visit, node, settled)) = near.pop() else {
            continue;
        };
        edges.clear();
        weights.clear();
        view.expand(&[node], near.direction, &mut |_, list| {
            edges.extend((0..list.ends.len()).map(|index| list.edge(index)));
            ControlFlow::Continue(())
        })?;
        view.weights(&edges, property, &mut weights)?;
        for (index, (&edge, weight)) in edges.iter().zip(&weights).enumerate() {
            if index % 4096 == 4095 {
                view.checkpoint()?;
            }
            let (node, cost) = (edge.other_end(node), settled + weight);
            if best.is_none_or(|best| cost < best.cost)
                && near.relax(node, cost, visit, edge)
                && let Some(rest) = far.visit(node)
            {
                let cost = cost + far.costs[rest];
                if best.is_none_or(|best| cost < best.cost) {
                    best = Some(Meeting { node, cost });
                }
            }
        }
    }
    let Some(Meeting { node, .. }) = best else {
        return Ok(Vec::new());
    };
    let halves = [&forward, &backward].map(|half| (&half.tree, half.visit(node).unwrap_or(0)));
    with_costs(view, join(start, halves), property)
}

fn with_costs(view: &dyn DenseView, steps: Vec<Step>, property: &str) -> Result<Vec<WeightedStep>> {
    let edges: Vec<DenseEdge> = steps.iter().filter_map(|step| step.edge).collect();
    let mut weights = Vec::new();
    view.weights(&edges, property, &mut weights)?;
    let weights = std::iter::once(None).chain(weights.into_iter().map(Some));
    let mut cost = 0.0;
    let weighted = steps.into_iter().zip(weights).map(|(step, weight)| {
        cost += weight.unwrap_or(0.0);
        WeightedStep { step, weight, cost }
    });
    let weighted = weighted.collect();
    if cost.is_infinite() {
        return Err(ErrorKind::LimitExceeded
            .error("the cost of the path is too large for a float8")
            .with_hint("Scale the weights down."));
    }
    Ok(weighted)
}
