//! Where the server calls in, and where errors go back to it.
//!
//! pgrx can only raise the SQLSTATEs that it knows, and PT409 is not one. So a body returns its
//! error, and it is raised here, outside pgrx's guard and after every Rust value is dropped.

use graph_model::{Error, Result};
use pgrx::pg_sys::{self, AsPgCStr, Datum};

use super::call::{Call, Returned};

unsafe extern "C-unwind" {
    fn ThrowErrorData(error: *mut pg_sys::ErrorData);
}

/// Exports each `fn name(&Call) -> Result<impl Returned>` as the C function `graph_name`.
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
pub unsafe fn function<R: Returned>(
    info: pg_sys::FunctionCallInfo,
    body: fn(&Call) -> Result<R>,
) -> Datum {
    // SAFETY: both conditions are the caller's.
    unsafe {
        guarded(|| {
            let call = Call::new(info);
            Ok(body(&call)?.into_datum(&call))
        })
    }
}

/// Runs Rust code that the server called, and raises its error or its panic.
///
/// # Safety
/// No Rust frame between here and the server holds anything that needs dropping.
pub unsafe fn guarded<T: Copy>(body: impl FnOnce() -> Result<T>) -> T {
    // SAFETY: the outcome is `Copy`, so the long jump of either raise skips no destructor.
    unsafe {
        let body = || body().map_err(|error| error_data(&error));
        match pg_sys::panic::pgrx_extern_c_guard(body) {
            Ok(value) => value,
            Err(error) => {
                ThrowErrorData(error);
                unreachable!("an ERROR does not return")
            }
        }
    }
}

/// Copies the error into the server's memory.
fn error_data(error: &Error) -> *mut pg_sys::ErrorData {
    let sqlstate = error.kind().sqlstate().bytes().rev();
    let text = |text: &str| text.replace('\0', "\\0").as_pg_cstr();
    // SAFETY: all zeros is a valid `ErrorData`, and palloc0 does not return null.
    let data = unsafe {
        &mut *pg_sys::palloc0(size_of::<pg_sys::ErrorData>()).cast::<pg_sys::ErrorData>()
    };
    data.elevel = pg_sys::PGERROR as i32;
    data.sqlerrcode = sqlstate.fold(0, |code, symbol| code << 6 | i32::from(symbol - b'0'));
    data.message = text(&error.to_string());
    data.detail = text(&error.detail().to_string());
    data.hint = text(error.hint());
    data.filename = c"graph".as_ptr();
    data.funcname = c"graph".as_ptr();
    data
}

#[pgrx::pg_guard]
extern "C-unwind" fn _PG_init() {
    crate::on_load();
}
