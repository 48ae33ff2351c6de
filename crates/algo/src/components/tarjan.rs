//! Tarjan's strong components, on a stack of its own.

use graph_model::Result;
use graph_model::source::DenseView;

use crate::subgraph::{Csr, NONE};

struct Frame<'a> {
    vertex: u32,
    /// The least preorder number among the open vertices that this one is known to reach.
    low: u32,
    rest: std::slice::Iter<'a, u32>,
}

/// For each vertex, one vertex that stands for its component.
pub(super) fn representatives(csr: &Csr, view: &dyn DenseView) -> Result<Vec<u32>> {
    view.checkpoint()?;
    let mut representatives = vec![NONE; csr.len()];
    let mut preorder = vec![NONE; csr.len()];
    let (mut open, mut frames, mut clock) = (Vec::new(), Vec::new(), 0);
    for root in 0..csr.len() as u32 {
        let mut entering = (preorder[root as usize] == NONE).then_some(root);
        loop {
            if let Some(vertex) = entering.take() {
                preorder[vertex as usize] = clock;
                open.push(vertex);
                frames.push(Frame {
                    vertex,
                    low: clock,
                    rest: csr.of(vertex as usize).iter(),
                });
                clock += 1;
            }
            let Some(frame) = frames.last_mut() else {
                break;
            };
            view.checkpoint()?;
            for &end in &mut frame.rest {
                if preorder[end as usize] == NONE {
                    entering = Some(end);
                    break;
                }
                if representatives[end as usize] == NONE {
                    frame.low = frame.low.min(preorder[end as usize]);
                }
            }
            if entering.is_some() {
                continue;
            }
            let (vertex, low) = (frame.vertex, frame.low);
            frames.pop();
            if low == preorder[vertex as usize] {
                while let Some(closed) = open.pop_if(|last| preorder[*last as usize] >= low) {
                    representatives[closed as usize] = vertex;
                }
            } else if let Some(parent) = frames.last_mut() {
                parent.low = parent.low.min(low);
            }
        }
    }
    Ok(representatives)
}
