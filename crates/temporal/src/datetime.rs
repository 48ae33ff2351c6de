//! A date with a time of day, on a wall clock or in a zone.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use jiff::tz::TimeZone;

use crate::units::NANOS_PER_DAY;
use crate::zone::{Offset, Zone};
use crate::{Date, LocalTime, Result};

/// A date and a time of day in no particular zone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalDateTime {
    pub(crate) date: Date,
    pub(crate) time: LocalTime,
}

impl LocalDateTime {
    pub(crate) fn from_nanos(nanos: i128) -> Result<Self> {
        Ok(Self {
            date: Date::from_epoch_day(nanos.div_euclid(NANOS_PER_DAY.into()))?,
            time: LocalTime::MIDNIGHT.wrapping_plus(nanos),
        })
    }

    /// Nanoseconds since 1970-01-01T00:00 on the same clock.
    pub(crate) fn nanos(self) -> i128 {
        i128::from(self.date.epoch_day()) * i128::from(NANOS_PER_DAY)
            + i128::from(self.time.nanos())
    }

    pub(crate) fn plus_calendar(self, months: i64, days: i64) -> Result<Self> {
        let date = self.date.plus_months(months)?.plus_days(days)?;
        Ok(Self { date, ..self })
    }

    pub(crate) fn plus_nanos(self, nanos: i128) -> Result<Self> {
        Self::from_nanos(self.nanos() + nanos)
    }
}

impl fmt::Display for LocalDateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}T{}", self.date, self.time)
    }
}

/// An instant, with the offset and perhaps the named zone in which it is seen.
#[derive(Debug, Clone)]
pub struct DateTime {
    local: LocalDateTime,
    offset: Offset,
    named: Option<TimeZone>,
}

impl DateTime {
    pub(crate) fn at(epoch_nanos: i128, zone: Zone) -> Result<Self> {
        let offset = zone.offset_at(epoch_nanos);
        let local = LocalDateTime::from_nanos(epoch_nanos + i128::from(offset.nanos()))?;
        Ok(Self::from_parts(local, offset, zone))
    }

    /// See [`Zone::instant_of`] for times that the zone skips or repeats.
    pub(crate) fn from_local(
        local: LocalDateTime,
        zone: Zone,
        preferred: Option<Offset>,
    ) -> Result<Self> {
        Self::at(zone.instant_of(local.nanos(), preferred), zone)
    }

    /// Takes the offset on trust, whatever the zone's rules say.
    pub(crate) fn from_parts(local: LocalDateTime, offset: Offset, zone: Zone) -> Self {
        Self {
            local,
            offset,
            named: zone.into_named(),
        }
    }

    pub(crate) fn local(&self) -> LocalDateTime {
        self.local
    }

    pub(crate) fn offset(&self) -> Offset {
        self.offset
    }

    pub(crate) fn zone(&self) -> Zone {
        self.named
            .clone()
            .map_or(Zone::Fixed(self.offset), Zone::Named)
    }

    pub(crate) fn zone_name(&self) -> Option<&str> {
        self.named.as_ref()?.iana_name()
    }

    pub(crate) fn epoch_nanos(&self) -> i128 {
        self.local.nanos() - i128::from(self.offset.nanos())
    }

    /// Moves the date and keeps the time on the wall clock.
    pub(crate) fn plus_calendar(&self, months: i64, days: i64) -> Result<Self> {
        if (months, days) == (0, 0) {
            return Ok(self.clone());
        }
        let local = self.local.plus_calendar(months, days)?;
        Self::from_local(local, self.zone(), Some(self.offset))
    }

    pub(crate) fn plus_nanos(&self, nanos: i128) -> Result<Self> {
        Self::at(self.epoch_nanos() + nanos, self.zone())
    }

    fn identity(&self) -> (i128, Offset, Option<&str>) {
        (self.epoch_nanos(), self.offset, self.zone_name())
    }
}

impl PartialEq for DateTime {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for DateTime {}

impl Hash for DateTime {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl Ord for DateTime {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

impl PartialOrd for DateTime {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.local, self.offset)?;
        self.zone_name()
            .map_or(Ok(()), |name| write!(f, "[{name}]"))
    }
}
