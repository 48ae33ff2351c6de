//! Shortest paths, searched from both ends at once.
//!
//! Which of several equal paths is found depends only on the order of the lists.

mod bidirectional_bfs;
mod dijkstra;
mod step;

pub use bidirectional_bfs::shortest_path;
pub use dijkstra::{WeightedStep, dijkstra};
pub use step::Step;
