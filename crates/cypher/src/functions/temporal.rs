//! The bridge to the temporal crate's constructors and accessors.

use graph_temporal::{Argument, Component, Temporal};

use super::{Function, function};
use crate::Result;
use crate::pulse::Meter;
use crate::run::Run;
use crate::value::{Kinds, Value};

pub const FUNCTIONS: &[Function] = &[function("timestamp", &[], Kinds::INTEGER, |run, _| {
    Ok(Value::Integer(
        run.settings.clock.statement_micros.div_euclid(1000),
    ))
})];

pub fn call(run: &Run<'_>, function: graph_temporal::Function, args: &[Value]) -> Result<Value> {
    run.pulse
        .spend_bytes(args.iter().map(Value::weight).sum())?;
    let arguments: Vec<_> = args.iter().map(argument).collect();
    if function.is_volatile() {
        run.chance().note_clock();
    }
    let result = function.call(&arguments, &run.settings.clock)?;
    Ok(result.map_or(Value::Null, Value::from))
}

pub fn component(value: &Temporal, name: &str) -> Result<Value> {
    Ok(match value.get(name)? {
        Component::Integer(number) => Value::Integer(number),
        Component::Text(text) => text.into(),
    })
}

fn argument(value: &Value) -> Argument<'_> {
    match value {
        Value::Map(map) => Argument::Map(
            map.iter()
                .map(|(key, value)| (&**key, field(value)))
                .collect(),
        ),
        other => field(other),
    }
}

/// No function takes a map inside a map, so one is not looked into.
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
