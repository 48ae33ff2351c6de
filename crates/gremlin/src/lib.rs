//! Step queries: a start and a list of steps with Gremlin's meanings, run on any
//! [`GraphSource`](graph_model::GraphSource).

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

mod barrier;
mod cursor;
mod executor;
mod item;
mod parse;
mod result;
mod start;
mod step;

pub use result::{Branch, QueryResult, response};
pub use step::Query;
