//! What the engine needs from its host, beyond reading elements.

use graph_jsonb::Jsonb;
use graph_model::{
    EdgeRef, ElementId, ElementRef, GraphRead, Key, Label, LabelFilter, Props, Side,
};
use graph_value::Kinds;

use crate::Result;
use crate::tables::Tables;

/// A graph that queries can be planned for and run on. Counts steer the planner and never the
/// answer, so they may be estimates.
pub trait Graph {
    fn read(&self) -> &dyn GraphRead;

    /// A plan is used again for as long as this stays the same. It should change when the graph is
    /// another, or its indexes or its size change. An outdated plan is only slower.
    fn plan_epoch(&self) -> Result<u64>;

    fn vertex_count(&self, label: Option<&str>) -> Result<u64>;

    /// How many edges with this label leave the average vertex.
    fn mean_degree(&self, label: Option<&str>) -> Result<f64>;

    /// Offers the labels, and the props if asked, of some vertices that follow each other in a
    /// scan, until `visit` returns false. It is worth doing only if it beats reading each alone.
    fn preload(
        &self,
        _vertices: &[Key],
        _with_props: bool,
        _visit: &mut dyn FnMut(Key, Vec<Label>, Option<Props>) -> bool,
    ) -> Result<()> {
        Ok(())
    }

    /// The declared indexes over the vertices with a label, or with any.
    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>>;

    fn batches(&self) -> Option<&dyn Batches> {
        None
    }

    fn tables(&self) -> Option<&dyn Tables> {
        None
    }
}

/// A graph for which many reads at once cost far less than each alone. Rows then run in batches,
/// and the graph is told what each batch is about to read. It may be told of more than is read.
pub trait Batches {
    /// The most rows in a batch.
    fn max_rows(&self) -> usize;

    /// [`GraphRead::incident`] will be asked about these, which are distinct.
    fn expect_edges(&self, vertices: &[Key], side: Side, labels: &LabelFilter) -> Result<()>;

    /// [`GraphRead::props`] will be asked about these, which are distinct.
    fn expect_props(&self, elements: &[ElementRef]) -> Result<()>;
}

/// What the planner knows of an index. [`GraphRead::candidates`] searches it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Index {
    pub name: String,
    pub label: String,
    pub keys: Vec<String>,
    pub unique: bool,
}

/// What `CALL name(...)` can call.
pub trait Procedures {
    /// `arguments` holds what each argument may be, if the call lists them.
    fn signature(&self, name: &[&str], arguments: Option<&[Kinds]>) -> Result<Option<Signature>>;

    /// Each row is an array with a value for each column.
    fn call(&self, signature: &Signature, arguments: &[Jsonb]) -> Result<Vec<Jsonb>>;
}

#[derive(Debug, Clone)]
pub struct Signature {
    /// The host's own handle for the procedure. The greatest few numbers are the engine's.
    pub id: u64,
    pub parameters: Vec<(String, Kinds)>,
    /// How many parameters have no default.
    pub required: usize,
    pub columns: Vec<(String, Kinds)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SchemaCommand {
    Create(IndexDeclaration),
    Drop {
        name: String,
        is_constraint: bool,
        if_exists: bool,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IndexDeclaration {
    pub name: Option<String>,
    pub label: String,
    pub keys: Vec<String>,
    pub on_edges: bool,
    pub unique: bool,
    pub if_not_exists: bool,
}

/// The net effect of a statement, with each element at most once.
///
/// The engine reads one snapshot and writes nothing itself. The host stores the changes if the
/// elements that they touch are still as the snapshot showed them, and otherwise runs the
/// statement again.
#[derive(Debug, Default)]
pub struct Changes {
    /// In order of first touch, so a new vertex comes before its edges.
    pub writes: Vec<Write>,
    /// A hash of each pattern that MERGE did not find. Two statements with one in common must not
    /// both be stored unless the later saw the earlier.
    pub merged: Vec<u64>,
}

#[derive(Debug)]
pub enum Write {
    AddVertex {
        id: ElementId,
        labels: Vec<Label>,
        props: Props,
    },
    AddEdge {
        id: ElementId,
        label: Label,
        from_id: ElementId,
        to_id: ElementId,
        props: Props,
    },
    /// Replaces all props, and a vertex's labels if they are given.
    Update {
        element: ElementRef,
        labels: Option<Vec<Label>>,
        props: Props,
    },
    DeleteEdge(EdgeRef),
    /// Every edge of the vertex that the snapshot showed has a `DeleteEdge` too.
    DeleteVertex(Key),
}
