//! The map that describes a date or a time, such as `{year: 1984, week: 10}`: reading it, and
//! applying its components, alone or over an existing value.

use crate::error::{in_range, quoted};
use crate::zone::Zone;
use crate::{Argument, Date, Error, Kind, LocalTime, Result, Temporal};

/// The fields of the map. Only those that suit the kind being built are ever set.
#[derive(Debug, Default)]
pub(crate) struct Fields<'a> {
    pub(crate) date: DateFields,
    pub(crate) time: TimeFields,
    /// The value under `date` or `datetime`.
    pub(crate) base_date: Option<Date>,
    /// The value under `time` or `datetime`, which also lends its zone.
    pub(crate) base_time: Option<&'a Temporal>,
    pub(crate) epoch_nanos: Option<i128>,
    pub(crate) zone: Option<Zone>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub(crate) struct DateFields {
    year: Option<i64>,
    month: Option<i64>,
    day: Option<i64>,
    week: Option<i64>,
    day_of_week: Option<i64>,
    quarter: Option<i64>,
    day_of_quarter: Option<i64>,
    ordinal_day: Option<i64>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub(crate) struct TimeFields {
    hour: Option<i64>,
    minute: Option<i64>,
    second: Option<i64>,
    pub(crate) millisecond: Option<i64>,
    pub(crate) microsecond: Option<i64>,
    pub(crate) nanosecond: Option<i64>,
}

impl<'a> Fields<'a> {
    pub(crate) fn read(kind: Kind, entries: &[(&str, Argument<'a>)]) -> Result<Self> {
        let mut fields = Self::default();
        for (key, value) in entries {
            fields.set(kind, key, value)?;
        }
        Ok(fields)
    }

    /// The fields that take from `value` all that it shares with `kind`.
    pub(crate) fn selecting(kind: Kind, value: &'a Temporal) -> Result<Self> {
        let mut fields = Self::default();
        if kind.has_date() {
            fields.select_date(value)?;
        }
        if !kind.has_date() || (kind.has_time() && value.kind().has_time()) {
            fields.select_time(value)?;
        }
        Ok(fields)
    }

    pub(crate) fn has_base(&self) -> bool {
        self.base_date.is_some() || self.base_time.is_some() || self.epoch_nanos.is_some()
    }

    fn set(&mut self, kind: Kind, key: &str, value: &Argument<'a>) -> Result<()> {
        let (dated, timed) = (kind.has_date(), kind.has_time());
        let slot = match key.to_ascii_lowercase().as_str() {
            "year" if dated => &mut self.date.year,
            "month" if dated => &mut self.date.month,
            "day" if dated => &mut self.date.day,
            "week" if dated => &mut self.date.week,
            "dayofweek" if dated => &mut self.date.day_of_week,
            "quarter" if dated => &mut self.date.quarter,
            "dayofquarter" if dated => &mut self.date.day_of_quarter,
            "ordinalday" if dated => &mut self.date.ordinal_day,
            "hour" if timed => &mut self.time.hour,
            "minute" if timed => &mut self.time.minute,
            "second" if timed => &mut self.time.second,
            "millisecond" if timed => &mut self.time.millisecond,
            "microsecond" if timed => &mut self.time.microsecond,
            "nanosecond" if timed => &mut self.time.nanosecond,
            "date" if dated => return self.select_date(value.instant(key)?),
            "time" if timed => return self.select_time(value.instant(key)?),
            "datetime" => {
                let source = value.instant(key)?;
                if dated {
                    self.select_date(source)?;
                }
                return if timed {
                    self.select_time(source)
                } else {
                    Ok(())
                };
            }
            "timezone" => return once(&mut self.zone, Zone::parse(value.text(key)?)?, key),
            unit @ ("epochseconds" | "epochmillis") if kind == Kind::DateTime => {
                let scale = if unit == "epochmillis" {
                    1_000_000
                } else {
                    1_000_000_000
                };
                let nanos = i128::from(value.integer(key)?) * scale;
                return once(&mut self.epoch_nanos, nanos, "the epoch time");
            }
            _ => {
                let (kind, key) = (kind.name(), quoted(key));
                return Err(Error::Argument(format!("a {kind} has no component {key}")));
            }
        };
        once(slot, value.integer(key)?, key)
    }

    fn select_date(&mut self, source: &Temporal) -> Result<()> {
        let date = source.date().ok_or_else(|| lacks(source, "date"))?;
        once(&mut self.base_date, date, "the date")
    }

    fn select_time(&mut self, source: &'a Temporal) -> Result<()> {
        source.time().ok_or_else(|| lacks(source, "time"))?;
        once(&mut self.base_time, source, "the time")
    }
}

pub(crate) fn lacks(source: &Temporal, part: &str) -> Error {
    Error::Type(format!("a {} has no {part}", source.kind().name()))
}

fn once<T>(slot: &mut Option<T>, value: T, what: &str) -> Result<()> {
    match slot.replace(value) {
        None => Ok(()),
        Some(_) => Err(Error::Argument(format!("{what} is given twice"))),
    }
}

/// Refuses a component whose next larger one is missing: only the smallest may be left out.
fn needs(small: (&str, Option<i64>), large: (&str, Option<i64>)) -> Result<()> {
    match (small, large) {
        ((small, Some(_)), (large, None)) => Err(Error::Argument(format!(
            "{small} cannot be given without {large}"
        ))),
        _ => Ok(()),
    }
}

impl DateFields {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether they name a day, and not just a year, quarter, month or week.
    pub(crate) fn name_a_day(&self) -> bool {
        (self
            .day
            .or(self.day_of_week)
            .or(self.day_of_quarter)
            .or(self.ordinal_day))
        .is_some()
    }

    /// The date in which whatever is left out is the first.
    pub(crate) fn build(&self) -> Result<Date> {
        let year = (self.year).ok_or_else(|| Error::Argument("year must be given".into()))?;
        needs(("day", self.day), ("month", self.month))?;
        needs(("dayOfWeek", self.day_of_week), ("week", self.week))?;
        needs(
            ("dayOfQuarter", self.day_of_quarter),
            ("quarter", self.quarter),
        )?;
        let day_of_week = self.day_of_week.or(self.week.and(Some(1)));
        Self {
            day_of_week,
            ..*self
        }
        .over(Date::from_ordinal(year, 1)?)
    }

    /// The date in which whatever is left out is as in `base`.
    pub(crate) fn over(&self, base: Date) -> Result<Date> {
        let by_week = self.week.or(self.day_of_week);
        let by_quarter = self.quarter.or(self.day_of_quarter);
        let notations = [
            self.month.or(self.day),
            by_week,
            by_quarter,
            self.ordinal_day,
        ];
        if notations.iter().flatten().count() > 1 {
            return Err(Error::Argument(
                "a date is given by only one of month, week, quarter and ordinalDay".into(),
            ));
        }
        if by_week.is_some() {
            let (year, week) = base.week();
            let day = self.day_of_week.unwrap_or(base.day_of_week());
            return Date::from_week(self.year.unwrap_or(year), self.week.unwrap_or(week), day);
        }
        let (year, month, day) = base.calendar();
        let (year, month) = (self.year.unwrap_or(year), self.month.unwrap_or(month));
        if let Some(day) = self.ordinal_day {
            Date::from_ordinal(year, day)
        } else if let Some(day) = self.day_of_quarter {
            Date::from_quarter(year, self.quarter.unwrap_or(base.quarter()), day)
        } else if let Some(quarter) = self.quarter {
            let quarters = in_range("quarter", quarter, 1, 4)? - base.quarter();
            Date::clamped(year, month + quarters * 3, day)
        } else if let Some(day) = self.day {
            Date::from_calendar(year, month, day)
        } else {
            Date::clamped(year, month, day)
        }
    }
}

impl TimeFields {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The time in which whatever is left out is zero.
    pub(crate) fn build(&self) -> Result<LocalTime> {
        needs(("minute", self.minute), ("hour", self.hour))?;
        needs(("second", self.second), ("minute", self.minute))?;
        needs(
            ("a fraction of a second", self.fraction()?),
            ("second", self.second),
        )?;
        self.over(LocalTime::MIDNIGHT)
    }

    /// The time in which whatever is left out is as in `base`.
    pub(crate) fn over(&self, base: LocalTime) -> Result<LocalTime> {
        let (hour, minute, second, nanos) = base.parts();
        LocalTime::new(
            self.hour.unwrap_or(hour),
            self.minute.unwrap_or(minute),
            self.second.unwrap_or(second),
            self.fraction()?.unwrap_or(nanos),
        )
    }

    /// Each of the three fractions counts within the next larger one that is given.
    fn fraction(&self) -> Result<Option<i64>> {
        let (mut total, mut room) = (None, 1_000_000_000);
        for (name, value, nanos) in [
            ("millisecond", self.millisecond, 1_000_000),
            ("microsecond", self.microsecond, 1000),
            ("nanosecond", self.nanosecond, 1),
        ] {
            if let Some(value) = value {
                *total.get_or_insert(0) += in_range(name, value, 0, room / nanos - 1)? * nanos;
                room = nanos;
            }
        }
        Ok(total)
    }
}
