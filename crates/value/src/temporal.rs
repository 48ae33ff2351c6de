//! Values as the arguments and the components of temporal values.

use graph_temporal::{Argument, Component, Temporal};

use crate::{Result, Value};

pub fn component(value: &Temporal, name: &str) -> Result<Value> {
    Ok(match value.get(name)? {
        Component::Integer(number) => Value::Integer(number),
        Component::Text(text) => text.into(),
    })
}

pub fn argument(value: &Value) -> Argument<'_> {
    match value {
        Value::Map(map) => Argument::Map(
            map.iter()
                .map(|(key, value)| (&**key, field(value)))
                .collect(),
        ),
        other => field(other),
    }
}

/// A value inside a map argument. No temporal function takes nested maps, so they are not
/// converted.
fn field(value: &Value) -> Argument<'_> {
    match value {
        Value::Null => Argument::Null,
        Value::Integer(number) => Argument::Integer(*number),
        Value::Float(number) => Argument::Float(*number),
        Value::Decimal(number) => Argument::Float(number.nearest),
        Value::String(text) => Argument::Text(text),
        Value::Temporal(value) => Argument::Temporal(value),
        Value::Map(_) => Argument::Other("Map"),
        Value::Bool(_) => Argument::Other("Boolean"),
        Value::List(_) => Argument::Other("List"),
        Value::Node(_) => Argument::Other("Node"),
        Value::Relationship(_) => Argument::Other("Relationship"),
        Value::Path(_) => Argument::Other("Path"),
    }
}
