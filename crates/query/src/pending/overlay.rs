//! [`GraphSource`] for pending writes: each read of the base, corrected by what the statement wrote.

use std::ops::ControlFlow;
use std::rc::Rc;

use graph_jsonb::{Json, Jsonb};
use graph_model::source::{
    DenseView, EdgeSelection, FieldSet, Hydrated, Index, Scan, Schema, Statistics, VertexScan,
    compose_element, expand_by_pages,
};
use graph_model::{
    Checkpoint, Direction, EdgeRef, Element, ElementId, ElementRef, GraphSource, Key, Label,
    LabelFilter, Labels, Props, Result, Shape, Side,
};
use graph_value::{Meter, sort};

use super::source::PendingSource;

impl PendingSource<'_> {
    /// A scan of the base, with its batches noted for reading ahead.
    pub(crate) fn scan_base<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>> {
        let found = self.base.scan_vertices(scan)?;
        // What a source has filtered lies too far apart to be read in one pass, and one that reads in
        // batches is told what to fetch.
        if !found.exact.is_empty() || self.batch_size > 1 {
            return Ok(found);
        }
        found.map(|batch| {
            self.property_cache.borrow_mut().note_page(&batch.items);
            Ok(())
        })
    }

    /// A scan of the base without the deleted vertices, and with the `written` ones, whose keys rise,
    /// merged in.
    pub(crate) fn overlay<'s>(
        &'s self,
        mut scan: Scan<'s>,
        written: Rc<[Key]>,
    ) -> Result<Scan<'s>> {
        let exact = std::mem::take(&mut scan.exact);
        let (exact, mut merged) = (
            if written.is_empty() {
                exact
            } else {
                Vec::new()
            },
            0,
        );
        let corrected = scan.map(move |batch| {
            self.interrupts.spend(batch.rows_read)?;
            if !written.is_empty() {
                let (rest, last) = (written.split_at(merged).1, batch.items.iter().max());
                let due = rest.partition_point(|key| batch.is_last || Some(key) <= last);
                batch
                    .items
                    .retain(|key| written.binary_search(key).is_err());
                batch.items.extend(rest.iter().take(due));
                sort::sort_unstable(&mut batch.items, self.interrupts)?;
                merged += due;
            }
            if self.writes.borrow().deletes {
                batch.items.retain(|key| !self.is_deleted(*key));
            }
            Ok(())
        })?;
        Ok(corrected.with_exact(exact))
    }

    /// The vertices that a scan must give although the base may not, in key order.
    pub(crate) fn written_for(&self, scan: &VertexScan<'_>) -> Result<Rc<[Key]>> {
        if let Some(label) = scan.label.filter(|_| scan.conditions.is_empty()) {
            return self
                .writes
                .borrow_mut()
                .given_label(label, self.interrupts)
                .map_err(Into::into);
        }
        let writes = self.writes.borrow();
        let [new, changed] = &self.sorted_writes;
        let (known, keys) = match scan.conditions.is_empty() {
            true => (new, &writes.new_vertices),
            false => (changed, &writes.vertex_log),
        };
        let (version, sorted) = &mut *known.borrow_mut();
        if *version != writes.version {
            *sorted = sort::distinct(keys.clone(), &|| self.checkpoint())?.into();
            *version = writes.version;
        }
        Ok(sorted.clone())
    }

    /// Up to `limit` of a vertex's edges, and the key to go on after unless they were the last.
    pub(crate) fn incident_page(
        &self,
        vertex: Key,
        side: Side,
        types: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> crate::Result<(Vec<EdgeRef>, Option<Key>)> {
        let writes = self.writes.borrow();
        let mut page = Vec::new();
        if !self.is_new(vertex) && !self.is_new(after) {
            page = self.base.incident(vertex, side, types, after, limit)?;
        }
        let (mut last, mut read) = (page.last().copied(), page.len());
        if read < limit && !writes.all.is_empty() {
            // Edges of other types count too, so that a page takes little time among many of them.
            for edge in writes
                .new_edges(vertex, side, after)
                .iter()
                .take(limit - read)
            {
                (last, read) = (Some(*edge), read + 1);
                page.extend(writes.is_new_edge_of(*edge, types).then_some(edge));
            }
        }
        let next = last.map(|edge| edge.key).filter(|_| read >= limit);
        self.interrupts.spend(1 + read)?;
        if writes.deletes {
            page.retain(|edge| !self.is_deleted(edge.key));
        }
        Ok((page, next))
    }

    /// Has a source that reads in batches fetch the props that single reads are about to ask for.
    pub(crate) fn prefetch_props(&self, mut elements: Vec<ElementRef>) -> crate::Result<()> {
        if self.batch_size > 1 {
            self.interrupts.spend(elements.len())?;
            elements.retain(|element| !self.is_new(element.key()));
            elements.sort_unstable_by_key(|element| element.key());
            elements.dedup();
            let (labels, props) = (false, true);
            self.base
                .fetch(&elements, FieldSet { labels, props }, &mut |_| {
                    ControlFlow::Break(())
                })?;
        }
        Ok(())
    }

    /// The same for the edges at some vertices. Returns those that it has fetched, each once.
    pub(crate) fn prefetch_edges(
        &self,
        mut vertices: Vec<Key>,
        direction: Direction,
        types: &LabelFilter,
    ) -> crate::Result<Vec<Key>> {
        if self.batch_size == 1 {
            return Ok(Vec::new());
        }
        self.interrupts.spend(vertices.len())?;
        vertices.retain(|vertex| !self.is_new(*vertex));
        vertices.sort_unstable();
        vertices.dedup();
        for side in direction.sides() {
            self.base.expand(&vertices, *side, types, &mut |_| ())?;
        }
        Ok(vertices)
    }

    /// A new element as a result shows it until it is stored. One that the statement deletes again is
    /// never stored, and keeps its props and rev 0.
    fn hydrate_new(&self, element: ElementRef) -> Result<Hydrated> {
        if self.rules.generated_values {
            return Ok(Hydrated::Document(Jsonb::new(&Json::Null)?));
        }
        let props = self.is_deleted(element.key()).then(|| self.props(element));
        let props = props.transpose()?.unwrap_or_default();
        compose_element(self, element, props).map(Hydrated::Element)
    }
}

impl Checkpoint for PendingSource<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.base.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.base.admit(bytes)
    }
}

impl GraphSource for PendingSource<'_> {
    fn statistics(&self) -> &dyn Statistics {
        self.base.statistics()
    }

    fn schema(&self) -> &dyn Schema {
        self.base.schema()
    }

    fn scan_vertices<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>> {
        self.overlay(self.scan_base(scan)?, self.written_for(scan)?)
    }

    fn seek_vertices<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        index: Option<&'s Index>,
        max_matches: usize,
    ) -> Result<Option<Scan<'s>>> {
        let found = self.base.seek_vertices(scan, index, max_matches)?;
        found
            .map(|found| self.overlay(found, self.written_for(scan)?))
            .transpose()
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        let new = self.writes.borrow_mut().find_new(id);
        let found = match new {
            // No stored id holds NUL, which the host could not even look for.
            None if !id.contains('\0') => self.base.find(id)?,
            new => new,
        };
        Ok(found.filter(|element| !self.is_deleted(element.key())))
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let (mut edges, mut next) = (Vec::new(), Some(after));
        while let Some(after) = next.filter(|_| edges.len() < limit) {
            let page;
            (page, next) = self.incident_page(vertex, side, labels, after, limit - edges.len())?;
            edges.extend(page);
        }
        Ok(edges)
    }

    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        if self.writes.borrow().all.is_empty() {
            return self.base.expand(vertices, side, labels, visit);
        }
        self.prefetch_edges(vertices.to_vec(), side.into(), labels)?;
        expand_by_pages(self, vertices, side, labels, visit)
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        let writes = self.writes.borrow();
        let new = writes
            .get(element.key())
            .and_then(|pending| pending.id.clone());
        new.map_or_else(|| self.base.id(element), Ok)
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        Ok(self.shared_labels(element)?.to_vec())
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        Ok(match self.writes.borrow().get(element.key()) {
            Some(pending) => self.props_of(pending)?,
            None => self.with_base_props(element, Props::clone)?,
        })
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        let props = self.props(element)?;
        if self.is_new(element.key()) {
            return compose_element(self, element, props);
        }
        let mut stored = self.base.element(element)?;
        if let Shape::Vertex { labels } = &mut stored.shape {
            *labels = Labels::from_stored(self.labels(element)?);
        }
        Ok(Element { props, ..stored })
    }

    /// An element that was only changed is shown as the base has it: the writer supplies what it
    /// became, with its new rev.
    fn hydrate(&self, elements: &[ElementRef], with_props: bool) -> Result<Vec<Hydrated>> {
        let is_new = |element: &ElementRef| self.is_new(element.key());
        if !elements.iter().any(is_new) {
            return self.base.hydrate(elements, with_props);
        }
        let stored = Vec::from_iter(elements.iter().copied().filter(|at| !is_new(at)));
        let (mut stored, mut all) = (
            self.base.hydrate(&stored, with_props)?.into_iter(),
            Vec::new(),
        );
        for element in elements {
            self.interrupts.tick()?;
            all.extend(match is_new(element) {
                true => Some(self.hydrate_new(*element)?),
                false => stored.next(),
            });
        }
        Ok(all)
    }

    fn lend_dense_view<'s>(
        &'s self,
        edges: EdgeSelection<'s>,
    ) -> Result<Option<Box<dyn DenseView + 's>>> {
        if self.writes.borrow().all.is_empty() {
            return self.base.lend_dense_view(edges);
        }
        Ok(None)
    }
}
