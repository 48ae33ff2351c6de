//! The extension's own tables, opened without a privilege check.
//!
//! Access to a graph is decided by its owner and grants, in `store`. No SQL is run, so neither
//! the caller's `search_path` nor a change of role plays any part.

use std::borrow::Cow;
use std::ffi::CStr;
use std::rc::Rc;

use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::{self, Oid};

use super::datum::{self, Field};
use super::relation_names;
use super::snapshot::Snapshot;
use super::transaction::serialization_failure;

pub fn exists(name: &CStr) -> bool {
    relation_names::find(name).is_some()
}

/// An open table. Its lock is kept until the transaction ends.
#[derive(Clone)]
pub struct Table(Rc<Open>);

struct Open {
    relation: pg_sys::Relation,
    types: Vec<Oid>,
}

impl Table {
    pub fn for_reading(name: &CStr) -> Result<Self> {
        Self::open(name, pg_sys::AccessShareLock)
    }

    pub fn for_writing(name: &CStr) -> Result<Self> {
        Self::open(name, pg_sys::RowExclusiveLock)
    }

    fn open(name: &CStr, lock: u32) -> Result<Self> {
        let oid = relation_names::require(name)?;
        // SAFETY: table_open gives a valid relation or raises an error.
        unsafe {
            let relation = pg_sys::table_open(oid, lock as i32);
            let is_heap = (*relation).rd_tableam == pg_sys::GetHeapamTableAmRoutine();
            assert!(
                is_heap,
                "the extension's tables must use the heap access method"
            );
            let types = datum::column_types((*relation).rd_att);
            Ok(Self(Rc::new(Open { relation, types })))
        }
    }

    pub(super) fn as_ptr(&self) -> pg_sys::Relation {
        self.0.relation
    }

    pub(super) fn oid(&self) -> Oid {
        // SAFETY: the relation is open.
        unsafe { (*self.0.relation).rd_id }
    }

    /// A number that differs between one installation of the extension and the next.
    pub fn identity(&self) -> u32 {
        self.oid().to_u32()
    }

    pub(super) fn types(&self) -> &[Oid] {
        &self.0.types
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: opened once and closed once, after every scan that shares it.
            unsafe { pg_sys::table_close(self.relation, pg_sys::NoLock as i32) };
        }
    }
}

/// The physical location of one row version. It stays valid while the row is locked, or while the
/// snapshot that found it is held.
#[derive(Debug, Clone, Copy)]
pub struct Tid(pub(super) pg_sys::ItemPointerData);

impl PartialEq for Tid {
    fn eq(&self, other: &Self) -> bool {
        let parts = |tid: &Self| (tid.0.ip_blkid.bi_hi, tid.0.ip_blkid.bi_lo, tid.0.ip_posid);
        parts(self) == parts(other)
    }
}

/// Holds one row of a table at a time.
pub(super) struct Slot {
    pub slot: *mut pg_sys::TupleTableSlot,
    pub table: Table,
}

impl Slot {
    pub fn new(table: &Table) -> Self {
        // SAFETY: the table is open, and stays so because the slot shares it.
        let slot = unsafe { pg_sys::table_slot_create(table.as_ptr(), std::ptr::null_mut()) };
        Self {
            slot,
            table: table.clone(),
        }
    }

    /// # Safety
    /// The slot holds a row that was read from the table.
    #[inline]
    pub unsafe fn row(&self) -> Row<'_> {
        // SAFETY: once deformed, the slot has a datum and a null flag for each column.
        unsafe {
            if ((*self.slot).tts_nvalid as usize) < self.table.types().len() {
                pg_sys::slot_getallattrs(self.slot);
            }
            let (slot, types) = (&*self.slot, self.table.types());
            let values = std::slice::from_raw_parts(slot.tts_values, types.len());
            let nulls = std::slice::from_raw_parts(slot.tts_isnull, types.len());
            Row {
                values,
                nulls,
                types,
                tid: Tid(slot.tts_tid),
                heap_slot: self.slot.cast(),
            }
        }
    }

    /// Moves on through the committed and own updates of the row, and gives whether there were any.
    /// It takes no snapshot, so it works in a parallel query.
    ///
    /// # Safety
    /// The slot holds a row of the table. The snapshot that found it is still held, which keeps
    /// every later version from being vacuumed.
    pub unsafe fn follow_updates(&mut self) -> Result<bool> {
        // SAFETY: a heap's slot points to the row in its pinned page. The link to the next version
        // may be changing, but is followed only once the update is known to have committed.
        unsafe {
            let heap_slot = self.slot.cast::<pg_sys::HeapTupleTableSlot>();
            let next = || Tid((*(*(*heap_slot).tuple).t_data).t_ctid);
            let fetch = |mut tid: Tid, snapshot| {
                let table = self.table.as_ptr();
                pg_sys::table_tuple_fetch_row_version(table, &mut tid.0, snapshot, self.slot)
            };
            let first = Tid((*self.slot).tts_tid);
            let mut current = first;
            while next() != current && !fetch(current, &raw mut pg_sys::SnapshotSelfData) {
                let any = &raw mut pg_sys::SnapshotAnyData;
                current = fetch(current, any)
                    .then(next)
                    .ok_or_else(serialization_failure)?;
                if !fetch(current, any) {
                    return Err(serialization_failure());
                }
            }
            Ok(current != first)
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: made once and dropped once.
            unsafe { pg_sys::ExecDropSingleTupleTableSlot(self.slot) };
        }
    }
}

/// Fetches rows by their TID.
pub struct RowFetcher(Slot);

impl RowFetcher {
    pub fn new(table: &Table) -> Self {
        Self(Slot::new(table))
    }

    /// A row that this transaction has locked, and has not changed since.
    pub fn fetch(&mut self, mut tid: Tid) -> Result<Row<'_>> {
        let (table, snapshot) = (self.0.table.as_ptr(), Snapshot::instant());
        // SAFETY: the lock keeps the row in its place. On success the slot holds it.
        unsafe {
            if pg_sys::table_tuple_fetch_row_version(
                table,
                &mut tid.0,
                snapshot.as_ptr(),
                self.0.slot,
            ) {
                return Ok(self.0.row());
            }
        }
        Err(ErrorKind::DataCorrupted.error("a locked row is gone"))
    }
}

/// A row of a table or an entry of an index. Columns count from 0.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(super) values: &'a [pg_sys::Datum],
    pub(super) nulls: &'a [bool],
    pub(super) types: &'a [Oid],
    pub tid: Tid,
    /// Null unless it is a row of one of the extension's tables.
    pub(super) heap_slot: *const pg_sys::HeapTupleTableSlot,
}

/// Tells a version of a row from the row's other versions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RowVersion {
    table: Oid,
    creator: pg_sys::TransactionId,
    place: [u16; 3],
    /// Whether this transaction wrote it. Such a version may never be seen by others.
    pub is_own: bool,
}

impl<'a> Row<'a> {
    /// `None` unless it is a row of one of the extension's tables.
    pub fn version(&self) -> Option<RowVersion> {
        // SAFETY: a heap's slot points to the row for as long as the row is lent.
        unsafe {
            let tuple = self.heap_slot.as_ref()?.tuple.as_ref()?;
            let (creator, tid) = (pg_sys::HeapTupleHeaderGetRawXmin(tuple.t_data), self.tid.0);
            // A frozen row keeps its creator's id, which may be too old to compare.
            let live_creator = pg_sys::HeapTupleHeaderGetXmin(tuple.t_data);
            Some(RowVersion {
                table: tuple.t_tableOid,
                creator,
                place: [tid.ip_blkid.bi_hi, tid.ip_blkid.bi_lo, tid.ip_posid],
                is_own: pg_sys::TransactionIdIsCurrentTransactionId(live_creator),
            })
        }
    }

    pub fn optional(&self, column: usize) -> Option<Field<'a>> {
        // SAFETY: the datums are of these types, and live as long as the row.
        (!self.nulls[column])
            .then(|| unsafe { Field::new(self.values[column], self.types[column]) })
    }

    /// A column that is declared NOT NULL.
    pub fn get(&self, column: usize) -> Field<'a> {
        match self.optional(column) {
            Some(field) => field,
            None => unreachable!("a NOT NULL column of the extension's tables holds a null"),
        }
    }

    #[inline]
    pub fn int(&self, column: usize) -> i64 {
        self.get(column).int()
    }

    pub fn text(&self, column: usize) -> Cow<'a, str> {
        self.get(column).text()
    }
}
