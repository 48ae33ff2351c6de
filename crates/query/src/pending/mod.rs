//! A statement's own writes, and the source that shows them over the one that the statement reads.

mod changes;
mod overlay;
mod property_cache;
mod row_changes;
mod source;
mod values;
mod writes;

pub use source::PendingSource;
pub(crate) use values::deleted;
pub use writes::PendingWrites;
pub(crate) use writes::{AFTER_STORED, is_provisional};
