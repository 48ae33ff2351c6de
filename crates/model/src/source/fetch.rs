//! What a batched read of elements is asked for, and what it gives.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::ControlFlow;

use graph_jsonb::Jsonb;

use crate::element::Element;
use crate::name::Label;
use crate::props::Props;
use graph_value::Key;

#[derive(Debug, Clone, Copy)]
pub struct FieldSet {
    pub labels: bool,
    pub props: bool,
}

/// The [`FieldSet`] that were asked for, of one element.
pub struct Fetched<'a> {
    pub key: Key,
    pub labels: Option<Vec<Label>>,
    /// Also `None` for a row that can no longer be read.
    pub props: Option<Cow<'a, Props>>,
}

/// It must not call the source, which is in the middle of a read.
pub type FetchVisitor<'v> = dyn FnMut(Fetched<'_>) -> ControlFlow<()> + 'v;

/// An element as a query's result shows it.
pub enum Hydrated {
    Element(Element),
    /// For a source whose results have a JSON shape of their own.
    Document(Jsonb),
}

/// The property keys that a query can read. A source that is opened with one may leave all other
/// keys out of the props that it gives.
#[derive(Debug, Clone, Default)]
pub struct PropertyKeys {
    named: BTreeSet<String>,
    all: bool,
}

impl PropertyKeys {
    pub const ALL: Self = Self {
        named: BTreeSet::new(),
        all: true,
    };

    pub fn contains(&self, key: &str) -> bool {
        self.all || self.named.contains(key)
    }

    /// The keys that are known by name, which need not be all that it contains.
    pub fn named(&self) -> impl Iterator<Item = &str> {
        self.named.iter().map(String::as_str)
    }

    pub fn add(&mut self, key: &str) {
        if !self.named.contains(key) {
            self.named.insert(key.to_owned());
        }
    }

    pub fn add_all(&mut self) {
        self.all = true;
    }
}
