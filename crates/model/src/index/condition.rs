//! Tests of one property.

use std::ops::{Bound, RangeBounds};

use graph_jsonb::Object;

use crate::order::SortKey;

#[derive(Debug, Clone)]
pub enum Test {
    /// Sorted, and each once. [`Test::one_of`] sees to that.
    OneOf(Vec<SortKey>),
    /// A value passes a bound only if it is of the bound's kind: no string is greater than 5.
    Between(Bound<SortKey>, Bound<SortKey>),
}

impl Test {
    pub fn one_of(values: impl IntoIterator<Item = SortKey>) -> Self {
        let mut values: Vec<SortKey> = values.into_iter().collect();
        values.sort_unstable();
        values.dedup();
        Self::OneOf(values)
    }

    /// The test of `eq`, `gt`, `gte`, `lt` or `lte`, in lower case.
    pub fn comparison(operator: &str, value: SortKey) -> Option<Self> {
        Some(match operator {
            "eq" => Self::OneOf(vec![value]),
            "gt" => Self::Between(Bound::Excluded(value), Bound::Unbounded),
            "gte" => Self::Between(Bound::Included(value), Bound::Unbounded),
            "lt" => Self::Between(Bound::Unbounded, Bound::Excluded(value)),
            "lte" => Self::Between(Bound::Unbounded, Bound::Included(value)),
            _ => return None,
        })
    }

    pub fn accepts(&self, value: &SortKey) -> bool {
        let is_alike = |bound: &Bound<SortKey>| match bound {
            Bound::Included(bound) | Bound::Excluded(bound) => bound.kind() == value.kind(),
            Bound::Unbounded => true,
        };
        match self {
            Self::OneOf(values) => values.binary_search(value).is_ok(),
            Self::Between(low, high) => {
                is_alike(low) && is_alike(high) && (low.as_ref(), high.as_ref()).contains(value)
            }
        }
    }
}

#[derive(Debug, Clone)]
pub struct Condition {
    pub field: String,
    pub test: Test,
}

impl Condition {
    pub fn holds(&self, props: Object<'_>) -> bool {
        self.test.accepts(&SortKey::of(props.get(&self.field)))
    }
}
