//! Runs a plan over a snapshot, and gathers what it would write.

mod barrier;
mod batch;
mod bfs;
mod caches;
mod context;
mod cursor;
mod deferred;
mod detour;
mod documents;
mod driver;
mod eval;
mod expand;
mod expand_seek;
mod functions;
mod index_order;
mod lookup;
mod neighbour_table;
mod operators;
pub mod output;
mod profile;
mod pushdown;
mod range;
mod reach;
mod row;
mod seek;
mod shortest;
mod subquery;
mod temporal_text;
mod union;
mod update;
mod walk;

pub use context::{Execution, ExecutionContext, Settings};
pub use profile::Profile;
pub use row::Row;
