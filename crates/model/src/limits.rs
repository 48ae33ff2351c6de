//! The limits on input: the fixed ones, and those that a server's settings choose.

use graph_jsonb::{Excess, Json};

use crate::{Error, ErrorKind, Result};

/// The longest id, alias, session id, label or user id.
pub const MAX_NAME_BYTES: usize = 512;

/// The deepest nesting of props, an envelope or a query.
pub const MAX_DEPTH: usize = 200;

/// The longest list of fields, ranges or filters.
const MAX_TEXT_BYTES: usize = 4 << 20;

/// The limits that a server's settings choose. Sizes are those of JSON text without spaces.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub operations: usize,
    pub element_bytes: usize,
    pub mutation_bytes: usize,
}

impl Limits {
    /// Checks a document that is about to be stored. `what` names it.
    pub fn check_stored(&self, value: Json<'_>, what: impl Fn() -> String) -> Result<()> {
        let limit = self.element_bytes;
        match value.measure(limit, MAX_DEPTH) {
            Ok(_) => Ok(()),
            Err(Excess::Depth) => Err(too_deep(&what())),
            Err(Excess::Size) => Err(ErrorKind::ElementTooLarge
                .error(format!("{} would take more than {limit} bytes", what()))
                .with("limit", limit)),
        }
    }
}

/// Checks the depth of a value that is read but not stored. `what` names it.
pub fn check_depth(value: Json<'_>, what: &str) -> Result<()> {
    value
        .measure(usize::MAX, MAX_DEPTH)
        .map(drop)
        .map_err(|_| too_deep(what))
}

pub(crate) fn check_text(text: &str, what: &str) -> Result<()> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(ErrorKind::LimitExceeded
            .error(format!("{what} is longer than {MAX_TEXT_BYTES} bytes"))
            .with("limit", MAX_TEXT_BYTES));
    }
    Ok(())
}

pub(crate) fn too_deep(what: &str) -> Error {
    ErrorKind::LimitExceeded
        .error(format!("more than {MAX_DEPTH} levels of nesting in {what}"))
        .with("limit", MAX_DEPTH)
        .with_hint("Flatten the value.")
}
