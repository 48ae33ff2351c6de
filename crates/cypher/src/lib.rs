//! openCypher, with GQL's forms, over any graph that implements [`Graph`].
//!
//! A statement goes through four stages, each a module: `parse`, `check`, `plan` and `run`. On
//! tables, `bind` also checks it against their columns. It reads one snapshot and writes nothing
//! itself: its net effect comes back as [`Changes`], or goes to [`Tables::store`].

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

mod bind;
mod builtin;
mod cache;
mod chance;
mod check;
mod compatibility;
mod error;
mod functions;
mod graph;
mod parse;
mod plan;
mod pulse;
mod regex;
mod run;
mod sort;
mod statement;
mod tables;
mod text;
mod value;

pub use cache::StatementCache;
pub use chance::Chance;
pub use compatibility::compatibility;
pub use error::{Class, Error, Result};
pub use graph::{
    Batches, Changes, Graph, Index, IndexDeclaration, Procedures, SchemaCommand, Signature, Write,
};
pub use graph_temporal::{Clock, Kind as TemporalKind};
pub use run::Settings;
pub use statement::{Execution, PendingRows, Query, Statement, check_syntax};
pub use tables::{ColumnType, Constraint, Fate, Keys, RowChange, Source, Tables, ValueTest};
pub use value::Kinds;
