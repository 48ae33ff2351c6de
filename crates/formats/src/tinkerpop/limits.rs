//! The fixed limits that keep a hostile file from exhausting the stack or the memory.

use serde_json::Value;

use crate::{Error, Position, Result};

/// Levels of nesting in an element's properties, counting the properties object itself.
pub const MAX_DEPTH: usize = 200;

/// Memory for one vertex and its incident edges, which a reader holds at once.
pub const MAX_RECORD_BYTES: usize = 768 << 20;

/// The weight of one element's properties, which grow severalfold on becoming JSON.
pub const MAX_ELEMENT_BYTES: usize = 64 << 20;

/// What one decoded value is taken to occupy, apart from its text.
pub const VALUE_BYTES: usize = 64;

/// What a block on the heap takes beyond its content, at most.
pub const BLOCK_BYTES: usize = 32;

/// Gives back a list's spare room, which is not accounted for. A short list is moved, since
/// shrinking it in place would leave a gap that is too small to be used again.
pub fn fit<T>(items: &mut Vec<T>) {
    if items.len() == items.capacity() || items.len() > 64 {
        items.shrink_to_fit();
    } else {
        let mut exact = Vec::with_capacity(items.len());
        exact.append(items);
        *items = exact;
    }
}

/// Whether arrays and objects nest more than `levels` deep. Never recurses further than that.
pub fn deeper_than(value: &Value, levels: usize) -> bool {
    match (value, levels.checked_sub(1)) {
        (Value::Array(_) | Value::Object(_), None) => true,
        (Value::Array(items), Some(rest)) => items.iter().any(|v| deeper_than(v, rest)),
        (Value::Object(map), Some(rest)) => map.values().any(|v| deeper_than(v, rest)),
        _ => false,
    }
}

pub fn too_deep(at: Position) -> Error {
    Error::Limit {
        at,
        message: format!("a value nests deeper than {MAX_DEPTH} levels"),
        limit: MAX_DEPTH as u64,
    }
}

pub fn too_large(at: Position) -> Error {
    Error::Limit {
        at,
        message: format!("one vertex with its edges takes more than {MAX_RECORD_BYTES} bytes"),
        limit: MAX_RECORD_BYTES as u64,
    }
}

/// Refuses a part of an element that weighs `bytes`, if that is too much.
pub fn check_element(bytes: usize, at: Position) -> Result<()> {
    if bytes <= MAX_ELEMENT_BYTES {
        return Ok(());
    }
    Err(Error::Limit {
        at,
        message: format!("one element takes more than {MAX_ELEMENT_BYTES} bytes"),
        limit: MAX_ELEMENT_BYTES as u64,
    })
}

/// A file's text, quoted and cut to a length that suits a message.
pub fn quoted(text: &str) -> String {
    let head: String = text.chars().take(60).collect();
    let more = if head.len() < text.len() { "..." } else { "" };
    format!("{head:?}{more}")
}
