//! Cypher's four relations between values: equality and comparison, which may give null, and
//! equivalence and order, which are total.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::{Kinds, Value, number};

impl Value {
    /// `=`
    pub fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Null, _) | (_, Self::Null) => None,
            (Self::List(a), Self::List(b)) if a.len() == b.len() => {
                all_equal(a.iter().zip(b.iter()))
            }
            (Self::Map(a), Self::Map(b)) if a.iter().map(|e| &e.0).eq(b.iter().map(|e| &e.0)) => {
                all_equal(a.iter().zip(b.iter()).map(|(a, b)| (&a.1, &b.1)))
            }
            (Self::Float(value), _) if value.is_nan() => Some(false),
            _ => Some(self == other),
        }
    }

    /// For `<` and its kin. The outer `None` is null; the inner one makes every comparison false.
    pub fn compare(&self, other: &Self) -> Option<Option<Ordering>> {
        match (self, other) {
            (Self::String(_), Self::String(_)) | (Self::Bool(_), Self::Bool(_)) => {
                Some(Some(self.cmp(other)))
            }
            (Self::Temporal(a), Self::Temporal(b)) => a.compare(b).map(Some),
            (Self::List(a), Self::List(b)) => {
                let mut pairs = a.iter().zip(b.iter()).map(|(a, b)| a.compare(b));
                let decided = pairs.find(|order| *order != Some(Some(Ordering::Equal)));
                decided.unwrap_or(Some(Some(a.len().cmp(&b.len()))))
            }
            _ if self.kind().meets(Kinds::NUMBER) && other.kind().meets(Kinds::NUMBER) => {
                Some(number::compare(self, other))
            }
            _ => None,
        }
    }

    fn is_nan(&self) -> bool {
        matches!(self, Self::Float(value) if value.is_nan())
    }
}

fn all_equal<'a>(pairs: impl Iterator<Item = (&'a Value, &'a Value)>) -> Option<bool> {
    let mut verdict = Some(true);
    for (a, b) in pairs {
        match a.equals(b) {
            Some(false) => return Some(false),
            Some(true) => {}
            None => verdict = None,
        }
    }
    verdict
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(b),
            (Self::Node(a), Self::Node(b)) => a.cmp(b),
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::String(a), Self::String(b)) => a.cmp(b),
            (Self::List(a), Self::List(b)) => a.iter().cmp(b.iter()),
            (Self::Map(a), Self::Map(b)) => (a.len().cmp(&b.len()))
                .then_with(|| a.iter().map(|e| &e.0).cmp(b.iter().map(|e| &e.0)))
                .then_with(|| a.iter().map(|e| &e.1).cmp(b.iter().map(|e| &e.1))),
            (Self::Relationship(a), Self::Relationship(b)) => a.cmp(b),
            (Self::Path(a), Self::Path(b)) => (a.start, &a.edges).cmp(&(b.start, &b.edges)),
            (Self::Temporal(a), Self::Temporal(b)) => a.cmp(b),
            _ if self.kind().meets(Kinds::NUMBER) && other.kind().meets(Kinds::NUMBER) => {
                number::compare(self, other).unwrap_or_else(|| self.is_nan().cmp(&other.is_nan()))
            }
            _ => self.kind().rank().cmp(&other.kind().rank()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Null => state.write_u8(0),
            Self::Bool(value) => value.hash(state),
            Self::Integer(value) => value.hash(state),
            Self::Decimal(number) if let Some(whole) = number.as_integer() => whole.hash(state),
            Self::Float(_) | Self::Decimal(_) => match self.as_float() {
                Some(value) if value.fract() == 0.0 && value.abs() <= i64::MAX as f64 => {
                    (value as i64).hash(state);
                }
                Some(value) if !value.is_nan() => value.to_bits().hash(state),
                _ => state.write_u8(1),
            },
            Self::String(text) => text.hash(state),
            Self::List(list) => list.items.hash(state),
            Self::Map(map) => map.items.hash(state),
            Self::Node(key) => key.hash(state),
            Self::Relationship(edge) => edge.key.hash(state),
            Self::Path(path) => path.hash(state),
            Self::Temporal(value) => value.hash(state),
        }
    }
}
