//! The arguments and the result of one call of a SQL function.
//!
//! No function is STRICT, since a NULL argument must be named in an error. An argument that the
//! SQL declaration lacks reads as NULL, so a newer library serves an older catalog.

use std::borrow::Cow;
use std::ffi::CString;

use graph_jsonb::Jsonb;
use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::{self, AsPgCStr, Datum, Oid};
use uuid::Uuid;

use super::datum::{Field, HEADER};
use super::memory;
use super::relation::Relation;
use super::role::Role;

pub struct Call {
    pub(super) info: pg_sys::FunctionCallInfo,
    argument_types: Vec<Oid>,
    result_type: Oid,
}

impl Call {
    /// # Safety
    /// `info` describes the current call, which outlives the result.
    pub(super) unsafe fn new(info: pg_sys::FunctionCallInfo) -> Self {
        // SAFETY: the function manager fills `flinfo`. The list of types is ours to free.
        unsafe {
            let (mut types, mut count) = (std::ptr::null_mut(), 0);
            let function = (*(*info).flinfo).fn_oid;
            let result_type = pg_sys::get_func_signature(function, &mut types, &mut count);
            let count = count.min((*info).nargs.into()) as usize;
            let argument_types = std::slice::from_raw_parts(types, count).to_vec();
            pg_sys::pfree(types.cast());
            Self {
                info,
                argument_types,
                result_type,
            }
        }
    }

    /// The argument at `index`, counted from 0, unless it is NULL.
    pub fn optional(&self, index: usize) -> Option<Field<'_>> {
        let sql_type = *self.argument_types.get(index)?;
        // SAFETY: the call has an argument for each declared type, and it lives as long as `self`.
        unsafe {
            let argument = (*self.info).args.as_slice(self.argument_types.len())[index];
            (!argument.isnull).then(|| Field::new(argument.value, sql_type))
        }
    }

    pub fn required(&self, index: usize, name: &str) -> Result<Field<'_>> {
        self.optional(index).ok_or_else(|| {
            ErrorKind::InvalidRequest
                .error(format!("argument \"{name}\" must not be NULL"))
                .with_hint(format!("Pass a value for {name}."))
        })
    }

    pub fn text(&self, index: usize) -> Option<Cow<'_, str>> {
        self.optional(index).map(Field::text)
    }

    /// A `text[]` argument without nulls in it.
    pub fn required_texts(&self, index: usize, name: &str) -> Result<Vec<String>> {
        // What an element costs here and in the server, however short it is.
        const OVERHEAD: usize = 96;
        let array = self.required(index, name)?;
        memory::budget().admit(array.array_length().saturating_mul(OVERHEAD))?;
        let texts: Option<_> = array.texts().into_iter().collect();
        texts.ok_or_else(|| {
            ErrorKind::InvalidRequest.error(format!("argument \"{name}\" must not contain NULL"))
        })
    }

    fn expect_result(&self, expected: Oid) {
        assert_eq!(
            self.result_type, expected,
            "the extension's SQL does not match its library"
        );
    }

    fn variable_result(&self, expected: Oid, body: &[u8]) -> Datum {
        self.expect_result(expected);
        // SAFETY: palloc gives `HEADER + body.len()` bytes, or raises an error from 1 GB on.
        unsafe {
            let datum = pg_sys::palloc(HEADER + body.len()).cast::<u8>();
            pgrx::set_varsize_4b(datum.cast(), (HEADER + body.len()) as i32);
            datum
                .add(HEADER)
                .copy_from_nonoverlapping(body.as_ptr(), body.len());
            datum.into()
        }
    }
}

/// What the body of a SQL function can return.
pub trait ReturnValue {
    fn into_datum(self, call: &Call) -> Datum;
}

impl ReturnValue for () {
    fn into_datum(self, call: &Call) -> Datum {
        call.expect_result(pg_sys::VOIDOID);
        Datum::null()
    }
}

impl ReturnValue for bool {
    fn into_datum(self, call: &Call) -> Datum {
        call.expect_result(pg_sys::BOOLOID);
        self.into()
    }
}

impl ReturnValue for i64 {
    fn into_datum(self, call: &Call) -> Datum {
        call.expect_result(pg_sys::INT8OID);
        self.into()
    }
}

impl ReturnValue for String {
    fn into_datum(self, call: &Call) -> Datum {
        call.variable_result(pg_sys::TEXTOID, self.as_bytes())
    }
}

impl ReturnValue for Vec<u8> {
    fn into_datum(self, call: &Call) -> Datum {
        call.variable_result(pg_sys::BYTEAOID, &self)
    }
}

impl ReturnValue for Jsonb {
    fn into_datum(self, call: &Call) -> Datum {
        call.variable_result(pg_sys::JSONBOID, self.as_bytes())
    }
}

impl ReturnValue for Uuid {
    fn into_datum(self, call: &Call) -> Datum {
        call.expect_result(pg_sys::UUIDOID);
        // SAFETY: palloc gives room for the sixteen bytes.
        unsafe {
            let datum = pg_sys::palloc(16).cast::<[u8; 16]>();
            datum.write(self.into_bytes());
            datum.into()
        }
    }
}

impl ReturnValue for CString {
    fn into_datum(self, call: &Call) -> Datum {
        call.expect_result(pg_sys::CSTRINGOID);
        self.to_string_lossy().as_ref().as_pg_cstr().into()
    }
}

impl ReturnValue for Role {
    fn into_datum(self, _: &Call) -> Datum {
        self.oid().into()
    }
}

impl ReturnValue for Relation {
    fn into_datum(self, _: &Call) -> Datum {
        self.oid().into()
    }
}
