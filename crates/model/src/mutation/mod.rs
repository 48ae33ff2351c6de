//! Batches of operations: reading them, what they must lock, and what they come to.
//!
//! A writer reads a batch with [`parse`], locks what [`lock_requests`] lists, hands what it found to
//! [`fold`], and stores the result. Nothing here touches storage.

mod fold;
mod lock_request;
mod operation;

pub use fold::{
    Author, ElementState, NetChange, StoredElement, check_size, duplicate_id, fold,
    missing_endpoint,
};
pub use lock_request::{LockMode, LockRequest, lock_requests};
pub use operation::{Action, Operation, Precondition, parse};
