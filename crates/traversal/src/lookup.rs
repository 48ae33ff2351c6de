//! Several index look-ups as one.

use graph_model::index::Condition;
use graph_model::{GraphRead, Key, Result};

/// The candidates of each label and its conditions, in key order and each once. `None` unless an
/// index serves every one.
pub fn union<'a>(
    graph: &dyn GraphRead,
    lookups: impl Iterator<Item = (&'a str, &'a [Condition])>,
    at_most: usize,
) -> Result<Option<Vec<Key>>> {
    let mut keys = Vec::new();
    for (label, conditions) in lookups {
        graph.checkpoint()?;
        match graph.candidates(label, conditions, at_most)? {
            Some(found) => keys.extend(found),
            None => return Ok(None),
        }
    }
    crate::sort::distinct(keys, &|| graph.checkpoint()).map(Some)
}
