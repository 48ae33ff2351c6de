//! The limits on the size of a pattern.

use crate::Error;

pub const MAX_PATTERN_BYTES: usize = 1 << 20;
pub const MAX_INSTRUCTIONS: usize = 1_000_000;
pub const MAX_NESTING: usize = 250;

pub fn too_large(limit: usize, units: &str) -> Error {
    Error::value_limit(
        format!("a regular expression has more than {limit} {units}"),
        limit,
        "Use a smaller pattern, or several.",
    )
}
