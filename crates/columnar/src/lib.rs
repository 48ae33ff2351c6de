//! The columnar cache, apart from where its bytes are kept.
//!
//! A [`CsrSnapshot`] is one graph's shape at one version, and a [`PropertyFile`] is one property of
//! its vertices or edges. Neither ever changes. An [`Overlay`] holds what change records say has
//! happened since. Together they are an [`OverlaidSnapshot`], which is exactly the graph that a
//! transaction sees. [`CachedSource`] answers from that what it can, and from the source that it
//! wraps the rest.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

mod adjacency;
mod build;
mod column;
mod cost;
mod dense;
mod gather;
mod label_scan;
mod layout;
mod merge;
mod meter;
mod node_sets;
mod overlaid;
mod overlay;
mod property;
mod segment;
mod slots;
mod snapshot;
mod source;
mod statistics;
mod summary;
mod view;

pub use build::{BuiltSnapshot, Layout, SnapshotBuilder};
pub use column::partition_point;
pub use cost::{ScanCost, Watcher};
pub use layout::{Header, Origin};
pub use merge::Merge;
pub use overlaid::OverlaidSnapshot;
pub use overlay::{Overlay, Savepoint};
pub use property::{
    ColumnBuilder, ColumnName, ColumnSelection, ColumnsBuilder, PropertyFile, PropertyFiles,
};
pub use segment::EncodedSegment;
pub use snapshot::{Columns, CsrSnapshot, mismatch};
pub use source::CachedSource;
