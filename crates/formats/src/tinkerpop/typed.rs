//! TinkerPop's values with their types, and the GraphSON tags that name those types.

use serde_json::{Number, Value};

use super::Parsed;
use super::limits::{VALUE_BYTES, quoted};
use super::number::{float_text, is_integer, parse_double, same_magnitude};

pub use graph_value::tag::{TYPE, VALUE};

/// A value as a TinkerPop format holds it.
#[derive(Debug, Clone, PartialEq)]
pub enum Typed {
    Null,
    Bool(bool),
    Text(String),
    /// A JSON number without a type.
    Number(Number),
    /// A JSON array without a type.
    Array(Vec<Typed>),
    /// A JSON object without a type, in the order written.
    Object(Vec<(String, Typed)>),
    Byte(i8),
    Short(i16),
    Int(i32),
    Long(i64),
    BigInteger(Number),
    Float(f32),
    Double(f64),
    BigDecimal(Number),
    List(Vec<Typed>),
    Set(Vec<Typed>),
    Map(Vec<(Typed, Typed)>),
    /// Any other known type, with the content of its `@value`.
    Tagged(&'static str, Box<Typed>),
}

/// Types with a variant of their own, and those whose value is a count of milliseconds.
const BASIC: &[&str] = &[
    "g:Int32",
    "g:Int64",
    "g:Double",
    "g:Float",
    "g:List",
    "g:Map",
    "g:Set",
    "g:Date",
    "g:Timestamp",
    "gx:Byte",
    "gx:Int16",
    "gx:BigInteger",
    "gx:BigDecimal",
];

/// Types whose value is a string.
const TEXTUAL: &[&str] = &[
    "g:UUID",
    "g:Class",
    "gx:ByteBuffer",
    "gx:Char",
    "gx:InetAddress",
    "gx:Duration",
    "gx:Instant",
    "gx:LocalDate",
    "gx:LocalDateTime",
    "gx:LocalTime",
    "gx:MonthDay",
    "gx:OffsetDateTime",
    "gx:OffsetTime",
    "gx:Period",
    "gx:Year",
    "gx:YearMonth",
    "gx:ZonedDateTime",
    "gx:ZoneOffset",
    "g:Barrier",
    "g:Cardinality",
    "g:Column",
    "g:Direction",
    "g:Operator",
    "g:Order",
    "g:Pick",
    "g:Pop",
    "g:Scope",
    "g:T",
];

/// Types whose value is an object or an array.
const STRUCTURED: &[&str] = &[
    "g:Vertex",
    "g:VertexProperty",
    "g:Edge",
    "g:Property",
    "g:Path",
    "g:Tree",
    "g:Binding",
    "g:BulkSet",
    "g:Bytecode",
    "g:Lambda",
    "g:Metrics",
    "g:TraversalMetrics",
    "g:Traverser",
    "g:P",
    "g:TextP",
];

pub fn known_type(name: &str) -> Option<&'static str> {
    let mut names = BASIC.iter().chain(TEXTUAL).chain(STRUCTURED);
    names.find(|known| **known == name).copied()
}

/// The type and content of a tag: an object of exactly `@type` and `@value`, with a known type.
pub fn tag(value: &Value) -> Option<(&str, &Value)> {
    let map = value.as_object().filter(|map| map.len() == 2)?;
    Some((known_type(map.get(TYPE)?.as_str()?)?, map.get(VALUE)?))
}

/// The JSON of a tag.
pub fn tagged(name: &str, content: Value) -> Value {
    let entries = [(TYPE.to_owned(), name.into()), (VALUE.to_owned(), content)];
    Value::Object(entries.into_iter().collect())
}

/// The `@type` of an object that has that key, `@value` and no other.
pub fn declared_type(fields: &[(String, Typed)]) -> Option<&str> {
    match fields {
        [(t, Typed::Text(name)), (v, _)] | [(v, _), (t, Typed::Text(name))]
            if t == TYPE && v == VALUE =>
        {
            Some(name)
        }
        _ => None,
    }
}

pub fn is_uuid(text: &str) -> bool {
    text.len() == 36
        && text.bytes().enumerate().all(|(i, byte)| match i {
            8 | 13 | 18 | 23 => byte == b'-',
            _ => byte.is_ascii_hexdigit(),
        })
}

impl Typed {
    pub(super) fn text(text: &str) -> Self {
        Self::Text(text.to_owned())
    }

    pub(super) fn tag(name: &'static str, content: Self) -> Self {
        Self::Tagged(name, Box::new(content))
    }

    /// What a JSON object stands for, given its decoded members: a typed value, or itself.
    pub(super) fn from_object(mut fields: Vec<(String, Self)>) -> Parsed<Self> {
        let Some(name) = declared_type(&fields).and_then(known_type) else {
            return Ok(Self::Object(fields));
        };
        fields.retain(|(key, _)| key == VALUE);
        Self::from_tag(name, fields.pop().map_or(Self::Null, |(_, value)| value))
    }

    /// Checks a tag's content against its type.
    pub(super) fn from_tag(name: &'static str, content: Self) -> Parsed<Self> {
        match (name, content) {
            (_, Self::Text(text)) => Self::from_text(name, &text),
            (_, Self::Number(n)) if BASIC.contains(&name) || name == "gx:Year" => {
                Self::from_text(name, n.as_str())
            }
            ("g:List", Self::Array(items)) => Ok(Self::List(items)),
            ("g:Set", Self::Array(items)) => Ok(Self::Set(items)),
            // TinkerPop 3.3.0 writes a tree under this name.
            ("g:Map", Self::Array(items)) if is_tree(&items) => {
                Ok(Self::tag(name, Self::Array(items)))
            }
            ("g:Map", Self::Array(items)) => Self::from_pairs(items),
            (_, content @ (Self::Array(_) | Self::Object(_) | Self::Map(_)))
                if STRUCTURED.contains(&name) =>
            {
                Ok(Self::tag(name, content))
            }
            _ => Err(format!("the @value is not a valid {name}")),
        }
    }

    /// A map from keys and values in turn.
    pub(super) fn from_pairs(items: Vec<Self>) -> Parsed<Self> {
        let mut pairs = Vec::with_capacity(items.len() / 2);
        let mut items = items.into_iter();
        while let Some(key) = items.next() {
            pairs.push((
                key,
                items.next().ok_or("a g:Map has a key without a value")?,
            ));
        }
        Ok(Self::Map(pairs))
    }

    /// Clients write numbers both bare and quoted, so both arrive here as text.
    fn from_text(name: &'static str, text: &str) -> Parsed<Self> {
        let value = match name {
            "gx:Byte" => text.parse().ok().map(Self::Byte),
            "gx:Int16" => text.parse().ok().map(Self::Short),
            "g:Int32" => text.parse().ok().map(Self::Int),
            "g:Int64" => text.parse().ok().map(Self::Long),
            "gx:BigInteger" if is_integer(text) => text.parse().ok().map(Self::BigInteger),
            "gx:BigDecimal" => text.parse().ok().map(Self::BigDecimal),
            "g:Float" => parse_float(text),
            "g:Double" => parse_double(text).map(Self::Double),
            "g:Date" | "g:Timestamp" => {
                let millis = text.parse::<i64>().ok();
                millis.map(|millis| Self::tag(name, Self::Number(millis.into())))
            }
            "g:UUID" if !is_uuid(text) => None,
            _ if TEXTUAL.contains(&name) => Some(Self::tag(name, Self::text(text))),
            _ => None,
        };
        value.ok_or_else(|| format!("{} is not a valid {name}", quoted(text)))
    }

    /// The members of an object, or of a map whose keys are all strings.
    pub(super) fn into_entries(self) -> Option<Vec<(String, Self)>> {
        match self {
            Self::Object(fields) => Some(fields),
            Self::Map(pairs) => {
                let entry = |(key, value): (Self, Self)| Some((key.into_text()?, value));
                pairs.into_iter().map(entry).collect()
            }
            _ => None,
        }
    }

    pub(super) fn into_items(self) -> Option<Vec<Self>> {
        match self {
            Self::Array(items) | Self::List(items) | Self::Set(items) => Some(items),
            _ => None,
        }
    }

    pub(super) fn into_text(self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The content of a value of the type `name`. Any other value is returned as it is.
    pub(super) fn untag(self, name: &str) -> Self {
        match self {
            Self::Tagged(own, content) if own == name => *content,
            other => other,
        }
    }

    pub(super) fn as_integer(&self) -> Option<i64> {
        match self {
            Self::Byte(n) => Some((*n).into()),
            Self::Short(n) => Some((*n).into()),
            Self::Int(n) => Some((*n).into()),
            Self::Long(n) => Some(*n),
            Self::Number(n) | Self::BigInteger(n) => n.as_i64(),
            _ => None,
        }
    }

    /// About how many bytes of memory the value takes.
    pub(super) fn weight(&self) -> usize {
        let content = match self {
            Self::Text(text) => text.len(),
            Self::Number(n) | Self::BigInteger(n) | Self::BigDecimal(n) => n.as_str().len(),
            Self::Array(items) | Self::List(items) | Self::Set(items) => {
                items.iter().map(Self::weight).sum()
            }
            Self::Object(fields) => fields.iter().map(|(k, v)| k.len() + v.weight()).sum(),
            Self::Map(pairs) => pairs.iter().map(|(k, v)| k.weight() + v.weight()).sum(),
            Self::Tagged(_, content) => content.weight(),
            _ => 0,
        };
        VALUE_BYTES + content
    }

    /// The member `key` of an object, or of a map.
    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        match self {
            Self::Object(fields) => fields.iter().find(|(k, _)| k == key).map(|(_, v)| v),
            Self::Map(pairs) => {
                let pair = pairs
                    .iter()
                    .find(|(k, _)| matches!(k, Self::Text(k) if k == key));
                pair.map(|(_, v)| v)
            }
            _ => None,
        }
    }
}

fn is_tree(items: &[Typed]) -> bool {
    let is_branch = |item: &Typed| {
        matches!(item, Typed::Object(_)) && item.get("key").and(item.get("value")).is_some()
    };
    !items.is_empty() && items.iter().all(is_branch)
}

/// Reads a value declared as a float. One with more digits than a float holds stays a double.
fn parse_float(text: &str) -> Option<Typed> {
    let wide = parse_double(text)?;
    let narrow: f32 = text.parse().ok()?;
    let fits =
        wide.is_nan() || f64::from(narrow) == wide || same_magnitude(text, &format!("{narrow:e}"));
    Some(if fits {
        Typed::Float(narrow)
    } else {
        Typed::Double(wide)
    })
}

/// The first of Java's usual types that holds the number exactly.
pub fn narrowest(number: &Number) -> Typed {
    let text = number.as_str();
    if is_integer(text) {
        return match (text.parse(), text.parse()) {
            (Ok(int), _) => Typed::Int(int),
            (_, Ok(long)) => Typed::Long(long),
            _ => Typed::BigInteger(number.clone()),
        };
    }
    let exact = |double: &f64| {
        if text.contains(['e', 'E']) {
            same_magnitude(text, &format!("{double:e}"))
        } else {
            float_text(double) == text
        }
    };
    match parse_double(text).filter(exact) {
        Some(double) => Typed::Double(double),
        None => Typed::BigDecimal(number.clone()),
    }
}
