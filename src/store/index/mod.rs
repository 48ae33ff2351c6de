//! Declared indexes. They are rows and not DDL, so any owner can make them and a dump keeps them.

pub mod counts;
pub mod definition;
pub mod edge_seek;
pub mod edges;
pub(super) mod entry;
pub mod ordered;
pub mod own_counts;
mod scan;
pub mod vertices;

use std::ffi::CStr;

/// Each table of this module, with an index that leads with the graph's key.
pub const TABLES: [(&CStr, &CStr); 3] = [
    (definition::TABLE, definition::BY_LABEL),
    (entry::TABLE, entry::IN_ORDER),
    (counts::TABLE, counts::BY_VERTEX),
];
