//! The nodes around several roots, by their distance from the nearest.

use std::ops::ControlFlow;

use graph_model::{Direction, Result};

use crate::topology::{Node, NodeSet, Topology};

/// The nodes at each distance from 1 on, and whether there were more than `limit` of them.
pub fn rings(
    topology: &mut dyn Topology,
    roots: &[Node],
    direction: Direction,
    (max_depth, limit): (u32, usize),
) -> Result<(Vec<Vec<Node>>, bool)> {
    let mut seen = NodeSet::default();
    let roots = Vec::from_iter(roots.iter().copied().filter(|&root| seen.insert(root)));
    let (mut rings, mut room, mut is_cut) = (Vec::<Vec<Node>>::new(), limit, false);
    while rings.len() < max_depth as usize && !is_cut {
        let mut ring = Vec::new();
        topology.expand(rings.last().unwrap_or(&roots), direction, &mut |_, list| {
            ring.extend(list.ends.iter().filter(|&&end| seen.insert(end)));
            is_cut = ring.len() > room;
            if is_cut {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        ring.truncate(room);
        if ring.is_empty() {
            break;
        }
        room -= ring.len();
        rings.push(ring);
    }
    Ok((rings, is_cut))
}
