//! A graph's shape under dense numbers, which is all that walks, paths and components need.
//!
//! The numbers are a view's own, so no answer may depend on them. What an answer may depend on is
//! the same in every view of one graph: the order of all nodes, the order of ids, and the order of
//! each list. In a stored graph the first and the last are that of the keys.
//!
//! A source lends a view, and a view leads back to its source, so the two traits name each other.

use graph_value::{EdgeRef, ElementRef, Key};

use super::adjacency_list::{DenseEdge, ListVisitor};
use super::graph_source::GraphSource;
use crate::direction::Direction;
use crate::error::{ErrorKind, Result, quoted};
use crate::label_filter::LabelFilter;
use crate::name::Label;
use crate::node_set::Node;
use crate::predicate::Predicate;

/// The edges that a view holds.
#[derive(Debug, Clone, Copy)]
pub struct EdgeSelection<'a> {
    pub labels: &'a LabelFilter,
    /// The property that the algorithm will read as weights, if any.
    pub weight: Option<&'a str>,
}

impl<'a> EdgeSelection<'a> {
    pub fn unweighted(labels: &'a LabelFilter) -> Self {
        let weight = None;
        Self { labels, weight }
    }
}

/// All of a source's vertices, and those of its edges that an [`EdgeSelection`] chose.
pub trait DenseView {
    /// The same graph in the same snapshot, for what the shape does not tell.
    fn source(&self) -> &dyn GraphSource;

    /// Whether the lists are in memory already, so that to read many costs little more than a few.
    fn is_resident(&self) -> bool {
        false
    }

    /// Fails if the query was cancelled or has outgrown its memory. Every long loop calls it.
    fn checkpoint(&self) -> Result<()> {
        self.source().checkpoint()
    }

    fn node(&mut self, vertex: Key) -> Result<Node>;

    fn key(&self, node: Node) -> Result<Key>;

    /// `None` if the view does not tell parallel edges apart.
    fn edge_ref(&self, edge: DenseEdge) -> Result<Option<EdgeRef>>;

    /// Every node, in the graph's own order.
    fn nodes(&mut self) -> Result<Vec<Node>>;

    /// Visits the lists of distinct `nodes` in the order given, a node's outgoing list first. Empty
    /// lists may be left out, and a long one may come in several pieces.
    fn expand(
        &mut self,
        nodes: &[Node],
        direction: Direction,
        visit: &mut ListVisitor<'_>,
    ) -> Result<()>;

    fn edge_label(&mut self, edge: DenseEdge) -> Result<Label>;

    /// Appends the weight of each edge. One that is missing or unfit is an error.
    fn weights(&self, edges: &[DenseEdge], property: &str, weights: &mut Vec<f64>) -> Result<()>;

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool> {
        self.checkpoint()?;
        let vertex = ElementRef::Vertex(self.key(node)?);
        Ok(labels.accepts_one_of(&self.source().labels(vertex)?))
    }

    /// Announces calls of [`matches`](Self::matches), to a view that tests best in batches.
    fn prefetch_matches(&mut self, _nodes: &[Node], _predicate: &Predicate) -> Result<()> {
        Ok(())
    }

    fn matches(&mut self, node: Node, predicate: &Predicate) -> Result<bool> {
        self.checkpoint()?;
        let props = self.source().props(ElementRef::Vertex(self.key(node)?))?;
        predicate.accepts(props.object(), &|| self.checkpoint())
    }

    /// Must come before [`id`](Self::id) is asked about these nodes.
    fn load_ids(&mut self, _nodes: &[Node]) -> Result<()> {
        Ok(())
    }

    fn id(&self, node: Node) -> Result<&str>;

    /// The positions of `nodes` in the order of their ids' bytes. It loads the ids.
    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>>;

    /// The node of a vertex that a caller names.
    fn find(&mut self, id: &str) -> Result<Node> {
        self.checkpoint()?;
        let problem = match self.source().find(id)? {
            Some(ElementRef::Vertex(key)) => return self.node(key),
            Some(ElementRef::Edge(_)) => format!("{} is an edge, not a vertex", quoted(id)),
            None => format!("vertex {} does not exist", quoted(id)),
        };
        Err(ErrorKind::NotFound.error(problem).with("element_id", id))
    }

    /// The two ends of a path.
    fn find_ends(&mut self, (from_id, to_id): (&str, &str)) -> Result<(Node, Node)> {
        Ok((self.find(from_id)?, self.find(to_id)?))
    }
}
