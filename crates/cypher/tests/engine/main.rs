//! The engine on a graph in memory.

mod batches;
mod chunked;
mod differential;
mod explain;
mod growth;
mod language;
mod large_values;
mod limits;
mod memory;
mod paths;
mod planning;
mod random_seeks;
mod scopes;
mod seeks;
mod tck;
