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

    /// About how much memory [`to_value`](Self::to_value) takes. That can be thousands of times
    /// the size of the jsonb, since `1e100000` is written out.
    pub fn value_bytes(self) -> usize {
        /// One node of a map, which has room for eleven members.
        const NODE_BYTES: usize = 640;
        let member =
            |(key, value): (&str, Self)| 2 * size_of::<String>() + key.len() + value.value_bytes();
        size_of::<Value>()
            + match self {
                Json::Null | Json::Bool(_) => 0,
                Json::Number(number) => number.text_len().max(16),
                Json::String(text) => text.len(),
                Json::Array(array) => array.iter().map(Self::value_bytes).sum(),
                Json::Object(object) if object.is_empty() => 0,
                Json::Object(object) => NODE_BYTES + object.iter().map(member).sum::<usize>(),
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
