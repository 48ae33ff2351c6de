//! The adjacency cache, apart from where its bytes are kept.
//!
//! An [`Image`] is one graph at one version, as compressed sparse rows that never change. An
//! [`Overlay`] holds what change records say has happened since. A [`View`] of the two is exactly
//! the graph that a snapshot sees: [`Cached`] gives it to walks, and [`CachedGraph`] to the engines
//! that read through `GraphRead`.

mod build;
mod column;
mod graph;
mod image;
mod layout;
mod overlay;
mod topology;
mod view;

pub use build::{Built, ImageBuilder};
pub(crate) use column::partition_point;
pub use graph::{CachedGraph, Work};
pub use image::Image;
pub(crate) use image::{Columns, mismatch};
pub use layout::{HEADER_BYTES, Header, Origin};
pub use overlay::Overlay;
pub use topology::Cached;
pub use view::View;
