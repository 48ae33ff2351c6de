//! Carries errors across the boundary between the server and Rust, in both directions.
//!
//! pgrx can only raise the SQLSTATEs that it knows, and PT409 is not one. So a body returns its
//! error, and it is raised here, outside pgrx's guard and after every Rust value is dropped.

use std::any::Any;
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use graph_model::{Error, Result};
use pgrx::pg_sys::{self, AsPgCStr, panic::CaughtError};

unsafe extern "C-unwind" {
    fn ThrowErrorData(error: *mut pg_sys::ErrorData);
    fn ReThrowError(error: *mut pg_sys::ErrorData) -> !;
}

/// The address of an error that the server raised, on its way through Rust's frames.
struct Relayed(usize);

#[derive(Clone, Copy)]
enum Failure {
    Ours(*mut pg_sys::ErrorData),
    Relayed(*mut pg_sys::ErrorData),
}

/// Runs Rust code that the server called, and raises its error or its panic.
///
/// # Safety
/// No Rust frame between here and the server holds anything that needs dropping.
pub unsafe fn guarded<T: Copy>(body: impl FnOnce() -> Result<T>) -> T {
    // SAFETY: the outcome is `Copy`, so the long jump of either raise skips no destructor.
    unsafe {
        let body = || match catch_unwind(AssertUnwindSafe(body)) {
            Ok(outcome) => outcome.map_err(|error| Failure::Ours(error_data(&error))),
            Err(panic) => match panic.downcast::<Relayed>() {
                Ok(error) => Err(Failure::Relayed(error.0 as *mut _)),
                Err(panic) => match panic.downcast::<Error>() {
                    Ok(error) => Err(Failure::Ours(error_data(&error))),
                    Err(panic) => resume_unwind(panic),
                },
            },
        };
        match pg_sys::panic::pgrx_extern_c_guard(body) {
            Ok(value) => value,
            Err(Failure::Relayed(error)) => ReThrowError(error),
            Err(Failure::Ours(error)) => {
                ThrowErrorData(error);
                unreachable!("an ERROR does not return")
            }
        }
    }
}

/// Calls into the server where a user's code can run. An error reaches the client whole: pgrx's own
/// guard would lose a SQLSTATE that it does not know, the context and the constraint's name.
///
/// # Safety
/// `call` holds nothing that needs dropping, and calls nothing that pgrx guards. `error_context` is a
/// memory context that lives until the SQL function returns.
pub(super) unsafe fn with_error_relay<T: Copy>(
    error_context: pg_sys::MemoryContext,
    call: impl FnOnce() -> T,
) -> T {
    // SAFETY: this is the server's PG_TRY. The result is read only if `call` has returned.
    unsafe {
        let (handler, context) = (pg_sys::PG_exception_stack, pg_sys::error_context_stack);
        let mut result = MaybeUninit::uninit();
        let jumped = cee_scape::call_with_sigsetjmp(false, |buffer| {
            pg_sys::PG_exception_stack = std::ptr::from_ref(buffer).cast_mut().cast();
            result.write(call());
            0
        });
        pg_sys::PG_exception_stack = handler;
        pg_sys::error_context_stack = context;
        if jumped == 0 {
            return result.assume_init();
        }
        pg_sys::CurrentMemoryContext = error_context;
        let error = pg_sys::CopyErrorData();
        pg_sys::FlushErrorState();
        resume_unwind(Box::new(Relayed(error as usize)))
    }
}

/// The SQLSTATE of a server's error that is unwinding, in the server's encoding.
pub(super) fn sqlstate_of(panic: &(dyn Any + Send)) -> Option<i32> {
    if let Some(CaughtError::PostgresError(report)) = panic.downcast_ref() {
        return Some(report.sql_error_code() as i32);
    }
    let Relayed(error) = panic.downcast_ref()?;
    // SAFETY: `with_error_relay` copied the error into memory that lives until the SQL function returns.
    Some(unsafe { (*(*error as *const pg_sys::ErrorData)).sqlerrcode })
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
