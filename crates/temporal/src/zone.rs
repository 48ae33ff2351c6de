//! Offsets from UTC and named zones, for instants far outside the years that `jiff` covers.

use std::fmt;

use jiff::Timestamp;
use jiff::tz::{self, AmbiguousOffset, TimeZone, TimeZoneDatabase};

use crate::date::DAYS_PER_CYCLE;
use crate::error::{in_range, quoted};
use crate::units::{NANOS_PER_SECOND, SECONDS_PER_DAY};
use crate::{Error, Result};

/// Seconds east of UTC, at most 18 hours either way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Offset(i32);

impl Offset {
    pub(crate) fn new(seconds: i64) -> Result<Self> {
        in_range("an offset in seconds", seconds, -18 * 3600, 18 * 3600).map(|s| Self(s as i32))
    }

    fn from_jiff(offset: tz::Offset) -> Self {
        Self(offset.seconds())
    }

    pub(crate) fn seconds(self) -> i64 {
        self.0.into()
    }

    pub(crate) fn nanos(self) -> i64 {
        self.seconds() * NANOS_PER_SECOND
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0 {
            return f.write_str("Z");
        }
        let (sign, size) = (if self.0 < 0 { '-' } else { '+' }, self.0.abs());
        write!(f, "{sign}{:02}:{:02}", size / 3600, size / 60 % 60)?;
        match size % 60 {
            0 => Ok(()),
            seconds => write!(f, ":{seconds:02}"),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Zone {
    Fixed(Offset),
    Named(TimeZone),
}

/// An instant that `jiff` can hold and at which every zone has the same offset as at `nanos`: zones
/// never changed in the far past, and in the far future they repeat with the calendar.
fn equivalent_instant(nanos: i128) -> Timestamp {
    const CYCLE: i128 = (DAYS_PER_CYCLE * SECONDS_PER_DAY) as i128;
    let seconds = nanos.div_euclid(NANOS_PER_SECOND.into());
    let seconds = if seconds > 3 * CYCLE {
        2 * CYCLE + seconds % CYCLE
    } else {
        seconds.max(-3 * CYCLE)
    };
    Timestamp::from_second(seconds as i64).unwrap_or_default()
}

impl Zone {
    pub(crate) const UTC: Self = Self::Fixed(Offset(0));

    /// Finds a zone such as `Europe/Oslo` in the bundled database.
    pub(crate) fn named(text: &str) -> Result<Self> {
        match TimeZoneDatabase::bundled().get(&text.replace(' ', "_")) {
            Ok(zone) if zone.iana_name().is_some() => Ok(Self::Named(zone)),
            _ => Err(Error::Argument(format!(
                "unknown time zone {}",
                quoted(text)
            ))),
        }
    }

    pub(crate) fn offset_at(&self, epoch_nanos: i128) -> Offset {
        match self {
            Self::Fixed(offset) => *offset,
            Self::Named(zone) => Offset::from_jiff(zone.to_offset(equivalent_instant(epoch_nanos))),
        }
    }

    /// The instant at which clocks show `local_nanos`. A time that they skip is moved forward by the
    /// gap; of one that they show twice, the first is taken unless `preferred` is the second's offset.
    pub(crate) fn instant_of(&self, local_nanos: i128, preferred: Option<Offset>) -> i128 {
        let offset = match self {
            Self::Fixed(offset) => *offset,
            Self::Named(zone) => {
                let local = tz::Offset::UTC.to_datetime(equivalent_instant(local_nanos));
                Offset::from_jiff(match zone.to_ambiguous_timestamp(local).offset() {
                    AmbiguousOffset::Unambiguous { offset } => offset,
                    AmbiguousOffset::Fold { after, .. }
                        if preferred == Some(Offset::from_jiff(after)) =>
                    {
                        after
                    }
                    AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => {
                        before
                    }
                })
            }
        };
        local_nanos - i128::from(offset.nanos())
    }

    pub(crate) fn into_named(self) -> Option<TimeZone> {
        match self {
            Self::Fixed(_) => None,
            Self::Named(zone) => Some(zone),
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(offset) => offset.fmt(f),
            Self::Named(zone) => f.write_str(zone.iana_name().unwrap_or_default()),
        }
    }
}
