//! B-tree scans through the access methods, with no planner or executor in between.

use std::ffi::CStr;

use graph_model::Result;
use pgrx::pg_sys::{self, Datum, Oid, ScanDirection};

use super::datum::{self, Datums, Value};
use super::memory::check_for_interrupts;
use super::relation_names;
use super::snapshot::Snapshot;
use super::table::{self, Row, Slot, Table, Tid};

// Declared here so that one guard can cover all the calls that an entry or a row takes.
unsafe extern "C-unwind" {
    fn index_getnext_tid(
        scan: pg_sys::IndexScanDesc,
        direction: ScanDirection::Type,
    ) -> pg_sys::ItemPointer;
    fn index_getnext_slot(
        scan: pg_sys::IndexScanDesc,
        direction: ScanDirection::Type,
        slot: *mut pg_sys::TupleTableSlot,
    ) -> bool;
    fn slot_getsomeattrs_int(slot: *mut pg_sys::TupleTableSlot, count: std::ffi::c_int);
    fn index_fetch_heap(scan: pg_sys::IndexScanDesc, slot: *mut pg_sys::TupleTableSlot) -> bool;
    fn index_deform_tuple(
        entry: pg_sys::IndexTuple,
        description: pg_sys::TupleDesc,
        values: *mut Datum,
        nulls: *mut bool,
    );
    fn visibilitymap_get_status(
        table: pg_sys::Relation,
        block: u32,
        page: *mut pg_sys::Buffer,
    ) -> u8;
    fn PredicateLockPage(table: pg_sys::Relation, block: u32, snapshot: pg_sys::Snapshot);
}

/// The B-tree strategies.
#[derive(Debug, Clone, Copy)]
pub enum Is {
    Less = 1,
    AtMost = 2,
    Equal = 3,
    AtLeast = 4,
    Greater = 5,
}

/// A condition on a column of the index, counted from 0. Conditions stand in column order.
pub type Bound<'a> = (usize, Is, Value<'a>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Ascending,
    Descending,
}

/// A scan of one index, which can be restarted with new bounds.
pub struct Scan {
    index: pg_sys::Relation,
    index_types: Vec<Oid>,
    /// Null until the first `seek`.
    state: pg_sys::IndexScanDesc,
    direction: ScanDirection::Type,
    /// The server must not be asked for more once it has reported the end.
    ended: bool,
    bounds: Datums,
    keys: Vec<pg_sys::ScanKeyData>,
    entry: (Vec<Datum>, Vec<bool>),
    visibility_page: pg_sys::Buffer,
    slot: Slot,
    snapshot: Snapshot,
}

impl Scan {
    pub fn new(table: &Table, index: &CStr, snapshot: &Snapshot) -> Result<Self> {
        let oid = relation_names::require(index)?;
        // SAFETY: index_open gives a valid index or raises an error.
        let (index, index_types) = unsafe {
            let index = pg_sys::index_open(oid, pg_sys::AccessShareLock as i32);
            assert_eq!(
                (*(*index).rd_index).indrelid,
                table.oid(),
                "an index of another table"
            );
            (index, datum::column_types((*index).rd_att))
        };
        Ok(Self {
            index,
            entry: (
                vec![Datum::null(); index_types.len()],
                vec![false; index_types.len()],
            ),
            index_types,
            state: std::ptr::null_mut(),
            direction: ScanDirection::ForwardScanDirection,
            ended: true,
            bounds: Datums::default(),
            keys: Vec::new(),
            visibility_page: pg_sys::InvalidBuffer as i32,
            slot: Slot::new(table),
            snapshot: snapshot.clone(),
        })
    }

    /// The scan, unless the index is missing or may lack rows that the transaction's snapshots see.
    /// It makes the planner's checks of an index that was added to a table in use.
    pub fn if_usable(table: &Table, index: &CStr, snapshot: &Snapshot) -> Result<Option<Self>> {
        if !table::exists(index) {
            return Ok(None);
        }
        let scan = Self::new(table, index, snapshot)?;
        // SAFETY: an open index has its row of pg_index.
        let is_usable = unsafe {
            let (facts, row) = (
                &*(*scan.index).rd_index,
                (*(*scan.index).rd_indextuple).t_data,
            );
            let creator = pg_sys::HeapTupleHeaderGetXmin(row);
            facts.indisvalid
                && (!facts.indcheckxmin
                    || pg_sys::TransactionIdPrecedes(creator, pg_sys::TransactionXmin))
        };
        Ok(is_usable.then_some(scan))
    }

    /// What has become of the row that `next_row` just gave, if it has been updated since the
    /// snapshot: its current version, or its last before it was deleted.
    pub fn newer_version(&mut self) -> Result<Option<Row<'_>>> {
        // SAFETY: the slot holds the scan's row, and the scan holds its snapshot.
        unsafe { Ok(self.slot.follow_updates()?.then(|| self.slot.row())) }
    }

    /// Starts over at the first row within the bounds.
    pub fn seek(&mut self, bounds: &[Bound<'_>]) -> &mut Self {
        self.seek_in(Order::Ascending, bounds)
    }

    pub fn seek_in(&mut self, order: Order, bounds: &[Bound<'_>]) -> &mut Self {
        if bounds.len() != self.keys.len() {
            self.end();
        }
        let types = &self.index_types;
        self.bounds.fill(
            bounds
                .iter()
                .map(|(column, _, value)| (*value, types[*column])),
        );
        self.keys
            .resize(bounds.len(), pg_sys::ScanKeyData::default());
        // SAFETY: each key has the comparison of its column's type and a datum of that type, which
        // `bounds` keeps until the next seek. The table, index and snapshot outlive the scan.
        unsafe {
            for (index, (column, test, value)) in bounds.iter().enumerate() {
                let (key, datum) = (&mut self.keys[index], self.bounds.values[index]);
                let function = comparison(*value, *test);
                pg_sys::ScanKeyInit(key, *column as i16 + 1, *test as u16, function, datum);
            }
            let count = bounds.len() as i32;
            if self.state.is_null() {
                self.state = pg_sys::index_beginscan(
                    self.slot.table.as_ptr(),
                    self.index,
                    self.snapshot.as_ptr(),
                    #[cfg(feature = "pg18")]
                    std::ptr::null_mut(),
                    count,
                    0,
                );
                // Entries are wanted only of an index that covers more than its key.
                let facts = &*(*self.index).rd_index;
                (*self.state).xs_want_itup = facts.indnatts > facts.indnkeyatts;
            }
            pg_sys::index_rescan(
                self.state,
                self.keys.as_mut_ptr(),
                count,
                std::ptr::null_mut(),
                0,
            );
        }
        self.direction = match order {
            Order::Ascending => ScanDirection::ForwardScanDirection,
            Order::Descending => ScanDirection::BackwardScanDirection,
        };
        self.ended = false;
        self
    }

    /// The next row that the snapshot sees.
    pub fn next_row(&mut self) -> Option<Row<'_>> {
        check_for_interrupts();
        let (slot, columns) = (self.slot.slot, self.slot.table.types().len() as i32);
        // SAFETY: a scan that has not ended has been started; on success the slot holds a row that
        // has not been deformed yet. Nothing in the closure needs to be dropped.
        unsafe {
            self.ended = self.ended
                || !pg_sys::ffi::pg_guard_ffi_boundary(|| {
                    let is_found = index_getnext_slot(self.state, self.direction, slot);
                    if is_found {
                        slot_getsomeattrs_int(slot, columns);
                    }
                    is_found
                });
            (!self.ended).then(|| self.slot.row())
        }
    }

    /// The index's own columns for the next row that the snapshot sees. The table is read only
    /// where its page is not known to be visible to all. It needs an index with INCLUDE columns,
    /// and a snapshot other than [`Snapshot::instant`].
    pub fn next_entry(&mut self) -> Option<Row<'_>> {
        self.next_entry_from(None)
    }

    /// The same, but it passes the entries whose bigint `column` is below `least` without asking
    /// whether the snapshot sees them.
    pub fn skip_to_entry(&mut self, column: usize, least: i64) -> Option<Row<'_>> {
        assert_eq!(self.index_types[column], pg_sys::INT8OID);
        self.next_entry_from(Some((column, least)))
    }

    fn next_entry_from(&mut self, start: Option<(usize, i64)>) -> Option<Row<'_>> {
        while !self.ended {
            check_for_interrupts();
            // SAFETY: a scan that has not ended has been started.
            let has_entries = unsafe { (*self.state).xs_want_itup };
            assert!(has_entries, "the index has no INCLUDE columns");
            // SAFETY: the scan has been started, and nothing in the closure needs to be dropped.
            if let Some(tid) = unsafe { pg_sys::ffi::pg_guard_ffi_boundary(|| self.step(start)) } {
                let ((values, nulls), types) = (&self.entry, &self.index_types);
                return Some(Row {
                    values,
                    nulls,
                    types,
                    tid,
                    heap_slot: std::ptr::null(),
                });
            }
        }
        None
    }

    /// Moves to the next entry, and reads it if the snapshot sees its row. It follows the
    /// executor's index-only scan. The datums point into the scan's memory until the next step.
    ///
    /// # Safety
    /// The scan has been started and has not ended, and the caller guards against the server's errors.
    #[inline]
    unsafe fn step(&mut self, start: Option<(usize, i64)>) -> Option<Tid> {
        let (table, snapshot) = (self.slot.table.as_ptr(), self.snapshot.as_ptr());
        // SAFETY: the table is open, the map's page is released on drop, and `entry` has room for
        // each column of the index.
        unsafe {
            let tid = index_getnext_tid(self.state, self.direction)
                .as_ref()
                .copied();
            self.ended = tid.is_none();
            let tid = tid?;
            let (entry, description) = ((*self.state).xs_itup, (*self.state).xs_itupdesc);
            let (values, nulls) = &mut self.entry;
            index_deform_tuple(entry, description, values.as_mut_ptr(), nulls.as_mut_ptr());
            if start.is_some_and(|(column, least)| (values[column].value() as i64) < least) {
                return None;
            }
            let block = u32::from(tid.ip_blkid.bi_hi) << 16 | u32::from(tid.ip_blkid.bi_lo);
            let status = visibilitymap_get_status(table, block, &mut self.visibility_page);
            if u32::from(status) & pg_sys::VISIBILITYMAP_ALL_VISIBLE == 0 {
                index_fetch_heap(self.state, self.slot.slot).then_some(())?;
            } else if pg_sys::XactIsoLevel == pg_sys::XACT_SERIALIZABLE as i32 {
                PredicateLockPage(table, block, snapshot);
            }
            Some(Tid(tid))
        }
    }

    fn end(&mut self) {
        if !self.state.is_null() {
            // SAFETY: begun once and ended once.
            unsafe { pg_sys::index_endscan(std::mem::take(&mut self.state)) };
        }
    }
}

impl Drop for Scan {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        self.end();
        // SAFETY: each was acquired once, and nothing uses it after the scan's end.
        unsafe {
            if self.visibility_page != pg_sys::InvalidBuffer as i32 {
                pg_sys::ReleaseBuffer(self.visibility_page);
            }
            pg_sys::index_close(self.index, pg_sys::NoLock as i32);
        }
    }
}

/// The function behind a comparison. Timestamps compare as the integers that they are.
fn comparison(value: Value<'_>, test: Is) -> Oid {
    use pg_sys::*;
    let by_strategy = match value {
        Value::Int(_) | Value::Timestamp(_) => [F_INT8LT, F_INT8LE, F_INT8EQ, F_INT8GE, F_INT8GT],
        Value::Text(_) => [F_TEXT_LT, F_TEXT_LE, F_TEXTEQ, F_TEXT_GE, F_TEXT_GT],
        Value::Bytes(_) => [F_BYTEALT, F_BYTEALE, F_BYTEAEQ, F_BYTEAGE, F_BYTEAGT],
        _ => unreachable!("no index of the extension is searched by {value:?}"),
    };
    Oid::from(by_strategy[test as usize - 1])
}
