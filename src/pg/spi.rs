//! SQL that the extension runs for the caller, with the caller's rights.

use std::ffi::CString;

use graph_jsonb::Jsonb;
use graph_model::{ErrorKind, Result};
use pgrx::pg_sys;

use super::datum::{Datums, Field, Value};

const ROWS_PER_FETCH: std::ffi::c_long = 256;

/// Runs a SELECT whose parameters and whose one column are jsonb. A NULL row is left out.
pub fn select(
    sql: &str,
    parameters: &[Jsonb],
    mut visit: impl FnMut(Jsonb) -> Result<()>,
) -> Result<()> {
    let sql =
        CString::new(sql).map_err(|_| ErrorKind::InvalidRequest.error("a name holds U+0000"))?;
    let (mut types, mut datums) = (vec![pg_sys::JSONBOID; parameters.len()], Datums::default());
    datums.fill(
        parameters
            .iter()
            .map(|json| (Value::Jsonb(json.as_bytes()), pg_sys::JSONBOID)),
    );
    let mut outcome = Ok(());
    // SAFETY: there is a datum for each type and none is null. Each row is copied before its
    // table is freed. After an error in the server, the abort closes the cursor and the connection.
    unsafe {
        pg_sys::SPI_connect();
        // Read-only here means the statement's snapshot. A volatile function can still write.
        let cursor = pg_sys::SPI_cursor_open_with_args(
            std::ptr::null(),
            sql.as_ptr(),
            types.len() as i32,
            types.as_mut_ptr(),
            datums.values.as_mut_ptr(),
            std::ptr::null(),
            true,
            pg_sys::CURSOR_OPT_NO_SCROLL as i32,
        );
        let mut count = ROWS_PER_FETCH as usize;
        while count == ROWS_PER_FETCH as usize && outcome.is_ok() {
            pg_sys::SPI_cursor_fetch(cursor, true, ROWS_PER_FETCH);
            let table = pg_sys::SPI_tuptable;
            count = pg_sys::SPI_processed as usize;
            outcome = (0..count).try_for_each(|index| {
                let (description, mut is_null) = ((*table).tupdesc, false);
                let datum =
                    pg_sys::SPI_getbinval(*(*table).vals.add(index), description, 1, &mut is_null);
                if is_null {
                    return Ok(());
                }
                visit(Jsonb::from_document(
                    &Field::new(datum, pg_sys::SPI_gettypeid(description, 1)).jsonb(),
                ))
            });
            pg_sys::SPI_freetuptable(table);
        }
        pg_sys::SPI_cursor_close(cursor);
        pg_sys::SPI_finish();
    }
    outcome
}
