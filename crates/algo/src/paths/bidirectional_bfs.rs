//! The path with the fewest edges: two breadth-first searches, of which the narrower goes next.

use graph_model::source::DenseView;
use graph_model::{Direction, Node, Result};

use super::step::{Step, join};
use crate::bfs::Bfs;

/// The steps from one vertex to another; none if no path has at most `max_depth` edges.
pub fn shortest_path(
    view: &mut dyn DenseView,
    (start, goal): (Node, Node),
    direction: Direction,
    max_depth: u32,
) -> Result<Vec<Step>> {
    let [mut forward, mut backward]: [Bfs; 2] = [start, goal].map(|end| Bfs::new(&[end], true));
    let mut meeting = (start == goal).then_some(start);
    for _ in 0..max_depth {
        let (ahead, behind) = (forward.frontier().len(), backward.frontier().len());
        if meeting.is_some() || ahead == 0 || behind == 0 {
            break;
        }
        let (near, far, direction) = if ahead <= behind {
            (&mut forward, &backward, direction)
        } else {
            (&mut backward, &forward, direction.reversed())
        };
        // Whole levels came before, so the first node that both have seen is on a shortest path.
        near.expand_level(view, direction, |node, _| {
            meeting = far.visited.contains(node).then_some(node);
            meeting.is_some()
        })?;
    }
    Ok(meeting.map_or_else(Vec::new, |node| {
        let halves = [&forward.tree, &backward.tree].map(|tree| {
            let visit = tree.nodes().iter().rposition(|&at| at == node);
            (tree, visit.unwrap_or(0))
        });
        join(start, halves)
    }))
}
