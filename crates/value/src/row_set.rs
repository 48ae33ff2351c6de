//! A set of rows of values, for DISTINCT, grouping and joins.
//!
//! A standard set would hash and compare with no checkpoint, and hash every row again as it grows.

use hashbrown::HashTable;

use crate::compare::order_rows;
use crate::{Meter, Result, Value, hash_row};

/// A hash set of rows that all have one width, numbered from 0 in order of insertion.
#[derive(Default)]
pub struct RowSet {
    /// Each row's hash and number.
    table: HashTable<(u64, usize)>,
    values: Vec<Value>,
}

impl RowSet {
    #[inline]
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The values of all rows, row after row.
    pub fn into_values(self) -> Vec<Value> {
        self.values
    }

    /// Whether the row with this number is equivalent to `row`.
    #[inline]
    pub fn has_at<M: Meter>(
        &self,
        number: usize,
        row: &[Value],
        meter: &M,
    ) -> Result<bool, M::Error> {
        match self
            .values
            .get(number * row.len()..(number + 1) * row.len())
        {
            Some(stored) => Ok(order_rows(stored, row, meter)?.is_eq()),
            None => Ok(false),
        }
    }

    pub fn find<M: Meter>(&self, row: &[Value], meter: &M) -> Result<Option<usize>, M::Error> {
        self.find_hashed(hash_row(row, meter)?, row, meter)
    }

    /// Adds a row unless the set has it. Returns the row's number, and whether it is new.
    pub fn insert<M: Meter>(
        &mut self,
        row: &[Value],
        meter: &M,
    ) -> Result<(usize, bool), M::Error> {
        self.insert_in(0, row, meter)
    }

    /// [`RowSet::insert`] for many sets kept in one: equal rows in different partitions are
    /// different.
    pub fn insert_in<M: Meter>(
        &mut self,
        partition: usize,
        row: &[Value],
        meter: &M,
    ) -> Result<(usize, bool), M::Error> {
        // The factor is odd, so no two partitions give equal rows the same hash.
        let hash = hash_row(row, meter)? ^ (partition as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        if let Some(number) = self.find_hashed(hash, row, meter)? {
            return Ok((number, false));
        }
        let number = self.len();
        self.table
            .insert_unique(hash, (hash, number), |(hash, _)| *hash);
        self.values.extend_from_slice(row);
        Ok((number, true))
    }

    #[inline]
    fn find_hashed<M: Meter>(
        &self,
        hash: u64,
        row: &[Value],
        meter: &M,
    ) -> Result<Option<usize>, M::Error> {
        for &(other, number) in self.table.iter_hash(hash) {
            if other == hash && self.has_at(number, row, meter)? {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }
}
