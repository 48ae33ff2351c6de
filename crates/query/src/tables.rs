//! What the engine needs from a host whose elements are rows of tables.
//!
//! Such a graph has a schema and its own JSON shapes. Its tables have defaults and triggers, so a
//! statement's changes are stored after its last clause that writes, and what follows reads them back.

use std::collections::BTreeSet;

use graph_jsonb::Jsonb;
use graph_model::{ElementRef, Key, Label, Props};
use graph_temporal::Kind;

use crate::Result;

pub trait Tables {
    /// Whether a label or a relationship type can occur.
    fn has_label(&self, name: &str) -> bool;

    /// The node tables, and then the kinds of edge. A change of them, or of their columns, changes
    /// the [epoch of plans](crate::Graph::plan_epoch).
    fn sources(&self) -> Vec<Source<'_>>;

    /// `None` if the source at that position has no such property.
    fn column(&self, source: usize, key: &str) -> Option<ColumnType>;

    fn property_names(&self, source: usize) -> Vec<&str>;

    /// The ISO 8601 form of the text that a column of durations gives.
    fn interval_as_iso(&self, text: &str) -> Option<String>;

    fn warn(&self, message: &str);

    /// The properties that tell the vertices with a label apart. A change of them changes the
    /// [epoch of plans](crate::Graph::plan_epoch).
    fn identity(&self, label: &str) -> Vec<&str>;

    /// The property that holds the tenant, while the session has one.
    fn tenant_key(&self, label: &str) -> Option<&str>;

    /// Whether the property of the elements with a label is a decimal number and no float.
    fn is_exact(&self, label: &str, key: &str) -> bool;

    /// What that property would hold after `value` was written to it, unless that is surely `value`.
    fn as_stored(&self, label: &str, key: &str, value: &Jsonb) -> Result<Option<Jsonb>>;

    /// Fails if an element's props lack the key only because the caller may not read it.
    fn require_readable(&self, element: ElementRef, key: &str) -> Result<()>;

    /// Vertices with the label, each once, among which are all that meet the constraints. If there
    /// are `at_most` or more, any `at_most` of them.
    fn search(
        &self,
        label: Option<&str>,
        constraints: &[Constraint],
        at_most: usize,
    ) -> Result<Vec<Key>>;

    /// Each element as a result shows it.
    fn documents(&self, elements: &[ElementRef], hydrate: bool) -> Result<Vec<Jsonb>>;

    /// From here on the graph shows the changes, with each new element under the key that it has in
    /// them, and still has the props of those that were deleted. `merged` is as in [`crate::Changes`].
    fn store(&self, changes: Vec<RowChange>, merged: Vec<u64>) -> Result<()>;
}

/// A node table or a kind of edge.
pub struct Source<'a> {
    pub label: &'a str,
    /// The table's name without its schema, which several may share.
    pub name: &'a str,
    /// Whether a row can have another label.
    pub has_row_labels: bool,
    /// For edges, the positions of the tables that they lead from and to.
    pub ends: Option<[usize; 2]>,
}

pub struct ColumnType {
    /// What its values, or the items of its arrays, are the texts of.
    pub temporal: Option<Kind>,
    pub is_array: bool,
}

/// What a property must be, as Cypher compares.
#[derive(Debug, Clone)]
pub struct Constraint {
    pub key: String,
    pub test: ValueTest,
}

/// Each value is a boolean, a finite number or a string.
#[derive(Debug, Clone)]
pub enum ValueTest {
    OneOf(Vec<Jsonb>),
    AtLeast(Jsonb),
    AtMost(Jsonb),
    StartsWith(String),
    /// A date or a time on that day, as `2026-01-31`, in some time zone, or later.
    FromDay(String),
    UntilDay(String),
}

#[derive(Debug)]
pub struct RowChange {
    pub element: ElementRef,
    pub operation: RowOperation,
    /// The properties that were written, with null for one that was removed.
    pub set: Props,
}

#[derive(Debug, PartialEq, Eq)]
pub enum RowOperation {
    Created(Label),
    /// With `cleared`, the properties that are not in `set` were removed.
    Updated {
        cleared: bool,
    },
    Deleted,
    /// An edge that no clause named, and DETACH DELETE removed with one of its ends.
    Detached,
}

/// The property keys that a statement can read. Props need hold no others.
#[derive(Debug, Default)]
pub struct Keys {
    named: BTreeSet<String>,
    all: bool,
}

impl Keys {
    pub fn names(&self, key: &str) -> bool {
        self.named.contains(key)
    }

    /// Whether it can also read keys that it does not name.
    pub fn reads_all(&self) -> bool {
        self.all
    }

    pub fn add(&mut self, key: &str) {
        if !self.names(key) {
            self.named.insert(key.to_owned());
        }
    }

    pub fn add_all(&mut self) {
        self.all = true;
    }
}
