//! Tells the graph what a batch of rows, or the next level of a search, is about to read.
//!
//! Nothing here decides an answer: the steps read through the view as they would without it.

use graph_model::{Direction, EdgeRef, ElementRef, Key, LabelFilter};
use graph_value::{Meter, Value};
use rustc_hash::FxHashMap;

use super::barrier::BufferedRows;
use super::expand::Incident;
use super::{ExecutionContext, Row};
use crate::Result;
use crate::logical::Slot;
use crate::plan::steps::{Batch, Fetch, Walk};

/// Batches start small, for the sake of a LIMIT, and grow.
const FIRST_ROWS: usize = 32;
/// How many elements a batch expects in a slot that is not bound yet, for each row it may hold.
const AHEAD_PER_ROW: usize = 16;

/// The rows that wait at one `Batch`.
pub struct Waiting<'p> {
    batch: &'p Batch,
    slots: Vec<Slot>,
    values: Vec<Value>,
    count: usize,
    size: usize,
}

/// The rows of a batch on their way.
pub struct Released {
    rows: BufferedRows,
    /// If the batch was full, the row that filled it, which the steps before it go on from.
    last: Option<Vec<Value>>,
}

impl Released {
    pub fn is_spent(&self) -> bool {
        self.rows.is_spent()
    }

    /// Whether the steps before the batch are about to be asked for more rows.
    pub fn will_refill(&self) -> bool {
        self.is_spent() && self.last.is_some()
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

impl<'p> Waiting<'p> {
    /// `given` are the slots that the segment's input sets.
    pub fn new(batch: &'p Batch, given: &[Slot]) -> Self {
        let mut slots: Vec<Slot> = batch
            .slots
            .borrow()
            .iter()
            .take(batch.bound)
            .chain(given)
            .copied()
            .collect();
        slots.sort_unstable();
        slots.dedup();
        Self {
            batch,
            slots,
            values: Vec::new(),
            count: 0,
            size: FIRST_ROWS,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Returns whether the batch is now full.
    pub fn add(&mut self, context: &ExecutionContext<'_>, row: &Row) -> Result<bool> {
        context.interrupts.spend(self.slots.len())?;
        self.values
            .extend(self.slots.iter().map(|slot| row.get(*slot).clone()));
        self.count += 1;
        Ok(self.is_full(context))
    }

    fn is_full(&self, context: &ExecutionContext<'_>) -> bool {
        self.count >= self.size.min(context.view.batch_rows())
    }

    pub fn release(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<Released> {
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
        self.size = self.size.saturating_mul(if is_full { 8 } else { 1 });
        let (values, count) = (
            std::mem::take(&mut self.values),
            std::mem::take(&mut self.count),
        );
        Ok(Released {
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
        let room = context.view.batch_rows() * AHEAD_PER_ROW;
        let held = |slot: &Slot| {
            ahead
                .get(slot)
                .cloned()
                .map_or_else(|| self.elements(*slot, context, row), Ok)
        };
        match fetch {
            Fetch::Props(slot) => context.expect_props(held(slot)?),
            Fetch::PropsIn(owner) => {
                let mut elements = Vec::new();
                // A fault is raised when the row gets to its step, if it does.
                self.each(row, |row| {
                    context
                        .eval(owner, row)
                        .or_else(|error| error.unless_fault())?
                        .gather_elements(&mut elements, context.interrupts)
                })?;
                context.expect_props(elements)
            }
            Fetch::Edges {
                from,
                edge,
                to,
                direction,
                types,
            } => {
                let vertices = context.expect_edges(vertices(&held(from)?), *direction, types)?;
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
            Fetch::Lookup(lookup) if self.count > 1 && context.view.tables.is_some() => {
                let mut wanted = Vec::new();
                self.each(row, |row| {
                    wanted.extend(
                        context
                            .wanted(lookup, row)
                            .or_else(|error| error.unless_fault())?,
                    );
                    Ok(())
                })?;
                let found = context.expect_lookups(lookup, wanted)?;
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
    pub(super) fn expect_props(&self, mut elements: Vec<ElementRef>) -> Result<()> {
        let Some(batches) = self.view.batches else {
            return Ok(());
        };
        self.interrupts.spend(elements.len())?;
        elements.retain(|element| !self.view.is_new(element.key()));
        elements.sort_unstable_by_key(|element| element.key());
        elements.dedup();
        batches.expect_props(&elements)
    }

    /// Returns the vertices, each once.
    pub(super) fn expect_edges(
        &self,
        mut vertices: Vec<Key>,
        direction: Direction,
        types: &LabelFilter,
    ) -> Result<Vec<Key>> {
        let Some(batches) = self.view.batches else {
            return Ok(Vec::new());
        };
        self.interrupts.spend(vertices.len())?;
        vertices.retain(|vertex| !self.view.is_new(*vertex));
        vertices.sort_unstable();
        vertices.dedup();
        for side in direction.sides() {
            batches.expect_edges(&vertices, *side, types)?;
        }
        Ok(vertices)
    }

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
            let mut edges = Incident::new(*vertex, direction);
            while found.len() < room
                && let Some(edge) = edges.next(&self.view, types)?
            {
                found.push((edge, edge.other_end(*vertex)));
            }
        }
        Ok(found)
    }

    /// What the filters of a walk may read of some edges.
    fn expect_checks(&self, edges: impl Iterator<Item = EdgeRef>) -> Result<()> {
        let parts = |edge: EdgeRef| {
            [
                ElementRef::Edge(edge),
                ElementRef::Vertex(edge.source),
                ElementRef::Vertex(edge.target),
            ]
        };
        self.expect_props(edges.flat_map(parts).collect())
    }

    /// A search by breadth is about to grow from these vertices.
    pub(super) fn expect_level(
        &self,
        walk: &Walk,
        level: &[Key],
        direction: Direction,
        types: &LabelFilter,
    ) -> Result<()> {
        let level = self.expect_edges(level.to_vec(), direction, types)?;
        if walk.is_filtered() {
            let found = self.edges_at(&level, direction, types, usize::MAX)?;
            self.expect_checks(found.into_iter().map(|(edge, _)| edge))?;
        }
        Ok(())
    }

    /// A search by depth is about to try these edges at a vertex, which give paths of this length.
    pub(super) fn expect_walk(
        &self,
        walk: &Walk,
        at: Key,
        edges: &[EdgeRef],
        length: usize,
    ) -> Result<()> {
        if walk.is_filtered() {
            self.expect_checks(edges.iter().copied())?;
        }
        let repetitions = length / walk.repeat.hops.len().max(1);
        let goes_on = walk.repeat.bounds.max.is_none_or(|max| repetitions < max);
        if let Some(hop) = walk.hop_after(length).filter(|_| goes_on) {
            let ends = edges.iter().map(|edge| edge.other_end(at)).collect();
            self.expect_edges(ends, hop.direction_from(walk.spec.reversed), &hop.types)?;
        }
        Ok(())
    }
}
