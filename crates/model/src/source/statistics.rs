//! What a source tells the planner. It steers the plan and never the answer, so it may be estimated.

use crate::error::Result;

pub trait Statistics {
    /// A plan is used again for as long as this stays the same. It changes with the graph's
    /// identity, its schema and its indexes, and now and then for its size.
    fn epoch(&self) -> Result<u64>;

    fn vertex_count(&self, label: Option<&str>) -> Result<u64>;

    /// How many edges with this label, or with any, leave the average vertex.
    fn mean_degree(&self, label: Option<&str>) -> Result<f64>;

    /// The indexes over the vertices with a label, or with any.
    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>>;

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
