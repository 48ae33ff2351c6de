//! Conditions that compare a column as the JSON that it gives, in a form that its indexes can serve.
//!
//! The caller checks every row again, so a condition may pass too many rows, but never too few. No
//! value may make it fail: one that the column's type cannot hold just matches nothing. A temporal
//! value stands for the texts that a column of dates or times gives around that day.

use std::ops::Bound::{Excluded, Included, Unbounded};

use graph_jsonb::{Json, Numeric};
use graph_model::predicate::{Test, ValueSet};
use graph_temporal::Kind;
use graph_value::{MAX_EXACT_INTEGER, Unmetered, Value};
use uuid::Uuid;

use crate::tables::description::{CanonicalType, Column};
use crate::tables::read::select::{Parameter, ROW, Select, json_sql, like_literal};

/// `None` if the test is left to the caller.
pub fn compile(column: &Column, test: &Test, select: &mut Select) -> Option<String> {
    let is_scalar = |value: Json<'_>| !matches!(value, Json::Array(_) | Json::Object(_));
    let bounds = match test {
        Test::In(values) if values.values().all(is_scalar) => {
            return one_of(column, values, select);
        }
        Test::In(values) if values.keys().len() == 1 => {
            [values.values().next().filter(|at| !is_scalar(*at)); 2]
        }
        Test::Range(low, high) => [low, high].map(|bound| match bound {
            Included(bound) | Excluded(bound) => Some(bound.json()),
            Unbounded => None,
        }),
        Test::StartsWith(start) => {
            let (text, pattern) = (
                text_sql(column)?,
                select.bind_text(like_literal(start) + "%"),
            );
            return Some(format!("{text} OPERATOR(pg_catalog.~~) {pattern}"));
        }
        _ => return None,
    };
    let sides = bounds.into_iter().zip([">=", "<="]);
    let sides = sides.filter_map(|(bound, operator)| bounded(column, operator, bound?, select));
    Some(Vec::from_iter(sides).join(" AND ")).filter(|sql| !sql.is_empty())
}

fn one_of(column: &Column, values: &ValueSet, select: &mut Select) -> Option<String> {
    let numbers = || {
        values.values().filter_map(|value| match value {
            Json::Number(number) => Some(number),
            _ => None,
        })
    };
    let strings = || values.values().filter_map(Json::as_str).map(str::to_owned);
    let is_uuid = |text: &String| Uuid::try_parse(text).is_ok_and(|uuid| uuid.to_string() == *text);
    let own = column.of(ROW);
    let (subject, array, parameter) = match column.canonical_type() {
        Some(CanonicalType::Integer) => (
            own,
            "int8",
            Parameter::Ints(numbers().filter_map(Numeric::as_i64).collect()),
        ),
        Some(CanonicalType::Text) => (own, "text", Parameter::Texts(strings().collect())),
        Some(CanonicalType::Uuid) => (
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
            || (column.is_float()
                && numbers().any(|number| number.to_f64().abs() >= MAX_EXACT_INTEGER)) =>
        {
            return None;
        }
        None => {
            let texts = values.values().map(|value| value.to_value().to_string());
            (json_sql(column), "jsonb", Parameter::Texts(texts.collect()))
        }
    };
    let list = select.bind(parameter);
    Some(format!(
        "{subject} OPERATOR(pg_catalog.=) ANY ({list}::pg_catalog.{array}[])"
    ))
}

fn bounded(
    column: &Column,
    operator: &str,
    bound: Json<'_>,
    select: &mut Select,
) -> Option<String> {
    let own = column.of(ROW);
    let (subject, of, parameter) = match bound {
        Json::Object(_) => return near_day(column, operator, bound, select),
        // Strings are ordered by their code points.
        Json::String(text) => (
            format!("{} COLLATE pg_catalog.\"C\"", text_sql(column)?),
            "text",
            Parameter::Text(text.to_owned()),
        ),
        Json::Number(number) if column.canonical_type() == Some(CanonicalType::Integer) => {
            let near = Some(number.to_f64()).filter(|near| near.abs() < MAX_EXACT_INTEGER);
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
    let bound = select.bind(parameter);
    Some(format!(
        "{subject} OPERATOR(pg_catalog.{operator}) {bound}::pg_catalog.{of}"
    ))
}

/// Three days cover the day itself and any two time zones.
fn near_day(
    column: &Column,
    operator: &str,
    bound: Json<'_>,
    select: &mut Select,
) -> Option<String> {
    let day = day(bound).filter(|_| column.is_of(&["date", "timestamp", "timestamptz"]))?;
    let (day, sign) = (
        select.bind_text(day),
        if operator == ">=" { "-" } else { "+" },
    );
    let bound = format!("{day}::pg_catalog.date OPERATOR(pg_catalog.{sign}) 3");
    Some(format!(
        "{} OPERATOR(pg_catalog.{operator}) ({bound})",
        column.of(ROW)
    ))
}

/// The day of a date or of a date with a time, if it is one that any table can be asked about.
fn day(tagged: Json<'_>) -> Option<String> {
    let Ok(Value::Temporal(value)) = Value::from_json(tagged, &Unmetered) else {
        return None;
    };
    let text = value.to_string();
    let day = text
        .get(..10)
        .filter(|day| day.get(4..5) == Some("-") && ("1000".."9999").contains(day))?;
    matches!(
        value.kind(),
        Kind::Date | Kind::DateTime | Kind::LocalDateTime
    )
    .then(|| day.to_owned())
}

/// The string that a query sees, if the column gives one.
fn text_sql(column: &Column) -> Option<String> {
    match (column.canonical_type(), column.category) {
        (Some(CanonicalType::Text), _) => Some(column.of(ROW)),
        (_, 'D' | 'E' | 'S') => Some(format!(
            "({} OPERATOR(pg_catalog.#>>) '{{}}') COLLATE pg_catalog.\"C\"",
            json_sql(column)
        )),
        _ => None,
    }
}
