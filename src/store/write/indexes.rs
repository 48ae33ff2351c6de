//! Keeps indexes and counts current as elements change.
//!
//! Entries are written after the elements and in byte order. Inserting a unique entry waits for
//! whoever else has written it, and one order for all keeps those waits free of cycles.

use std::collections::BTreeMap;
use std::rc::Rc;

use graph_model::{
    EdgeRef, ElementId, ElementRef, Error, ErrorKind, Key, Label, Props, Result, Side,
};
use rustc_hash::FxHashMap;

use crate::pg::modify::{DuplicateKey, TableWriter};
use crate::pg::scan::Scan;
use crate::pg::snapshot::Snapshot;
use crate::pg::table::{RowFetcher, Table};
use crate::pg::transaction;
use crate::settings;
use crate::store::element_change::ElementChange;
use crate::store::element_row::ElementRow;
use crate::store::graph::GraphKey;
use crate::store::index::counts::{Compaction, CountWriter, Counter};
use crate::store::index::definition::{Definitions, Index, Kind};
use crate::store::index::entry::{self, Entry};
use crate::store::read::Reader;

/// The index entries and edge counts that a write adds and removes.
#[derive(Default)]
pub struct IndexChanges {
    entries: Vec<EntryChange>,
    deltas: BTreeMap<Counter, i64>,
    deleted_vertices: Vec<Key>,
}

struct EntryChange {
    entry: Entry,
    /// The index that gains the entry, or `None` if the entry is removed.
    added_to: Option<Rc<Index>>,
}

/// A new entry of a unique index whose key another element already has.
pub struct UniqueViolation {
    index: Rc<Index>,
    entry: Entry,
}

/// A cache of the index definitions of each label that the write has met.
struct IndexesByLabel {
    definitions: Definitions,
    cached: FxHashMap<Label, Vec<Rc<Index>>>,
}

impl IndexesByLabel {
    fn open(graph: GraphKey) -> Result<Self> {
        Ok(Self {
            definitions: Definitions::open(graph, &Snapshot::transaction())?,
            cached: FxHashMap::default(),
        })
    }

    fn get(&mut self, label: &Label) -> Result<&[Rc<Index>]> {
        if !self.cached.contains_key(label) {
            let indexes = self.definitions.of_label(label.as_str())?;
            self.cached
                .insert(label.clone(), indexes.into_iter().map(Rc::new).collect());
        }
        Ok(&self.cached[label])
    }
}

impl IndexChanges {
    /// Compares the old and new index entries of elements whose rows in `table` are locked and not
    /// yet written.
    pub fn for_elements<'a>(
        graph: GraphKey,
        table: &Table,
        elements: impl Iterator<Item = ElementChange<'a>>,
    ) -> Result<Self> {
        let mut indexes = IndexesByLabel::open(graph)?;
        let (mut changes, mut rows, budget) =
            (Self::default(), RowFetcher::new(table), settings::budget());
        for change in elements {
            budget.checkpoint()?;
            let mut old = Vec::new();
            if let Some((tid, element)) = change.before {
                let row = ElementRow(rows.fetch(tid)?);
                let mut props = None;
                for label in row.labels() {
                    let indexes = indexes.get(&label)?;
                    for index in indexes {
                        let props = props.get_or_insert_with(|| row.props());
                        old.extend(entry::entries(index, element, props));
                    }
                    changes.count_if_indexed(indexes, element, -1);
                }
                if let (ElementRef::Vertex(vertex), false) = (element, change.is_update()) {
                    changes.deleted_vertices.push(vertex);
                }
            }
            if let Some(row) = change.after {
                for label in row.shape.labels() {
                    let indexes = indexes.get(label)?;
                    for index in indexes {
                        changes.add_entries(index, row.element_ref, row.props, &mut old);
                    }
                    changes.count_if_indexed(indexes, row.element_ref, 1);
                }
            }
            changes
                .entries
                .extend(old.into_iter().map(|entry| EntryChange {
                    entry,
                    added_to: None,
                }));
        }
        Ok(changes)
    }

    /// Adds an element's entries to one index. An entry that is also in `old` is unchanged: it is
    /// taken out of `old` and not written.
    pub fn add_entries(
        &mut self,
        index: &Rc<Index>,
        element: ElementRef,
        props: &Props,
        old: &mut Vec<Entry>,
    ) {
        for entry in entry::entries(index, element, props) {
            match old.iter().position(|old| *old == entry) {
                Some(position) => drop(old.swap_remove(position)),
                None => self.entries.push(EntryChange {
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

    pub fn count(&mut self, label: &Label, edge: EdgeRef, delta: i64) {
        for (vertex, side) in [(edge.source, Side::Out), (edge.target, Side::In)] {
            *self
                .deltas
                .entry(Counter::new(vertex, side, label))
                .or_default() += delta;
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn counters(&self) -> usize {
        self.deltas.len()
    }

    /// Splits off the entries, and leaves the counts to add up further.
    pub fn take_entries(&mut self) -> Self {
        Self {
            entries: std::mem::take(&mut self.entries),
            ..Self::default()
        }
    }

    /// Locks the unique keys that are to be added and that are free in `snapshot`. Returns `false`
    /// if another transaction has taken one since.
    pub fn lock_unique_keys(&self, graph: GraphKey, snapshot: &Snapshot) -> Result<bool> {
        let is_unique = |change: &&EntryChange| {
            change
                .added_to
                .as_ref()
                .is_some_and(|index| index.kind.is_unique())
        };
        let mut entries: Vec<_> = self
            .entries
            .iter()
            .filter(is_unique)
            .map(|change| &change.entry)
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
        Ok(TableWriter::new(&table).lock_keys(rows).is_ok())
    }

    /// Writes the entries and counts, and returns the counts that the commit should compact.
    /// `to_error` makes the error for a unique key that is taken.
    pub fn apply(
        mut self,
        graph: GraphKey,
        to_error: impl FnOnce(UniqueViolation) -> Error,
    ) -> Result<Vec<Compaction>> {
        if let Some(violation) = write_entries(graph, self.entries)? {
            return Err(to_error(violation));
        }
        let mut compactions: Vec<Compaction> = self
            .deleted_vertices
            .into_iter()
            .map(Compaction::Vertex)
            .collect();
        self.deltas.retain(|_, delta| *delta != 0);
        if !self.deltas.is_empty() {
            let mut counts = CountWriter::open(graph)?;
            for (counter, delta) in self.deltas {
                counts.add(&counter, delta)?;
                if counts.needs_compaction(&counter) {
                    compactions.push(Compaction::Counter(counter));
                }
            }
        }
        Ok(compactions)
    }
}

fn write_entries(
    graph: GraphKey,
    mut entries: Vec<EntryChange>,
) -> Result<Option<UniqueViolation>> {
    if entries.is_empty() {
        return Ok(None);
    }
    // An entry that passes from one element to another is removed before it is added.
    entries.sort_by(|a, b| {
        (&a.entry.bytes, a.added_to.is_some()).cmp(&(&b.entry.bytes, b.added_to.is_some()))
    });
    let table = Table::for_writing(entry::TABLE)?;
    let mut scan = Scan::new(&table, entry::IN_ORDER, &Snapshot::transaction())?;
    let mut rows = TableWriter::new(&table);
    let mut removed = Vec::new();
    for EntryChange { entry, added_to } in entries {
        let Some(index) = added_to else {
            if let Some(row) = scan.seek(&entry.bounds(graph)).next_row() {
                rows.delete(row.tid);
            }
            removed = entry.bytes;
            continue;
        };
        if let Err(DuplicateKey) = rows.insert(&entry.row(graph)) {
            return Ok(Some(UniqueViolation { index, entry }));
        }
        // The insert succeeded, but the transaction's snapshot may still show the key's previous
        // element.
        if transaction::uses_transaction_snapshot()
            && index.kind.is_unique()
            && entry.bytes != removed
            && scan.seek(&entry.bounds(graph)).next_row().is_some()
        {
            return Err(transaction::serialization_failure());
        }
    }
    Ok(None)
}

impl UniqueViolation {
    /// The key of the element whose entry was rejected.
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
        transaction::advance_command_counter();
        self.describe(graph).unwrap_or_else(|error| error)
    }

    fn describe(&self, graph: GraphKey) -> Result<Error> {
        let reader = Reader::new(graph, Snapshot::transaction())?;
        let mut scan = Scan::new(
            &Table::for_reading(entry::TABLE)?,
            entry::IN_ORDER,
            &reader.snapshot,
        )?;
        let existing = scan
            .seek(&self.entry.bounds(graph))
            .next_entry()
            .map(|row| Key(row.int(2)));
        if existing.is_none() && transaction::uses_transaction_snapshot() {
            return Ok(transaction::serialization_failure());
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
        let rejected = id(self.entry.element)?;
        let existing = existing.map(id).transpose()?;
        let other = existing.as_ref().map_or(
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
                "vertex {rejected} has the same {layout} as {other}, and index {name} is unique"
            ),
            None => format!(
                "edge {rejected} joins the same vertices as {other}, and label {label} is in unique_edges"
            ),
        };
        let error = ErrorKind::UniqueViolation
            .error(message)
            .with("element_id", rejected.as_str());
        Ok(error.with("other_element_id", existing.as_ref().map(ElementId::as_str)))
    }
}
