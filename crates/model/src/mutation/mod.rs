//! Batches of operations: reading them, what they must lock, and what they come to.
//!
//! A writer reads a batch with [`parse`], locks what [`claims`] lists, hands what it found to
//! [`fold`], and stores the result. Nothing here touches storage.

mod claim;
mod fold;
mod operation;

pub use claim::{Claim, Need, claims};
pub use fold::{Author, Effect, Found, Held, check_size, fold, missing_endpoint, taken_id};
pub use operation::{Action, Operation, Precondition, parse};
