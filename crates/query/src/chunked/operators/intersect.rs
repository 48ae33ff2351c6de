//! Closes cycles: the edges between two bound nodes, and the common neighbours of two.
//!
//! Of the two nodes, one mostly stays the same for many rows. Its neighbours are marked in a small
//! bitmap, so that a node which is none costs one test. All else is binary search in sorted lists.

use std::ops::Range;

use graph_model::source::{Adjacency, Run};
use graph_value::Meter;

use super::matches::Matches;
use crate::Result;
use crate::chunked::context::{Context, Sink};

/// A binary search costs about as much as marking or testing this many nodes.
const STEPS_PER_SEARCH: usize = 12;

/// The positions of one node in a sorted list.
#[inline]
pub fn equal_range(ends: &[u32], node: u32) -> Range<usize> {
    let start = ends.partition_point(|end| *end < node);
    let rest = &ends[start..];
    match rest {
        [first, second, ..] if *first == node && *second == node => {
            start..start + rest.partition_point(|end| *end == node)
        }
        _ => start..start + usize::from(rest.first() == Some(&node)),
    }
}

/// A set of nodes that may claim some that it lacks.
#[derive(Default)]
pub struct Marks(Option<Box<[u64; Self::WORDS]>>);

impl Marks {
    const WORDS: usize = 2048;
    /// With more nodes it would claim too many.
    const CAPACITY: usize = 16 * Self::WORDS;

    /// Runs `work` with the far ends of some runs marked.
    fn with<T>(&mut self, runs: &[Run<'_>], work: impl FnOnce(&[u64; Self::WORDS]) -> T) -> T {
        let words = self.0.get_or_insert_with(|| Box::new([0; Self::WORDS]));
        for end in runs.iter().flat_map(|run| run.ends) {
            words[*end as usize / 64 % Self::WORDS] |= 1 << (end % 64);
        }
        let result = work(words);
        for end in runs.iter().flat_map(|run| run.ends) {
            words[*end as usize / 64 % Self::WORDS] = 0;
        }
        result
    }

    #[inline]
    fn has(words: &[u64; Self::WORDS], node: u32) -> bool {
        words[node as usize / 64 % Self::WORDS] >> (node % 64) & 1 == 1
    }
}

/// One node of each row, and the edges to follow from it.
#[derive(Clone, Copy)]
pub struct Lists<'a, 'v> {
    pub adjacency: &'a dyn Adjacency<'v>,
    pub nodes: &'a [u32],
}

/// The runs of some nodes, node after node.
struct Runs<'v> {
    runs: Vec<Run<'v>>,
    /// Where each node's runs start, and where the last ends.
    starts: Vec<u32>,
}

impl<'v> Runs<'v> {
    fn of(context: &Context<'v>, adjacency: &dyn Adjacency<'v>, nodes: &[u32]) -> Result<Self> {
        let (mut runs, mut done) = (Vec::with_capacity(nodes.len()), 0);
        let mut starts = vec![0; nodes.len() + 1];
        while done < nodes.len() {
            let first = runs.len();
            let count = adjacency.runs(&nodes[done..], &mut runs)?;
            for run in &mut runs[first..] {
                run.row += done as u32;
                starts[run.row as usize + 1] += 1;
            }
            context.interrupts.spend((runs.len() - first) / 4)?;
            done += count;
        }
        for node in 0..nodes.len() {
            starts[node + 1] += starts[node];
        }
        Ok(Self { runs, starts })
    }

    #[inline]
    fn at(&self, nodes: Range<usize>) -> &[Run<'v>] {
        &self.runs[self.starts[nodes.start] as usize..self.starts[nodes.end] as usize]
    }
}

fn edge_count(runs: &[Run<'_>]) -> usize {
    runs.iter().map(|run| run.ends.len()).sum()
}

/// The rows of a chunk, in stretches that have the same node on the side that changes less often.
struct Stretches<'v> {
    side: usize,
    /// Where each stretch starts, and where the last ends.
    starts: Vec<usize>,
    runs: Runs<'v>,
}

impl<'v> Stretches<'v> {
    /// The first side is taken unless the second is clearly steadier.
    fn of(context: &Context<'v>, sides: [Lists<'_, 'v>; 2]) -> Result<Self> {
        let changes = |nodes: &[u32]| {
            nodes
                .iter()
                .zip(&nodes[1..])
                .filter(|(a, b)| a != b)
                .count()
        };
        let side = usize::from(2 * changes(sides[1].nodes) < changes(sides[0].nodes));
        let Lists { adjacency, nodes } = sides[side];
        let (mut starts, mut owners) = (Vec::new(), Vec::new());
        for (row, node) in nodes.iter().enumerate() {
            if owners.last() != Some(node) {
                starts.push(row);
                owners.push(*node);
            }
        }
        starts.push(nodes.len());
        let runs = Runs::of(context, adjacency, &owners)?;
        Ok(Self { side, starts, runs })
    }

    /// Those whose node has edges.
    fn iter(&self) -> impl Iterator<Item = (Range<usize>, &[Run<'v>])> {
        let all = self.starts.windows(2).enumerate();
        let all = all.map(|(at, rows)| (rows[0]..rows[1], self.runs.at(at..at + 1)));
        all.filter(|(_, runs)| !runs.is_empty())
    }
}

/// Finds the edges between each row's two nodes. Either side's lists hold them all.
pub fn expand_into<'v>(
    sides: [Lists<'_, 'v>; 2],
    marks: &mut Marks,
    mut matches: Matches<'_, 'v>,
    out: &mut Sink<'_, 'v>,
) -> Result<bool> {
    let context = matches.context;
    let stretches = Stretches::of(context, sides)?;
    let others = sides[1 - stretches.side].nodes;
    for (rows, runs) in stretches.iter() {
        let mut search = |row: usize| {
            for run in runs {
                for at in equal_range(run.ends, others[row]) {
                    if !matches.add(row as u32, sides[1].nodes[row], [run.edge(at), 0], out)? {
                        return Ok(false);
                    }
                }
            }
            context.interrupts.spend(runs.len() / 4).map(|()| true)
        };
        let edges = edge_count(runs);
        let is_marked = rows.len() > 2
            && edges <= Marks::CAPACITY.min(STEPS_PER_SEARCH / 2 * rows.len() * runs.len());
        let wants_more = match is_marked {
            true => marks.with(runs, |words| {
                all(
                    rows.filter(|row| Marks::has(words, others[*row])),
                    &mut search,
                )
            }),
            false => all(rows, &mut search),
        };
        if !wants_more? {
            return Ok(false);
        }
    }
    matches.finish(out)
}

/// Visits items until `visit` returns false, and returns whether it never did.
#[inline]
fn all<T>(
    items: impl IntoIterator<Item = T>,
    mut visit: impl FnMut(T) -> Result<bool>,
) -> Result<bool> {
    for item in items {
        if !visit(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Finds each pair of edges by which a row's two nodes lead to one node.
pub fn intersect<'v>(
    sides: [Lists<'_, 'v>; 2],
    marks: &mut Marks,
    mut matches: Matches<'_, 'v>,
    out: &mut Sink<'_, 'v>,
) -> Result<bool> {
    let (context, chunk) = (matches.context, matches.chunk);
    let stretches = Stretches::of(context, sides)?;
    let other = sides[1 - stretches.side];
    let others = Runs::of(context, other.adjacency, other.nodes)?;
    let mut hits = Vec::new();
    for (rows, steady) in stretches.iter() {
        let (varying, steady_edges) = (others.at(rows), edge_count(steady));
        let mut join = |run: &Run<'v>, words: Option<&[u64; Marks::WORDS]>| {
            if chunk.is_settled(run.row as usize) {
                return Ok(true);
            }
            let mut pair = |own: usize, theirs: &Run<'v>, at: usize| {
                let edges = [theirs.edge(at), run.edge(own)];
                let edges = [edges[stretches.side], edges[1 - stretches.side]];
                matches.add(run.row, run.ends[own], edges, out)
            };
            let Some(words) = words.filter(|_| run.ends.len() <= STEPS_PER_SEARCH * steady_edges)
            else {
                // Each node of the shorter list is sought in the longer.
                return all(steady, |theirs| match theirs.ends.len() < run.ends.len() {
                    true => all(theirs.ends.iter().enumerate(), |(at, end)| {
                        context.interrupts.tick()?;
                        all(equal_range(run.ends, *end), |own| pair(own, theirs, at))
                    }),
                    false => all(run.ends.iter().enumerate(), |(own, end)| {
                        context.interrupts.tick()?;
                        all(equal_range(theirs.ends, *end), |at| pair(own, theirs, at))
                    }),
                });
            };
            if hits.len() < run.ends.len() {
                hits.resize(run.ends.len(), 0);
            }
            let mut count = 0;
            for (own, end) in run.ends.iter().enumerate() {
                hits[count] = own;
                count += usize::from(Marks::has(words, *end));
            }
            context
                .interrupts
                .spend(run.ends.len() / 16 + count * steady.len())?;
            all(&hits[..count], |own| {
                all(steady, |theirs| {
                    all(equal_range(theirs.ends, run.ends[*own]), |at| {
                        pair(*own, theirs, at)
                    })
                })
            })
        };
        let is_marked = steady_edges <= Marks::CAPACITY
            && 2 * steady_edges <= STEPS_PER_SEARCH * edge_count(varying);
        let wants_more = match is_marked {
            true => marks.with(steady, |words| all(varying, |run| join(run, Some(words)))),
            false => all(varying, |run| join(run, None)),
        };
        if !wants_more? {
            return Ok(false);
        }
    }
    matches.finish(out)
}
