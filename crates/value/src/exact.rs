//! Decimal arithmetic, for the values of numeric columns and whatever is computed from them.

use std::rc::Rc;

use bigdecimal::{BigDecimal, RoundingMode, Zero};

use crate::{Arithmetic, Decimal, Error, Result, Value, float_text};

/// The most digits that a result has on either side of the point. Further decimals are rounded off.
const MAX_DIGITS: i64 = 2000;
/// The most digits of an operand. One operation cannot be interrupted, and takes quadratic time.
const MAX_OPERAND_DIGITS: usize = 20_000;
/// A quotient that does not end has this many digits more than the dividend.
const QUOTIENT_DIGITS: u64 = 20;

impl Value {
    #[inline]
    pub fn is_exact(&self) -> bool {
        matches!(self, Self::Decimal(number) if number.is_exact)
    }

    /// Marks a finite number so that arithmetic on it is decimal. Other values are unchanged.
    pub fn into_exact(self) -> Self {
        digits(&self).map_or(self, exact_decimal)
    }
}

fn digits(value: &Value) -> Option<String> {
    match value {
        Value::Integer(number) => Some(number.to_string()),
        Value::Float(number) if number.is_finite() => Some(float_text(number + 0.0)),
        Value::Decimal(number) => Some(number.text.clone()),
        _ => None,
    }
}

fn exact_decimal(text: String) -> Value {
    let (nearest, is_exact) = (text.parse().unwrap_or(f64::NAN), true);
    Value::Decimal(Rc::new(Decimal {
        text,
        nearest,
        is_exact,
    }))
}

/// Applies an operator in decimal. `None` if the operator or an operand has no exact result.
pub fn exact_arithmetic(op: Arithmetic, left: &Value, right: &Value) -> Result<Option<Value>> {
    if matches!(op, Arithmetic::Power | Arithmetic::Concatenate) {
        return Ok(None);
    }
    let operands = [left, right].map(digits);
    if operands
        .iter()
        .flatten()
        .any(|text| text.len() > MAX_OPERAND_DIGITS)
    {
        let message = format!("an operand has more than {MAX_OPERAND_DIGITS} digits");
        return Err(Error::Arithmetic(message));
    }
    let [Some(a), Some(b)] = operands.map(|text| text?.parse::<BigDecimal>().ok()) else {
        return Ok(None);
    };
    let scale = a.fractional_digit_count();
    let (result, scale) = match op {
        Arithmetic::Divide | Arithmetic::Modulo if b.is_zero() => {
            return Err(Error::Arithmetic("division by zero".into()));
        }
        Arithmetic::Add => (&a + &b, scale.max(b.fractional_digit_count())),
        Arithmetic::Subtract => (&a - &b, scale.max(b.fractional_digit_count())),
        Arithmetic::Modulo => (&a % &b, scale.max(b.fractional_digit_count())),
        Arithmetic::Multiply => (&a * &b, scale + b.fractional_digit_count()),
        Arithmetic::Divide => {
            let quotient = (&a / &b)
                .with_prec(a.digits() + QUOTIENT_DIGITS)
                .normalized();
            let scale = scale.max(quotient.fractional_digit_count());
            (quotient, scale)
        }
        Arithmetic::Power | Arithmetic::Concatenate => return Ok(None),
    };
    if result.digits() as i64 - result.fractional_digit_count() > MAX_DIGITS {
        return Err(Error::Arithmetic(format!(
            "the result has more than {MAX_DIGITS} digits"
        )));
    }
    let result = result.with_scale_round(scale.min(MAX_DIGITS), RoundingMode::HalfUp);
    Ok(Some(exact_decimal(result.to_plain_string())))
}
