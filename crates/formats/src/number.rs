//! Numbers as files spell them (`+1`, `007`, `.5`, `1.0E7`, `NaN`), turned into JSON digit for digit.

use graph_value::tag;
use serde_json::{Number, Value, json};

/// Past this, an exponent is kept and not written out. No double has one so large.
const MAX_EXPANDED_EXPONENT: u32 = 400;

/// A whole number. Spreadsheets and pandas write one as `12.0`.
pub fn integer(text: &str) -> Option<Value> {
    if let Ok(small) = text.parse::<i64>() {
        return Some(small.into());
    }
    let parts = Parts::of(text)?;
    if !parts.exponent.is_empty() || !is_zero(parts.fraction) {
        return None;
    }
    let sign = if is_zero(parts.whole) { "" } else { parts.sign };
    number(&[sign, without_leading_zeros(parts.whole)])
}

/// A float, written out with a point: jsonb would make `1.0E7` an integer.
pub fn float(text: &str) -> Option<Value> {
    if let Some(special) = special_float(text) {
        return Some(special);
    }
    let parts = Parts::of(text)?;
    if parts.exponent.is_empty() {
        return decimal(parts.sign, parts.whole, parts.fraction);
    }
    let shift = parts.exponent.get(1..)?.parse::<i32>().ok();
    let Some(shift) = shift.filter(|shift| shift.unsigned_abs() <= MAX_EXPANDED_EXPONENT) else {
        return parts.with_exponent();
    };
    let places = shift.unsigned_abs() as usize;
    let zeros = "0".repeat(places);
    let (digits, point) = if shift < 0 {
        ([&zeros, parts.whole, parts.fraction], parts.whole.len())
    } else {
        let padding = zeros.get(parts.fraction.len()..).unwrap_or_default();
        let point = parts.whole.len() + places;
        ([parts.whole, parts.fraction, padding], point)
    };
    let digits = digits.concat();
    let (whole, fraction) = digits.split_at_checked(point)?;
    decimal(parts.sign, whole, fraction)
}

/// An integer or a float, whichever `text` is.
pub fn as_written(text: &str) -> Option<Value> {
    match Parts::of(text) {
        Some(parts) if !parts.exponent.is_empty() && !is_negative_zero(text) => {
            parts.with_exponent()
        }
        Some(parts) if parts.exponent.is_empty() && !text.contains('.') => integer(text),
        _ => float(text),
    }
}

pub fn is_negative_zero(text: &str) -> bool {
    text.starts_with('-')
        && Parts::of(text).is_some_and(|parts| is_zero(parts.whole) && is_zero(parts.fraction))
}

/// The text of a float that jsonb cannot hold, from its tag.
pub fn special_float_text(value: &Value) -> Option<&str> {
    let object = value.as_object().filter(|object| object.len() == 2)?;
    let text = object.get(tag::VALUE)?.as_str()?;
    (tag::special_float(text).is_some() && object.get(tag::TYPE)? == tag::DOUBLE).then_some(text)
}

fn special_float(text: &str) -> Option<Value> {
    let (sign, unsigned) = split_sign(text);
    let is = |word: &str| unsigned.eq_ignore_ascii_case(word);
    let float = match sign {
        _ if is("nan") => f64::NAN,
        "-" if is("inf") || is("infinity") => f64::NEG_INFINITY,
        _ if is("inf") || is("infinity") => f64::INFINITY,
        _ if is_negative_zero(text) => -0.0,
        _ => return None,
    };
    Some(json!({tag::TYPE: tag::DOUBLE, tag::VALUE: tag::special_float_name(float)?}))
}

struct Parts<'a> {
    sign: &'a str,
    whole: &'a str,
    fraction: &'a str,
    /// With its `e`, or empty.
    exponent: &'a str,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let (sign, unsigned) = split_sign(text);
        let end = unsigned.find(['e', 'E']).unwrap_or(unsigned.len());
        let (mantissa, exponent) = unsigned.split_at_checked(end)?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let power = exponent.get(1..).map_or("0", |power| split_sign(power).1);
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let is_valid = whole.len() + fraction.len() > 0
            && !power.is_empty()
            && [whole, fraction, power].into_iter().all(is_digits);
        is_valid.then_some(Self {
            sign,
            whole,
            fraction,
            exponent,
        })
    }

    fn with_exponent(&self) -> Option<Value> {
        let point = if self.fraction.is_empty() { "" } else { "." };
        let whole = without_leading_zeros(self.whole);
        number(&[self.sign, whole, point, self.fraction, self.exponent])
    }
}

fn decimal(sign: &str, whole: &str, fraction: &str) -> Option<Value> {
    let fraction = if fraction.is_empty() { "0" } else { fraction };
    number(&[sign, without_leading_zeros(whole), ".", fraction])
}

fn number(parts: &[&str]) -> Option<Value> {
    parts.concat().parse::<Number>().ok().map(Value::Number)
}

fn split_sign(text: &str) -> (&str, &str) {
    match text.strip_prefix('-') {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    }
}

fn is_zero(digits: &str) -> bool {
    digits.bytes().all(|digit| digit == b'0')
}

fn without_leading_zeros(digits: &str) -> &str {
    match digits.trim_start_matches('0') {
        "" => "0",
        rest => rest,
    }
}
