//! LISTEN and NOTIFY.

use std::ffi::{CString, c_char};

use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::{self, ffi::pg_guard_ffi_boundary};

unsafe extern "C-unwind" {
    fn Async_Notify(channel: *const c_char, payload: *const c_char);
    fn Async_Listen(channel: *const c_char);
}

/// The longest name of a channel.
pub const MAX_CHANNEL_BYTES: usize = pg_sys::NAMEDATALEN as usize - 1;

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| ErrorKind::InvalidRequest.error("text must not hold U+0000"))
}

/// Queues a notification, to be sent if the current subtransaction and all around it commit.
pub fn send(channel: &str, payload: &str) -> Result<()> {
    let (channel, payload) = (c_string(channel)?, c_string(payload)?);
    // SAFETY: the server copies both strings; the closure owns nothing.
    unsafe { pg_guard_ffi_boundary(|| Async_Notify(channel.as_ptr(), payload.as_ptr())) };
    Ok(())
}

/// Does what the LISTEN statement does, with its checks.
pub fn listen(channel: &str) -> Result<()> {
    let channel = c_string(channel)?;
    // SAFETY: the server copies the string; the closure owns nothing.
    unsafe {
        // Nothing would ever read the queue for a background process, and it would fill up.
        if pg_sys::MyBackendType != pg_sys::BackendType::B_BACKEND
            || pg_sys::InSecurityRestrictedOperation()
        {
            return Err(ErrorKind::InvalidRequest.error("only a client's own statement can listen"));
        }
        pg_sys::PreventCommandDuringRecovery(c"LISTEN".as_ptr());
        pg_guard_ffi_boundary(|| Async_Listen(channel.as_ptr()));
    }
    Ok(())
}
