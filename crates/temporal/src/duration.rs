//! Durations: months, days and elapsed time, which never convert into one another when whole.
//!
//! Only fractions move down: a fraction of a month becomes days of an average month, and a fraction
//! of a day becomes seconds. Each part, and the average length of the whole, fits an `i64` of
//! seconds with either sign.

use std::cmp::Ordering;
use std::fmt;

use crate::amount::{Amount, Sum, Unit};
use crate::units::{NANOS_PER_DAY, NANOS_PER_SECOND, SECONDS_PER_MONTH};
use crate::{Error, Number, Result};

/// An amount of time. Durations sort by their average length.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i64,
    days: i64,
    seconds: i64,
    /// From 0 to 999,999,999.
    fraction: i32,
}

fn lengths(months: i64, days: i64, nanos: i128) -> [i128; 3] {
    [
        i128::from(months) * i128::from(SECONDS_PER_MONTH * NANOS_PER_SECOND),
        i128::from(days) * i128::from(NANOS_PER_DAY),
        nanos,
    ]
}

impl Duration {
    pub(crate) fn new(months: i64, days: i64, nanos: i128) -> Result<Self> {
        let limit = i128::from(i64::MAX) * i128::from(NANOS_PER_SECOND);
        let fits = |length: &i128| (-limit..=limit).contains(length);
        let parts = lengths(months, days, nanos);
        if parts.iter().all(fits) && fits(&parts.iter().sum()) {
            Ok(Self::from_checked(months, days, nanos))
        } else {
            Err(Error::duration_overflow())
        }
    }

    fn from_checked(months: i64, days: i64, nanos: i128) -> Self {
        Self {
            months,
            days,
            seconds: nanos.div_euclid(NANOS_PER_SECOND.into()) as i64,
            fraction: nanos.rem_euclid(NANOS_PER_SECOND.into()) as i32,
        }
    }

    pub(crate) fn from_sum(sum: &Sum) -> Result<Self> {
        let (months, days, nanos) = sum.whole_parts().ok_or_else(Error::duration_overflow)?;
        Self::new(months, days, nanos)
    }

    pub(crate) fn months(self) -> i64 {
        self.months
    }

    pub(crate) fn days(self) -> i64 {
        self.days
    }

    /// The elapsed time, without the months and days.
    pub(crate) fn nanos(self) -> i128 {
        i128::from(self.seconds) * i128::from(NANOS_PER_SECOND) + i128::from(self.fraction)
    }

    pub(crate) fn average_nanos(self) -> i128 {
        lengths(self.months, self.days, self.nanos()).iter().sum()
    }

    pub(crate) fn negated(self) -> Self {
        Self::from_checked(-self.months, -self.days, -self.nanos())
    }

    pub(crate) fn plus(self, other: Self) -> Result<Self> {
        Self::new(
            self.months + other.months,
            self.days + other.days,
            self.nanos() + other.nanos(),
        )
    }

    pub(crate) fn times(self, factor: Number) -> Result<Self> {
        let parts = DurationSum::from(self);
        match exact(factor) {
            Number::Integer(factor) => {
                let product = || {
                    let nanos = self.nanos().checked_mul(factor.into())?;
                    Some((
                        self.months.checked_mul(factor)?,
                        self.days.checked_mul(factor)?,
                        nanos,
                    ))
                };
                let (months, days, nanos) = product().ok_or_else(Error::duration_overflow)?;
                Self::new(months, days, nanos)
            }
            Number::Float(factor) => parts.scaled(|part| Amount::from_float(part as f64 * factor)),
        }
    }

    pub(crate) fn divided_by(self, divisor: Number) -> Result<Self> {
        DurationSum::from(self).divided_by(divisor)
    }
}

/// A sum of durations, which may be longer than any duration.
#[derive(Debug, Clone, Copy, Default)]
pub struct DurationSum {
    months: i128,
    days: i128,
    nanos: i128,
}

impl From<Duration> for DurationSum {
    fn from(duration: Duration) -> Self {
        Self {
            months: duration.months.into(),
            days: duration.days.into(),
            nanos: duration.nanos(),
        }
    }
}

impl DurationSum {
    pub fn add(&mut self, duration: Duration) -> Result<()> {
        self.months += i128::from(duration.months);
        self.days += i128::from(duration.days);
        self.nanos =
            (self.nanos.checked_add(duration.nanos())).ok_or_else(Error::duration_overflow)?;
        Ok(())
    }

    pub fn mean(self, count: usize) -> Result<Duration> {
        self.divided_by(Number::Integer(count.try_into().unwrap_or(i64::MAX)))
    }

    fn divided_by(self, divisor: Number) -> Result<Duration> {
        match exact(divisor) {
            Number::Integer(0) => Err(Error::Arithmetic("division by zero".into())),
            Number::Integer(divisor) => self.scaled(|part| Amount::ratio(part, divisor)),
            Number::Float(divisor) => self.scaled(|part| Amount::from_float(part as f64 / divisor)),
        }
    }

    fn scaled(self, scale: impl Fn(i128) -> Result<Amount>) -> Result<Duration> {
        // Split toward zero, or a large factor would magnify two parts that nearly cancel.
        let second = i128::from(NANOS_PER_SECOND);
        let mut sum = Sum::default();
        sum.add(scale(self.months)?, Unit::MONTH)?;
        sum.add(scale(self.days)?, Unit::DAY)?;
        sum.add(scale(self.nanos / second)?, Unit::SECOND)?;
        sum.add(scale(self.nanos % second)?, Unit::NANOSECOND)?;
        Duration::from_sum(&sum)
    }
}

/// A whole float as an integer, so that it scales without rounding.
fn exact(number: Number) -> Number {
    match number {
        Number::Float(value) if value.fract() == 0.0 && value.abs() < 1e18 => {
            Number::Integer(value as i64)
        }
        other => other,
    }
}

impl Ord for Duration {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |value: &Self| (value.average_nanos(), value.months, value.days);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Duration {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.nanos();
        if (self.months, self.days, nanos) == (0, 0, 0) {
            return f.write_str("PT0S");
        }
        f.write_str("P")?;
        write_part(f, self.months / 12, 'Y')?;
        write_part(f, self.months % 12, 'M')?;
        write_part(f, self.days, 'D')?;
        if nanos == 0 {
            return Ok(());
        }
        let minute = i128::from(60 * NANOS_PER_SECOND);
        let (minutes, rest) = ((nanos / minute) as i64, (nanos % minute) as i64);
        f.write_str("T")?;
        write_part(f, minutes / 60, 'H')?;
        write_part(f, minutes % 60, 'M')?;
        if rest % NANOS_PER_SECOND == 0 {
            return write_part(f, rest / NANOS_PER_SECOND, 'S');
        }
        let sign = if rest < 0 { "-" } else { "" };
        let fraction = format!("{:09}", rest.abs() % NANOS_PER_SECOND);
        let seconds = rest.abs() / NANOS_PER_SECOND;
        write!(f, "{sign}{seconds}.{}S", fraction.trim_end_matches('0'))
    }
}

fn write_part(f: &mut fmt::Formatter<'_>, value: i64, unit: char) -> fmt::Result {
    if value == 0 {
        Ok(())
    } else {
        write!(f, "{value}{unit}")
    }
}
