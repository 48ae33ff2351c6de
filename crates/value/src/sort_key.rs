//! The stored form of the order of values: bytes that sort the way the values do.
//!
//! Missing values come first, then null, booleans, numbers, strings, temporal values, lists and
//! maps. The `rank` module lists where that differs from ORDER BY. Indexes store these bytes, so
//! they must never change. Equal values have equal bytes: `1` and `1.0` are one number. No key is a
//! prefix of another, so keys can be joined to order by several values.

use graph_jsonb::{Json, Numeric};

use crate::rank;
use crate::tag::{self, NumberText, Tagged};

/// The second byte of a number's key.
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
    /// The key of a stored value whose depth the caller has checked. `None` is a missing property.
    pub fn of(value: Option<Json<'_>>) -> Self {
        let mut bytes = Vec::with_capacity(16);
        match value {
            Some(value) => encode(value, &mut bytes),
            None => bytes.push(rank::MISSING.stored),
        }
        Self(bytes)
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The leading bytes that all values of this one's kind share. Each temporal type is a kind.
    pub fn kind(&self) -> &[u8] {
        let is_temporal = self.0.first() == Some(&rank::TEMPORAL.stored);
        self.0.split_at(1 + usize::from(is_temporal)).0
    }
}

fn encode(value: Json<'_>, out: &mut Vec<u8>) {
    match value {
        Json::Null => out.push(rank::NULL.stored),
        Json::Bool(value) => out.extend([rank::BOOLEAN.stored, u8::from(value)]),
        Json::Number(number) => encode_number(number, out),
        Json::String(text) => {
            out.push(rank::STRING.stored);
            out.extend(text.as_bytes());
            out.push(0);
        }
        Json::Array(array) => {
            out.push(rank::LIST.stored);
            array.iter().for_each(|item| encode(item, out));
            out.push(0);
        }
        Json::Object(object) => match tag::decode(object, NumberText::Integer) {
            Some(Tagged::Float(float)) => out.extend([rank::NUMBER.stored, special_sign(float)]),
            Some(Tagged::Temporal(value)) => {
                out.push(rank::TEMPORAL.stored);
                out.extend(value.order_key());
            }
            None => {
                out.push(rank::MAP.stored);
                for (key, item) in object.iter() {
                    encode(Json::String(key), out);
                    encode(item, out);
                }
                out.push(0);
            }
        },
    }
}

/// The sign byte of a float that is stored under a tag.
fn special_sign(float: f64) -> u8 {
    match float {
        f64::NEG_INFINITY => sign::MINUS_INFINITY,
        f64::INFINITY => sign::INFINITY,
        _ if float.is_nan() => sign::NOT_A_NUMBER,
        _ => sign::ZERO,
    }
}

/// A number's sign, then its weight and its digits, which are inverted if it is negative.
fn encode_number(number: Numeric<'_>, out: &mut Vec<u8>) {
    if number.digits().len() == 0 {
        return out.extend([rank::NUMBER.stored, sign::ZERO]);
    }
    let sign = if number.is_negative() {
        sign::NEGATIVE
    } else {
        sign::POSITIVE
    };
    out.extend([rank::NUMBER.stored, sign]);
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
        out.iter_mut().skip(start).for_each(|byte| *byte = !*byte);
    }
}
