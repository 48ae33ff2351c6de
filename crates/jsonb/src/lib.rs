//! Reads and builds PostgreSQL's binary `jsonb` without a server and without text in between.
//!
//! The layout is PostgreSQL's on-disk format, which `pg_upgrade` keeps stable: a container is a
//! header word, one entry word for each child, and then the children's bytes. Numbers and nested
//! containers start on a four-byte boundary, so a container can be copied into another as it is.

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used)]

mod build;
mod layout;
mod measure;
mod numeric;
mod read;
mod value;

pub use build::{BuildError, Builder, Entry, Jsonb, ToJsonb, With};
pub use layout::MAX_BYTES;
pub use measure::Excess;
pub use numeric::Numeric;
pub use read::{Array, Json, Object};
