//! Weak and strong components, numbered from 1: the largest first, and of equal ones first that
//! with the oldest vertex.

mod tarjan;
mod union_find;

use std::cmp::Reverse;

use graph_model::source::{CHECKPOINT_STRIDE, DenseView};
use graph_model::{Direction, LabelFilter, Node, Result};
use graph_value::sort;

use crate::page::Page;
use crate::subgraph::{NONE, Subgraph};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Connectivity {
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
        view: &mut dyn DenseView,
        labels: &LabelFilter,
        connectivity: Connectivity,
    ) -> Result<Self> {
        let mut nodes = view.nodes()?;
        if !labels.is_any() {
            for node in std::mem::take(&mut nodes) {
                view.checkpoint()?;
                if view.has_label(node, labels)? {
                    nodes.push(node);
                }
            }
        }
        let subgraph = Subgraph::new(nodes);
        let representatives = match connectivity {
            Connectivity::Weak => union_find::representatives(view, &subgraph)?,
            Connectivity::Strong => {
                tarjan::representatives(&subgraph.csr(view, Direction::Out)?, view)?
            }
        };
        Self::number(view, subgraph.nodes, representatives)
    }

    /// `representatives` names, for each vertex, one vertex that stands for its component.
    fn number(
        view: &dyn DenseView,
        nodes: Vec<Node>,
        mut representatives: Vec<u32>,
    ) -> Result<Self> {
        view.checkpoint()?;
        let mut slots = vec![NONE; nodes.len()];
        // Each component's size, and its place in order of age.
        let mut found: Vec<(Reverse<u32>, u32)> = Vec::new();
        for (vertex, representative) in representatives.iter_mut().enumerate() {
            if vertex % CHECKPOINT_STRIDE == 0 {
                view.checkpoint()?;
            }
            let slot = &mut slots[*representative as usize];
            if *slot == NONE {
                *slot = found.len() as u32;
                found.push((Reverse(0), *slot));
            }
            found[*slot as usize].0.0 += 1;
            *representative = *slot;
        }
        sort::sort_by(&mut found, &|| view.checkpoint(), Ord::cmp)?;
        for (number, &(_, age)) in (1..).zip(&found) {
            slots[age as usize] = number;
        }
        Ok(Self {
            nodes,
            numbers: representatives
                .iter()
                .map(|&age| slots[age as usize])
                .collect(),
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
        view: &mut dyn DenseView,
        wanted: &dyn Fn(u32) -> bool,
        page: Page,
    ) -> Result<Vec<(Node, u32)>> {
        view.checkpoint()?;
        let all = self.nodes.iter().zip(&self.numbers);
        let (nodes, numbers): (Vec<Node>, Vec<u32>) = all.filter(|at| wanted(*at.1)).unzip();
        let order = page.of(view.id_order(&nodes)?);
        Ok(order
            .map(|at| (nodes[at as usize], numbers[at as usize]))
            .collect())
    }
}
