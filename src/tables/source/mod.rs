//! The table graph as a [`GraphSource`](graph_model::GraphSource), for one run of one statement.
//!
//! A read is a SQL statement, so it reads for a whole batch and keeps the result.

pub(super) mod columns;
mod documents;
mod edges;
mod graph_source;
mod nodes;
pub(super) mod row_mapping;
mod schema;
mod state;
mod statistics;

pub use state::TableSource;
