//! Tests vertices by label and by props, reading each one's props at most once.

use graph_model::{ElementRef, LabelFilter, Result};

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

    #[inline]
    pub fn passes(&mut self, topology: &mut dyn Topology, node: Node) -> Result<bool> {
        if self.passes_all() {
            return Ok(true);
        }
        if self.tested.insert(node) && self.test(topology, node)? {
            self.passed.insert(node);
        }
        Ok(self.passed.contains(node))
    }

    fn test(&self, topology: &mut dyn Topology, node: Node) -> Result<bool> {
        if !self.labels.is_any() && !topology.has_label(node, self.labels)? {
            return Ok(false);
        }
        let Some(filter) = self.filter else {
            return Ok(true);
        };
        let graph = topology.graph();
        graph.checkpoint()?;
        let props = graph.props(ElementRef::Vertex(topology.key(node)?))?;
        Ok(filter.accepts(props.object()))
    }
}
