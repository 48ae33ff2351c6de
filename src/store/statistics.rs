//! Estimates for the planner, from samples of a graph.
//!
//! A graph keeps no counts, since every write would have to update them. A connection takes each
//! estimate when a plan first needs it, and keeps them all until the graph has changed noticeably.
//! It asks the feed about that once in ten seconds.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::CStr;
use std::rc::Rc;

use graph_model::change::{self, Version};
use graph_model::{Key, Label, Result, Side};
use rustc_hash::FxHashMap;
use uuid::Uuid;

use super::element_row;
use super::feed::Feed;
use super::graph::{Graph, GraphKey};
use super::label_scan::{LabelIndex, LabelSet};
use super::pending;
use super::read::Reader;
use super::sampling::{IndexRange, Sample};
use crate::pg::scan::Is;
use crate::pg::{backend, transaction};

const PERIOD_MICROSECONDS: i64 = 10_000_000;
/// Estimates outlast changes to this share of a graph's elements, and at most this many changes.
const TOLERATED_SHARE: f64 = 1.0 / 16.0;
const MAX_TOLERATED_CHANGES: f64 = 1000.0;
/// Even a few changes may have filled a label, so no estimate outlasts them by more periods.
const MAX_STALE_PERIODS: i64 = 60;
const MAX_GRAPHS: usize = 32;
const MAX_LABELS: usize = 4096;

const PROBES: usize = 16;
/// A label that has less of a sample than this is sampled on its own.
const COMMON_SHARE: f64 = 1.0 / 8.0;
/// The most label sets that are sampled for one estimate.
const MAX_SETS: usize = 32;
/// The most edges that are read at a sampled vertex.
const MAX_EDGES: usize = 128;

thread_local! {
    /// The newest are last. No borrow is held across a call into the server.
    static KEPT: RefCell<Vec<Rc<Estimates>>> = RefCell::default();
    static SERIAL: Cell<u64> = const { Cell::new(0) };
}

#[derive(Default)]
pub struct Estimates {
    graph: Option<(GraphKey, Uuid)>,
    /// Differs from that of all other estimates of the connection.
    pub serial: u64,
    /// The period in which they were begun, and the last in which they were found to hold.
    began: i64,
    checked: Cell<i64>,
    /// The last version that has been looked at, and the number of changes up to it. `None` if the
    /// feed cannot tell what has changed.
    drift: Cell<Option<(Version, usize)>>,
    vertices: OnceCell<Sample>,
    edges: OnceCell<Sample>,
    rare_vertices: RefCell<FxHashMap<Box<str>, f64>>,
    rare_edges: OnceCell<FxHashMap<Label, f64>>,
}

/// Changes every ten seconds.
pub fn period() -> i64 {
    transaction::start_times().1.0 / PERIOD_MICROSECONDS
}

pub fn of(graph: &Graph, reader: &Reader) -> Result<Rc<Estimates>> {
    let identity = Some((graph.key, graph.epoch));
    let kept = KEPT.with_borrow(|all| all.iter().rfind(|kept| kept.graph == identity).cloned());
    if let Some(kept) = &kept
        && kept.checked.get() == period()
    {
        return Ok(Rc::clone(kept));
    }
    // The feed lacks a transaction's own writes, and reading it would put a SERIALIZABLE
    // transaction in conflict with every writer of the graph.
    let has_feed = !pending::has_written(graph.key) && !backend::is_serializable_writer();
    let mut feed = has_feed
        .then(|| Feed::open(graph.key, &reader.snapshot))
        .transpose()?;
    if let Some((kept, feed)) = kept.zip(feed.as_mut())
        && kept.outlasts_changes(feed)?
    {
        kept.checked.set(period());
        return Ok(kept);
    }
    let new = Rc::new(Estimates {
        graph: identity,
        serial: SERIAL.replace(SERIAL.get() + 1),
        began: period(),
        checked: Cell::new(period()),
        drift: Cell::new(feed.map(|feed| (feed.head.version, 0))),
        ..Estimates::default()
    });
    KEPT.with_borrow_mut(|all| {
        all.retain(|kept| kept.graph != identity);
        all.drain(..all.len().saturating_sub(MAX_GRAPHS - 1));
        all.push(Rc::clone(&new));
    });
    Ok(new)
}

impl Estimates {
    /// Counts the changes since the last check, and says whether they are still few.
    fn outlasts_changes(&self, feed: &mut Feed) -> Result<bool> {
        let Some((version, mut changes)) = self.drift.take() else {
            return Ok(false);
        };
        if !feed.head.serves(version) {
            return Ok(false);
        }
        let samples = [&self.vertices, &self.edges].into_iter();
        let elements: f64 = samples.filter_map(|sample| Some(sample.get()?.rows)).sum();
        let tolerated = (elements * TOLERATED_SHARE).min(MAX_TOLERATED_CHANGES) as usize;
        feed.seek_after(version);
        while changes <= tolerated
            && let Some(entry) = feed.next_entry()
        {
            changes += change::decode(&entry.changes.unwrap_or_default())?.len();
        }
        self.drift.set(Some((feed.head.version, changes)));
        Ok(changes == 0 || (changes <= tolerated && period() - self.began <= MAX_STALE_PERIODS))
    }

    /// Is called before a sample is taken. One that sees uncommitted writes lasts only a period.
    fn note_sampling(&self, reader: &Reader) {
        if pending::has_written(reader.graph) {
            self.drift.set(None);
        }
    }

    fn whole<'s>(
        &self,
        kept: &'s OnceCell<Sample>,
        reader: &Reader,
        index: &CStr,
    ) -> Result<&'s Sample> {
        if let Some(sample) = kept.get() {
            return Ok(sample);
        }
        self.note_sampling(reader);
        let range = IndexRange {
            reader,
            scan: &mut reader.new_scan(index)?,
            prefix: &[(0, Is::Equal, reader.graph.value())],
            holds_keys: index == element_row::VERTICES_BY_KEY,
        };
        let sample = range.sample(PROBES)?;
        Ok(kept.get_or_init(|| sample))
    }

    pub fn vertex_count(&self, reader: &Reader, label: Option<&str>) -> Result<f64> {
        let all = self.whole(&self.vertices, reader, element_row::VERTICES_BY_KEY)?;
        let Some(label) = label else {
            return Ok(all.rows);
        };
        if is_reliable(all, label) {
            return Ok(all.with_label(label));
        }
        if let Some(count) = self.rare_vertices.borrow().get(label) {
            return Ok(*count);
        }
        self.note_sampling(reader);
        let count = match LabelIndex::open(reader)? {
            Some(index) => {
                let samples = sample_sets(reader, &index, &index.sets_with(label))?;
                let scaled = |(sample, scale): &(Sample, f64)| sample.with_label(label) * scale;
                samples.iter().map(scaled).sum()
            }
            None => at_least_rare(all, label),
        };
        let mut kept = self.rare_vertices.borrow_mut();
        if kept.len() == MAX_LABELS {
            kept.clear();
        }
        kept.insert(label.into(), count);
        Ok(count)
    }

    pub fn edge_count(&self, reader: &Reader, label: Option<&str>) -> Result<f64> {
        let all = self.whole(&self.edges, reader, element_row::EDGES_BY_KEY)?;
        let Some(label) = label else {
            return Ok(all.rows);
        };
        if is_reliable(all, label) {
            return Ok(all.with_label(label));
        }
        let rare = match self.rare_edges.get() {
            Some(rare) => rare,
            None => {
                self.note_sampling(reader);
                let rare = edges_by_source(reader)?;
                self.rare_edges.get_or_init(|| rare)
            }
        };
        Ok(match rare.get(label) {
            // One hub among the sampled vertices can make the count far too high.
            Some(count) => count.min(all.rows * COMMON_SHARE),
            None => at_least_rare(all, label),
        })
    }
}

fn is_reliable(sample: &Sample, label: &str) -> bool {
    sample.is_exact || sample.with_label(label) >= sample.rows * COMMON_SHARE
}

/// A label that a sample missed is taken to be rare, not absent.
fn at_least_rare(sample: &Sample, label: &str) -> f64 {
    (sample.with_label(label)).max(sample.rows / (4 * PROBES) as f64)
}

/// Samples some of the sets. Each sample comes with the number of sets that it stands for.
fn sample_sets(
    reader: &Reader,
    index: &LabelIndex,
    sets: &[Rc<LabelSet>],
) -> Result<Vec<(Sample, f64)>> {
    let sample = |group: &[Rc<LabelSet>]| {
        let range = IndexRange {
            reader,
            scan: &mut index.scan.borrow_mut(),
            prefix: &group[0].bounds(reader),
            holds_keys: false,
        };
        Ok((
            range.sample((PROBES / sets.len()).max(3))?,
            group.len() as f64,
        ))
    };
    (sets
        .chunks(sets.len().div_ceil(MAX_SETS).max(1))
        .map(sample))
    .collect()
}

/// Estimates each label's edges from those that leave a few vertices of each label set. That finds
/// the rare edges of rare vertices, which a sample of all edges misses.
fn edges_by_source(reader: &Reader) -> Result<FxHashMap<Label, f64>> {
    let mut counts = FxHashMap::<Label, f64>::default();
    let Some(index) = LabelIndex::open(reader)? else {
        return Ok(counts);
    };
    for (sample, scale) in sample_sets(reader, &index, &index.sets(reader, 4 * MAX_SETS)?)? {
        for (vertex, weight) in sample.representatives {
            let mut scan = reader.edges_after(vertex, Side::Out, Key::START)?;
            for _ in 0..MAX_EDGES {
                let Some(entry) = scan.next_entry() else {
                    break;
                };
                *counts
                    .entry(Label::from_stored(&entry.text(3)))
                    .or_default() += weight * scale;
            }
        }
    }
    Ok(counts)
}
