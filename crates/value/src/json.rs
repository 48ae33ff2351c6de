//! Values to and from jsonb. What JSON cannot hold goes under a GraphSON tag.

use graph_jsonb::{Builder, Entry, Json, Object, ToJsonb, object};
use graph_temporal::Temporal;

use crate::{ElementRef, Meter, Result, Text, Value, float_text, sort};

impl Value {
    /// The depth of the document has been checked. The value can be far larger than the document:
    /// `1e100000` is stored in a few bytes.
    pub fn from_json<M: Meter>(json: Json<'_>, meter: &M) -> Result<Self, M::Error> {
        Ok(match json {
            Json::Null => Self::Null,
            Json::Bool(value) => Self::Bool(value),
            Json::Number(number) => {
                let value = Self::from(number);
                meter.spend_bytes(value.weight())?;
                value
            }
            Json::String(text) => Self::try_string(text, meter)?,
            Json::Array(array) => {
                Self::try_list(array.iter().map(|item| Self::from_json(item, meter)), meter)?
            }
            Json::Object(object) => match untagged(object) {
                Some(value) => value,
                None => Self::map(Self::entries_from_json(object.iter(), meter)?),
            },
        })
    }

    /// In the order of their keys, so that [`Value::map`] has little left to sort.
    pub fn entries_from_json<'a, M: Meter>(
        pairs: impl Iterator<Item = (&'a str, Json<'a>)>,
        meter: &M,
    ) -> Result<Vec<(Text, Self)>, M::Error> {
        let mut entries = Vec::new();
        for (key, value) in pairs {
            meter.spend_bytes(key.len())?;
            entries.push((key.into(), Self::from_json(value, meter)?));
        }
        sort::sort_unstable(&mut entries, meter)?;
        Ok(entries)
    }
}

/// Tags that Cypher has no type for stay maps, and so are stored again as they were.
fn untagged(object: Object<'_>) -> Option<Value> {
    if object.len() != 2 {
        return None;
    }
    match (object.get("@type")?.as_str()?, object.get("@value")?) {
        ("g:Double" | "g:Float", Json::String(text)) => Some(Value::Float(match text {
            "NaN" => f64::NAN,
            "Infinity" => f64::INFINITY,
            "-Infinity" => f64::NEG_INFINITY,
            "-0.0" => -0.0,
            _ => return None,
        })),
        (tag, Json::String(text)) => Temporal::from_tag(tag, text).map(Value::from),
        (tag, Json::Number(number)) => {
            Temporal::from_tag(tag, &number.to_string()).map(Value::from)
        }
        _ => None,
    }
}

/// How the values are written in which a stored property and a result differ.
pub trait Encoder {
    /// Whether temporal values and the sign of zero are kept under tags.
    const LOSSLESS: bool;

    fn element(&self, element: ElementRef, out: &mut Builder) -> Entry;
}

/// A value as an encoder writes it.
pub struct Encoded<'a, E>(pub &'a Value, pub &'a E);

/// The encoder of properties, which have been checked to hold no element.
pub struct PropertyEncoder;

impl Encoder for PropertyEncoder {
    const LOSSLESS: bool = true;

    fn element(&self, _: ElementRef, out: &mut Builder) -> Entry {
        out.null()
    }
}

fn tagged(tag: &str, text: &str, out: &mut Builder) -> Entry {
    object! { "@type" => tag, "@value" => text }.write(out)
}

impl<E: Encoder> ToJsonb for Encoded<'_, E> {
    fn write(&self, out: &mut Builder) -> Entry {
        let Self(value, encoder) = *self;
        match value {
            Value::Null => out.null(),
            Value::Bool(value) => value.write(out),
            Value::Integer(value) => value.write(out),
            Value::Float(value) => match *value {
                value if value.is_nan() => tagged("g:Double", "NaN", out),
                f64::INFINITY => tagged("g:Double", "Infinity", out),
                f64::NEG_INFINITY => tagged("g:Double", "-Infinity", out),
                value if E::LOSSLESS && value == 0.0 && value.is_sign_negative() => {
                    tagged("g:Double", "-0.0", out)
                }
                value => out.number(&float_text(value + 0.0)),
            },
            Value::Decimal(number) => out.number(&number.text),
            Value::String(text) => out.string(text),
            Value::List(list) => out.array(list.iter().map(|item| Encoded(item, encoder))),
            Value::Map(map) => {
                let pairs = map
                    .iter()
                    .map(|(key, value)| (key, Encoded(value, encoder)));
                out.object(&mut pairs.collect::<Vec<_>>())
            }
            Value::Node(key) => encoder.element(ElementRef::Vertex(*key), out),
            Value::Relationship(edge) => encoder.element(ElementRef::Edge(*edge), out),
            Value::Path(path) => {
                let nodes: Value = path.nodes().map(Value::Node).collect();
                let edges: Value = path
                    .edges
                    .iter()
                    .copied()
                    .map(Value::Relationship)
                    .collect();
                let (nodes, edges) = (Encoded(&nodes, encoder), Encoded(&edges, encoder));
                let parts = object! { "nodes" => nodes, "relationships" => edges };
                object! { "_path" => parts }.write(out)
            }
            Value::Temporal(value) if E::LOSSLESS => {
                tagged(value.tag_type(), &value.to_string(), out)
            }
            Value::Temporal(value) => out.string(&value.to_string()),
        }
    }
}
