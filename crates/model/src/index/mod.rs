//! Declared indexes, apart from storage: their fields, and the stretches of one that tests select.

mod condition;
mod layout;
mod syntax;

pub use condition::{Condition, Test};
pub use layout::{Interval, Layout};
pub use syntax::parse_conditions;
