//! Means, deviations and percentiles. None overflows on the way to a result that can be held.

use graph_temporal::{DurationSum, Temporal};
use graph_value::{Kinds, Meter, Value, arithmetic, sort};

use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::logical::Arithmetic;

/// The factor by which a sum of floats is scaled down before it overflows. It is a power of two, so
/// scaling is exact, and exceeds any count of rows.
const OVERFLOW_SCALE: f64 = (1_u128 << 64) as f64;

/// The running sum of `avg()`, in a form that does not overflow.
pub enum MeanSum {
    Integers(i128),
    /// The sum is `sum * scale`.
    Floats {
        sum: f64,
        scale: f64,
    },
    Exact(Value),
    Durations(DurationSum),
}

impl MeanSum {
    pub fn of(value: Value) -> Result<Self> {
        Ok(match (&value, value.as_float()) {
            (Value::Integer(number), _) => Self::Integers((*number).into()),
            _ if value.is_exact() => Self::Exact(value),
            (_, Some(sum)) => Self::Floats { sum, scale: 1.0 },
            _ => {
                let mut total = Self::Durations(DurationSum::default());
                total.add(&value)?;
                total
            }
        })
    }

    pub fn add(&mut self, value: &Value) -> Result<()> {
        match (
            &mut *self,
            value,
            value.as_float().filter(|_| !value.is_exact()),
        ) {
            (Self::Integers(sum), Value::Integer(number), _) => *sum += i128::from(*number),
            (Self::Floats { sum, scale }, _, Some(number)) => {
                if *scale == 1.0 && (*sum + number).is_infinite() {
                    (*sum, *scale) = (*sum / OVERFLOW_SCALE, OVERFLOW_SCALE);
                }
                *sum += number / *scale;
            }
            (Self::Durations(sum), Value::Temporal(at), _)
                if let Temporal::Duration(duration) = **at =>
            {
                sum.add(duration)?;
            }
            _ => *self = Self::of(arithmetic(Arithmetic::Add, &self.as_number(value)?, value)?)?,
        }
        Ok(())
    }

    /// The sum as one value, for `addend` of another type to be added to.
    fn as_number(&self, addend: &Value) -> Result<Value> {
        match self {
            Self::Durations(_) => Err(addend.mismatch(Kinds::TEMPORAL).into()),
            Self::Integers(sum) => {
                Ok(i64::try_from(*sum).map_or(Value::Float(*sum as f64), Value::Integer))
            }
            Self::Floats { sum, scale } => Ok(Value::Float(sum * scale)),
            Self::Exact(sum) => Ok(sum.clone()),
        }
    }

    pub fn mean(self, count: usize) -> Result<Value> {
        Ok(match self {
            Self::Integers(sum) => Value::Float(sum as f64 / count as f64),
            Self::Floats { sum, scale } => Value::Float(sum / count as f64 * scale),
            Self::Exact(sum) => arithmetic(Arithmetic::Divide, &sum, &count.into())?,
            Self::Durations(sum) => Temporal::Duration(sum.mean(count)?).into(),
        })
    }
}

/// The standard deviation of two or more numbers.
pub fn deviation(values: &[Value], sample: bool, interrupts: &InterruptCheck) -> Result<f64> {
    // Integers past 2^53 are measured from the first one, since floats could not tell them apart.
    let origin = match values.first() {
        Some(Value::Integer(first)) if first.unsigned_abs() >> f64::MANTISSA_DIGITS > 0 => *first,
        _ => 0,
    };
    let number = |value: &Value| match value {
        Value::Integer(number) => (i128::from(*number) - i128::from(origin)) as f64,
        other => other.as_float().unwrap_or(f64::NAN) - origin as f64,
    };
    let fold = |step: &dyn Fn(f64, f64) -> f64| {
        let next = |so_far, value| interrupts.tick().map(|()| step(so_far, number(value)));
        values.iter().try_fold(0.0, next)
    };
    // In units of a power of two near the largest number, squares neither overflow nor vanish.
    let largest = fold(&|largest, number| largest.max(number.abs()))?;
    let unit = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits()).max(f64::MIN_POSITIVE);
    let mean = fold(&|sum, number| sum + number / unit)? / values.len() as f64;
    let squares = fold(&|sum, number| sum + (number / unit - mean).powi(2))?;
    Ok((squares / (values.len() - usize::from(sample)) as f64).sqrt() * unit)
}

pub fn percentile(
    mut values: Vec<Value>,
    fraction: f64,
    continuous: bool,
    interrupts: &InterruptCheck,
) -> Result<Value> {
    let Some(last) = values.len().checked_sub(1) else {
        return Ok(Value::Null);
    };
    let mut ranked = |rank: f64| {
        let found = sort::select(
            &mut values,
            (rank as usize).min(last),
            Value::weight,
            interrupts,
        );
        found.map(|value| value.cloned().unwrap_or_default())
    };
    if !continuous {
        return ranked((fraction * (last + 1) as f64).ceil() - 1.0);
    }
    let rank = fraction * last as f64;
    let ends = ranked(rank.floor())?
        .as_float()
        .zip(ranked(rank.ceil())?.as_float());
    Ok(ends.map_or(Value::Null, |(below, above)| {
        Value::Float(match above - below {
            _ if below == above => below,
            gap if gap.is_finite() => below + rank.fract() * gap,
            _ => below * (1.0 - rank.fract()) + above * rank.fract(),
        })
    }))
}
