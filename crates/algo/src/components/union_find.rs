//! Weak components by union-find, in one pass over the edges.

use std::ops::ControlFlow;

use graph_model::source::DenseView;
use graph_model::{Direction, Result};

use crate::subgraph::Subgraph;

/// For each vertex, the earliest vertex of its component. A parent is never later than its child.
pub(super) fn representatives(view: &mut dyn DenseView, subgraph: &Subgraph) -> Result<Vec<u32>> {
    view.checkpoint()?;
    let mut parents: Vec<u32> = (0..subgraph.nodes.len() as u32).collect();
    view.expand(&subgraph.nodes, Direction::Out, &mut |vertex, list| {
        let mut representative = find_root(&mut parents, vertex as u32);
        for end in subgraph.renumber(list.ends) {
            if parents[end as usize] != representative {
                let other = find_root(&mut parents, end);
                parents[representative.max(other) as usize] = representative.min(other);
                representative = representative.min(other);
            }
        }
        ControlFlow::Continue(())
    })?;
    for vertex in 0..parents.len() {
        parents[vertex] = parents[parents[vertex] as usize];
    }
    Ok(parents)
}

fn find_root(parents: &mut [u32], mut vertex: u32) -> u32 {
    loop {
        let parent = parents[vertex as usize];
        let grandparent = parents[parent as usize];
        if parent == grandparent {
            return parent;
        }
        parents[vertex as usize] = grandparent;
        vertex = grandparent;
    }
}
