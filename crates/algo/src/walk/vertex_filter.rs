//! Tests vertices by label and by props, reading each one's props at most once.

use graph_model::predicate::Predicate;
use graph_model::source::DenseView;
use graph_model::{LabelFilter, Node, NodeSet, Result};

pub(super) struct VertexFilter<'a> {
    labels: &'a LabelFilter,
    filter: Option<&'a Predicate>,
    tested: NodeSet,
    passed: NodeSet,
}

impl<'a> VertexFilter<'a> {
    pub fn new(labels: &'a LabelFilter, filter: Option<&'a Predicate>) -> Self {
        Self {
            labels,
            filter,
            tested: NodeSet::default(),
            passed: NodeSet::default(),
        }
    }

    pub fn accepts_all(&self) -> bool {
        self.labels.is_any() && self.filter.is_none()
    }

    /// Announces that `accepts` is about to be asked about these nodes.
    pub fn prefetch<V: DenseView + ?Sized>(
        &self,
        view: &mut V,
        nodes: impl Iterator<Item = Node>,
    ) -> Result<()> {
        let Some(filter) = self.filter else {
            return Ok(());
        };
        let mut wanted = Vec::new();
        for node in nodes.filter(|node| !self.tested.contains(*node)) {
            if self.labels.is_any() || view.has_label(node, self.labels)? {
                wanted.push(node);
            }
        }
        view.prefetch_matches(&wanted, filter)
    }

    #[inline]
    pub fn accepts<V: DenseView + ?Sized>(&mut self, view: &mut V, node: Node) -> Result<bool> {
        if self.accepts_all() {
            return Ok(true);
        }
        if self.tested.insert(node) && self.test(view, node)? {
            self.passed.insert(node);
        }
        Ok(self.passed.contains(node))
    }

    fn test<V: DenseView + ?Sized>(&self, view: &mut V, node: Node) -> Result<bool> {
        if !self.labels.is_any() && !view.has_label(node, self.labels)? {
            return Ok(false);
        }
        self.filter
            .map_or(Ok(true), |filter| view.matches(node, filter))
    }
}
