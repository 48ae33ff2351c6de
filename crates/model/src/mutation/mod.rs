//! Batches of operations: parsing them, the locks that they need, and their net changes.
//!
//! A writer reads a batch with [`parse`], takes the locks that [`lock_requests`] lists, hands the
//! locked elements to [`fold`], and stores the net changes. Nothing here touches storage.

mod fold;
mod lock_request;
mod operation;

pub use fold::{
    Author, ElementState, NetChange, StoredElement, check_size, duplicate_id, fold,
    missing_endpoint,
};
pub use lock_request::{LockMode, LockRequest, lock_requests};
pub use operation::{Action, Operation, Precondition, parse};
