//! Exact comparison of integers, floats and stored decimals, and their text.

use std::cmp::Ordering;
use std::rc::Rc;

use graph_jsonb::Numeric;

use crate::{Decimal, Value};

/// 2^53. Past this magnitude, some integers are not floats.
pub const MAX_EXACT_INTEGER: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// A finite float without an exponent, and with a decimal point so that jsonb keeps it a float.
pub fn float_text(value: f64) -> String {
    let text = value.to_string();
    if text.contains('.') {
        text
    } else {
        text + ".0"
    }
}

impl From<Numeric<'_>> for Value {
    fn from(number: Numeric<'_>) -> Self {
        if number.scale() == 0
            && let Some(whole) = number.as_i64()
        {
            return Self::Integer(whole);
        }
        if let Some(float) = short_float(number) {
            return Self::Float(float);
        }
        let (text, nearest) = (number.to_string(), number.to_f64());
        if float_text(nearest) == text {
            return Self::Float(nearest);
        }
        Self::Decimal(Rc::new(Decimal {
            text,
            nearest,
            is_exact: false,
        }))
    }
}

/// The float of a number that is spelled as [`float_text`] would, with at most 15 digits. A float keeps
/// that many, and one division rounds correctly, so no text is needed.
fn short_float(number: Numeric<'_>) -> Option<f64> {
    const MAX_DIGITS: u32 = f64::DIGITS;
    let (scale, count) = (u32::from(number.scale()), number.digits().len());
    if !(1..=MAX_DIGITS).contains(&scale) || count > 4 {
        return None;
    }
    let digits = (number.digits()).fold(0, |sum, digit| sum * 10_000 + u64::from(digit));
    let exponent = 4 * (i32::from(number.weight()) + 1 - count as i32) + scale as i32;
    let power = 10_u64.checked_pow(exponent.unsigned_abs())?;
    let whole = if exponent < 0 {
        digits / power
    } else {
        digits.checked_mul(power)?
    };
    let size = whole as f64 / 10_u64.pow(scale) as f64;
    (whole < 10_u64.pow(MAX_DIGITS) && (scale == 1 || whole % 10 != 0))
        .then_some(if number.is_negative() { -size } else { size })
}

/// Compares two numbers of any types without rounding. `None` if either is NaN or not a number.
pub fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    let coarse = match (a, b) {
        (Value::Integer(a), Value::Integer(b)) => return Some(a.cmp(b)),
        (Value::Integer(a), Value::Decimal(b)) => return Some(b.compare_integer(*a).reverse()),
        (Value::Decimal(a), Value::Integer(b)) => return Some(a.compare_integer(*b)),
        (Value::Integer(a), _) => compare_integer_with_float(*a, b.as_float()?)?,
        (_, Value::Integer(b)) => compare_integer_with_float(*b, a.as_float()?)?.reverse(),
        _ => a.as_float()?.partial_cmp(&b.as_float()?)?,
    };
    Some(coarse.then_with(|| match (a, b) {
        (Value::Decimal(a), Value::Decimal(b)) => compare_digits(&a.text, &b.text),
        (Value::Decimal(a), _) => a.compare_nearest_float(),
        (_, Value::Decimal(b)) => b.compare_nearest_float().reverse(),
        _ => Ordering::Equal,
    }))
}

impl Decimal {
    pub fn as_integer(&self) -> Option<i64> {
        let (whole, fraction) = self.text.split_once('.').unwrap_or((&self.text, ""));
        whole
            .parse()
            .ok()
            .filter(|_| fraction.bytes().all(|digit| digit == b'0'))
    }

    fn compare_integer(&self, integer: i64) -> Ordering {
        let coarse = (self.nearest + 0.0).total_cmp(&(integer as f64));
        coarse.then_with(|| compare_digits(&self.text, &integer.to_string()))
    }

    /// Compares the decimal with the float that is nearest to it.
    fn compare_nearest_float(&self) -> Ordering {
        if self.nearest.is_infinite() {
            return 0.0_f64.total_cmp(&self.nearest);
        }
        // From 2^53 to 2^63 a float stands for its exact value, so that it compares consistently
        // with integers. Elsewhere it stands for its shortest digits.
        if (MAX_EXACT_INTEGER..=i64::MAX as f64).contains(&self.nearest.abs()) {
            return compare_digits(&self.text, &(self.nearest as i128).to_string());
        }
        compare_digits(&self.text, &float_text(self.nearest + 0.0))
    }
}

fn compare_integer_with_float(integer: i64, float: f64) -> Option<Ordering> {
    // The rounded integer decides unless it ties, and then the float is whole and fits an i128.
    let rounded = (integer as f64).partial_cmp(&float)?;
    Some(rounded.then_with(|| i128::from(integer).cmp(&(float as i128))))
}

/// Compares two decimal numbers that are written without an exponent or leading zeros.
fn compare_digits(a: &str, b: &str) -> Ordering {
    fn magnitude(text: &str) -> (usize, &str, &str) {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        (whole.len(), whole, fraction.trim_end_matches('0'))
    }
    match (a.strip_prefix('-'), b.strip_prefix('-')) {
        (None, None) => magnitude(a).cmp(&magnitude(b)),
        (Some(a), Some(b)) => magnitude(b).cmp(&magnitude(a)),
        (Some(_), None) => Ordering::Less,
        (None, Some(_)) => Ordering::Greater,
    }
}

#[cfg(test)]
mod tests {
    use graph_jsonb::{Jsonb, With};

    use super::*;

    #[test]
    fn a_number_is_a_float_exactly_if_its_text_is_that_of_a_float() {
        let wholes = [
            "0",
            "-0",
            "1",
            "-12",
            "9999",
            "10000",
            "123456789",
            "90071992547409",
            "100000000000000000000",
        ];
        let fractions = [
            "0",
            "1",
            "5",
            "00",
            "50",
            "07",
            "0001",
            "00001",
            "333333",
            "1234567",
            "000000000000001",
            "30000000000000004",
        ];
        for (whole, fraction) in wholes
            .iter()
            .flat_map(|at| fractions.map(|other| (at, other)))
        {
            let text = format!("{whole}.{fraction}");
            let (Ok(stored), Ok(nearest)) = (
                Jsonb::new(&With(|out| out.number(&text))),
                text.parse::<f64>(),
            ) else {
                unreachable!("{text} is a number");
            };
            let (nearest, spelled) = (nearest + 0.0, stored.view().to_value().to_string());
            let expected = (float_text(nearest) == spelled).then_some(nearest.to_bits());
            let found = match Value::from_json(stored.view(), &crate::Unmetered) {
                Ok(Value::Float(float)) => Some(float.to_bits()),
                _ => None,
            };
            assert_eq!(found, expected, "{text}");
        }
    }
}
