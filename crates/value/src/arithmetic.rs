//! Arithmetic on numbers and temporal values.

use graph_temporal::Number;

use crate::exact::exact_arithmetic;
use crate::{Arithmetic, Error, Kinds, Result, Value};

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

/// On numbers and temporal values.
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
            Some(Value::Integer(integers(op, *a, *b)?))
        }
        _ if (left.is_exact() || right.is_exact())
            && let Some(result) = exact_arithmetic(op, left, right)? =>
        {
            Some(result)
        }
        _ => left.as_float().zip(right.as_float()).map(|(a, b)| {
            Value::Float(match op {
                A::Add | A::Concatenate => a + b,
                A::Subtract => a - b,
                A::Multiply => a * b,
                A::Divide => a / b,
                A::Modulo => a % b,
                A::Power => a.powf(b),
            })
        }),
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
fn integers(op: Arithmetic, a: i64, b: i64) -> Result<i64> {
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
