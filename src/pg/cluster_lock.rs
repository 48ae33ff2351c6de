//! One lock for all databases of the cluster.
//!
//! It is in the server's lock table, so the deadlock detector, `lock_timeout` and `pg_locks` know of
//! it. It is an advisory lock, since a standby grants no other kind exclusively.

use pgrx::pg_sys::{self, LockAcquireResult};

const MODE: pg_sys::LOCKMODE = pg_sys::ExclusiveLock as pg_sys::LOCKMODE;

/// The held lock. It is released on drop, or by the abort that follows an error.
pub struct ClusterLock(());

/// A tag that no SQL advisory lock can have: those have a database, and 1 or 2 in their last field.
fn tag() -> pg_sys::LOCKTAG {
    pg_sys::LOCKTAG {
        locktag_field1: 0,
        locktag_field2: u32::from_be_bytes(*b"grap"),
        locktag_field3: u32::from_be_bytes(*b"h\0\0\0"),
        locktag_field4: 3,
        locktag_type: pg_sys::LockTagType::LOCKTAG_ADVISORY as u8,
        locktag_lockmethodid: pg_sys::USER_LOCKMETHOD as u8,
    }
}

impl ClusterLock {
    pub fn take() -> Self {
        // SAFETY: any tag may be locked.
        unsafe { pg_sys::LockAcquire(&tag(), MODE, false, false) };
        Self(())
    }

    /// Returns `None` while another backend holds the lock.
    pub fn try_take() -> Option<Self> {
        // SAFETY: any tag may be locked.
        let outcome = unsafe { pg_sys::LockAcquire(&tag(), MODE, false, true) };
        (outcome != LockAcquireResult::LOCKACQUIRE_NOT_AVAIL).then(|| Self(()))
    }
}

impl Drop for ClusterLock {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: releases the lock that was taken for this value.
            unsafe { pg_sys::LockRelease(&tag(), MODE, false) };
        }
    }
}
