//! One operator of a plan, as `EXPLAIN`, `PROFILE` and `cypher_explain` show it.

use std::fmt;
use std::time::Duration;

use graph_value::{Text, Value};

/// Operators are listed in the order in which rows pass through them. Those that an operator
/// contains follow it, one level deeper.
#[derive(Debug, Clone, PartialEq)]
pub struct PlanRow {
    pub depth: usize,
    pub operator: String,
    pub details: String,
    /// How many rows the operator is expected to give, over the whole statement.
    pub estimated_rows: f64,
    /// `None` unless the plan was profiled.
    pub measured: Option<Measured>,
}

/// What an operator did, over the whole statement.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Measured {
    /// The rows that it gave.
    pub rows: u64,
    /// Its own time, without that of other operators.
    pub time: Duration,
}

impl PlanRow {
    pub fn new(depth: usize, operator: &str, details: &str) -> Self {
        Self {
            depth,
            operator: operator.to_owned(),
            // PostgreSQL's text cannot hold U+0000.
            details: details.replace('\0', ""),
            estimated_rows: 0.0,
            measured: None,
        }
    }

    /// A plan as indented lines, without its numbers.
    pub fn text(plan: &[Self]) -> String {
        Vec::from_iter(plan.iter().map(Self::to_string)).join("\n")
    }

    /// A plan as a result: the names of the columns, and the rows' values one after the other.
    pub fn table(plan: &[Self]) -> (Vec<Text>, Vec<Value>) {
        let mut columns = vec!["id", "depth", "operator", "details", "estimated_rows"];
        let is_profiled = plan.iter().any(|row| row.measured.is_some());
        if is_profiled {
            columns.extend(["rows", "time_ms"]);
        }
        let mut values = Vec::new();
        for (id, row) in (1..).zip(plan) {
            values.extend([
                Value::Integer(id),
                row.depth.into(),
                row.operator.as_str().into(),
                row.details.as_str().into(),
                Value::Integer(row.rounded_estimate()),
            ]);
            if is_profiled {
                let Measured { rows, time } = row.measured.unwrap_or_default();
                let milliseconds = time.as_micros() as f64 / 1000.0;
                values.extend([Value::Integer(rows as i64), Value::Float(milliseconds)]);
            }
        }
        (columns.into_iter().map(Text::from).collect(), values)
    }

    /// An estimate of 0 says that no row is expected at all, so a small fraction becomes 1.
    fn rounded_estimate(&self) -> i64 {
        (self.estimated_rows.round() as i64).max(i64::from(self.estimated_rows > 0.0))
    }
}

impl fmt::Display for PlanRow {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = match &*self.operator {
            _ if self.details.is_empty() => "",
            "Merge" => ", ",
            _ => " ",
        };
        let indent = "  ".repeat(self.depth);
        write!(out, "{indent}{}{separator}{}", self.operator, self.details)
    }
}
