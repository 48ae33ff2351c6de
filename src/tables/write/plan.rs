//! The rows that a statement inserts, updates and deletes, before they are put in order.

use std::collections::BTreeMap;

use graph_jsonb::{Json, Jsonb};
use graph_model::{EdgeRef, ElementRef, Error, ErrorKind, Key, Label, Result, Side, quoted};
use graph_value::SortKey;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::tables::identity_map::ElementSet;
use crate::tables::source::columns::input;
use crate::tables::{Column, Endpoint};

/// A row to insert or to update.
pub struct RowWrite<'s> {
    pub key: Key,
    pub set: ElementSet,
    /// By column number. A JSON null stands for NULL.
    pub values: BTreeMap<i16, (&'s Column, Jsonb)>,
    pub links: Vec<ForeignKeyRef<'s>>,
}

/// Columns that are to name a node. Their values are known once that node is stored.
#[derive(Clone, Copy)]
pub struct ForeignKeyRef<'s> {
    pub end: &'s Endpoint,
    pub node: Key,
}

pub struct NewEdge {
    pub key: Key,
    pub kind: usize,
    pub label: Label,
    /// The element whose row holds it: itself, or one of its ends.
    pub row: Key,
}

#[derive(Default)]
pub struct WritePlan<'s> {
    pub inserts: BTreeMap<Key, RowWrite<'s>>,
    pub updates: BTreeMap<Key, RowWrite<'s>>,
    pub junction_inserts: Vec<RowWrite<'s>>,
    pub new_edges: Vec<NewEdge>,
    pub deleted: Vec<ElementRef>,
    pub node_deletes: FxHashSet<Key>,
    pub junction_deletes: Vec<Key>,
    /// Pairs of deleted nodes, of which the first refers to the second.
    pub references: Vec<(Key, Key)>,
    /// Whether the nodes are deleted before the other writes, as when a key is used again.
    pub deletes_first: bool,
    pub links: ForeignKeyChanges<'s>,
}

/// By node and edge type, the foreign keys that are deleted, and those that are created.
#[derive(Default)]
pub struct ForeignKeyChanges<'s> {
    pub cleared: FxHashSet<(Key, usize)>,
    pub linked: FxHashMap<(Key, usize), &'s Endpoint>,
}

pub fn end(edge: EdgeRef, side: Side) -> Key {
    side.orient(edge.source, edge.target).0
}

pub fn invalid_query(message: String, hint: &str) -> Error {
    ErrorKind::InvalidQuery.error(message).with_hint(hint)
}

pub fn same(a: Option<Json<'_>>, b: Json<'_>) -> bool {
    SortKey::of(Some(a.unwrap_or(Json::Null))) == SortKey::of(Some(b))
}

impl<'s> RowWrite<'s> {
    pub fn new(key: Key, set: ElementSet) -> Self {
        Self {
            key,
            set,
            values: BTreeMap::new(),
            links: Vec::new(),
        }
    }

    pub fn put(&mut self, column: &'s Column, value: Json<'_>) -> Result<()> {
        self.values
            .insert(column.number, (column, input(column, value)?));
        Ok(())
    }

    /// Gives a column the value that an edge needs, unless the statement gave it another.
    pub fn require(&mut self, column: &'s Column, value: Json<'_>) -> Result<()> {
        match self
            .values
            .get(&column.number)
            .map(|(_, given)| given.view())
        {
            Some(given) if !given.is_null() && !same(Some(given), value) => Err(invalid_query(
                format!(
                    "the column {} is given one value, and a relationship needs another",
                    quoted(&column.name)
                ),
                "Leave the property out, and DELETE any other relationship that uses the column.",
            )),
            _ => self.put(column, value),
        }
    }
}
