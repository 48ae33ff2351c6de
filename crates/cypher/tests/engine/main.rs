//! The engine on a graph in memory.

mod memory;
mod tck;
