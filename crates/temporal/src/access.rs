//! The components of temporal values, such as `d.year` and `d.minutesOfHour`.

use crate::error::quoted;
use crate::units::NANOS_PER_SECOND;
use crate::zone::Offset;
use crate::{Date, Duration, Error, LocalTime, Result, Temporal};

/// The value of an accessor. Only `timezone` and `offset` are text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Component {
    Integer(i64),
    Text(String),
}

impl Temporal {
    /// `self.name`, in any letter case. A component that this kind lacks is an error.
    pub fn get(&self, name: &str) -> Result<Component> {
        let key = name.to_ascii_lowercase();
        let text = match key.as_str() {
            "timezone" => self.zone().map(|zone| zone.to_string()),
            "offset" => self.offset().map(|offset| offset.to_string()),
            _ => None,
        };
        if let Some(text) = text {
            return Ok(Component::Text(text));
        }
        let number = self.number(&key).ok_or_else(|| {
            let kind = self.kind().name();
            Error::Type(format!("a {kind} has no component {}", quoted(name)))
        })?;
        i64::try_from(number)
            .map(Component::Integer)
            .map_err(|_| Error::Arithmetic(format!("{name} of {self} does not fit an integer")))
    }

    fn number(&self, key: &str) -> Option<i128> {
        match (self, key) {
            (Self::Duration(duration), _) => of_duration(*duration, key),
            (Self::DateTime(value), "epochseconds") => {
                Some(value.epoch_nanos().div_euclid(NANOS_PER_SECOND.into()))
            }
            (Self::DateTime(value), "epochmillis") => {
                Some(value.epoch_nanos().div_euclid(1_000_000))
            }
            _ => (self.date().and_then(|date| of_date(date, key)))
                .or_else(|| of_time(self.time()?, key))
                .or_else(|| of_offset(self.offset()?, key))
                .map(i128::from),
        }
    }
}

fn of_date(date: Date, key: &str) -> Option<i64> {
    let (year, month, day) = date.calendar();
    Some(match key {
        "year" => year,
        "quarter" => date.quarter(),
        "month" => month,
        "week" => date.week().1,
        "weekyear" => date.week().0,
        "day" => day,
        "ordinalday" | "dayofyear" => date.ordinal_day(),
        "dayofquarter" | "quarterday" => date.day_of_quarter(),
        "dayofweek" | "weekday" => date.day_of_week(),
        _ => return None,
    })
}

fn of_time(time: LocalTime, key: &str) -> Option<i64> {
    let (hour, minute, second, nanos) = time.parts();
    Some(match key {
        "hour" => hour,
        "minute" => minute,
        "second" => second,
        "millisecond" => nanos / 1_000_000,
        "microsecond" => nanos / 1000,
        "nanosecond" => nanos,
        _ => return None,
    })
}

fn of_offset(offset: Offset, key: &str) -> Option<i64> {
    match key {
        "offsetminutes" => Some(offset.seconds() / 60),
        "offsetseconds" => Some(offset.seconds()),
        _ => None,
    }
}

/// The seconds are rounded down, so the fraction of a second is never negative.
fn of_duration(duration: Duration, key: &str) -> Option<i128> {
    let (months, days) = (i128::from(duration.months()), i128::from(duration.days()));
    let seconds = duration.nanos().div_euclid(NANOS_PER_SECOND.into());
    let fraction = duration.nanos().rem_euclid(NANOS_PER_SECOND.into());
    Some(match key {
        "years" => months / 12,
        "quarters" => months / 3,
        "months" => months,
        "weeks" => days / 7,
        "days" => days,
        "hours" => seconds / 3600,
        "minutes" => seconds / 60,
        "seconds" => seconds,
        "milliseconds" => duration.nanos().div_euclid(1_000_000),
        "microseconds" => duration.nanos().div_euclid(1000),
        "nanoseconds" => duration.nanos(),
        "quartersofyear" => months / 3 % 4,
        "monthsofquarter" => months % 3,
        "monthsofyear" => months % 12,
        "daysofweek" => days % 7,
        "minutesofhour" => seconds / 60 % 60,
        "secondsofminute" => seconds % 60,
        "millisecondsofsecond" => fraction / 1_000_000,
        "microsecondsofsecond" => fraction / 1000,
        "nanosecondsofsecond" => fraction,
        _ => return None,
    })
}
