//! What the current transaction has done to graphs, kept until it commits.
//!
//! Both lists are stacks. Rolling back to a savepoint undoes everything that was done in a
//! subtransaction which began at or after it, and that is always the top of the stack.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use graph_model::Result;
use graph_model::change::ChangeLog;
use rustc_hash::{FxHashMap, FxHashSet};

use super::commit;
use super::graph::{Graph, GraphKey};
use super::index::counts::Due;
use super::write::endpoints::Endpoints;
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction::{self, Command, Ending, Observer, Subtransaction};

/// A version with more changes than this is a bulk write: the feed keeps only that it happened.
const MAX_CHANGES: usize = 100_000;

pub static OBSERVER: Observer = Observer {
    before_end,
    rolled_back_to,
    ended,
};

/// One graph's changes, batch by batch.
pub(super) struct Written {
    /// As it was at the first write. The lock on its row keeps other transactions from changing
    /// what a commit needs of it.
    pub graph: Graph,
    pub batches: Vec<Batch>,
}

pub(super) struct Batch {
    /// `None` from the batch on that made the transaction a bulk write.
    pub log: Option<Rc<ChangeLog>>,
    /// The counts of edges that the commit should compact.
    pub due: Vec<Due>,
    /// The number of changes in this batch and those before it.
    running_total: usize,
    command: Command,
    /// Rises from batch to batch, across all of the connection's transactions.
    serial: u64,
}

#[derive(Default)]
struct Pending {
    locked: FxHashSet<GraphKey>,
    lock_order: Vec<(Subtransaction, GraphKey)>,
    written: FxHashMap<GraphKey, Written>,
    /// With each batch, what it displaced from `written`.
    batch_order: Vec<(Subtransaction, GraphKey, Option<Box<Written>>)>,
    changed_catalog: bool,
    /// Those of the last bulk write, until anything happens that could delete or unlock one.
    endpoints: Option<(Graph, Endpoints)>,
}

thread_local! {
    // No borrow is held across a call into the server, which could end the transaction.
    static PENDING: RefCell<Pending> = RefCell::default();
    static BATCHES: Cell<u64> = const { Cell::new(0) };
}

/// Whether this transaction holds a lock on the graph's row.
pub(super) fn has_locked(graph: GraphKey) -> bool {
    PENDING.with_borrow(|pending| pending.locked.contains(&graph))
}

/// The number of graphs whose rows this transaction has locked.
pub fn locked_graphs() -> usize {
    PENDING.with_borrow(|pending| pending.locked.len())
}

pub(super) fn note_lock(graph: GraphKey) {
    let subtransaction = transaction::current_subtransaction();
    PENDING.with_borrow_mut(|pending| {
        if pending.locked.insert(graph) {
            pending.lock_order.push((subtransaction, graph));
        }
    });
}

/// Notes that this transaction has itself created, changed or dropped a graph's row.
pub(super) fn note_catalog_change() {
    PENDING.with_borrow_mut(|pending| pending.changed_catalog = true);
}

pub(super) fn keep_endpoints(graph: Graph, endpoints: Endpoints) {
    PENDING.with_borrow_mut(|pending| pending.endpoints = Some((graph, endpoints)));
}

pub(super) fn take_endpoints(graph: &Graph) -> Endpoints {
    let identity = |graph: &Graph| (graph.key, graph.created_at);
    match PENDING.with_borrow_mut(|pending| pending.endpoints.take()) {
        Some((owner, endpoints)) if identity(&owner) == identity(graph) => endpoints,
        _ => Endpoints::default(),
    }
}

/// Adds a batch to what the graph's next version will hold.
pub(super) fn record(graph: &Graph, log: ChangeLog, due: Vec<Due>) {
    if log.is_empty() {
        return;
    }
    let subtransaction = transaction::current_subtransaction();
    let command = transaction::current_command();
    PENDING.with_borrow_mut(|pending| {
        pending.endpoints = None;
        // Keys start over if the transaction installs the extension anew.
        let displaced = match pending.written.get(&graph.key) {
            Some(old) if old.graph.created_at != graph.created_at => {
                pending.written.remove(&graph.key).map(Box::new)
            }
            _ => None,
        };
        let written = pending.written.entry(graph.key).or_insert_with(|| Written {
            graph: graph.clone(),
            batches: Vec::new(),
        });
        let running_total = written.batches.last().map_or(0, |last| last.running_total) + log.len();
        let log = (running_total <= MAX_CHANGES).then(|| Rc::new(log));
        written.batches.push(Batch {
            log,
            due,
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
    PENDING.with_borrow(|pending| pending.written.contains_key(&graph))
}

/// The batches of this transaction that a snapshot sees, each after its serial number.
pub enum OwnWrites {
    None,
    /// They are a bulk write.
    Unlisted,
    All(Vec<(u64, Rc<ChangeLog>)>),
    /// Those after the one that the caller knows, which the snapshot sees too.
    After(Vec<(u64, Rc<ChangeLog>)>),
}

pub fn own_writes(graph: GraphKey, snapshot: &Snapshot, known: Option<u64>) -> OwnWrites {
    PENDING.with_borrow(|pending| {
        let batches = pending
            .written
            .get(&graph)
            .map_or(&[][..], |at| &at.batches);
        let seen = &batches[..batches.partition_point(|batch| snapshot.sees(batch.command))];
        let listed = |batches: &[Batch]| -> Option<Vec<_>> {
            let logs = batches.iter().map(|at| Some((at.serial, at.log.clone()?)));
            logs.collect()
        };
        let position = |serial| seen.binary_search_by_key(&serial, |at| at.serial).ok();
        match (seen.last(), known.and_then(position)) {
            (None, _) => Some(OwnWrites::None),
            (Some(Batch { log: None, .. }), _) => None,
            (_, None) => listed(seen).map(OwnWrites::All),
            (_, Some(known)) => listed(&seen[known + 1..]).map(OwnWrites::After),
        }
        .unwrap_or(OwnWrites::Unlisted)
    })
}

fn before_end(ending: Ending) -> Result<()> {
    let Pending {
        written,
        changed_catalog,
        ..
    } = PENDING.take();
    if written.is_empty() {
        return Ok(());
    }
    commit::publish(written.into_values().collect(), changed_catalog, ending)
}

fn rolled_back_to(savepoint: Subtransaction) {
    PENDING.with_borrow_mut(|pending| {
        pending.endpoints = None;
        while let Some((_, graph)) = pending.lock_order.pop_if(|lock| lock.0 >= savepoint) {
            pending.locked.remove(&graph);
        }
        while let Some((_, graph, displaced)) =
            pending.batch_order.pop_if(|batch| batch.0 >= savepoint)
        {
            if let Some(written) = pending.written.get_mut(&graph) {
                written.batches.pop();
                if written.batches.is_empty() {
                    pending.written.remove(&graph);
                }
            }
            pending.written.extend(displaced.map(|old| (graph, *old)));
        }
    });
}

fn ended() {
    // A backend that is exiting aborts its transaction, possibly after its locals are gone.
    let _ = PENDING.try_with(RefCell::take);
}
