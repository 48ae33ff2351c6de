//! Estimates how many rows a stretch of an index has, and with which labels, from a few probes.
//!
//! All graphs take their keys from one sequence, so a graph's elements lie in clumps. Each probe
//! reads a few rows in the middle of the gap that is thought to hide the most, and a gap is taken to
//! be like the probe before it. A gap is cut back to its last row where it seems to end early.

use graph_model::{Checkpoint, Key, Label, Result};
use rustc_hash::FxHashMap;

use super::element_row::{BUCKET_BITS, ElementRow, bucket};
use super::read::Reader;
use crate::pg::datum::Value;
use crate::pg::scan::{Bound, Is, Order, Scan};

/// Up to this many rows are counted, not estimated.
const COUNTED_ROWS: usize = 128;
const PROBE_ROWS: usize = 8;
const KEYS_PER_PROBE: usize = 4;

/// The rows of an index whose leading columns are fixed, and whose next one is a key or a bucket.
pub struct IndexRange<'a> {
    pub reader: &'a Reader,
    pub scan: &'a mut Scan,
    pub prefix: &'a [Bound<'a>],
    pub holds_keys: bool,
}

#[derive(Default)]
pub struct Sample {
    pub rows: f64,
    pub is_exact: bool,
    pub by_label: FxHashMap<Label, f64>,
    /// Some of the rows, each with the number that it stands for.
    pub representatives: Vec<(Key, f64)>,
}

/// The rows of a few whole buckets.
#[derive(Default)]
struct Probe {
    rows: usize,
    keys: Vec<Key>,
    /// Runs of rows with the same label column: that text, its labels, and the run's length.
    runs: Vec<(String, Vec<Label>, usize)>,
    first: i64,
    /// The bucket of the first row that was not read.
    next: Option<i64>,
}

/// Buckets that have not been read.
struct Gap {
    from: i64,
    to: i64,
    /// The position of the probe before it, and that probe's rows for each bucket.
    probe: usize,
    density: f64,
}

impl Gap {
    fn after(probe: &Probe, position: usize, to: i64) -> Option<Self> {
        probe.next.map(|from| Self {
            from,
            to,
            probe: position,
            density: probe.rows as f64 / (from - probe.first) as f64,
        })
    }

    fn rows(&self) -> f64 {
        self.density * (self.to - self.from + 1) as f64
    }
}

impl IndexRange<'_> {
    pub fn sample(mut self, max_probes: usize) -> Result<Sample> {
        let end = bucket(Key(i64::MAX));
        let (mut probes, mut gaps) = (vec![self.probe(0, end, COUNTED_ROWS)?], Vec::new());
        if let Some(last) = probes[0].next.and_then(|from| self.last_bucket(from, end)) {
            gaps.extend(Gap::after(&probes[0], 0, last));
        }
        while probes.len() <= max_probes
            && let Some(gap) = pop_largest(&mut gaps)
        {
            let middle = gap.from.midpoint(gap.to);
            let probe = self.probe(middle, gap.to, PROBE_ROWS)?;
            gaps.extend(Gap::after(&probe, probes.len(), gap.to));
            let starts_late = |next| probe.first - middle > next - probe.first;
            let to = match probe.next.is_none_or(starts_late) {
                true => self.last_bucket(gap.from, middle - 1),
                false => Some(middle - 1),
            };
            gaps.extend(to.filter(|to| *to >= gap.from).map(|to| Gap { to, ..gap }));
            probes.push(probe);
        }
        let mut totals: Vec<f64> = probes.iter().map(|probe| probe.rows as f64).collect();
        gaps.iter().for_each(|gap| totals[gap.probe] += gap.rows());
        let mut sample = Sample {
            is_exact: gaps.is_empty(),
            ..Sample::default()
        };
        for (probe, total) in probes.into_iter().zip(totals) {
            sample.add(probe, total);
        }
        Ok(sample)
    }

    fn seek(&mut self, order: Order, from: i64, to: i64) {
        let (column, shift) = (self.prefix.len(), BUCKET_BITS * u32::from(self.holds_keys));
        let range = [
            (column, Is::AtLeast, Value::Int(from << shift)),
            (
                column,
                Is::AtMost,
                Value::Int(to << shift | ((1 << shift) - 1)),
            ),
        ];
        self.scan.seek_in(order, &[self.prefix, &range].concat());
    }

    fn last_bucket(&mut self, from: i64, to: i64) -> Option<i64> {
        self.seek(Order::Descending, from, to);
        Some(bucket(
            ElementRow(self.scan.next_row()?).element_ref().key(),
        ))
    }

    fn probe(&mut self, from: i64, to: i64, rows: usize) -> Result<Probe> {
        self.seek(Order::Ascending, from, to);
        let (mut probe, mut current) = (Probe::default(), from);
        while let Some(row) = self.scan.next_row().map(ElementRow) {
            self.reader.checkpoint()?;
            let (key, text) = (row.element_ref().key(), row.label_column());
            if probe.rows >= rows && bucket(key) != current {
                probe.next = Some(bucket(key));
                break;
            }
            current = bucket(key);
            if probe.rows == 0 {
                probe.first = current;
            }
            probe.rows += 1;
            probe
                .keys
                .extend((probe.rows <= KEYS_PER_PROBE).then_some(key));
            match probe.runs.last_mut() {
                Some((last, _, length)) if *last == text => *length += 1,
                _ => probe.runs.push((text.into_owned(), row.labels(), 1)),
            }
        }
        Ok(probe)
    }
}

fn pop_largest(gaps: &mut Vec<Gap>) -> Option<Gap> {
    let largest = (0..gaps.len()).max_by(|a, b| gaps[*a].rows().total_cmp(&gaps[*b].rows()))?;
    Some(gaps.swap_remove(largest))
}

impl Sample {
    /// Adds a probe that stands for `total` rows.
    fn add(&mut self, probe: Probe, total: f64) {
        self.rows += total;
        for (_, labels, length) in probe.runs {
            for label in labels {
                *self.by_label.entry(label).or_default() +=
                    total * length as f64 / probe.rows as f64;
            }
        }
        let weight = total / probe.keys.len() as f64;
        (self.representatives).extend(probe.keys.into_iter().map(|key| (key, weight)));
    }

    pub fn with_label(&self, label: &str) -> f64 {
        self.by_label.get(label).copied().unwrap_or(0.0)
    }
}
