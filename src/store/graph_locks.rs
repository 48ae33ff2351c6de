//! The rows of `stored_graphs` that the current transaction has locked or changed.
//!
//! Locks are listed in the order in which they were taken, so those that a rollback to a savepoint
//! releases are always at the end of the list.

use std::cell::RefCell;

use rustc_hash::FxHashSet;

use super::graph::GraphKey;
use crate::pg::transaction::{self, Subtransaction};

#[derive(Default)]
struct GraphLocks {
    locked: FxHashSet<GraphKey>,
    lock_order: Vec<(Subtransaction, GraphKey)>,
    changed_catalog: bool,
}

thread_local! {
    // No borrow is held across a call into the server, which could end the transaction.
    static LOCKS: RefCell<GraphLocks> = RefCell::default();
}

/// Whether this transaction holds a lock on the graph's row.
pub(super) fn is_held(graph: GraphKey) -> bool {
    LOCKS.with_borrow(|locks| locks.locked.contains(&graph))
}

/// The number of graphs whose rows this transaction has locked.
pub fn count() -> usize {
    LOCKS.with_borrow(|locks| locks.locked.len())
}

pub(super) fn record_lock(graph: GraphKey) {
    let subtransaction = transaction::current_subtransaction();
    LOCKS.with_borrow_mut(|locks| {
        if locks.locked.insert(graph) {
            locks.lock_order.push((subtransaction, graph));
        }
    });
}

/// Records that this transaction has created, changed or dropped a graph's row.
pub(super) fn record_catalog_change() {
    LOCKS.with_borrow_mut(|locks| locks.changed_catalog = true);
}

pub(super) fn has_changed_catalog() -> bool {
    LOCKS.with_borrow(|locks| locks.changed_catalog)
}

pub(super) fn roll_back_to(savepoint: Subtransaction) {
    LOCKS.with_borrow_mut(|locks| {
        while let Some((_, graph)) = locks.lock_order.pop_if(|lock| lock.0 >= savepoint) {
            locks.locked.remove(&graph);
        }
    });
}

pub(super) fn clear() {
    // A backend that is exiting aborts its transaction, possibly after its thread locals are gone.
    let _ = LOCKS.try_with(RefCell::take);
}
