//! Finds edges by their props, through an edge index.
//!
//! An index has a list for each vertex and side. At one vertex, a seek reads only what matches. Over
//! the whole graph it passes through the lists of outgoing edges, and seeks within the long ones.

use std::ops::ControlFlow;

use graph_model::index::Interval;
use graph_model::source::{Batch, EdgeScan, Scan};
use graph_model::{Checkpoint, EdgeRef, ElementRef, Key, Result, Side};
use graph_value::sort;

use super::definition::{Definitions, Index, Kind};
use super::entry::{KEY_BYTES, List, MAX_VALUE_BYTES};
use super::scan::{ListScan, between, open_entries, stored_values};
use super::vertices::best_index;
use crate::store::read::Reader;

/// Passing this many entries costs more than a descent of the index.
const ENTRIES_PER_DESCENT: usize = 32;
/// How many entries a page passes, give or take a list.
const PAGE: usize = 4096;

/// The edge indexes of a label.
pub fn indexes(reader: &Reader, label: &str) -> Result<Vec<Index>> {
    let mut indexes = Definitions::open(reader.graph, &reader.snapshot)?.of_label(label)?;
    indexes.retain(|index| index.kind == Kind::Edge);
    Ok(indexes)
}

/// `None` if none of the `indexes` helps, or if one vertex has more than `max_matches`.
pub fn seek<'r>(
    reader: &'r Reader,
    indexes: &[Index],
    request: &EdgeScan<'_>,
    max_matches: usize,
) -> Result<Option<Scan<'r, EdgeRef>>> {
    let Some((index, intervals)) = best_index(indexes, &request.conditions, true) else {
        return Ok(None);
    };
    let mut intervals = Vec::from_iter(intervals);
    sort::sort_by(&mut intervals, &|| reader.checkpoint(), |a, b| {
        a.start.cmp(&b.start)
    })?;
    let seek = EdgeSeek {
        reader,
        index: index.clone(),
        intervals,
    };
    let mut next = Key::START;
    Ok(match request.at {
        Some((vertex, side)) => seek.at(vertex, side, max_matches)?.map(Scan::listed),
        None => Some(Scan::new(move || seek.page(&mut next))),
    })
}

struct EdgeSeek<'r> {
    reader: &'r Reader,
    index: Index,
    /// In order.
    intervals: Vec<Interval>,
}

impl EdgeSeek<'_> {
    /// The matches in one list, in key order.
    fn at(&self, vertex: Key, side: Side, max_matches: usize) -> Result<Option<Vec<EdgeRef>>> {
        let mut edges = Vec::new();
        let list = ListScan::open(self.reader, &self.index, List::Edges(vertex, side))?;
        list.in_any_order()
            .run(&self.intervals, None, &mut |_, element| {
                if let ElementRef::Edge(edge) = element {
                    edges.push(edge);
                }
                Ok(match edges.len() > max_matches {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                })
            })?;
        if edges.len() > max_matches {
            return Ok(None);
        }
        sort::sort_by(&mut edges, &|| self.reader.checkpoint(), EdgeRef::cmp)?;
        Ok(Some(edges))
    }

    /// An entry whose values are truncated may match.
    fn may_match(&self, stored: &[u8]) -> bool {
        let position = self
            .intervals
            .partition_point(|interval| *interval.end <= *stored);
        stored.len() == MAX_VALUE_BYTES
            || self
                .intervals
                .get(position)
                .is_some_and(|at| at.contains(stored))
    }

    /// The matches that leave some vertices from `next` on, which it advances.
    fn page(&self, next: &mut Key) -> Result<Batch<EdgeRef>> {
        let start = List::Edges(*next, Side::Out).prefix(&self.index);
        let end = List::Edges(Key::START, Side::In).prefix(&self.index);
        let longest = ENTRIES_PER_DESCENT * self.intervals.len().max(1);
        let mut scan = open_entries(self.reader)?;
        scan.seek(&between(self.reader, &start, &end));
        let (mut batch, mut length) = (Batch::<EdgeRef>::default(), 0);
        while let Some(row) = scan.next_entry() {
            self.reader.checkpoint()?;
            let bytes = row.get(1).bytes();
            let source = &bytes[start.len() - KEY_BYTES..start.len()];
            let source = Key(source
                .iter()
                .fold(0, |key, byte| key << 8 | i64::from(*byte)));
            length = if source == *next { length + 1 } else { 1 };
            *next = source;
            if length == 1 && batch.rows_read >= PAGE {
                batch.is_last = false;
                break;
            }
            if length > longest {
                batch.items.retain(|edge| edge.source != source);
                batch
                    .items
                    .extend(self.at(source, Side::Out, usize::MAX)?.unwrap_or_default());
                (*next, batch.is_last) = (Key(source.0 + 1), false);
                break;
            }
            batch.rows_read += 1;
            if self.may_match(stored_values(&bytes, start.len())) {
                batch
                    .items
                    .push(Side::Out.edge(Key(row.int(2)), source, Key(row.int(3))));
            }
        }
        Ok(batch)
    }
}
