//! The operators `+`, `-`, `*` and `/` on temporal values.
//!
//! A duration is added largest part first: months, which keep the day of the month where they can,
//! then days, then elapsed time.

use crate::units::NANOS_PER_DAY;
use crate::{Duration, Error, Number, Result, Temporal, Time};

impl Temporal {
    /// `self + other`, where at least one is a duration.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (value, Self::Duration(by)) | (Self::Duration(by), value) => value.shifted(*by),
            _ => Err(Error::Type(format!(
                "cannot add {} to {}",
                other.kind().name(),
                self.kind().name()
            ))),
        }
    }

    /// `self - other`, where `other` is a duration.
    pub fn minus(&self, other: &Self) -> Result<Self> {
        match other {
            Self::Duration(by) => self.shifted(by.negated()),
            _ => Err(Error::Type(format!(
                "cannot subtract {} from {}; use duration.between()",
                other.kind().name(),
                self.kind().name()
            ))),
        }
    }

    /// `self * factor`, for a duration.
    pub fn times(&self, factor: Number) -> Result<Self> {
        self.operand("multiply")?.times(factor).map(Self::Duration)
    }

    /// `self / divisor`, for a duration.
    pub fn divided_by(&self, divisor: Number) -> Result<Self> {
        self.operand("divide")?
            .divided_by(divisor)
            .map(Self::Duration)
    }

    /// `-self`, for a duration.
    pub fn negated(&self) -> Result<Self> {
        Ok(Self::Duration(self.operand("negate")?.negated()))
    }

    fn operand(&self, verb: &str) -> Result<Duration> {
        match self {
            Self::Duration(duration) => Ok(*duration),
            _ => Err(Error::Type(format!(
                "cannot {verb} a {}",
                self.kind().name()
            ))),
        }
    }

    fn shifted(&self, by: Duration) -> Result<Self> {
        let (months, days, nanos) = (by.months(), by.days(), by.nanos());
        Ok(match self {
            Self::Duration(value) => Self::Duration(value.plus(by)?),
            Self::Date(value) => {
                let whole_days = (nanos / i128::from(NANOS_PER_DAY)) as i64;
                Self::Date(value.plus_months(months)?.plus_days(days + whole_days)?)
            }
            Self::LocalTime(value) => Self::LocalTime(value.wrapping_plus(nanos)),
            Self::Time(value) => Self::Time(Time {
                local: value.local.wrapping_plus(nanos),
                offset: value.offset,
            }),
            Self::LocalDateTime(value) => {
                Self::LocalDateTime(value.plus_calendar(months, days)?.plus_nanos(nanos)?)
            }
            Self::DateTime(value) => {
                Self::DateTime(value.plus_calendar(months, days)?.plus_nanos(nanos)?)
            }
        })
    }
}
