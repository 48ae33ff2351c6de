//! Values as the TCK compares them: elements by labels and properties, never by identity.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value as Json, json};

pub(crate) type Map = BTreeMap<String, Value>;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Value {
    Null,
    Boolean(bool),
    Integer(i64),
    /// The shortest text of the float, so that NaN equals itself.
    Float(String),
    Text(String),
    List(Vec<Value>),
    Map(Map),
    Node(BTreeSet<String>, Map),
    Relationship(String, Map),
    Path(Box<Value>, Vec<Hop>),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hop {
    pub(crate) relationship: Value,
    pub(crate) forward: bool,
    pub(crate) node: Value,
}

impl Value {
    /// The TCK writes either zero as `0.0`.
    pub(crate) fn float(value: f64) -> Self {
        Self::Float(format!("{:?}", value + 0.0))
    }

    /// A number is a float if it is written as one.
    pub(crate) fn number(text: &str) -> Result<Self, String> {
        let value = if text.contains(['.', 'e', 'E']) {
            text.parse().ok().map(Self::float)
        } else {
            text.parse().ok().map(Self::Integer)
        };
        value.ok_or_else(|| format!("{text} is neither a 64-bit integer nor written as a float"))
    }

    /// Reads a value of a result row.
    pub(crate) fn from_json(json: &Json) -> Result<Self, String> {
        Ok(match json {
            Json::Null => Self::Null,
            Json::Bool(value) => Self::Boolean(*value),
            Json::Number(number) => Self::number(&number.to_string())?,
            Json::String(text) => Self::Text(text.clone()),
            Json::Array(items) => Self::List(
                items
                    .iter()
                    .map(Self::from_json)
                    .collect::<Result<_, _>>()?,
            ),
            Json::Object(fields) if fields.len() == 2 && json["@type"] == "g:Double" => {
                Self::float(
                    text(&json["@value"])?
                        .parse()
                        .map_err(|_| format!("not a float: {json}"))?,
                )
            }
            Json::Object(fields) if fields.len() == 1 && json["_path"].is_object() => {
                path(&json["_path"])?
            }
            Json::Object(fields) if fields.contains_key("element_id") => element(json)?,
            Json::Object(_) => Self::Map(map(json)?),
        })
    }

    /// The value as a parameter.
    pub(crate) fn to_json(&self) -> Result<Json, String> {
        Ok(match self {
            Self::Null => Json::Null,
            Self::Boolean(value) => json!(value),
            Self::Integer(value) => json!(value),
            Self::Float(text) => serde_json::from_str(text).unwrap_or_else(
                |_| json!({"@type": "g:Double", "@value": text.replace("inf", "Infinity")}),
            ),
            Self::Text(text) => json!(text),
            Self::List(items) => items.iter().map(Self::to_json).collect::<Result<_, _>>()?,
            Self::Map(entries) => (entries.iter())
                .map(|(key, value)| Ok((key.clone(), value.to_json()?)))
                .collect::<Result<_, String>>()?,
            _ => return Err(format!("{self:?} cannot be a parameter")),
        })
    }

    /// Sorts every list, for a comparison that ignores their order.
    pub(crate) fn sort_lists(&mut self) {
        match self {
            Self::List(items) => {
                items.iter_mut().for_each(Self::sort_lists);
                items.sort();
            }
            Self::Map(entries) | Self::Node(_, entries) | Self::Relationship(_, entries) => {
                entries.values_mut().for_each(Self::sort_lists);
            }
            _ => {}
        }
    }
}

pub(crate) fn text(json: &Json) -> Result<String, String> {
    json.as_str()
        .map(str::to_owned)
        .ok_or_else(|| format!("not a string: {json}"))
}

pub(crate) fn array(json: &Json) -> Result<&[Json], String> {
    json.as_array()
        .map(Vec::as_slice)
        .ok_or_else(|| format!("not an array: {json}"))
}

pub(crate) fn map(json: &Json) -> Result<Map, String> {
    let fields = json
        .as_object()
        .ok_or_else(|| format!("not an object: {json}"))?;
    fields
        .iter()
        .map(|(key, value)| Ok((key.clone(), Value::from_json(value)?)))
        .collect()
}

fn element(json: &Json) -> Result<Value, String> {
    let mut props = map(&json["props"])?;
    props.values_mut().for_each(untag);
    if json["type"] == "edge" {
        return Ok(Value::Relationship(text(&json["label"])?, props));
    }
    let labels = array(&json["labels"])?;
    let distinct: BTreeSet<String> = labels.iter().map(text).collect::<Result<_, _>>()?;
    if distinct.len() < labels.len() {
        return Err(format!("a label is repeated in {json}"));
    }
    Ok(Value::Node(distinct, props))
}

/// An element holds a temporal value under a tag, and the TCK writes it as text.
fn untag(value: &mut Value) {
    match value {
        Value::List(items) => items.iter_mut().for_each(untag),
        Value::Map(entries) if entries.len() == 2 => {
            if let (Some(Value::Text(tag)), Some(inner)) =
                (entries.get("@type"), entries.get("@value"))
                && tag.starts_with("gx:")
            {
                *value = inner.clone();
            }
        }
        _ => {}
    }
}

fn path(json: &Json) -> Result<Value, String> {
    let (nodes, relationships) = (array(&json["nodes"])?, array(&json["relationships"])?);
    if nodes.len() != relationships.len() + 1 {
        return Err(format!(
            "a path must have one more node than relationships: {json}"
        ));
    }
    let mut hops = Vec::new();
    for (ends, edge) in nodes.windows(2).zip(relationships) {
        let (here, there) = (&ends[0]["element_id"], &ends[1]["element_id"]);
        let actual = (&edge["from_id"], &edge["to_id"]);
        if actual != (here, there) && actual != (there, here) {
            return Err(format!("a relationship does not join its nodes in {json}"));
        }
        hops.push(Hop {
            relationship: element(edge)?,
            forward: actual == (here, there),
            node: element(&ends[1])?,
        });
    }
    Ok(Value::Path(Box::new(element(&nodes[0])?), hops))
}
