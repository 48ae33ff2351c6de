//! Builds a date or a time from the fields of a map, or from an instant.
//!
//! A `timezone` given with a time that has a zone already converts it, keeping the instant. Given
//! with any other time, it says where that time is.

use crate::amount::{Amount, Sum, Unit};
use crate::error::quoted;
use crate::fields::Fields;
use crate::zone::Zone;
use crate::{
    Argument, Date, DateTime, Duration, Error, Kind, LocalDateTime, LocalTime, Result, Temporal,
    Time,
};

/// What clocks in `zone` show at an instant.
pub(crate) fn at(kind: Kind, epoch_nanos: i128, zone: Zone) -> Result<Temporal> {
    let whole = DateTime::at(epoch_nanos, zone)?;
    let (local, offset) = (whole.local(), whole.offset());
    Ok(match kind {
        Kind::Date => Temporal::Date(local.date),
        Kind::LocalTime => Temporal::LocalTime(local.time),
        Kind::Time => Temporal::Time(Time {
            local: local.time,
            offset,
        }),
        Kind::LocalDateTime => Temporal::LocalDateTime(local),
        Kind::DateTime | Kind::Duration => Temporal::DateTime(whole),
    })
}

/// Builds a value from the fields of a map. `now` gives a named zone its offset where there is no
/// date.
pub(crate) fn from_fields(kind: Kind, fields: &Fields<'_>, now: i128) -> Result<Temporal> {
    if !fields.has_base() && fields.date.is_empty() && fields.time.is_empty() {
        let Some(zone) = fields.zone.clone() else {
            return Err(Error::Argument(format!(
                "the map for a {} is empty",
                kind.name()
            )));
        };
        return at(kind, now, zone);
    }
    refuse_needless_zone(kind, fields)?;
    Ok(match kind {
        Kind::Date => Temporal::Date(date(fields)?),
        Kind::LocalTime => Temporal::LocalTime(local_time(fields)?),
        Kind::Time => Temporal::Time(time(fields, now)?),
        Kind::LocalDateTime => Temporal::LocalDateTime(local_datetime(fields)?),
        Kind::DateTime | Kind::Duration => Temporal::DateTime(datetime(fields)?),
    })
}

pub(crate) fn refuse_needless_zone(kind: Kind, fields: &Fields<'_>) -> Result<()> {
    if fields.zone.is_some() && !kind.has_zone() {
        return Err(Error::Argument(format!(
            "a {} has no time zone",
            kind.name()
        )));
    }
    Ok(())
}

fn date(fields: &Fields<'_>) -> Result<Date> {
    match fields.base_date {
        Some(base) => fields.date.over(base),
        None => fields.date.build(),
    }
}

fn local_time(fields: &Fields<'_>) -> Result<LocalTime> {
    match fields.base_time.and_then(Temporal::time) {
        Some(base) => fields.time.over(base),
        None => fields.time.build(),
    }
}

fn time(fields: &Fields<'_>, now: i128) -> Result<Time> {
    let wanted = fields.zone.as_ref().map(|zone| zone.offset_at(now));
    let source = fields.base_time.and_then(Temporal::offset);
    let offset = source.or(wanted).unwrap_or(Zone::UTC.offset_at(now));
    let time = Time {
        local: local_time(fields)?,
        offset,
    };
    Ok(time.moved_to(wanted.unwrap_or(offset)))
}

fn local_datetime(fields: &Fields<'_>) -> Result<LocalDateTime> {
    let local = LocalDateTime {
        date: date(fields)?,
        time: local_time(fields)?,
    };
    if !fields.time.is_empty() && fields.base_date.is_none() && !fields.date.name_a_day() {
        return Err(Error::Argument(
            "a time cannot be given without a day".into(),
        ));
    }
    Ok(local)
}

fn datetime(fields: &Fields<'_>) -> Result<DateTime> {
    let wanted = fields.zone.clone();
    if let Some(nanos) = fields.epoch_nanos {
        if fields.base_date.is_some() || fields.base_time.is_some() {
            return Err(Error::Argument(
                "an epoch time cannot be given with a date or a time".into(),
            ));
        }
        let base = DateTime::at(nanos, wanted.unwrap_or(Zone::UTC))?;
        let local = LocalDateTime {
            date: fields.date.over(base.local().date)?,
            time: fields.time.over(base.local().time)?,
        };
        return DateTime::from_local(local, base.zone(), Some(base.offset()));
    }
    let local = local_datetime(fields)?;
    let Some(source) = fields.base_time.and_then(Temporal::zone) else {
        return DateTime::from_local(local, wanted.unwrap_or(Zone::UTC), None);
    };
    let instant = source.instant_of(local.nanos(), fields.base_time.and_then(Temporal::offset));
    DateTime::at(instant, wanted.unwrap_or(source))
}

/// A duration from a map of units to amounts, such as `{days: 1.5}`.
pub(crate) fn duration(entries: &[(&str, Argument<'_>)]) -> Result<Duration> {
    let mut sum = Sum::default();
    for (key, value) in entries {
        let unit = Unit::named(key).ok_or_else(|| {
            Error::Argument(format!(
                "a Duration has no unit {}; units are plural, as in 'days'",
                quoted(key)
            ))
        })?;
        sum.add(Amount::from_number(value.number(key)?)?, unit)?;
    }
    Duration::from_sum(&sum)
}
