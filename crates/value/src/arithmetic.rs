//! Arithmetic on numbers and temporal values.

use bigdecimal::RoundingMode;
use graph_temporal::Number;

use crate::exact::exact_arithmetic;
use crate::{Arithmetic, Error, Kinds, Result, Value, float_text};

fn overflow() -> Error {
    Error::Arithmetic("the result is too large for an integer".into())
}

pub fn negate(value: &Value) -> Result<Value> {
    Ok(match (value, value.as_float()) {
        (Value::Null, _) => Value::Null,
        (Value::Integer(number), _) => Value::Integer(number.checked_neg().ok_or_else(overflow)?),
        (Value::Temporal(duration), _) => duration.negated()?.into(),
        _ if value.is_exact() => arithmetic(Arithmetic::Subtract, &Value::Integer(0), value)?,
        (_, Some(number)) => Value::Float(-number),
        _ => return Err(value.mismatch(Kinds::NUMBER)),
    })
}

pub fn abs(value: &Value) -> Result<Value> {
    match (value, value.as_float()) {
        (Value::Integer(number), _) => number
            .checked_abs()
            .map(Value::Integer)
            .ok_or_else(overflow),
        _ if value.is_exact() && *value < Value::Integer(0) => negate(value),
        _ if value.is_exact() || value.is_null() => Ok(value.clone()),
        (_, Some(number)) => Ok(Value::Float(number.abs())),
        _ => Err(value.mismatch(Kinds::NUMBER)),
    }
}

/// Rounds a float's shortest decimal digits, so 2.675 is a tie although its binary value is less.
pub fn round(number: f64, places: usize, mode: RoundingMode) -> f64 {
    let digits = float_text(number.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let (kept, dropped) = fraction.split_at(places.min(fraction.len()));
    let dropped = dropped.trim_end_matches('0');
    if dropped.is_empty() || !number.is_finite() {
        return number;
    }
    let truncated: u128 = format!("{whole}{kept}").parse().unwrap_or(0);
    let (above, tie) = (dropped > "5", dropped == "5");
    let away_from_zero = match mode {
        RoundingMode::HalfUp => above || tie,
        RoundingMode::HalfDown => above,
        RoundingMode::HalfEven => above || (tie && truncated % 2 == 1),
        RoundingMode::Up => true,
        RoundingMode::Down => false,
        RoundingMode::Ceiling => number > 0.0,
        RoundingMode::Floor => number < 0.0,
    };
    let rounded = format!("{}e-{}", truncated + u128::from(away_from_zero), kept.len());
    rounded.parse().unwrap_or(number).copysign(number) + 0.0
}

/// Applies an operator to numbers or temporal values. Null gives null, and integers fail rather
/// than overflow. Joining strings or lists is left to the caller, which limits their size.
#[inline]
pub fn arithmetic(op: Arithmetic, left: &Value, right: &Value) -> Result<Value> {
    use Arithmetic as A;
    let factor = |value: &Value| match value {
        Value::Integer(number) => Some(Number::Integer(*number)),
        other => other.as_float().map(Number::Float),
    };
    let result = match (op, left, right) {
        (_, Value::Null, _) | (_, _, Value::Null) => Some(Value::Null),
        (A::Concatenate, ..) => None,
        (A::Add, Value::Temporal(a), Value::Temporal(b)) => Some(a.plus(b)?.into()),
        (A::Subtract, Value::Temporal(a), Value::Temporal(b)) => Some(a.minus(b)?.into()),
        (A::Multiply, Value::Temporal(duration), other)
        | (A::Multiply, other, Value::Temporal(duration)) => factor(other)
            .map(|factor| duration.times(factor))
            .transpose()?
            .map(Value::from),
        (A::Divide, Value::Temporal(duration), other) => factor(other)
            .map(|factor| duration.divided_by(factor))
            .transpose()?
            .map(Value::from),
        (_, Value::Integer(a), Value::Integer(b)) if op != A::Power => {
            Some(Value::Integer(integer_arithmetic(op, *a, *b)?))
        }
        _ if (left.is_exact() || right.is_exact())
            && let Some(result) = exact_arithmetic(op, left, right)? =>
        {
            Some(result)
        }
        _ => (left.as_float().zip(right.as_float()))
            .map(|(a, b)| Value::Float(float_arithmetic(op, a, b))),
    };
    result.ok_or_else(|| {
        Error::Type(format!(
            "the operator does not apply to {} and {}",
            left.kind(),
            right.kind()
        ))
    })
}

#[inline]
pub fn float_arithmetic(op: Arithmetic, a: f64, b: f64) -> f64 {
    match op {
        Arithmetic::Add | Arithmetic::Concatenate => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide => a / b,
        Arithmetic::Modulo => a % b,
        Arithmetic::Power => a.powf(b),
    }
}

/// For all operators but `^` and `||`.
#[inline]
pub fn integer_arithmetic(op: Arithmetic, a: i64, b: i64) -> Result<i64> {
    match op {
        Arithmetic::Divide | Arithmetic::Modulo if b == 0 => {
            return Err(Error::Arithmetic("division by zero".into()));
        }
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Modulo => Some(a.wrapping_rem(b)),
        _ => a.checked_add(b),
    }
    .ok_or_else(overflow)
}
