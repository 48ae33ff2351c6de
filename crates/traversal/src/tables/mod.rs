//! The topology of tables whose rows are nodes and edges.
//!
//! A node is a table and an id. Nodes are in the order of their tables, and then of their ids'
//! bytes; a list is in the order of its far ends, and then of its edges' types. An edge counts only
//! if the rows at both its ends can be read, so a list is read first and its new ends are then
//! looked up, each once. A [`TableImage`] spares both reads wherever it is not stale.

mod image;
mod lists;
mod nodes;
mod presence;
mod topology;

use graph_model::{Result, Side};

use crate::filter::Filter;

pub use image::{Staleness, TableImage, build_image};
pub use topology::{Choice, TableTopology};

/// A number stands for its decimal text. All the ids of one table come in one form.
#[derive(Debug, Clone, Copy)]
pub enum RowId<'a> {
    Int(i64),
    Text(&'a str),
}

#[derive(Debug, Clone, Copy)]
pub struct TableFacts<'a> {
    pub label: &'a str,
    /// 0 if it is not known.
    pub estimated_rows: usize,
    /// Whether the reader leaves out rows that an image has.
    pub is_scoped: bool,
}

/// One registration of edges.
#[derive(Debug, Clone)]
pub struct EdgeKind {
    /// The numbers of the node tables.
    pub source: usize,
    pub target: usize,
    pub label: String,
    /// Whether a row can give its edge another label.
    pub has_row_labels: bool,
    pub bidirectional: bool,
}

impl EdgeKind {
    /// The table of the nodes whose lists on that side hold these edges.
    fn table_at(&self, side: Side) -> usize {
        match side {
            Side::Out => self.source,
            Side::In => self.target,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct EdgeRow<'a> {
    pub source: RowId<'a>,
    pub target: RowId<'a>,
    /// In place of its kind's.
    pub label: Option<&'a str>,
    /// NaN if it is missing; 1 if its kind has no weights, or they were not asked for.
    pub weight: f64,
}

/// Which nodes a read is about.
#[derive(Debug, Clone, Copy)]
pub enum Among<'a> {
    All,
    /// Any so many rows, or all if there are fewer.
    First(usize),
    /// No two are of one node.
    Ids(&'a [&'a str]),
}

/// What a write has made stale of a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stale {
    /// Whether it exists.
    Row,
    List(Side),
}

/// The tables as one caller sees them in one snapshot. Rows come in any order.
pub trait TableRead {
    /// Fails if the query was cancelled or has outgrown its memory.
    fn checkpoint(&self) -> Result<()>;

    fn table_count(&self) -> usize;

    fn table(&self, table: usize) -> TableFacts<'_>;

    fn kinds(&self) -> Vec<&EdgeKind>;

    /// Visits the nodes that exist and pass the filter.
    fn rows(
        &self,
        table: usize,
        among: Among<'_>,
        filter: Option<&Filter>,
        visit: &mut dyn FnMut(RowId<'_>) -> Result<()>,
    ) -> Result<()>;

    /// Visits the edges of one kind in some nodes' lists. Their ends need not exist.
    fn edges(
        &self,
        kind: usize,
        lists: (Side, Among<'_>),
        weighted: bool,
        visit: &mut dyn FnMut(EdgeRow<'_>) -> Result<()>,
    ) -> Result<()>;
}
