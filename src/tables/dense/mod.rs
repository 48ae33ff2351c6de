//! The dense view of tables whose rows are nodes and edges.
//!
//! A node is a table and an id. Nodes are in the order of their tables, and then of their ids'
//! bytes; a list is in the order of its far ends, and then of its edges' types. An edge counts only
//! if the rows at both its ends can be read, so a list is read first and its new ends are then
//! looked up, each once. A [`TableSnapshot`] spares both reads wherever it is not stale.

mod build;
mod edge_types;
mod lists;
mod nodes;
mod snapshot;
mod view;
mod visibility;

pub use build::build_snapshot;
pub use snapshot::{Staleness, TableSnapshot};
pub use view::{TableCache, TableView, ViewOptions};
