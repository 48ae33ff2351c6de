//! The arguments that import and export share.

use graph_formats::Format;
use serde_json::{Map, Value};

pub fn format(name: &str) -> Result<Format, String> {
    name.parse().map_err(|error| format!("{error}"))
}

/// `NAME=VALUE`. A boolean, an array or a quoted string is read as JSON, and the rest is text.
pub fn option(text: &str) -> Result<(String, Value), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let value = match value.parse() {
        Ok(json @ (Value::Bool(_) | Value::Array(_) | Value::String(_))) => json,
        _ => value.into(),
    };
    Ok((name.to_owned(), value))
}

pub fn options(given: &[(String, Value)]) -> Map<String, Value> {
    given.iter().cloned().collect()
}
