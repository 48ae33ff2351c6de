//! Estimates for the planner, from a few vertices spread over a graph.
//!
//! A graph keeps no counts, since every write would have to update them. A connection keeps its
//! latest sample for some seconds.

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::{ElementRef, Key, Label, LabelFilter, Result, Side};
use rustc_hash::FxHashMap;

use super::graph::GraphKey;
use super::read::Reader;
use crate::pg::transaction;

const PERIOD_MICROSECONDS: i64 = 10_000_000;
/// Up to this many vertices are counted, not estimated.
const COUNTED: usize = 256;
const PROBES: usize = 16;
/// The most edges that are counted at a vertex, and the most whose labels are read.
const EDGES_COUNTED: usize = 128;
const EDGES_READ: usize = 2;

/// A graph and a period.
type SampleKey = (GraphKey, i64);

thread_local! {
    static LATEST: RefCell<Option<(SampleKey, Rc<Sample>)>> = const { RefCell::new(None) };
}

#[derive(Default)]
pub struct Sample {
    vertices: f64,
    edges: f64,
    vertices_by_label: FxHashMap<Label, f64>,
    edges_by_label: FxHashMap<Label, f64>,
}

/// Changes when samples, and the plans made from them, are due for renewal.
pub fn period() -> i64 {
    transaction::start_times().1.0 / PERIOD_MICROSECONDS
}

pub fn of(reader: &Reader) -> Result<Rc<Sample>> {
    let name = (reader.graph, period());
    if let Some((_, sample)) = LATEST
        .with_borrow(Clone::clone)
        .filter(|(taken, _)| *taken == name)
    {
        return Ok(sample);
    }
    let mut sample = Sample::default();
    for (vertex, weight) in representatives(reader)? {
        sample.add(reader, vertex, weight)?;
    }
    let sample = Rc::new(sample);
    LATEST.set(Some((name, sample.clone())));
    Ok(sample)
}

/// Some vertices, each with the number that it stands for.
fn representatives(reader: &Reader) -> Result<Vec<(Key, f64)>> {
    let first = reader.vertices(Key::START, COUNTED)?;
    let step = first.len().div_ceil(PROBES).max(1);
    let runs = first
        .chunks(step)
        .filter_map(|run| Some((*run.first()?, run.len() as f64)));
    let mut chosen: Vec<_> = runs.collect();
    let (Some(&Key(from)), Some(Key(to))) = (first.get(COUNTED - 1), reader.last_vertex()?) else {
        return Ok(chosen);
    };
    // Edges and other graphs take keys too, so each stretch is weighted by its density of vertices.
    let stretch = (to - from) / PROBES as i64 + 1;
    for start in (from..to).step_by(stretch as usize) {
        let mut run = reader.vertices(Key(start), PROBES)?;
        run.retain(|key| key.0 <= start + stretch);
        if let (Some(&vertex), Some(last)) = (run.first(), run.last()) {
            let covered = if run.len() < PROBES {
                stretch
            } else {
                last.0 - start
            };
            chosen.push((vertex, run.len() as f64 * stretch as f64 / covered as f64));
        }
    }
    Ok(chosen)
}

impl Sample {
    fn add(&mut self, reader: &Reader, vertex: Key, weight: f64) -> Result<()> {
        self.vertices += weight;
        for label in reader.labels(ElementRef::Vertex(vertex))? {
            *self.vertices_by_label.entry(label).or_default() += weight;
        }
        let edges = reader.incident(
            vertex,
            Side::Out,
            &LabelFilter::ANY,
            Key::START,
            EDGES_COUNTED,
        )?;
        self.edges += weight * edges.len() as f64;
        for run in edges.chunks(edges.len().div_ceil(EDGES_READ).max(1)) {
            for label in reader.labels(ElementRef::Edge(run[0]))? {
                *self.edges_by_label.entry(label).or_default() += weight * run.len() as f64;
            }
        }
        Ok(())
    }

    /// A label that the sample missed is taken to be rare, not absent.
    fn estimate(counts: &FxHashMap<Label, f64>, total: f64, label: Option<&str>) -> f64 {
        let rare = total / (4 * PROBES) as f64;
        label.map_or(total, |label| counts.get(label).copied().unwrap_or(rare))
    }

    pub fn vertex_count(&self, label: Option<&str>) -> u64 {
        Self::estimate(&self.vertices_by_label, self.vertices, label) as u64
    }

    pub fn mean_degree(&self, label: Option<&str>) -> f64 {
        Self::estimate(&self.edges_by_label, self.edges, label) / self.vertices.max(1.0)
    }
}
