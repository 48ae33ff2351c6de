//! The parts that errors and warnings are made of. A user's text is cut short and escaped.

use crate::{Error, Position};

const QUOTED_CHARS: usize = 60;

/// `text` in quotes, fit to appear in a message.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}...", text.get(..end).unwrap_or_default()),
        None => format!("{text:?}"),
    }
}

pub fn invalid(line: u64, message: impl Into<String>) -> Error {
    Error::Invalid {
        at: Position::Line(line),
        message: message.into(),
    }
}

pub fn vertex_name(id: &str) -> String {
    format!("vertex {}", quote(id))
}

pub fn edge_name(edge: &crate::Edge) -> String {
    match &edge.id {
        Some(id) => format!("edge {}", quote(id)),
        None => format!("the edge from {} to {}", quote(&edge.from), quote(&edge.to)),
    }
}
