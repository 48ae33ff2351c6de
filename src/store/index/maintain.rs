//! Keeps indexes and counts current as elements change.
//!
//! Entries are written after the elements and in byte order. Inserting a unique entry waits for
//! whoever else has written it, and one order for all keeps those waits free of cycles.

use std::collections::BTreeMap;
use std::rc::Rc;

use graph_model::mutation::Effect;
use graph_model::{
    EdgeRef, ElementId, ElementRef, Error, ErrorKind, GraphRead, Key, Label, Props, Result, Side,
};
use rustc_hash::FxHashMap;

use super::counts::{Counter, Due, Tally};
use super::definition::{Definitions, Index, Kind};
use super::entry::{self, Entry};
use crate::pg::modify::{Duplicate, Modifier};
use crate::pg::scan::Scan;
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{Fetcher, Table, Tid};
use crate::pg::transaction;
use crate::settings;
use crate::store::element_row::{ElementRow, NewRow};
use crate::store::graph::GraphKey;
use crate::store::read::Reader;

/// What is to be written to the indexes.
#[derive(Default)]
pub struct Plan {
    steps: Vec<Step>,
    deltas: BTreeMap<Counter, i64>,
    deleted_vertices: Vec<Key>,
}

struct Step {
    entry: Entry,
    /// `None` removes the entry.
    added_to: Option<Rc<Index>>,
}

/// An entry that another element already has.
pub struct Clash {
    index: Rc<Index>,
    entry: Entry,
}

/// The indexes of each label that has come up.
struct ByLabel {
    definitions: Definitions,
    known: FxHashMap<Label, Vec<Rc<Index>>>,
}

impl ByLabel {
    fn open(graph: GraphKey) -> Result<Self> {
        Ok(Self {
            definitions: Definitions::open(graph, &Snapshot::transaction())?,
            known: FxHashMap::default(),
        })
    }

    fn get(&mut self, label: &Label) -> Result<&[Rc<Index>]> {
        if !self.known.contains_key(label) {
            let indexes = self.definitions.of_label(label.as_str())?;
            self.known
                .insert(label.clone(), indexes.into_iter().map(Rc::new).collect());
        }
        Ok(&self.known[label])
    }
}

impl Plan {
    /// The plan for a batch whose rows in `elements` are locked and not yet changed.
    pub fn for_batch(graph: GraphKey, elements: &Table, effects: &[Effect<Tid>]) -> Result<Self> {
        let mut indexes = ByLabel::open(graph)?;
        let (mut plan, mut rows, budget) =
            (Self::default(), Fetcher::new(elements), settings::budget());
        for effect in effects {
            budget.checkpoint()?;
            let mut old = Vec::new();
            if let Some((tid, element)) = effect.before {
                let row = ElementRow(rows.fetch(tid)?);
                let mut props = None;
                for label in row.labels() {
                    let indexes = indexes.get(&label)?;
                    for index in indexes {
                        let props = props.get_or_insert_with(|| row.props());
                        old.extend(entry::entries(index, element, props));
                    }
                    plan.count_if_indexed(indexes, element, -1);
                }
                if let (ElementRef::Vertex(vertex), false) = (element, effect.is_update()) {
                    plan.deleted_vertices.push(vertex);
                }
            }
            if let Some((place, element)) = &effect.after {
                plan.add_row(&mut indexes, &NewRow::of(*place, element), &mut old)?;
            }
            plan.steps.extend(old.into_iter().map(|entry| Step {
                entry,
                added_to: None,
            }));
        }
        Ok(plan)
    }

    pub fn for_new_rows(graph: GraphKey, rows: &[NewRow<'_>]) -> Result<Self> {
        let mut indexes = ByLabel::open(graph)?;
        let (mut plan, budget) = (Self::default(), settings::budget());
        for row in rows {
            budget.checkpoint()?;
            plan.add_row(&mut indexes, row, &mut Vec::new())?;
        }
        Ok(plan)
    }

    fn add_row(
        &mut self,
        indexes: &mut ByLabel,
        row: &NewRow<'_>,
        old: &mut Vec<Entry>,
    ) -> Result<()> {
        for label in row.shape.labels() {
            let indexes = indexes.get(label)?;
            for index in indexes {
                self.add_unless_kept(index, row.place, row.props, old);
            }
            self.count_if_indexed(indexes, row.place, 1);
        }
        Ok(())
    }

    /// Adds an element's entries, except those among `old`, which are taken out of it.
    pub(super) fn add_unless_kept(
        &mut self,
        index: &Rc<Index>,
        element: ElementRef,
        props: &Props,
        old: &mut Vec<Entry>,
    ) {
        for entry in entry::entries(index, element, props) {
            match old.iter().position(|old| *old == entry) {
                Some(place) => drop(old.swap_remove(place)),
                None => self.steps.push(Step {
                    entry,
                    added_to: Some(Rc::clone(index)),
                }),
            }
        }
    }

    fn count_if_indexed(&mut self, indexes: &[Rc<Index>], element: ElementRef, delta: i64) {
        let counted = indexes.iter().find(|index| index.kind == Kind::Edge);
        if let (Some(index), ElementRef::Edge(edge)) = (counted, element) {
            self.count(&index.label, edge, delta);
        }
    }

    pub(super) fn count(&mut self, label: &Label, edge: EdgeRef, delta: i64) {
        for (vertex, side) in [(edge.source, Side::Out), (edge.target, Side::In)] {
            *self
                .deltas
                .entry(Counter::new(vertex, side, label))
                .or_default() += delta;
        }
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn counters(&self) -> usize {
        self.deltas.len()
    }

    /// Splits off the entries, and leaves the counts to add up further.
    pub(super) fn take_entries(&mut self) -> Self {
        Self {
            steps: std::mem::take(&mut self.steps),
            ..Self::default()
        }
    }

    /// Locks the unique keys that the plan adds and that are free in `snapshot`. Gives `false` if
    /// another transaction has taken one since.
    pub fn lock_unique_keys(&self, graph: GraphKey, snapshot: &Snapshot) -> Result<bool> {
        let is_unique = |step: &&Step| {
            step.added_to
                .as_ref()
                .is_some_and(|index| index.kind.is_unique())
        };
        let mut entries: Vec<_> = self
            .steps
            .iter()
            .filter(is_unique)
            .map(|step| &step.entry)
            .collect();
        if entries.is_empty() {
            return Ok(true);
        }
        entries.sort_unstable_by_key(|entry| &entry.bytes);
        entries.dedup_by_key(|entry| &entry.bytes);
        let table = Table::for_writing(entry::TABLE)?;
        let mut scan = Scan::new(&table, entry::IN_ORDER, snapshot)?;
        entries.retain(|entry| scan.seek(&entry.bounds(graph)).next_row().is_none());
        drop(scan);
        let rows = entries.iter().map(|entry| entry.row(graph));
        Ok(Modifier::new(&table).lock_keys(rows).is_ok())
    }

    /// Writes the plan, and gives the counts that the commit should compact. `explain` makes the
    /// error for a unique entry that is taken.
    pub fn apply(
        mut self,
        graph: GraphKey,
        explain: impl FnOnce(Clash) -> Error,
    ) -> Result<Vec<Due>> {
        if let Some(clash) = write_entries(graph, self.steps)? {
            return Err(explain(clash));
        }
        let mut due: Vec<Due> = self.deleted_vertices.into_iter().map(Due::Vertex).collect();
        self.deltas.retain(|_, delta| *delta != 0);
        if !self.deltas.is_empty() {
            let mut tally = Tally::open(graph)?;
            for (counter, delta) in self.deltas {
                tally.add(&counter, delta)?;
                if tally.is_due(&counter) {
                    due.push(Due::Counter(counter));
                }
            }
        }
        Ok(due)
    }
}

fn write_entries(graph: GraphKey, mut steps: Vec<Step>) -> Result<Option<Clash>> {
    if steps.is_empty() {
        return Ok(None);
    }
    // An entry that passes from one element to another is removed before it is added.
    steps.sort_by(|a, b| {
        (&a.entry.bytes, a.added_to.is_some()).cmp(&(&b.entry.bytes, b.added_to.is_some()))
    });
    let table = Table::for_writing(entry::TABLE)?;
    let mut scan = Scan::new(&table, entry::IN_ORDER, &Snapshot::transaction())?;
    let mut rows = Modifier::new(&table);
    let mut removed = Vec::new();
    for Step { entry, added_to } in steps {
        let Some(index) = added_to else {
            if let Some(row) = scan.seek(&entry.bounds(graph)).next_row() {
                rows.delete(row.tid);
            }
            removed = entry.bytes;
            continue;
        };
        if let Err(Duplicate) = rows.insert(&entry.row(graph)) {
            return Ok(Some(Clash { index, entry }));
        }
        // The key is free, but an old snapshot may still show whoever held it before.
        if transaction::keeps_one_snapshot()
            && index.kind.is_unique()
            && entry.bytes != removed
            && scan.seek(&entry.bounds(graph)).next_row().is_some()
        {
            return Err(transaction::concurrent_change());
        }
    }
    Ok(None)
}

impl Clash {
    /// The element that was refused.
    pub fn element(&self) -> Key {
        self.entry.element
    }

    /// Whether these props hold a field of the key.
    pub fn is_set_by(&self, props: &Props) -> bool {
        self.index
            .layout
            .field_names()
            .any(|name| props.get(name).is_some())
    }

    /// The error, which names both elements. The transaction can only be rolled back after this.
    pub fn into_error(self, graph: GraphKey) -> Error {
        transaction::finish_command();
        self.describe(graph).unwrap_or_else(|error| error)
    }

    fn describe(&self, graph: GraphKey) -> Result<Error> {
        let reader = Reader::new(graph, Snapshot::transaction())?;
        let mut scan = Scan::new(
            &Table::for_reading(entry::TABLE)?,
            entry::IN_ORDER,
            &reader.snapshot,
        )?;
        let holder = scan
            .seek(&self.entry.bounds(graph))
            .next_entry()
            .map(|row| Key(row.int(2)));
        if holder.is_none() && transaction::keeps_one_snapshot() {
            return Ok(transaction::concurrent_change());
        }
        let id = |key| -> Result<ElementId> {
            reader.id(match self.index.kind {
                // An edge is found by its source and its key.
                Kind::UniqueEdge => ElementRef::Edge(EdgeRef {
                    key,
                    source: self.entry.far_end,
                    target: Key::START,
                }),
                _ => ElementRef::Vertex(key),
            })
        };
        let refused = id(self.entry.element)?;
        let holder = holder.map(id).transpose()?;
        let other = holder.as_ref().map_or(
            "one that was since deleted".to_owned(),
            ElementId::to_string,
        );
        let Index {
            label,
            layout,
            name,
            ..
        } = &*self.index;
        let message = match name {
            Some(name) => format!(
                "vertex {refused} has the same {layout} as {other}, and index {name} is unique"
            ),
            None => format!(
                "edge {refused} joins the same vertices as {other}, and label {label} is in unique_edges"
            ),
        };
        let error = ErrorKind::UniqueViolation
            .error(message)
            .with("element_id", refused.as_str());
        Ok(error.with("other_element_id", holder.as_ref().map(ElementId::as_str)))
    }
}
