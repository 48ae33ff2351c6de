//! A snapshot's bytes, with what is known so far of their integrity.

use std::cell::Cell;
use std::ops::Deref;

use bytemuck::Pod;
use graph_model::{Error, ErrorKind, Key, Node, Result, Side};

use crate::column::{Column, Texts, damage, partition_point};
use crate::layout::{HEADER_BYTES, Header, SECTIONS, Section};

pub struct CsrSnapshot {
    bytes: Box<dyn Deref<Target = [u8]>>,
    header: Header,
    /// For each block.
    verified: Vec<Cell<bool>>,
    damaged: Cell<bool>,
}

impl CsrSnapshot {
    /// Checks the header and the length; `None` if they are wrong. The rest is checked as it is
    /// read. The bytes start on an eight-byte boundary.
    pub fn open(bytes: Box<dyn Deref<Target = [u8]>>) -> Option<Self> {
        let header = Header::decode(&bytes).filter(|at| at.file_bytes() == bytes.len())?;
        let snapshot = Self {
            bytes,
            header,
            verified: vec![Cell::new(false); header.blocks_before(SECTIONS)],
            damaged: Cell::new(false),
        };
        snapshot.columns().is_ok().then_some(snapshot)
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Whether a read has failed through the snapshot's fault. The query is then to be run without it.
    pub fn is_damaged(&self) -> bool {
        self.damaged.get()
    }

    /// The properties whose values the snapshot holds as weights.
    pub fn weight_names(&self) -> Result<Vec<&str>> {
        let names = self.columns()?.weight_names;
        (0..names.len()).map(|index| names.get(index)).collect()
    }

    pub fn metadata(&self) -> Result<&[u64]> {
        let metadata = self.column(Section::Metadata)?;
        metadata.slice(0..metadata.len())
    }

    /// Checks every block now.
    pub fn verify(&self, checkpoint: &dyn Fn() -> Result<()>) -> Result<()> {
        const STEP: usize = 1 << 20;
        for section in 0..SECTIONS {
            // Separate flags, since the bounds of the items are not checked here.
            let verified = vec![Cell::new(false); self.verified.len()];
            let column = Column::<u8> {
                verified: &verified,
                ..self.column_at(section, None)?
            };
            for start in (0..column.len()).step_by(STEP) {
                checkpoint()?;
                column.slice(start..column.len().min(start + STEP))?;
            }
        }
        Ok(())
    }

    pub fn columns(&self) -> Result<Columns<'_>> {
        use Section::*;
        let (vertices, edges) = (self.header.vertex_count(), self.header.edge_count());
        let texts = |starts, text| -> Result<Texts<'_>> {
            let (starts, text) = (self.column(starts)?, self.column(text)?);
            Ok(Texts { starts, text })
        };
        let csr = |starts, ends: Section, labels| -> Result<Csr<'_>> {
            Ok(Csr {
                starts: self.column(starts)?,
                ends: self.column_at(ends as usize, Some(vertices))?,
                labels: self.column(labels)?,
            })
        };
        Ok(Columns {
            vertex_keys: self.column(VertexKeys)?,
            id_ranks: self.column(IdRanks)?,
            ids: texts(IdStarts, IdText)?,
            vertex_label_sets: self.column(VertexLabelSets)?,
            label_sets: texts(LabelSetStarts, LabelSetText)?,
            edge_labels: texts(EdgeLabelStarts, EdgeLabelText)?,
            weight_names: texts(WeightNameStarts, WeightNameText)?,
            outgoing: csr(OutStarts, OutEnds, OutLabels)?,
            incoming: csr(InStarts, InEnds, InLabels)?,
            edge_keys: self.column(EdgeKeys)?,
            in_edges: self.column_at(InEdges as usize, Some(edges))?,
            weights: self.column(Weights)?,
        })
    }

    fn column<T: Pod>(&self, section: Section) -> Result<Column<'_, T>> {
        self.column_at(section as usize, None)
    }

    fn column_at<T: Pod>(&self, section: usize, bound: Option<usize>) -> Result<Column<'_, T>> {
        let header = &self.header;
        let blocks = header.blocks_before(section)..header.blocks_before(section + 1);
        let checksums = HEADER_BYTES + blocks.start * size_of::<u32>();
        Ok(Column {
            items: self.cast(header.start(section), header.lengths[section])?,
            checksums: self.cast(checksums, blocks.len() * size_of::<u32>())?,
            verified: &self.verified[blocks],
            bound,
            damaged: &self.damaged,
        })
    }

    fn cast<T: Pod>(&self, start: usize, length: usize) -> Result<&[T]> {
        let bytes = self.bytes.get(start..start + length);
        bytes
            .and_then(|bytes| bytemuck::try_cast_slice(bytes).ok())
            .ok_or_else(|| damage(&self.damaged))
    }
}

/// One side's lists.
pub struct Csr<'a> {
    pub starts: Column<'a, u32>,
    pub ends: Column<'a, Node>,
    pub labels: Column<'a, u16>,
}

pub struct Columns<'a> {
    pub vertex_keys: Column<'a, i64>,
    pub id_ranks: Column<'a, u32>,
    pub ids: Texts<'a>,
    pub vertex_label_sets: Column<'a, u32>,
    pub label_sets: Texts<'a>,
    pub edge_labels: Texts<'a>,
    pub weight_names: Texts<'a>,
    pub outgoing: Csr<'a>,
    pub incoming: Csr<'a>,
    pub edge_keys: Column<'a, i64>,
    pub in_edges: Column<'a, u32>,
    pub weights: Column<'a, f64>,
}

impl<'a> Columns<'a> {
    pub fn vertex_count(&self) -> u32 {
        self.vertex_keys.len() as u32
    }

    pub fn edge_count(&self) -> u32 {
        self.edge_keys.len() as u32
    }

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
            Side::Out => Ok(position as u32),
            Side::In => self.in_edges.get(position),
        }
    }

    pub fn find_node(&self, key: Key) -> Result<Option<Node>> {
        find_key(&self.vertex_keys, 0..self.vertex_keys.len(), key)
    }

    pub fn find_edge(&self, source: Node, key: Key) -> Result<Option<u32>> {
        if source >= self.vertex_count() {
            return Ok(None);
        }
        let edges = self.outgoing.starts.span(source as usize)?;
        find_key(&self.edge_keys, edges, key)
    }
}

/// For an element that should be in the snapshot or its overlay, and is not.
pub fn mismatch() -> Error {
    ErrorKind::DataCorrupted.error("the adjacency cache does not match the graph")
}

fn find_key(
    keys: &Column<'_, i64>,
    range: std::ops::Range<usize>,
    key: Key,
) -> Result<Option<u32>> {
    let at = partition_point(range.clone(), |at| Ok(keys.get(at)? < key.0))?;
    Ok((at < range.end && keys.get(at)? == key.0).then_some(at as u32))
}
