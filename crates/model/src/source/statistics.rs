//! What a source tells the planner. It steers the plan and never the answer, so it may be estimated.

use std::rc::Rc;

use crate::error::Result;
use crate::name::Label;

pub trait Statistics {
    /// A plan is used again for as long as this stays the same. It changes with the graph's
    /// identity, its schema and its indexes, and now and then for its size.
    fn epoch(&self) -> Result<u64>;

    fn vertex_count(&self, label: Option<&str>) -> Result<u64>;

    /// How many edges with this label, or with any, leave the average vertex.
    fn mean_degree(&self, label: Option<&str>) -> Result<f64>;

    /// Counts of the whole graph, if they have been taken. They may be of an earlier version.
    fn summary(&self) -> Result<Option<Rc<GraphSummary>>> {
        Ok(None)
    }

    /// The indexes over the vertices with a label, or with any.
    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>>;

    /// The indexes over the edges with a label.
    fn edge_indexes(&self, _label: &str) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }

    /// Whether the source can list vertices in the order of an index.
    fn has_ordered_scans(&self) -> bool {
        false
    }

    /// How many rows an engine should gather before it reads for them. Above 1, a read costs a round
    /// trip, and the source keeps what `expand` and `fetch` have read for the single reads that follow.
    fn batch_size(&self) -> usize {
        1
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Index {
    pub name: String,
    pub label: String,
    pub keys: Vec<String>,
    pub unique: bool,
}

/// How many vertices have each set of labels, and how the sets are connected.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct GraphSummary {
    pub label_sets: Vec<(Vec<Label>, u64)>,
    pub edge_labels: Vec<Label>,
    pub connections: Vec<Connection>,
}

/// The edges with one label from the vertices of one label set to those of another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Connection {
    /// A position in [`GraphSummary::edge_labels`].
    pub label: u32,
    /// The positions in [`GraphSummary::label_sets`] of the sources and of the targets.
    pub ends: [u32; 2],
    pub edges: u64,
    /// For the sources and for the targets, the sum of each vertex's squared number of these edges.
    pub squared_degrees: [f64; 2],
}
