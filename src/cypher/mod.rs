//! Hosts the Cypher engine: opens the source, and stores what a statement writes.

mod procedures;
mod request;
mod schema;
mod stored;
pub mod tables;
mod write;

pub use request::Request;
pub use stored::{explain, run};
