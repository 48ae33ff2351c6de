//! The path with the fewest edges: two breadth-first searches, of which the narrower goes next.

use std::ops::ControlFlow;

use graph_model::{Direction, Result};

use super::{Arrivals, Step, join};
use crate::topology::{Node, NodeSet, Topology};

struct Half {
    direction: Direction,
    seen: NodeSet,
    nodes: Vec<Node>,
    arrivals: Arrivals,
    /// Where the frontier starts in `nodes`.
    frontier: usize,
}

impl Half {
    fn new(end: Node, direction: Direction) -> Self {
        let mut seen = NodeSet::default();
        seen.insert(end);
        Self {
            direction,
            seen,
            nodes: vec![end],
            arrivals: Arrivals::new(),
            frontier: 0,
        }
    }

    fn width(&self) -> usize {
        self.nodes.len() - self.frontier
    }

    /// Goes one level on, or as far as the first node that `other` has seen. Whole levels came
    /// before, so any such node lies on a shortest path.
    fn advance(&mut self, topology: &mut dyn Topology, other: &Self) -> Result<Option<Node>> {
        let first = std::mem::replace(&mut self.frontier, self.nodes.len());
        let frontier = self.nodes[first..].to_vec();
        let mut meeting = None;
        topology.expand(&frontier, self.direction, &mut |position, list| {
            for (index, &end) in list.ends.iter().enumerate() {
                if self.seen.insert(end) {
                    self.nodes.push(end);
                    let parent = (first + position) as u32;
                    self.arrivals.0.push((parent, list.link(index)));
                    if other.seen.contains(end) {
                        meeting = Some(end);
                        return ControlFlow::Break(());
                    }
                }
            }
            ControlFlow::Continue(())
        })?;
        Ok(meeting)
    }

    fn entry(&self, node: Node) -> usize {
        self.nodes.iter().rposition(|&at| at == node).unwrap_or(0)
    }
}

/// The steps from one vertex to another; none if no path has at most `max_depth` edges.
pub fn fewest_edges(
    topology: &mut dyn Topology,
    (start, goal): (Node, Node),
    direction: Direction,
    max_depth: u32,
) -> Result<Vec<Step>> {
    let mut forward = Half::new(start, direction);
    let mut backward = Half::new(goal, direction.reversed());
    let mut meeting = (start == goal).then_some(start);
    for _ in 0..max_depth {
        if meeting.is_some() || forward.width() == 0 || backward.width() == 0 {
            break;
        }
        meeting = if forward.width() <= backward.width() {
            forward.advance(topology, &backward)?
        } else {
            backward.advance(topology, &forward)?
        };
    }
    Ok(meeting.map_or_else(Vec::new, |node| {
        let to_start = forward.arrivals.way_back(forward.entry(node));
        let to_goal = backward.arrivals.way_back(backward.entry(node));
        join(start, to_start, to_goal)
    }))
}
