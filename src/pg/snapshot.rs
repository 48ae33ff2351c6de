//! Snapshots: which rows a scan sees.

use std::rc::Rc;

use pgrx::pg_sys;

use super::transaction::Command;

#[derive(Clone)]
pub struct Snapshot(Rc<Kind>);

enum Kind {
    Registered(pg_sys::Snapshot),
    Instant,
}

impl Snapshot {
    /// The snapshot of the statement that made the call.
    pub fn statement() -> Self {
        // SAFETY: the active snapshot is read only if there is one.
        unsafe {
            if pg_sys::ActiveSnapshotSet() {
                Self::register(pg_sys::GetActiveSnapshot())
            } else {
                Self::transaction()
            }
        }
    }

    /// What a new statement would see: all that has committed under READ COMMITTED, and above it
    /// the transaction's one snapshot. Both include the transaction's finished commands.
    pub fn transaction() -> Self {
        // SAFETY: called in a transaction.
        unsafe { Self::register(pg_sys::GetTransactionSnapshot()) }
    }

    /// All that has committed by now, at any isolation level.
    pub fn latest() -> Self {
        // SAFETY: called in a transaction, after its first snapshot.
        unsafe { Self::register(pg_sys::GetLatestSnapshot()) }
    }

    /// The same, for reading what is kept like the catalog. A parallel query may take it too.
    pub fn catalog() -> Self {
        // SAFETY: called in a transaction. For a relation without a cache the snapshot is a new one.
        unsafe { Self::register(pg_sys::GetCatalogSnapshot(pg_sys::InvalidOid)) }
    }

    /// All that has committed at the instant each row is looked at, and every write of this
    /// transaction. It takes no predicate locks, so it cannot make SERIALIZABLE writers conflict.
    /// Rows that others can update meanwhile may be seen twice or not at all.
    pub fn instant() -> Self {
        Self(Rc::new(Kind::Instant))
    }

    /// Whether it sees what this transaction wrote in that command.
    pub fn sees(&self, command: Command) -> bool {
        match *self.0 {
            // SAFETY: registering keeps the snapshot alive.
            Kind::Registered(snapshot) => command.0 < unsafe { (*snapshot).curcid },
            Kind::Instant => true,
        }
    }

    /// Runs `body` with this as the statement's snapshot.
    pub fn activate<T>(&self, body: impl FnOnce() -> T) -> T {
        assert!(matches!(*self.0, Kind::Registered(_)));
        // SAFETY: the push is undone below, or by the abort that follows a panic.
        unsafe { pg_sys::PushCopiedSnapshot(self.as_ptr()) };
        let result = body();
        // SAFETY: pops what was pushed above.
        unsafe { pg_sys::PopActiveSnapshot() };
        result
    }

    unsafe fn register(snapshot: pg_sys::Snapshot) -> Self {
        // SAFETY: the caller passes a valid snapshot, which registering keeps alive.
        Self(Rc::new(Kind::Registered(unsafe {
            pg_sys::RegisterSnapshot(snapshot)
        })))
    }

    pub(super) fn as_ptr(&self) -> pg_sys::Snapshot {
        match *self.0 {
            Kind::Registered(snapshot) => snapshot,
            Kind::Instant => &raw mut pg_sys::SnapshotSelfData,
        }
    }
}

impl Drop for Kind {
    fn drop(&mut self) {
        if let (Self::Registered(snapshot), false) = (self, std::thread::panicking()) {
            // SAFETY: registered once, in this call, and released once.
            unsafe { pg_sys::UnregisterSnapshot(*snapshot) };
        }
    }
}

/// Runs `body` under a snapshot that includes all that the transaction has written: the statement's,
/// unless there have been writes since it was taken, or no statement is running, as at commit.
///
/// Such writes can rest on commits that the statement's snapshot lacks, so it is then replaced.
pub fn with_own_writes<T>(body: impl FnOnce() -> T) -> T {
    let statement = Snapshot::statement();
    // SAFETY: registering keeps the snapshot alive.
    if unsafe { (*statement.as_ptr()).curcid == pg_sys::GetCurrentCommandId(false) } {
        return statement.activate(body);
    }
    drop(statement);
    Snapshot::transaction().activate(body)
}
