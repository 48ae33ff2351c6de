//! The tests of a `has` step.

use std::cmp::Ordering;
use std::collections::HashSet;

use graph_jsonb::Json;
use graph_model::order::SortKey;
use graph_model::{ErrorKind, Result, quoted};

#[derive(Debug)]
pub(super) enum Predicate {
    Exists,
    Within(HashSet<SortKey>),
    Without(HashSet<SortKey>),
    Compare(SortKey, fn(Ordering) -> bool),
}

impl Predicate {
    pub(super) fn parse(operator: &str, operand: Json<'_>) -> Result<Self> {
        let key = |value| SortKey::of(Some(value));
        let list = || match operand.as_array() {
            Some(values) => Ok(values.iter().map(key).collect()),
            None => Err(ErrorKind::InvalidQuery.error(format!(
                "{operator} takes an array of values, not {}",
                operand.kind()
            ))),
        };
        Ok(match operator.to_ascii_lowercase().as_str() {
            "eq" => Self::Within([key(operand)].into()),
            "neq" => Self::Without([key(operand)].into()),
            "within" => Self::Within(list()?),
            "without" => Self::Without(list()?),
            "lt" => Self::Compare(key(operand), Ordering::is_lt),
            "lte" => Self::Compare(key(operand), Ordering::is_le),
            "gt" => Self::Compare(key(operand), Ordering::is_gt),
            "gte" => Self::Compare(key(operand), Ordering::is_ge),
            _ => {
                return Err(ErrorKind::InvalidQuery
                    .error(format!("unknown operator {}", quoted(operator)))
                    .with_hint(
                        "The operators are eq, neq, lt, lte, gt, gte, within and without.",
                    ));
            }
        })
    }

    pub(super) fn holds(&self, value: Json<'_>) -> bool {
        let key = || SortKey::of(Some(value));
        match self {
            Self::Exists => true,
            Self::Within(values) => values.contains(&key()),
            Self::Without(values) => !values.contains(&key()),
            Self::Compare(bound, accepts) => key().compare_alike(bound).is_some_and(accepts),
        }
    }
}
