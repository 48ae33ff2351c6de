//! How elements flow from a reader to its caller, and from a graph to a writer.

use crate::{Edge, Element, Position, Result, Vertex};

/// Called during long work, so that the caller can cancel it by returning an error.
pub type InterruptCheck<'a> = &'a dyn Fn() -> Result<()>;

/// Receives what a reader finds, in the order of the file.
pub trait Sink {
    /// An edge may arrive before its endpoints. Each edge arrives once.
    fn element(&mut self, element: Element, at: Position) -> Result<()>;

    /// Reports something converted or left out. Equal messages are reported to the user once.
    fn warn(&mut self, message: &str);

    /// Called often while a large element is read. An error cancels the reading.
    fn check_interrupts(&mut self) -> Result<()> {
        Ok(())
    }
}

/// Some items of a listing, and where the next page starts. `next` is `None` on the last page.
#[derive(Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Out,
    In,
}

/// The costly fields of an element that a writer reads. A source may leave the others empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Projection {
    /// The id, the labels and the props.
    Own,
    /// Also the ids of an edge's endpoints.
    Endpoints,
    /// Also the endpoints and the metadata.
    All,
}

/// A graph that does not change while it is written out. A listing starts at `None`.
pub trait Source {
    fn vertices(&mut self, from: Option<u64>, fields: Projection) -> Result<Page<Vertex>>;
    fn edges(&mut self, from: Option<u64>, fields: Projection) -> Result<Page<Edge>>;
    /// The edges on one side of a vertex, with the fields of [`Projection::Endpoints`].
    fn incident(&mut self, vertex: &str, side: Side, from: Option<u64>) -> Result<Page<Edge>>;

    /// Reports something that the format converts or leaves out.
    fn warn(&mut self, message: &str);

    /// Called often while a large element is written. An error cancels the export.
    fn check_interrupts(&mut self) -> Result<()> {
        Ok(())
    }
}

/// A file being written, one piece at a time, in memory that does not grow with the graph.
pub trait Export {
    /// The next line of a text format, without its newline, or the next block of a binary one.
    fn next(&mut self, source: &mut dyn Source) -> Result<Option<Vec<u8>>>;
}
