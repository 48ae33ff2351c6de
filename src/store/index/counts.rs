//! The number of edges of a label on one side of a vertex, for labels that have an edge index.
//!
//! A writer adds a row with its change to the count, so writers at one hub do not wait for each
//! other, and any snapshot's sum is exact. Now and then a commit replaces a count's rows with their
//! sum. It does so under the graph's commit lock, where no one else does.

use std::ffi::CStr;
use std::ops::RangeInclusive;

use graph_model::{Key, Label, Result, Side};

use super::own_counts::{self, RunningSum};
use crate::pg::datum::Value;
use crate::pg::modify::{DuplicateKey, TableWriter};
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, Table};
use crate::store::element_row;
use crate::store::graph::GraphKey;

pub const TABLE: &CStr = c"stored_edge_counts";
pub const BY_VERTEX: &CStr = c"stored_edge_counts_by_vertex";

const VERTEX: usize = 1;
const SIDE: usize = 2;
const SERIAL: usize = 3;
const DELTA: usize = 4;
const LABEL: usize = 5;

const ALL_SERIALS: RangeInclusive<i64> = i64::MIN..=i64::MAX;
/// A read remembers the sum of the transaction's own rows once it has passed this many.
const MIN_REMEMBERED_ROWS: usize = 16;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Counter {
    pub vertex: Key,
    pub incoming: bool,
    pub label: Label,
}

impl Counter {
    pub fn new(vertex: Key, side: Side, label: &Label) -> Self {
        Self {
            vertex,
            incoming: side == Side::In,
            label: label.clone(),
        }
    }

    /// A row's counter, and its change to the count.
    pub fn from_row(row: &Row<'_>) -> (Self, i64) {
        let label = Label::from_stored(&row.text(LABEL));
        (
            Self {
                vertex: Key(row.int(VERTEX)),
                incoming: row.int(SIDE) != 0,
                label,
            },
            row.int(DELTA),
        )
    }

    pub fn read(&self, graph: GraphKey, snapshot: &Snapshot) -> Result<i64> {
        let table = Table::for_reading(TABLE)?;
        let mut scan = Scan::new(&table, BY_VERTEX, snapshot)?;
        let (name, blocks) = (
            (self.vertex, self.incoming, self.label.clone()),
            own_counts::blocks(&table),
        );
        let known = own_counts::running_sum(&table, &name, |last| {
            self.seek(graph, &mut scan, last..=last);
            scan.next_row().is_some()
        });
        let mut own = known.unwrap_or(RunningSum {
            last: i64::MIN,
            sum: 0,
        });
        let (mut others, mut own_rows) = (0, 0);
        self.seek(graph, &mut scan, ALL_SERIALS);
        while let Some(row) = scan.next_row() {
            let (serial, delta) = (row.int(SERIAL), row.int(DELTA));
            match blocks.iter().rfind(|block| block.contains(&serial)) {
                None => others += delta,
                Some(block) if serial <= own.last => {
                    self.seek(graph, &mut scan, block.end.min(own.last + 1)..=i64::MAX);
                }
                Some(_) => (own.last, own.sum, own_rows) = (serial, own.sum + delta, own_rows + 1),
            }
        }
        if own_rows >= MIN_REMEMBERED_ROWS {
            own_counts::remember(&table, name, own);
        }
        Ok(others + own.sum)
    }

    fn seek(&self, graph: GraphKey, scan: &mut Scan, serials: RangeInclusive<i64>) {
        scan.seek(&[
            (0, Is::Equal, graph.value()),
            (1, Is::Equal, Value::Int(self.vertex.0)),
            (2, Is::Equal, Value::Int(self.incoming.into())),
            (3, Is::Equal, Value::Text(self.label.as_str())),
            (4, Is::AtLeast, Value::Int(*serials.start())),
            (4, Is::AtMost, Value::Int(*serials.end())),
        ]);
    }
}

/// Rows of counts that the commit should fold into one, or delete.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Compaction {
    Counter(Counter),
    /// All counts of a deleted vertex, which nothing will touch again.
    Vertex(Key),
}

/// Writes the rows of one graph's counts.
pub struct CountWriter {
    graph: GraphKey,
    table: Table,
    rows: TableWriter,
    /// Makes the primary key of this writer's rows unique. A writer adds at most one row to each
    /// count.
    serial: i64,
}

impl CountWriter {
    pub fn open(graph: GraphKey) -> Result<Self> {
        let table = Table::for_writing(TABLE)?;
        let serial = own_counts::next_serial(&table)?;
        Ok(Self {
            graph,
            rows: TableWriter::new(&table),
            table,
            serial,
        })
    }

    pub fn add(&mut self, counter: &Counter, delta: i64) -> Result<()> {
        let numbers = [
            self.graph.0,
            counter.vertex.0,
            counter.incoming.into(),
            self.serial,
            delta,
        ];
        let [graph, vertex, side, serial, delta] = numbers.map(Value::Int);
        let row = [
            graph,
            vertex,
            side,
            serial,
            delta,
            Value::Text(counter.label.as_str()),
        ];
        self.rows
            .insert(&row)
            .map_err(|DuplicateKey| element_row::key_sequence_behind())
    }

    /// Whether the commit should compact a count that this writer added to. A hash chooses one
    /// change in eight, so a count has about eight rows however often it changes, and no writer has
    /// to read them.
    pub fn needs_compaction(&self, counter: &Counter) -> bool {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        let mixed = (self.serial as u64).wrapping_mul(GOLDEN_RATIO) ^ counter.vertex.0 as u64;
        (mixed ^ mixed >> 32).wrapping_mul(GOLDEN_RATIO) >> 61 == 0
    }

    /// Replaces the rows of each count with their sum. The caller holds the graph's commit lock.
    pub fn compact(mut self, mut compactions: Vec<Compaction>) -> Result<()> {
        compactions.sort_unstable();
        compactions.dedup();
        let mut scan = Scan::new(&self.table, BY_VERTEX, &Snapshot::instant())?;
        for compaction in &compactions {
            match compaction {
                Compaction::Counter(counter) => counter.seek(self.graph, &mut scan, ALL_SERIALS),
                Compaction::Vertex(Key(vertex)) => {
                    scan.seek(&[
                        (0, Is::Equal, self.graph.value()),
                        (1, Is::Equal, Value::Int(*vertex)),
                    ]);
                }
            }
            let read = || scan.next_row().map(|row| (row.tid, row.int(DELTA)));
            let rows: Vec<_> = std::iter::from_fn(read).collect();
            if matches!(compaction, Compaction::Counter(_)) && rows.len() < 2 {
                continue;
            }
            rows.iter().for_each(|(tid, _)| self.rows.delete(*tid));
            match (compaction, rows.iter().map(|(_, delta)| delta).sum()) {
                (Compaction::Vertex(_), _) | (_, 0) => {}
                (Compaction::Counter(counter), sum) => self.add(counter, sum)?,
            }
        }
        Ok(())
    }
}
