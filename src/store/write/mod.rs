//! The one writer. Every change to a graph's elements comes through here.
//!
//! A batch is locked (`locks`), folded in memory into one net change for each id, and stored
//! (`tail`). An import has nothing to fold, and reaches the same tail through `bulk`. Nothing is
//! written until every check has passed, but for the checks that a new id or unique key is free.

pub mod bulk;
mod deferred_id_checks;
pub(super) mod indexes;
pub mod insert;
mod locks;
mod tail;

use graph_model::change::Change;
use graph_model::limits::Limits;
use graph_model::mutation::{self, Author, NetChange, Operation};
use graph_model::{Element, GraphName, Key, Result};

use self::deferred_id_checks::DeferredIdChecks;
pub use self::locks::HeldLocks;
use self::tail::{ChangeSet, Tail};
use super::element_change::ElementChange;
use super::graph::Graph;
use super::{catalog, element_row, graph_locks};
use crate::pg::lock::ObjectLock;
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};
use crate::pg::{sequence, transaction};
use crate::settings;

pub struct Writer {
    graph: Graph,
    table: Table,
    limits: Limits,
    is_first_write: bool,
}

/// The net changes of a batch that has been stored, in the order in which it first touched them.
pub struct AppliedBatch(Vec<NetChange<Tid>>);

impl Writer {
    /// Checks that the caller may write, and keeps the graph from being dropped or reconfigured.
    pub fn open(name: &GraphName) -> Result<Self> {
        let locked_before = graph_locks::count();
        let graph = catalog::open_for_writing(name)?;
        let table = Table::for_writing(element_row::TABLE)?;
        let is_first_write = graph_locks::count() > locked_before;
        if is_first_write {
            drop(ObjectLock::shared(&table, graph.key.0 as u64));
        }
        Ok(Self {
            graph,
            table,
            limits: settings::limits(),
            is_first_write,
        })
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Whether the transaction held no lock in the graph when this writer was opened.
    pub fn is_first_write(&self) -> bool {
        self.is_first_write
    }

    /// Until the lock is dropped, transactions that have not written to the graph yet wait before
    /// they do. Those that have written go on, since the caller may need them to finish.
    pub fn block_new_writers(&self) -> ObjectLock {
        ObjectLock::exclusive(&self.table, self.graph.key.0 as u64)
    }

    /// Applies one batch. After an error the (sub)transaction must be rolled back.
    pub fn apply(&mut self, operations: Vec<Operation>) -> Result<AppliedBatch> {
        self.apply_with(operations, &mut HeldLocks::default(), None)
    }

    /// [`Self::apply`] for a caller that can retry. Two cases give a serialization failure before
    /// anything is stored: an element whose lock would be out of order after those that earlier
    /// tries have `held`, and a unique key that has been taken since `keys_free_in`.
    pub fn apply_with(
        &mut self,
        operations: Vec<Operation>,
        held: &mut HeldLocks,
        keys_free_in: Option<&Snapshot>,
    ) -> Result<AppliedBatch> {
        let budget = settings::budget();
        let mut requests = mutation::lock_requests(&operations);
        let deferred_ids = DeferredIdChecks::take_from(&mut requests);
        let found = locks::acquire(self.graph.key, &self.table, &requests, held)?;
        let is_add = |operation: &&Operation| matches!(operation.action, mutation::Action::Add(..));
        let additions = operations.iter().filter(is_add).count();
        let mut last_key = sequence::take(element_row::KEYS, additions)?.start - 1;
        // The clock is read under the row locks, so an element's `updated_at` follows its revs.
        let author = Author {
            user_id: settings::user_id()?,
            now: transaction::now(),
        };
        let checkpoint = || budget.checkpoint();
        let next_key = || {
            last_key += 1;
            Key(last_key)
        };
        let batch = mutation::fold(
            operations,
            found,
            &author,
            &self.limits,
            checkpoint,
            next_key,
        )
        .map(AppliedBatch)
        .map_err(|error| deferred_ids.first_error(self.graph.key, error))?;
        let tail = Tail {
            graph: &self.graph,
            table: &self.table,
            deferred_ids: &deferred_ids,
            keys_free_in,
        };
        tail.write(&batch).map(|()| batch)
    }
}

impl AppliedBatch {
    /// The elements that were added or updated, as they now are.
    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        (self.0.iter()).filter_map(|change| Some(&*change.after.as_ref()?.1))
    }

    pub fn into_elements(self) -> Vec<Element> {
        let changes = self.0.into_iter();
        changes
            .filter_map(|change| Some(*change.after?.1))
            .collect()
    }

    pub fn feed_records(&self) -> impl Iterator<Item = Change<'_>> {
        self.changes().flat_map(ElementChange::feed_records)
    }
}

impl ChangeSet for AppliedBatch {
    const MAX_MULTI_INSERT: usize = 16_384;

    fn len(&self) -> usize {
        self.0.len()
    }

    fn at(&self, position: usize) -> ElementChange<'_> {
        (&self.0[position]).into()
    }
}
