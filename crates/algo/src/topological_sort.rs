//! An order in which every edge points forwards. Where there is a choice, the least id goes next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use graph_model::source::DenseView;
use graph_model::{Direction, Error, ErrorKind, Node, Result, quoted};

use crate::subgraph::{Csr, NONE, Subgraph};

/// Every node, with its id loaded. A cycle is an error that lists it.
pub fn topological_sort(view: &mut dyn DenseView) -> Result<Vec<Node>> {
    let nodes = view.nodes()?;
    let by_id = view.id_order(&nodes)?;
    view.checkpoint()?;
    let subgraph = Subgraph::new(by_id.iter().map(|&at| nodes[at as usize]).collect());
    let csr = subgraph.csr(view, Direction::Out)?;
    let mut in_degrees = csr.occurrences(view)?;
    let free = (0..csr.len() as u32).filter(|&vertex| in_degrees[vertex as usize] == 0);
    let mut ready: BinaryHeap<_> = free.map(Reverse).collect();
    let mut order = Vec::with_capacity(csr.len());
    while let Some(Reverse(vertex)) = ready.pop() {
        view.checkpoint()?;
        order.push(subgraph.nodes[vertex as usize]);
        for &end in csr.of(vertex as usize) {
            in_degrees[end as usize] -= 1;
            if in_degrees[end as usize] == 0 {
                ready.push(Reverse(end));
            }
        }
    }
    let Some(blocked) = in_degrees.iter().position(|&count| count > 0) else {
        return Ok(order);
    };
    let cycle = cycle_behind(view, &csr, &in_degrees, blocked)?;
    let ids = cycle.iter().map(|&at| view.id(subgraph.nodes[at]));
    Err(cycle_error(&ids.collect::<Result<Vec<_>>>()?))
}

/// A vertex that the sort left over has a left-over predecessor, so going backwards from it finds a
/// cycle.
fn cycle_behind(
    view: &dyn DenseView,
    csr: &Csr,
    in_degrees: &[u32],
    mut vertex: usize,
) -> Result<Vec<usize>> {
    let mut predecessors = vec![NONE; csr.len()];
    for blocked in (0..csr.len()).rev().filter(|&at| in_degrees[at] > 0) {
        view.checkpoint()?;
        for &end in csr.of(blocked) {
            predecessors[end as usize] = blocked as u32;
        }
    }
    let mut cycle = Vec::new();
    while predecessors[vertex] != NONE {
        view.checkpoint()?;
        cycle.push(vertex);
        vertex = std::mem::replace(&mut predecessors[vertex], NONE) as usize;
    }
    cycle.drain(..cycle.iter().position(|&at| at == vertex).unwrap_or(0));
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
