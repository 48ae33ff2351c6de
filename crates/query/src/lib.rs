//! The query engine. A language lowers a statement to a [`logical`] plan, [`plan`] chooses the
//! steps that answer it, and [`exec`] runs them over one snapshot.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

pub mod aggregate;
pub mod error;
pub mod exec;
pub mod function;
pub mod graph;
pub mod interrupt;
pub mod logical;
pub mod plan;
mod regex;
mod rng;
pub mod tables;
pub mod text;

pub use error::{Class, Error, Result};
pub use rng::StatementRng;
