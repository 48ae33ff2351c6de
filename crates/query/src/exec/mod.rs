//! Runs a plan over a snapshot, and gathers what it would write.

mod barrier;
mod batch;
mod bfs;
mod caches;
mod context;
mod cursor;
mod deferred;
mod documents;
mod driver;
mod eval;
mod expand;
mod functions;
mod lookup;
mod operators;
pub mod output;
mod profile;
mod pushdown;
mod reach;
mod row;
mod shortest;
mod subquery;
mod temporal_text;
mod union;
mod update;
mod walk;

pub use context::{Execution, ExecutionContext, Settings};
pub use profile::Profile;
pub use row::Row;
