//! The lists of edges that a dense view hands to an algorithm.

use std::ops::ControlFlow;

use crate::direction::Side;
use crate::error::Result;
use crate::node_set::Node;

/// An edge. The number means something only to the dense view that gave it.
#[derive(Debug, Clone, Copy, Default)]
pub struct DenseEdge {
    pub source: Node,
    pub target: Node,
    pub number: i64,
}

impl DenseEdge {
    /// The end that is not `node`, or `node` itself for a loop.
    pub fn other_end(self, node: Node) -> Node {
        if self.source == node {
            self.target
        } else {
            self.source
        }
    }
}

/// The numbers of a list's edges, in whichever form costs its maker nothing.
#[derive(Debug, Clone, Copy)]
pub enum EdgeNumbers<'a> {
    CountingFrom(u32),
    Narrow(&'a [u32]),
    Wide(&'a [i64]),
}

/// The edges on one side of one node.
#[derive(Debug, Clone, Copy)]
pub struct AdjacencyList<'a> {
    pub node: Node,
    pub side: Side,
    /// The node at each edge's other end.
    pub ends: &'a [Node],
    pub numbers: EdgeNumbers<'a>,
}

impl AdjacencyList<'_> {
    /// The edge that leads to `ends[index]`.
    pub fn edge(&self, index: usize) -> DenseEdge {
        let (source, target) = self.side.orient(self.node, self.ends[index]);
        let number = match self.numbers {
            EdgeNumbers::CountingFrom(first) => i64::from(first) + index as i64,
            EdgeNumbers::Narrow(numbers) => i64::from(numbers[index]),
            EdgeNumbers::Wide(numbers) => numbers[index],
        };
        DenseEdge {
            source,
            target,
            number,
        }
    }
}

/// How many nodes and edges are visited between two checkpoints.
pub const CHECKPOINT_STRIDE: usize = 1 << 14;

/// Hands a list to a visitor. A hub's goes in pieces with checkpoints between them, since the
/// visitor may take time and memory for each edge.
#[inline]
pub fn visit_list(
    checkpoint: impl Fn() -> Result<()>,
    position: usize,
    list: AdjacencyList<'_>,
    visit: &mut ListVisitor<'_>,
) -> Result<ControlFlow<()>> {
    if list.ends.len() <= CHECKPOINT_STRIDE {
        return Ok(visit(position, list));
    }
    for (first, ends) in (0..)
        .step_by(CHECKPOINT_STRIDE)
        .zip(list.ends.chunks(CHECKPOINT_STRIDE))
    {
        checkpoint()?;
        let numbers = match list.numbers {
            EdgeNumbers::CountingFrom(number) => EdgeNumbers::CountingFrom(number + first as u32),
            EdgeNumbers::Narrow(numbers) => EdgeNumbers::Narrow(&numbers[first..]),
            EdgeNumbers::Wide(numbers) => EdgeNumbers::Wide(&numbers[first..]),
        };
        if visit(
            position,
            AdjacencyList {
                ends,
                numbers,
                ..list
            },
        )
        .is_break()
        {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Takes a node's position in the batch, and one of its lists.
pub type ListVisitor<'a> = dyn FnMut(usize, AdjacencyList<'_>) -> ControlFlow<()> + 'a;
