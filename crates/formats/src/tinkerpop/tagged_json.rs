//! Converts between typed values and JSON with GraphSON's tags, which GraphSON files and stored
//! properties both use.

use std::fmt::Display;

use serde_json::{Map, Value};

use super::monitor::Monitor;
use super::number::float_text;
use super::typed::tagged;
use super::{Parsed, Typed, Version, tag};

/// Reads a value of any version. The caller has checked its depth.
pub fn decode_value(json: &Value) -> Parsed<Typed> {
    match json {
        Value::Null => Ok(Typed::Null),
        Value::Bool(flag) => Ok(Typed::Bool(*flag)),
        Value::Number(number) => Ok(Typed::Number(number.clone())),
        Value::String(text) => Ok(Typed::text(text)),
        Value::Array(items) => items
            .iter()
            .map(decode_value)
            .collect::<Parsed<_>>()
            .map(Typed::Array),
        Value::Object(map) => {
            let field = |(key, value): (&String, _)| Ok((key.clone(), decode_value(value)?));
            Typed::from_object(map.iter().map(field).collect::<Parsed<_>>()?)
        }
    }
}

/// Writes a value. `key_text` gives the text of a map's key, where keys must be strings.
pub fn encode_value<M: Monitor + ?Sized>(
    value: &Typed,
    version: Version,
    key_text: fn(Typed) -> Option<String>,
    monitor: &mut M,
) -> Result<Value, M::Error> {
    Encoder {
        version,
        key_text,
        monitor,
    }
    .value(value)
}

struct Encoder<'a, M: ?Sized> {
    version: Version,
    key_text: fn(Typed) -> Option<String>,
    monitor: &'a mut M,
}

impl<M: Monitor + ?Sized> Encoder<'_, M> {
    fn value(&mut self, value: &Typed) -> Result<Value, M::Error> {
        Ok(match value {
            Typed::Null => Value::Null,
            Typed::Bool(flag) => (*flag).into(),
            Typed::Text(text) => text.as_str().into(),
            Typed::Number(number) => number.clone().into(),
            Typed::Array(items) => self.items(items)?,
            Typed::Object(fields) => self.object(fields)?,
            Typed::Byte(n) => self.number("gx:Byte", *n),
            Typed::Short(n) => self.number("gx:Int16", *n),
            Typed::Int(n) => self.number("g:Int32", *n),
            Typed::Long(n) => self.number("g:Int64", *n),
            Typed::BigInteger(n) => self.number("gx:BigInteger", n.clone()),
            Typed::BigDecimal(n) => self.number("gx:BigDecimal", n.clone()),
            Typed::Float(x) => self.float("g:Float", x),
            Typed::Double(x) => self.float("g:Double", x),
            Typed::List(items) if self.version == Version::V3 => {
                tagged("g:List", self.items(items)?)
            }
            Typed::List(items) => self.items(items)?,
            Typed::Set(items) if self.version == Version::V2 => {
                self.monitor
                    .warn("GraphSON 2.0 has no sets; they are written as lists");
                self.items(items)?
            }
            Typed::Set(items) => {
                let items = self.items(items)?;
                self.tag("g:Set", items)
            }
            Typed::Map(pairs) => self.map(pairs)?,
            Typed::Tagged(name, content) => {
                let content = self.value(content)?;
                self.tag(name, content)
            }
        })
    }

    /// Version 1.0 has no tags, but its readers take one as a map, so nothing need be lost.
    fn tag(&mut self, name: &str, content: Value) -> Value {
        if self.version == Version::V1 {
            self.monitor.warn(&format!(
                "GraphSON 1.0 has no {name}; such values are written with @type and @value"
            ));
        }
        tagged(name, content)
    }

    fn number(&self, name: &str, number: impl Into<Value>) -> Value {
        match self.version {
            Version::V1 => number.into(),
            Version::V2 | Version::V3 => tagged(name, number.into()),
        }
    }

    fn float(&mut self, name: &str, float: impl Display) -> Value {
        let text = float_text(float);
        match text.parse() {
            Ok(number) => self.number(name, Value::Number(number)),
            Err(_) => self.tag(name, text.into()),
        }
    }

    fn item(&mut self, item: &Typed) -> Result<Value, M::Error> {
        self.monitor.check_interrupts()?;
        self.value(item)
    }

    fn items(&mut self, items: &[Typed]) -> Result<Value, M::Error> {
        items.iter().map(|item| self.item(item)).collect()
    }

    fn object(&mut self, fields: &[(String, Typed)]) -> Result<Value, M::Error> {
        let mut object = Map::new();
        for (key, value) in fields {
            object.insert(key.clone(), self.item(value)?);
        }
        Ok(self.unmistakable(object))
    }

    fn map(&mut self, pairs: &[(Typed, Typed)]) -> Result<Value, M::Error> {
        if let Some(keys) = self.object_keys(pairs) {
            let mut object = Map::new();
            for (key, (_, value)) in keys.into_iter().zip(pairs) {
                object.insert(key, self.item(value)?);
            }
            return Ok(self.unmistakable(object));
        }
        let flat = pairs.iter().flat_map(|(key, value)| [key, value]);
        let flat = flat.map(|item| self.item(item)).collect::<Result<_, _>>()?;
        Ok(self.map_tag(flat))
    }

    /// The keys under which a map can be a JSON object, if this version writes it as one.
    fn object_keys(&mut self, pairs: &[(Typed, Typed)]) -> Option<Vec<String>> {
        let textual = pairs.iter().all(|(key, _)| matches!(key, Typed::Text(_)));
        if self.version == Version::V3 || (self.version == Version::V1 && !textual) {
            return None;
        }
        let keys: Vec<String> = pairs
            .iter()
            .map(|(key, _)| (self.key_text)(key.clone()))
            .collect::<Option<_>>()?;
        if keys.iter().collect::<std::collections::HashSet<_>>().len() < keys.len() {
            return None;
        }
        if !textual {
            self.monitor
                .warn("GraphSON 2.0 has only strings as the keys of a map; others become text");
        }
        Some(keys)
    }

    /// An object that a reader would take for a tag is written as a list of keys and values.
    fn unmistakable(&mut self, object: Map<String, Value>) -> Value {
        let object = Value::Object(object);
        let mistakable = tag(&object).is_some();
        match object {
            Value::Object(map) if mistakable => {
                self.map_tag(map.into_iter().flat_map(|(k, v)| [k.into(), v]).collect())
            }
            object => object,
        }
    }

    fn map_tag(&mut self, flat: Value) -> Value {
        if self.version == Version::V2 {
            self.monitor
                .warn("a map that GraphSON 2.0 cannot hold is written as the g:Map of 3.0");
        }
        self.tag("g:Map", flat)
    }
}
