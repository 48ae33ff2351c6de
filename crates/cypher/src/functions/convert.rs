//! Conversions between booleans, numbers and strings.

use super::{Function, argument, function, items};
use crate::pulse::Meter;
use crate::run::Run;
use crate::value::{Kinds as K, Value, float_text, type_name};
use crate::{Class, Result};

const TEXTUAL: K = K::NUMBER.or(K::STRING);
const TO_BOOLEAN: K = K::BOOLEAN.or(K::STRING).or(K::INTEGER);
const TO_STRING: K = TEXTUAL.or(K::BOOLEAN).or(K::TEMPORAL);

pub const FUNCTIONS: &[Function] = &[
    function("toBoolean", &[TO_BOOLEAN], K::BOOLEAN, |_, args| {
        Ok(boolean(&argument(args, 0)))
    }),
    function("toBooleanOrNull", &[K::ANY], K::BOOLEAN, |_, args| {
        Ok(boolean(&argument(args, 0)))
    }),
    function("toBooleanList", &[K::LIST], K::LIST, |run, args| {
        each(run, args, boolean)
    }),
    function(
        "toInteger",
        &[TEXTUAL.or(K::BOOLEAN)],
        K::INTEGER,
        |_, args| {
            let value = argument(args, 0);
            match integer(&value) {
                Value::Null if value.as_float().is_some_and(|value| !value.is_nan()) => {
                    Err(Class::Arithmetic.error("the number is too large for an integer"))
                }
                converted => Ok(converted),
            }
        },
    ),
    function("toIntegerOrNull", &[K::ANY], K::INTEGER, |_, args| {
        Ok(integer(&argument(args, 0)))
    }),
    function("toIntegerList", &[K::LIST], K::LIST, |run, args| {
        each(run, args, integer)
    }),
    function("toFloat", &[TEXTUAL], K::FLOAT, |_, args| {
        Ok(float(&argument(args, 0)))
    }),
    function("toFloatOrNull", &[K::ANY], K::FLOAT, |_, args| {
        Ok(float(&argument(args, 0)))
    }),
    function("toFloatList", &[K::LIST], K::LIST, |run, args| {
        each(run, args, float)
    }),
    function("toString", &[TO_STRING], K::STRING, |_, args| {
        Ok(string(&argument(args, 0)))
    }),
    function("toStringOrNull", &[K::ANY], K::STRING, |_, args| {
        Ok(string(&argument(args, 0)))
    }),
    function("toStringList", &[K::LIST], K::LIST, |run, args| {
        each(run, args, string)
    }),
    function("CAST AS BOOLEAN", &[TO_BOOLEAN], K::BOOLEAN, |_, args| {
        cast(args, boolean, K::BOOLEAN)
    }),
    function(
        "CAST AS INTEGER",
        &[TEXTUAL.or(K::BOOLEAN)],
        K::INTEGER,
        |_, args| cast(args, integer, K::INTEGER),
    ),
    function("CAST AS FLOAT", &[TEXTUAL], K::FLOAT, |_, args| {
        cast(args, float, K::FLOAT)
    }),
    function("valueType", &[K::ANY], K::STRING, |run, args| {
        type_name(&argument(args, 0), run.pulse).map(Value::from)
    }),
];

/// Where the function would give null, CAST fails.
fn cast(args: &[Value], convert: fn(&Value) -> Value, wanted: K) -> Result<Value> {
    let value = argument(args, 0);
    match (convert(&value), string(&value)) {
        (Value::Null, Value::String(text)) => Err(Class::Argument.error(format!(
            "{} cannot be cast to {wanted}",
            graph_model::quoted(&text)
        ))),
        (converted, _) => Ok(converted),
    }
}

fn each(run: &Run<'_>, args: &[Value], convert: fn(&Value) -> Value) -> Result<Value> {
    let converted = |item: &Value| run.pulse.spend_bytes(item.weight()).map(|()| convert(item));
    Value::try_list(items(args, 0).iter().map(converted), run.pulse)
}

fn boolean(value: &Value) -> Value {
    match value {
        Value::Bool(_) => value.clone(),
        Value::Integer(number) => Value::Bool(*number != 0),
        Value::String(text) if text.trim().eq_ignore_ascii_case("true") => Value::Bool(true),
        Value::String(text) if text.trim().eq_ignore_ascii_case("false") => Value::Bool(false),
        _ => Value::Null,
    }
}

fn integer(value: &Value) -> Value {
    let digits = match value {
        Value::Integer(_) => return value.clone(),
        Value::Bool(truth) => return Value::Integer(i64::from(*truth)),
        Value::String(text) => text.trim(),
        Value::Decimal(number) => &number.text,
        _ => "",
    };
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if fraction.bytes().all(|byte| byte.is_ascii_digit())
        && let Ok(whole) = whole.parse()
    {
        return Value::Integer(whole);
    }
    let fits = |number: &f64| (i64::MIN as f64..i64::MAX as f64).contains(number);
    let number = float(value).as_float().filter(fits);
    number.map_or(Value::Null, |number| Value::Integer(number as i64))
}

pub fn float(value: &Value) -> Value {
    let number = match value {
        Value::String(text) => match text.trim() {
            text @ ("NaN" | "Infinity" | "-Infinity") => text.parse().ok(),
            text => text.parse().ok().filter(|number: &f64| number.is_finite()),
        },
        _ => value.as_float(),
    };
    number.map_or(Value::Null, Value::Float)
}

/// Null for a value that has no text.
pub fn string(value: &Value) -> Value {
    match value {
        Value::String(_) => value.clone(),
        Value::Bool(truth) => truth.to_string().into(),
        Value::Integer(number) => number.to_string().into(),
        Value::Float(number) => float_string(*number).into(),
        Value::Decimal(number) => number.text.as_str().into(),
        Value::Temporal(value) => value.to_string().into(),
        _ => Value::Null,
    }
}

/// As Neo4j writes it, with an exponent outside 0.001 to 10,000,000.
fn float_string(number: f64) -> String {
    if !number.is_finite() {
        return number.to_string().replace("inf", "Infinity");
    }
    if number == 0.0 || (1e-3..1e7).contains(&number.abs()) {
        return float_text(number);
    }
    match format!("{number:E}") {
        text if text.contains('.') => text,
        text => text.replace('E', ".0E"),
    }
}
