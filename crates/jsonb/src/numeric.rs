//! PostgreSQL's `numeric`: base-10,000 digits, the weight of the first, and a display scale.
//!
//! Digits have no leading or trailing zeros, so equal values have equal digits and weight.

use std::fmt;

const BASE: i128 = 10_000;
const DECIMALS: i64 = 4;

const SHORT: u16 = 0x8000;
const SHORT_NEGATIVE: u16 = 0x2000;
const SHORT_SCALE_SHIFT: u16 = 7;
const SHORT_NEGATIVE_WEIGHT: u16 = 0x0040;
const SHORT_FIELD: u16 = 0x003F;
const LONG_NEGATIVE: u16 = 0x4000;
const LONG_SCALE: u16 = 0x3FFF;

#[derive(Debug, Clone, Copy)]
pub struct Numeric<'a> {
    negative: bool,
    weight: i16,
    scale: u16,
    digits: &'a [u8],
}

impl<'a> Numeric<'a> {
    /// Views a `numeric` datum, length header included.
    pub(crate) fn from_datum(bytes: &'a [u8]) -> Self {
        let one_byte_header = if cfg!(target_endian = "little") {
            bytes[0] & 0x01 != 0
        } else {
            bytes[0] & 0x80 != 0
        };
        let body = &bytes[if one_byte_header { 1 } else { 4 }..];
        let header = u16::from_ne_bytes([body[0], body[1]]);
        if header & SHORT == 0 {
            return Self {
                negative: header & LONG_NEGATIVE != 0,
                weight: i16::from_ne_bytes([body[2], body[3]]),
                scale: header & LONG_SCALE,
                digits: &body[4..],
            };
        }
        let offset = if header & SHORT_NEGATIVE_WEIGHT == 0 {
            0
        } else {
            64
        };
        Self {
            negative: header & SHORT_NEGATIVE != 0,
            weight: (header & SHORT_FIELD) as i16 - offset,
            scale: (header >> SHORT_SCALE_SHIFT) & SHORT_FIELD,
            digits: &body[2..],
        }
    }

    pub fn is_negative(self) -> bool {
        self.negative
    }

    /// The power of 10,000 that the first digit stands for.
    pub fn weight(self) -> i16 {
        self.weight
    }

    /// How many decimals are shown: 0 for `1`, 1 for `1.0`.
    pub fn scale(self) -> u16 {
        self.scale
    }

    /// The base-10,000 digits, most significant first. Zero has none.
    pub fn digits(self) -> impl ExactSizeIterator<Item = u16> + 'a {
        let (pairs, _) = self.digits.as_chunks();
        pairs.iter().map(|pair| u16::from_ne_bytes(*pair))
    }

    fn digit_of_weight(self, weight: i64) -> u16 {
        let index = usize::try_from(i64::from(self.weight) - weight).ok();
        let pair = index.and_then(|index| self.digits.as_chunks().0.get(index));
        pair.map_or(0, |pair| u16::from_ne_bytes(*pair))
    }

    pub fn as_i64(self) -> Option<i64> {
        let weight = i64::from(self.weight);
        if self.digits.is_empty() {
            return Some(0);
        }
        if weight > 4 || self.digits().len() as i64 > weight + 1 {
            return None;
        }
        let places = (0..=weight).rev();
        let size = places.fold(0, |sum, at| {
            sum * BASE + i128::from(self.digit_of_weight(at))
        });
        i64::try_from(if self.negative { -size } else { size }).ok()
    }

    /// The nearest double; infinite when the number is out of range.
    pub fn to_f64(self) -> f64 {
        match self.as_i64() {
            Some(whole) => whole as f64,
            None => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The length of the text form, without building it: `1e100000` is stored in a few bytes.
    pub(crate) fn text_len(self) -> usize {
        let whole = match (self.digits().next(), usize::try_from(self.weight)) {
            (Some(first), Ok(weight)) => weight * 4 + 1 + first.max(1).ilog10() as usize,
            _ => 1,
        };
        let scale = usize::from(self.scale);
        usize::from(self.negative) + whole + usize::from(scale > 0) + scale
    }

    pub(crate) fn append_to(self, out: &mut Vec<u8>) {
        append(out, self.negative, self.weight, self.scale, self.digits());
    }
}

impl fmt::Display for Numeric<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let top = i64::from(self.weight).max(0);
        let sign = if self.negative { "-" } else { "" };
        write!(f, "{sign}{}", self.digit_of_weight(top))?;
        for weight in (0..top).rev() {
            write!(f, "{:04}", self.digit_of_weight(weight))?;
        }
        if self.scale > 0 {
            f.write_str(".")?;
        }
        let (mut left, mut weight) = (u32::from(self.scale), -1);
        while left > 0 {
            let width = left.min(4);
            let shown = self.digit_of_weight(weight) / 10_u16.pow(4 - width);
            write!(f, "{shown:0width$}", width = width as usize)?;
            left -= width;
            weight -= 1;
        }
        Ok(())
    }
}

fn append(
    out: &mut Vec<u8>,
    negative: bool,
    weight: i16,
    scale: u16,
    digits: impl ExactSizeIterator<Item = u16>,
) {
    let short = scale <= SHORT_FIELD && (-64..64).contains(&weight);
    let length = (if short { 6 } else { 8 } + 2 * digits.len()) as u32;
    let length_header = if cfg!(target_endian = "little") {
        length << 2
    } else {
        length
    };
    out.extend(length_header.to_ne_bytes());
    if short {
        let sign = if negative { SHORT_NEGATIVE } else { 0 };
        let weight = weight as u16 & (SHORT_NEGATIVE_WEIGHT | SHORT_FIELD);
        out.extend((SHORT | sign | scale << SHORT_SCALE_SHIFT | weight).to_ne_bytes());
    } else {
        let sign = if negative { LONG_NEGATIVE } else { 0 };
        out.extend((sign | scale).to_ne_bytes());
        out.extend(weight.to_ne_bytes());
    }
    out.extend(digits.flat_map(u16::to_ne_bytes));
}

/// Appends digits that may have zeros at either end. `None` if the weight is out of range.
fn append_trimmed(
    out: &mut Vec<u8>,
    negative: bool,
    weight: i64,
    scale: u16,
    digits: &[u16],
) -> Option<()> {
    let nonzero = |digit: &u16| *digit != 0;
    match (
        digits.iter().position(nonzero),
        digits.iter().rposition(nonzero),
    ) {
        (Some(first), Some(last)) => {
            let weight = i16::try_from(weight - first as i64).ok()?;
            append(
                out,
                negative,
                weight,
                scale,
                digits[first..=last].iter().copied(),
            );
        }
        _ => append(out, false, 0, scale, std::iter::empty()),
    }
    Some(())
}

pub(crate) fn append_integer(out: &mut Vec<u8>, negative: bool, mut size: u64) -> Option<()> {
    let mut digits = [0; 5];
    for digit in digits.iter_mut().rev() {
        *digit = (size % BASE as u64) as u16;
        size /= BASE as u64;
    }
    append_trimmed(out, negative, 4, 0, &digits)
}

/// Appends a JSON number as PostgreSQL would read it. `None` if it is malformed or out of range.
pub(crate) fn append_text(out: &mut Vec<u8>, text: &str) -> Option<()> {
    let (negative, text) = text
        .strip_prefix('-')
        .map_or((false, text), |rest| (true, rest));
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, i64::from(exponent.parse::<i32>().ok()?)),
        None => (text, 0),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let scale = u16::try_from((fraction.len() as i64 - exponent).max(0)).ok()?;
    if whole.is_empty() || scale > LONG_SCALE {
        return None;
    }
    let top_power = whole.len() as i64 - 1 + exponent;
    let mut place = top_power.rem_euclid(DECIMALS) as u32;
    let mut digits = vec![0];
    for decimal in whole.chars().chain(fraction.chars()) {
        *digits.last_mut()? += decimal.to_digit(10)? as u16 * 10_u16.pow(place);
        if place == 0 {
            digits.push(0);
        }
        place = (place + 3) % 4;
    }
    append_trimmed(
        out,
        negative,
        top_power.div_euclid(DECIMALS),
        scale,
        &digits,
    )
}
