//! Conversion to and from `serde_json`, keeping every digit of a number.
//!
//! Both directions recurse, so callers bound the depth first.

use serde_json::{Map, Value};

use crate::{Builder, Entry, Json, Object, ToJsonb};

impl Json<'_> {
    pub fn to_value(self) -> Value {
        match self {
            Json::Null => Value::Null,
            Json::Bool(value) => Value::Bool(value),
            Json::Number(number) => match number.as_i64() {
                Some(whole) if number.scale() == 0 => Value::from(whole),
                _ => number
                    .to_string()
                    .parse()
                    .map_or(Value::Null, Value::Number),
            },
            Json::String(text) => Value::from(text),
            Json::Array(array) => array.iter().map(Json::to_value).collect(),
            Json::Object(object) => Value::Object(object.to_map()),
        }
    }
}

impl Object<'_> {
    pub fn to_map(self) -> Map<String, Value> {
        self.iter()
            .map(|(key, value)| (key.to_owned(), value.to_value()))
            .collect()
    }
}

impl ToJsonb for Value {
    fn write(&self, out: &mut Builder) -> Entry {
        match self {
            Value::Null => out.null(),
            Value::Bool(value) => value.write(out),
            Value::Number(number) => out.number(number.as_str()),
            Value::String(text) => out.string(text),
            Value::Array(items) => items.write(out),
            Value::Object(map) => map.write(out),
        }
    }
}

impl ToJsonb for Map<String, Value> {
    fn write(&self, out: &mut Builder) -> Entry {
        out.object(&mut self.iter().collect::<Vec<_>>())
    }
}
