//! The state of the current transaction, and callbacks at its commit and abort.

use std::ffi::c_void;

use graph_model::{Error, ErrorKind, Result, Timestamp};
use pgrx::pg_sys::{self, SubXactEvent, XactEvent};

use super::allocator;
use super::error::guarded;

/// A savepoint, or the transaction itself. One that begins later is greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subtransaction(pg_sys::SubTransactionId);

/// A command id. All writes of one command become visible to snapshots at once.
#[derive(Debug, Clone, Copy)]
pub struct Command(pub(super) pg_sys::CommandId);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CommitKind {
    Commit,
    Prepare,
}

pub struct TransactionCallbacks {
    /// Called at the last moment at which the transaction can write, and at which it can still
    /// fail.
    pub pre_commit: fn(CommitKind) -> Result<()>,
    /// Called when all that was done since the subtransaction began is undone. It must not fail.
    pub subtransaction_aborted: fn(Subtransaction),
    /// Called after the commit or the abort. It must not fail.
    pub transaction_ended: fn(),
}

/// Has the server call `callbacks` in every transaction of this connection.
pub fn register_callbacks(callbacks: &'static TransactionCallbacks) {
    let callbacks = std::ptr::from_ref(callbacks).cast_mut().cast();
    // SAFETY: the C callbacks cast the pointer back to the static that it came from.
    unsafe {
        pg_sys::RegisterXactCallback(Some(on_transaction), callbacks);
        pg_sys::RegisterSubXactCallback(Some(on_subtransaction), callbacks);
    }
}

unsafe extern "C-unwind" fn on_transaction(event: XactEvent::Type, callbacks: *mut c_void) {
    if allocator::is_exiting() {
        return;
    }
    // SAFETY: `register_callbacks` registered this pointer, and this frame holds nothing to drop.
    unsafe {
        let callbacks = &*callbacks.cast::<TransactionCallbacks>();
        guarded(|| match event {
            XactEvent::XACT_EVENT_PRE_COMMIT => (callbacks.pre_commit)(CommitKind::Commit),
            XactEvent::XACT_EVENT_PRE_PREPARE => (callbacks.pre_commit)(CommitKind::Prepare),
            _ => {
                (callbacks.transaction_ended)();
                Ok(())
            }
        });
    }
}

unsafe extern "C-unwind" fn on_subtransaction(
    event: SubXactEvent::Type,
    id: pg_sys::SubTransactionId,
    _parent: pg_sys::SubTransactionId,
    callbacks: *mut c_void,
) {
    if event == SubXactEvent::SUBXACT_EVENT_ABORT_SUB && !allocator::is_exiting() {
        // SAFETY: `register_callbacks` registered this pointer, and this frame holds nothing to drop.
        unsafe {
            guarded(|| {
                ((*callbacks.cast::<TransactionCallbacks>()).subtransaction_aborted)(
                    Subtransaction(id),
                );
                Ok(())
            });
        }
    }
}

pub fn current_subtransaction() -> Subtransaction {
    // SAFETY: reads the state of the current transaction.
    Subtransaction(unsafe { pg_sys::GetCurrentSubTransactionId() })
}

/// The command that rows are being written under.
pub fn current_command() -> Command {
    // SAFETY: reads the state of the current transaction.
    Command(unsafe { pg_sys::GetCurrentCommandId(false) })
}

/// Whether the isolation level is REPEATABLE READ or SERIALIZABLE.
pub fn uses_transaction_snapshot() -> bool {
    // SAFETY: reads a variable of the session.
    unsafe { pg_sys::XactIsoLevel >= pg_sys::XACT_REPEATABLE_READ as i32 }
}

pub fn is_serializable() -> bool {
    // SAFETY: reads a variable of the session.
    unsafe { pg_sys::XactIsoLevel == pg_sys::XACT_SERIALIZABLE as i32 }
}

/// Whether the transaction has written anything, anywhere.
pub fn has_written() -> bool {
    // SAFETY: reads the state of the current transaction.
    unsafe { pg_sys::GetTopTransactionIdIfAny() != pg_sys::InvalidTransactionId }
}

/// Raises the server's own error in a read-only transaction or on a standby.
pub fn require_writable() {
    let command = c"a write to a graph".as_ptr();
    // SAFETY: both only read the state of the transaction and the string.
    unsafe {
        pg_sys::PreventCommandIfReadOnly(command);
        pg_sys::PreventCommandIfParallelMode(command);
    }
}

/// Makes what has been written so far visible to the snapshots that are taken from now on.
pub fn advance_command_counter() {
    // SAFETY: called in a transaction.
    unsafe { pg_sys::CommandCounterIncrement() };
}

/// The time on the clock, not the start of the transaction.
pub fn now() -> Timestamp {
    // SAFETY: reads the clock.
    Timestamp(unsafe { pg_sys::GetCurrentTimestamp() })
}

/// When the transaction and the client's statement began.
pub fn start_times() -> (Timestamp, Timestamp) {
    // SAFETY: both read a variable of the session.
    unsafe {
        (
            Timestamp(pg_sys::GetCurrentTransactionStartTimestamp()),
            Timestamp(pg_sys::GetCurrentStatementStartTimestamp()),
        )
    }
}

pub fn serialization_failure() -> Error {
    ErrorKind::SerializationFailure.error("could not serialize access due to concurrent update")
}
