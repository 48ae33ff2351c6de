//! The types of a CSV column or GraphML key, and values as the text of such a type.
//!
//! For any values, `parse` undoes `text` under the `merge` of their kinds. Digits are never rounded.

use std::borrow::Cow;

use serde_json::Value;

use crate::message::{invalid, quote};
use crate::number::{self, special_float_text};
use crate::{Error, Result, Sink, json, limits};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Boolean,
    Integer,
    Float,
    /// Integers and floats, each as it is written.
    Number,
    String,
    Json,
}

impl Kind {
    /// The kind of a type name that GraphML, Neptune and Neo4j have in common, in lower case.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "boolean" | "bool" => Some(Self::Boolean),
            "byte" | "short" | "int" | "integer" | "long" => Some(Self::Integer),
            "float" | "double" => Some(Self::Float),
            "string" | "char" => Some(Self::String),
            _ => None,
        }
    }

    pub fn of(value: &Value) -> Self {
        match value {
            Value::Bool(_) => Self::Boolean,
            Value::Number(number) => match number.as_str() {
                text if number::is_negative_zero(text) => Self::Json,
                _ if number.is_i64() => Self::Integer,
                text if text.contains('.') && !text.contains(['e', 'E']) => Self::Float,
                _ => Self::Number,
            },
            Value::String(_) => Self::String,
            _ if special_float_text(value).is_some() => Self::Float,
            _ => Self::Json,
        }
    }

    /// The narrowest kind that holds the values of both.
    pub fn merge(self, other: Self) -> Self {
        let numeric = |kind| matches!(kind, Self::Integer | Self::Float | Self::Number);
        if self == other {
            self
        } else if numeric(self) && numeric(other) {
            Self::Number
        } else {
            Self::Json
        }
    }

    pub fn text(self, value: &Value) -> Cow<'_, str> {
        match value {
            _ if self == Self::Json => value.to_string().into(),
            Value::String(text) => text.into(),
            Value::Number(number) => number.as_str().into(),
            _ => special_float_text(value).map_or_else(|| value.to_string().into(), Cow::from),
        }
    }

    /// Reads `text`, which is the value of `key` on `line`.
    pub fn parse(self, text: &str, key: &str, line: u64, sink: &mut dyn Sink) -> Result<Value> {
        let (value, expected) = match self {
            Self::String => return Ok(text.into()),
            Self::Json => return parse_json(text, key, line, sink),
            Self::Boolean => (boolean(text.trim()), "true or false"),
            Self::Integer => (number::integer(text.trim()), "an integer"),
            Self::Float => (number::float(text.trim()), "a number"),
            Self::Number => (number::as_written(text.trim()), "a number"),
        };
        value.ok_or_else(|| {
            let (key, text) = (quote(key), quote(text));
            invalid(line, format!("{key} must be {expected}, not {text}"))
        })
    }
}

fn parse_json(text: &str, key: &str, line: u64, sink: &mut dyn Sink) -> Result<Value> {
    json::parse(text, line, limits::DEPTH - 1, sink).map_err(|error| match error {
        Error::Invalid { message, .. } => invalid(line, format!("{}: {message}", quote(key))),
        other => other,
    })
}

fn boolean(text: &str) -> Option<Value> {
    let is = |words: [&str; 3]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let truth = is(["true", "1", "yes"]);
    (truth || is(["false", "0", "no"])).then_some(Value::Bool(truth))
}
