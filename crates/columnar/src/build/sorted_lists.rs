//! Makes each edge label's lists, sorted by neighbour, and counts how label sets are connected.

use graph_model::source::NULL;
use graph_model::{Checkpoint, Node, Result};
use graph_value::sort;
use rustc_hash::FxHashMap;

use super::lists::{Lists, STEP};
use super::texts::too_many;
use crate::layout::{ConnectionEntry, LABEL_FACTS, LabelEntry, Section};
use crate::segment::Sections;
use crate::slots;

/// A label's offsets are dense if that takes at most this many for each of its edges.
const MAX_OFFSETS_PER_EDGE: usize = 4;

/// One side's edges by label, near end, far end and key.
pub(super) struct SortedSide {
    pub near: Vec<Node>,
    pub far: Vec<Node>,
    pub edges: Vec<u32>,
}

pub(super) struct LabelIndex<'a> {
    /// Each node's label set.
    sets: &'a [u32],
    /// Where each label's edges start.
    label_starts: Vec<u32>,
    directory: Vec<LabelEntry>,
    offsets: Vec<u32>,
    listed_nodes: Vec<Node>,
    /// By label, source set and target set: the edges, and each side's squared degrees.
    connections: FxHashMap<[u32; 3], (u32, [f64; 2])>,
    limits: &'a dyn Checkpoint,
}

impl<'a> LabelIndex<'a> {
    /// `labels` has the label of each edge.
    pub fn new(sets: &'a [u32], labels: &[u16], count: usize, limits: &'a dyn Checkpoint) -> Self {
        let mut label_starts = vec![0; count + 1];
        for &label in labels {
            label_starts[usize::from(label) + 1] += 1;
        }
        let mut directory = vec![LabelEntry::default(); count];
        for label in 0..count {
            directory[label][LABEL_FACTS][0] = label_starts[label];
            label_starts[label + 1] += label_starts[label];
        }
        Self {
            sets,
            label_starts,
            directory,
            offsets: Vec::new(),
            listed_nodes: Vec::new(),
            connections: FxHashMap::default(),
            limits,
        }
    }

    pub fn add_side(&mut self, side: usize, lists: &Lists) -> Result<SortedSide> {
        let sorted = self.sort(lists)?;
        for label in 0..self.directory.len() {
            self.add_offsets(label, side, &sorted)?;
            self.count(label, side, &sorted)?;
        }
        Ok(sorted)
    }

    fn sort(&self, lists: &Lists) -> Result<SortedSide> {
        let checkpoint = &|| self.limits.checkpoint();
        let [mut near, mut far, mut edges] = [(); 3].map(|()| vec![0; lists.ends.len()]);
        let (mut next, mut list) = (self.label_starts.clone(), Vec::new());
        for (node, span) in (0..).zip(lists.starts.windows(2)) {
            list.clear();
            // The far end above the position, which stands for the key.
            let entry = |at: u32| u64::from(lists.ends[at as usize]) << 32 | u64::from(at);
            list.extend((span[0]..span[1]).map(entry));
            sort::sort_by(&mut list, checkpoint, Ord::cmp)?;
            for piece in list.chunks(STEP) {
                checkpoint()?;
                for &entry in piece {
                    let from = entry as u32 as usize;
                    let next = &mut next[usize::from(lists.labels[from])];
                    let to = *next as usize;
                    (near[to], far[to], edges[to]) = (node, lists.ends[from], lists.edges[from]);
                    *next += 1;
                }
            }
        }
        Ok(SortedSide { near, far, edges })
    }

    fn add_offsets(&mut self, label: usize, side: usize, sorted: &SortedSide) -> Result<()> {
        let (start, end) = (self.label_starts[label], self.label_starts[label + 1]);
        let near = &sorted.near[start as usize..end as usize];
        let (mut nodes, mut starts, mut position) = (Vec::new(), Vec::new(), start);
        for list in near.chunk_by(|a, b| a == b) {
            if nodes.len().is_multiple_of(STEP) {
                self.limits.checkpoint()?;
            }
            nodes.push(list[0]);
            starts.push(position);
            position += list.len() as u32;
        }
        // Each label may also take its share of as many offsets for each edge of the graph.
        let share = sorted.near.len() / self.directory.len();
        let max_slots = MAX_OFFSETS_PER_EDGE * share.max(near.len());
        let bounds = nodes.first().copied().zip(nodes.last().copied());
        let [first, count, listed] =
            slots::lay_out(bounds, nodes.len(), max_slots, self.listed_nodes.len());
        let first_offset = self.offsets.len();
        if listed == NULL {
            for (&node, &start) in nodes.iter().zip(&starts) {
                let slots = (node - first) as usize + 1;
                self.offsets.resize(first_offset + slots, start);
            }
        } else {
            self.listed_nodes.extend(nodes);
            self.offsets.extend(starts);
        }
        self.offsets.push(end);
        let first_offset = u32::try_from(first_offset).map_err(|_| too_many("edges"))?;
        self.directory[label][side] = [first, count, listed, first_offset];
        Ok(())
    }

    fn count(&mut self, label: usize, side: usize, sorted: &SortedSide) -> Result<()> {
        let (mut at, end) = (
            self.label_starts[label] as usize,
            self.label_starts[label + 1] as usize,
        );
        let mut loops = 0;
        while at < end {
            let (start, node) = (at, sorted.near[at]);
            let far_set = self.sets[sorted.far[at] as usize];
            while at < end
                && sorted.near[at] == node
                && self.sets[sorted.far[at] as usize] == far_set
            {
                loops += u32::from(sorted.far[at] == node);
                at += 1;
                if at.is_multiple_of(STEP) {
                    self.limits.checkpoint()?;
                }
            }
            let mut name = [label as u32, far_set, far_set];
            name[1 + side] = self.sets[node as usize];
            let (edges, squares) = self.connections.entry(name).or_default();
            *edges += if side == 0 { (at - start) as u32 } else { 0 };
            squares[side] += ((at - start) as f64).powi(2);
        }
        self.directory[label][LABEL_FACTS][1] = loops;
        Ok(())
    }

    pub fn store(self, sections: &mut Sections) -> Result<()> {
        let word = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let mut connections = Vec::from_iter(self.connections);
        let checkpoint = &|| self.limits.checkpoint();
        sort::sort_by(&mut connections, checkpoint, |a, b| a.0.cmp(&b.0))?;
        let entries = connections.into_iter().map(|(name, (edges, squares))| {
            let ([label, source, target], [out, into]) = (name, squares.map(f64::to_bits));
            [word(label, edges), word(source, target), out, into]
        });
        sections.set::<ConnectionEntry>(Section::Connections, entries.collect());
        sections.set(Section::LabelDirectory, self.directory);
        sections.set(Section::LabelOffsets, self.offsets);
        sections.set(Section::LabelNodes, self.listed_nodes);
        Ok(())
    }
}
