//! Why a file could not be read or written.

use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// A place in a file: a line (from 1) of a text format, or a byte offset of a binary one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Line(u64),
    Offset(u64),
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Offset(offset) => write!(f, "offset {offset}"),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The file is broken or ambiguous.
    #[error("{at}: {message}")]
    Invalid { at: Position, message: String },
    /// The file passes a fixed limit, such as the depth of nesting.
    #[error("{at}: {message}")]
    Limit {
        at: Position,
        message: String,
        limit: u64,
    },
    /// A format name or an option is wrong, or the format cannot hold a value of the graph.
    #[error("{0}")]
    Request(String),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// An error of the caller's own [`Sink`](crate::Sink) or [`Source`](crate::Source).
    #[error(transparent)]
    Host(Box<dyn std::error::Error + Send + Sync>),
}
