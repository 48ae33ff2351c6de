//! openCypher, with GQL's forms, over any [`GraphSource`](graph_model::GraphSource).
//!
//! `parse` reads a statement and `check` lowers it to a logical plan, which `graph_query` plans and
//! runs. Where the source declares its properties, `bind` also checks the statement against them.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

mod bind;
mod builtin;
mod cache;
mod check;
mod compatibility;
mod functions;
mod parse;
mod schema_command;
mod statement;

pub use cache::StatementCache;
pub use compatibility::compatibility;
pub use graph_query::StatementRng;
pub use graph_query::exec::{Execution, Settings};
pub use graph_query::procedure::{Procedures, Signature};
pub use graph_query::writer::{Changes, Write};
pub use graph_query::{Class, Error, Result};
pub use graph_temporal::Clock;
pub use graph_value::Kinds;
pub use schema_command::{IndexDeclaration, SchemaCommand};
pub use statement::{PendingRows, Query, Statement, check_syntax};
