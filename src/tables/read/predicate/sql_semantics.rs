//! Conditions that compare a column in its own type and collation, so that a text can stand for a date
//! or a uuid. They are exact. A value that the type cannot hold is equal to nothing.

use std::ops::Bound::{Excluded, Included, Unbounded};

use graph_jsonb::Json;
use graph_model::predicate::{Test, ValueSet};

use crate::tables::description::Column;
use crate::tables::read::select::{Parameter, ROW, Select};

/// What a test reads.
enum Subject<'a> {
    Column(&'a Column),
    /// An expression of type jsonb, which is null for a missing key.
    Json(String),
}

pub fn compile(column: &Column, path: &[&str], test: &Test, select: &mut Select) -> String {
    let is_scalar = !column.is_json() && !matches!(column.category, 'A' | 'C');
    let subject = match is_scalar {
        true => Subject::Column(column),
        false => Subject::Json(select.json_path(column, path)),
    };
    let has_value = match &subject {
        Subject::Column(column) => format!("{} IS NOT NULL", column.of(ROW)),
        Subject::Json(json) => format!("NOT {}", is_kind(json, "null")),
    };
    match test {
        Test::In(values) => subject.is_in(values, select),
        Test::NotIn(values) => format!("{has_value} AND NOT {}", subject.is_in(values, select)),
        Test::Range(low, high) => {
            let bounds = [(low, ">"), (high, "<")].map(|(bound, symbol)| match bound {
                Included(bound) => subject.compares(&format!("{symbol}="), bound.json(), select),
                Excluded(bound) => subject.compares(symbol, bound.json(), select),
                Unbounded => "true".to_owned(),
            });
            bounds.join(" AND ")
        }
        Test::StartsWith(start) => subject.has_text("=", start, select),
        Test::Contains(part) => subject.has_text(">=", part, select),
        Test::Exists => has_value,
        Test::Missing if path.is_empty() => format!("({has_value}) IS NOT TRUE"),
        Test::Missing => format!("NOT {has_value}"),
    }
}

fn is_kind(json: &str, kind: &str) -> String {
    format!("pg_catalog.jsonb_typeof({json}) OPERATOR(pg_catalog.=) '{kind}'")
}

fn kind_of(value: Json<'_>) -> &'static str {
    match value {
        Json::Null => "null",
        Json::Bool(_) => "boolean",
        Json::Number(_) => "number",
        Json::String(_) => "string",
        Json::Array(_) => "array",
        Json::Object(_) => "object",
    }
}

/// The text of a value, and the type to read it as, if the column can be compared with it.
fn typed(column: &Column, value: Json<'_>) -> Option<(String, String)> {
    let text = match value {
        Json::Number(number) if column.is_number() => number.to_string(),
        Json::Bool(value) if column.category == 'B' => value.to_string(),
        Json::String(text) => text.to_owned(),
        _ => return None,
    };
    let fits = match column.category {
        _ if column.is_number() => text.parse::<serde_json::Number>().is_ok(),
        'B' => text.parse::<bool>().is_ok(),
        _ => column.may_read(&text),
    };
    if !fits {
        return None;
    }
    if column.is_number() && !column.is_float() {
        return Some((text, "pg_catalog.numeric".to_owned()));
    }
    Some((text, column.type_sql.clone()))
}

impl Subject<'_> {
    fn is_in(&self, values: &ValueSet, select: &mut Select) -> String {
        let (left, equals, typed): (_, _, Vec<_>) = match self {
            Subject::Column(column) => {
                let typed = values.values().filter_map(|at| typed(column, at));
                (column.of(ROW), column.operator("="), typed.collect())
            }
            Subject::Json(json) => {
                let typed = values.values().filter(|at| !at.is_null());
                let typed =
                    typed.map(|at| (at.to_value().to_string(), "pg_catalog.jsonb".to_owned()));
                (
                    json.clone(),
                    "OPERATOR(pg_catalog.=)".to_owned(),
                    typed.collect(),
                )
            }
        };
        let Some(sql_type) = typed.first().map(|at| at.1.clone()) else {
            return "false".to_owned();
        };
        let texts = select.bind(Parameter::Texts(typed.into_iter().map(|at| at.0).collect()));
        let list = format!("pg_catalog.unnest({texts}) item");
        format!("({left} {equals} ANY (ARRAY(SELECT item::{sql_type} FROM {list})))")
    }

    fn compares(&self, symbol: &str, value: Json<'_>, select: &mut Select) -> String {
        match self {
            Subject::Column(column) => match typed(column, value) {
                Some((text, sql_type)) => {
                    let (left, operator) = (column.of(ROW), column.operator(symbol));
                    format!(
                        "{left} {operator} (SELECT {}::{sql_type})",
                        select.bind_text(text)
                    )
                }
                None => "false".to_owned(),
            },
            Subject::Json(_) if value.is_null() => "false".to_owned(),
            Subject::Json(json) => {
                let (alike, bound) = (
                    is_kind(json, kind_of(value)),
                    select.bind_text(value.to_value().to_string()),
                );
                format!(
                    "{alike} AND {json} OPERATOR(pg_catalog.{symbol}) (SELECT {bound}::pg_catalog.jsonb)"
                )
            }
        }
    }

    /// `place` compares the position of `part` in the text with 1.
    fn has_text(&self, place: &str, part: &str, select: &mut Select) -> String {
        let (is_text, text) = match self {
            Subject::Column(column) => {
                let is_text = !column.is_number() && column.category != 'B';
                (
                    is_text.to_string(),
                    format!("{}::pg_catalog.text", column.of(ROW)),
                )
            }
            Subject::Json(json) => (
                is_kind(json, "string"),
                format!("({json} OPERATOR(pg_catalog.#>>) '{{}}')"),
            ),
        };
        let part = select.bind_text(part);
        format!(
            "{is_text} AND pg_catalog.strpos({text} COLLATE pg_catalog.\"C\", {part}) OPERATOR(pg_catalog.{place}) 1"
        )
    }
}
