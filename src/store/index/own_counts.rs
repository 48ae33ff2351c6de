//! What the current transaction has added to counts of edges, so that it need not read it again.
//!
//! Its rows cannot be compacted before the commit, and a scan would pass them even if they were
//! deleted. So it takes their serials from blocks of its own, each twice as long as the last, and
//! remembers running sums. A read skips the rows that a sum covers, with one descent for each block.
//!
//! A sum holds in every snapshot that sees its last row: a rollback takes the later rows first, and
//! dropping an index takes them all.

use std::cell::RefCell;
use std::ops::Range;

use graph_model::{Key, Label, Result};
use rustc_hash::FxHashMap;

use crate::pg::sequence;
use crate::pg::table::Table;
use crate::store::element_row;

/// A count's vertex, whether it is of incoming edges, and its label.
pub(super) type CountName = (Key, bool, Label);

/// The sum of the transaction's rows of one count, up to and including that with the serial `last`.
#[derive(Debug, Clone, Copy)]
pub(super) struct RunningSum {
    pub last: i64,
    pub sum: i64,
}

#[derive(Default)]
struct OwnCounts {
    /// The table of counts, since serials start over if the transaction installs the extension anew.
    table: u32,
    /// They rise.
    blocks: Vec<Range<i64>>,
    /// What is left of the last block.
    unused: Range<i64>,
    /// For each count, the newest is last.
    sums: FxHashMap<CountName, Vec<RunningSum>>,
}

thread_local! {
    // No borrow is held across a call into the server, which could end the transaction.
    static OWN: RefCell<OwnCounts> = RefCell::default();
}

fn with_own<T>(table: &Table, body: impl FnOnce(&mut OwnCounts) -> T) -> T {
    OWN.with_borrow_mut(|own| {
        if own.table != table.identity() {
            *own = OwnCounts {
                table: table.identity(),
                ..OwnCounts::default()
            };
        }
        body(own)
    })
}

/// A serial that no row has, and that is greater than the transaction's earlier ones.
pub(super) fn next_serial(table: &Table) -> Result<i64> {
    let (unused, blocks) = with_own(table, |own| (own.unused.next(), own.blocks.len()));
    if let Some(serial) = unused {
        return Ok(serial);
    }
    let block = sequence::take(element_row::KEYS, 1 << blocks)?;
    with_own(table, |own| {
        own.unused = block.start + 1..block.end;
        own.blocks.push(block.clone());
    });
    Ok(block.start)
}

/// The stretches of serials that only this transaction's rows can have. They rise.
pub(super) fn blocks(table: &Table) -> Vec<Range<i64>> {
    with_own(table, |own| own.blocks.clone())
}

/// The newest sum of a count whose last row `is_visible`. Newer ones are forgotten.
pub(super) fn running_sum(
    table: &Table,
    count: &CountName,
    mut is_visible: impl FnMut(i64) -> bool,
) -> Option<RunningSum> {
    loop {
        let newest = with_own(table, |own| own.sums.get(count)?.last().copied())?;
        if is_visible(newest.last) {
            return Some(newest);
        }
        with_own(table, |own| own.sums.get_mut(count).and_then(Vec::pop));
    }
}

pub(super) fn remember(table: &Table, count: CountName, sum: RunningSum) {
    with_own(table, |own| own.sums.entry(count).or_default().push(sum));
}

pub fn clear() {
    // A backend that is exiting aborts its transaction, possibly after its thread locals are gone.
    let _ = OWN.try_with(RefCell::take);
}
