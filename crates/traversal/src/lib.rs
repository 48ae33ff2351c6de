//! Queries that walk a graph. Each is written once: against [`GraphRead`](graph_model::GraphRead),
//! or against the [`Topology`](topology::Topology) that index scans and the cache both provide.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

pub mod cache;
pub mod filter;
mod lookup;
pub mod neighbors;
mod operands;
mod page;
pub mod paths;
pub mod search;
mod sort;
pub mod steps;
pub mod tables;
pub mod topology;
pub mod walk;
pub mod whole;

pub use page::Page;
