//! Values to and from jsonb. What JSON cannot hold goes under a GraphSON tag.

use graph_jsonb::{Builder, Entry, Json, ToJsonb, object};

use crate::tag::{self, NumberText, Tag, Tagged};
use crate::{ElementRef, Meter, Result, Text, Value, float_text, sort};

impl Value {
    /// Reads a document whose depth the caller has checked. The value can be far larger than the
    /// document: `1e100000` is stored in a few bytes.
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
            Json::Object(object) => match tag::decode(object, NumberText::AsWritten) {
                Some(Tagged::Float(float)) => Self::Float(float),
                Some(Tagged::Temporal(value)) => value.into(),
                None => Self::map(Self::entries_from_json(object.iter(), meter)?),
            },
        })
    }

    /// Reads an object's entries and sorts them by key under the meter, since the sort in
    /// [`Value::map`] cannot be cancelled.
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

/// Decides the JSON of elements, temporal values and negative zero, in which stored properties and
/// query results differ.
pub trait Encoder {
    /// Whether temporal values and the sign of zero are kept under tags.
    const LOSSLESS: bool;

    fn element(&self, element: ElementRef, out: &mut Builder) -> Entry;
}

/// A value with the encoder to write it as jsonb.
pub struct Encoded<'a, E>(pub &'a Value, pub &'a E);

/// The encoder of properties, which have been checked to hold no element.
pub struct PropertyEncoder;

impl Encoder for PropertyEncoder {
    const LOSSLESS: bool = true;

    fn element(&self, _: ElementRef, out: &mut Builder) -> Entry {
        out.null()
    }
}

impl<E: Encoder> ToJsonb for Encoded<'_, E> {
    fn write(&self, out: &mut Builder) -> Entry {
        let Self(value, encoder) = *self;
        match value {
            Value::Null => out.null(),
            Value::Bool(value) => value.write(out),
            Value::Integer(value) => value.write(out),
            Value::Float(value) => match tag::special_float_name(*value) {
                Some(name) if E::LOSSLESS || *value != 0.0 => Tag(tag::DOUBLE, name).write(out),
                _ => out.number(&float_text(value + 0.0)),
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
                Tag(value.tag_type(), &value.to_string()).write(out)
            }
            Value::Temporal(value) => out.string(&value.to_string()),
        }
    }
}
