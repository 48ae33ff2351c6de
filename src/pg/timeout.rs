//! Limits on how long a wait for a lock lasts.

use std::ffi::{CString, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use pgrx::PgSqlErrorCode::{ERRCODE_LOCK_NOT_AVAILABLE, ERRCODE_T_R_DEADLOCK_DETECTED};
use pgrx::pg_sys::{self, ffi::pg_guard_ffi_boundary};

use super::configuration::with_settings;
use super::error::sqlstate_of;
use super::memory::check_for_interrupts;
use super::modify;

/// The index of the statement timeout in the server's `TimeoutId`.
const STATEMENT_TIMEOUT: c_int = 3;

unsafe extern "C-unwind" {
    fn enable_timeout_after(id: c_int, milliseconds: c_int);
    fn disable_timeout(id: c_int, keep_indicator: bool);
    fn get_timeout_active(id: c_int) -> bool;
}

/// Runs `body` under `statement_timeout`, whose timer the server stops before it commits. The time
/// starts anew, since a commit may rightly come long after the statement's.
pub fn with_statement_timeout<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: these read a variable of the session and the state of the timer.
    let (limit, is_running) = unsafe {
        (
            pg_sys::StatementTimeout,
            get_timeout_active(STATEMENT_TIMEOUT),
        )
    };
    if limit == 0 || is_running {
        return body();
    }
    // SAFETY: the timer is stopped below, or by the server's recovery from an error.
    unsafe { pg_guard_ffi_boundary(|| enable_timeout_after(STATEMENT_TIMEOUT, limit)) };
    let result = body();
    // SAFETY: stops the timer that was started above.
    unsafe { pg_guard_ffi_boundary(|| disable_timeout(STATEMENT_TIMEOUT, true)) };
    check_for_interrupts();
    result
}

/// Runs `body` in a subtransaction in which no wait for a lock lasts longer than `limit`. Gives
/// `None` if one timed out or deadlocked. That, or an error of `body`, rolls it back.
pub fn try_with_lock_timeout<T, E>(
    limit: Duration,
    body: impl FnOnce() -> Result<T, E>,
) -> Option<Result<T, E>> {
    let limit = c_int::try_from(limit.as_millis()).unwrap_or(c_int::MAX);
    // SAFETY: reads a variable of the session.
    let limit = match unsafe { pg_sys::LockTimeout } {
        0 => limit,
        own => own.min(limit),
    };
    let limit = CString::new(limit.to_string()).unwrap_or_default();
    let limited = || {
        let result = with_settings(&[(c"lock_timeout", &limit)], body);
        // The timer can fire just as the lock is granted.
        check_for_interrupts();
        result
    };
    let panic = match catch_unwind(AssertUnwindSafe(|| modify::in_subtransaction(limited))) {
        Ok(result) => return Some(result),
        Err(panic) => panic,
    };
    let failed_waits = [ERRCODE_LOCK_NOT_AVAILABLE, ERRCODE_T_R_DEADLOCK_DETECTED];
    if !failed_waits
        .map(|code| Some(code as i32))
        .contains(&sqlstate_of(&*panic))
    {
        resume_unwind(panic);
    }
    // SAFETY: the error has been handled, and nothing will raise it again.
    unsafe { pg_sys::FlushErrorState() };
    None
}
