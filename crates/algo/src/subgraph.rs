//! The vertices that take part in a whole-graph algorithm, and the edges between them.
//!
//! They are numbered afresh from 0, in the order of keys or ids. So every view gives the same answer,
//! down to the rounding of a sum.

use std::ops::ControlFlow;

use graph_model::source::DenseView;
use graph_model::{Direction, Node, Result};

/// Stands for no vertex.
pub(crate) const NONE: u32 = u32::MAX;

pub(crate) struct Subgraph {
    pub nodes: Vec<Node>,
    /// The subgraph's number for each of the view's nodes.
    numbers: Vec<u32>,
}

impl Subgraph {
    pub fn new(nodes: Vec<Node>) -> Self {
        let bound = nodes.iter().max().map_or(0, |&last| last as usize + 1);
        let mut numbers = vec![NONE; bound];
        for (number, &node) in (0..).zip(&nodes) {
            numbers[node as usize] = number;
        }
        Self { nodes, numbers }
    }

    /// The subgraph's numbers for those of `ends` that it has.
    pub fn renumber(&self, ends: &[Node]) -> impl Iterator<Item = u32> {
        let numbers = ends
            .iter()
            .filter_map(|&end| self.numbers.get(end as usize));
        numbers.copied().filter(|&number| number != NONE)
    }

    /// Reads every vertex's list, for an algorithm that goes over them more than once.
    pub fn csr(&self, view: &mut dyn DenseView, direction: Direction) -> Result<Csr> {
        view.checkpoint()?;
        let (mut starts, mut ends) = (Vec::with_capacity(self.nodes.len() + 1), Vec::new());
        view.expand(&self.nodes, direction, &mut |vertex, list| {
            starts.resize(vertex + 1, ends.len());
            ends.extend(self.renumber(list.ends));
            ControlFlow::Continue(())
        })?;
        starts.resize(self.nodes.len() + 1, ends.len());
        Ok(Csr { starts, ends })
    }
}

/// Adjacency lists as compressed sparse rows.
pub(crate) struct Csr {
    starts: Vec<usize>,
    ends: Vec<u32>,
}

impl Csr {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.ends[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// How often each vertex occurs in the lists: its degree in the opposite direction.
    pub fn occurrences(&self, view: &dyn DenseView) -> Result<Vec<u32>> {
        let mut counts = vec![0_u32; self.len()];
        for ends in self.ends.chunks(1 << 16) {
            view.checkpoint()?;
            for &end in ends {
                counts[end as usize] += 1;
            }
        }
        Ok(counts)
    }
}
