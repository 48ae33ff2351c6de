//! Reads a stored graph's rows as one snapshot sees them, by index scans that it keeps open.

use std::cell::{RefCell, RefMut};
use std::ffi::CStr;

use graph_model::mutation::Precondition;
use graph_model::{
    Checkpoint, EdgeRef, Element, ElementId, ElementRef, Error, ErrorKind, GraphName, Key, Label,
    LabelFilter, Props, Result, Side,
};

use super::catalog;
use super::element_row::{self, ElementRow};
use super::graph::{Graph, GraphKey};
use crate::pg::datum::Value;
use crate::pg::memory::Budget;
use crate::pg::scan::{Is, Scan};
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Row, RowVersion, Table};
use crate::settings;

/// A scan that is opened when it is first used, and then kept.
struct LazyScan(&'static CStr, RefCell<Option<Scan>>);

impl LazyScan {
    fn of(index: &'static CStr) -> Self {
        Self(index, RefCell::new(None))
    }
}

pub struct Reader {
    pub graph: GraphKey,
    pub snapshot: Snapshot,
    /// The version of the graph's row that the snapshot sees, if it is known and committed. Snapshots
    /// that see the same one see the same declared indexes.
    pub(super) graph_row: Option<RowVersion>,
    table: Table,
    budget: Budget,
    by_id: LazyScan,
    vertices: LazyScan,
    edges: LazyScan,
    edges_out: LazyScan,
    edges_in: LazyScan,
}

impl Reader {
    /// The graph as the calling statement sees it, if the caller may read it.
    pub fn open(name: &GraphName) -> Result<(Graph, Self)> {
        Self::open_at(name, Snapshot::statement())
    }

    pub fn open_at(name: &GraphName, snapshot: Snapshot) -> Result<(Graph, Self)> {
        let graph = catalog::open(name, &snapshot)?;
        let mut reader = Self::new(graph.key, snapshot)?;
        reader.graph_row = graph.row_version.filter(|version| !version.is_own);
        Ok((graph, reader))
    }

    /// The caller's privilege has been checked.
    pub fn new(graph: GraphKey, snapshot: Snapshot) -> Result<Self> {
        Ok(Self {
            graph,
            snapshot,
            graph_row: None,
            table: Table::for_reading(element_row::TABLE)?,
            budget: settings::budget(),
            edges: LazyScan::of(element_row::EDGES_BY_KEY),
            by_id: LazyScan::of(element_row::BY_ID),
            vertices: LazyScan::of(element_row::VERTICES_BY_KEY),
            edges_out: LazyScan::of(element_row::EDGES_OUT),
            edges_in: LazyScan::of(element_row::EDGES_IN),
        })
    }

    /// Tells these tables from those that a copy of the graph was restored into.
    pub fn storage(&self) -> u64 {
        self.table.identity().into()
    }

    pub fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        self.with_id(id, |row| Ok(row.element_ref()))
    }

    /// Up to `limit` vertices whose keys are greater than `after`, in key order.
    pub fn vertices(&self, after: Key, limit: usize) -> Result<Vec<Key>> {
        let mut scan = self.vertices_after(after)?;
        let keys = std::iter::from_fn(|| Some(Key(scan.next_entry()?.int(1))));
        Ok(keys.take(limit).collect())
    }

    /// As [`GraphSource::incident`](graph_model::GraphSource::incident).
    pub fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let (mut scan, mut edges) = (self.edges_after(vertex, side, after)?, Vec::new());
        while edges.len() < limit
            && let Some(entry) = scan.next_entry()
        {
            if labels.is_any() || labels.accepts(&entry.text(3)) {
                edges.push(edge_of(&entry, side));
            }
        }
        Ok(edges)
    }

    pub fn element(&self, element: ElementRef) -> Result<Element> {
        self.with_row(element, |row| self.whole(row))
    }

    pub fn id(&self, element: ElementRef) -> Result<ElementId> {
        match element {
            ElementRef::Vertex(vertex) => self.vertex_id(vertex),
            ElementRef::Edge(_) => self.with_row(element, |row| Ok(row.id())),
        }
    }

    pub fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        self.with_row(element, |row| Ok(row.labels()))
    }

    pub fn props(&self, element: ElementRef) -> Result<Props> {
        self.with_row(element, |row| Ok(row.props()))
    }

    pub fn element_by_id(&self, id: &str) -> Result<Option<Element>> {
        self.with_id(id, |row| self.whole(row))
    }

    /// An edge, with no look-up of those endpoints whose ids are `known`.
    pub fn edge_with_known_ends(
        &self,
        edge: EdgeRef,
        known: &[&(Key, ElementId)],
    ) -> Result<Element> {
        let id = |vertex| match known.iter().find(|(key, _)| *key == vertex) {
            Some((_, id)) => Ok(id.clone()),
            None => self.vertex_id(vertex),
        };
        self.with_row(ElementRef::Edge(edge), |row| row.element(id))
    }

    /// An element's id, and the precondition that holds for as long as nobody changes it.
    pub fn as_seen(&self, element: ElementRef) -> Result<(ElementId, Precondition)> {
        self.with_row(element, |row| {
            let (rev, created_at) = (Some(row.rev()), Some(row.created_at()));
            Ok((row.id(), Precondition { rev, created_at }))
        })
    }

    /// The element of a row that this reader's snapshot sees.
    pub(super) fn whole(&self, row: &ElementRow<'_>) -> Result<Element> {
        row.element(|vertex| self.vertex_id(vertex))
    }

    pub(super) fn with_id<T>(
        &self,
        id: &str,
        read: impl FnOnce(&ElementRow<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut scan = self.scan(&self.by_id)?;
        scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::Equal, Value::Text(id)),
        ]);
        scan.next_row()
            .map(|row| read(&ElementRow(row)))
            .transpose()
    }

    pub fn with_row<T>(
        &self,
        element: ElementRef,
        read: impl FnOnce(&ElementRow<'_>) -> Result<T>,
    ) -> Result<T> {
        let (scan, first) = match element {
            ElementRef::Vertex(_) => (&self.vertices, self.graph.value()),
            ElementRef::Edge(edge) => (&self.edges_out, Value::Int(edge.source.0)),
        };
        let mut scan = self.scan(scan)?;
        scan.seek(&[
            (0, Is::Equal, first),
            (1, Is::Equal, Value::Int(element.key().0)),
        ]);
        read(&ElementRow(
            scan.next_row().ok_or_else(|| missing(element.key()))?,
        ))
    }

    /// Visits the rows of the edges on one side of a vertex.
    pub(super) fn for_each_edge_row(
        &self,
        vertex: Key,
        side: Side,
        mut visit: impl FnMut(&ElementRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut scan = self.edges_after(vertex, side, Key::START)?;
        while let Some(row) = scan.next_row() {
            self.checkpoint()?;
            visit(&ElementRow(row))?;
        }
        Ok(())
    }

    /// A scan of one of the table's indexes that the caller keeps for itself.
    pub(super) fn new_scan(&self, index: &CStr) -> Result<Scan> {
        Scan::new(&self.table, index, &self.snapshot)
    }

    /// The same, for an index that an earlier catalog lacks.
    pub(super) fn new_scan_if_usable(&self, index: &CStr) -> Result<Option<Scan>> {
        Scan::if_usable(&self.table, index, &self.snapshot)
    }

    fn scan<'s>(&self, LazyScan(index, scan): &'s LazyScan) -> Result<RefMut<'s, Scan>> {
        match RefMut::filter_map(scan.borrow_mut(), Option::as_mut) {
            Ok(scan) => Ok(scan),
            Err(empty) => {
                let scan = self.new_scan(index)?;
                Ok(RefMut::map(empty, |empty| empty.insert(scan)))
            }
        }
    }

    pub(super) fn vertex_scan(&self) -> Result<RefMut<'_, Scan>> {
        self.scan(&self.vertices)
    }

    pub(super) fn edge_scan(&self, side: Side) -> Result<RefMut<'_, Scan>> {
        self.scan(match side {
            Side::Out => &self.edges_out,
            Side::In => &self.edges_in,
        })
    }

    pub(super) fn vertices_after(&self, after: Key) -> Result<RefMut<'_, Scan>> {
        let mut scan = self.vertex_scan()?;
        scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::Greater, Value::Int(after.0)),
        ]);
        Ok(scan)
    }

    /// The graph's edges from the bucket of `from` on. Those of one bucket come in any order.
    pub(super) fn edges_from(&self, from: Key) -> Result<RefMut<'_, Scan>> {
        let mut scan = self.scan(&self.edges)?;
        scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::AtLeast, Value::Int(element_row::bucket(from))),
        ]);
        Ok(scan)
    }

    pub(super) fn edges_after(
        &self,
        vertex: Key,
        side: Side,
        after: Key,
    ) -> Result<RefMut<'_, Scan>> {
        let mut scan = self.edge_scan(side)?;
        scan.seek(&[
            (0, Is::Equal, Value::Int(vertex.0)),
            (1, Is::Greater, Value::Int(after.0)),
        ]);
        Ok(scan)
    }

    fn vertex_id(&self, vertex: Key) -> Result<ElementId> {
        let mut scan = self.vertex_scan()?;
        scan.seek(&[
            (0, Is::Equal, self.graph.value()),
            (1, Is::Equal, Value::Int(vertex.0)),
        ]);
        let entry = scan.next_entry().ok_or_else(|| missing(vertex))?;
        Ok(ElementId::from_stored(&entry.text(2)))
    }
}

pub(super) fn missing(key: Key) -> Error {
    ErrorKind::DataCorrupted.error(format!("the element with key {} is missing", key.0))
}

impl Checkpoint for Reader {
    #[inline]
    fn checkpoint(&self) -> Result<()> {
        self.budget.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.budget.admit(bytes)
    }
}

/// The edge of an entry in one side's index.
pub(super) fn edge_of(entry: &Row<'_>, side: Side) -> EdgeRef {
    let [near, key, far] = [0, 1, 2].map(|column| Key(entry.int(column)));
    side.edge(key, near, far)
}
