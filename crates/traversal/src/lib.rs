//! Queries that walk a graph, written once against [`GraphRead`](graph_model::GraphRead).

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

pub mod neighbors;
pub mod steps;
