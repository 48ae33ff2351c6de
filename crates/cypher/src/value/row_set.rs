//! A set of rows of values, for DISTINCT, grouping and joins.
//!
//! A standard set would hash and compare with no checkpoint, and hash every row again as it grows.

use hashbrown::HashTable;

use super::Value;
use super::compare::{hash_row, order_rows};
use crate::Result;
use crate::pulse::Pulse;

/// The rows are of one width, and are numbered from 0 in order of insertion.
#[derive(Default)]
pub struct RowSet {
    /// Each row's hash and number.
    table: HashTable<(u64, usize)>,
    values: Vec<Value>,
}

impl RowSet {
    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// The rows, one after the other.
    pub fn into_values(self) -> Vec<Value> {
        self.values
    }

    #[inline]
    pub fn has_at(&self, number: usize, row: &[Value], pulse: &Pulse) -> Result<bool> {
        match self
            .values
            .get(number * row.len()..(number + 1) * row.len())
        {
            Some(held) => Ok(order_rows(held, row, pulse)?.is_eq()),
            None => Ok(false),
        }
    }

    pub fn find(&self, row: &[Value], pulse: &Pulse) -> Result<Option<usize>> {
        self.find_hashed(hash_row(row, pulse)?, row, pulse)
    }

    /// Returns the row's number, and whether it is new.
    pub fn insert(&mut self, row: &[Value], pulse: &Pulse) -> Result<(usize, bool)> {
        self.insert_in(0, row, pulse)
    }

    /// Keeps many sets in one: equal rows in different partitions are different.
    pub fn insert_in(
        &mut self,
        partition: usize,
        row: &[Value],
        pulse: &Pulse,
    ) -> Result<(usize, bool)> {
        // The factor is odd, so no two partitions give equal rows the same hash.
        let hash = hash_row(row, pulse)? ^ (partition as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        if let Some(number) = self.find_hashed(hash, row, pulse)? {
            return Ok((number, false));
        }
        let number = self.len();
        self.table
            .insert_unique(hash, (hash, number), |(hash, _)| *hash);
        self.values.extend_from_slice(row);
        Ok((number, true))
    }

    #[inline]
    fn find_hashed(&self, hash: u64, row: &[Value], pulse: &Pulse) -> Result<Option<usize>> {
        for &(other, number) in self.table.iter_hash(hash) {
            if other == hash && self.has_at(number, row, pulse)? {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }
}
