//! Weak and strong components, numbered from 1: the largest first, and of equal ones first that
//! with the oldest vertex.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use graph_model::{Direction, LabelFilter, Result};

use super::members::{Members, NONE};
use super::strong;
use crate::topology::{Node, STRIDE, Topology};
use crate::{Page, sort};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Connection {
    /// Edges count in both directions.
    Weak,
    Strong,
}

#[derive(Debug)]
pub struct Components {
    /// In key order.
    nodes: Vec<Node>,
    /// The component of each of `nodes`.
    numbers: Vec<u32>,
    sizes: Vec<u32>,
}

impl Components {
    /// Vertices without one of the `labels` are left out, with their edges.
    pub fn find(
        topology: &mut dyn Topology,
        labels: &LabelFilter,
        connection: Connection,
    ) -> Result<Self> {
        let mut nodes = topology.nodes()?;
        if !labels.is_any() {
            for node in std::mem::take(&mut nodes) {
                topology.checkpoint()?;
                if topology.has_label(node, labels)? {
                    nodes.push(node);
                }
            }
        }
        let members = Members::new(nodes);
        let leaders = match connection {
            Connection::Weak => weak_leaders(topology, &members)?,
            Connection::Strong => {
                strong::leaders(&members.lists(topology, Direction::Out)?, topology)?
            }
        };
        Self::number(topology, members.nodes, leaders)
    }

    /// `leaders` names, for each member, one member that stands for its component.
    fn number(topology: &dyn Topology, nodes: Vec<Node>, mut leaders: Vec<u32>) -> Result<Self> {
        topology.checkpoint()?;
        let mut slots = vec![NONE; nodes.len()];
        // Each component's size, and its place in order of age.
        let mut found: Vec<(Reverse<u32>, u32)> = Vec::new();
        for (member, leader) in leaders.iter_mut().enumerate() {
            if member % STRIDE == 0 {
                topology.checkpoint()?;
            }
            let slot = &mut slots[*leader as usize];
            if *slot == NONE {
                *slot = found.len() as u32;
                found.push((Reverse(0), *slot));
            }
            found[*slot as usize].0.0 += 1;
            *leader = *slot;
        }
        sort::sort_by(&mut found, &|| topology.checkpoint(), Ord::cmp)?;
        for (number, &(_, age)) in (1..).zip(&found) {
            slots[age as usize] = number;
        }
        Ok(Self {
            nodes,
            numbers: leaders.iter().map(|&age| slots[age as usize]).collect(),
            sizes: found.iter().map(|(size, _)| size.0).collect(),
        })
    }

    /// The size of each component, from number 1 on.
    pub fn sizes(&self) -> &[u32] {
        &self.sizes
    }

    pub fn size(&self, number: u32) -> u32 {
        let size = self.sizes.get((number as usize).wrapping_sub(1));
        size.copied().unwrap_or(0)
    }

    pub fn vertex_count(&self) -> usize {
        self.nodes.len()
    }

    /// How many vertices are alone in their component.
    pub fn isolated_count(&self) -> usize {
        self.sizes.len() - self.sizes.partition_point(|&size| size > 1)
    }

    /// The vertices of the components that are `wanted`, in id order, each with its component.
    /// Their ids are loaded.
    pub fn vertices(
        &self,
        topology: &mut dyn Topology,
        wanted: &dyn Fn(u32) -> bool,
        page: Page,
    ) -> Result<Vec<(Node, u32)>> {
        topology.checkpoint()?;
        let all = self.nodes.iter().zip(&self.numbers);
        let (nodes, numbers): (Vec<Node>, Vec<u32>) = all.filter(|at| wanted(*at.1)).unzip();
        let order = page.of(topology.id_order(&nodes)?);
        Ok(order
            .map(|at| (nodes[at as usize], numbers[at as usize]))
            .collect())
    }
}

/// Union-find in one pass over the edges. A member's parent is never a later member.
fn weak_leaders(topology: &mut dyn Topology, members: &Members) -> Result<Vec<u32>> {
    topology.checkpoint()?;
    let mut parents: Vec<u32> = (0..members.nodes.len() as u32).collect();
    topology.expand(&members.nodes, Direction::Out, &mut |member, list| {
        let mut leader = find_leader(&mut parents, member as u32);
        for end in members.among(list.ends) {
            if parents[end as usize] != leader {
                let other = find_leader(&mut parents, end);
                parents[leader.max(other) as usize] = leader.min(other);
                leader = leader.min(other);
            }
        }
        ControlFlow::Continue(())
    })?;
    for member in 0..parents.len() {
        parents[member] = parents[parents[member] as usize];
    }
    Ok(parents)
}

fn find_leader(parents: &mut [u32], mut member: u32) -> u32 {
    loop {
        let parent = parents[member as usize];
        let grandparent = parents[parent as usize];
        if parent == grandparent {
            return parent;
        }
        parents[member as usize] = grandparent;
        member = grandparent;
    }
}
