//! Walks, paths, components and the cache, against naive models on graphs in memory.

mod cache;
mod filters;
mod memory;
mod naive;
mod paths;
mod random;
mod walks;
mod whole;
