//! For tests: a graph source in memory, and the suite that every source must pass.

#![forbid(unsafe_code)]

mod memory;

pub use memory::MemoryGraph;
