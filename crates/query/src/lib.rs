//! The query engine. A language lowers a statement to a [`logical`] plan, [`rewrite`] simplifies
//! that, [`plan`] chooses the steps that answer it, and [`exec`] runs them on a
//! [`GraphSource`](graph_model::GraphSource) that [`pending`] wraps with the statement's own writes.
//! Where the source lends its arrays, [`chunked`] plans and runs the clauses that read.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

pub mod aggregate;
pub mod chunked;
pub mod error;
pub mod exec;
pub mod function;
pub mod interrupt;
pub mod logical;
pub mod pending;
pub mod plan;
pub mod procedure;
mod regex;
pub mod rewrite;
mod rng;
pub mod text;
pub mod writer;

pub use error::{Class, Error, Result};
pub use rng::StatementRng;
