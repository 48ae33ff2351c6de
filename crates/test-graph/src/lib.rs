//! For tests: a graph source in memory, and the suite that every source must pass.

#![forbid(unsafe_code)]

pub mod conformance;
mod memory;
mod model;

pub use memory::MemoryGraph;
pub use model::{Model, Record};
