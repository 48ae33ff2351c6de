//! `date.truncate` and its kin: rounds a value down to a unit, then sets the components of a map.
//!
//! Unlike in a constructor, a `timezone` here replaces the zone and keeps the wall clock.

use crate::construct::refuse_needless_zone;
use crate::error::quoted;
use crate::fields::{Fields, TimeFields, lacks};
use crate::units::{NANOS_PER_DAY, NANOS_PER_SECOND};
use crate::zone::Zone;
use crate::{Date, DateTime, Error, Kind, LocalDateTime, LocalTime, Result, Temporal, Time};

#[derive(Debug, Clone, Copy)]
enum Unit {
    Years(i64),
    WeekYear,
    Quarter,
    Month,
    Week,
    /// A day or less.
    Nanos(i64),
}

impl Unit {
    fn parse(kind: Kind, name: &str) -> Result<Self> {
        let (dated, timed) = (kind.has_date(), kind.has_time());
        Ok(match name.to_ascii_lowercase().as_str() {
            "millennium" if dated => Self::Years(1000),
            "century" if dated => Self::Years(100),
            "decade" if dated => Self::Years(10),
            "year" if dated => Self::Years(1),
            "weekyear" if dated => Self::WeekYear,
            "quarter" if dated => Self::Quarter,
            "month" if dated => Self::Month,
            "week" if dated => Self::Week,
            "day" => Self::Nanos(NANOS_PER_DAY),
            "hour" if timed => Self::Nanos(3600 * NANOS_PER_SECOND),
            "minute" if timed => Self::Nanos(60 * NANOS_PER_SECOND),
            "second" if timed => Self::Nanos(NANOS_PER_SECOND),
            "millisecond" if timed => Self::Nanos(1_000_000),
            "microsecond" if timed => Self::Nanos(1000),
            _ => {
                let (kind, name) = (kind.name(), quoted(name));
                return Err(Error::Argument(format!(
                    "a {kind} cannot be truncated to {name}"
                )));
            }
        })
    }

    fn date(self, date: Date) -> Result<Date> {
        let (year, month, _) = date.calendar();
        match self {
            Self::Years(count) => Date::from_ordinal(year - year.rem_euclid(count), 1),
            Self::WeekYear => Date::from_week(date.week().0, 1, 1),
            Self::Quarter => Date::from_quarter(year, date.quarter(), 1),
            Self::Month => Date::from_calendar(year, month, 1),
            Self::Week => date.plus_days(1 - date.day_of_week()),
            Self::Nanos(_) => Ok(date),
        }
    }

    fn time(self, time: LocalTime, mut fields: TimeFields) -> Result<LocalTime> {
        let Self::Nanos(unit) = self else {
            return fields.over(LocalTime::MIDNIGHT);
        };
        let time = time.rounded_down(unit);
        // A finer fraction in the map adds to the fraction that was kept.
        let kept = time.parts().3;
        if unit < NANOS_PER_SECOND && fields.microsecond.or(fields.nanosecond).is_some() {
            fields.millisecond.get_or_insert(kept / 1_000_000);
        }
        if unit == 1000 && fields.nanosecond.is_some() {
            fields.microsecond.get_or_insert(kept / 1000 % 1000);
        }
        fields.over(time)
    }
}

pub(crate) fn truncate(
    kind: Kind,
    unit: &str,
    value: &Temporal,
    fields: Fields<'_>,
    now: i128,
) -> Result<Temporal> {
    let unit = Unit::parse(kind, unit)?;
    refuse_needless_zone(kind, &fields)?;
    if fields.has_base() {
        return Err(Error::Argument(
            "only components can be set after truncating".into(),
        ));
    }
    if !kind.has_date() && !value.kind().has_time() {
        return Err(lacks(value, "time"));
    }
    let time = unit.time(value.time().unwrap_or(LocalTime::MIDNIGHT), fields.time)?;
    let local = || -> Result<LocalDateTime> {
        let date = unit.date(value.date().ok_or_else(|| lacks(value, "date"))?)?;
        Ok(LocalDateTime {
            date: fields.date.over(date)?,
            time,
        })
    };
    Ok(match kind {
        Kind::Date => Temporal::Date(local()?.date),
        Kind::LocalTime => Temporal::LocalTime(time),
        Kind::Time => {
            let zone = fields
                .zone
                .or(value.offset().map(Zone::Fixed))
                .unwrap_or(Zone::UTC);
            Temporal::Time(Time {
                local: time,
                offset: zone.offset_at(now),
            })
        }
        Kind::LocalDateTime => Temporal::LocalDateTime(local()?),
        Kind::DateTime | Kind::Duration => {
            let zone = fields.zone.clone().or(value.zone()).unwrap_or(Zone::UTC);
            Temporal::DateTime(DateTime::from_local(local()?, zone, value.offset())?)
        }
    })
}
