//! Groups edges into each node's list, in key order.

use graph_model::{Checkpoint, Node, Result};
use graph_value::sort;

/// How many items are handled between two checkpoints.
pub(super) const STEP: usize = 1 << 16;

/// Groups the positions of `groups` by the number that they hold, keeping their order. Returns where
/// each of `count` groups starts, and the positions.
pub(super) fn counting_sort(
    groups: &[u32],
    count: usize,
    limits: &dyn Checkpoint,
) -> Result<(Vec<u32>, Vec<u32>)> {
    let mut starts = vec![0_u32; count + 1];
    for piece in groups.chunks(STEP) {
        limits.checkpoint()?;
        for &group in piece {
            starts[group as usize + 1] += 1;
        }
    }
    for group in 1..starts.len() {
        starts[group] += starts[group - 1];
    }
    let (mut next, mut positions) = (starts.clone(), vec![0; groups.len()]);
    for (first, piece) in (0..).step_by(STEP).zip(groups.chunks(STEP)) {
        limits.checkpoint()?;
        for (position, &group) in (first..).zip(piece) {
            positions[next[group as usize] as usize] = position;
            next[group as usize] += 1;
        }
    }
    Ok((starts, positions))
}

/// The items at some positions.
pub(super) fn gather<T: Copy>(
    items: &[T],
    positions: &[u32],
    limits: &dyn Checkpoint,
) -> Result<Vec<T>> {
    let mut gathered = Vec::with_capacity(positions.len());
    for piece in positions.chunks(STEP) {
        limits.checkpoint()?;
        gathered.extend(piece.iter().map(|&at| items[at as usize]));
    }
    Ok(gathered)
}

/// Where each number stands in a permutation.
pub(super) fn invert(permutation: &[u32], limits: &dyn Checkpoint) -> Result<Vec<u32>> {
    let mut places = vec![0; permutation.len()];
    for (first, piece) in (0..).step_by(STEP).zip(permutation.chunks(STEP)) {
        limits.checkpoint()?;
        for (place, &number) in (first..).zip(piece) {
            places[number as usize] = place;
        }
    }
    Ok(places)
}

/// The edges in the order in which they were added.
#[derive(Default)]
pub(super) struct EdgeTable {
    /// The sources and the targets.
    pub ends: [Vec<Node>; 2],
    pub labels: Vec<u16>,
    pub keys: Vec<i64>,
}

pub(super) struct Lists {
    pub starts: Vec<u32>,
    pub ends: Vec<Node>,
    pub labels: Vec<u16>,
    /// Positions in the [`EdgeTable`].
    pub edges: Vec<u32>,
}

impl EdgeTable {
    pub fn lists(&self, side: usize, nodes: usize, limits: &dyn Checkpoint) -> Result<Lists> {
        let (starts, mut edges) = counting_sort(&self.ends[side], nodes, limits)?;
        if !self.keys.is_sorted() {
            let (checkpoint, mut keyed) = (&|| limits.checkpoint(), Vec::new());
            for span in starts.windows(2).filter(|span| span[1] - span[0] > 1) {
                checkpoint()?;
                let list = &mut edges[span[0] as usize..span[1] as usize];
                keyed.clear();
                keyed.extend(list.iter().map(|&edge| (self.keys[edge as usize], edge)));
                sort::sort_by(&mut keyed, checkpoint, |a, b| a.0.cmp(&b.0))?;
                for (to, (_, edge)) in list.iter_mut().zip(&keyed) {
                    *to = *edge;
                }
            }
        }
        Ok(Lists {
            starts,
            ends: gather(&self.ends[1 - side], &edges, limits)?,
            labels: gather(&self.labels, &edges, limits)?,
            edges,
        })
    }
}
