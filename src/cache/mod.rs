//! The adjacency cache: a file for each much-walked graph, which every connection maps.
//!
//! A call adds to the file's CSR snapshot what the feed says has changed up to its own snapshot,
//! and its own transaction's writes. Where it cannot, it uses index scans. Either way the answer is
//! the same, and nothing that goes wrong with a file is an error.

mod build;
mod files;
mod mapped;
mod policy;
mod read;
mod report;
pub mod tables;

pub use build::warm;
pub use mapped::Extent;
pub use read::{invalidate, with_dense_view, with_source};
pub use report::{Report, reports};
