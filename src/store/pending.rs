//! What the current transaction has done to graphs, kept until it commits.
//!
//! Both lists are stacks. Rolling back to a savepoint undoes everything that was done in a
//! subtransaction which began at or after it, and that is always the top of the stack.

use std::cell::RefCell;

use graph_model::change::ChangeLog;
use graph_model::{GraphName, Result, Timestamp};
use rustc_hash::{FxHashMap, FxHashSet};

use super::commit;
use super::graph::{Graph, GraphKey};
use crate::pg::transaction::{self, Ending, Observer, Subtransaction};

/// A version with more changes than this is a bulk write: the feed keeps only that it happened.
const MAX_CHANGES: usize = 100_000;

pub static OBSERVER: Observer = Observer {
    before_end,
    rolled_back_to,
    ended,
};

/// One graph's changes, batch by batch.
pub(super) struct Written {
    pub name: GraphName,
    pub created_at: Timestamp,
    pub batches: Vec<Batch>,
}

pub(super) struct Batch {
    /// `None` from the batch on that made the transaction a bulk write.
    pub log: Option<ChangeLog>,
    /// The number of changes in this batch and those before it.
    running_total: usize,
}

#[derive(Default)]
struct Pending {
    locked: FxHashSet<GraphKey>,
    lock_order: Vec<(Subtransaction, GraphKey)>,
    written: FxHashMap<GraphKey, Written>,
    batch_order: Vec<(Subtransaction, GraphKey)>,
}

thread_local! {
    // No borrow is held across a call into the server, which could end the transaction.
    static PENDING: RefCell<Pending> = RefCell::default();
}

/// Whether this transaction holds a lock on the graph's row.
pub(super) fn has_locked(graph: GraphKey) -> bool {
    PENDING.with_borrow(|pending| pending.locked.contains(&graph))
}

pub(super) fn note_lock(graph: GraphKey) {
    let subtransaction = transaction::current_subtransaction();
    PENDING.with_borrow_mut(|pending| {
        if pending.locked.insert(graph) {
            pending.lock_order.push((subtransaction, graph));
        }
    });
}

/// Adds a batch to what the graph's next version will hold.
pub(super) fn record(graph: &Graph, log: &ChangeLog) {
    if log.is_empty() {
        return;
    }
    let subtransaction = transaction::current_subtransaction();
    PENDING.with_borrow_mut(|pending| {
        let written = pending.written.entry(graph.key).or_insert_with(|| Written {
            name: graph.name.clone(),
            created_at: graph.created_at,
            batches: Vec::new(),
        });
        let running_total = written.batches.last().map_or(0, |last| last.running_total) + log.len();
        let log = (running_total <= MAX_CHANGES).then(|| log.clone());
        written.batches.push(Batch { log, running_total });
        pending.batch_order.push((subtransaction, graph.key));
    });
}

fn before_end(ending: Ending) -> Result<()> {
    let written = PENDING.take().written;
    if written.is_empty() {
        return Ok(());
    }
    commit::publish(written.into_iter().collect(), ending)
}

fn rolled_back_to(savepoint: Subtransaction) {
    let undone = |(at, _): &mut (Subtransaction, GraphKey)| *at >= savepoint;
    PENDING.with_borrow_mut(|pending| {
        while let Some((_, graph)) = pending.lock_order.pop_if(undone) {
            pending.locked.remove(&graph);
        }
        while let Some((_, graph)) = pending.batch_order.pop_if(undone) {
            if let Some(written) = pending.written.get_mut(&graph) {
                written.batches.pop();
                if written.batches.is_empty() {
                    pending.written.remove(&graph);
                }
            }
        }
    });
}

fn ended() {
    // A backend that is exiting aborts its transaction, possibly after its locals are gone.
    let _ = PENDING.try_with(RefCell::take);
}
