//! The duration between two temporal values.
//!
//! What one of them lacks is filled in first: a time is midnight, and a date or a zone is the
//! other's. Months and days are then counted on the wall clock of the start.

use crate::zone::Zone;
use crate::{Date, DateTime, Duration, LocalDateTime, LocalTime, Result, Temporal};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    /// Whole months, then whole days, then the rest.
    All,
    Months,
    Days,
    Seconds,
}

pub(crate) fn between(measure: Measure, from: &Temporal, to: &Temporal) -> Result<Duration> {
    let (start, end) = (completed(from, to)?, completed(to, from)?);
    let elapsed_since = |start: &DateTime| end.epoch_nanos() - start.epoch_nanos();
    let dated = from.kind().has_date() && to.kind().has_date();
    match measure {
        Measure::Months | Measure::Days if !dated => Duration::new(0, 0, 0),
        Measure::Months => Duration::new(whole_months(&start, &end)?, 0, 0),
        Measure::Days => Duration::new(0, whole_days(&start, &end)?, 0),
        Measure::All if dated => {
            let months = whole_months(&start, &end)?;
            let days = whole_days(&start.plus_calendar(months, 0)?, &end)?;
            Duration::new(
                months,
                days,
                elapsed_since(&start.plus_calendar(months, days)?),
            )
        }
        Measure::All | Measure::Seconds => Duration::new(0, 0, elapsed_since(&start)),
    }
}

fn completed(value: &Temporal, other: &Temporal) -> Result<DateTime> {
    if let Temporal::DateTime(whole) = value {
        return Ok(whole.clone());
    }
    let local = LocalDateTime {
        date: value.date().or(other.date()).unwrap_or(Date::EPOCH),
        time: value.time().unwrap_or(LocalTime::MIDNIGHT),
    };
    DateTime::from_local(
        local,
        value.zone().or(other.zone()).unwrap_or(Zone::UTC),
        None,
    )
}

fn whole_months(start: &DateTime, end: &DateTime) -> Result<i64> {
    Ok(start.local().date.months_until(last_whole_day(start, end)?))
}

fn whole_days(start: &DateTime, end: &DateTime) -> Result<i64> {
    Ok(last_whole_day(start, end)?.epoch_day() - start.local().date.epoch_day())
}

/// The date furthest toward `end` on which the time of `start` has not passed `end`.
fn last_whole_day(start: &DateTime, end: &DateTime) -> Result<Date> {
    let end = DateTime::at(end.epoch_nanos(), start.zone())?.local();
    let start = start.local();
    if end.date > start.date && end.time < start.time {
        end.date.plus_days(-1)
    } else if end.date < start.date && end.time > start.time {
        end.date.plus_days(1)
    } else {
        Ok(end.date)
    }
}
