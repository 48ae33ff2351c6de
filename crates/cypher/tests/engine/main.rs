//! The engine on a graph in memory.

mod batches;
mod explain;
mod language;
mod large_values;
mod limits;
mod memory;
mod paths;
mod planning;
mod scopes;
mod tck;
