//! The graph as a running statement sees it: the snapshot, under the statement's own writes.

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::index::Condition;
use graph_model::{EdgeRef, ElementId, ElementRef, GraphRead, Key, Label, LabelFilter, Side};
use graph_value::{Meter, Text, Value};

use super::pending::{PendingWrites, is_provisional};
use super::property_cache::PropertyCache;
use crate::graph::{Batches, Graph};
use crate::interrupt::InterruptCheck;
use crate::tables::Tables;
use crate::{Class, Error, Result};

pub struct View<'a> {
    pub(super) graph: &'a dyn Graph,
    pub(super) base: &'a dyn GraphRead,
    pub batches: Option<&'a dyn Batches>,
    pub tables: Option<&'a dyn Tables>,
    pub interrupts: &'a InterruptCheck<'a>,
    pub(super) pending_writes: RefCell<PendingWrites>,
    pub(super) property_cache: RefCell<PropertyCache>,
}

pub(super) fn deleted() -> Error {
    Class::EntityNotFound.error("the element was deleted by this statement")
}

impl<'a> View<'a> {
    pub fn new(
        graph: &'a dyn Graph,
        interrupts: &'a InterruptCheck<'a>,
        memory_limit: usize,
    ) -> Self {
        Self {
            graph,
            base: graph.read(),
            batches: graph.batches(),
            tables: graph.tables(),
            interrupts,
            pending_writes: RefCell::default(),
            property_cache: RefCell::new(PropertyCache::new(memory_limit)),
        }
    }

    pub fn batch_rows(&self) -> usize {
        self.batches.map_or(1, Batches::max_rows).max(1)
    }

    /// Whether the graph does not have the element yet.
    pub fn is_new(&self, key: Key) -> bool {
        is_provisional(key) && self.pending_writes.borrow().get(key).is_some()
    }

    /// After the graph has stored the pending writes, drops all but the marks of what was deleted.
    pub(super) fn forget(&self) {
        self.pending_writes.borrow_mut().keep_deleted();
        self.property_cache.borrow_mut().clear();
    }

    pub fn is_deleted(&self, key: Key) -> bool {
        self.pending_writes
            .borrow()
            .get(key)
            .is_some_and(|pending| pending.deleted)
    }

    pub fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        let new = self.pending_writes.borrow_mut().find_new(id);
        let found = match new {
            // No stored id holds NUL, which the host could not even look for.
            None if !id.contains('\0') => self.base.find(id)?,
            new => new,
        };
        Ok(found.filter(|element| !self.is_deleted(element.key())))
    }

    pub fn id(&self, element: ElementRef) -> Result<ElementId> {
        match self
            .pending_writes
            .borrow()
            .get(element.key())
            .and_then(|pending| pending.id.clone())
        {
            Some(id) => Ok(id),
            None => Ok(self.base.id(element)?),
        }
    }

    /// Also answers for an element that the statement has deleted.
    pub fn labels(&self, element: ElementRef) -> Result<Rc<[Label]>> {
        let key = element.key();
        if let Some(labels) = self
            .pending_writes
            .borrow()
            .get(key)
            .and_then(|pending| pending.labels.clone())
        {
            return Ok(labels);
        }
        self.stored_labels(element)
    }

    pub fn node_labels(&self, key: Key) -> Result<Rc<[Label]>> {
        if self.is_deleted(key) && self.tables.is_none() {
            return Err(deleted());
        }
        self.labels(ElementRef::Vertex(key))
    }

    pub fn edge_type(&self, edge: EdgeRef) -> Result<Value> {
        let labels = self.labels(ElementRef::Edge(edge))?;
        Ok(labels
            .first()
            .map_or(Value::Null, |label| label.as_str().into()))
    }

    pub fn property(&self, element: ElementRef, key: &str) -> Result<Value> {
        if let Some(pending) = self.pending_writes.borrow().get(element.key()) {
            match pending.set.get(key) {
                _ if pending.deleted && self.tables.is_none() => return Err(deleted()),
                Some(value) => return self.typed(element, key, value.clone()),
                None if pending.cleared => return Ok(Value::Null),
                None => {}
            }
        }
        let value = self.stored_property(element, key)?;
        if self.tables.is_none() {
            return Ok(value);
        }
        if value.is_null() {
            self.require_readable(element, key)?;
        }
        self.typed(element, key, value)
    }

    /// As the snapshot has it.
    pub(super) fn stored_property(&self, element: ElementRef, key: &str) -> Result<Value> {
        self.stored(element, |props| {
            (props.get(key)).map_or(Ok(Value::Null), |json| {
                Value::from_json(json, self.interrupts)
            })
        })?
    }

    /// A stored JSON null is no property to Cypher.
    pub fn properties(&self, element: ElementRef) -> Result<Value> {
        let pending_writes = self.pending_writes.borrow();
        let pending = pending_writes.get(element.key());
        if pending.is_some_and(|pending| pending.deleted) && self.tables.is_none() {
            return Err(deleted());
        }
        let mut entries: Vec<(Text, _)> = self.stored(element, |props| {
            let kept = props
                .object()
                .iter()
                .filter(|(key, _)| pending.is_none_or(|pending| pending.keeps(key)));
            Value::entries_from_json(kept, self.interrupts)
        })??;
        entries.extend(
            pending
                .iter()
                .flat_map(|pending| &pending.set)
                .map(|(key, value)| (key.clone(), value.clone())),
        );
        entries.retain(|(_, value)| !value.is_null());
        for (key, value) in &mut entries {
            *value = self.typed(element, key, std::mem::take(value))?;
        }
        Ok(Value::map(entries))
    }

    /// A page of the snapshot's vertices that may have a label.
    pub(super) fn listed(&self, label: Option<&str>, after: Key, limit: usize) -> Result<Vec<Key>> {
        let labelled = label
            .map(|label| self.base.labelled(label, after, limit))
            .transpose()?;
        Ok(labelled
            .flatten()
            .map_or_else(|| self.base.vertices(after, limit), Ok)?)
    }

    /// Whether to read the few vertices with a label beats testing the props of all.
    fn is_quick_to_list(&self, label: Option<&str>) -> Result<bool> {
        const RARE: u64 = 4;
        let Some(name) = label else { return Ok(false) };
        Ok(
            self.graph.vertex_count(label)? < self.graph.vertex_count(None)? / RARE
                && self.base.labelled(name, Key::START, 0)?.is_some(),
        )
    }

    /// A page of the vertices that may have a label and meet conditions, and the key to go on after, if any.
    pub(super) fn vertices(
        &self,
        label: Option<&str>,
        conditions: &[Condition],
        after: Key,
        limit: usize,
    ) -> Result<(Vec<Key>, Option<Key>)> {
        let pending_writes = self.pending_writes.borrow();
        let label = label.filter(|_| !pending_writes.relabels);
        let sifts = !conditions.is_empty()
            && pending_writes.vertex_log.is_empty()
            && !self.is_quick_to_list(label)?;
        let (mut page, next) = if sifts {
            self.interrupts.spend(limit)?;
            self.base.sift(conditions, after, limit)?
        } else {
            let page = self.listed(label, after, limit)?;
            self.property_cache.borrow_mut().note_page(&page);
            let next = page.last().copied().filter(|_| page.len() >= limit);
            (page, next)
        };
        if next.is_none() {
            page.extend(&pending_writes.new_vertices);
        }
        self.interrupts.spend(page.len())?;
        if pending_writes.deletes {
            page.retain(|key| !self.is_deleted(*key));
        }
        Ok((page, next))
    }

    /// A page of a vertex's edges, and the key to go on after, if any.
    pub(super) fn incident(
        &self,
        vertex: Key,
        side: Side,
        types: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<(Vec<EdgeRef>, Option<Key>)> {
        let pending_writes = self.pending_writes.borrow();
        let mut page = Vec::new();
        if !self.is_new(vertex) && !self.is_new(after) {
            page = self.base.incident(vertex, side, types, after, limit)?;
        }
        if page.len() < limit && !pending_writes.all.is_empty() {
            let new = pending_writes.new_edges(vertex, side, types, after);
            page.extend(new.take(limit - page.len()));
        }
        let next = page
            .last()
            .map(|edge| edge.key)
            .filter(|_| page.len() >= limit);
        self.interrupts.spend(1 + page.len())?;
        if pending_writes.deletes {
            page.retain(|edge| !self.is_deleted(edge.key));
        }
        Ok((page, next))
    }
}
