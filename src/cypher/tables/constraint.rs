//! Turns what the engine wants of a property into a condition that the table's indexes can serve.
//!
//! The engine checks every row again, so a condition may pass too many rows, but never too few. No
//! value may make it fail: one that the column's type cannot hold just matches nothing.

use graph_cypher::ValueTest;
use graph_jsonb::{Json, Jsonb, Numeric};
use uuid::Uuid;

use super::rows::{ROW, is_float, json_sql};
use crate::pg::datum::Value;
use crate::tables::{Column, Plain};

/// From here on a float does not hold every integer.
const INEXACT: f64 = (1_u64 << 53) as f64;

pub enum Parameter {
    Int(i64),
    Float(f64),
    Text(String),
    Ints(Vec<i64>),
    Texts(Vec<String>),
}

/// Calls `run` with `first`, and then the parameters.
pub fn pass<T>(
    first: Value<'_>,
    parameters: &[Parameter],
    run: impl FnOnce(&[Value<'_>]) -> T,
) -> T {
    let texts = Vec::from_iter(parameters.iter().map(|parameter| match parameter {
        Parameter::Texts(texts) => texts.iter().map(String::as_str).collect(),
        _ => Vec::new(),
    }));
    let values = parameters
        .iter()
        .zip(&texts)
        .map(|(parameter, texts)| match parameter {
            Parameter::Int(number) => Value::Int(*number),
            Parameter::Float(number) => Value::Float(*number),
            Parameter::Text(text) => Value::Text(text),
            Parameter::Ints(numbers) => Value::Ints(numbers),
            Parameter::Texts(_) => Value::Texts(texts),
        });
    run(&Vec::from_iter([first].into_iter().chain(values)))
}

/// The condition, which has its parameter as `$position`. `None` if the test is left to the engine.
pub fn condition(
    column: &Column,
    test: &ValueTest,
    position: usize,
) -> Option<(String, Parameter)> {
    match test {
        ValueTest::OneOf(values) => one_of(column, values, position),
        ValueTest::AtLeast(bound) => bounded(column, ">=", bound.view(), position),
        ValueTest::AtMost(bound) => bounded(column, "<=", bound.view(), position),
        ValueTest::FromDay(day) => near_day(column, ">=", "-", day, position),
        ValueTest::UntilDay(day) => near_day(column, "<=", "+", day, position),
        ValueTest::StartsWith(start) => {
            let escaped = start
                .replace('\\', r"\\")
                .replace('%', r"\%")
                .replace('_', r"\_");
            let condition = format!("{} OPERATOR(pg_catalog.~~) ${position}", text_sql(column)?);
            Some((condition, Parameter::Text(escaped + "%")))
        }
    }
}

fn number(value: &Jsonb) -> Option<Numeric<'_>> {
    match value.view() {
        Json::Number(number) => Some(number),
        _ => None,
    }
}

fn one_of(column: &Column, values: &[Jsonb], position: usize) -> Option<(String, Parameter)> {
    let numbers = || values.iter().filter_map(number);
    let strings = || {
        values
            .iter()
            .filter_map(|value| value.view().as_str())
            .map(str::to_owned)
    };
    let is_uuid = |text: &String| Uuid::try_parse(text).is_ok_and(|uuid| uuid.to_string() == *text);
    let own = column.of(ROW);
    let (subject, array, parameter) = match column.plain() {
        Some(Plain::Integer) => (
            own,
            "int8",
            Parameter::Ints(numbers().filter_map(Numeric::as_i64).collect()),
        ),
        Some(Plain::Text) => (own, "text", Parameter::Texts(strings().collect())),
        Some(Plain::Uuid) => (
            own,
            "uuid",
            Parameter::Texts(strings().filter(is_uuid).collect()),
        ),
        None if column.is_of(&["numeric"]) => (
            own,
            "numeric",
            Parameter::Texts(numbers().map(|number| number.to_string()).collect()),
        ),
        None if column.is_json()
            || (is_float(column) && numbers().any(|number| number.to_f64().abs() >= INEXACT)) =>
        {
            return None;
        }
        None => {
            let texts = values
                .iter()
                .map(|value| value.view().to_value().to_string());
            (json_sql(column), "jsonb", Parameter::Texts(texts.collect()))
        }
    };
    Some((
        format!("{subject} OPERATOR(pg_catalog.=) ANY (${position}::pg_catalog.{array}[])"),
        parameter,
    ))
}

fn bounded(
    column: &Column,
    operator: &str,
    bound: Json<'_>,
    position: usize,
) -> Option<(String, Parameter)> {
    let own = column.of(ROW);
    let (subject, of, parameter) = match bound {
        // Cypher orders strings by their code points.
        Json::String(text) => (
            format!("{} COLLATE pg_catalog.\"C\"", text_sql(column)?),
            "text",
            Parameter::Text(text.to_owned()),
        ),
        Json::Number(number) if column.plain() == Some(Plain::Integer) => {
            let near = Some(number.to_f64()).filter(|near| near.abs() < INEXACT);
            let outward = near.map(if operator == ">=" {
                f64::floor
            } else {
                f64::ceil
            });
            (
                own,
                "int8",
                Parameter::Int(number.as_i64().or(outward.map(|whole| whole as i64))?),
            )
        }
        Json::Number(number) if column.is_of(&["numeric"]) => {
            (own, "numeric", Parameter::Text(number.to_string()))
        }
        Json::Number(number) if column.is_of(&["float8"]) => {
            (own, "float8", Parameter::Float(number.to_f64()))
        }
        _ => return None,
    };
    Some((
        format!("{subject} OPERATOR(pg_catalog.{operator}) ${position}::pg_catalog.{of}"),
        parameter,
    ))
}

/// Three days cover the day itself and any two time zones.
fn near_day(
    column: &Column,
    operator: &str,
    sign: &str,
    day: &str,
    position: usize,
) -> Option<(String, Parameter)> {
    let bound = format!("${position}::pg_catalog.date OPERATOR(pg_catalog.{sign}) 3");
    let condition = format!(
        "{} OPERATOR(pg_catalog.{operator}) ({bound})",
        column.of(ROW)
    );
    column
        .is_of(&["date", "timestamp", "timestamptz"])
        .then(|| (condition, Parameter::Text(day.to_owned())))
}

/// The string that the engine sees, if the column gives one.
fn text_sql(column: &Column) -> Option<String> {
    match (column.plain(), column.category) {
        (Some(Plain::Text), _) => Some(column.of(ROW)),
        (_, 'D' | 'E' | 'S') => Some(format!(
            "({} OPERATOR(pg_catalog.#>>) '{{}}') COLLATE pg_catalog.\"C\"",
            json_sql(column)
        )),
        _ => None,
    }
}
