//! Safe wrappers over PostgreSQL's C interface. All of the extension's unsafe code is here.
//!
//! Every wrapper runs on the backend's one thread, inside a transaction. An error in the server
//! reaches Rust as a panic. Guards release nothing while that unwinds: the server may be in the
//! middle of an operation, and the abort that follows releases everything.

mod allocator;
pub mod backend;
pub mod call;
pub mod catalog;
pub mod cluster_lock;
pub mod configuration;
pub mod datum;
pub mod entry;
mod error;
pub mod interval;
pub mod lock;
pub mod mapping;
pub mod memory;
pub mod merge;
pub mod modify;
pub mod notify;
pub mod relation;
mod relation_names;
pub mod role;
pub mod rows;
pub mod scan;
pub mod sequence;
pub mod snapshot;
pub mod spi;
pub mod stream;
pub mod table;
pub mod timeout;
pub mod transaction;
pub mod trigger;
