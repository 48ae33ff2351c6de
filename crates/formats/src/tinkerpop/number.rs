//! Moves numbers between JSON's digits and Java's types without changing their value.

use std::fmt::Display;

use serde_json::Number;

/// A decimal number as `digits * 10^-scale`. `digits` may start with a minus sign.
pub struct Decimal {
    pub digits: String,
    pub scale: i64,
}

impl Decimal {
    /// Splits a JSON number. `None` if its exponent overflows.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let places = i64::try_from(fraction.len()).ok()?;
        Some(Self {
            digits: format!("{whole}{fraction}"),
            scale: places.checked_sub(exponent.parse().ok()?)?,
        })
    }

    /// The JSON number with these digits. A far-off point becomes an exponent, not a run of zeros.
    pub fn to_number(&self) -> Option<Number> {
        let digits = self.digits.trim_start_matches('-');
        let sign = if self.digits.starts_with('-') {
            "-"
        } else {
            ""
        };
        let text = match usize::try_from(self.scale) {
            Ok(0) => self.digits.clone(),
            Ok(places) if places <= digits.len() + 400 => {
                let zeros = "0".repeat((places + 1).saturating_sub(digits.len()));
                let padded = zeros + digits;
                let (whole, fraction) = padded.split_at_checked(padded.len() - places)?;
                format!("{sign}{whole}.{fraction}")
            }
            _ => format!("{}e{}", self.digits, self.scale.checked_neg()?),
        };
        text.parse().ok()
    }

    /// The significant digits and their scale, which are equal for equal magnitudes.
    fn magnitude(&self) -> (&str, i64) {
        let digits = self.digits.trim_start_matches(['-', '0']);
        match digits.trim_end_matches('0') {
            "" => ("", 0),
            short => {
                let zeros = (digits.len() - short.len()) as i64;
                (short, self.scale.saturating_sub(zeros))
            }
        }
    }
}

pub fn same_magnitude(a: &str, b: &str) -> bool {
    match (Decimal::parse(a), Decimal::parse(b)) {
        (Some(a), Some(b)) => a.magnitude() == b.magnitude(),
        _ => false,
    }
}

/// A float's shortest digits, or Java's name for it. There is always a point and never an
/// exponent, because jsonb would turn `1e20` into an integer.
pub fn float_text(float: impl Display) -> String {
    let text = float.to_string();
    match text.as_str() {
        "NaN" => text,
        "inf" => "Infinity".into(),
        "-inf" => "-Infinity".into(),
        _ if text.contains('.') => text,
        _ => text + ".0",
    }
}

/// Reads a double. A number too large for one is refused rather than made infinite.
pub fn parse_double(text: &str) -> Option<f64> {
    let named = matches!(text, "NaN" | "Infinity" | "-Infinity");
    text.parse().ok().filter(|x: &f64| named || x.is_finite())
}

pub fn is_integer(text: &str) -> bool {
    !text.contains(['.', 'e', 'E'])
}
