//! A walk's filter as a condition on the rows `n` of one node table.
//!
//! A value is compared in its column's own type and collation, so a text can stand for a date or a
//! uuid. A value that the type cannot hold is equal to nothing.

use graph_jsonb::Json;
use graph_traversal::filter::{Filter, Property};

use super::description::Column;
use super::schema::NodeTable;

pub(super) struct Predicate<'a> {
    nodes: &'a NodeTable,
    /// The elements of `$2`. No value ever becomes part of the statement's text.
    texts: &'a mut Vec<String>,
}

/// What a test reads.
enum Subject<'a> {
    Column(&'a Column),
    /// An expression of type jsonb, which is null for a missing key.
    Json(String),
}

/// An expression for the next element of `$2`.
pub(super) fn bind(texts: &mut Vec<String>, text: impl Into<String>) -> String {
    texts.push(text.into());
    format!("$2[{}]", texts.len())
}

/// An expression for a column, or for a path into it, as jsonb.
pub(super) fn json_sql(column: &Column, path: &[&str], texts: &mut Vec<String>) -> String {
    let whole = format!("pg_catalog.to_jsonb({})", column.of("n"));
    if path.is_empty() {
        return whole;
    }
    let keys = Vec::from_iter(path.iter().map(|key| bind(texts, *key))).join(", ");
    format!("({whole} OPERATOR(pg_catalog.#>) ARRAY[{keys}])")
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

fn joined(parts: Vec<String>, joint: &str, none: &str) -> String {
    match parts.is_empty() {
        true => none.to_owned(),
        false => format!("({})", parts.join(joint)),
    }
}

impl<'a> Predicate<'a> {
    pub fn new(nodes: &'a NodeTable, texts: &'a mut Vec<String>) -> Self {
        Self { nodes, texts }
    }

    pub fn of(&mut self, filter: &Filter) -> String {
        let mut all = |parts: &[Filter]| parts.iter().map(|part| self.of(part)).collect();
        match filter {
            Filter::All(parts) => joined(all(parts), " AND ", "true"),
            Filter::Any(parts) => joined(all(parts), " OR ", "false"),
            Filter::Property(property) => format!("({})", self.test(property)),
        }
    }

    fn test(&mut self, property: &Property) -> String {
        // A table without the column is like a document without the key.
        let Some((column, path)) = self.nodes.property(&property.key) else {
            return "false".to_owned();
        };
        let is_scalar = !column.is_json() && !matches!(column.category, 'A' | 'C');
        let subject = match is_scalar {
            true => Subject::Column(column),
            false => Subject::Json(json_sql(column, &path, self.texts)),
        };
        let has_value = match &subject {
            Subject::Column(column) => format!("{} IS NOT NULL", column.of("n")),
            Subject::Json(json) => format!("NOT {}", is_kind(json, "null")),
        };
        let operand = property.operand.as_ref().map_or(Json::Null, |at| at.view());
        let items = Vec::from_iter(operand.as_array().into_iter().flat_map(|at| at.iter()));
        match (property.op.as_str(), &items[..]) {
            ("eq", _) => self.is_one_of(&subject, &[operand]),
            ("neq", _) => format!(
                "{has_value} AND NOT {}",
                self.is_one_of(&subject, &[operand])
            ),
            ("in", _) => self.is_one_of(&subject, &items),
            ("not_in", _) => format!("{has_value} AND NOT {}", self.is_one_of(&subject, &items)),
            ("lt", _) => self.compares(&subject, "<", operand),
            ("lte", _) => self.compares(&subject, "<=", operand),
            ("gt", _) => self.compares(&subject, ">", operand),
            ("gte", _) => self.compares(&subject, ">=", operand),
            ("between", &[low, high]) => {
                let low = self.compares(&subject, ">=", low);
                format!("{low} AND {}", self.compares(&subject, "<=", high))
            }
            ("is_not_null", _) => has_value,
            ("is_null", _) if path.is_empty() => format!("({has_value}) IS NOT TRUE"),
            ("is_null", _) => format!("NOT {has_value}"),
            (op, _) => self.holds_text(&subject, op == "prefix_text", operand),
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
        if column.is_number() && !column.is_of(&["float4", "float8"]) {
            return Some((text, "pg_catalog.numeric".to_owned()));
        }
        Some((text, column.type_sql.clone()))
    }

    fn is_one_of(&mut self, subject: &Subject<'_>, values: &[Json<'_>]) -> String {
        let (left, equals, typed): (_, _, Vec<_>) = match subject {
            Subject::Column(column) => {
                let typed = values.iter().filter_map(|at| Self::typed(column, *at));
                (column.of("n"), column.operator("="), typed.collect())
            }
            Subject::Json(json) => {
                let typed = values.iter().filter(|at| !at.is_null());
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
        let first = self.texts.len() + 1;
        self.texts.extend(typed.into_iter().map(|at| at.0));
        let list = format!("pg_catalog.unnest($2[{first}:{}]) item", self.texts.len());
        format!("({left} {equals} ANY (ARRAY(SELECT item::{sql_type} FROM {list})))")
    }

    fn compares(&mut self, subject: &Subject<'_>, symbol: &str, value: Json<'_>) -> String {
        match subject {
            Subject::Column(column) => match Self::typed(column, value) {
                Some((text, sql_type)) => {
                    let (left, operator) = (column.of("n"), column.operator(symbol));
                    format!(
                        "{left} {operator} (SELECT {}::{sql_type})",
                        bind(self.texts, text)
                    )
                }
                None => "false".to_owned(),
            },
            Subject::Json(_) if value.is_null() => "false".to_owned(),
            Subject::Json(json) => {
                let (alike, bound) = (
                    is_kind(json, kind_of(value)),
                    bind(self.texts, value.to_value().to_string()),
                );
                format!(
                    "{alike} AND {json} OPERATOR(pg_catalog.{symbol}) (SELECT {bound}::pg_catalog.jsonb)"
                )
            }
        }
    }

    fn holds_text(&mut self, subject: &Subject<'_>, at_start: bool, part: Json<'_>) -> String {
        let (is_text, text) = match subject {
            Subject::Column(column) => {
                let is_text = !column.is_number() && column.category != 'B';
                (
                    is_text.to_string(),
                    format!("{}::pg_catalog.text", column.of("n")),
                )
            }
            Subject::Json(json) => (
                is_kind(json, "string"),
                format!("({json} OPERATOR(pg_catalog.#>>) '{{}}')"),
            ),
        };
        let part = bind(self.texts, part.as_str().unwrap_or_default());
        let place = if at_start { "=" } else { ">=" };
        format!(
            "{is_text} AND pg_catalog.strpos({text} COLLATE pg_catalog.\"C\", {part}) OPERATOR(pg_catalog.{place}) 1"
        )
    }
}
