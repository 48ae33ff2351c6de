//! Lowers the values that a step seeks to [conditions](Condition) for its source.
//!
//! A source compares stored JSON. Where that could differ from how a query compares values, the
//! condition is widened or left out. The filters that follow the step decide.

use std::ops::Bound::{Included, Unbounded};
use std::slice;

use graph_jsonb::{Jsonb, With};
use graph_model::Checkpoint;
use graph_model::predicate::{Condition, Operand, Test, ValueSet};
use graph_model::source::VertexScan;
use graph_value::{Meter, RowSet, StoredForm, Value};

use super::context::ExecutionContext;
use super::row::Row;
use crate::Result;
use crate::plan::steps::{BoundOperator, Lookup, PropertyBound};

/// How many vertices a query with a LIMIT asks for first.
const FIRST_REQUEST: usize = 64;

impl ExecutionContext<'_> {
    pub(super) fn scan_request<'p>(
        &self,
        label: Option<&'p str>,
        conditions: Vec<Condition>,
    ) -> VertexScan<'p> {
        VertexScan {
            label,
            conditions: conditions.into(),
            limit: self.plan.stops_early.then_some(FIRST_REQUEST),
        }
    }

    /// The request for the vertices that have one of some rows of values for a lookup's keys.
    pub(super) fn lookup_request<'p>(
        &self,
        lookup: &'p Lookup,
        wanted: &[Vec<Value>],
    ) -> Result<VertexScan<'p>> {
        let mut conditions = Vec::new();
        for (position, key) in lookup.keys.iter().enumerate() {
            let values = self.value_set(wanted.iter().filter_map(|values| values.get(position)))?;
            conditions.extend(values.map(|values| Condition::new(&**key, Test::In(values))));
        }
        Ok(self.scan_request(lookup.label.as_deref(), conditions))
    }

    /// The same request, narrowed by the lookup's further conditions.
    pub(super) fn refined_request<'p>(
        &self,
        lookup: &'p Lookup,
        wanted: &[Vec<Value>],
        row: &mut Row,
    ) -> Result<VertexScan<'p>> {
        let mut conditions = self.lookup_request(lookup, wanted)?.conditions.to_vec();
        conditions.extend(self.conditions(&lookup.refinements, row)?);
        Ok(self.scan_request(lookup.label.as_deref(), conditions))
    }

    /// All the JSON that equals one of the values. `None` if that is not known.
    fn value_set<'v>(&self, values: impl Iterator<Item = &'v Value>) -> Result<Option<ValueSet>> {
        let (mut forms, mut seen) = (Vec::new(), RowSet::default());
        let is_single = values.size_hint().1 == Some(1);
        for value in values {
            if !is_single && !seen.insert(slice::from_ref(value), self.interrupts)?.1 {
                continue;
            }
            let Some(equals) = StoredForm::equal_to(value) else {
                return Ok(None);
            };
            self.reserve_operand(value)?;
            forms.extend(equals);
        }
        let array = With(|out| out.array(forms.iter()));
        // A decimal that arithmetic has made may be too long for jsonb.
        let Ok(array) = Jsonb::with_checkpoints(&array, &|| self.source.checkpoint()) else {
            return self.interrupts.checkpoint().map(|()| None);
        };
        Ok(Some(ValueSet::new(array, &|| self.source.checkpoint())?))
    }

    /// A string is copied twice on its way into a condition.
    fn reserve_operand(&self, value: &Value) -> Result<()> {
        self.interrupts.reserve(2 * value.weight())
    }

    /// A bound whose value cannot be computed is left out.
    pub(super) fn conditions(
        &self,
        bounds: &[PropertyBound],
        row: &mut Row,
    ) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for PropertyBound {
            key,
            operator,
            value,
        } in bounds
        {
            let test = self
                .eval(value, row)
                .and_then(|value| self.bound_test(*operator, &value));
            let test = test.or_else(|error| error.ignore_fault())?;
            conditions.extend(test.map(|test| Condition::new(&**key, test)));
        }
        Ok(conditions)
    }

    pub(super) fn bound_test(
        &self,
        relation: BoundOperator,
        bound: &Value,
    ) -> Result<Option<Test>> {
        let listed = match (relation, bound) {
            (_, Value::Null) | (BoundOperator::Equal, _) => Some(std::slice::from_ref(bound)),
            (BoundOperator::In, Value::List(list)) => Some(&list[..]),
            _ => None,
        };
        if let Some(values) = listed {
            let values = self.value_set(values.iter().filter(|value| !value.is_null()))?;
            return Ok(values.map(Test::In));
        }
        if StoredForm::of(bound).is_none() {
            return Ok(None);
        }
        self.reserve_operand(bound)?;
        let included = |form: Option<StoredForm<'_>>| Operand::new(&form?).ok().map(Included);
        Ok(match (relation, bound) {
            (BoundOperator::AtLeast, _) => {
                included(StoredForm::lower_bound(bound)).map(|low| Test::Range(low, Unbounded))
            }
            (BoundOperator::AtMost, _) => {
                included(StoredForm::upper_bound(bound)).map(|high| Test::Range(Unbounded, high))
            }
            (BoundOperator::StartsWith, Value::String(start)) => {
                Some(Test::StartsWith(start.to_string()))
            }
            _ => None,
        })
    }
}
