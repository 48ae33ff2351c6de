//! The tests of a `has` step.

use graph_jsonb::Json;
use graph_model::index::Test;
use graph_model::order::SortKey;
use graph_model::{ErrorKind, Result, quoted};

use crate::operands;

#[derive(Debug)]
pub(super) enum Predicate {
    Exists,
    Passes(Test),
    Fails(Test),
}

impl Predicate {
    pub(super) fn parse(
        operator: &str,
        operand: Json<'_>,
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let key = |value| SortKey::of(Some(value));
        let list = || match operand.as_array() {
            Some(values) => operands::one_of(values, checkpoint),
            None => Err(ErrorKind::InvalidQuery.error(format!(
                "{operator} takes an array of values, not {}",
                operand.kind()
            ))),
        };
        match &*operator.to_ascii_lowercase() {
            "neq" => Ok(Self::Fails(Test::one_of([key(operand)]))),
            "within" => list().map(Self::Passes),
            "without" => list().map(Self::Fails),
            other => Test::comparison(other, key(operand))
                .map(Self::Passes)
                .ok_or_else(|| {
                    ErrorKind::InvalidQuery
                        .error(format!("unknown operator {}", quoted(operator)))
                        .with_hint(
                            "The operators are eq, neq, lt, lte, gt, gte, within and without.",
                        )
                }),
        }
    }

    pub(super) fn holds(&self, value: Json<'_>) -> bool {
        match self {
            Self::Exists => true,
            Self::Passes(test) => test.accepts(&SortKey::of(Some(value))),
            Self::Fails(test) => !test.accepts(&SortKey::of(Some(value))),
        }
    }
}
