//! Gremlin's messages in GraphSON: bytecode in, as a step query, and results out.
//!
//! A traversal is translated only where the step query means the same. Anything else is refused
//! by name, never approximated.

mod filter;
mod item;
mod reply;
mod request;
mod steps;

pub use item::{Branch, EdgeItem, Item};
pub use reply::{Refusal, Reply, Status};
pub use request::{Request, parse};
