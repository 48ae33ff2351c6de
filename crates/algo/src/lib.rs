//! Graph algorithms. Each is written once, against a [`GraphSource`](graph_model::GraphSource) or
//! the [`DenseView`](graph_model::source::DenseView) that any source gives.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

pub mod bfs;
mod bfs_levels;
mod components;
pub mod neighbors;
mod page;
mod pagerank;
pub mod paths;
mod reachable;
mod search_tree;
mod subgraph;
pub mod text_search;
mod topological_sort;
pub mod walk;

pub use bfs_levels::bfs_levels;
pub use components::{Components, Connectivity};
pub use page::Page;
pub use pagerank::{Damping, pagerank};
pub use reachable::reachable;
pub use search_tree::SearchTree;
pub use topological_sort::topological_sort;
