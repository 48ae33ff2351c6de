//! Algorithms that read the whole graph.
//!
//! They number its vertices afresh, in the order of keys or ids. So every topology gives the same
//! answer, down to the rounding of a sum.

mod components;
mod members;
mod pagerank;
mod strong;
mod topological;

pub use components::{Components, Connection};
pub use pagerank::{Damping, pagerank};
pub use topological::topological_sort;
