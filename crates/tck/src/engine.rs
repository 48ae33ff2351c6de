//! What the runner needs from the system under test.

use serde_json::Value as Json;

use crate::Procedure;

/// An error as a client of `graph.cypher` sees it.
#[derive(Debug, Clone)]
pub struct Failure {
    /// Starts with the TCK's type of error and a colon.
    pub message: String,
    /// 42601 before execution, and class 22 or 23 during it.
    pub sqlstate: String,
}

pub trait Engine {
    /// Starts on an empty graph with free labels, and forgets all procedures.
    fn reset(&mut self) -> Result<(), Failure>;

    /// Runs one statement with an object of parameters. Each row is an object keyed by column.
    fn query(&mut self, text: &str, parameters: &Json) -> Result<Vec<Json>, Failure>;

    /// Every vertex and edge as `get_element` gives it, read without Cypher. The runner uses
    /// `type`, `element_id`, `labels` and `props`.
    fn elements(&mut self) -> Result<Vec<Json>, Failure>;

    /// Makes a procedure callable until the next reset.
    fn define(&mut self, procedure: &Procedure) -> Result<(), Failure>;
}

impl From<Failure> for String {
    fn from(failure: Failure) -> Self {
        format!("error {}: {}", failure.sqlstate, failure.message)
    }
}
