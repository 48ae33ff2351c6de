//! Limits on how long a wait for a lock lasts.

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use pgrx::PgSqlErrorCode::{ERRCODE_LOCK_NOT_AVAILABLE, ERRCODE_T_R_DEADLOCK_DETECTED};
use pgrx::pg_sys::{self, TimestampTz, ffi::pg_guard_ffi_boundary, panic::CaughtError};

use super::memory::check_for_interrupts;

/// Its place in the server's `TimeoutId`.
const STATEMENT_TIMEOUT: c_int = 3;

unsafe extern "C-unwind" {
    fn enable_timeout_at(id: c_int, time: TimestampTz);
    fn disable_timeout(id: c_int, keep_indicator: bool);
    fn get_timeout_active(id: c_int) -> bool;
    fn get_timeout_start_time(id: c_int) -> TimestampTz;
    fn get_timeout_finish_time(id: c_int) -> TimestampTz;
}

/// Runs `body` under what was left of `statement_timeout`, whose timer the server stops before
/// it commits.
pub fn resuming_statement_timeout<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: these read the state of the timer, which keeps its times when it is stopped.
    let deadline = unsafe {
        let started = get_timeout_start_time(STATEMENT_TIMEOUT);
        (pg_sys::StatementTimeout > 0
            && !get_timeout_active(STATEMENT_TIMEOUT)
            && started >= pg_sys::GetCurrentTransactionStartTimestamp())
        .then(|| get_timeout_finish_time(STATEMENT_TIMEOUT))
    };
    let Some(deadline) = deadline else {
        return body();
    };
    // SAFETY: the timer is stopped below, or by the server's recovery from an error.
    unsafe { pg_guard_ffi_boundary(|| enable_timeout_at(STATEMENT_TIMEOUT, deadline)) };
    let result = body();
    // SAFETY: stops the timer that was started above.
    unsafe { pg_guard_ffi_boundary(|| disable_timeout(STATEMENT_TIMEOUT, true)) };
    check_for_interrupts();
    result
}

/// Runs `body` with `lock_timeout` lowered to `limit`, if there is one. It must run no SQL.
pub fn with_lock_timeout<T>(limit: Option<Duration>, body: impl FnOnce() -> T) -> T {
    struct Restore(c_int);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: writes a variable of the session.
            unsafe { pg_sys::LockTimeout = self.0 };
        }
    }
    let Some(limit) = limit else {
        return body();
    };
    let limit = c_int::try_from(limit.as_millis()).unwrap_or(c_int::MAX);
    // SAFETY: reads and writes a variable of the session, in which 0 means no limit.
    let _restore = unsafe {
        let own = pg_sys::LockTimeout;
        pg_sys::LockTimeout = if own == 0 { limit } else { own.min(limit) };
        Restore(own)
    };
    let result = body();
    // The timer can fire just as the lock is granted.
    check_for_interrupts();
    result
}

/// Gives `None` if a wait in `body` timed out or deadlocked. `body` must be one subtransaction,
/// which that error has rolled back.
pub fn unless_wait_fails<T>(body: impl FnOnce() -> T) -> Option<T> {
    let panic = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => return Some(result),
        Err(panic) => panic,
    };
    match panic.downcast_ref() {
        Some(CaughtError::PostgresError(report))
            if [ERRCODE_LOCK_NOT_AVAILABLE, ERRCODE_T_R_DEADLOCK_DETECTED]
                .contains(&report.sql_error_code()) =>
        {
            // SAFETY: the error has been handled, and nothing will raise it again.
            unsafe { pg_sys::FlushErrorState() };
            None
        }
        _ => resume_unwind(panic),
    }
}
