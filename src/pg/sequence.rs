//! The extension's sequences.
//!
//! They are advanced here and not by `nextval`, which would make them the subject of the caller's
//! next `lastval()`. The page's lock keeps this atomic beside any `nextval`.

use std::ffi::CStr;
use std::ops::Range;

use graph_model::{ErrorKind, Result};
use pgrx::pg_sys;

use super::table::Table;

/// The one row of a sequence.
#[repr(C)]
struct State {
    last_value: i64,
    /// How many more values `nextval` may give before it writes to the log.
    log_count: i64,
    is_called: bool,
}

impl State {
    fn last_given(&self) -> i64 {
        self.last_value.saturating_sub(i64::from(!self.is_called))
    }
}

/// The greatest value that will not be given any more.
pub fn last_value(name: &CStr) -> Result<i64> {
    let sequence = Table::for_reading(name)?;
    let mode = pg_sys::BUFFER_LOCK_SHARE;
    // SAFETY: the page is a sequence's, and is locked.
    Ok(with_page(&sequence, mode, |buffer| unsafe {
        (*state(pg_sys::BufferGetPage(buffer))).last_given()
    }))
}

pub fn next(name: &CStr) -> Result<i64> {
    take(name, 1).map(|values| values.start)
}

/// The next `count` values. The caller's transaction must write, so that its commit flushes the log.
pub fn take(name: &CStr, count: usize) -> Result<Range<i64>> {
    if count == 0 {
        return Ok(0..0);
    }
    let sequence = Table::for_writing(name)?;
    // SAFETY: the page is a sequence's and is locked exclusively. The server hands out a copy of
    // it, and at the finish logs that copy and puts it in the page's place.
    let values = with_page(&sequence, pg_sys::BUFFER_LOCK_EXCLUSIVE, |buffer| unsafe {
        let first = (*state(pg_sys::BufferGetPage(buffer))).last_given();
        let first = first.checked_add(1)?;
        let end = first.checked_add_unsigned(count as u64)?;
        let record = pg_sys::GenericXLogStart(sequence.as_ptr());
        // A difference would not do: after `nextval`, the log is ahead of the page.
        let whole = pg_sys::GENERIC_XLOG_FULL_IMAGE as i32;
        let state = state(pg_sys::GenericXLogRegisterBuffer(record, buffer, whole));
        (*state).last_value = end - 1;
        (*state).log_count = 0;
        (*state).is_called = true;
        pg_sys::GenericXLogFinish(record);
        Some(first..end)
    });
    values.ok_or_else(|| {
        let name = name.to_string_lossy();
        ErrorKind::LimitExceeded.error(format!("sequence graph.{name} has no more values"))
    })
}

fn with_page<T>(sequence: &Table, mode: u32, body: impl FnOnce(pg_sys::Buffer) -> T) -> T {
    // SAFETY: the relation is open, and a sequence always has its first page. After an error, the
    // abort releases it.
    unsafe {
        let kind = (*(*sequence.as_ptr()).rd_rel).relkind;
        assert_eq!(kind as u8, pg_sys::RELKIND_SEQUENCE, "not a sequence");
        let buffer = pg_sys::ReadBuffer(sequence.as_ptr(), 0);
        pg_sys::LockBuffer(buffer, mode as i32);
        let result = body(buffer);
        pg_sys::UnlockReleaseBuffer(buffer);
        result
    }
}

/// # Safety
/// `page` is a sequence's.
unsafe fn state(page: pg_sys::Page) -> *mut State {
    // SAFETY: its first item is a row, whose aligned data follow the header.
    unsafe {
        let row: pg_sys::HeapTupleHeader =
            pg_sys::PageGetItem(page, pg_sys::PageGetItemId(page, 1)).cast();
        row.byte_add((*row).t_hoff.into()).cast()
    }
}
