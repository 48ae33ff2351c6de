//! The fixed limits that keep the memory of a reader bounded, whatever a file holds.

use crate::{Error, Position};

/// Bytes in one CSV row, JSON line, XML token or GraphML element.
pub const RECORD_BYTES: usize = 16 << 20;
/// Values in one JSON text or list. A value takes far more memory than its text.
pub const VALUES: usize = 1_000_000;
/// Columns of a CSV file, or keys of a GraphML file.
pub const KEYS: usize = 65_536;
/// Levels of XML or JSON.
pub const DEPTH: usize = 200;
/// Bytes in an id or label.
pub const NAME_BYTES: usize = 512;

/// The error for `what` having more than `limit` of `unit`.
pub fn exceeded(at: Position, what: &str, limit: usize, unit: &str) -> Error {
    Error::Limit {
        at,
        message: format!("{what} has more than {limit} {unit}"),
        limit: limit as u64,
    }
}
