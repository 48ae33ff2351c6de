//! Results that are rows or sets of rows. A set goes into a tuplestore, which spills past
//! `work_mem`.

use pgrx::pg_sys::{self, Datum, Oid};

use super::call::{Call, ReturnValue};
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

impl ReturnValue for Rows {
    fn into_datum(self, _: &Call) -> Datum {
        Datum::null()
    }
}

/// The result of a function that returns a row type.
pub struct Record(Datum);

impl Record {
    pub fn new(call: &Call, values: &[Value<'_>]) -> Self {
        // SAFETY: the row has one datum of the right type for each column, and is copied.
        unsafe {
            let mut description = std::ptr::null_mut();
            pg_sys::get_call_result_type(call.info, std::ptr::null_mut(), &mut description);
            assert!(!description.is_null(), "the function returns no row");
            let (types, mut row) = (datum::column_types(description), Datums::default());
            assert_eq!(
                values.len(),
                types.len(),
                "a row has the wrong number of columns"
            );
            row.fill(values.iter().copied().zip(types));
            let (values, nulls) = (row.values.as_mut_ptr(), row.nulls.as_mut_ptr());
            let tuple = pg_sys::heap_form_tuple(description, values, nulls);
            Self(pg_sys::HeapTupleHeaderGetDatum((*tuple).t_data))
        }
    }
}

impl ReturnValue for Record {
    fn into_datum(self, _: &Call) -> Datum {
        self.0
    }
}
