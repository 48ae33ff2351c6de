//! The tail of the writer: stores the net changes of elements, whatever kind of write made them.
//!
//! Batches, Cypher, imports and cascading deletes all end in [`Tail::write`], so whatever must
//! follow every change of an element belongs there. The caller has locked every row that changes,
//! and no id occurs twice.
//!
//! An insert waits for any other transaction that has written the same id or unique key. To keep
//! those waits free of cycles, all writers write ids in [`id_write_order`], and index entries
//! after them.

use graph_model::mutation::Precondition;
use graph_model::{ElementId, Error, Result, Rev};

use super::deferred_id_checks::DeferredIdChecks;
use super::indexes::{IndexChanges, UniqueViolation};
use super::insert::{self, id_write_order};
use crate::pg::modify::{DuplicateKeyAt, TableWriter};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::Table;
use crate::pg::transaction;
use crate::store::element_change::ElementChange;
use crate::store::element_indexes;
use crate::store::element_row::NewRow;
use crate::store::graph::Graph;
use crate::store::pending;
use crate::store::read::Reader;

/// The changes of one write, in the order in which the feed lists them. Each is built on demand, so
/// that a large cascade or import is not held in memory twice.
pub trait ChangeSet {
    /// The most rows to insert at once. The server copies them, and no budget counts that copy.
    const MAX_MULTI_INSERT: usize;

    fn len(&self) -> usize;

    fn at(&self, position: usize) -> ElementChange<'_>;

    fn changes(&self) -> impl Iterator<Item = ElementChange<'_>> {
        (0..self.len()).map(|position| self.at(position))
    }
}

pub struct Tail<'a> {
    pub graph: &'a Graph,
    /// `stored_elements`, open for writing.
    pub table: &'a Table,
    /// The new ids that the caller has not looked up.
    pub deferred_ids: &'a DeferredIdChecks,
    /// If given, a unique key that was free in this snapshot and has been taken since is a
    /// serialization failure, raised before any element is written.
    pub keys_free_in: Option<&'a Snapshot>,
}

impl Tail<'_> {
    /// Writes the element rows, then the index entries and edge counts, and queues the feed's
    /// records for the commit. After an error the (sub)transaction must be rolled back.
    pub fn write(&self, set: &impl ChangeSet) -> Result<()> {
        let graph = self.graph.key;
        let first_error = |error| self.deferred_ids.first_error(graph, error);
        // Whatever needs the old rows reads them here, before they are overwritten.
        let index_changes = self.plan_index_changes(set).map_err(first_error)?;
        self.write_rows(set).map_err(first_error)?;
        let compactions =
            index_changes.apply(graph, |violation| self.unique_key_error(violation, set))?;
        let records = set.changes().flat_map(ElementChange::feed_records);
        pending::record(self.graph, records.collect(), compactions);
        transaction::advance_command_counter();
        Ok(())
    }

    fn plan_index_changes(&self, set: &impl ChangeSet) -> Result<IndexChanges> {
        if self.graph.index_count == 0 {
            return Ok(IndexChanges::default());
        }
        let index_changes = IndexChanges::for_elements(self.graph.key, self.table, set.changes())?;
        if let Some(snapshot) = self.keys_free_in
            && !index_changes.lock_unique_keys(self.graph.key, snapshot)?
        {
            return Err(transaction::serialization_failure());
        }
        Ok(index_changes)
    }

    fn write_rows<Set: ChangeSet>(&self, set: &Set) -> Result<()> {
        let mut order: Vec<usize> = (0..set.len()).collect();
        // Inserts that fit in one multi-insert need no sort, since it orders their ids itself.
        if set.len() > Set::MAX_MULTI_INSERT || set.changes().any(|change| change.before.is_some())
        {
            order.sort_by_cached_key(|position| id_write_order(set.at(*position).id));
        }
        let mut table = TableWriter::with_known_indexes(self.table, element_indexes::known);
        let mut inserts = Vec::with_capacity(set.len().min(Set::MAX_MULTI_INSERT));
        for position in order {
            let change = set.at(position);
            if change.before.is_some() || inserts.len() == Set::MAX_MULTI_INSERT {
                self.flush_inserts(&mut table, &mut inserts, set)?;
            }
            match (change.is_update(), change.before, change.after) {
                (true, Some((tid, _)), Some(row)) => {
                    row.with_values(self.graph.key, |values| table.update(tid, values));
                }
                (_, before, after) => {
                    if let Some((tid, _)) = before {
                        table.delete(tid);
                    }
                    inserts.extend(after);
                }
            }
        }
        self.flush_inserts(&mut table, &mut inserts, set)
    }

    fn flush_inserts(
        &self,
        table: &mut TableWriter,
        rows: &mut Vec<NewRow<'_>>,
        set: &impl ChangeSet,
    ) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        rows.sort_unstable_by_key(|row| row.element_ref.key());
        insert::insert_all(table, self.graph.key, rows).map_err(|DuplicateKeyAt(position)| {
            let id = rows[position].id;
            let change = set.changes().find(|change| change.id == id);
            self.duplicate_id_error(id, change.and_then(|change| change.added_by))
        })?;
        rows.clear();
        Ok(())
    }

    /// The error for a unique key that is taken. It names the last operation that set the key.
    fn unique_key_error(&self, violation: UniqueViolation, set: &impl ChangeSet) -> Error {
        let is_rejected = |row: &NewRow<'_>| row.element_ref.key() == violation.element();
        let rejected =
            (set.changes()).find(|change| change.after.as_ref().is_some_and(is_rejected));
        let operation = rejected.and_then(|change| {
            let mut updates = change.prop_updates.iter();
            let update = updates.rfind(|(_, props)| violation.is_set_by(props));
            let added = change.added_by.map(|(index, _)| index);
            update.map(|(index, _)| *index).max(added)
        });
        let error = violation.into_error(self.graph.key);
        operation.into_iter().fold(error, Error::at_operation)
    }

    /// The error for an id that a concurrent transaction has inserted: the one that the operation
    /// would have got had that transaction committed earlier.
    fn duplicate_id_error(&self, id: &ElementId, added_by: Option<(usize, Precondition)>) -> Error {
        let (Some((index, precondition)), false) =
            (added_by, transaction::uses_transaction_snapshot())
        else {
            return transaction::serialization_failure();
        };
        let winner = Reader::new(self.graph.key, Snapshot::latest()).and_then(|reader| {
            reader.with_id(id.as_str(), |row| Ok((row.rev(), row.created_at())))
        });
        let check = winner.and_then(|winner| {
            // The winner's element may already have been deleted again.
            let winner = winner.unwrap_or((Rev::FIRST, transaction::now()));
            precondition.check_absent(id, Some(winner))
        });
        check
            .err()
            .unwrap_or_else(transaction::serialization_failure)
            .at_operation(index)
    }
}
