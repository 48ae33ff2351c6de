//! Tarjan's strong components, on a stack of its own.

use graph_model::Result;

use super::members::{Lists, NONE};
use crate::topology::Topology;

struct Frame<'a> {
    member: u32,
    /// The earliest arrival among the open members that this one is known to reach.
    low: u32,
    rest: std::slice::Iter<'a, u32>,
}

/// For each member, one member that stands for its component.
pub(super) fn leaders(lists: &Lists, topology: &dyn Topology) -> Result<Vec<u32>> {
    topology.checkpoint()?;
    let mut leaders = vec![NONE; lists.len()];
    let mut arrivals = vec![NONE; lists.len()];
    let (mut open, mut frames, mut clock) = (Vec::new(), Vec::new(), 0);
    for root in 0..lists.len() as u32 {
        let mut entering = (arrivals[root as usize] == NONE).then_some(root);
        loop {
            if let Some(member) = entering.take() {
                arrivals[member as usize] = clock;
                open.push(member);
                frames.push(Frame {
                    member,
                    low: clock,
                    rest: lists.of(member as usize).iter(),
                });
                clock += 1;
            }
            let Some(frame) = frames.last_mut() else {
                break;
            };
            topology.checkpoint()?;
            for &end in &mut frame.rest {
                if arrivals[end as usize] == NONE {
                    entering = Some(end);
                    break;
                }
                if leaders[end as usize] == NONE {
                    frame.low = frame.low.min(arrivals[end as usize]);
                }
            }
            if entering.is_some() {
                continue;
            }
            let (member, low) = (frame.member, frame.low);
            frames.pop();
            if low == arrivals[member as usize] {
                while let Some(closed) = open.pop_if(|last| arrivals[*last as usize] >= low) {
                    leaders[closed as usize] = member;
                }
            } else if let Some(parent) = frames.last_mut() {
                parent.low = parent.low.min(low);
            }
        }
    }
    Ok(leaders)
}
