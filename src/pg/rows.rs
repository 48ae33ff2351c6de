//! The result of a set-returning function. The server holds the rows, on disk past `work_mem`.

use pgrx::pg_sys::{self, Datum, Oid};

use super::call::{Call, Returned};
use super::datum::{self, Datums, Value};

pub struct Rows {
    store: *mut pg_sys::Tuplestorestate,
    description: pg_sys::TupleDesc,
    types: Vec<Oid>,
    row: Datums,
}

impl Rows {
    pub fn new(call: &Call) -> Self {
        // SAFETY: InitMaterializedSRF raises an error unless the caller accepts a set, and then
        // fills both fields, which live until the query ends.
        unsafe {
            pg_sys::InitMaterializedSRF(call.info, pg_sys::MAT_SRF_USE_EXPECTED_DESC);
            let result = &*(*call.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            let (store, description) = (result.setResult, result.setDesc);
            let types = datum::column_types(description);
            Self {
                store,
                description,
                types,
                row: Datums::default(),
            }
        }
    }

    pub fn clear(&mut self) {
        // SAFETY: the store is valid, and nothing has read from it yet.
        unsafe { pg_sys::tuplestore_clear(self.store) };
    }

    pub fn push(&mut self, values: &[Value<'_>]) {
        assert_eq!(
            values.len(),
            self.types.len(),
            "a row has the wrong number of columns"
        );
        self.row
            .fill(values.iter().copied().zip(self.types.iter().copied()));
        let (values, nulls) = (self.row.values.as_mut_ptr(), self.row.nulls.as_mut_ptr());
        // SAFETY: the row has one datum of the right type for each column, and is copied.
        unsafe { pg_sys::tuplestore_putvalues(self.store, self.description, values, nulls) };
    }
}

impl Returned for Rows {
    fn into_datum(self, _: &Call) -> Datum {
        Datum::null()
    }
}
