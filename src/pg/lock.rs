//! Row locks, which last until the transaction ends, and object locks, which are held briefly.

use graph_model::Result;
use pgrx::pg_sys::{self, LockTupleMode, TM_Result};

use super::snapshot::Snapshot;
use super::table::{Row, Slot, Table, Tid};
use super::transaction;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// FOR KEY SHARE: keeps the row from being deleted.
    KeyShare,
    /// FOR NO KEY UPDATE: excludes all but `KeyShare`.
    Update,
    /// FOR UPDATE.
    Exclusive,
}

/// What to do about a row that another transaction has locked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    Block,
    /// Give a serialization failure.
    Never,
}

pub struct RowLocker(Slot, Wait);

impl RowLocker {
    pub fn new(table: &Table) -> Self {
        Self::waiting(table, Wait::Block)
    }

    pub fn waiting(table: &Table, wait: Wait) -> Self {
        Self(Slot::new(table), wait)
    }

    /// Locks the row that `snapshot` found at `tid`.
    ///
    /// Under READ COMMITTED this gives the row's newest version, or `None` if it was deleted.
    /// Above that, either change is a serialization failure.
    pub fn lock(&mut self, tid: Tid, mode: Mode, snapshot: &Snapshot) -> Result<Option<Row<'_>>> {
        let follows_updates = !transaction::uses_transaction_snapshot();
        let mut flags = 0;
        if follows_updates {
            flags |= pg_sys::TUPLE_LOCK_FLAG_FIND_LAST_VERSION;
        }
        let mode = match mode {
            Mode::KeyShare => {
                flags |= pg_sys::TUPLE_LOCK_FLAG_LOCK_UPDATE_IN_PROGRESS;
                LockTupleMode::LockTupleKeyShare
            }
            Mode::Update => LockTupleMode::LockTupleNoKeyExclusive,
            Mode::Exclusive => LockTupleMode::LockTupleExclusive,
        };
        let (mut tid, mut failure) = (tid.0, pg_sys::TM_FailureData::default());
        // SAFETY: the snapshot keeps the row at `tid` from being vacuumed. On success the slot
        // holds the locked version.
        unsafe {
            match pg_sys::table_tuple_lock(
                self.0.table.as_ptr(),
                &mut tid,
                snapshot.as_ptr(),
                self.0.slot,
                pg_sys::GetCurrentCommandId(true),
                mode,
                match self.1 {
                    Wait::Block => pg_sys::LockWaitPolicy::LockWaitBlock,
                    Wait::Never => pg_sys::LockWaitPolicy::LockWaitSkip,
                },
                flags as u8,
                &mut failure,
            ) {
                TM_Result::TM_Ok => Ok(Some(self.0.row())),
                TM_Result::TM_Deleted if follows_updates => Ok(None),
                _ => Err(transaction::serialization_failure()),
            }
        }
    }
}

/// A heavyweight lock on a number, with a fair queue. It is released on drop, so that a transaction
/// can take any number in turn without filling the server's lock table. No SQL can take one.
pub struct ObjectLock {
    class: pg_sys::Oid,
    number: u64,
    mode: pg_sys::LOCKMODE,
}

impl ObjectLock {
    /// Waits while anyone holds the lock exclusively. Each table has its own space of numbers.
    pub fn shared(table: &Table, number: u64) -> Self {
        Self::acquire(table, number, pg_sys::ShareLock)
    }

    pub fn exclusive(table: &Table, number: u64) -> Self {
        Self::acquire(table, number, pg_sys::ExclusiveLock)
    }

    /// Holds the lock until the transaction ends.
    pub fn hold_until_commit(self) {
        std::mem::forget(self);
    }

    fn acquire(table: &Table, number: u64, mode: u32) -> Self {
        let lock = Self {
            class: table.oid(),
            number,
            mode: mode as i32,
        };
        let (object, part) = lock.tag();
        // SAFETY: any tag may be locked.
        unsafe { pg_sys::LockDatabaseObject(lock.class, object, part, lock.mode) };
        lock
    }

    /// The lock tag has room for 48 bits. Numbers that agree in those share a lock, which is
    /// harmless.
    fn tag(&self) -> (pg_sys::Oid, u16) {
        (
            pg_sys::Oid::from(self.number as u32),
            (self.number >> 32) as u16,
        )
    }
}

impl Drop for ObjectLock {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let (object, part) = self.tag();
            // SAFETY: releases the lock that `acquire` took.
            unsafe { pg_sys::UnlockDatabaseObject(self.class, object, part, self.mode) };
        }
    }
}
