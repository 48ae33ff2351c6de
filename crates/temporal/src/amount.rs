//! Adds up amounts such as "1.5 days" into a duration, in decimal, so that 0.1 seconds is exact.

use crate::units::{NANOS_PER_DAY, NANOS_PER_SECOND, SECONDS_PER_DAY, SECONDS_PER_MONTH};
use crate::{Error, Result};

const DECIMALS: usize = 18;
const ONE: i128 = 10_i128.pow(DECIMALS as u32);

/// What a duration is multiplied or divided by.
#[derive(Debug, Clone, Copy)]
pub enum Number {
    Integer(i64),
    Float(f64),
}

/// A number with 18 decimal places.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Amount(i128);

impl Amount {
    pub(crate) fn whole(value: i64) -> Self {
        Self(i128::from(value) * ONE)
    }

    /// `value / divisor`, where `divisor` is not zero.
    pub(crate) fn ratio(value: i128, divisor: i64) -> Result<Self> {
        let divisor = i128::from(divisor);
        ((value / divisor).checked_mul(ONE))
            .and_then(|whole| whole.checked_add(value % divisor * ONE / divisor))
            .map(Self)
            .ok_or_else(Error::duration_overflow)
    }

    /// From the ASCII digits before and after the point.
    pub(crate) fn from_digits(negative: bool, whole: &[u8], fraction: &[u8]) -> Result<Self> {
        let decimals = fraction
            .iter()
            .chain(std::iter::repeat(&b'0'))
            .take(DECIMALS);
        (whole.iter().chain(decimals))
            .try_fold(0_i128, |sum, digit| {
                sum.checked_mul(10)?.checked_add((digit - b'0').into())
            })
            .map(|size| Self(if negative { -size } else { size }))
            .ok_or_else(Error::duration_overflow)
    }

    pub(crate) fn from_float(value: f64) -> Result<Self> {
        if !value.is_finite() {
            return Err(Error::duration_overflow());
        }
        // The shortest decimal that reads back as this float is the one that the user wrote.
        let text = value.abs().to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        Self::from_digits(value < 0.0, whole.as_bytes(), fraction.as_bytes())
    }

    pub(crate) fn from_number(number: Number) -> Result<Self> {
        match number {
            Number::Integer(value) => Ok(Self::whole(value)),
            Number::Float(value) => Self::from_float(value),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Unit {
    Months(i128),
    Days(i128),
    Seconds(i128),
    PerSecond(i128),
}

impl Unit {
    pub(crate) const YEAR: Self = Self::Months(12);
    pub(crate) const MONTH: Self = Self::Months(1);
    pub(crate) const WEEK: Self = Self::Days(7);
    pub(crate) const DAY: Self = Self::Days(1);
    pub(crate) const HOUR: Self = Self::Seconds(3600);
    pub(crate) const MINUTE: Self = Self::Seconds(60);
    pub(crate) const SECOND: Self = Self::Seconds(1);
    pub(crate) const NANOSECOND: Self = Self::PerSecond(1_000_000_000);

    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "years" => Self::YEAR,
            "quarters" => Self::Months(3),
            "months" => Self::MONTH,
            "weeks" => Self::WEEK,
            "days" => Self::DAY,
            "hours" => Self::HOUR,
            "minutes" => Self::MINUTE,
            "seconds" => Self::SECOND,
            "milliseconds" => Self::PerSecond(1000),
            "microseconds" => Self::PerSecond(1_000_000),
            "nanoseconds" => Self::NANOSECOND,
            _ => return None,
        })
    }
}

/// The three parts of a duration so far, each with 18 decimal places.
#[derive(Debug, Default)]
pub(crate) struct Sum {
    months: i128,
    days: i128,
    seconds: i128,
}

impl Sum {
    pub(crate) fn add(&mut self, amount: Amount, unit: Unit) -> Result<()> {
        let (part, value) = match unit {
            Unit::Months(count) => (&mut self.months, amount.0.checked_mul(count)),
            Unit::Days(count) => (&mut self.days, amount.0.checked_mul(count)),
            Unit::Seconds(count) => (&mut self.seconds, amount.0.checked_mul(count)),
            Unit::PerSecond(count) => (&mut self.seconds, amount.0.checked_div(count)),
        };
        *part = (value.and_then(|value| part.checked_add(value)))
            .ok_or_else(Error::duration_overflow)?;
        Ok(())
    }

    /// The whole months, days and nanoseconds, or `None` if one overflows.
    pub(crate) fn whole_parts(&self) -> Option<(i64, i64, i128)> {
        let day_seconds = (self.days.checked_mul(SECONDS_PER_DAY.into())?)
            .checked_add(self.months % ONE * i128::from(SECONDS_PER_MONTH))?;
        let day_nanos = nearest_nanos(day_seconds);
        let day = i128::from(NANOS_PER_DAY);
        Some((
            (self.months / ONE).try_into().ok()?,
            (day_nanos / day).try_into().ok()?,
            day_nanos % day + nearest_nanos(self.seconds),
        ))
    }
}

/// Rounds seconds to nanoseconds, so that a third of a day is 8 hours. Half a nanosecond goes
/// toward zero.
fn nearest_nanos(seconds: i128) -> i128 {
    let nano = ONE / i128::from(NANOS_PER_SECOND);
    let rest = seconds % nano;
    seconds / nano
        + if rest.abs() * 2 > nano {
            rest.signum()
        } else {
            0
        }
}
