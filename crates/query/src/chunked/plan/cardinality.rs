//! Estimates from the graph's counts of vertices and edges, and from a sample of a column.

use graph_model::source::GraphSummary;
use graph_model::{ElementType, Side};
use graph_value::Meter;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::chunked::context::Context;
use crate::chunked::data::{Chunk, Vector, positions};
use crate::chunked::ops::Accepted;
use crate::logical::{Comparison, Expr, ExprKind, Hop, Slot, Test};

const SAMPLE: usize = 256;
/// The share of rows that a condition is taken to keep where nothing says more.
const DEFAULT_SELECTIVITY: f64 = 0.4;
const EQUALITY_SELECTIVITY: f64 = 0.01;

/// For each label set, whether a node has it often enough to count.
pub type Likely = Vec<bool>;

#[derive(Clone)]
pub struct NodeFacts {
    /// No node has another label set.
    pub accepted: Accepted,
    pub likely: Likely,
    /// How many different nodes there are.
    pub distinct: f64,
}

/// The edges that a hop finds from the vertices of one label set to those of another.
#[derive(Clone, Copy)]
pub struct Crossing {
    /// The label sets at the hop's start and at its end.
    pub ends: [usize; 2],
    pub edges: f64,
    pub squared_degrees: [f64; 2],
}

pub struct Estimator<'p, 'v> {
    pub context: &'p Context<'v>,
    summary: &'p GraphSummary,
    /// The position in the view of each of the summary's label sets.
    positions: Vec<Option<usize>>,
    /// For each of the view's label sets, its vertices.
    counts: Vec<f64>,
}

impl<'p, 'v> Estimator<'p, 'v> {
    pub fn new(context: &'p Context<'v>, summary: &'p GraphSummary) -> Self {
        let sets = context.view.label_sets();
        let by_labels: FxHashMap<_, _> = sets.iter().zip(0..).collect();
        let position = |(labels, _): &(Vec<_>, u64)| by_labels.get(labels).copied();
        let positions: Vec<Option<usize>> = summary.label_sets.iter().map(position).collect();
        // A set that is newer than the summary has some vertex.
        let mut counts = vec![1.0; sets.len()];
        for (position, (_, count)) in positions.iter().zip(&summary.label_sets) {
            position.inspect(|at| counts[*at] = *count as f64);
        }
        Self {
            context,
            summary,
            positions,
            counts,
        }
    }

    pub fn set_count(&self) -> usize {
        self.counts.len()
    }

    /// How many vertices have one of some label sets. It is at least 1, so that it can divide.
    pub fn size(&self, sets: &[bool]) -> f64 {
        let counts = self.counts.iter().zip(sets).filter(|(_, is_in)| **is_in);
        counts.map(|(count, _)| count).sum::<f64>().max(1.0)
    }

    pub fn crossings(&self, hop: &Hop) -> Result<Vec<Crossing>> {
        let labels = self.summary.edge_labels.iter();
        let is_taken = Vec::from_iter(labels.map(|label| hop.types.accepts(label.as_str())));
        self.context
            .interrupts
            .spend(self.summary.connections.len() / 8)?;
        let mut crossings = Vec::new();
        for connection in &self.summary.connections {
            let position = |set: u32| self.positions.get(set as usize).copied().flatten();
            if is_taken.get(connection.label as usize) == Some(&true)
                && let [Some(source), Some(target)] = connection.ends.map(position)
            {
                let [out, into] = connection.squared_degrees;
                crossings.extend(hop.direction.sides().iter().map(|side: &Side| Crossing {
                    ends: side.orient(source, target).into(),
                    edges: connection.edges as f64,
                    squared_degrees: side.orient(out, into).into(),
                }));
            }
        }
        Ok(crossings)
    }

    /// Some of the nodes with a likely label set, spread over them all.
    pub fn sample(&self, slot: Slot, likely: &[bool]) -> Result<Chunk<'v>> {
        let ranges = self.context.view.nodes(likely)?;
        let total: usize = ranges.iter().map(ExactSizeIterator::len).sum();
        let (count, mut nodes) = (total.min(SAMPLE), Vec::new());
        let (mut ranges, mut passed) = (ranges.into_iter().peekable(), 0);
        for stratum in 0..count {
            // The place within each stratum varies, so that a period in the data does not deceive.
            let (start, end) = (stratum * total / count, (stratum + 1) * total / count);
            let place = start + (stratum.wrapping_mul(0x9E37_79B9) >> 8) % (end - start);
            while let Some(range) = ranges.next_if(|range| place >= passed + range.len()) {
                passed += range.len();
            }
            nodes.extend(
                ranges
                    .peek()
                    .map(|range| range.start + (place - passed) as u32),
            );
        }
        let mut chunk = Chunk::blank(nodes.len());
        chunk.set(slot, Vector::Nodes(nodes));
        Ok(chunk)
    }

    /// The share of `size` nodes that a condition keeps, of which `sample` is some. The sample is left
    /// with those that pass.
    pub fn sampled_selectivity(
        &self,
        condition: &Expr,
        (slot, sample): (Slot, &mut Chunk<'v>),
        size: f64,
    ) -> Result<f64> {
        const TOO_FEW: usize = 8;
        let (guess, len) = (self.guess(condition, size)?, sample.len);
        if len < TOO_FEW && len as f64 != size {
            return Ok(guess);
        }
        let truths = (self.context.eval(condition, sample))
            .and_then(|vector| Ok(vector.truths(len, self.context.decoder)?.into_owned()));
        // A condition is null throughout where a parameter has no value yet.
        let truths: Vec<_> = truths.or_else(crate::Error::ignore_fault)?;
        if truths.iter().all(Option::is_none) {
            return Ok(guess);
        }
        let rows = positions(&truths, |truth| *truth == Some(true));
        if rows.is_empty() {
            return Ok(guess.min(0.5 / len as f64).max(1.0 / size));
        }
        *sample = sample.gather(&rows, &[slot]);
        Ok(rows.len() as f64 / len as f64)
    }

    /// The share of rows that a condition keeps, to judge by its form. It reads one of `size` nodes.
    pub fn guess(&self, condition: &Expr, size: f64) -> Result<f64> {
        let equality = |operands: &[&Expr]| {
            let mut values: f64 = 0.0;
            for operand in operands {
                values = values.max(match &*operand.kind {
                    ExprKind::Property(_, key) => {
                        let column = self.context.column(ElementType::Vertex, key)?;
                        f64::from(column.dictionary_len())
                    }
                    ExprKind::Call(function, _) if function.gives_id() => size,
                    _ => 0.0,
                });
            }
            let share = if values > 0.0 {
                1.0 / values
            } else {
                EQUALITY_SELECTIVITY
            };
            Ok::<_, crate::Error>(share.max(1.0 / size))
        };
        Ok(match &*condition.kind {
            ExprKind::Comparison(left, rest) => match &rest[..] {
                [(Comparison::Equal, right)] => equality(&[left, right])?,
                [(Comparison::NotEqual, _)] => 1.0,
                _ => DEFAULT_SELECTIVITY,
            },
            ExprKind::Test(Test::In, item, _) => {
                (10.0 * equality(&[item])?).min(DEFAULT_SELECTIVITY)
            }
            ExprKind::Not(_) => 1.0 - DEFAULT_SELECTIVITY / 2.0,
            _ => DEFAULT_SELECTIVITY,
        })
    }
}

/// How many edges lead from some label sets to others, and how uneven their spread is at either end.
pub struct EdgeCount {
    pub edges: f64,
    pub squared_degrees: [f64; 2],
}

pub fn count_edges(crossings: &[Crossing], [from, to]: [&[bool]; 2]) -> EdgeCount {
    let (mut edges, mut roots) = (
        0.0,
        [FxHashMap::<usize, f64>::default(), FxHashMap::default()],
    );
    for crossing in crossings
        .iter()
        .filter(|at| from[at.ends[0]] && to[at.ends[1]])
    {
        edges += crossing.edges;
        // The hubs of one set are taken to be hubs for all its connections.
        for end in [0, 1] {
            *roots[end].entry(crossing.ends[end]).or_default() +=
                crossing.squared_degrees[end].sqrt();
        }
    }
    EdgeCount {
        edges,
        squared_degrees: roots.map(|roots| roots.values().map(|root| root * root).sum()),
    }
}

/// The label sets at one end of the edges whose other end has one of some sets.
pub fn reached(crossings: &[Crossing], end: usize, other: &[bool]) -> Likely {
    let mut sets = vec![false; other.len()];
    for crossing in crossings.iter().filter(|at| other[at.ends[1 - end]]) {
        sets[crossing.ends[end]] = true;
    }
    sets
}
