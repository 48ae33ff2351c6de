//! Counts what Rust allocates, so that a call can be stopped before it exhausts the server.
//!
//! Counting in the allocator covers every engine at once, with nothing for an algorithm to forget.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use graph_model::{ErrorKind, Result};
use pgrx::pg_sys;

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A backend has one thread, so the count needs no atomic addition.
fn count(added: usize, freed: usize) {
    ALLOCATED.store(
        ALLOCATED
            .load(Relaxed)
            .wrapping_add(added)
            .wrapping_sub(freed),
        Relaxed,
    );
}

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the conditions are the caller's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the conditions are the caller's.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size, layout.size());
        // SAFETY: the conditions are the caller's.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: the conditions are the caller's.
        unsafe { System.dealloc(block, layout) }
    }
}

/// How much more may be allocated than was when the budget began.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    ceiling: usize,
    limit: usize,
}

impl Budget {
    pub fn starting_now(limit: usize) -> Self {
        Self {
            ceiling: ALLOCATED.load(Relaxed).saturating_add(limit),
            limit,
        }
    }

    /// Answers a cancel, and fails if the budget is spent.
    #[inline]
    pub fn checkpoint(&self) -> Result<()> {
        check_for_interrupts();
        self.admit(0)
    }

    /// Fails unless there is room for `bytes` more.
    pub fn admit(&self, bytes: usize) -> Result<()> {
        if ALLOCATED.load(Relaxed).saturating_add(bytes) <= self.ceiling {
            return Ok(());
        }
        Err(ErrorKind::LimitExceeded
            .error(format!(
                "the call needs more than graph.max_query_memory, {} bytes",
                self.limit
            ))
            .with("limit", self.limit)
            .with_hint("Ask for less, or have a superuser raise graph.max_query_memory."))
    }
}

#[inline]
pub fn check_for_interrupts() {
    pg_sys::check_for_interrupts!();
}
