//! How a write says that its statement must run again.

use graph_model::{Error, ErrorKind, Result};

/// Makes the statement run again. It is raised only while nothing has been written.
pub fn write_conflict() -> Error {
    ErrorKind::MutationConflict.error("another transaction has changed the rows")
}

/// Is given what MERGE is about to create, before anything is stored. Says whether a unique
/// conflict is a reason to run again, rather than an error.
pub type MergeGuard<'a> = dyn Fn(&[u64]) -> Result<bool> + 'a;
