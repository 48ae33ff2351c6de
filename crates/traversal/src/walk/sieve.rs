//! Tests vertices by label and by props, reading each one's props at most once.

use graph_model::{LabelFilter, Result};

use crate::filter::Filter;
use crate::topology::{Node, NodeSet, Topology};

pub(super) struct Sieve<'a> {
    labels: &'a LabelFilter,
    filter: Option<&'a Filter>,
    tested: NodeSet,
    passed: NodeSet,
}

impl<'a> Sieve<'a> {
    pub fn new(labels: &'a LabelFilter, filter: Option<&'a Filter>) -> Self {
        Self {
            labels,
            filter,
            tested: NodeSet::default(),
            passed: NodeSet::default(),
        }
    }

    pub fn passes_all(&self) -> bool {
        self.labels.is_any() && self.filter.is_none()
    }

    /// Says that the nodes are about to be tested.
    pub fn prepare<T: Topology + ?Sized>(
        &self,
        topology: &mut T,
        nodes: impl Iterator<Item = Node>,
    ) -> Result<()> {
        let Some(filter) = self.filter else {
            return Ok(());
        };
        let mut wanted = Vec::new();
        for node in nodes.filter(|node| !self.tested.contains(*node)) {
            if self.labels.is_any() || topology.has_label(node, self.labels)? {
                wanted.push(node);
            }
        }
        topology.prepare_tests(&wanted, filter)
    }

    #[inline]
    pub fn passes<T: Topology + ?Sized>(&mut self, topology: &mut T, node: Node) -> Result<bool> {
        if self.passes_all() {
            return Ok(true);
        }
        if self.tested.insert(node) && self.test(topology, node)? {
            self.passed.insert(node);
        }
        Ok(self.passed.contains(node))
    }

    fn test<T: Topology + ?Sized>(&self, topology: &mut T, node: Node) -> Result<bool> {
        if !self.labels.is_any() && !topology.has_label(node, self.labels)? {
            return Ok(false);
        }
        self.filter
            .map_or(Ok(true), |filter| topology.passes(node, filter))
    }
}
