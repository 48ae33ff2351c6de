//! How a long computation learns that it has been cancelled or has outgrown its memory.

use crate::error::Result;

pub trait Checkpoint {
    /// Fails if the query was cancelled or has outgrown its memory. Every long loop calls it.
    fn checkpoint(&self) -> Result<()>;

    /// Fails unless there is room for `bytes` more. A checkpoint notices memory only once it is
    /// taken, so a step that can take far more than is in use asks here first.
    fn admit(&self, bytes: usize) -> Result<()>;
}
