//! The adjacency cache, apart from where its bytes are kept.
//!
//! A [`CsrSnapshot`] is one graph at one version, as compressed sparse rows that never change. An
//! [`Overlay`] holds what change records say has happened since. Together they are an
//! [`OverlaidSnapshot`], which is exactly the graph that a transaction sees. [`CachedSource`] answers
//! from that what it can, and from the source that it wraps the rest.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

mod build;
mod column;
mod dense;
mod label_scan;
mod layout;
mod overlaid;
mod overlay;
mod snapshot;
mod source;

pub use build::{EncodedSnapshot, SnapshotBuilder};
pub use column::partition_point;
pub use layout::{HEADER_BYTES, Header, Origin};
pub use overlaid::OverlaidSnapshot;
pub use overlay::Overlay;
pub use snapshot::{Columns, CsrSnapshot, mismatch};
pub use source::{CachedSource, ScanCost};
