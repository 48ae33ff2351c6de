//! Tests of a vertex's props, and the JSON in which the SQL helpers write them.
//!
//! A test is `{"op", "key", "value"}`, and `all` and `any` are `{"op", "filters"}`. Values compare
//! as in step queries: only with values of their own kind.

use std::ops::Bound::Included;

use graph_jsonb::{Json, Jsonb, Object};
use graph_model::order::SortKey;
use graph_model::{Error, ErrorKind, Fields, Result, index, limits, quoted};

use crate::operands;

#[derive(Debug)]
pub enum Filter {
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Property(Property),
}

#[derive(Debug)]
pub struct Property {
    pub key: String,
    /// As it was written, for a reader that makes its own test of it.
    pub op: String,
    pub operand: Option<Jsonb>,
    test: Test,
}

#[derive(Debug)]
enum Test {
    Passes(index::Test),
    Fails(index::Test),
    IsNull,
    IsNotNull,
    Contains(String),
    Prefix(String),
}

const HINT: &str = "Build filters with graph.eq, neq, gt, gte, lt, lte, in, not_in, between, \
    is_null, is_not_null, contains_text, prefix_text, all and any.";

impl Filter {
    /// `what` names the argument.
    pub fn parse(value: Json<'_>, what: &str, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        limits::check_depth(value, what)?;
        Self::parse_nested(value, checkpoint).map_err(|error| match error.kind() {
            ErrorKind::InvalidRequest => error.located(what).with_hint(HINT),
            _ => error,
        })
    }

    fn parse_nested(value: Json<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        checkpoint()?;
        let fields = Fields::new(value, "a filter")?;
        let op = fields.required("op", Fields::string)?.to_ascii_lowercase();
        if op == "all" || op == "any" {
            fields.allow(&[&["op", "filters"]])?;
            let parts = fields.required("filters", Fields::array)?;
            let parts = parts
                .iter()
                .map(|part| Self::parse_nested(part, checkpoint));
            let join = if op == "all" { Self::All } else { Self::Any };
            return parts.collect::<Result<_>>().map(join);
        }
        let test = Test::parse(&op, &fields, checkpoint)?;
        let operand: &[&str] = match test {
            Test::IsNull | Test::IsNotNull => &[],
            _ => &["value"],
        };
        fields.allow(&[&["op", "key"], operand])?;
        let key = fields.required("key", Fields::string)?;
        let operand = value.as_object().and_then(|filter| filter.get("value"));
        Ok(Self::Property(Property {
            key: key.to_owned(),
            op,
            operand: operand.as_ref().map(Jsonb::new).transpose()?,
            test,
        }))
    }

    /// The key of each test.
    pub fn keys(&self) -> Vec<&str> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::keys).collect(),
            Self::Property(property) => vec![&property.key],
        }
    }

    /// Each of many tests may read a large value, so each passes a checkpoint.
    pub fn accepts(&self, props: Object<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<bool> {
        let (parts, decisive) = match self {
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
            Self::Property(Property { key, test, .. }) => {
                return Ok(match props.get(key) {
                    // As with SQL's NULL, a value that is not there is neither equal nor unequal.
                    None | Some(Json::Null) => matches!(test, Test::IsNull),
                    Some(value) => test.holds(value),
                });
            }
        };
        for part in parts {
            checkpoint()?;
            if part.accepts(props, checkpoint)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}

impl Test {
    fn parse(op: &str, fields: &Fields<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        let key = |value: Json<'_>| SortKey::of(Some(value));
        let one = || fields.required("value", Fields::any).map(key);
        let list = || fields.required("value", Fields::array);
        let set = || operands::one_of(list()?, checkpoint);
        let text = || fields.required("value", Fields::string).map(str::to_owned);
        let unknown = || invalid(format!("unknown filter op {}", quoted(op)));
        Ok(match op {
            "neq" => Self::Fails(index::Test::one_of([one()?])),
            "in" => Self::Passes(set()?),
            "not_in" => Self::Fails(set()?),
            "eq" | "lt" | "lte" | "gt" | "gte" => {
                Self::Passes(index::Test::comparison(op, one()?).ok_or_else(unknown)?)
            }
            "between" => {
                let bounds = list()?;
                match (bounds.get(0), bounds.get(1), bounds.len()) {
                    (Some(low), Some(high), 2) if !low.is_null() && low.kind() == high.kind() => {
                        Self::Passes(index::Test::Between(
                            Included(key(low)),
                            Included(key(high)),
                        ))
                    }
                    _ => return Err(invalid("between takes two bounds of one kind")),
                }
            }
            "is_null" => Self::IsNull,
            "is_not_null" => Self::IsNotNull,
            "contains_text" => Self::Contains(text()?),
            "prefix_text" => Self::Prefix(text()?),
            _ => return Err(unknown()),
        })
    }

    /// `value` is not null.
    fn holds(&self, value: Json<'_>) -> bool {
        let key = || SortKey::of(Some(value));
        match self {
            Self::Passes(test) => test.accepts(&key()),
            Self::Fails(test) => !test.accepts(&key()),
            Self::IsNull => false,
            Self::IsNotNull => true,
            Self::Contains(part) => value.as_str().is_some_and(|text| text.contains(part)),
            Self::Prefix(start) => value.as_str().is_some_and(|text| text.starts_with(start)),
        }
    }
}

fn invalid(message: impl Into<String>) -> Error {
    ErrorKind::InvalidRequest.error(message)
}
