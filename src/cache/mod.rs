//! The columnar cache: files for each much-read graph, which every connection maps.
//!
//! A call adds to the files what the feed says has changed up to its own snapshot, and its own
//! transaction's writes. Where it cannot, it uses index scans. Either way the answer is the same, and
//! nothing that goes wrong with a file is an error.

mod build;
mod columns;
mod destination;
mod files;
mod mapped;
mod origin;
mod policy;
mod read;
mod refresh;
mod report;
mod restart;
pub mod tables;

pub use mapped::Extent;
pub use read::{invalidate, with_dense_view, with_source};
pub use refresh::warm;
pub use report::{Report, reports};
pub use restart::with_columns;
