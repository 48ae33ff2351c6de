//! Counts the work that a call does outside the cache.

use std::cell::{Cell, RefCell};

use graph_model::{ElementType, Result};

use crate::property::ColumnName;

/// What has been read from the wrapped source, and could have come from the cache.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ScanCost {
    /// Index entries: lists, their edges, vertices that were scanned for a label, and ids.
    pub entries: u64,
    /// The rows of vertices and of edges that were read for their props or labels.
    pub rows: [u64; 2],
    /// Of those, the ones of dirty elements, which a new snapshot would hold.
    pub dirty_rows: u64,
    /// Of those, the ones that were read for one property, which has no column.
    pub missing: Vec<(ColumnName, u64)>,
}

/// Is told now and then what a call's scans have cost so far. If it fails, so does every checkpoint of
/// the call from then on.
pub type Watcher<'a> = dyn Fn(&ScanCost) -> Result<()> + 'a;

/// Adds up a call's [`ScanCost`].
#[derive(Default)]
pub(crate) struct CostCounter {
    cost: RefCell<ScanCost>,
    /// The entries and rows that the watcher has not been told of.
    unreported: Cell<usize>,
}

impl CostCounter {
    pub fn total(&self) -> ScanCost {
        self.cost.borrow().clone()
    }

    #[inline]
    pub fn report(&self, watcher: &Watcher<'_>) -> Result<()> {
        const READS_PER_REPORT: usize = 1024;
        if self.unreported.get() >= READS_PER_REPORT {
            watcher(&self.total())?;
            self.unreported.set(0);
        }
        Ok(())
    }

    #[inline]
    pub fn count_entries(&self, entries: usize) {
        self.cost.borrow_mut().entries += entries as u64;
        self.unreported.set(self.unreported.get() + entries);
    }

    pub fn count_rows(&self, of: ElementType, rows: usize) {
        self.cost.borrow_mut().rows[of as usize] += rows as u64;
        self.unreported.set(self.unreported.get() + rows);
    }

    pub fn count_dirty_rows(&self, of: ElementType, rows: usize) {
        self.count_rows(of, rows);
        self.cost.borrow_mut().dirty_rows += rows as u64;
    }

    pub fn count_missing(&self, of: ElementType, key: &str, rows: usize) {
        /// Keys can be computed, and then be as many as the rows.
        const MAX_COUNTED: usize = 64;
        self.count_rows(of, rows);
        let missing = &mut self.cost.borrow_mut().missing;
        match missing.iter().position(|(name, _)| name.is(of, key)) {
            Some(at) => missing[at].1 += rows as u64,
            None if missing.len() < MAX_COUNTED && rows > 0 => {
                missing.push((ColumnName::new(of, key), rows as u64));
            }
            None => {}
        }
    }
}
