//! Streaming readers and writers for graph files, over one element model.
//!
//! [`import`] reads files of any format into a [`Destination`]; [`export`] writes a [`Source`].
//!
//! ```
//! use graph_formats::{Format, ImportOptions, MemoryGraph, import};
//! use serde_json::Value;
//!
//! let file = "source,target\nann,bob\n".as_bytes();
//! let mut graph = MemoryGraph::default();
//! let summary = import(&[&file], &ImportOptions::new(None, &Value::Null)?, &mut graph)?;
//! assert_eq!((summary.implied_vertices, summary.edges), (2, 1));
//! assert!(graph.to_file(Format::Dot, &Value::Null)?.starts_with(b"digraph"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod csv;
mod element;
mod error;
mod export;
mod format;
mod graphml;
mod import;
mod input;
mod json;
mod jsonl;
mod kind;
mod limits;
mod line_format;
mod memory;
mod message;
mod number;
mod options;
mod property_keys;
mod stream;
pub mod tinkerpop;
mod warnings;

pub use element::{Edge, Element, Metadata, Props, Vertex};
pub use error::{Error, Position, Result};
pub use export::export;
pub use format::Format;
pub use import::{
    Destination, EDGE_LABEL, ImportError, ImportOptions, OnConflict, Origin, Summary, VERTEX_LABEL,
    import,
};
pub use input::Input;
pub use jsonl::line as jsonl_line;
pub use memory::MemoryGraph;
pub use stream::{Export, InterruptCheck, Page, Projection, Side, Sink, Source};
pub use warnings::Warnings;
