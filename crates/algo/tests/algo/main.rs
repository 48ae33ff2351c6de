//! Walks, paths, components and the cache, against naive models on graphs in memory.

mod cache;
mod memory;
mod naive;
mod paths;
mod random;
mod text_search;
mod walks;
mod whole_graph;
