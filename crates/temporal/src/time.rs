//! Times of day, with and without an offset from UTC.

use std::cmp::Ordering;
use std::fmt;

use crate::Result;
use crate::error::in_range;
use crate::units::{NANOS_PER_DAY, NANOS_PER_SECOND};
use crate::zone::Offset;

/// A time of day, as nanoseconds since midnight. There are no leap seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalTime(i64);

impl LocalTime {
    pub(crate) const MIDNIGHT: Self = Self(0);

    pub(crate) fn new(hour: i64, minute: i64, second: i64, nanos: i64) -> Result<Self> {
        let seconds = in_range("hour", hour, 0, 23)? * 3600
            + in_range("minute", minute, 0, 59)? * 60
            + in_range("second", second, 0, 59)?;
        let nanos = in_range("nanosecond", nanos, 0, NANOS_PER_SECOND - 1)?;
        Ok(Self(seconds * NANOS_PER_SECOND + nanos))
    }

    pub(crate) fn nanos(self) -> i64 {
        self.0
    }

    /// Hour, minute, second and nanosecond.
    pub(crate) fn parts(self) -> (i64, i64, i64, i64) {
        let seconds = self.0 / NANOS_PER_SECOND;
        (
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            self.0 % NANOS_PER_SECOND,
        )
    }

    pub(crate) fn wrapping_plus(self, nanos: i128) -> Self {
        Self((i128::from(self.0) + nanos).rem_euclid(NANOS_PER_DAY.into()) as i64)
    }

    pub(crate) fn rounded_down(self, unit_nanos: i64) -> Self {
        Self(self.0 - self.0 % unit_nanos)
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hour, minute, second, nanos) = self.parts();
        write!(f, "{hour:02}:{minute:02}")?;
        match nanos {
            0 if second == 0 => Ok(()),
            0 => write!(f, ":{second:02}"),
            _ if nanos % 1_000_000 == 0 => write!(f, ":{second:02}.{:03}", nanos / 1_000_000),
            _ if nanos % 1000 == 0 => write!(f, ":{second:02}.{:06}", nanos / 1000),
            _ => write!(f, ":{second:02}.{nanos:09}"),
        }
    }
}

/// A time of day at an offset from UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Time {
    pub(crate) local: LocalTime,
    pub(crate) offset: Offset,
}

impl Time {
    /// Nanoseconds since midnight in UTC, which may lie in the day before or after.
    pub(crate) fn utc_nanos(self) -> i64 {
        self.local.0 - self.offset.nanos()
    }

    /// The same instant at another offset.
    pub(crate) fn moved_to(self, offset: Offset) -> Self {
        let local = self
            .local
            .wrapping_plus((offset.nanos() - self.offset.nanos()).into());
        Self { local, offset }
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.utc_nanos(), self.offset).cmp(&(other.utc_nanos(), other.offset))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.local, self.offset)
    }
}
