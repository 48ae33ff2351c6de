//! Cypher's values. Cloning one is cheap.
//!
//! A list or map knows its depth and its weight as a tree. The evaluator refuses those past the
//! limits, so code that walks a value may recurse, and ends in time that memory bounds.

mod compare;
mod exact;
mod json;
mod kinds;
mod number;
mod types;

use std::rc::Rc;

use graph_model::{EdgeRef, ElementRef, Key};
use graph_temporal::Temporal;

use crate::{Class, Error};
pub use exact::exact_arithmetic;
pub use json::{Encoder, Plain, Stored};
pub use kinds::Kinds;
pub use number::{Decimal, float_text};
pub use types::{TYPE_NAMES, ValueType, type_name};

pub type Text = Rc<str>;

/// `Eq`, `Hash` and `Ord` are those of DISTINCT and ORDER BY, in which null equals null.
#[derive(Debug, Clone, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Integer(i64),
    Float(f64),
    /// A float to Cypher, which keeps the digits that it was stored with.
    Decimal(Rc<Decimal>),
    String(Text),
    List(Rc<Nest<Value>>),
    /// Sorted by key, each key once.
    Map(Rc<Nest<(Text, Value)>>),
    Node(Key),
    Relationship(EdgeRef),
    Path(Rc<Path>),
    Temporal(Rc<Temporal>),
}

#[derive(Debug, Clone)]
pub struct Nest<T> {
    items: Vec<T>,
    depth: usize,
    weight: usize,
    has_temporal: bool,
}

impl<T> std::ops::Deref for Nest<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> Nest<T> {
    fn new(items: Vec<T>, parts: impl Fn(&T) -> (usize, &Value)) -> Rc<Self> {
        let (mut depth, mut weight) = (0, size_of::<Value>());
        for (extra, value) in items.iter().map(&parts) {
            depth = depth.max(value.depth());
            weight = weight.saturating_add(extra).saturating_add(value.weight());
        }
        let has_temporal = items
            .iter()
            .any(|item| matches!(parts(item).1, Value::Temporal(_)));
        Rc::new(Self {
            items,
            has_temporal,
            depth: depth + 1,
            weight,
        })
    }

    /// Whether one of its own items is a temporal value.
    pub fn has_temporal(&self) -> bool {
        self.has_temporal
    }
}

impl Nest<(Text, Value)> {
    pub fn value(&self, key: &str) -> Option<&Value> {
        let at = self.binary_search_by(|(name, _)| (**name).cmp(key)).ok()?;
        self.get(at).map(|(_, value)| value)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Path {
    pub start: Key,
    pub edges: Vec<EdgeRef>,
}

impl Path {
    pub fn nodes(&self) -> impl Iterator<Item = Key> + '_ {
        let rest = self.edges.iter().scan(self.start, |at, edge| {
            *at = edge.other_end(*at);
            Some(*at)
        });
        std::iter::once(self.start).chain(rest)
    }
}

impl Value {
    pub fn list(items: Vec<Self>) -> Self {
        Self::List(Nest::new(items, |item| (0, item)))
    }

    /// Of entries with one key, the last stands.
    pub fn map(mut entries: Vec<(Text, Self)>) -> Self {
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        Self::Map(Nest::new(entries, |(key, value)| (key.len(), value)))
    }

    pub fn depth(&self) -> usize {
        match self {
            Self::List(list) => list.depth,
            Self::Map(map) => map.depth,
            _ => 0,
        }
    }

    /// The bytes that the value would take if it shared nothing.
    pub fn weight(&self) -> usize {
        match self {
            Self::List(list) => list.weight,
            Self::Map(map) => map.weight,
            Self::String(text) => size_of::<Self>() + text.len(),
            Self::Decimal(number) => size_of::<Self>() + number.text.len(),
            Self::Path(path) => size_of::<Self>() * (1 + path.edges.len()),
            _ => size_of::<Self>(),
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn as_float(&self) -> Option<f64> {
        match self {
            Self::Integer(value) => Some(*value as f64),
            Self::Float(value) => Some(*value),
            Self::Decimal(number) => Some(number.nearest),
            _ => None,
        }
    }

    pub fn as_element(&self) -> Option<ElementRef> {
        match self {
            Self::Node(key) => Some(ElementRef::Vertex(*key)),
            Self::Relationship(edge) => Some(ElementRef::Edge(*edge)),
            _ => None,
        }
    }

    /// Adds the elements that the value is or holds.
    pub fn gather_elements(&self, elements: &mut Vec<ElementRef>) {
        match self {
            Self::List(list) => list.iter().for_each(|item| item.gather_elements(elements)),
            Self::Map(map) => map
                .iter()
                .for_each(|(_, value)| value.gather_elements(elements)),
            Self::Path(path) => {
                elements.extend(path.nodes().map(ElementRef::Vertex));
                elements.extend(path.edges.iter().copied().map(ElementRef::Edge));
            }
            other => elements.extend(other.as_element()),
        }
    }

    /// The relationship that this is, or those in this list.
    pub fn edges(&self) -> impl Iterator<Item = EdgeRef> + '_ {
        let items = match self {
            Self::List(list) => &list.items[..],
            single => std::slice::from_ref(single),
        };
        items.iter().filter_map(|item| match item {
            Self::Relationship(edge) => Some(*edge),
            _ => None,
        })
    }

    /// The error for finding this value where one of `wanted` is needed.
    pub fn mismatch(&self, wanted: Kinds) -> Error {
        Class::Type.error(format!("expected {wanted}, found {}", self.kind()))
    }
}

impl FromIterator<Self> for Value {
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        Self::list(items.into_iter().collect())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::String(text.into())
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Integer(i64::try_from(count).unwrap_or(i64::MAX))
    }
}

impl From<Option<bool>> for Value {
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Null, Self::Bool)
    }
}

impl From<Temporal> for Value {
    fn from(value: Temporal) -> Self {
        Self::Temporal(Rc::new(value))
    }
}

impl From<graph_temporal::Error> for Error {
    fn from(error: graph_temporal::Error) -> Self {
        match error {
            graph_temporal::Error::Type(message) => Class::Type.error(message),
            graph_temporal::Error::Argument(message) => Class::Argument.error(message),
            graph_temporal::Error::Arithmetic(message) => Class::Arithmetic.error(message),
        }
    }
}
