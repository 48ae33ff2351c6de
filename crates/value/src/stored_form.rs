//! The stored JSON that a query's comparison with a value can match.
//!
//! Sources and indexes compare JSON. A large float is stored by its shortest digits, which are not
//! those of its value, so one value can equal several JSON numbers.

use graph_jsonb::{Builder, Entry, ToJsonb};

use crate::json::{Encoded, PropertyEncoder};
use crate::number::MAX_EXACT_INTEGER;
use crate::value::Value;

pub enum StoredForm<'v> {
    Value(&'v Value),
    Float(f64),
    /// The exact value of a large float, which may be one past an `i64`.
    Integer(i128),
}

impl<'v> StoredForm<'v> {
    /// `None` for null, which equals nothing, for what cannot be stored, and for lists and maps, whose
    /// equals can be too many to list.
    pub fn of(value: &'v Value) -> Option<Self> {
        match value {
            Value::Float(number) => Some(Self::Float(*number)),
            Value::String(text) if text.contains('\0') => None,
            Value::Bool(_)
            | Value::Integer(_)
            | Value::Decimal(_)
            | Value::String(_)
            | Value::Temporal(_) => Some(Self::Value(value)),
            _ => None,
        }
    }

    /// All the stored values that equal `value`, and perhaps a few others.
    pub fn equal_to(value: &'v Value) -> Option<impl Iterator<Item = Self>> {
        let large = value
            .as_float()
            .filter(|float| float.abs() >= MAX_EXACT_INTEGER);
        let others = large.map(|float| [Self::Float(float), Self::Integer(float as i128)]);
        Some(
            [Self::of(value)?]
                .into_iter()
                .chain(others.into_iter().flatten()),
        )
    }

    /// A lower bound of all the stored values that are at least `value`.
    pub fn lower_bound(value: &'v Value) -> Option<Self> {
        Self::bound(value, f64::next_down)
    }

    /// An upper bound of all the stored values that are at most `value`.
    pub fn upper_bound(value: &'v Value) -> Option<Self> {
        Self::bound(value, f64::next_up)
    }

    /// One step `outward` passes the digits of every float that the bound admits.
    fn bound(value: &'v Value, outward: fn(f64) -> f64) -> Option<Self> {
        match value.as_float() {
            Some(float) if !float.is_finite() => None,
            Some(float) if float.abs() >= MAX_EXACT_INTEGER => Some(outward(float))
                .filter(|at| at.is_finite())
                .map(Self::Float),
            _ => Self::of(value),
        }
    }
}

impl ToJsonb for StoredForm<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Self::Value(value) => Encoded(value, &PropertyEncoder).write(out),
            // Adding zero drops the sign of a zero, which would be written under a tag.
            Self::Float(float) => Encoded(&Value::Float(float + 0.0), &PropertyEncoder).write(out),
            Self::Integer(whole) => out.number(&whole.to_string()),
        }
    }
}
