//! Parses the JSON that `graph.eq` and the other filter functions build.
//!
//! A condition is `{"op", "key", "value"}`, and `all` and `any` are `{"op", "filters"}`.

use graph_jsonb::Json;

use super::condition::{Condition, Semantics, Test};
use super::operand::ValueSet;
use super::tree::Predicate;
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::fields::Fields;
use crate::limits;

const HINT: &str = "Build filters with graph.eq, neq, gt, gte, lt, lte, in, not_in, between, \
    is_null, is_not_null, contains_text, prefix_text, all and any.";

/// `argument` is the name under which errors report the filter.
pub fn parse_filter(
    value: Json<'_>,
    argument: &str,
    checkpoint: &dyn Fn() -> Result<()>,
) -> Result<Predicate> {
    limits::check_depth(value, argument)?;
    predicate(value, checkpoint).map_err(|error| match error.kind() {
        ErrorKind::InvalidRequest => error.located(argument).with_hint(HINT),
        _ => error,
    })
}

fn predicate(value: Json<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Predicate> {
    checkpoint()?;
    let fields = Fields::new(value, "a filter")?;
    let op = fields.required("op", Fields::string)?.to_ascii_lowercase();
    if op == "all" || op == "any" {
        fields.allow(&[&["op", "filters"]])?;
        let parts = fields.required("filters", Fields::array)?;
        let parts = parts.iter().map(|part| predicate(part, checkpoint));
        let join = if op == "all" {
            Predicate::All
        } else {
            Predicate::Any
        };
        return parts.collect::<Result<_>>().map(join);
    }
    let test = test(&op, &fields, checkpoint)?;
    let operand: &[&str] = match test {
        Test::Missing | Test::Exists => &[],
        _ => &["value"],
    };
    fields.allow(&[&["op", "key"], operand])?;
    Ok(Predicate::Condition(Condition {
        key: fields.required("key", Fields::string)?.to_owned(),
        test,
        semantics: Semantics::Sql,
    }))
}

fn test(op: &str, fields: &Fields<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Test> {
    let list = || fields.required("value", Fields::array);
    let text = || fields.required("value", Fields::string).map(str::to_owned);
    let unknown = || invalid(format!("unknown filter op {}", quoted(op)));
    Ok(match op {
        "in" => Test::In(ValueSet::of_array(list()?, checkpoint)?),
        "not_in" => Test::NotIn(ValueSet::of_array(list()?, checkpoint)?),
        "eq" | "neq" | "lt" | "lte" | "gt" | "gte" => {
            Test::comparison(op, fields.required("value", Fields::any)?)?.ok_or_else(unknown)?
        }
        "between" => {
            let bounds = list()?;
            match (bounds.get(0), bounds.get(1), bounds.len()) {
                (Some(low), Some(high), 2) if !low.is_null() && low.kind() == high.kind() => {
                    Test::between(low, high)?
                }
                _ => return Err(invalid("between takes two bounds of one kind")),
            }
        }
        "is_null" => Test::Missing,
        "is_not_null" => Test::Exists,
        "contains_text" => Test::Contains(text()?),
        "prefix_text" => Test::StartsWith(text()?),
        _ => return Err(unknown()),
    })
}

fn invalid(message: impl Into<String>) -> Error {
    ErrorKind::InvalidRequest.error(message)
}
