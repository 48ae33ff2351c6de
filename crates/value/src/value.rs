//! The value of a property, a parameter or an expression. Cloning one is cheap.
//!
//! A list or map records its depth and its weight, which is the size that it would have if it
//! shared no parts. The evaluator refuses values past the limits, so code that walks a value may
//! recurse. The weight can be far more than the memory used, so such code reports to a [`Meter`].

use std::cell::OnceCell;
use std::num::NonZeroU64;
use std::rc::Rc;

use graph_temporal::Temporal;

use crate::{EdgeRef, ElementRef, Error, Key, Kinds, Meter, Result};

pub type Text = Rc<str>;

/// `Eq`, `Hash` and `Ord` are those of DISTINCT and ORDER BY, in which null equals null.
#[derive(Debug, Clone, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Integer(i64),
    Float(f64),
    /// A number of type FLOAT that keeps the digits it was stored with.
    Decimal(Rc<Decimal>),
    String(Text),
    List(Rc<Collection<Value>>),
    /// The entries are sorted by key, and no key repeats.
    Map(Rc<Collection<(Text, Value)>>),
    Node(Key),
    Relationship(EdgeRef),
    Path(Rc<Path>),
    Temporal(Rc<Temporal>),
}

/// A stored number that a float would not give back digit for digit, such as `1e400` or `1.50`.
#[derive(Debug)]
pub struct Decimal {
    /// Without an exponent.
    pub text: String,
    pub nearest: f64,
    /// Whether arithmetic keeps its digits too, as it does for a column of type numeric.
    pub is_exact: bool,
}

/// The items of a list or the entries of a map, with totals that would be slow to recompute.
#[derive(Debug, Clone)]
pub struct Collection<T> {
    items: Vec<T>,
    depth: usize,
    weight: usize,
    has_temporal: bool,
    /// The hash of the items, once it has been computed.
    pub(crate) digest: OnceCell<NonZeroU64>,
}

impl<T> std::ops::Deref for Collection<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> Collection<T> {
    fn new(items: Vec<T>) -> Self {
        Self {
            items,
            depth: 1,
            weight: size_of::<Value>(),
            has_temporal: false,
            digest: OnceCell::new(),
        }
    }

    /// Updates the totals for a new item, whose key has `key_bytes` bytes.
    #[inline]
    fn account_for(&mut self, key_bytes: usize, value: &Value) {
        self.depth = self.depth.max(value.depth() + 1);
        self.weight = self
            .weight
            .saturating_add(key_bytes)
            .saturating_add(value.weight());
        self.has_temporal |= matches!(value, Value::Temporal(_));
    }

    /// Whether an item is a temporal value. Nested lists and maps are not searched.
    #[inline]
    pub fn has_temporal(&self) -> bool {
        self.has_temporal
    }
}

impl Collection<Value> {
    pub fn empty() -> Self {
        Self::new(Vec::new())
    }

    /// In a list of relationships, replaces all but the first `kept`.
    pub fn replace_edges(&mut self, kept: usize, edges: &[EdgeRef]) {
        self.items.truncate(kept);
        self.items
            .extend(edges.iter().copied().map(Value::Relationship));
        self.weight = size_of::<Value>() * (1 + self.items.len());
        self.digest.take();
    }
}

impl Collection<(Text, Value)> {
    #[inline]
    pub fn value(&self, key: &str) -> Option<&Value> {
        let at = self.binary_search_by(|(name, _)| (**name).cmp(key)).ok()?;
        self.get(at).map(|(_, value)| value)
    }
}

/// A path: its first vertex, and its edges in order, each followed in either direction.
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
        let mut collection = Collection::new(Vec::new());
        items
            .iter()
            .for_each(|item| collection.account_for(0, item));
        Self::List(Rc::new(Collection {
            items,
            ..collection
        }))
    }

    /// Builds a list that may be long. Reserves memory for the iterator's lower size hint.
    pub fn try_list<M: Meter>(
        items: impl Iterator<Item = Result<Self, M::Error>>,
        meter: &M,
    ) -> Result<Self, M::Error> {
        let count = items.size_hint().0;
        meter.reserve(count.saturating_mul(size_of::<Self>()))?;
        let mut collection = Collection::new(Vec::with_capacity(count));
        for item in items {
            meter.tick()?;
            let item = item?;
            collection.account_for(0, &item);
            collection.items.push(item);
        }
        Ok(Self::List(Rc::new(collection)))
    }

    pub fn copied_list<'a, M: Meter>(
        items: impl Iterator<Item = &'a Self>,
        meter: &M,
    ) -> Result<Self, M::Error> {
        Self::try_list(items.cloned().map(Ok), meter)
    }

    /// Copies a string that may be long, after reserving memory for it.
    pub fn try_string<M: Meter>(text: &str, meter: &M) -> Result<Self, M::Error> {
        meter.reserve(text.len()).map(|()| text.into())
    }

    /// Builds a map. Of entries with the same key, the last wins.
    pub fn map(mut entries: Vec<(Text, Self)>) -> Self {
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        let mut collection = Collection::new(Vec::new());
        entries
            .iter()
            .for_each(|(key, value)| collection.account_for(key.len(), value));
        collection.items = entries;
        Self::Map(Rc::new(collection))
    }

    #[inline]
    pub fn kind(&self) -> Kinds {
        match self {
            Self::Null => Kinds::NULL,
            Self::Bool(_) => Kinds::BOOLEAN,
            Self::Integer(_) => Kinds::INTEGER,
            Self::Float(_) | Self::Decimal(_) => Kinds::FLOAT,
            Self::String(_) => Kinds::STRING,
            Self::List(_) => Kinds::LIST,
            Self::Map(_) => Kinds::MAP,
            Self::Node(_) => Kinds::NODE,
            Self::Relationship(_) => Kinds::RELATIONSHIP,
            Self::Path(_) => Kinds::PATH,
            Self::Temporal(_) => Kinds::TEMPORAL,
        }
    }

    /// How many levels of lists and maps the value has: 0 for a scalar.
    #[inline]
    pub fn depth(&self) -> usize {
        match self {
            Self::List(list) => list.depth,
            Self::Map(map) => map.depth,
            _ => 0,
        }
    }

    /// The bytes that the value would take if it shared nothing.
    #[inline]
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

    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    #[inline]
    pub fn as_float(&self) -> Option<f64> {
        match self {
            Self::Integer(value) => Some(*value as f64),
            Self::Float(value) => Some(*value),
            Self::Decimal(number) => Some(number.nearest),
            _ => None,
        }
    }

    #[inline]
    pub fn as_element(&self) -> Option<ElementRef> {
        match self {
            Self::Node(key) => Some(ElementRef::Vertex(*key)),
            Self::Relationship(edge) => Some(ElementRef::Edge(*edge)),
            _ => None,
        }
    }

    /// Appends every vertex and edge in the value to `elements`, at any depth.
    pub fn gather_elements<M: Meter>(
        &self,
        elements: &mut Vec<ElementRef>,
        meter: &M,
    ) -> Result<(), M::Error> {
        meter.tick()?;
        let mut gather = |value: &Self| value.gather_elements(elements, meter);
        match self {
            Self::List(list) => list.iter().try_for_each(gather)?,
            Self::Map(map) => map.iter().try_for_each(|(_, value)| gather(value))?,
            Self::Path(path) => {
                meter.spend_bytes(self.weight())?;
                elements.extend(path.nodes().map(ElementRef::Vertex));
                elements.extend(path.edges.iter().copied().map(ElementRef::Edge));
            }
            other => elements.extend(other.as_element()),
        }
        Ok(())
    }

    /// The items of a list, or else the value itself.
    #[inline]
    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(list) => list,
            single => std::slice::from_ref(single),
        }
    }

    /// The relationships among [`Value::items`].
    pub fn edges(&self) -> impl Iterator<Item = EdgeRef> + '_ {
        self.items().iter().filter_map(|item| match item {
            Self::Relationship(edge) => Some(*edge),
            _ => None,
        })
    }

    /// [`Value::items`] as strings. Fails if one is of another type.
    pub fn strings(&self) -> Result<Vec<&str>> {
        let items = self.items().iter().map(|item| match item {
            Self::String(text) => Ok(&**text),
            other => Err(other.mismatch(Kinds::STRING)),
        });
        items.collect()
    }

    /// The error for finding this value where one of `wanted` is needed.
    pub fn mismatch(&self, wanted: Kinds) -> Error {
        Error::Type(format!("expected {wanted}, found {}", self.kind()))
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
    #[inline]
    fn from(count: usize) -> Self {
        Self::Integer(i64::try_from(count).unwrap_or(i64::MAX))
    }
}

impl From<Option<bool>> for Value {
    #[inline]
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Null, Self::Bool)
    }
}

impl From<Temporal> for Value {
    fn from(value: Temporal) -> Self {
        Self::Temporal(Rc::new(value))
    }
}
