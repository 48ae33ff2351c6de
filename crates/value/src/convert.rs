//! Conversions between booleans, numbers and strings. Each gives null for what it cannot convert.

use crate::{Value, float_text};

pub fn boolean(value: &Value) -> Value {
    match value {
        Value::Bool(_) => value.clone(),
        Value::Integer(number) => Value::Bool(*number != 0),
        Value::String(text) if text.trim().eq_ignore_ascii_case("true") => Value::Bool(true),
        Value::String(text) if text.trim().eq_ignore_ascii_case("false") => Value::Bool(false),
        _ => Value::Null,
    }
}

pub fn integer(value: &Value) -> Value {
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

/// The result of `toString()`: null for a list, a map, an element or a path.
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

/// A float as Neo4j writes it, with an exponent outside 0.001 to 10,000,000.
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
