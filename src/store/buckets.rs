//! The buckets that sessions hash to, and whether this database holds them.
//!
//! Only on a shard does the table have rows. There, a graph of a bucket that is elsewhere must
//! neither pass for missing nor be created: the caller would lose its write. A move locks the
//! bucket's row, and takes the graphs away in the transaction that updates it.

use std::ffi::CStr;

use graph_model::{ErrorKind, Result, quoted};
use sha2::{Digest, Sha256};

use crate::pg::datum::Value;
use crate::pg::lock::{Mode, RowLocker};
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Table, Tid};

const TABLE: &CStr = c"stored_buckets";
const BY_NUMBER: &CStr = c"stored_buckets_by_number";
const IS_HERE: usize = 1;

/// The first 12 bits of the id's SHA-256. `sql/router.sql` computes the same.
pub fn of_session(session_id: &str) -> i64 {
    let digest = Sha256::digest(session_id);
    i64::from(u16::from_be_bytes([digest[0], digest[1]]) >> 4)
}

/// Fails if `snapshot` shows that the session is on another shard.
pub(super) fn require_here(session_id: &str, snapshot: &Snapshot) -> Result<()> {
    find_here(session_id, snapshot).map(drop)
}

/// Keeps the session on this shard until the transaction ends.
pub(super) fn hold(session_id: &str) -> Result<()> {
    let snapshot = Snapshot::transaction();
    let Some(tid) = find_here(session_id, &snapshot)? else {
        return Ok(());
    };
    RowLocker::new(&Table::for_writing(TABLE)?).lock(tid, Mode::KeyShare, &snapshot)?;
    require_here(session_id, &Snapshot::latest())
}

/// The row of the session's bucket, or `None` if this database is no shard.
fn find_here(session_id: &str, snapshot: &Snapshot) -> Result<Option<Tid>> {
    let bucket = of_session(session_id);
    let mut scan = Scan::new(&Table::for_reading(TABLE)?, BY_NUMBER, snapshot)?;
    match scan.seek(&[(0, Is::Equal, Value::Int(bucket))]).next_row() {
        Some(row) if !row.get(IS_HERE).boolean() => Err(ErrorKind::WrongShard.error(format!(
            "session {} is in bucket {bucket}, which this shard does not hold",
            quoted(session_id)
        ))),
        row => Ok(row.map(|row| row.tid)),
    }
}
