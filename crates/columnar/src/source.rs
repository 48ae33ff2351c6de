//! The source that answers from the cache where there is one, and counts the reads that one would
//! save.
//!
//! A snapshot that turns out to be damaged costs only speed: the read goes to the wrapped source.

use std::cell::Cell;

use graph_model::source::{
    Batch, DenseView, EdgeSelection, FetchVisitor, FieldSet, Index, Scan, Schema, Statistics,
    VertexScan, expand_by_pages, fetch_singly,
};
use graph_model::{
    Checkpoint, EdgeRef, Element, ElementId, ElementRef, GraphSource, Key, Label, LabelFilter,
    Props, Result, Side,
};

use crate::dense::CachedView;
use crate::overlaid::OverlaidSnapshot;

/// Listing a label from the cache beats testing the props of every vertex if at most one vertex in
/// this many has the label.
const RARE_LABEL: u64 = 4;

/// What has been read from the wrapped source, and could have come from the cache.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ScanCost {
    /// Index entries: lists, their edges, vertices that were scanned for a label, and ids.
    pub entries: u64,
    /// Edges whose props were read.
    pub edge_props: u64,
}

pub struct CachedSource<'a> {
    store: &'a dyn GraphSource,
    cache: Option<&'a OverlaidSnapshot<'a>>,
    entries: Cell<u64>,
    edge_props: Cell<u64>,
    /// Whether a cache would have spared the query its scans of vertices.
    counts_scans: Cell<bool>,
}

impl<'a> CachedSource<'a> {
    /// `cache` shows what `store` holds, and `store` scans in key order.
    pub fn new(store: &'a dyn GraphSource, cache: Option<&'a OverlaidSnapshot<'a>>) -> Self {
        Self {
            store,
            cache,
            entries: Cell::new(0),
            edge_props: Cell::new(0),
            counts_scans: Cell::new(false),
        }
    }

    pub fn scan_cost(&self) -> ScanCost {
        ScanCost {
            entries: self.entries.get(),
            edge_props: self.edge_props.get(),
        }
    }

    fn count(&self, entries: usize) {
        self.entries.set(self.entries.get() + entries as u64);
    }

    fn count_props(&self, elements: &[ElementRef]) {
        let edges = elements
            .iter()
            .filter(|at| matches!(at, ElementRef::Edge(_)));
        self.edge_props
            .set(self.edge_props.get() + edges.count() as u64);
    }

    fn cached<T>(&self, read: impl FnOnce(&OverlaidSnapshot<'a>) -> Result<T>) -> Option<T> {
        read(self.cache?).ok()
    }

    fn is_rare(&self, label: &str) -> Result<bool> {
        let statistics = self.statistics();
        Ok(statistics.vertex_count(Some(label))? < statistics.vertex_count(None)? / RARE_LABEL)
    }

    /// If the cache fails part of the way, the store's scan takes over after the last key given.
    fn scan_label<'s>(
        &'s self,
        cache: &'s OverlaidSnapshot<'a>,
        label: &'s str,
        scan: VertexScan<'s>,
    ) -> Scan<'s> {
        let mut fallback: Option<Scan<'s>> = None;
        Scan::paged(scan.limit, move |after, size| {
            let rest = match &mut fallback {
                Some(rest) => rest,
                None => match cache.with_label(self, label, *after, size) {
                    Ok(keys) => return Ok(Batch::of_keys(keys, after, size)),
                    Err(_) => fallback.insert(self.store.scan_vertices(&scan)?),
                },
            };
            let mut batch = rest.next_batch()?.unwrap_or_default();
            batch.items.retain(|key| key > after);
            Ok(batch)
        })
    }
}

impl Checkpoint for CachedSource<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.store.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.store.admit(bytes)
    }
}

impl GraphSource for CachedSource<'_> {
    fn statistics(&self) -> &dyn Statistics {
        self.store.statistics()
    }

    fn schema(&self) -> &dyn Schema {
        self.store.schema()
    }

    fn scan_vertices<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>> {
        if let Some(label) = scan.label
            && (scan.conditions.is_empty() || self.is_rare(label)?)
        {
            match self.cache {
                Some(cache) => return Ok(self.scan_label(cache, label, scan.clone())),
                None => self.counts_scans.set(true),
            }
        }
        let mut stored = self.store.scan_vertices(scan)?;
        if !self.counts_scans.get() {
            return Ok(stored);
        }
        let exact = std::mem::take(&mut stored.exact);
        let counted = stored.map(|batch| {
            self.count(batch.rows_read);
            Ok(())
        })?;
        Ok(counted.with_exact(exact))
    }

    /// An index serves a seek without a label too, if the cache can list the few vertices that lack
    /// the index's label.
    fn seek_vertices<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        index: Option<&'s Index>,
        max_matches: usize,
    ) -> Result<Option<Scan<'s>>> {
        let (None, Some(Index { label, .. })) = (scan.label, index) else {
            return self.store.seek_vertices(scan, index, max_matches);
        };
        self.counts_scans.set(self.cache.is_none());
        let Some(Some(mut keys)) = self.cached(|cache| cache.without_label(label)) else {
            return Ok(None);
        };
        let labelled = VertexScan {
            label: Some(label),
            ..scan.clone()
        };
        let Some(found) = self.store.seek_vertices(&labelled, index, max_matches)? else {
            return Ok(None);
        };
        let checkpoint = &|| self.checkpoint();
        keys.extend(found.into_vec(checkpoint)?);
        Ok(Some(Scan::listed(graph_value::sort::distinct(
            keys, checkpoint,
        )?)))
    }

    fn scan_edges(&self, limit: Option<usize>) -> Result<Scan<'_, EdgeRef>> {
        self.store.scan_edges(limit)
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        self.store.find(id)
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        if let Some(edges) = self.cached(|cache| cache.incident(vertex, side, labels, after, limit))
        {
            return Ok(edges);
        }
        let edges = self.store.incident(vertex, side, labels, after, limit)?;
        self.count(1 + edges.len());
        Ok(edges)
    }

    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        if self.cache.is_some() {
            return expand_by_pages(self, vertices, side, labels, visit);
        }
        self.count(vertices.len());
        self.store.expand(vertices, side, labels, &mut |edge| {
            self.count(1);
            visit(edge);
        })
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        if let ElementRef::Vertex(key) = element
            && let Some(id) = self.cached(|cache| cache.id(cache.node(key)?))
        {
            return Ok(ElementId::from_stored(id));
        }
        self.store.id(element)
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        if let ElementRef::Vertex(key) = element
            && let Some(Some(labels)) = self.cached(|cache| cache.vertex_labels(key))
        {
            return Ok(labels);
        }
        self.store.labels(element)
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        self.count_props(&[element]);
        self.store.props(element)
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        self.store.element(element)
    }

    fn fetch_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        self.count(vertices.len());
        self.store.fetch_ids(vertices, visit)
    }

    fn fetch(
        &self,
        elements: &[ElementRef],
        fields: FieldSet,
        visit: &mut FetchVisitor<'_>,
    ) -> Result<()> {
        if fields.props {
            self.count_props(elements);
        } else if self.cache.is_some() {
            return fetch_singly(self, elements, fields, visit);
        }
        self.store.fetch(elements, fields, visit)
    }

    fn lend_dense_view<'s>(
        &'s self,
        edges: EdgeSelection<'s>,
    ) -> Result<Option<Box<dyn DenseView + 's>>> {
        let Some(cache) = self.cache else {
            return Ok(None);
        };
        Ok(Some(Box::new(CachedView::new(cache, self, edges.labels)?)))
    }
}
