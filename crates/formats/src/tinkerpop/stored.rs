//! Converts between TinkerPop's values and the JSON that a graph stores.
//!
//! What JSON holds is stored plain; the rest keeps its tag. A set or map tag holds stored values,
//! and any other tag holds its GraphSON content unchanged.

use std::collections::HashSet;
use std::fmt::Display;

use serde_json::{Map, Value};

use super::monitor::{Monitor, Unlimited};
use super::number::float_text;
use super::tagged_json::{decode_value, encode_value};
use super::typed::{declared_type, narrowest, tagged};
use super::{Typed, Version, tag};

/// [`to_stored`] for a small value, without warnings.
pub fn small_to_stored(value: Typed) -> Value {
    let Ok(stored) = to_stored(value, &mut Unlimited(&mut |_| ()));
    stored
}

pub fn to_stored<M: Monitor + ?Sized>(value: Typed, monitor: &mut M) -> Result<Value, M::Error> {
    if let Some(name) = forgotten_type(&value) {
        monitor.warn(&format!(
            "{name} values are stored as plain numbers; an export chooses the type by the value"
        ));
    }
    Ok(match value {
        Typed::Null => Value::Null,
        Typed::Bool(flag) => flag.into(),
        Typed::Text(text) => text.into(),
        Typed::Number(number) => to_stored(narrowest(&number), monitor)?,
        Typed::Byte(n) => n.into(),
        Typed::Short(n) => n.into(),
        Typed::Int(n) => n.into(),
        Typed::Long(n) => n.into(),
        Typed::BigInteger(n) | Typed::BigDecimal(n) => n.into(),
        Typed::Float(x) => stored_float(x),
        Typed::Double(x) => stored_float(x),
        Typed::Array(items) | Typed::List(items) => stored_items(items, monitor)?,
        Typed::Set(items) => tagged("g:Set", stored_items(items, monitor)?),
        Typed::Object(fields) => {
            if let Some(name) = declared_type(&fields).filter(|name| is_reserved(name)) {
                monitor.warn(&format!(
                    "values of the type {name} are stored as plain objects"
                ));
            }
            stored_map(
                fields.into_iter().map(|(k, v)| (Typed::Text(k), v)),
                monitor,
            )?
        }
        Typed::Map(pairs) => stored_map(pairs.into_iter(), monitor)?,
        Typed::Tagged(..) => encode_value(&value, Version::V3, id_text, monitor)?,
    })
}

fn is_reserved(name: &str) -> bool {
    name.len() < 60 && (name.starts_with("g:") || name.starts_with("gx:"))
}

/// The type of a number, if its plain digits would be exported as another.
fn forgotten_type(value: &Typed) -> Option<&'static str> {
    match value {
        Typed::Byte(_) => Some("gx:Byte"),
        Typed::Short(_) => Some("gx:Int16"),
        Typed::Float(_) => Some("g:Float"),
        Typed::Long(n) if i32::try_from(*n).is_ok() => Some("g:Int64"),
        Typed::BigInteger(n) if n.is_i64() => Some("gx:BigInteger"),
        Typed::BigDecimal(n) if narrowest(n) != *value => Some("gx:BigDecimal"),
        _ => None,
    }
}

fn stored_float(float: impl Display) -> Value {
    let text = float_text(float);
    match text.parse() {
        // jsonb has no negative zero.
        Ok(number) if text != "-0.0" => Value::Number(number),
        _ => tagged("g:Double", text.into()),
    }
}

fn stored_items<M: Monitor + ?Sized>(
    items: Vec<Typed>,
    monitor: &mut M,
) -> Result<Value, M::Error> {
    let stored = |item| {
        monitor
            .check_interrupts()
            .and_then(|()| to_stored(item, monitor))
    };
    items.into_iter().map(stored).collect()
}

/// An object if the keys are distinct strings and the result cannot be taken for a tag.
fn stored_map<M: Monitor + ?Sized>(
    pairs: impl Iterator<Item = (Typed, Typed)>,
    monitor: &mut M,
) -> Result<Value, M::Error> {
    let mut stored = Vec::new();
    for (key, value) in pairs {
        monitor.check_interrupts()?;
        stored.push((to_stored(key, monitor)?, to_stored(value, monitor)?));
    }
    let mut keys = HashSet::new();
    if !stored
        .iter()
        .all(|(k, _)| k.as_str().is_some_and(|k| keys.insert(k)))
    {
        let flat = stored.into_iter().flat_map(<[Value; 2]>::from);
        return Ok(tagged("g:Map", flat.collect()));
    }
    let entry = |(key, value): (Value, Value)| Some((key.as_str()?.to_owned(), value));
    let object = Value::Object(stored.into_iter().filter_map(entry).collect());
    let mistakable = from_tag(&object).is_some();
    Ok(match object {
        Value::Object(map) if mistakable => {
            let flat = map.into_iter().flat_map(|(k, v)| [k.into(), v]);
            tagged("g:Map", flat.collect())
        }
        object => object,
    })
}

/// The caller has checked the depth. A tag whose content does not suit its type is a plain map.
pub fn from_stored(value: &Value) -> Typed {
    match value {
        Value::Null => Typed::Null,
        Value::Bool(flag) => Typed::Bool(*flag),
        Value::String(text) => Typed::text(text),
        Value::Number(number) => narrowest(number),
        Value::Array(items) => Typed::List(items.iter().map(from_stored).collect()),
        Value::Object(map) => from_tag(value).unwrap_or_else(|| {
            Typed::Map(
                map.iter()
                    .map(|(k, v)| (Typed::text(k), from_stored(v)))
                    .collect(),
            )
        }),
    }
}

pub fn from_props(props: &Map<String, Value>) -> Vec<(String, Typed)> {
    props
        .iter()
        .map(|(k, v)| (k.clone(), from_stored(v)))
        .collect()
}

fn from_tag(value: &Value) -> Option<Typed> {
    let typed = |items: &[Value]| items.iter().map(from_stored).collect();
    match tag(value)? {
        ("g:List", Value::Array(items)) => Some(Typed::List(typed(items))),
        ("g:Set", Value::Array(items)) => Some(Typed::Set(typed(items))),
        ("g:Map", Value::Array(items)) if items.len() % 2 == 0 => {
            Typed::from_pairs(typed(items)).ok()
        }
        _ => decode_value(value).ok(),
    }
}

/// An id as text, or `None` for a null. A provider's own id type gives its one field, or its JSON.
pub fn id_text(id: Typed) -> Option<String> {
    match id {
        Typed::Null => None,
        Typed::Text(text) => Some(text),
        Typed::Number(number) => Some(number.to_string()),
        Typed::Tagged(_, content) => id_text(*content),
        Typed::Object(mut fields) if declared_type(&fields).is_some() => {
            fields.retain(|(key, _)| key == super::typed::VALUE);
            match fields.pop()?.1 {
                Typed::Object(mut inner) if inner.len() == 1 => id_text(inner.pop()?.1),
                content => id_text(content),
            }
        }
        other => Some(small_to_stored(other).to_string()),
    }
}
