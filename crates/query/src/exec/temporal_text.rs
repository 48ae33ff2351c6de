//! Dates and times that a source gives as strings. They are read as temporal values where they are
//! compared with one, or meet a duration in arithmetic.

use graph_model::quoted;
use graph_temporal::{Argument, Function, Kind, Temporal};
use graph_value::{Kinds, Value};

use super::context::ExecutionContext;
use crate::logical::{Arithmetic, Expr};
use crate::{Class, Result};

pub fn is_temporal(value: &Value) -> bool {
    matches!(value, Value::Temporal(_))
}

impl ExecutionContext<'_> {
    /// A column of dates or times gives strings, so a string that is compared with a temporal value
    /// is read as one of that type.
    pub(super) fn coerce_like(&self, value: &Value, other: &Value) -> Option<Value> {
        let (Value::String(text), Value::Temporal(other), true) =
            (value, other, self.source.rules.temporal_as_text)
        else {
            return None;
        };
        let text = match (other.kind(), text.split_once('T')) {
            (Kind::Date, Some((day, _))) => day,
            _ => text,
        };
        let read = |kind: Kind, argument: Argument<'_>| {
            let reader = Function::named(&kind.name().to_ascii_lowercase())?;
            reader.call(&[argument], &self.settings.clock).ok()?
        };
        let value = match (read(other.kind(), Argument::Text(text)), other.kind()) {
            (None, local @ Kind::LocalDateTime) => {
                let zoned = read(Kind::DateTime, Argument::Text(text))?;
                read(local, Argument::Temporal(&zoned))
            }
            (value, _) => value,
        };
        // The offset is only the session's, and must not break a tie.
        value?.in_zone_of(other).ok().map(Value::from)
    }

    /// The operands as `op` is to take them. Each comes with its expression, unless it is the
    /// result so far of a chain of operators.
    pub(super) fn read_temporal_columns(
        &self,
        op: Arithmetic,
        operands: [(Option<&Expr>, Value); 2],
    ) -> Result<[Value; 2]> {
        let [left, right] = operands.map(|(expr, value)| match (expr, &value) {
            (Some(expr), Value::String(_)) => (self.binding.temporal_kinds(expr), value),
            _ => (&[][..], value),
        });
        let is_temporal = |(kinds, value): &(&[Kind], Value)| {
            !kinds.is_empty() || matches!(value, Value::Temporal(_))
        };
        let is_duration = |(kinds, value): &(&[Kind], Value)| match value {
            Value::Temporal(value) => value.kind() == Kind::Duration,
            _ => kinds.contains(&Kind::Duration),
        };
        let applies = |duration, other| {
            is_duration(duration)
                && match op {
                    Arithmetic::Add | Arithmetic::Subtract => is_temporal(other),
                    Arithmetic::Multiply | Arithmetic::Divide => {
                        other.1.kind().intersects(Kinds::NUMBER)
                    }
                    _ => false,
                }
        };
        if !applies(&left, &right) && !applies(&right, &left) {
            return Ok([left.1, right.1]);
        }
        Ok([self.read_column(left)?, self.read_column(right)?])
    }

    fn read_column(&self, (kinds, value): (&[Kind], Value)) -> Result<Value> {
        let (Value::String(text), [_, ..]) = (&value, kinds) else {
            return Ok(value);
        };
        // A type also reads the texts of those that come later in `kinds`, so these go first.
        let instants = kinds.iter().rev().filter(|kind| **kind != Kind::Duration);
        let instant = instants
            .filter_map(|kind| Temporal::parse(*kind, text).ok())
            .next();
        let interval = || {
            let text = kinds.contains(&Kind::Duration).then_some(text)?;
            Temporal::parse(
                Kind::Duration,
                &self.source.base.schema().duration_as_iso(text)?,
            )
            .ok()
        };
        instant.or_else(interval).map(Value::from).ok_or_else(|| {
            Class::Argument
                .error(format!(
                    "the column's value {} is no temporal value of Cypher",
                    quoted(text)
                ))
                .with_hint(
                    "Leave out the rows with an infinity, 24:00, or a year outside 1 to 9999.",
                )
        })
    }
}
