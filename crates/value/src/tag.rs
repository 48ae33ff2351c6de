//! GraphSON tags: `{"@type": ..., "@value": ...}`, the stored form of what JSON cannot hold.
//!
//! Temporal values are tagged, and so are NaN, the infinities and negative zero. An object with
//! any other tag is an ordinary map, so it is stored again as it was.

use graph_jsonb::{Builder, Entry, Json, Object, ToJsonb};
use graph_temporal::Temporal;

pub const TYPE: &str = "@type";
pub const VALUE: &str = "@value";
pub const DOUBLE: &str = "g:Double";
const FLOAT: &str = "g:Float";

const SPECIAL_FLOATS: [(&str, f64); 4] = [
    ("NaN", f64::NAN),
    ("Infinity", f64::INFINITY),
    ("-Infinity", f64::NEG_INFINITY),
    ("-0.0", -0.0),
];

/// The float that a tag's `@value` names, if it is one that JSON has no number for.
pub fn special_float(name: &str) -> Option<f64> {
    let found = SPECIAL_FLOATS.iter().find(|(known, _)| *known == name);
    found.map(|(_, float)| *float)
}

/// The `@value` of a float that JSON has no number for.
#[inline]
pub fn special_float_name(float: f64) -> Option<&'static str> {
    let is_same =
        |known: f64| known.to_bits() == float.to_bits() || (known.is_nan() && float.is_nan());
    let found = SPECIAL_FLOATS.iter().find(|(_, known)| is_same(*known));
    found.map(|(name, _)| *name)
}

/// A tag to write: its `@type` and its `@value`.
pub struct Tag<'a>(pub &'a str, pub &'a str);

impl ToJsonb for Tag<'_> {
    fn write(&self, out: &mut Builder) -> Entry {
        out.object(&mut [(TYPE, self.0), (VALUE, self.1)])
    }
}

/// What a tag stands for.
pub(crate) enum Tagged {
    Float(f64),
    Temporal(Temporal),
}

/// How a JSON number in `@value` becomes the text that a temporal value is parsed from.
#[derive(Clone, Copy)]
pub(crate) enum NumberText {
    /// With all its digits, as queries read it: `1000.0` is no count of milliseconds.
    AsWritten,
    /// Only if it is whole, as sort keys read it: `1000.0` is `1000`.
    Integer,
}

/// `None` for an object that is an ordinary map.
pub(crate) fn decode(object: Object<'_>, numbers: NumberText) -> Option<Tagged> {
    if object.len() != 2 {
        return None;
    }
    let tag = object.get(TYPE)?.as_str()?;
    let temporal = |text: &str| Temporal::from_tag(tag, text).map(Tagged::Temporal);
    match (object.get(VALUE)?, numbers) {
        (Json::String(name), _) if matches!(tag, DOUBLE | FLOAT) => {
            special_float(name).map(Tagged::Float)
        }
        (Json::String(text), _) => temporal(text),
        (Json::Number(number), NumberText::AsWritten) => temporal(&number.to_string()),
        (Json::Number(number), NumberText::Integer) => temporal(&number.as_i64()?.to_string()),
        _ => None,
    }
}
