//! The path of least weight: Dijkstra's search from both ends.
//!
//! Only the weights of the edges that the search meets are read, and so only those are checked.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::ops::ControlFlow;

use graph_model::{Direction, ErrorKind, Result};
use rustc_hash::FxHashMap;

use super::{Arrivals, Step, join};
use crate::topology::{Link, Node, Topology};

struct Half {
    direction: Direction,
    entries: FxHashMap<Node, u32>,
    /// Each entry's node, and the least cost known for it.
    costs: Vec<(Node, f64)>,
    arrivals: Arrivals,
    /// Costs as bits, which order as the costs do since none is negative. The older entry wins a
    /// tie.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

/// The cheapest whole path so far.
#[derive(Clone, Copy)]
struct Meeting {
    node: Node,
    cost: f64,
}

impl Half {
    fn new(end: Node, direction: Direction) -> Self {
        Self {
            direction,
            entries: [(end, 0)].into_iter().collect(),
            costs: vec![(end, 0.0)],
            arrivals: Arrivals::new(),
            queue: [Reverse((0, 0))].into(),
        }
    }

    /// No entry that is still to be settled costs less.
    fn floor(&self) -> Option<f64> {
        self.queue.peek().map(|next| f64::from_bits(next.0.0))
    }

    /// The next entry to settle, unless a cheaper way has overtaken it.
    fn pop(&mut self) -> Option<(u32, Node, f64)> {
        let Reverse((bits, entry)) = self.queue.pop()?;
        let (node, cost) = self.costs[entry as usize];
        (cost.to_bits() == bits).then_some((entry, node, cost))
    }

    /// Whether this is the cheapest way to `node` so far.
    fn offer(&mut self, node: Node, cost: f64, arrival: (u32, Link)) -> bool {
        let entry = match self.entries.entry(node) {
            Entry::Occupied(known) => {
                let entry = *known.get() as usize;
                if self.costs[entry].1 <= cost {
                    return false;
                }
                self.costs[entry].1 = cost;
                self.arrivals.0[entry] = arrival;
                entry as u32
            }
            Entry::Vacant(new) => {
                let entry = *new.insert(self.costs.len() as u32);
                self.costs.push((node, cost));
                self.arrivals.0.push(arrival);
                entry
            }
        };
        self.queue.push(Reverse((cost.to_bits(), entry)));
        true
    }

    fn entry(&self, node: Node) -> Option<usize> {
        self.entries.get(&node).map(|&entry| entry as usize)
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
pub fn cheapest(
    topology: &mut dyn Topology,
    (start, goal): (Node, Node),
    direction: Direction,
    property: &str,
) -> Result<Vec<WeightedStep>> {
    let mut forward = Half::new(start, direction);
    let mut backward = Half::new(goal, direction.reversed());
    let mut best = (start == goal).then_some(Meeting {
        node: start,
        cost: 0.0,
    });
    let (mut links, mut weights) = (Vec::new(), Vec::new());
    while let (Some(ahead), Some(behind)) = (forward.floor(), backward.floor())
        && best.is_none_or(|best| ahead + behind < best.cost)
    {
        let (near, far) = if forward.queue.len() <= backward.queue.len() {
            (&mut forward, &backward)
        } else {
            (&mut backward, &forward)
        };
        topology.checkpoint()?;
        let Some((entry, node, settled)) = near.pop() else {
            continue;
        };
        links.clear();
        weights.clear();
        topology.expand(&[node], near.direction, &mut |_, list| {
            links.extend((0..list.ends.len()).map(|index| list.link(index)));
            ControlFlow::Continue(())
        })?;
        topology.weights(&links, property, &mut weights)?;
        for (index, (&link, weight)) in links.iter().zip(&weights).enumerate() {
            if index % 4096 == 4095 {
                topology.checkpoint()?;
            }
            let (node, cost) = (link.other_end(node), settled + weight);
            if best.is_none_or(|best| cost < best.cost)
                && near.offer(node, cost, (entry, link))
                && let Some(rest) = far.entry(node)
            {
                let cost = cost + far.costs[rest].1;
                if best.is_none_or(|best| cost < best.cost) {
                    best = Some(Meeting { node, cost });
                }
            }
        }
    }
    let Some(Meeting { node, .. }) = best else {
        return Ok(Vec::new());
    };
    let [to_start, to_goal] =
        [&forward, &backward].map(|half| half.arrivals.way_back(half.entry(node).unwrap_or(0)));
    weigh(topology, join(start, to_start, to_goal), property)
}

fn weigh(topology: &dyn Topology, steps: Vec<Step>, property: &str) -> Result<Vec<WeightedStep>> {
    let links: Vec<Link> = steps.iter().filter_map(|step| step.link).collect();
    let mut weights = Vec::new();
    topology.weights(&links, property, &mut weights)?;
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
