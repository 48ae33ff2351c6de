//! A test of one property. Values compare in the stored order, and only with their own kind.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use graph_jsonb::{Json, Object};
use graph_value::SortKey;

use super::operand::{Operand, ValueSet};
use crate::error::Result;

#[derive(Debug, Clone)]
pub struct Condition {
    pub key: String,
    pub test: Test,
    pub semantics: Semantics,
}

/// Where the released functions differ in what a condition means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Semantics {
    /// Of steps, edge ranges and Cypher. A JSON null is a value, and a table's column compares as
    /// the JSON that it gives: strings by their bytes.
    Json,
    /// Of the filters of walks. A JSON null counts as missing, and a table's column compares in its
    /// own SQL type and collation, so a string can stand for a date. A dotted key is a path into a
    /// column.
    Sql,
}

/// A missing property passes `Missing` and no other test.
#[derive(Debug, Clone)]
pub enum Test {
    In(ValueSet),
    NotIn(ValueSet),
    /// A value passes a bound only if it is of the bound's kind: no string is greater than 5.
    Range(Bound<Operand>, Bound<Operand>),
    StartsWith(String),
    Contains(String),
    Exists,
    Missing,
}

impl Condition {
    /// With [`Semantics::Json`].
    pub fn new(key: impl Into<String>, test: Test) -> Self {
        Self {
            key: key.into(),
            test,
            semantics: Semantics::Json,
        }
    }

    pub fn holds(&self, props: Object<'_>) -> bool {
        match (props.get(&self.key), self.semantics) {
            (None, _) | (Some(Json::Null), Semantics::Sql) => matches!(self.test, Test::Missing),
            (Some(value), _) => self.test.accepts(value),
        }
    }
}

impl Test {
    /// The test of `eq`, `neq`, `gt`, `gte`, `lt` or `lte`, in lower case. `None` for another name.
    pub fn comparison(operator: &str, value: Json<'_>) -> Result<Option<Self>> {
        let (set, operand) = (
            || ValueSet::of([value].into_iter()),
            || Operand::new(&value),
        );
        Ok(Some(match operator {
            "eq" => Self::In(set()?),
            "neq" => Self::NotIn(set()?),
            "gt" => Self::Range(Excluded(operand()?), Unbounded),
            "gte" => Self::Range(Included(operand()?), Unbounded),
            "lt" => Self::Range(Unbounded, Excluded(operand()?)),
            "lte" => Self::Range(Unbounded, Included(operand()?)),
            _ => return Ok(None),
        }))
    }

    /// Both bounds are included.
    pub fn between(low: Json<'_>, high: Json<'_>) -> Result<Self> {
        let (low, high) = (Operand::new(&low)?, Operand::new(&high)?);
        Ok(Self::Range(Included(low), Included(high)))
    }

    /// Whether a value that is present passes.
    pub fn accepts(&self, value: Json<'_>) -> bool {
        let key = || SortKey::of(Some(value));
        match self {
            Self::In(values) => values.contains(&key()),
            Self::NotIn(values) => !values.contains(&key()),
            Self::Range(low, high) => is_within(&key(), low, high),
            Self::StartsWith(start) => value.as_str().is_some_and(|text| text.starts_with(start)),
            Self::Contains(part) => value.as_str().is_some_and(|text| text.contains(part)),
            Self::Exists => true,
            Self::Missing => false,
        }
    }

    /// Whether the values that pass lie in a few intervals of an index.
    pub fn is_indexable(&self) -> bool {
        matches!(self, Self::In(_) | Self::Range(..) | Self::StartsWith(_))
    }
}

pub(crate) fn is_within(value: &SortKey, low: &Bound<Operand>, high: &Bound<Operand>) -> bool {
    let [low, high] = [low, high].map(|bound| bound.as_ref().map(Operand::key));
    let is_alike = |bound: Bound<&SortKey>| match bound {
        Included(bound) | Excluded(bound) => bound.kind() == value.kind(),
        Unbounded => true,
    };
    is_alike(low) && is_alike(high) && (low, high).contains(value)
}
