//! Indexes whose entries the library computes itself.
//!
//! The executor compiles each index's predicate and expressions for every statement, which costs a
//! small write more than its inserts do.

use std::cell::RefCell;
use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

use crate::pg::datum::{self, Datums, Value};
use crate::pg::table::{Row, Table, Tid};

/// Passes a row's entry in one index to the visitor, unless the index's predicate excludes the row.
/// It must agree with the index's declaration.
pub type EntryOf = fn(&Row<'_>, &mut dyn FnMut(&[Value<'_>]));

pub(super) struct KnownIndex {
    index: pg_sys::Relation,
    info: *mut pg_sys::IndexInfo,
    types: Vec<Oid>,
    entry_of: EntryOf,
    entry: RefCell<Datums>,
}

/// # Safety
/// The index is open, and stays so while the name is used.
pub(super) unsafe fn name_of<'a>(index: pg_sys::Relation) -> &'a CStr {
    // SAFETY: a relation's name ends in zero.
    unsafe { CStr::from_ptr((*(*index).rd_rel).relname.data.as_ptr()) }
}

impl KnownIndex {
    /// `None` unless `known` has the index's name, and it takes entries without any check.
    ///
    /// # Safety
    /// `index` is open for writing and `info` describes it, for as long as the result lives.
    pub unsafe fn new(
        index: pg_sys::Relation,
        info: *mut pg_sys::IndexInfo,
        known: fn(&CStr) -> Option<EntryOf>,
    ) -> Option<Self> {
        // SAFETY: by the caller's promise.
        unsafe {
            let is_plain = (*info).ii_ReadyForInserts
                && (*info).ii_Am == pg_sys::BTREE_AM_OID
                && (*info).ii_ExclusionOps.is_null()
                && !(*info).ii_Unique;
            Some(Self {
                entry_of: known(name_of(index)).filter(|_| is_plain)?,
                index,
                info,
                types: datum::column_types((*index).rd_att),
                entry: RefCell::default(),
            })
        }
    }

    /// `is_update` lets the B-tree look for dead versions before it splits a page.
    ///
    /// # Safety
    /// `slot` holds a row that was just written to `table`, with its TID.
    pub unsafe fn insert(&self, table: &Table, slot: *mut pg_sys::TupleTableSlot, is_update: bool) {
        let types = table.types();
        // SAFETY: once deformed, the slot has a datum and a null flag for each column.
        let row = unsafe {
            if ((*slot).tts_nvalid as usize) < types.len() {
                pg_sys::slot_getallattrs(slot);
            }
            Row {
                values: std::slice::from_raw_parts((*slot).tts_values, types.len()),
                nulls: std::slice::from_raw_parts((*slot).tts_isnull, types.len()),
                types,
                tid: Tid((*slot).tts_tid),
                heap_slot: std::ptr::null(),
            }
        };
        (self.entry_of)(&row, &mut |values| {
            assert_eq!(
                values.len(),
                self.types.len(),
                "an entry has the wrong number of columns"
            );
            let (mut entry, mut tid) = (self.entry.borrow_mut(), row.tid);
            entry.fill(values.iter().copied().zip(self.types.iter().copied()));
            // SAFETY: the entry has a datum of the right type for each column, and is copied.
            unsafe {
                pg_sys::index_insert(
                    self.index,
                    entry.values.as_mut_ptr(),
                    entry.nulls.as_mut_ptr(),
                    &mut tid.0,
                    table.as_ptr(),
                    pg_sys::IndexUniqueCheck::UNIQUE_CHECK_NO,
                    is_update,
                    self.info,
                );
            }
        });
    }
}
