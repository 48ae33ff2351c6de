//! Walks from one or many roots, as rows in the order of root id, depth and node id.
//!
//! Each root is walked by itself, under limits of its own. Ids, filters and paths cost only as far
//! as the page of rows reaches.

mod options;
mod rows;
mod search;
mod vertex_filter;

pub use options::{Strategy, Uniqueness, Walk};
pub use rows::{Path, Row};
