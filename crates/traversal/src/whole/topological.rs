//! An order in which every edge points forwards. Where there is a choice, the least id goes next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use graph_model::{Direction, Error, ErrorKind, Result, quoted};

use super::members::{Lists, Members, NONE};
use crate::topology::{Node, Topology};

/// Every node, with its id loaded. A cycle is an error that lists it.
pub fn topological_sort(topology: &mut dyn Topology) -> Result<Vec<Node>> {
    let nodes = topology.nodes()?;
    let by_id = topology.id_order(&nodes)?;
    topology.checkpoint()?;
    let members = Members::new(by_id.iter().map(|&at| nodes[at as usize]).collect());
    let lists = members.lists(topology, Direction::Out)?;
    let mut blockers = lists.mentions(topology)?;
    let free = (0..lists.len() as u32).filter(|&member| blockers[member as usize] == 0);
    let mut ready: BinaryHeap<_> = free.map(Reverse).collect();
    let mut order = Vec::with_capacity(lists.len());
    while let Some(Reverse(member)) = ready.pop() {
        topology.checkpoint()?;
        order.push(members.nodes[member as usize]);
        for &end in lists.of(member as usize) {
            blockers[end as usize] -= 1;
            if blockers[end as usize] == 0 {
                ready.push(Reverse(end));
            }
        }
    }
    let Some(blocked) = blockers.iter().position(|&count| count > 0) else {
        return Ok(order);
    };
    let cycle = cycle_behind(topology, &lists, &blockers, blocked)?;
    let ids = cycle.iter().map(|&at| topology.id(members.nodes[at]));
    Err(cycle_error(&ids.collect::<Result<Vec<_>>>()?))
}

/// A blocked member has a blocked predecessor, so going backwards must come round.
fn cycle_behind(
    topology: &dyn Topology,
    lists: &Lists,
    blockers: &[u32],
    mut member: usize,
) -> Result<Vec<usize>> {
    let mut predecessors = vec![NONE; lists.len()];
    for blocked in (0..lists.len()).rev().filter(|&at| blockers[at] > 0) {
        topology.checkpoint()?;
        for &end in lists.of(blocked) {
            predecessors[end as usize] = blocked as u32;
        }
    }
    let mut cycle = Vec::new();
    while predecessors[member] != NONE {
        topology.checkpoint()?;
        cycle.push(member);
        member = std::mem::replace(&mut predecessors[member], NONE) as usize;
    }
    cycle.drain(..cycle.iter().position(|&at| at == member).unwrap_or(0));
    cycle.reverse();
    let least = (0..cycle.len()).min_by_key(|&at| cycle[at]);
    cycle.rotate_left(least.unwrap_or(0));
    Ok(cycle)
}

fn cycle_error(ids: &[&str]) -> Error {
    const IN_MESSAGE: usize = 20;
    const IN_DETAIL: usize = 1000;
    let mut shown: Vec<String> = ids.iter().take(IN_MESSAGE).map(|id| quoted(id)).collect();
    if ids.len() > IN_MESSAGE {
        shown.push(format!("{} more", ids.len() - IN_MESSAGE));
    }
    shown.extend(ids.first().map(|id| quoted(id)));
    ErrorKind::InvalidRequest
        .error(format!("the graph has a cycle: {}", shown.join(" -> ")))
        .with("cycle", &ids[..ids.len().min(IN_DETAIL)])
        .with("cycle_length", ids.len())
        .with_hint("Remove one of its edges, or leave its label out of edge_types.")
}
