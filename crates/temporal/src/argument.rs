//! A borrowed view of the caller's values, so that this crate needs no value type of its own.

use crate::{Error, Number, Result, Temporal};

/// An argument of a temporal function, or a value in a map that is one.
#[derive(Debug, Clone)]
pub enum Argument<'a> {
    Null,
    Integer(i64),
    Float(f64),
    Text(&'a str),
    Temporal(&'a Temporal),
    Map(Vec<(&'a str, Argument<'a>)>),
    /// Any other value, by the name of its type. No function accepts one.
    Other(&'a str),
}

impl<'a> Argument<'a> {
    pub(crate) fn mismatch(&self, what: &str, expected: &str) -> Error {
        let found = match self {
            Self::Null => "null",
            Self::Integer(_) => "Integer",
            Self::Float(_) => "Float",
            Self::Text(_) => "String",
            Self::Temporal(value) => value.kind().name(),
            Self::Map(_) => "Map",
            Self::Other(name) => name,
        };
        Error::Type(format!("{what} must be {expected}, not {found}"))
    }

    pub(crate) fn integer(&self, what: &str) -> Result<i64> {
        match self {
            Self::Integer(value) => Ok(*value),
            _ => Err(self.mismatch(what, "an integer")),
        }
    }

    pub(crate) fn number(&self, what: &str) -> Result<Number> {
        match self {
            Self::Integer(value) => Ok(Number::Integer(*value)),
            Self::Float(value) => Ok(Number::Float(*value)),
            _ => Err(self.mismatch(what, "a number")),
        }
    }

    pub(crate) fn text(&self, what: &str) -> Result<&'a str> {
        match self {
            Self::Text(text) => Ok(text),
            _ => Err(self.mismatch(what, "a string")),
        }
    }

    /// Any temporal value but a duration.
    pub(crate) fn instant(&self, what: &str) -> Result<&'a Temporal> {
        match self {
            Self::Temporal(value) if !matches!(value, Temporal::Duration(_)) => Ok(value),
            _ => Err(self.mismatch(what, "a date, a time or a datetime")),
        }
    }
}
