//! One total order over property values, as bytes that sort the way the values do.
//!
//! Missing values come first, then null, booleans, numbers, strings, temporal values,
//! arrays and objects. Indexes store these bytes, so they must never change. Equal
//! values have equal bytes: `1` and `1.0` are one number. No encoding is a prefix of another, so
//! encodings can be joined to order by several values.

use graph_jsonb::{Json, Numeric, Object};

/// The first byte of an encoding. Zero ends a string, an array or an object.
mod class {
    pub const MISSING: u8 = 0x08;
    pub const NULL: u8 = 0x10;
    pub const BOOLEAN: u8 = 0x20;
    pub const NUMBER: u8 = 0x30;
    pub const STRING: u8 = 0x40;
    pub const TEMPORAL: u8 = 0x50;
    pub const ARRAY: u8 = 0x60;
    pub const OBJECT: u8 = 0x70;
}

/// The second byte of a number.
mod sign {
    pub const MINUS_INFINITY: u8 = 1;
    pub const NEGATIVE: u8 = 2;
    pub const ZERO: u8 = 3;
    pub const POSITIVE: u8 = 4;
    pub const INFINITY: u8 = 5;
    pub const NOT_A_NUMBER: u8 = 6;
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SortKey(Vec<u8>);

impl SortKey {
    /// The value's depth has been checked.
    pub fn of(value: Option<Json<'_>>) -> Self {
        let mut bytes = Vec::with_capacity(16);
        match value {
            Some(value) => encode(value, &mut bytes),
            None => bytes.push(class::MISSING),
        }
        Self(bytes)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The leading bytes that all values of this one's kind share. Each temporal type is a kind.
    pub fn kind(&self) -> &[u8] {
        &self.0[..1 + usize::from(self.0[0] == class::TEMPORAL)]
    }
}

fn encode(value: Json<'_>, out: &mut Vec<u8>) {
    match value {
        Json::Null => out.push(class::NULL),
        Json::Bool(value) => out.extend([class::BOOLEAN, u8::from(value)]),
        Json::Number(number) => encode_number(number, out),
        Json::String(text) => {
            out.push(class::STRING);
            out.extend(text.as_bytes());
            out.push(0);
        }
        Json::Array(array) => {
            out.push(class::ARRAY);
            array.iter().for_each(|item| encode(item, out));
            out.push(0);
        }
        Json::Object(object) => {
            if let Some(bytes) = encode_tagged(object) {
                return out.extend(bytes);
            }
            out.push(class::OBJECT);
            for (key, item) in object.iter() {
                encode(Json::String(key), out);
                encode(item, out);
            }
            out.push(0);
        }
    }
}

/// A temporal value, or a float that JSON has no number for, under its GraphSON tag.
fn encode_tagged(object: Object<'_>) -> Option<Vec<u8>> {
    let tag = object
        .get("@type")
        .filter(|_| object.len() == 2)?
        .as_str()?;
    let text = match object.get("@value")? {
        Json::String(text) => text.to_owned(),
        number => number.as_i64()?.to_string(),
    };
    if !matches!(tag, "g:Double" | "g:Float") {
        return Some(
            [
                vec![class::TEMPORAL],
                graph_temporal::order_key(tag, &text)?,
            ]
            .concat(),
        );
    }
    let sign = match &*text {
        "-Infinity" => sign::MINUS_INFINITY,
        "-0.0" => sign::ZERO,
        "Infinity" => sign::INFINITY,
        "NaN" => sign::NOT_A_NUMBER,
        _ => return None,
    };
    Some(vec![class::NUMBER, sign])
}

/// The sign, then the weight and the digits, which are inverted for a negative number.
fn encode_number(number: Numeric<'_>, out: &mut Vec<u8>) {
    if number.digits().len() == 0 {
        return out.extend([class::NUMBER, sign::ZERO]);
    }
    let sign = if number.is_negative() {
        sign::NEGATIVE
    } else {
        sign::POSITIVE
    };
    out.extend([class::NUMBER, sign]);
    let start = out.len();
    out.extend((number.weight() as u16 ^ 0x8000).to_be_bytes());
    // A digit's first byte is never zero, so that the one-byte end sorts before any digit.
    out.extend(
        number
            .digits()
            .flat_map(|digit| (digit + 0x100).to_be_bytes()),
    );
    out.push(0);
    if number.is_negative() {
        out[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
}
