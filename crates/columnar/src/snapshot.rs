//! A snapshot: a graph's shape at one version.

use std::cell::OnceCell;
use std::ops::{Deref, Range};

use graph_model::source::EdgeNumbers;
use graph_model::{Error, ErrorKind, Key, Node, Result, Side};
use rustc_hash::FxHashMap;

use crate::column::{Column, Texts, partition_point};
use crate::layout::{FileKind, Header, LABEL_FACTS, LabelEntry, Section};
use crate::segment::Segment;
use crate::slots::Slots;
use crate::summary::Summary;

pub struct CsrSnapshot {
    segment: Segment,
    edge_label_numbers: OnceCell<FxHashMap<Box<str>, u32>>,
    summary: OnceCell<Summary>,
}

impl CsrSnapshot {
    /// Checks the header and the length; `None` if they are wrong. The rest is checked as it is
    /// read. The bytes start on an eight-byte boundary.
    pub fn open(bytes: Box<dyn Deref<Target = [u8]>>) -> Option<Self> {
        let snapshot = Self {
            segment: Segment::open(bytes, FileKind::Snapshot)?,
            edge_label_numbers: OnceCell::new(),
            summary: OnceCell::new(),
        };
        snapshot.columns().is_ok().then_some(snapshot)
    }

    pub fn header(&self) -> &Header {
        &self.segment.header
    }

    /// Whether a read has failed through the snapshot's fault. The query is then to be run without it.
    pub fn is_damaged(&self) -> bool {
        self.segment.damaged.get()
    }

    pub fn metadata(&self) -> Result<&[u64]> {
        self.segment.column(Section::Metadata)?.all()
    }

    /// Checks every block now.
    pub fn verify(&self, checkpoint: &dyn Fn() -> Result<()>) -> Result<()> {
        self.segment.verify(checkpoint)
    }

    pub(crate) fn edge_label_number(&self, label: &str) -> Result<Option<u32>> {
        if let Some(numbers) = self.edge_label_numbers.get() {
            return Ok(numbers.get(label).copied());
        }
        let names = self.columns()?.edge_labels;
        let numbers = (0..names.len()).map(|at| Ok((names.get(at)?.into(), at as u32)));
        let numbers = numbers.collect::<Result<_>>()?;
        let numbers = self.edge_label_numbers.get_or_init(|| numbers);
        Ok(numbers.get(label).copied())
    }

    pub(crate) fn summary(&self, checkpoint: &dyn Fn() -> Result<()>) -> Result<&Summary> {
        if let Some(summary) = self.summary.get() {
            return Ok(summary);
        }
        let summary = Summary::read(&self.segment, checkpoint)?;
        Ok(self.summary.get_or_init(|| summary))
    }

    pub fn columns(&self) -> Result<Columns<'_>> {
        use Section::*;
        let (file, header) = (&self.segment, self.header());
        let (vertices, edges) = (header.vertex_count(), header.edge_count());
        let csr = |starts, ends, labels| -> Result<Csr<'_>> {
            Ok(Csr {
                starts: file.column::<u32>(starts)?,
                ends: file.bounded(ends, vertices)?,
                labels: file.column::<u16>(labels)?,
            })
        };
        let label_sets = file.texts(LabelSetStarts, LabelSetText)?;
        Ok(Columns {
            key_radix: header.key_radix,
            has_sorted_lists: header.has_sorted_lists(),
            vertex_keys: file.column(VertexKeys)?,
            sorted_keys: file.column(SortedKeys)?,
            key_order: file.bounded(KeyOrder, vertices)?,
            key_buckets: file.column(KeyBucketStarts)?,
            id_ranks: file.column(IdRanks)?,
            ids: file.texts(IdStarts, IdText)?,
            vertex_label_sets: file.bounded(VertexLabelSets, label_sets.len())?,
            set_nodes: file.bounded(SetNodeStarts, vertices + 1)?,
            label_sets,
            edge_labels: file.texts(EdgeLabelStarts, EdgeLabelText)?,
            outgoing: csr(OutStarts, OutEnds, OutLabels)?,
            incoming: csr(InStarts, InEnds, InLabels)?,
            edge_keys: file.column(EdgeKeys)?,
            out_edges: file.bounded(OutEdges, edges)?,
            in_edges: file.bounded(InEdges, edges)?,
            weights: file.column(Weights)?,
            edge_sources: file.bounded(EdgeSources, vertices)?,
            edge_targets: file.bounded(EdgeTargets, vertices)?,
            sorted_in_ends: file.bounded(SortedInEnds, vertices)?,
            sorted_in_edges: file.bounded(SortedInEdges, edges)?,
            label_directory: file.column(LabelDirectory)?,
            label_offsets: file.column(LabelOffsets)?,
            label_nodes: file.column(LabelNodes)?,
        })
    }
}

/// One side's lists, each in key order.
pub struct Csr<'a> {
    pub starts: Column<'a, u32>,
    pub ends: Column<'a, Node>,
    pub labels: Column<'a, u16>,
}

/// The sections of a snapshot, as [`Section`] describes them.
pub struct Columns<'a> {
    key_radix: (i64, u32),
    pub(crate) has_sorted_lists: bool,
    pub(crate) vertex_keys: Column<'a, i64>,
    pub(crate) sorted_keys: Column<'a, i64>,
    pub(crate) key_order: Column<'a, Node>,
    key_buckets: Column<'a, u32>,
    pub id_ranks: Column<'a, u32>,
    pub ids: Texts<'a>,
    pub(crate) vertex_label_sets: Column<'a, u32>,
    pub(crate) set_nodes: Column<'a, Node>,
    pub(crate) label_sets: Texts<'a>,
    pub edge_labels: Texts<'a>,
    pub outgoing: Csr<'a>,
    pub incoming: Csr<'a>,
    pub(crate) edge_keys: Column<'a, i64>,
    out_edges: Column<'a, u32>,
    pub in_edges: Column<'a, u32>,
    pub weights: Column<'a, f64>,
    pub(crate) edge_sources: Column<'a, Node>,
    pub(crate) edge_targets: Column<'a, Node>,
    sorted_in_ends: Column<'a, Node>,
    sorted_in_edges: Column<'a, u32>,
    label_directory: Column<'a, LabelEntry>,
    label_offsets: Column<'a, u32>,
    label_nodes: Column<'a, Node>,
}

impl<'a> Columns<'a> {
    #[inline]
    pub fn vertex_count(&self) -> u32 {
        self.vertex_keys.len() as u32
    }

    #[inline]
    pub fn edge_count(&self) -> u32 {
        self.edge_keys.len() as u32
    }

    #[inline]
    pub fn csr(&self, side: Side) -> &Csr<'a> {
        match side {
            Side::Out => &self.outgoing,
            Side::In => &self.incoming,
        }
    }

    /// The number of the edge at a position in one side's CSR.
    #[inline]
    pub fn edge_at(&self, side: Side, position: usize) -> Result<u32> {
        match side {
            Side::Out if self.has_sorted_lists => self.out_edges.get(position),
            Side::Out => Ok(position as u32),
            Side::In => self.in_edges.get(position),
        }
    }

    /// The numbers of the edges at some positions in one side's CSR.
    #[inline]
    pub(crate) fn edges_at(&self, side: Side, span: Range<usize>) -> Result<EdgeNumbers<'a>> {
        Ok(match side {
            Side::Out if self.has_sorted_lists => EdgeNumbers::Narrow(self.out_edges.slice(span)?),
            Side::Out => EdgeNumbers::CountingFrom(span.start as u32),
            Side::In => EdgeNumbers::Narrow(self.in_edges.slice(span)?),
        })
    }

    #[inline]
    pub(crate) fn find_node(&self, Key(key): Key) -> Result<Option<Node>> {
        let (first, shift) = self.key_radix;
        let bucket = key.wrapping_sub(first) as u64 >> shift;
        if bucket >= self.key_buckets.len().saturating_sub(1) as u64 {
            return Ok(None);
        }
        let span = self.key_buckets.span(bucket as usize)?;
        let keys = self.sorted_keys.slice(span.clone())?;
        // An import draws keys without gaps, and then the first guess is right.
        let guess = keys.first().map_or(0, |low| key.wrapping_sub(*low)) as usize;
        let found = match keys.get(guess) == Some(&key) {
            true => Some(guess),
            false => keys.binary_search(&key).ok(),
        };
        found
            .map(|at| self.key_order.get(span.start + at))
            .transpose()
    }

    pub(crate) fn find_edge(&self, source: Node, Key(key): Key) -> Result<Option<u32>> {
        if source >= self.vertex_count() {
            return Ok(None);
        }
        let span = self.outgoing.starts.span(source as usize)?;
        let key_at = |at| self.edge_keys.get(self.edge_at(Side::Out, at)? as usize);
        let at = partition_point(span.clone(), |at| Ok(key_at(at)? < key))?;
        let is_found = at < span.end && key_at(at)? == key;
        is_found.then(|| self.edge_at(Side::Out, at)).transpose()
    }

    pub(crate) fn edge_label(&self, edge: u32) -> Result<u32> {
        if !self.has_sorted_lists {
            return self.outgoing.labels.get(edge as usize).map(u32::from);
        }
        let labels = &self.label_directory;
        let starts_by = |label| Ok(labels.get(label)?[LABEL_FACTS][0] <= edge);
        Ok((partition_point(0..labels.len(), starts_by)? as u32).wrapping_sub(1))
    }

    pub(crate) fn labels_of_set(
        &self,
        set: u32,
    ) -> Result<impl Iterator<Item = &'a str> + use<'a>> {
        Ok(self.label_sets.get(set as usize)?.split_terminator('\0'))
    }

    /// It needs a snapshot with sorted lists.
    pub(crate) fn sorted_lists(&self, label: u32, side: Side) -> Result<SortedLists<'a>> {
        let entry = self.label_directory.get(label as usize)?;
        let [layout @ .., first_offset] = entry[side as usize];
        let (ends, edges) = match side {
            Side::Out => (self.edge_targets, None),
            Side::In => (self.sorted_in_ends, Some(self.sorted_in_edges)),
        };
        Ok(SortedLists {
            slots: Slots::open(layout, &self.label_nodes)?,
            offsets: self.label_offsets,
            first_offset: first_offset as usize,
            ends,
            edges,
            has_loops: entry[LABEL_FACTS][1] > 0,
        })
    }
}

/// The lists of one edge label on one side, each sorted by neighbour.
pub(crate) struct SortedLists<'a> {
    slots: Slots<'a>,
    offsets: Column<'a, u32>,
    first_offset: usize,
    pub ends: Column<'a, Node>,
    /// `None` where an edge's position is its number.
    pub edges: Option<Column<'a, u32>>,
    pub has_loops: bool,
}

impl SortedLists<'_> {
    /// The positions of a node's list.
    #[inline(always)]
    pub fn span(&self, node: Node) -> Result<Range<usize>> {
        match self.slots.find(node) {
            Some(slot) => self.offsets.span(self.first_offset + slot),
            None => Ok(0..0),
        }
    }
}

/// For an element that should be in the snapshot or its overlay, and is not.
#[cold]
pub fn mismatch() -> Error {
    ErrorKind::DataCorrupted.error("the adjacency cache does not match the graph")
}
