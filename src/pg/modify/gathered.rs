//! Inserts of many rows at once: first into the table, and then into one index after another.

use std::cell::Cell;
use std::ffi::CStr;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, MemoryContextSwitchTo};

use super::{Duplicate, Modifier, unless_duplicate};
use crate::pg::datum::Value;
use crate::pg::memory::check_for_interrupts;

/// A [`Duplicate`] in one of several rows, counted from 0.
#[derive(Debug)]
pub struct DuplicateAt(pub usize);

/// The server answers no cancel while it puts rows into the table together.
const ROWS_AT_ONCE: usize = 256;

impl Modifier {
    /// Starts a set of rows that are inserted together.
    pub fn gather(&mut self) -> Gathered<'_> {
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
            Gathered {
                modifier: self,
                memory,
                description,
                slots: Vec::new(),
            }
        }
    }
}

/// Rows that wait to be inserted together, which takes one record in the log for each page.
pub struct Gathered<'a> {
    modifier: &'a mut Modifier,
    memory: pg_sys::MemoryContext,
    description: pg_sys::TupleDesc,
    slots: Vec<*mut pg_sys::TupleTableSlot>,
}

impl Gathered<'_> {
    pub fn push(&mut self, values: &[Value<'_>]) {
        check_for_interrupts();
        // SAFETY: the slot is new, and takes a copy of the row into the memory that it was made in.
        unsafe {
            let outer = MemoryContextSwitchTo(self.memory);
            let slot =
                pg_sys::MakeTupleTableSlot(self.description, &raw const pg_sys::TTSOpsVirtual);
            MemoryContextSwitchTo(outer);
            self.modifier.put(values, slot);
            pg_sys::ExecMaterializeSlot(slot);
            self.slots.push(slot);
        }
    }

    /// Inserts the rows, and then fills one index after another. `order` lists the places of the
    /// rows for the index of that name, and may leave out only those that its condition excludes.
    /// Waits like [`Modifier::insert`].
    pub fn insert(mut self, order: impl Fn(&CStr) -> Vec<usize>) -> Result<(), DuplicateAt> {
        let (table, target) = (self.modifier.slot.table.as_ptr(), self.modifier.target);
        for slots in self.slots.chunks_mut(ROWS_AT_ONCE) {
            // SAFETY: the table is a heap, and each slot holds a row and gets its place.
            self.modifier.in_scratch(|_| unsafe {
                let (count, command) = (slots.len() as i32, pg_sys::GetCurrentCommandId(true));
                pg_sys::heap_multi_insert(table, slots.as_mut_ptr(), count, command, 0, null_mut());
            });
        }
        // SAFETY: the executor is shown one of the open indexes at a time, and then all again.
        unsafe {
            let count = (*target).ri_NumIndices;
            let (indexes, facts) = (
                (*target).ri_IndexRelationDescs,
                (*target).ri_IndexRelationInfo,
            );
            let show = |first: usize, count| {
                (*target).ri_NumIndices = count;
                (*target).ri_IndexRelationDescs = indexes.wrapping_add(first);
                (*target).ri_IndexRelationInfo = facts.wrapping_add(first);
            };
            let outcome = (0..count as usize).try_for_each(|index| {
                let name = CStr::from_ptr((*(**indexes.add(index)).rd_rel).relname.data.as_ptr());
                let order = order(name);
                show(index, 1);
                self.fill_index(&order)
            });
            show(0, count);
            outcome
        }
    }

    fn fill_index(&self, order: &[usize]) -> Result<(), DuplicateAt> {
        let current = Cell::new(0);
        let fill = |modifier: &Modifier| {
            for place in order {
                current.set(*place);
                modifier
                    .in_scratch(|this| this.add_index_entries(self.slots[*place], false, false));
            }
        };
        self.modifier
            .in_scratch(|modifier| unless_duplicate(|| fill(modifier)))
            .map_err(|Duplicate| DuplicateAt(current.get()))
    }
}

impl Drop for Gathered<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the slots hold nothing but memory of this context.
            unsafe { pg_sys::MemoryContextDelete(self.memory) };
        }
    }
}
