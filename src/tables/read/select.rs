//! A SELECT in the making, with its parameters. No value ever becomes part of a statement's text.

use crate::pg::datum::Value;
use crate::tables::description::Column;

/// The alias of the table whose rows a statement is about.
pub const ROW: &str = "e";

pub enum Parameter {
    Int(i64),
    Float(f64),
    Text(String),
    Ints(Vec<i64>),
    Texts(Vec<String>),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Planning {
    /// One plan serves all values.
    #[default]
    Generic,
    /// The plan is made for these very values, which an index needs to serve a pattern or a range.
    Custom,
}

/// `$1` is always the tenant.
#[derive(Default)]
pub struct Select {
    pub columns: Vec<String>,
    pub from: Vec<String>,
    pub conditions: Vec<String>,
    /// What follows the conditions, such as `ORDER BY 1`.
    pub suffix: String,
    pub planning: Planning,
    /// Whether any plan looks a list of ids up in an index, so that one can serve all lists.
    pub is_sure_of_index: bool,
    parameters: Vec<Parameter>,
}

impl Select {
    pub fn new(from: Vec<String>, conditions: Vec<String>) -> Self {
        Self {
            from,
            conditions,
            ..Self::default()
        }
    }

    /// Adds a parameter, and returns the expression for it.
    pub fn bind(&mut self, parameter: Parameter) -> String {
        self.parameters.push(parameter);
        format!("${}", self.parameters.len() + 1)
    }

    pub fn bind_text(&mut self, text: impl Into<String>) -> String {
        self.bind(Parameter::Text(text.into()))
    }

    /// An expression for a column of the row, or for a path into it, as jsonb.
    pub fn json_path(&mut self, column: &Column, path: &[&str]) -> String {
        let whole = format!("pg_catalog.to_jsonb({})", column.of(ROW));
        if path.is_empty() {
            return whole;
        }
        let keys = self.bind(Parameter::Texts(
            path.iter().map(|&key| key.into()).collect(),
        ));
        format!("({whole} OPERATOR(pg_catalog.#>) {keys})")
    }

    /// The number of the first parameter after its own.
    pub fn next_parameter(&self) -> usize {
        self.parameters.len() + 2
    }

    /// A count that no `bigint` holds is no limit.
    pub fn limit(&mut self, rows: usize) {
        if let Ok(rows) = i64::try_from(rows) {
            let rows = self.bind(Parameter::Int(rows));
            self.suffix += &format!(" LIMIT {rows}");
        }
    }

    pub fn sql(&self) -> String {
        let (columns, from) = (self.columns.join(", "), self.from.join(", "));
        let keyword = if self.conditions.is_empty() {
            ""
        } else {
            " WHERE "
        };
        let (conditions, suffix) = (self.conditions.join(" AND "), &self.suffix);
        format!("SELECT {columns} FROM {from}{keyword}{conditions}{suffix}")
    }

    /// Calls `run` with the tenant, and then the parameters.
    pub fn with_values<T>(&self, tenant: Value<'_>, run: impl FnOnce(&[Value<'_>]) -> T) -> T {
        let texts = Vec::from_iter(self.parameters.iter().map(|parameter| match parameter {
            Parameter::Texts(texts) => texts.iter().map(String::as_str).collect(),
            _ => Vec::new(),
        }));
        let values = self
            .parameters
            .iter()
            .zip(&texts)
            .map(|(parameter, texts)| match parameter {
                Parameter::Int(number) => Value::Int(*number),
                Parameter::Float(number) => Value::Float(*number),
                Parameter::Text(text) => Value::Text(text),
                Parameter::Ints(numbers) => Value::Ints(numbers),
                Parameter::Texts(_) => Value::Texts(texts),
            });
        run(&Vec::from_iter([tenant].into_iter().chain(values)))
    }
}

/// A column of the row as the jsonb that a query sees.
pub fn json_sql(column: &Column) -> String {
    // As in an id, and in SQL's comparisons, the padding does not count.
    let cast = if column.is_of(&["bpchar"]) {
        "::pg_catalog.text"
    } else {
        ""
    };
    format!("pg_catalog.to_jsonb({}{cast})", column.of(ROW))
}

/// The LIKE pattern that matches only `text`.
pub fn like_literal(text: &str) -> String {
    text.replace('\\', r"\\")
        .replace('%', r"\%")
        .replace('_', r"\_")
}
