//! Locks on what MERGE is about to create, held until the transaction ends.
//!
//! A lock is a row that is inserted and at once deleted. The unique index makes whoever inserts
//! the same key wait for this transaction, any number can be held without shared memory, and no
//! row outlives its commit.

use std::ffi::CStr;

use graph_model::Result;

use super::graph::GraphKey;
use crate::pg::datum::Value;
use crate::pg::modify::{Duplicate, Modifier};
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::Table;
use crate::pg::transaction;

const TABLE: &CStr = c"stored_merge_locks";
const BY_PATTERN: &CStr = c"stored_merge_locks_by_pattern";

/// The patterns are sorted and distinct, which keeps the waits of single statements free of cycles.
pub fn acquire(graph: GraphKey, patterns: &[u64]) -> Result<()> {
    let table = Table::for_writing(TABLE)?;
    let mut rows = Modifier::new(&table);
    for pattern in patterns {
        rows.insert(&[graph.value(), Value::Int(*pattern as i64)])
            .map_err(|Duplicate| transaction::concurrent_change())?;
    }
    transaction::finish_command();
    let mut scan = Scan::new(&table, BY_PATTERN, &Snapshot::instant())?;
    for pattern in patterns {
        scan.seek(&[
            (0, Is::Equal, graph.value()),
            (1, Is::Equal, Value::Int(*pattern as i64)),
        ]);
        if let Some(tid) = scan.next_row().map(|row| row.tid) {
            rows.delete(tid);
        }
    }
    transaction::finish_command();
    Ok(())
}
