//! The current transaction's changes to graphs, kept until the commit publishes them.
//!
//! Batches form a stack. Rolling back to a savepoint undoes everything that was done in a
//! subtransaction which began at or after it, and that is always the top of the stack.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use graph_model::change::ChangeLog;
use rustc_hash::FxHashMap;

use super::endpoint_cache::EndpointCache;
use super::graph::{Graph, GraphKey};
use super::index::counts::Compaction;
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction::{self, Command, Subtransaction};

/// A version with more changes than this is a bulk write: the feed keeps only that it happened.
const MAX_CHANGES: usize = 100_000;

/// One graph's changes, batch by batch.
pub(super) struct GraphChanges {
    /// The graph's row as of the first write. The lock on that row keeps other transactions from
    /// changing the fields that the commit reads.
    pub graph: Graph,
    pub batches: Vec<Batch>,
}

pub(super) struct Batch {
    /// `None` from the batch on that made the transaction a bulk write.
    pub log: Option<Rc<ChangeLog>>,
    /// The counts of edges that the commit should compact.
    pub compactions: Vec<Compaction>,
    /// The number of changes in this batch and those before it.
    running_total: usize,
    command: Command,
    /// Rises from batch to batch, across all of the connection's transactions.
    serial: u64,
}

#[derive(Default)]
struct Pending {
    changes: FxHashMap<GraphKey, GraphChanges>,
    /// Each batch in order, with the changes of an earlier graph of the same key that it displaced.
    batch_order: Vec<(Subtransaction, GraphKey, Option<Box<GraphChanges>>)>,
    /// The last import's endpoint cache, until a write or a rollback could delete or unlock a
    /// vertex.
    endpoints: Option<(Graph, EndpointCache)>,
}

thread_local! {
    // No borrow is held across a call into the server, which could end the transaction.
    static PENDING: RefCell<Pending> = RefCell::default();
    static BATCHES: Cell<u64> = const { Cell::new(0) };
}

pub(super) fn save_endpoints(graph: Graph, endpoints: EndpointCache) {
    PENDING.with_borrow_mut(|pending| pending.endpoints = Some((graph, endpoints)));
}

pub(super) fn take_endpoints(graph: &Graph) -> EndpointCache {
    let identity = |graph: &Graph| (graph.key, graph.created_at);
    match PENDING.with_borrow_mut(|pending| pending.endpoints.take()) {
        Some((owner, endpoints)) if identity(&owner) == identity(graph) => endpoints,
        _ => EndpointCache::default(),
    }
}

/// Adds a batch to what the graph's next version will hold.
pub(super) fn record(graph: &Graph, log: ChangeLog, compactions: Vec<Compaction>) {
    if log.is_empty() {
        return;
    }
    let subtransaction = transaction::current_subtransaction();
    let command = transaction::current_command();
    PENDING.with_borrow_mut(|pending| {
        pending.endpoints = None;
        // Keys start over if the transaction installs the extension anew.
        let displaced = match pending.changes.get(&graph.key) {
            Some(old) if old.graph.created_at != graph.created_at => {
                pending.changes.remove(&graph.key).map(Box::new)
            }
            _ => None,
        };
        let changes = pending
            .changes
            .entry(graph.key)
            .or_insert_with(|| GraphChanges {
                graph: graph.clone(),
                batches: Vec::new(),
            });
        let running_total = changes.batches.last().map_or(0, |last| last.running_total) + log.len();
        let log = (running_total <= MAX_CHANGES).then(|| Rc::new(log));
        changes.batches.push(Batch {
            log,
            compactions,
            running_total,
            command,
            serial: BATCHES.replace(BATCHES.get() + 1),
        });
        pending
            .batch_order
            .push((subtransaction, graph.key, displaced));
    });
}

pub fn has_written(graph: GraphKey) -> bool {
    PENDING.with_borrow(|pending| pending.changes.contains_key(&graph))
}

/// The batches of this transaction that a snapshot sees, given the serial numbers of some `known` ones.
pub struct OwnWrites {
    /// How many of the known batches are the first of them.
    pub known: usize,
    /// The rest, each after its serial number.
    pub further: Vec<(u64, Rc<ChangeLog>)>,
}

/// `None` if the batches make a bulk write, whose records are not kept.
pub fn own_writes(graph: GraphKey, snapshot: &Snapshot, known: &[u64]) -> Option<OwnWrites> {
    PENDING.with_borrow(|pending| {
        let batches = pending
            .changes
            .get(&graph)
            .map_or(&[][..], |at| &at.batches);
        let seen = &batches[..batches.partition_point(|batch| snapshot.sees(batch.command))];
        if seen.last().is_some_and(|last| last.log.is_none()) {
            return None;
        }
        // Batches form a stack, so two lists that share a batch share all before it.
        let mut pairs = seen.iter().zip(known);
        let known = pairs.rposition(|(batch, serial)| batch.serial == *serial);
        let known = known.map_or(0, |last| last + 1);
        let further = seen[known..].iter();
        let further = further.map(|at| Some((at.serial, at.log.clone()?)));
        let further = further.collect::<Option<_>>()?;
        Some(OwnWrites { known, further })
    })
}

/// Removes and returns the changes of every graph, for the commit to publish.
pub(super) fn take() -> Vec<GraphChanges> {
    PENDING.take().changes.into_values().collect()
}

pub(super) fn roll_back_to(savepoint: Subtransaction) {
    PENDING.with_borrow_mut(|pending| {
        pending.endpoints = None;
        while let Some((_, graph, displaced)) =
            pending.batch_order.pop_if(|batch| batch.0 >= savepoint)
        {
            if let Some(changes) = pending.changes.get_mut(&graph) {
                changes.batches.pop();
                if changes.batches.is_empty() {
                    pending.changes.remove(&graph);
                }
            }
            pending.changes.extend(displaced.map(|old| (graph, *old)));
        }
    });
}

pub(super) fn clear() {
    // A backend that is exiting aborts its transaction, possibly after its locals are gone.
    let _ = PENDING.try_with(RefCell::take);
}
