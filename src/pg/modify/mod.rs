//! Inserts, updates and deletes, which keep every index of the table current: also one that an
//! administrator has added or is rebuilding.

mod known_index;
mod multi_insert;

use std::ffi::CStr;
use std::panic::AssertUnwindSafe;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, MemoryContextSwitchTo};
use pgrx::{PgSqlErrorCode, PgTryBuilder};

pub use self::known_index::EntryOf;
use self::known_index::KnownIndex;
pub use self::multi_insert::DuplicateKeyAt;
use super::datum::{Datums, Value};
use super::memory::check_for_interrupts;
use super::table::{Slot, Table, Tid};
use super::transaction::advance_command_counter;

/// A unique index already has the key of a row that was being inserted. The table now holds a row
/// that its indexes lack, so the caller must fail, or else undo the insert with [`in_subtransaction`].
#[derive(Debug)]
pub struct DuplicateKey;

pub struct TableWriter {
    executor: *mut pg_sys::EState,
    target: *mut pg_sys::ResultRelInfo,
    /// Holds what the server allocates for one row.
    scratch: pg_sys::MemoryContext,
    /// One for each of the table's open indexes.
    known: Vec<Option<KnownIndex>>,
    row: Datums,
    slot: Slot,
}

impl TableWriter {
    /// The table was opened for writing.
    pub fn new(table: &Table) -> Self {
        Self::with_known_indexes(table, |_| None)
    }

    /// The same, where `known` gives the entries of some indexes, by their names.
    pub fn with_known_indexes(table: &Table, known: fn(&CStr) -> Option<EntryOf>) -> Self {
        // SAFETY: follows the server's own use of the executor's routines without a query, in
        // logical replication. Everything is allocated in the executor's memory and freed with it.
        unsafe {
            let executor = pg_sys::CreateExecutorState();
            let outer = MemoryContextSwitchTo((*executor).es_query_cxt);
            let target: *mut pg_sys::ResultRelInfo =
                pg_sys::palloc0(size_of::<pg_sys::ResultRelInfo>()).cast();
            pg_sys::InitResultRelInfo(target, table.as_ptr(), 0, null_mut(), 0);
            pg_sys::ExecOpenIndices(target, false);
            let scratch = (*pg_sys::MakePerTupleExprContext(executor)).ecxt_per_tuple_memory;
            MemoryContextSwitchTo(outer);
            let known = (0..(*target).ri_NumIndices as usize).map(|position| {
                let index = *(*target).ri_IndexRelationDescs.add(position);
                KnownIndex::new(index, *(*target).ri_IndexRelationInfo.add(position), known)
            });
            Self {
                known: known.collect(),
                executor,
                target,
                scratch,
                row: Datums::default(),
                slot: Slot::new(table),
            }
        }
    }

    /// Waits for any open transaction that has written the same unique key.
    pub fn insert(&mut self, values: &[Value<'_>]) -> Result<(), DuplicateKey> {
        self.insert_row(values).1
    }

    /// Locks the unique keys of the rows until the transaction ends, by inserting the rows and
    /// deleting them again: whoever inserts one of the keys then waits. It stops at a key that is
    /// taken, and leaves the table as it was even then. It finishes the current command.
    pub fn lock_keys<'a, const N: usize>(
        &mut self,
        rows: impl IntoIterator<Item = [Value<'a>; N]>,
    ) -> Result<(), DuplicateKey> {
        let mut inserted = Vec::new();
        let outcome = rows.into_iter().try_for_each(|values| {
            let (tid, outcome) = self.insert_row(&values);
            inserted.push(tid);
            outcome
        });
        advance_command_counter();
        inserted.into_iter().for_each(|tid| self.delete(tid));
        advance_command_counter();
        outcome
    }

    fn insert_row(&mut self, values: &[Value<'_>]) -> (Tid, Result<(), DuplicateKey>) {
        self.with_row(values, |this| {
            let slot = this.slot.slot;
            // SAFETY: the slot holds the new row, and gets its TID.
            let tid = unsafe {
                pg_sys::simple_table_tuple_insert(this.slot.table.as_ptr(), slot);
                Tid((*slot).tts_tid)
            };
            (
                tid,
                catch_duplicate_key(|| this.add_index_entries(slot, false, false)),
            )
        })
    }

    /// Replaces a row that this transaction has locked. Its unique keys stay as they are.
    pub fn update(&mut self, mut tid: Tid, values: &[Value<'_>]) {
        self.with_row(values, |this| {
            let (table, slot) = (this.slot.table.as_ptr(), this.slot.slot);
            let mut indexes = Default::default();
            // SAFETY: the slot holds the new row. The heap does not read the snapshot.
            unsafe {
                pg_sys::simple_table_tuple_update(
                    table,
                    &mut tid.0,
                    slot,
                    null_mut(),
                    &mut indexes,
                );
            }
            #[cfg(feature = "pg15")]
            let (any, only_summaries) = (indexes, false);
            #[cfg(not(feature = "pg15"))]
            let (any, only_summaries) = (
                indexes != pg_sys::TU_UpdateIndexes::TU_None,
                indexes == pg_sys::TU_UpdateIndexes::TU_Summarizing,
            );
            if any {
                this.add_index_entries(slot, true, only_summaries);
            }
        });
    }

    /// Deletes a row that no other transaction can be changing.
    pub fn delete(&mut self, mut tid: Tid) {
        let table = self.slot.table.as_ptr();
        // SAFETY: the row is in this table. The heap does not read the snapshot.
        self.in_scratch(|_| unsafe {
            pg_sys::simple_table_tuple_delete(table, &mut tid.0, null_mut())
        });
    }

    /// Deletes the row that a scan is standing on, unless another transaction is doing so or has
    /// done so. It never waits.
    pub fn delete_if_free(&mut self, mut tid: Tid) {
        let (table, mut failure) = (self.slot.table.as_ptr(), pg_sys::TM_FailureData::default());
        // SAFETY: the scan's pin keeps the row in its place. The heap does not read the snapshots.
        self.in_scratch(|_| unsafe {
            let (command, none) = (pg_sys::GetCurrentCommandId(true), null_mut());
            pg_sys::table_tuple_delete(
                table,
                &mut tid.0,
                command,
                none,
                none,
                false,
                &mut failure,
                false,
            )
        });
    }

    fn with_row<T>(&mut self, values: &[Value<'_>], write: impl FnOnce(&Self) -> T) -> T {
        let slot = self.slot.slot;
        // SAFETY: the slot is the table's, and is cleared while the datums still live.
        unsafe {
            self.put(values, slot);
            self.in_scratch(|this| {
                let result = write(this);
                pg_sys::ExecClearTuple(slot);
                result
            })
        }
    }

    /// # Safety
    /// `slot` is empty and has the table's columns. What it gets lives until the next call.
    unsafe fn put(&mut self, values: &[Value<'_>], slot: *mut pg_sys::TupleTableSlot) {
        let types = self.slot.table.types();
        assert_eq!(
            values.len(),
            types.len(),
            "a row has the wrong number of columns"
        );
        self.row
            .fill(values.iter().copied().zip(types.iter().copied()));
        // SAFETY: the slot has room for each column.
        unsafe {
            (*slot)
                .tts_values
                .copy_from_nonoverlapping(self.row.values.as_ptr(), values.len());
            (*slot)
                .tts_isnull
                .copy_from_nonoverlapping(self.row.nulls.as_ptr(), values.len());
            pg_sys::ExecStoreVirtualTuple(slot);
        }
    }

    fn in_scratch<T>(&self, body: impl FnOnce(&Self) -> T) -> T {
        check_for_interrupts();
        // SAFETY: nothing that outlives one row is allocated in the scratch memory.
        unsafe {
            let outer = MemoryContextSwitchTo(self.scratch);
            let result = body(self);
            MemoryContextSwitchTo(outer);
            pg_sys::MemoryContextReset(self.scratch);
            result
        }
    }

    fn add_index_entries(
        &self,
        slot: *mut pg_sys::TupleTableSlot,
        is_update: bool,
        only_summaries: bool,
    ) {
        for position in 0..self.known.len() {
            self.add_index_entry(position, slot, is_update, only_summaries);
        }
    }

    /// Adds the entry of the row that was just written to the open index at `position`.
    fn add_index_entry(
        &self,
        position: usize,
        slot: *mut pg_sys::TupleTableSlot,
        is_update: bool,
        only_summaries: bool,
    ) {
        // SAFETY: the slot holds that row, with its TID. The executor is shown the one index, in a
        // copy of the table's description. What it compiles stays with the index's own.
        unsafe {
            match &self.known[position] {
                Some(_) if only_summaries => {}
                Some(known) => known.insert(&self.slot.table, slot, is_update),
                None => {
                    let mut target = *self.target;
                    target.ri_NumIndices = 1;
                    target.ri_IndexRelationDescs = target.ri_IndexRelationDescs.add(position);
                    target.ri_IndexRelationInfo = target.ri_IndexRelationInfo.add(position);
                    pg_sys::ExecInsertIndexTuples(
                        &mut target,
                        slot,
                        self.executor,
                        is_update,
                        false,
                        null_mut(),
                        null_mut(),
                        #[cfg(not(feature = "pg15"))]
                        only_summaries,
                    );
                }
            }
        }
    }
}

impl Drop for TableWriter {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: undoes `new`, once.
            unsafe {
                pg_sys::ExecCloseIndices(self.target);
                pg_sys::FreeExecutorState(self.executor);
            }
        }
    }
}

/// Catches a unique violation. That is safe without a subtransaction, since the B-tree releases its
/// page before it raises the error.
fn catch_duplicate_key(fill: impl FnOnce()) -> Result<(), DuplicateKey> {
    PgTryBuilder::new(AssertUnwindSafe(|| {
        fill();
        Ok(())
    }))
    .catch_when(PgSqlErrorCode::ERRCODE_UNIQUE_VIOLATION, |_| {
        Err(DuplicateKey)
    })
    .execute()
}

/// Runs `body` in a subtransaction, which is rolled back if it returns an error. Whatever `body`
/// opens, it must also close.
pub fn in_subtransaction<T, E>(body: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    // SAFETY: the subtransaction is ended on every path, and the caller's memory context and
    // resource owner are put back, as PL/pgSQL does for an exception block.
    unsafe {
        let (memory, owner) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        MemoryContextSwitchTo(memory);
        let outcome = std::panic::catch_unwind(AssertUnwindSafe(body));
        match outcome {
            Ok(Ok(_)) => pg_sys::ReleaseCurrentSubTransaction(),
            _ => pg_sys::RollbackAndReleaseCurrentSubTransaction(),
        }
        MemoryContextSwitchTo(memory);
        pg_sys::CurrentResourceOwner = owner;
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
