//! What the engine hands to a writer. The engine itself writes nothing.
//!
//! A statement's net effect comes back as [`Changes`] once it has run. Where the graph completes what
//! is written, it goes to a [`RowWriter`] instead, in the middle of the statement.

use graph_model::{EdgeRef, ElementId, ElementRef, Key, Label, Props};

use crate::Result;

/// The net effect of a statement, with each element at most once.
///
/// The host stores the changes if the elements that they touch are still as the snapshot showed
/// them, and otherwise runs the statement again.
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

/// The writer of a source with [generated values](graph_model::source::Rules::generated_values).
pub trait RowWriter {
    /// From here on the source shows the changes, with each new element under the key that it has in
    /// them, and still has the props of those that were deleted. `merged` is as in [`Changes`].
    fn write(&self, changes: Vec<RowChange>, merged: Vec<u64>) -> Result<()>;
}

#[derive(Debug)]
pub struct RowChange {
    pub element: ElementRef,
    pub operation: RowOperation,
    /// The properties that were written, with null for one that was removed.
    pub set: Props,
}

#[derive(Debug, PartialEq, Eq)]
pub enum RowOperation {
    Created(Label),
    /// With `cleared`, the properties that are not in `set` were removed.
    Updated {
        cleared: bool,
    },
    Deleted,
    /// An edge that no clause named, and DETACH DELETE removed with one of its ends.
    Detached,
}
