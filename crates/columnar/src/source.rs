//! The source that answers from the cache where there is one, and counts the reads that one would
//! save.
//!
//! A snapshot that turns out to be damaged costs only speed: the read goes to the wrapped source.

use std::cell::Cell;

use graph_jsonb::Json;
use graph_model::index::ScanOrder;
use graph_model::source::{
    Batch, ColumnarView, DenseView, EdgeScan, EdgeSelection, FetchVisitor, FieldSet, Index, Scan,
    Schema, Statistics, VertexScan, expand_by_pages, fetch_singly,
};
use graph_model::{
    Checkpoint, EdgeRef, Element, ElementId, ElementRef, ElementType, GraphSource, Key, Label,
    LabelFilter, Props, Result, Side,
};
use graph_value::Value;

use crate::cost::{CostCounter, ScanCost, Watcher};
use crate::dense::CachedView;
use crate::gather::Rows;
use crate::overlaid::OverlaidSnapshot;
use crate::property::{OpenColumn, Stored};
use crate::statistics::CachedStatistics;
use crate::view::CachedColumnarView;

/// Listing a label from the cache beats testing the props of every vertex if at most one vertex in
/// this many has the label.
const RARE_LABEL: u64 = 4;

pub struct CachedSource<'a> {
    store: &'a dyn GraphSource,
    cache: Option<&'a OverlaidSnapshot<'a>>,
    statistics: Option<CachedStatistics<'a>>,
    cost: CostCounter,
    /// Only a caller that can start again has one.
    watcher: Option<&'a Watcher<'a>>,
    /// Whether a cache would have spared the query its scans of vertices.
    counts_scans: Cell<bool>,
}

impl<'a> CachedSource<'a> {
    /// `cache` shows what `store` holds, and `store` scans in key order.
    pub fn new(store: &'a dyn GraphSource, cache: Option<&'a OverlaidSnapshot<'a>>) -> Self {
        Self {
            store,
            cache,
            statistics: cache.map(|cache| CachedStatistics { cache, store }),
            cost: CostCounter::default(),
            watcher: None,
            counts_scans: Cell::new(false),
        }
    }

    /// For a caller that can start again after a failure. The source then lends its columnar view.
    #[must_use]
    pub fn restartable(mut self, watcher: &'a Watcher<'a>) -> Self {
        self.watcher = Some(watcher);
        self
    }

    pub fn scan_cost(&self) -> ScanCost {
        self.cost.total()
    }

    fn count(&self, entries: usize) {
        self.cost.count_entries(entries);
    }

    /// Visits an element's property if its column holds that, and tells whether it did.
    fn visit_cached(
        &self,
        column: &OpenColumn<'_>,
        element: ElementRef,
        visit: &mut dyn FnMut(Option<Json<'_>>),
    ) -> bool {
        let visited = self.cached(|cache| {
            let number = cache.number(element)?;
            if !cache.is_clean(element.element_type(), number) {
                self.cost.count_dirty_rows(element.element_type(), 1);
                return Ok(false);
            }
            match column.classify(column.code(number)?) {
                Stored::Missing => visit(None),
                Stored::Null => visit(Some(Json::Null)),
                Stored::Code(code) => column.with_json(code, |json| visit(Some(json)))?,
                Stored::Exception => return Ok(false),
            }
            Ok(true)
        });
        visited == Some(true)
    }

    /// As [`GraphSource::fetch_column`], for elements of one type.
    fn fetch_property(
        &self,
        (of, key): (ElementType, &str),
        elements: &[ElementRef],
        visit: &mut dyn FnMut(usize, Option<Json<'_>>),
    ) -> Result<()> {
        let file = self.cache.and_then(|cache| cache.property(of, key));
        let Some(column) = file.and_then(|file| file.read().ok()) else {
            self.cost.count_missing(of, key, elements.len());
            return self.store.fetch_column(elements, key, visit);
        };
        for (position, &element) in elements.iter().enumerate() {
            self.checkpoint()?;
            if !self.visit_cached(&column, element, &mut |value| visit(position, value)) {
                (self.store)
                    .fetch_column(&[element], key, &mut |_, value| visit(position, value))?;
            }
        }
        Ok(())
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
        let sets = cache.sets_with(self, label);
        Scan::paged(scan.limit, move |after, size| {
            let rest = match &mut fallback {
                Some(rest) => rest,
                None => match sets
                    .as_ref()
                    .map(|sets| cache.in_sets(self, sets, *after, size))
                {
                    Ok(Ok(keys)) => return Ok(Batch::of_keys(keys, after, size)),
                    _ => fallback.insert(self.store.scan_vertices(&scan)?),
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
        if let Some(watcher) = self.watcher {
            self.cost.report(watcher)?;
        }
        self.store.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.store.admit(bytes)
    }
}

impl GraphSource for CachedSource<'_> {
    fn statistics(&self) -> &dyn Statistics {
        match &self.statistics {
            Some(counts) => counts,
            None => self.store.statistics(),
        }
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
        if !self.counts_scans.get() && (self.cache.is_some() || self.watcher.is_none()) {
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

    fn scan_in_order<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        order: ScanOrder<'_>,
    ) -> Result<Option<Scan<'s>>> {
        self.store.scan_in_order(scan, order)
    }

    fn seek_edges<'s>(
        &'s self,
        scan: &EdgeScan<'s>,
        max_matches: usize,
    ) -> Result<Option<Scan<'s, EdgeRef>>> {
        self.store.seek_edges(scan, max_matches)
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
        if let Some(Some(labels)) = self.cached(|cache| cache.labels(element)) {
            return Ok(labels);
        }
        let avoidable = usize::from(self.cache.is_none());
        self.cost.count_rows(element.element_type(), avoidable);
        self.store.labels(element)
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        self.cost.count_rows(element.element_type(), 1);
        self.store.props(element)
    }

    fn cached_property(&self, element: ElementRef, key: &str) -> Option<Value> {
        let (cache, of) = (self.cache?, element.element_type());
        let column = cache.property(of, key)?.read().ok()?;
        let number = cache
            .number(element)
            .ok()
            .filter(|at| cache.is_clean(of, *at))?;
        match column.classify(column.code(number).ok()?) {
            Stored::Code(code) => column.value(code).ok(),
            Stored::Null | Stored::Missing => Some(Value::Null),
            Stored::Exception => None,
        }
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        self.store.element(element)
    }

    fn fetch_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        if self.cache.is_none() {
            self.count(vertices.len());
            return self.store.fetch_ids(vertices, visit);
        }
        for &vertex in vertices {
            self.checkpoint()?;
            match self.cached(|cache| cache.id(cache.node(vertex)?)) {
                Some(id) => visit(id),
                None => self.store.fetch_ids(&[vertex], visit)?,
            }
        }
        Ok(())
    }

    fn fetch(
        &self,
        elements: &[ElementRef],
        fields: FieldSet,
        visit: &mut FetchVisitor<'_>,
    ) -> Result<()> {
        if !fields.props && self.cache.is_some() {
            return fetch_singly(self, elements, fields, visit);
        }
        for element in elements {
            self.cost.count_rows(element.element_type(), 1);
        }
        self.store.fetch(elements, fields, visit)
    }

    fn fetch_column(
        &self,
        elements: &[ElementRef],
        key: &str,
        visit: &mut dyn FnMut(usize, Option<Json<'_>>),
    ) -> Result<()> {
        let mut first = 0;
        for alike in elements.chunk_by(|a, b| a.element_type() == b.element_type()) {
            let visit = &mut |position, value: Option<Json<'_>>| visit(first + position, value);
            self.fetch_property((alike[0].element_type(), key), alike, visit)?;
            first += alike.len();
        }
        Ok(())
    }

    fn lend_columnar_view(&self) -> Result<Option<Box<dyn ColumnarView + '_>>> {
        let is_usable = |cache: &&OverlaidSnapshot<'_>| {
            self.watcher.is_some() && cache.columns.has_sorted_lists && !cache.snapshot.is_damaged()
        };
        let Some(cache) = self.cache.filter(is_usable) else {
            return Ok(None);
        };
        let (store, cost) = (self.store, &self.cost);
        match CachedColumnarView::new(Rows { cache, store, cost }) {
            Ok(view) => Ok(Some(Box::new(view))),
            Err(_) if cache.snapshot.is_damaged() => Ok(None),
            Err(error) => Err(error),
        }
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
