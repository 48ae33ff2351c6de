//! For tests: a graph source in memory, and the suite that every source must pass.

#![forbid(unsafe_code)]

mod cached;
pub mod conformance;
mod memory;
mod model;
mod property_sum;
pub mod random;

pub use cached::{CacheFiles, MemoryCache};
pub use memory::MemoryGraph;
pub use model::{Model, Record};
pub use property_sum::property_sum;
