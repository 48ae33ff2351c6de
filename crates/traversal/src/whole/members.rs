//! The vertices that take part in an algorithm, numbered from 0, and the edges between them.

use std::ops::ControlFlow;

use graph_model::{Direction, Result};

use crate::topology::{Node, Topology};

/// Stands for no member.
pub(super) const NONE: u32 = u32::MAX;

pub(super) struct Members {
    pub nodes: Vec<Node>,
    /// By node.
    numbers: Vec<u32>,
}

impl Members {
    pub fn new(nodes: Vec<Node>) -> Self {
        let bound = nodes.iter().max().map_or(0, |&last| last as usize + 1);
        let mut numbers = vec![NONE; bound];
        for (number, &node) in (0..).zip(&nodes) {
            numbers[node as usize] = number;
        }
        Self { nodes, numbers }
    }

    /// The members among `ends`.
    pub fn among(&self, ends: &[Node]) -> impl Iterator<Item = u32> {
        let numbers = ends
            .iter()
            .filter_map(|&end| self.numbers.get(end as usize));
        numbers.copied().filter(|&number| number != NONE)
    }

    /// Reads every member's list, for an algorithm that goes over them more than once.
    pub fn lists(&self, topology: &mut dyn Topology, direction: Direction) -> Result<Lists> {
        topology.checkpoint()?;
        let (mut starts, mut ends) = (Vec::with_capacity(self.nodes.len() + 1), Vec::new());
        topology.expand(&self.nodes, direction, &mut |member, list| {
            starts.resize(member + 1, ends.len());
            ends.extend(self.among(list.ends));
            ControlFlow::Continue(())
        })?;
        starts.resize(self.nodes.len() + 1, ends.len());
        Ok(Lists { starts, ends })
    }
}

pub(super) struct Lists {
    starts: Vec<usize>,
    ends: Vec<u32>,
}

impl Lists {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn of(&self, member: usize) -> &[u32] {
        &self.ends[self.starts[member]..self.starts[member + 1]]
    }

    /// How often each member stands in a list.
    pub fn mentions(&self, topology: &dyn Topology) -> Result<Vec<u32>> {
        let mut counts = vec![0_u32; self.len()];
        for ends in self.ends.chunks(1 << 16) {
            topology.checkpoint()?;
            for &end in ends {
                counts[end as usize] += 1;
            }
        }
        Ok(counts)
    }
}
