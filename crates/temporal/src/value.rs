//! The one type that holds any temporal value, with its equality, order and text.

use std::cmp::Ordering;
use std::fmt;

use crate::zone::{Offset, Zone};
use crate::{Date, DateTime, Duration, LocalDateTime, LocalTime, Result, Time};

/// The temporal types, in the order in which `ORDER BY` sorts them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    // The numbers lead index keys, which are stored.
    DateTime = 1,
    LocalDateTime = 2,
    Date = 3,
    Time = 4,
    LocalTime = 5,
    Duration = 6,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::DateTime => "DateTime",
            Self::LocalDateTime => "LocalDateTime",
            Self::Date => "Date",
            Self::Time => "Time",
            Self::LocalTime => "LocalTime",
            Self::Duration => "Duration",
        }
    }

    pub(crate) fn has_date(self) -> bool {
        matches!(self, Self::DateTime | Self::LocalDateTime | Self::Date)
    }

    pub(crate) fn has_time(self) -> bool {
        !matches!(self, Self::Date | Self::Duration)
    }

    pub(crate) fn has_zone(self) -> bool {
        matches!(self, Self::DateTime | Self::Time)
    }
}

/// A temporal value. `Eq` and `Hash` are Cypher's `=` and `DISTINCT`, `Ord` is its `ORDER BY`, and
/// `Display` is ISO 8601 text that [`Temporal::parse`] reads back to an equal value.
///
/// One instant in two zones is two values, ordered from west to east and then by the zone's name.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Temporal {
    DateTime(DateTime),
    LocalDateTime(LocalDateTime),
    Date(Date),
    Time(Time),
    LocalTime(LocalTime),
    Duration(Duration),
}

impl Temporal {
    pub fn kind(&self) -> Kind {
        match self {
            Self::DateTime(_) => Kind::DateTime,
            Self::LocalDateTime(_) => Kind::LocalDateTime,
            Self::Date(_) => Kind::Date,
            Self::Time(_) => Kind::Time,
            Self::LocalTime(_) => Kind::LocalTime,
            Self::Duration(_) => Kind::Duration,
        }
    }

    /// The order for `<`, `<=`, `>` and `>=`. `None` means null: the kinds differ, or both are
    /// durations, whose length depends on when they start.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        (self.kind() == other.kind() && self.kind() != Kind::Duration).then(|| self.cmp(other))
    }

    /// The same instant in the zone of `other`, if both are datetimes. Otherwise the value itself.
    pub fn in_zone_of(self, other: &Self) -> Result<Self> {
        match (&self, other) {
            (Self::DateTime(own), Self::DateTime(other)) => {
                DateTime::at(own.epoch_nanos(), other.zone()).map(Self::DateTime)
            }
            _ => Ok(self),
        }
    }

    pub(crate) fn date(&self) -> Option<Date> {
        match self {
            Self::DateTime(value) => Some(value.local().date),
            Self::LocalDateTime(value) => Some(value.date),
            Self::Date(value) => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn time(&self) -> Option<LocalTime> {
        match self {
            Self::DateTime(value) => Some(value.local().time),
            Self::LocalDateTime(value) => Some(value.time),
            Self::Time(value) => Some(value.local),
            Self::LocalTime(value) => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn offset(&self) -> Option<Offset> {
        match self {
            Self::DateTime(value) => Some(value.offset()),
            Self::Time(value) => Some(value.offset),
            _ => None,
        }
    }

    pub(crate) fn zone(&self) -> Option<Zone> {
        match self {
            Self::DateTime(value) => Some(value.zone()),
            _ => self.offset().map(Zone::Fixed),
        }
    }
}

impl fmt::Display for Temporal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DateTime(value) => value.fmt(f),
            Self::LocalDateTime(value) => value.fmt(f),
            Self::Date(value) => value.fmt(f),
            Self::Time(value) => value.fmt(f),
            Self::LocalTime(value) => value.fmt(f),
            Self::Duration(value) => value.fmt(f),
        }
    }
}
