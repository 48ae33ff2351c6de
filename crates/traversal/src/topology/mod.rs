//! A graph's shape under dense numbers, which is all that walks, paths and components need.
//!
//! The numbers are an implementation's own, so no answer may depend on them. What an answer may
//! depend on is the same in every topology of one graph: the order of all nodes, the order of ids,
//! and the order of each list. In a stored graph the first and the last are that of the keys.

mod node_set;
mod scanned;

use std::ops::ControlFlow;

use graph_jsonb::Json;
use graph_model::{
    Direction, EdgeRef, ElementRef, ErrorKind, GraphRead, Key, Label, LabelFilter, Result, Side,
    quoted,
};

use crate::filter::Filter;
pub(crate) use node_set::NodeSet;
pub use scanned::Scanned;

/// A vertex's number in one [`Topology`].
pub type Node = u32;

/// An edge. The tag means something only to the topology that gave it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Link {
    pub source: Node,
    pub target: Node,
    pub tag: i64,
}

impl Link {
    /// The end that is not `node`, or `node` itself for a loop.
    pub fn other_end(self, node: Node) -> Node {
        if self.source == node {
            self.target
        } else {
            self.source
        }
    }
}

/// The tags of a list's edges, in whichever form costs its maker nothing.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Tags<'a> {
    CountingFrom(u32),
    Narrow(&'a [u32]),
    Wide(&'a [i64]),
}

/// The edges on one side of one node.
#[derive(Debug, Clone, Copy)]
pub struct List<'a> {
    pub node: Node,
    pub side: Side,
    /// The node at each edge's other end.
    pub ends: &'a [Node],
    pub(crate) tags: Tags<'a>,
}

impl List<'_> {
    /// The edge that leads to `ends[index]`.
    pub fn link(&self, index: usize) -> Link {
        let (source, target) = match self.side {
            Side::Out => (self.node, self.ends[index]),
            Side::In => (self.ends[index], self.node),
        };
        let tag = match self.tags {
            Tags::CountingFrom(first) => i64::from(first) + index as i64,
            Tags::Narrow(tags) => i64::from(tags[index]),
            Tags::Wide(tags) => tags[index],
        };
        Link {
            source,
            target,
            tag,
        }
    }
}

/// How many nodes and edges are visited between two checkpoints.
pub(crate) const STRIDE: usize = 1 << 14;

/// Hands a list to a visitor. A hub's goes in pieces with checkpoints between them, since the
/// visitor may take time and memory for each edge.
#[inline]
pub(crate) fn visit_list(
    checkpoint: impl Fn() -> Result<()>,
    position: usize,
    list: List<'_>,
    visit: &mut ListVisitor<'_>,
) -> Result<ControlFlow<()>> {
    if list.ends.len() <= STRIDE {
        return Ok(visit(position, list));
    }
    for (first, ends) in (0..).step_by(STRIDE).zip(list.ends.chunks(STRIDE)) {
        checkpoint()?;
        let tags = match list.tags {
            Tags::CountingFrom(tag) => Tags::CountingFrom(tag + first as u32),
            Tags::Narrow(tags) => Tags::Narrow(&tags[first..]),
            Tags::Wide(tags) => Tags::Wide(&tags[first..]),
        };
        if visit(position, List { ends, tags, ..list }).is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Takes a node's position in the batch, and one of its lists.
pub type ListVisitor<'a> = dyn FnMut(usize, List<'_>) -> ControlFlow<()> + 'a;

/// All of a graph's vertices, and those of its edges whose labels were chosen when this was made.
pub trait Topology {
    /// Fails if the query was cancelled or has outgrown its memory. Every long loop calls it.
    fn checkpoint(&self) -> Result<()>;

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

    fn edge_label(&mut self, link: Link) -> Result<Label>;

    /// Appends the weight of each link. One that is missing or unfit is an error.
    fn weights(&self, links: &[Link], property: &str, weights: &mut Vec<f64>) -> Result<()>;

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool>;

    /// Says that the nodes are about to be tested, for a topology that does that best in batches.
    fn prepare_tests(&mut self, _nodes: &[Node], _filter: &Filter) -> Result<()> {
        Ok(())
    }

    fn passes(&mut self, node: Node, filter: &Filter) -> Result<bool>;

    /// Prepares for [`id`](Self::id).
    fn load_ids(&mut self, nodes: &[Node]) -> Result<()>;

    fn id(&self, node: Node) -> Result<&str>;

    /// The positions of `nodes` in the order of their ids' bytes. It loads the ids.
    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>>;
}

/// The topology of a stored graph, whose nodes stand for its vertices.
pub trait StoredTopology: Topology {
    /// The same graph in the same snapshot, for what the shape does not tell.
    fn graph(&self) -> &dyn GraphRead;

    fn node(&mut self, vertex: Key) -> Result<Node>;

    fn key(&self, node: Node) -> Result<Key>;

    fn edge(&self, link: Link) -> Result<EdgeRef>;

    /// The node of a vertex that a caller names.
    fn find(&mut self, id: &str) -> Result<Node> {
        self.checkpoint()?;
        let problem = match self.graph().find(id)? {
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

pub(crate) fn read_passes(graph: &dyn GraphRead, vertex: Key, filter: &Filter) -> Result<bool> {
    graph.checkpoint()?;
    let props = graph.props(ElementRef::Vertex(vertex))?;
    filter.accepts(props.object(), &|| graph.checkpoint())
}

pub(crate) fn read_has_label(
    graph: &dyn GraphRead,
    vertex: Key,
    labels: &LabelFilter,
) -> Result<bool> {
    graph.checkpoint()?;
    Ok(labels.accepts_one_of(&graph.labels(ElementRef::Vertex(vertex))?))
}

/// A property's value as a weight, if it is fit to be one.
pub(crate) fn as_weight(value: Option<Json<'_>>) -> Option<f64> {
    match value {
        Some(Json::Number(number)) if !number.is_negative() => {
            Some(number.to_f64()).filter(|weight| weight.is_finite())
        }
        _ => None,
    }
}

pub(crate) fn read_weight(graph: &dyn GraphRead, edge: EdgeRef, property: &str) -> Result<f64> {
    graph.checkpoint()?;
    let props = graph.props(ElementRef::Edge(edge))?;
    let value = props.get(property);
    if let Some(weight) = as_weight(value) {
        return Ok(weight);
    }
    let problem = match value {
        None => "missing",
        Some(Json::Number(number)) if number.is_negative() => "negative",
        Some(Json::Number(_)) => "too large for a float8",
        Some(other) => other.kind(),
    };
    let id = graph.id(ElementRef::Edge(edge))?;
    let (property, edge) = (quoted(property), quoted(id.as_str()));
    Err(ErrorKind::InvalidRequest
        .error(format!("weight {property} of edge {edge} is {problem}"))
        .with("element_id", id.as_str())
        .with_hint("Give the edge a number of 0 or more, or leave it out with edge_types."))
}
