//! What an import delivers its elements to, and the summary that it returns.

use crate::{Edge, Position, Result, Vertex, Warnings};

/// Where an element was found. `file` is an index into the inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Origin {
    pub file: usize,
    pub at: Position,
}

/// Receives an import. After an error it must undo what it has received.
///
/// Ids and labels are 1 to 512 bytes long, labels are distinct, and no text holds a NUL.
pub trait Destination {
    /// Receives a vertex that a file defines. All of these come before any implied vertex or edge.
    /// An id comes twice only if two files define it.
    fn vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()>;

    /// An endpoint in a plain edge list that no file defines: create it if it is missing. Each
    /// comes once, before the first edge that needs it.
    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()>;

    /// An edge whose id is `None` needs a new one; any other id is unique in the import. An
    /// endpoint that was not delivered is for the destination to find or refuse.
    fn edge(&mut self, edge: Edge, origin: Origin) -> Result<()>;

    /// Called for each 64 kB that is read, for each element, and often within a large one.
    /// An error cancels the import.
    fn check_interrupts(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The numbers of elements that an import delivered, and its warnings.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Summary {
    pub vertices: u64,
    pub implied_vertices: u64,
    pub edges: u64,
    pub warnings: Warnings,
}
