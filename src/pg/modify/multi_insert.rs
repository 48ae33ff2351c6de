//! Inserts of many rows at once: first into the table, and then into one index after another.

use std::cell::Cell;
use std::ffi::CStr;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, MemoryContextSwitchTo};

use super::known_index::name_of;
use super::{DuplicateKey, TableWriter, catch_duplicate_key};
use crate::pg::datum::Value;
use crate::pg::memory::check_for_interrupts;

/// A [`DuplicateKey`] in one of several rows, counted from 0.
#[derive(Debug)]
pub struct DuplicateKeyAt(pub usize);

/// `heap_multi_insert` does not check for interrupts, so it is given this many rows at a time.
const ROWS_AT_ONCE: usize = 256;

impl TableWriter {
    /// Starts a set of rows that are inserted together.
    pub fn multi_insert(&mut self) -> MultiInsert<'_> {
        // SAFETY: the table is open. The copy of its description needs no pins, so the slots that
        // share it can go with their memory.
        unsafe {
            let memory = pg_sys::AllocSetContextCreateInternal(
                (*self.executor).es_query_cxt,
                c"graph rows".as_ptr(),
                0,
                pg_sys::ALLOCSET_DEFAULT_INITSIZE as usize,
                pg_sys::ALLOCSET_DEFAULT_MAXSIZE as usize,
            );
            let outer = MemoryContextSwitchTo(memory);
            let description = pg_sys::CreateTupleDescCopy((*self.slot.table.as_ptr()).rd_att);
            MemoryContextSwitchTo(outer);
            MultiInsert {
                writer: self,
                memory,
                description,
                slots: Vec::new(),
            }
        }
    }
}

/// Buffered rows for `heap_multi_insert`, which writes one WAL record for each page.
pub struct MultiInsert<'a> {
    writer: &'a mut TableWriter,
    memory: pg_sys::MemoryContext,
    description: pg_sys::TupleDesc,
    slots: Vec<*mut pg_sys::TupleTableSlot>,
}

impl MultiInsert<'_> {
    pub fn push(&mut self, values: &[Value<'_>]) {
        check_for_interrupts();
        // SAFETY: the slot is new, and takes a copy of the row into the memory that it was made in.
        unsafe {
            let outer = MemoryContextSwitchTo(self.memory);
            let slot =
                pg_sys::MakeTupleTableSlot(self.description, &raw const pg_sys::TTSOpsVirtual);
            MemoryContextSwitchTo(outer);
            self.writer.put(values, slot);
            pg_sys::ExecMaterializeSlot(slot);
            self.slots.push(slot);
        }
    }

    /// Inserts the rows, and then fills one index after another. `order` lists the positions of the
    /// rows for the index of that name, and may leave out only those that its predicate excludes.
    /// Waits like [`TableWriter::insert`].
    pub fn insert(mut self, order: impl Fn(&CStr) -> Vec<usize>) -> Result<(), DuplicateKeyAt> {
        let (table, target) = (self.writer.slot.table.as_ptr(), self.writer.target);
        for slots in self.slots.chunks_mut(ROWS_AT_ONCE) {
            // SAFETY: the table is a heap, and each slot holds a row and gets its TID.
            self.writer.in_scratch(|_| unsafe {
                let (count, command) = (slots.len() as i32, pg_sys::GetCurrentCommandId(true));
                pg_sys::heap_multi_insert(table, slots.as_mut_ptr(), count, command, 0, null_mut());
            });
        }
        (0..self.writer.known.len()).try_for_each(|index| {
            // SAFETY: the writer has this many indexes open.
            let name = unsafe { name_of(*(*target).ri_IndexRelationDescs.add(index)) };
            self.fill_index(index, &order(name))
        })
    }

    fn fill_index(&self, index: usize, order: &[usize]) -> Result<(), DuplicateKeyAt> {
        let current = Cell::new(0);
        let fill = |writer: &TableWriter| {
            for position in order {
                current.set(*position);
                writer.in_scratch(|this| {
                    this.add_index_entry(index, self.slots[*position], false, false)
                });
            }
        };
        self.writer
            .in_scratch(|writer| catch_duplicate_key(|| fill(writer)))
            .map_err(|DuplicateKey| DuplicateKeyAt(current.get()))
    }
}

impl Drop for MultiInsert<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the slots hold nothing but memory of this context.
            unsafe { pg_sys::MemoryContextDelete(self.memory) };
        }
    }
}
