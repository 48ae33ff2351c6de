//! Declared indexes, apart from storage: their fields, and the intervals of one that conditions select.

mod layout;
mod syntax;

pub use layout::{Interval, Layout, ScanOrder};
pub use syntax::parse_conditions;
