//! Tests of a vertex's props, and the JSON in which the SQL helpers write them.
//!
//! A test is `{"op", "key", "value"}`, and `all` and `any` are `{"op", "filters"}`. Values compare
//! as in step queries: only with values of their own kind.

use std::cmp::Ordering;
use std::collections::HashSet;

use graph_jsonb::{Array, Json, Jsonb, Object};
use graph_model::order::SortKey;
use graph_model::{Error, ErrorKind, Fields, Result, limits, quoted};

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
    In(HashSet<SortKey>),
    NotIn(HashSet<SortKey>),
    Compare(SortKey, fn(Ordering) -> bool),
    Between(SortKey, SortKey),
    IsNull,
    IsNotNull,
    Contains(String),
    Prefix(String),
}

const HINT: &str = "Build filters with graph.eq, neq, gt, gte, lt, lte, in, not_in, between, \
    is_null, is_not_null, contains_text, prefix_text, all and any.";

impl Filter {
    /// `what` names the argument.
    pub fn parse(value: Json<'_>, what: &str) -> Result<Self> {
        limits::check_depth(value, what)?;
        Self::parse_nested(value).map_err(|error| error.located(what).with_hint(HINT))
    }

    fn parse_nested(value: Json<'_>) -> Result<Self> {
        let fields = Fields::new(value, "a filter")?;
        let op = fields.required("op", Fields::string)?.to_ascii_lowercase();
        if op == "all" || op == "any" {
            fields.allow(&[&["op", "filters"]])?;
            let parts = fields.required("filters", Fields::array)?;
            let parts = parts.iter().map(Self::parse_nested);
            let join = if op == "all" { Self::All } else { Self::Any };
            return parts.collect::<Result<_>>().map(join);
        }
        let test = Test::parse(&op, &fields)?;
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

    pub fn accepts(&self, props: Object<'_>) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.accepts(props)),
            Self::Any(parts) => parts.iter().any(|part| part.accepts(props)),
            Self::Property(Property { key, test, .. }) => match props.get(key) {
                // As with SQL's NULL, a value that is not there is neither equal nor unequal.
                None | Some(Json::Null) => matches!(test, Test::IsNull),
                Some(value) => test.holds(value),
            },
        }
    }
}

impl Test {
    fn parse(op: &str, fields: &Fields<'_>) -> Result<Self> {
        let key = |value| SortKey::of(Some(value));
        let one = || fields.required("value", Fields::any).map(key);
        let list = || fields.required("value", Fields::array);
        let set = |values: Array<'_>| values.iter().map(|at| SortKey::of(Some(at))).collect();
        let text = || fields.required("value", Fields::string).map(str::to_owned);
        Ok(match op {
            "eq" => Self::In([one()?].into()),
            "neq" => Self::NotIn([one()?].into()),
            "in" => Self::In(set(list()?)),
            "not_in" => Self::NotIn(set(list()?)),
            "lt" => Self::Compare(one()?, Ordering::is_lt),
            "lte" => Self::Compare(one()?, Ordering::is_le),
            "gt" => Self::Compare(one()?, Ordering::is_gt),
            "gte" => Self::Compare(one()?, Ordering::is_ge),
            "between" => {
                let bounds = list()?;
                match (bounds.get(0), bounds.get(1), bounds.len()) {
                    (Some(low), Some(high), 2) if !low.is_null() && low.kind() == high.kind() => {
                        Self::Between(key(low), key(high))
                    }
                    _ => return Err(invalid("between takes two bounds of one kind")),
                }
            }
            "is_null" => Self::IsNull,
            "is_not_null" => Self::IsNotNull,
            "contains_text" => Self::Contains(text()?),
            "prefix_text" => Self::Prefix(text()?),
            _ => return Err(invalid(format!("unknown filter op {}", quoted(op)))),
        })
    }

    /// `value` is not null.
    fn holds(&self, value: Json<'_>) -> bool {
        let key = || SortKey::of(Some(value));
        match self {
            Self::In(values) => values.contains(&key()),
            Self::NotIn(values) => !values.contains(&key()),
            Self::Compare(bound, accepts) => key().compare_alike(bound).is_some_and(accepts),
            Self::Between(low, high) => (low..=high).contains(&&key()),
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
