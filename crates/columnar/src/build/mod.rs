//! Makes a snapshot from one pass over a graph's vertices and one over its edges.

mod lists;
mod sorted_lists;
mod texts;

use graph_model::{Checkpoint, EdgeRef, ElementType, ErrorKind, Key, Node, Result};
use graph_value::sort;
use rustc_hash::FxHashMap;

use crate::layout::{Origin, Section};
use crate::segment::{EncodedSegment, Sections};
use lists::{EdgeTable, STEP, counting_sort, gather, invert};
use sorted_lists::LabelIndex;
use texts::{Dictionary, TextList, too_many};

/// Leaves numbers free for what an overlay adds.
const MAX_ITEMS: usize = i32::MAX as usize;

/// Which lists a snapshot has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Each node's edges in key order, which is all that walks need.
    KeyOrder,
    /// Also each label's lists sorted by neighbour, for the columnar view. It takes twice the space.
    SortedLists,
}

pub struct BuiltSnapshot {
    file: EncodedSegment,
    /// The number of each vertex and of each edge, in the order in which they were added.
    numbers: [Vec<u32>; 2],
}

impl BuiltSnapshot {
    /// The file, and the numbers of the vertices and of the edges in the order in which they were added.
    pub fn into_parts(self) -> (EncodedSegment, impl Fn(ElementType, u32) -> u32) {
        let numbers = self.numbers;
        (self.file, move |of, at| numbers[of as usize][at as usize])
    }
}

/// Takes all the vertices in key order, then the edges in any order.
#[derive(Default)]
pub struct SnapshotBuilder {
    positions: FxHashMap<Key, u32>,
    vertex_keys: Vec<i64>,
    ids: TextList,
    vertex_label_sets: Vec<u32>,
    label_sets: Dictionary,
    label_set: String,
    edge_labels: Dictionary,
    edges: EdgeTable,
    /// Empty, or a number for each edge, which [`Columns::weights`](crate::Columns::weights) gives back.
    pub weights: Vec<f64>,
    /// Words that the maker adds for itself, which
    /// [`CsrSnapshot::metadata`](crate::CsrSnapshot::metadata) gives back.
    pub metadata: Vec<u64>,
}

impl SnapshotBuilder {
    /// Returns how many vertices were added before this one.
    pub fn add_vertex<'a>(
        &mut self,
        key: Key,
        id: &str,
        labels: impl IntoIterator<Item = &'a str>,
    ) -> Result<u32> {
        if self.vertex_keys.last().is_some_and(|&last| last >= key.0) {
            return Err(ErrorKind::DataCorrupted.error("vertices are out of order"));
        }
        if self.vertex_keys.len() == MAX_ITEMS {
            return Err(too_many("vertices"));
        }
        let position = self.vertex_keys.len() as u32;
        self.positions.insert(key, position);
        self.vertex_keys.push(key.0);
        self.label_set.clear();
        let parts = labels.into_iter().flat_map(|label| [label, "\0"]);
        self.label_set.extend(parts);
        let set = self.label_sets.number(&self.label_set)?;
        self.vertex_label_sets.push(set);
        self.ids.push(id).map(|()| position)
    }

    /// Returns how many edges were added before this one.
    pub fn add_edge(&mut self, edge: EdgeRef, label: &str) -> Result<u32> {
        let position = |key| {
            let position = self.positions.get(&key).copied();
            position.ok_or_else(|| ErrorKind::DataCorrupted.error("an edge has lost an endpoint"))
        };
        let ends = [position(edge.source)?, position(edge.target)?];
        self.add_edge_between(edge.key, ends, label)
    }

    /// The same, for an edge whose ends are given as [`add_vertex`](Self::add_vertex) returned them.
    pub(crate) fn add_edge_between(
        &mut self,
        key: Key,
        ends: [u32; 2],
        label: &str,
    ) -> Result<u32> {
        let edges = &mut self.edges;
        if edges.keys.len() == MAX_ITEMS {
            return Err(too_many("edges"));
        }
        let label = u16::try_from(self.edge_labels.number(label)?);
        edges
            .labels
            .push(label.map_err(|_| too_many("edge labels"))?);
        edges.ends[0].push(ends[0]);
        edges.ends[1].push(ends[1]);
        edges.keys.push(key.0);
        Ok(edges.keys.len() as u32 - 1)
    }

    /// About how long the file of what has been added would be. [`finish`](Self::finish) takes about as
    /// much more memory.
    pub fn file_bytes(&self, layout: Layout) -> usize {
        let (per_vertex, per_edge) = match layout {
            Layout::KeyOrder => (44, 24),
            Layout::SortedLists => (56, 46),
        };
        let edges = per_edge * self.edges.keys.len();
        per_vertex * self.vertex_keys.len() + self.ids.text_bytes() + edges
    }

    pub fn finish(
        mut self,
        origin: Origin,
        layout: Layout,
        limits: &dyn Checkpoint,
    ) -> Result<BuiltSnapshot> {
        use Section::*;
        self.positions = FxHashMap::default();
        let mut sections = Sections::default();
        let set_count = self.label_sets.texts.len();
        let (set_starts, positions) = counting_sort(&self.vertex_label_sets, set_count, limits)?;
        let nodes = invert(&positions, limits)?;
        let sets = gather(&self.vertex_label_sets, &positions, limits)?;
        self.store_ids(&positions, &mut sections, limits)?;
        let edges = self.store_edges((&nodes, &sets), layout, &mut sections, limits)?;
        let (key_radix, buckets) = key_buckets(&self.vertex_keys);
        sections.set(VertexKeys, gather(&self.vertex_keys, &positions, limits)?);
        sections.set(SortedKeys, self.vertex_keys);
        sections.set(KeyOrder, nodes.clone());
        sections.set(KeyBucketStarts, buckets);
        sections.set(VertexLabelSets, sets);
        sections.set(SetNodeStarts, set_starts);
        sections.set(Metadata, self.metadata);
        (self.label_sets.texts).store(&mut sections, LabelSetStarts, LabelSetText);
        (self.edge_labels.texts).store(&mut sections, EdgeLabelStarts, EdgeLabelText);
        Ok(BuiltSnapshot {
            file: sections.into_snapshot(origin, key_radix, limits)?,
            numbers: [nodes, edges],
        })
    }

    /// `positions` tells, for each node, when its vertex was added.
    fn store_ids(
        &mut self,
        positions: &[u32],
        sections: &mut Sections,
        limits: &dyn Checkpoint,
    ) -> Result<()> {
        let (added, mut ids) = (std::mem::take(&mut self.ids), TextList::default());
        let texts = Vec::from_iter(positions.iter().map(|&at| added.get(at as usize)));
        let by_id = sort::text_order(&texts, &|| limits.checkpoint())?;
        sections.set(Section::IdRanks, invert(&by_id, limits)?);
        for piece in texts.chunks(STEP) {
            limits.checkpoint()?;
            piece.iter().try_for_each(|id| ids.push(id))?;
        }
        ids.store(sections, Section::IdStarts, Section::IdText);
        Ok(())
    }

    /// Takes the node of each vertex and the label set of each node. Returns each edge's number.
    fn store_edges(
        &mut self,
        (nodes, sets): (&[Node], &[u32]),
        layout: Layout,
        sections: &mut Sections,
        limits: &dyn Checkpoint,
    ) -> Result<Vec<u32>> {
        use Section::*;
        let mut table = std::mem::take(&mut self.edges);
        for ends in &mut table.ends {
            *ends = gather(nodes, ends, limits)?;
        }
        let outgoing = table.lists(0, nodes.len(), limits)?;
        let incoming = table.lists(1, nodes.len(), limits)?;
        (table.ends, table.labels) = Default::default();
        let mut number_edges = |order: &[u32], sections: &mut Sections| {
            let keys = std::mem::take(&mut table.keys);
            sections.set(EdgeKeys, gather(&keys, order, limits)?);
            if !self.weights.is_empty() {
                sections.set(Weights, gather(&self.weights, order, limits)?);
            }
            invert(order, limits)
        };
        let numbers = match layout {
            Layout::KeyOrder => number_edges(&outgoing.edges, sections)?,
            Layout::SortedLists => {
                let labels = self.edge_labels.texts.len();
                let mut index = LabelIndex::new(sets, &outgoing.labels, labels, limits);
                let sorted = index.add_side(0, &outgoing)?;
                let numbers = number_edges(&{ sorted.edges }, sections)?;
                sections.set(EdgeSources, sorted.near);
                sections.set(EdgeTargets, sorted.far);
                sections.set(OutEdges, gather(&numbers, &{ outgoing.edges }, limits)?);
                let sorted = index.add_side(1, &incoming)?;
                drop(sorted.near);
                sections.set(SortedInEnds, sorted.far);
                sections.set(SortedInEdges, gather(&numbers, &sorted.edges, limits)?);
                index.store(sections)?;
                numbers
            }
        };
        sections.set(InEdges, gather(&numbers, &incoming.edges, limits)?);
        sections.set(OutStarts, outgoing.starts);
        sections.set(OutEnds, outgoing.ends);
        sections.set(OutLabels, outgoing.labels);
        sections.set(InStarts, incoming.starts);
        sections.set(InEnds, incoming.ends);
        sections.set(InLabels, incoming.labels);
        Ok(numbers)
    }
}

/// Divides rising keys by their high bits into at most as many buckets as there are keys. Returns the
/// first key and the shift, and where each bucket starts.
fn key_buckets(keys: &[i64]) -> ((i64, u32), Vec<u32>) {
    let (Some(&first), Some(&last)) = (keys.first(), keys.last()) else {
        return ((0, 0), Vec::new());
    };
    let fits = |shift: &u32| last.abs_diff(first) >> shift < keys.len() as u64;
    let (shift, mut starts) = ((0..u64::BITS).find(fits).unwrap_or(63), Vec::new());
    for (position, key) in (0..).zip(keys) {
        starts.resize((key.abs_diff(first) >> shift) as usize + 1, position);
    }
    starts.push(keys.len() as u32);
    ((first, shift), starts)
}
