//! A whole graph as arrays in memory, for operators that work on a chunk of rows at a time.
//!
//! Every call takes a batch, so that its cost is paid once for many rows. Any call may fail because
//! the arrays turn out to be damaged; the caller then starts again without the view.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use graph_value::{EdgeRef, ElementType, Key, Value};

use crate::direction::Direction;
use crate::error::Result;
use crate::label_filter::LabelFilter;
use crate::name::Label;
use crate::node_set::Node;

/// Stands for null among nodes, edge numbers and codes. No batch of nodes or edges that is passed to
/// a view holds it, except to [`PropertyColumn::gather`].
pub const NULL: u32 = u32::MAX;

/// Exactly the graph of the source that lends it. Nodes and edges have dense numbers.
pub trait ColumnarView {
    fn node(&self, vertex: Key) -> Result<Node>;

    fn key(&self, node: Node) -> Result<Key>;

    fn edge(&self, edge: EdgeRef) -> Result<u32>;

    fn edge_ref(&self, edge: u32) -> Result<EdgeRef>;

    /// Every set of labels that a vertex has, and perhaps some that none has any longer.
    fn label_sets(&self) -> &[Vec<Label>];

    /// Appends the position in [`label_sets`](Self::label_sets) of each node's labels.
    fn label_sets_of(&self, nodes: &[Node], sets: &mut Vec<u32>) -> Result<()>;

    /// The nodes whose label set is accepted, each once. `accepted` has an entry for each set.
    fn nodes(&self, accepted: &[bool]) -> Result<Vec<Range<Node>>>;

    /// The edges with some labels that lead in a direction to nodes whose label set is accepted. A
    /// loop comes once, whatever the direction.
    fn adjacency(
        &self,
        labels: &LabelFilter,
        direction: Direction,
        accepted: &[bool],
    ) -> Result<Box<dyn Adjacency<'_> + '_>>;

    /// False only if no edge with one of some labels is a loop.
    fn may_have_loops(&self, labels: &LabelFilter) -> Result<bool>;

    /// One property of all vertices or of all edges. Asking twice gives the same column.
    fn column(&self, of: ElementType, key: &str) -> Result<Rc<dyn PropertyColumn + '_>>;
}

/// Some edges of one node. The far ends do not fall, and there is at least one.
#[derive(Debug, Clone, Copy)]
pub struct Run<'v> {
    /// The position of the node in its batch.
    pub row: u32,
    /// If `edges` is empty, the edges' numbers count from this one.
    pub first_edge: u32,
    pub ends: &'v [Node],
    pub edges: &'v [u32],
}

impl Run<'_> {
    /// The number of the edge that leads to `ends[at]`.
    #[inline]
    pub fn edge(&self, at: usize) -> u32 {
        match self.edges.get(at) {
            Some(edge) => *edge,
            None => self.first_edge + at as u32,
        }
    }
}

pub trait Adjacency<'v> {
    /// Appends the edges of the first nodes, node after node, and returns how many nodes those are:
    /// at least one, and all of them unless that would take very many runs.
    fn runs(&self, nodes: &[Node], runs: &mut Vec<Run<'v>>) -> Result<usize>;

    /// Appends how many edges each node has.
    fn degrees(&self, nodes: &[Node], degrees: &mut Vec<u32>) -> Result<()>;
}

/// A property as codes into a dictionary, whose values rise in the order of ORDER BY.
///
/// A value that the dictionary may lack, because it is large or has changed or the column has not
/// been built, is an *exception*: it is handed out as it is.
pub trait PropertyColumn {
    /// How many values the dictionary has.
    fn dictionary_len(&self) -> u32;

    /// Whether no two values of the dictionary are equivalent, as `1` and `1.0` are.
    fn is_strictly_ordered(&self) -> bool;

    /// Appends a code for each element: [`NULL`] if the element or its property is null, a position in
    /// the dictionary, or the dictionary's length plus a position in `exceptions`.
    fn gather(
        &self,
        elements: &[u32],
        codes: &mut Vec<u32>,
        exceptions: &mut Vec<Value>,
    ) -> Result<()>;

    /// A value of the dictionary.
    fn value(&self, code: u32) -> Result<Value>;

    /// The codes of the dictionary's strings.
    fn text_codes(&self) -> Range<u32>;

    /// The UTF-8 of one of those.
    fn text(&self, code: u32) -> Result<&[u8]>;

    /// The values of the codes, if each is an integer of the dictionary.
    fn integers(&self, codes: &[u32]) -> Result<Option<Vec<i64>>>;

    /// The values of the codes, if each is a [`Value::Float`] of the dictionary.
    fn floats(&self, codes: &[u32]) -> Result<Option<Vec<f64>>>;
}

/// The code of a value in a column's dictionary that is equivalent to `value`. The dictionary's values are
/// small, so each comparison is quick.
pub fn search_dictionary(column: &dyn PropertyColumn, value: &Value) -> Result<Option<u32>> {
    let mut range = 0..column.dictionary_len();
    while !range.is_empty() {
        let middle = range.start + (range.end - range.start) / 2;
        match column.value(middle)?.cmp(value) {
            Ordering::Less => range.start = middle + 1,
            Ordering::Equal => return Ok(Some(middle)),
            Ordering::Greater => range.end = middle,
        }
    }
    Ok(None)
}
