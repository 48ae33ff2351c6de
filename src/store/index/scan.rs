//! Reads one list of an index in order.

use std::ops::ControlFlow;

use graph_model::index::Interval;
use graph_model::{Checkpoint, ElementRef, Key, Result};

use super::definition::Index;
use super::entry::{self, KEY_BYTES, List, MAX_VALUE_BYTES, truncate};
use crate::pg::datum::Value;
use crate::pg::scan::{Bound, Is, Scan};
use crate::pg::table::Table;
use crate::store::read::Reader;

/// An element's place in a list: its values, not truncated, and its key.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub values: Vec<u8>,
    pub key: Key,
}

pub(super) struct ListScan<'a> {
    reader: &'a Reader,
    index: &'a Index,
    list: List,
    prefix: Vec<u8>,
    scan: Scan,
    is_ordered: bool,
}

pub(super) type Visit<'v> = &'v mut dyn FnMut(&[u8], ElementRef) -> Result<ControlFlow<()>>;

impl<'a> ListScan<'a> {
    pub fn open(reader: &'a Reader, index: &'a Index, list: List) -> Result<Self> {
        let scan = open_entries(reader)?;
        Ok(Self {
            reader,
            index,
            list,
            prefix: list.prefix(index),
            scan,
            is_ordered: true,
        })
    }

    /// Leaves the entries that are equal after truncation unsorted, so that they need not all be held.
    pub fn in_any_order(mut self) -> Self {
        self.is_ordered = false;
        self
    }

    /// Visits the values and elements that lie in the intervals and past `after`, in order.
    pub fn run(
        &mut self,
        intervals: &[Interval],
        after: Option<&Position>,
        visit: Visit<'_>,
    ) -> Result<()> {
        let is_left = |interval: &&Interval| after.is_none_or(|after| after.values < interval.end);
        for interval in intervals.iter().filter(is_left) {
            if self.run_interval(interval, after, visit)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn run_interval(
        &mut self,
        interval: &Interval,
        after: Option<&Position>,
        visit: Visit<'_>,
    ) -> Result<ControlFlow<()>> {
        self.seek(interval, after);
        let mut offer = |values: &[u8], element: ElementRef| {
            let is_past = |after: &Position| (values, element.key()) > (&*after.values, after.key);
            if interval.contains(values) && after.is_none_or(is_past) {
                return visit(values, element);
            }
            Ok(ControlFlow::Continue(()))
        };
        // The entries that are equal after truncation: what is left of their values, and then their
        // whole ones.
        let (mut truncated, mut group) = (Vec::new(), Vec::<(Position, ElementRef)>::new());
        loop {
            self.reader.checkpoint()?;
            let row = self.scan.next_entry();
            let bytes = row.as_ref().map(|row| row.get(1).bytes());
            let values = bytes
                .as_deref()
                .map(|bytes| stored_values(bytes, self.prefix.len()));
            if !group.is_empty() && values != Some(&truncated) {
                group.sort_unstable_by(|a, b| a.0.cmp(&b.0));
                for (position, element) in group.drain(..) {
                    if offer(&position.values, element)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
            let (Some(row), Some(values)) = (&row, values) else {
                return Ok(ControlFlow::Continue(()));
            };
            let (key, far_end) = (Key(row.int(2)), Key(row.int(3)));
            let element = match self.list {
                List::Vertices => ElementRef::Vertex(key),
                List::Edges(vertex, side) => ElementRef::Edge(side.edge(key, vertex, far_end)),
            };
            if values.len() == MAX_VALUE_BYTES {
                values.clone_into(&mut truncated);
                let values = self.index.layout.values(&self.reader.props(element)?);
                if self.is_ordered {
                    group.push((Position { values, key }, element));
                } else if offer(&values, element)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            } else if offer(values, element)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
    }

    /// Positions the scan on every entry that could match. Truncated entries may be false positives.
    fn seek(&mut self, interval: &Interval, after: Option<&Position>) {
        let [mut start, end] = entry_bounds(&self.prefix, interval);
        if let Some(after) = after {
            let mut resume = [&self.prefix, truncate(&after.values)].concat();
            if after.values.len() < MAX_VALUE_BYTES {
                resume.extend(after.key.0.to_be_bytes());
            }
            start = start.max(resume);
        }
        self.scan.seek(&between(self.reader, &start, &end));
    }
}

/// The bytes from which and up to which the entries lie whose values may be in an interval.
pub(super) fn entry_bounds(prefix: &[u8], interval: &Interval) -> [Vec<u8>; 2] {
    let mut end = [prefix, truncate(&interval.end)].concat();
    if interval.end.len() > MAX_VALUE_BYTES {
        // Longer than any tie-breaker.
        end.extend([u8::MAX; 33]);
    }
    [[prefix, truncate(&interval.start)].concat(), end]
}

/// The bounds of a scan of the entries from `start` up to, and not including, `end`.
pub(super) fn between<'a>(reader: &Reader, start: &'a [u8], end: &'a [u8]) -> [Bound<'a>; 3] {
    [
        (0, Is::Equal, reader.graph.value()),
        (1, Is::AtLeast, Value::Bytes(start)),
        (1, Is::Less, Value::Bytes(end)),
    ]
}

pub(super) fn open_entries(reader: &Reader) -> Result<Scan> {
    Scan::new(
        &Table::for_reading(entry::TABLE)?,
        entry::IN_ORDER,
        &reader.snapshot,
    )
}

/// The values of an entry whose list has a prefix of this length, as far as they are stored.
pub(super) fn stored_values(entry: &[u8], prefix: usize) -> &[u8] {
    truncate(&entry[prefix..entry.len() - KEY_BYTES])
}
