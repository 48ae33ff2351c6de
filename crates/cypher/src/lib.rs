//! openCypher, with GQL's forms, over any graph that implements [`Graph`].
//!
//! `parse` reads a statement and `check` lowers it to a logical plan, which `graph_query` plans and
//! runs. On tables, `bind` also checks it against their columns. A statement reads one snapshot and
//! writes nothing itself: its net
//! effect comes back as [`Changes`], or goes to [`Tables::store`].

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

mod bind;
mod builtin;
mod cache;
mod check;
mod compatibility;
mod functions;
mod parse;
mod statement;

pub use cache::StatementCache;
pub use compatibility::compatibility;
pub use graph_query::StatementRng;
pub use graph_query::exec::{Execution, Settings};
pub use graph_query::graph::{
    Batches, Changes, Graph, Index, IndexDeclaration, Procedures, SchemaCommand, Signature, Write,
};
pub use graph_query::tables::{
    ColumnType, Constraint, Keys, RowChange, RowOperation, Source, Tables, ValueTest,
};
pub use graph_query::{Class, Error, Result};
pub use graph_temporal::{Clock, Kind as TemporalKind};
pub use graph_value::Kinds;
pub use statement::{PendingRows, Query, Statement, check_syntax};
