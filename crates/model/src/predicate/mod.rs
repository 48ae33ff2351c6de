//! The one predicate on an element's properties.
//!
//! The filters of walks, the ranges of edge scans, the `has` steps and what Cypher pushes down all
//! lower to it. A source evaluates it on stored JSON, turns it into intervals of an index, or
//! compiles it to SQL.

mod condition;
mod filter_json;
mod operand;
mod tree;

pub(crate) use condition::is_within;
pub use condition::{Condition, Semantics, Test};
pub use filter_json::parse_filter;
pub use operand::{Operand, ValueSet};
pub use tree::Predicate;
