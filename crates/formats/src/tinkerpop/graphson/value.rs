//! One value to and from GraphSON.

use serde_json::Value;

use crate::tinkerpop::limits::{MAX_DEPTH, deeper_than};
use crate::tinkerpop::monitor::{Monitor, Unlimited};
use crate::tinkerpop::stored::id_text;
use crate::tinkerpop::tagged_json::{decode_value, encode_value};
use crate::tinkerpop::{Typed, Version};

/// Reads a value of any version, or says what is wrong with it.
pub fn decode(json: &Value) -> Result<Typed, String> {
    if deeper_than(json, MAX_DEPTH) {
        return Err(format!("the JSON nests deeper than {MAX_DEPTH} levels"));
    }
    decode_value(json)
}

/// Writes a small value, and tells `warn` of any type that the version lacks.
pub fn encode(value: &Typed, version: Version, warn: &mut dyn FnMut(&str)) -> Value {
    let Ok(json) = encode_for(value, version, &mut Unlimited(warn));
    json
}

/// Writes a value of any size.
pub fn encode_for<M: Monitor + ?Sized>(
    value: &Typed,
    version: Version,
    monitor: &mut M,
) -> Result<Value, M::Error> {
    encode_value(value, version, id_text, monitor)
}
