//! The one reader of the registered tables: every SELECT on them is built and run here, as the caller.

mod predicate;
mod reader;
pub mod search;
mod select;

pub use predicate::compile_condition;
pub use reader::{Reader, RowSelection};
pub use select::{Planning, ROW, json_sql};
