//! The result of a set-returning function that makes each row when the server asks for it.

use graph_model::Result;
use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, Datum, ExprDoneCond};

use super::call::{Call, ReturnValue};

/// One row of the result, or its end.
pub struct Streamed<Row>(Option<Row>);

/// The next row of the iterator that `start` makes at the first call.
///
/// A query may stop or fail between two rows, and then the iterator is dropped with the query's
/// memory. So it must own nothing of the server's, such as a scan or a snapshot.
pub fn next_row<Row, Rows>(
    call: &Call,
    start: impl FnOnce() -> Result<Rows>,
) -> Result<Streamed<Row>>
where
    Rows: Iterator<Item = Result<Row>> + 'static,
{
    // SAFETY: init_MultiFuncCall raises an error unless the caller accepts a set. Its state belongs
    // to this one function, which stored a `Rows` in it, and lives until the set has ended.
    let rows = unsafe {
        if (*(*call.info).flinfo).fn_extra.is_null() {
            let rows = start()?;
            let state = &mut *pg_sys::init_MultiFuncCall(call.info);
            let mut memory = PgMemoryContexts::For(state.multi_call_memory_ctx);
            state.user_fctx = memory.leak_and_drop_on_delete(rows).cast();
        }
        &mut *(*pg_sys::per_MultiFuncCall(call.info))
            .user_fctx
            .cast::<Rows>()
    };
    rows.next().transpose().map(Streamed)
}

impl<Row: ReturnValue> ReturnValue for Streamed<Row> {
    fn into_datum(self, call: &Call) -> Datum {
        // SAFETY: only `next_row` makes this, so the call returns a set that has begun.
        unsafe {
            let result = (*call.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let Some(row) = self.0 else {
                pg_sys::end_MultiFuncCall(call.info, pg_sys::per_MultiFuncCall(call.info));
                (*result).isDone = ExprDoneCond::ExprEndResult;
                (*call.info).isnull = true;
                return Datum::null();
            };
            (*result).isDone = ExprDoneCond::ExprMultipleResult;
            row.into_datum(call)
        }
    }
}
