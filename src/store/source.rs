//! A stored graph as a [`GraphSource`], read by index scans.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::hash::BuildHasher;
use std::rc::Rc;

use graph_model::index::ScanOrder;
use graph_model::predicate::Condition;
use graph_model::source::{
    self, Batch, EdgeScan, FetchVisitor, Fetched, FieldSet, Scan, Schema, Statistics, VertexScan,
};
use graph_model::{
    Checkpoint, EdgeRef, Element, ElementId, ElementRef, ElementType, Error, ErrorKind,
    GraphSource, IndexName, Key, Label, LabelFilter, Props, Result, Side,
};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::element_row::ElementRow;
use super::graph::Graph;
use super::index::definition::{Definitions, Index, Kind};
use super::index::{edge_seek, ordered, vertices};
use super::label_scan::{LabelIndex, LabelScan};
use super::read::{Reader, missing};
use super::{listing, statistics};

/// Passing this many rows costs more than a descent of the index.
const ROWS_PER_DESCENT: usize = 16;

pub struct StoredSource<'a> {
    graph: &'a Graph,
    reader: &'a Reader,
    /// By label, the vertex indexes that have been looked up.
    indexes: RefCell<FxHashMap<Box<str>, Rc<[Index]>>>,
    label_index: OnceCell<Option<LabelIndex>>,
}

impl<'a> StoredSource<'a> {
    pub fn new(graph: &'a Graph, reader: &'a Reader) -> Self {
        let indexes = RefCell::default();
        Self {
            graph,
            reader,
            indexes,
            label_index: OnceCell::new(),
        }
    }

    fn label_index(&self) -> Result<Option<&LabelIndex>> {
        if let Some(known) = self.label_index.get() {
            return Ok(known.as_ref());
        }
        let index = LabelIndex::open(self.reader)?;
        Ok(self.label_index.get_or_init(|| index).as_ref())
    }

    fn vertex_indexes(&self, label: &str) -> Result<Rc<[Index]>> {
        if let Some(known) = self.indexes.borrow().get(label) {
            return Ok(known.clone());
        }
        let found = vertices::indexes(self.reader, label)?;
        self.indexes
            .borrow_mut()
            .insert(label.into(), found.clone());
        Ok(found)
    }

    /// Reads `size` rows, and gives those that meet the conditions.
    fn filter_page(
        &self,
        conditions: &[Condition],
        after: &mut Key,
        size: usize,
    ) -> Result<Batch<Key>> {
        let (mut scan, mut batch) = (self.reader.vertices_after(*after)?, Batch::default());
        while batch.rows_read < size
            && let Some(row) = scan.next_row().map(ElementRow)
        {
            self.checkpoint()?;
            (*after, batch.rows_read) = (row.element_ref().key(), batch.rows_read + 1);
            if row.meets(conditions) {
                batch.items.push(*after);
            }
        }
        batch.is_last = batch.rows_read < size;
        Ok(batch)
    }

    /// Vertices that lie close together are read in one pass. After a pass that did not get to the
    /// next vertex, a few are sought singly.
    fn fetch_vertices(
        &self,
        vertices: &[ElementRef],
        visit: &mut dyn FnMut(&ElementRow<'_>) -> bool,
    ) -> Result<()> {
        let mut keys = vertices.iter().map(|vertex| vertex.key()).peekable();
        let mut single_seeks = 0_usize;
        while let Some(&first) = keys.peek() {
            let (mut scan, mut passed) = (self.reader.vertices_after(Key(first.0 - 1))?, 0);
            while let Some(&wanted) = keys.peek() {
                self.checkpoint()?;
                let row = scan.next_row().map(ElementRow);
                match row.filter(|row| row.element_ref().key() == wanted) {
                    Some(row) if !visit(&row) => return Ok(()),
                    Some(_) => (_, passed) = (keys.next(), 0),
                    None if wanted == first => return Err(missing(wanted)),
                    None => passed += 1,
                }
                if passed == ROWS_PER_DESCENT {
                    single_seeks = ROWS_PER_DESCENT;
                }
                if single_seeks > 0
                    || keys
                        .peek()
                        .is_some_and(|next| *next <= wanted && passed == 0)
                {
                    single_seeks = single_seeks.saturating_sub(1);
                    break;
                }
            }
        }
        Ok(())
    }
}

impl Checkpoint for StoredSource<'_> {
    #[inline]
    fn checkpoint(&self) -> Result<()> {
        self.reader.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.reader.admit(bytes)
    }
}

impl GraphSource for StoredSource<'_> {
    fn statistics(&self) -> &dyn Statistics {
        self
    }

    fn schema(&self) -> &dyn Schema {
        self
    }

    /// It applies all the conditions, and the label unless the index of labels cannot be used.
    fn scan_vertices<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>> {
        let (conditions, exact) = (scan.conditions.clone(), 0..scan.conditions.len());
        if let Some(label) = scan.label
            && let Some(index) = self.label_index()?
        {
            let mut merge = LabelScan::new(self.reader, index, label, conditions);
            let pages = Scan::paged(scan.limit, move |_, size| merge.next_batch(size));
            return Ok(pages.with_exact(exact.collect()));
        }
        let pages = Scan::paged(scan.limit, move |after, size| match conditions.is_empty() {
            true => Ok(Batch::of_keys(
                self.reader.vertices(*after, size)?,
                after,
                size,
            )),
            false => self.filter_page(&conditions, after, size),
        });
        Ok(pages.with_exact(exact.collect()))
    }

    fn seek_vertices<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        index: Option<&'s source::Index>,
        max_matches: usize,
    ) -> Result<Option<Scan<'s>>> {
        let Some(label) = scan.label else {
            return Ok(None);
        };
        let (indexes, limits) = (self.vertex_indexes(label)?, (max_matches, index.is_some()));
        Ok(vertices::seek(self.reader, &indexes, &scan.conditions, limits)?.map(Scan::listed))
    }

    fn scan_in_order<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        order: ScanOrder<'_>,
    ) -> Result<Option<Scan<'s>>> {
        let Some(label) = scan.label else {
            return Ok(None);
        };
        Ok(ordered::scan(
            self.reader,
            &self.vertex_indexes(label)?,
            &scan.conditions,
            order,
        ))
    }

    fn seek_edges<'s>(
        &'s self,
        scan: &EdgeScan<'s>,
        max_matches: usize,
    ) -> Result<Option<Scan<'s, EdgeRef>>> {
        let indexes = edge_seek::indexes(self.reader, scan.label)?;
        edge_seek::seek(self.reader, &indexes, scan, max_matches)
    }

    fn scan_edges(&self, limit: Option<usize>) -> Result<Scan<'_, EdgeRef>> {
        Ok(Scan::paged(limit, |after, size| {
            let edges = listing::edges(self.reader, *after, size)?;
            *after = edges.last().map_or(*after, |edge| edge.key);
            Ok(Batch::page(edges, size))
        }))
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        self.reader.find(id)
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        self.reader.incident(vertex, side, labels, after, limit)
    }

    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        self.reader.expand(vertices, side, labels, visit)
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        self.reader.id(element)
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        self.reader.labels(element)
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        self.reader.props(element)
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        self.reader.element(element)
    }

    fn fetch_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        self.reader.fetch_ids(vertices, visit)
    }

    fn fetch(
        &self,
        elements: &[ElementRef],
        fields: FieldSet,
        visit: &mut FetchVisitor<'_>,
    ) -> Result<()> {
        if elements
            .iter()
            .any(|element| matches!(element, ElementRef::Edge(_)))
        {
            return source::fetch_singly(self, elements, fields, visit);
        }
        self.fetch_vertices(elements, &mut |row| {
            let fetched = Fetched {
                key: row.element_ref().key(),
                labels: fields.labels.then(|| row.labels()),
                props: fields.props.then(|| Cow::Owned(row.props())),
            };
            visit(fetched).is_continue()
        })
    }
}

impl Statistics for StoredSource<'_> {
    fn epoch(&self) -> Result<u64> {
        Ok(FxBuildHasher.hash_one((
            self.graph.row_version,
            statistics::of(self.graph, self.reader)?.serial,
        )))
    }

    fn vertex_count(&self, label: Option<&str>) -> Result<u64> {
        let estimates = statistics::of(self.graph, self.reader)?;
        Ok(estimates.vertex_count(self.reader, label)?.round() as u64)
    }

    fn mean_degree(&self, label: Option<&str>) -> Result<f64> {
        let estimates = statistics::of(self.graph, self.reader)?;
        // An edge that is not there yet is taken to be rare, so that plans still differ in cost.
        let edges = estimates.edge_count(self.reader, label)?.max(0.5);
        Ok(edges / estimates.vertex_count(self.reader, None)?.max(1.0))
    }

    fn indexes(&self, label: Option<&str>) -> Result<Vec<source::Index>> {
        if self.graph.index_count == 0 {
            return Ok(Vec::new());
        }
        let mut definitions = Definitions::open(self.graph.key, &self.reader.snapshot)?;
        let declared = match label {
            Some(label) => definitions.of_label(label)?,
            None => definitions
                .all()?
                .into_iter()
                .map(|(index, _)| index)
                .collect(),
        };
        let on_vertices = declared
            .into_iter()
            .filter(|index| index.kind.element_type() == ElementType::Vertex);
        Ok(on_vertices.map(described).collect())
    }

    fn edge_indexes(&self, label: &str) -> Result<Vec<source::Index>> {
        if self.graph.index_count == 0 {
            return Ok(Vec::new());
        }
        Ok(edge_seek::indexes(self.reader, label)?
            .into_iter()
            .map(described)
            .collect())
    }

    fn has_ordered_scans(&self) -> bool {
        true
    }
}

/// An index as the planner knows it.
fn described(index: Index) -> source::Index {
    source::Index {
        name: index.name.as_ref().map_or("", IndexName::as_str).to_owned(),
        label: index.label.as_str().to_owned(),
        keys: index.layout.field_names().map(str::to_owned).collect(),
        unique: index.kind == Kind::UniqueVertex,
    }
}

impl Schema for StoredSource<'_> {
    fn check_new_labels(&self, labels: &[Label]) -> Result<()> {
        match labels.is_empty() && !self.graph.options.has_free_labels() {
            true => Err(fixed_labels("a node needs a label")),
            false => Ok(()),
        }
    }

    fn check_relabel(&self) -> Result<()> {
        match self.graph.options.has_free_labels() {
            true => Ok(()),
            false => Err(fixed_labels("a node's labels cannot change")),
        }
    }
}

fn fixed_labels(consequence: &str) -> Error {
    ErrorKind::InvalidVertexLabels
        .error(format!("this graph's labels are fixed, so {consequence}"))
        .with_hint("The owner can allow it with graph.configure(alias, '{\"labels\": \"free\"}').")
}
