//! The memory budget of a call, and the checks that stop one that is cancelled or over budget.
//!
//! The allocator counts all memory, so an algorithm keeps no accounts of its own.

use graph_model::{Error, ErrorKind, Result};
use pgrx::{GucSetting, pg_sys};

use super::allocator;
pub use super::allocator::reserve_stack;
use super::transaction::TransactionCallbacks;

/// Returns freed memory to the system, after the other callbacks have dropped the transaction's
/// state.
pub static CALLBACKS: TransactionCallbacks = TransactionCallbacks {
    pre_commit: |_| Ok(()),
    subtransaction_aborted: |_| {},
    transaction_ended: allocator::trim,
};

/// The value of `graph.max_query_memory`.
pub static MAX_QUERY_KILOBYTES: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);

pub fn query_memory_bytes() -> usize {
    (MAX_QUERY_KILOBYTES.get().unsigned_abs() as usize).saturating_mul(1024)
}

/// A budget of `graph.max_query_memory`, on top of the memory that is in use now.
pub fn budget() -> Budget {
    let limit = query_memory_bytes();
    Budget {
        ceiling: allocator::in_use().saturating_add(limit),
        limit,
    }
}

/// A limit on the memory that is allocated after the budget was made.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    ceiling: usize,
    limit: usize,
}

impl Budget {
    /// Answers a cancel, and fails if the budget is spent or the system is short of memory.
    #[inline]
    pub fn checkpoint(&self) -> Result<()> {
        check_for_interrupts();
        self.admit(0)
    }

    /// Fails unless the budget and the system have room for `bytes` more. Any step that allocates
    /// much more than is in use must ask first.
    #[inline]
    pub fn admit(&self, bytes: usize) -> Result<()> {
        if allocator::in_use().saturating_add(bytes) > self.ceiling {
            return Err(self.exceeded());
        }
        if !allocator::has_room(bytes) {
            return Err(out_of_memory());
        }
        Ok(())
    }

    #[cold]
    fn exceeded(&self) -> Error {
        ErrorKind::LimitExceeded
            .error(format!(
                "the call needs more than graph.max_query_memory, {} bytes",
                self.limit
            ))
            .with("limit", self.limit)
            .with_hint("Ask for less, or have a superuser raise graph.max_query_memory.")
    }
}

#[cold]
fn out_of_memory() -> Error {
    ErrorKind::OutOfMemory.error("the system refuses the memory that the call needs")
}

/// Unwinds to the entry point with an error, unless there is room to copy a value twice.
#[inline]
pub(super) fn require_room_to_copy(bytes: usize) {
    if !allocator::has_room(2 * bytes) {
        std::panic::resume_unwind(Box::new(out_of_memory()));
    }
}

#[inline]
pub fn check_for_interrupts() {
    pg_sys::check_for_interrupts!();
}
