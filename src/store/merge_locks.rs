//! Locks on what MERGE is about to create, held until the transaction ends.
//!
//! A lock is a row that is inserted and at once deleted. The unique index makes whoever inserts
//! the same key wait for this transaction, any number can be held without shared memory, and no
//! row outlives its commit.

use std::ffi::CStr;

use graph_model::Result;

use super::graph::GraphKey;
use crate::pg::datum::Value;
use crate::pg::modify::{DuplicateKey, TableWriter};
use crate::pg::table::Table;
use crate::pg::transaction;

const TABLE: &CStr = c"stored_merge_locks";

/// Locks the hashes of patterns. They are sorted and distinct, so single statements cannot
/// deadlock.
pub fn acquire(graph: GraphKey, patterns: &[u64]) -> Result<()> {
    let row = |pattern: &u64| [graph.value(), Value::Int(*pattern as i64)];
    TableWriter::new(&Table::for_writing(TABLE)?)
        .lock_keys(patterns.iter().map(row))
        .map_err(|DuplicateKey| transaction::serialization_failure())
}
