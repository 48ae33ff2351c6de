//! The C entry points of the SQL functions.

use graph_model::Result;
use pgrx::pg_sys::{self, Datum};

use super::allocator;
use super::call::{Call, ReturnValue};
use super::error::guarded;

/// Exports each `fn name(&Call) -> Result<impl ReturnValue>` as the C function `graph_name`.
macro_rules! sql_functions {
    ($($name:ident),+ $(,)?) => {$(
        #[allow(unsafe_code)]
        const _: () = {
            use pgrx::pg_sys::{Datum, FunctionCallInfo, Pg_finfo_record};

            #[unsafe(export_name = concat!("pg_finfo_graph_", stringify!($name)))]
            extern "C" fn calling_convention() -> &'static Pg_finfo_record {
                &Pg_finfo_record { api_version: 1 }
            }

            #[unsafe(export_name = concat!("graph_", stringify!($name)))]
            unsafe extern "C-unwind" fn entry(info: FunctionCallInfo) -> Datum {
                // SAFETY: only the function manager calls this, with the call's own data.
                unsafe { $crate::pg::entry::function(info, $name) }
            }
        };
    )+};
}
pub(crate) use sql_functions;

/// Runs the body of a SQL function.
///
/// # Safety
/// `info` describes the current call, and the caller's frame holds nothing that needs dropping.
pub unsafe fn function<R: ReturnValue>(
    info: pg_sys::FunctionCallInfo,
    body: fn(&Call) -> Result<R>,
) -> Datum {
    // SAFETY: both conditions are the caller's.
    unsafe {
        guarded(|| {
            let call = Call::new(info);
            let result = body(&call).map(|result| result.into_datum(&call));
            allocator::trim();
            result
        })
    }
}
