//! The SQL functions, one file for each page of the manual: convert, call, return.
//!
//! `sql/` declares them. Arguments are taken by their position there.

mod access;
mod analysis;
mod arguments;
mod caches;
mod command;
#[cfg(feature = "conformance")]
mod conformance;
mod cursor;
mod cypher;
mod files;
mod filters;
mod graphs;
mod gremlin;
mod indexes;
mod mutations;
mod reads;
mod sync;
mod tables;
mod walks;

use graph_model::{ErrorKind, GraphName, Result};

use crate::pg::call::Call;
use crate::settings;

/// The graph that a call names by its first argument, and by its `session_id` at `session_index`.
fn graph_name(call: &Call, session_index: usize) -> Result<GraphName> {
    settings::graph_name(
        &call.required(0, "alias")?.text(),
        call.text(session_index).as_deref(),
    )
}

fn max_rows(given: Option<i64>, default: usize) -> Result<usize> {
    let Some(given) = given else {
        return Ok(default);
    };
    usize::try_from(given)
        .ok()
        .filter(|rows| *rows > 0)
        .ok_or_else(|| {
            ErrorKind::InvalidRequest.error(format!("max_rows must be at least 1, not {given}"))
        })
}
