//! Has the source fetch what a batch of rows, or the next level of a search, is about to read.
//!
//! Nothing here decides an answer: the steps read through the source as they would without it.

use std::rc::Rc;

use graph_model::{Direction, EdgeRef, ElementRef, Key, LabelFilter};
use graph_value::{Meter, Value};
use rustc_hash::FxHashMap;

use super::context::ExecutionContext;
use super::expand::IncidentEdges;
use super::row::{BufferedRows, Row};
use crate::Result;
use crate::logical::Slot;
use crate::plan::steps::{Batch, Fetch, Walk};

/// Batches start small, for the sake of a LIMIT, and grow.
const FIRST_ROWS: usize = 32;
/// How many elements a batch expects in a slot that is not bound yet, for each row it may hold.
const AHEAD_PER_ROW: usize = 16;

/// The rows that wait at one `Batch`.
pub struct BatchBuffer<'p> {
    batch: &'p Batch,
    slots: Vec<Slot>,
    values: Vec<Value>,
    count: usize,
    /// The weight of the values, apart from those that a row shares with the one before.
    bytes: usize,
    size: usize,
}

/// Passes on the rows of a batch whose reads have been fetched.
pub struct BatchCursor {
    rows: BufferedRows,
    /// If the batch was full, the row that filled it, which the steps before it go on from.
    last: Option<Vec<Value>>,
}

impl BatchCursor {
    pub fn is_exhausted(&self) -> bool {
        self.rows.is_exhausted()
    }

    /// Whether the steps before the batch are about to be asked for more rows.
    pub fn will_refill(&self) -> bool {
        self.is_exhausted() && self.last.is_some()
    }

    pub fn advance(&mut self, row: &mut Row) -> bool {
        if self.rows.advance(row) {
            return true;
        }
        let last = self.last.take().unwrap_or_default();
        self.rows
            .slots()
            .iter()
            .zip(last)
            .for_each(|(slot, value)| row.set(*slot, value));
        false
    }
}

/// Whether two values are one allocation.
fn is_shared(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::String(a), Value::String(b)) => Rc::ptr_eq(a, b),
        (Value::List(a), Value::List(b)) => Rc::ptr_eq(a, b),
        (Value::Map(a), Value::Map(b)) => Rc::ptr_eq(a, b),
        _ => false,
    }
}

impl<'p> BatchBuffer<'p> {
    /// `input_slots` are the slots that the segment's input sets.
    pub fn new(batch: &'p Batch, input_slots: &[Slot]) -> Self {
        let mut slots: Vec<Slot> = batch
            .slots
            .borrow()
            .iter()
            .take(batch.bound)
            .chain(input_slots)
            .copied()
            .collect();
        slots.sort_unstable();
        slots.dedup();
        Self {
            batch,
            slots,
            values: Vec::new(),
            count: 0,
            bytes: 0,
            size: FIRST_ROWS,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Returns whether the batch is now full.
    pub fn add(&mut self, context: &ExecutionContext<'_>, row: &Row) -> Result<bool> {
        context.interrupts.spend(self.slots.len())?;
        for slot in &self.slots {
            let (value, above) = (
                row.get(*slot),
                self.values.len().checked_sub(self.slots.len()),
            );
            let above = above.and_then(|above| self.values.get(above));
            if above.is_none_or(|above| !is_shared(value, above)) {
                self.bytes = self.bytes.saturating_add(value.weight());
            }
            self.values.push(value.clone());
        }
        self.count += 1;
        Ok(self.is_full(context))
    }

    fn is_full(&self, context: &ExecutionContext<'_>) -> bool {
        self.count >= self.size.min(context.source.batch_size)
            || self.bytes > context.settings.batch_bytes()
    }

    pub fn release(
        &mut self,
        context: &ExecutionContext<'_>,
        row: &mut Row,
    ) -> Result<BatchCursor> {
        let mut ahead = FxHashMap::default();
        for (done, fetch) in self.batch.fetches.iter().enumerate() {
            self.fetch(
                fetch,
                done + 1 < self.batch.fetches.len(),
                &mut ahead,
                context,
                row,
            )?;
        }
        let is_full = self.is_full(context);
        let last = is_full.then(|| {
            self.values
                .iter()
                .skip(self.values.len() - self.slots.len())
                .cloned()
                .collect()
        });
        self.bytes = 0;
        self.size = self.size.saturating_mul(if is_full { 8 } else { 1 });
        let (values, count) = (
            std::mem::take(&mut self.values),
            std::mem::take(&mut self.count),
        );
        Ok(BatchCursor {
            rows: BufferedRows::new(self.slots.clone(), values, count),
            last,
        })
    }

    fn fetch(
        &self,
        fetch: &Fetch,
        looks_ahead: bool,
        ahead: &mut FxHashMap<Slot, Vec<ElementRef>>,
        context: &ExecutionContext<'_>,
        row: &mut Row,
    ) -> Result<()> {
        let room = context.source.batch_size * AHEAD_PER_ROW;
        let held = |slot: &Slot| {
            ahead
                .get(slot)
                .cloned()
                .map_or_else(|| self.elements(*slot, context, row), Ok)
        };
        match fetch {
            Fetch::Props(slot) => context.source.prefetch_props(held(slot)?),
            Fetch::PropsIn(owner) => {
                let mut elements = Vec::new();
                // A fault is raised when the row gets to its step, if it does.
                self.each(row, |row| {
                    context
                        .eval(owner, row)
                        .or_else(|error| error.ignore_fault())?
                        .gather_elements(&mut elements, context.interrupts)
                })?;
                context.source.prefetch_props(elements)
            }
            Fetch::Edges {
                from,
                edge,
                to,
                direction,
                types,
            } => {
                let vertices =
                    context
                        .source
                        .prefetch_edges(vertices(&held(from)?), *direction, types)?;
                if looks_ahead {
                    let found = context.edges_at(&vertices, *direction, types, room)?;
                    ahead.insert(
                        *edge,
                        found
                            .iter()
                            .map(|(edge, _)| ElementRef::Edge(*edge))
                            .collect(),
                    );
                    ahead.insert(
                        *to,
                        found
                            .iter()
                            .map(|(_, end)| ElementRef::Vertex(*end))
                            .collect(),
                    );
                }
                Ok(())
            }
            // One row's search is left to its step, where a LIMIT can stop it.
            Fetch::Lookup(lookup) if self.count > 1 => {
                let mut wanted = Vec::new();
                self.each(row, |row| {
                    wanted.extend(
                        context
                            .lookup_values(lookup, row)
                            .or_else(|error| error.ignore_fault())?,
                    );
                    Ok(())
                })?;
                let found = context.prefetch_lookups(lookup, wanted)?;
                ahead.insert(
                    lookup.slot,
                    found
                        .into_iter()
                        .take(room)
                        .map(ElementRef::Vertex)
                        .collect(),
                );
                Ok(())
            }
            Fetch::Lookup(lookup) => {
                ahead.insert(lookup.slot, Vec::new());
                Ok(())
            }
        }
    }

    /// A slot that the batch does not hold has one value for all its rows.
    fn elements(
        &self,
        slot: Slot,
        context: &ExecutionContext<'_>,
        row: &Row,
    ) -> Result<Vec<ElementRef>> {
        let mut elements = Vec::new();
        match self.slots.binary_search(&slot) {
            Ok(position) => {
                let mut values = self.values.iter().skip(position).step_by(self.slots.len());
                values.try_for_each(|value| {
                    value.gather_elements(&mut elements, context.interrupts)
                })?;
            }
            Err(_) => row
                .get(slot)
                .gather_elements(&mut elements, context.interrupts)?,
        }
        Ok(elements)
    }

    fn each(&self, row: &mut Row, mut visit: impl FnMut(&mut Row) -> Result<()>) -> Result<()> {
        let mut values = self.values.iter();
        for _ in 0..self.count {
            self.slots
                .iter()
                .zip(&mut values)
                .for_each(|(slot, value)| row.set(*slot, value.clone()));
            visit(row)?;
        }
        Ok(())
    }
}

pub fn vertices(elements: &[ElementRef]) -> Vec<Key> {
    let vertex = |element: &ElementRef| match element {
        ElementRef::Vertex(key) => Some(*key),
        ElementRef::Edge(_) => None,
    };
    elements.iter().filter_map(vertex).collect()
}

impl ExecutionContext<'_> {
    /// Up to `room` of the edges at some vertices, each with its far end.
    fn edges_at(
        &self,
        vertices: &[Key],
        direction: Direction,
        types: &LabelFilter,
        room: usize,
    ) -> Result<Vec<(EdgeRef, Key)>> {
        let mut found = Vec::new();
        for vertex in vertices {
            let mut edges = IncidentEdges::new(*vertex, direction);
            while found.len() < room
                && let Some(edge) = edges.next(&self.source, types)?
            {
                found.push((edge, edge.other_end(*vertex)));
            }
        }
        Ok(found)
    }

    /// What the filters of a walk may read of some edges.
    fn prefetch_filter_inputs(&self, edges: impl Iterator<Item = EdgeRef>) -> Result<()> {
        let parts = |edge: EdgeRef| {
            [
                ElementRef::Edge(edge),
                ElementRef::Vertex(edge.source),
                ElementRef::Vertex(edge.target),
            ]
        };
        self.source.prefetch_props(edges.flat_map(parts).collect())
    }

    /// Fetches what a breadth-first search needs to expand these vertices.
    pub(super) fn prefetch_level(
        &self,
        walk: &Walk,
        level: &[Key],
        direction: Direction,
        types: &LabelFilter,
    ) -> Result<()> {
        let level = self
            .source
            .prefetch_edges(level.to_vec(), direction, types)?;
        if walk.is_filtered() {
            let found = self.edges_at(&level, direction, types, usize::MAX)?;
            self.prefetch_filter_inputs(found.into_iter().map(|(edge, _)| edge))?;
        }
        Ok(())
    }

    /// Fetches what a depth-first search needs to try these edges at a vertex, which give paths of
    /// this length.
    pub(super) fn prefetch_walk(
        &self,
        walk: &Walk,
        at: Key,
        edges: &[EdgeRef],
        length: usize,
    ) -> Result<()> {
        if walk.is_filtered() {
            self.prefetch_filter_inputs(edges.iter().copied())?;
        }
        let repetitions = length / walk.repeat.hops.len().max(1);
        let goes_on = walk.repeat.bounds.max.is_none_or(|max| repetitions < max);
        if let Some(hop) = walk.hop_after(length).filter(|_| goes_on) {
            let ends = edges.iter().map(|edge| edge.other_end(at)).collect();
            self.source
                .prefetch_edges(ends, hop.direction_from(walk.spec.reversed), &hop.types)?;
        }
        Ok(())
    }
}
