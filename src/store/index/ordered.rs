//! Lists the vertices of a label in the order of an index, a page at a time.
//!
//! Vertices with equal values come in key order, whichever way the index is read.

use graph_model::index::{Interval, ScanOrder};
use graph_model::predicate::Condition;
use graph_model::source::{Batch, Scan};
use graph_model::{Checkpoint, ElementRef, Key, Result};
use graph_value::sort;

use super::definition::Index;
use super::entry::{List, MAX_VALUE_BYTES};
use super::scan::{between, entry_bounds, open_entries, stored_values};
use crate::pg::scan::Order;
use crate::store::read::Reader;

const FIRST_PAGE: usize = 16;
const MAX_PAGE: usize = 4096;

/// `None` if none of the `indexes` has that order for the vertices that meet the conditions.
pub fn scan<'r>(
    reader: &'r Reader,
    indexes: &[Index],
    conditions: &[Condition],
    order: ScanOrder<'_>,
) -> Option<Scan<'r>> {
    let plans = indexes.iter().filter_map(|index| {
        let fixed = index
            .layout
            .field_names()
            .position(|name| name == order.key)?;
        Some((
            fixed,
            index,
            index.layout.ordered_intervals(conditions, order)?,
        ))
    });
    let (_, index, (mut intervals, is_backward)) = plans.max_by_key(|(fixed, ..)| *fixed)?;
    intervals.reverse();
    let mut scan = OrderedScan {
        reader,
        index: index.clone(),
        is_backward,
        intervals,
        rest: None,
        size: FIRST_PAGE,
    };
    Some(Scan::new(move || scan.next_page()))
}

struct OrderedScan<'r> {
    reader: &'r Reader,
    index: Index,
    is_backward: bool,
    /// Those that are not read to their end, with the current one last.
    intervals: Vec<Interval>,
    /// The bounds of the current interval's unread entries, once it has been started.
    rest: Option<[Vec<u8>; 2]>,
    size: usize,
}

impl OrderedScan<'_> {
    fn next_page(&mut self) -> Result<Batch<Key>> {
        let Some(interval) = self.intervals.last() else {
            return Ok(Batch::default());
        };
        let prefix = List::Vertices.prefix(&self.index);
        let [mut start, mut end] = self
            .rest
            .take()
            .unwrap_or_else(|| entry_bounds(&prefix, interval));
        let order = if self.is_backward {
            Order::Descending
        } else {
            Order::Ascending
        };
        let mut scan = open_entries(self.reader)?;
        scan.seek_in(order, &between(self.reader, &start, &end));
        // A group is the entries whose stored values are equal. Only one that is in order as it is
        // stored may be cut by the end of a page.
        let (mut items, mut group, mut shared) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_cut = false;
        while let Some(row) = scan.next_entry() {
            self.reader.checkpoint()?;
            let bytes = row.get(1).bytes();
            let values = stored_values(&bytes, prefix.len());
            if values != shared || !(self.is_backward || values.len() == MAX_VALUE_BYTES) {
                self.append_group(interval, &shared, &mut group, &mut items)?;
                values.clone_into(&mut shared);
            }
            if group.is_empty() && items.len() >= self.size {
                match self.is_backward {
                    true => end = [&bytes[..], &[0]].concat(),
                    false => start = bytes.to_vec(),
                }
                is_cut = true;
                break;
            }
            group.push(Key(row.int(2)));
        }
        self.append_group(interval, &shared, &mut group, &mut items)?;
        if is_cut {
            (self.rest, self.size) = (Some([start, end]), (4 * self.size).min(MAX_PAGE));
        } else {
            self.intervals.pop();
        }
        Ok(Batch {
            rows_read: items.len(),
            is_last: self.intervals.is_empty(),
            items,
        })
    }

    /// Moves a group of vertices, which share these stored values, to `items` in their true order.
    fn append_group(
        &self,
        interval: &Interval,
        stored: &[u8],
        group: &mut Vec<Key>,
        items: &mut Vec<Key>,
    ) -> Result<()> {
        if stored.len() < MAX_VALUE_BYTES {
            items.extend(group.drain(..).rev().filter(|_| interval.contains(stored)));
            return Ok(());
        }
        let mut whole = Vec::new();
        for vertex in group.drain(..) {
            self.reader.checkpoint()?;
            let values = self
                .index
                .layout
                .values(&self.reader.props(ElementRef::Vertex(vertex))?);
            whole.extend(interval.contains(&values).then_some((values, vertex)));
        }
        sort::sort_by(&mut whole, &|| self.reader.checkpoint(), |a, b| {
            let order = if self.is_backward {
                b.0.cmp(&a.0)
            } else {
                a.0.cmp(&b.0)
            };
            order.then(a.1.cmp(&b.1))
        })?;
        items.extend(whole.into_iter().map(|(_, vertex)| vertex));
        Ok(())
    }
}
