//! The engine on a graph in memory.

mod limits;
mod memory;
mod paths;
mod planning;
mod tck;
