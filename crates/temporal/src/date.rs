//! Days of the proleptic Gregorian calendar, in its four notations: month, week, quarter, ordinal.
//!
//! The calendar repeats every 400 years, weekdays included, so `jiff` does the conversions within
//! one cycle and this module counts the cycles.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil;

use crate::error::in_range;
use crate::{Error, Result};

const MAX_YEAR: i64 = 999_999_999;
const MIN_DAY: i64 = -365_243_219_162;
const MAX_DAY: i64 = 365_241_780_471;

pub(crate) const DAYS_PER_CYCLE: i64 = 146_097;
const CYCLE_START: civil::Date = civil::date(0, 1, 1);
const CYCLE_START_TO_1970: i64 = 719_528;

/// A date, as days since 1970-01-01. Its year is always in range.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i64);

/// The epoch day of the first of a month. Months past 12 carry into the year.
fn month_start(year: i64, month: i64) -> i64 {
    let (year, month) = (
        year + (month - 1).div_euclid(12),
        (month - 1).rem_euclid(12) + 1,
    );
    let within = civil::date(year.rem_euclid(400) as i16, month as i8, 1);
    let days = within.duration_since(CYCLE_START).as_hours() / 24;
    year.div_euclid(400) * DAYS_PER_CYCLE + days - CYCLE_START_TO_1970
}

fn calendar_of(epoch_day: i64) -> (i64, i64, i64) {
    let days = epoch_day + CYCLE_START_TO_1970;
    let hours = days.rem_euclid(DAYS_PER_CYCLE) * 24;
    let within = CYCLE_START.saturating_add(SignedDuration::from_hours(hours));
    let year = days.div_euclid(DAYS_PER_CYCLE) * 400 + i64::from(within.year());
    (year, within.month().into(), within.day().into())
}

fn monday_on_or_before(epoch_day: i64) -> i64 {
    epoch_day - (epoch_day + 3).rem_euclid(7)
}

/// Week 1 is the one that holds January 4.
fn week_year_start(year: i64) -> i64 {
    monday_on_or_before(month_start(year, 1) + 3)
}

pub(crate) fn checked_year(year: i64) -> Result<i64> {
    in_range("year", year, -MAX_YEAR, MAX_YEAR)
}

impl Date {
    pub(crate) const EPOCH: Self = Self(0);

    pub(crate) fn from_epoch_day(day: i128) -> Result<Self> {
        (i64::try_from(day).ok())
            .filter(|day| (MIN_DAY..=MAX_DAY).contains(day))
            .map(Self)
            .ok_or_else(Error::date_overflow)
    }

    /// The `day`-th day, from 1, of the `months` months that begin with `month`.
    fn within(year: i64, month: i64, months: i64, name: &str, day: i64) -> Result<Self> {
        let start = month_start(checked_year(year)?, month);
        let length = month_start(year, month + months) - start;
        Ok(Self(start + in_range(name, day, 1, length)? - 1))
    }

    pub(crate) fn from_calendar(year: i64, month: i64, day: i64) -> Result<Self> {
        Self::within(year, in_range("month", month, 1, 12)?, 1, "day", day)
    }

    pub(crate) fn from_quarter(year: i64, quarter: i64, day: i64) -> Result<Self> {
        let month = in_range("quarter", quarter, 1, 4)? * 3 - 2;
        Self::within(year, month, 3, "dayOfQuarter", day)
    }

    pub(crate) fn from_ordinal(year: i64, day: i64) -> Result<Self> {
        Self::within(year, 1, 12, "ordinalDay", day)
    }

    pub(crate) fn from_week(year: i64, week: i64, day: i64) -> Result<Self> {
        let start = week_year_start(checked_year(year)?);
        let week = in_range("week", week, 1, (week_year_start(year + 1) - start) / 7)?;
        let day = in_range("dayOfWeek", day, 1, 7)?;
        Self::from_epoch_day((start + (week - 1) * 7 + day - 1).into())
    }

    /// Like [`Self::from_calendar`], but a day past the month's end means its last.
    pub(crate) fn clamped(year: i64, month: i64, day: i64) -> Result<Self> {
        let first = Self::from_calendar(year, month, 1)?;
        Ok(Self(
            (first.0 + day - 1).min(month_start(year, month + 1) - 1),
        ))
    }

    pub(crate) fn epoch_day(self) -> i64 {
        self.0
    }

    /// Year, month and day.
    pub(crate) fn calendar(self) -> (i64, i64, i64) {
        calendar_of(self.0)
    }

    pub(crate) fn year(self) -> i64 {
        self.calendar().0
    }

    pub(crate) fn quarter(self) -> i64 {
        (self.calendar().1 + 2) / 3
    }

    pub(crate) fn day_of_quarter(self) -> i64 {
        self.0 - month_start(self.year(), self.quarter() * 3 - 2) + 1
    }

    pub(crate) fn ordinal_day(self) -> i64 {
        self.0 - month_start(self.year(), 1) + 1
    }

    /// Monday is 1.
    pub(crate) fn day_of_week(self) -> i64 {
        self.0 - monday_on_or_before(self.0) + 1
    }

    /// The year that the week belongs to, which is that of its Thursday, and its number there.
    pub(crate) fn week(self) -> (i64, i64) {
        let year = calendar_of(monday_on_or_before(self.0) + 3).0;
        (year, (self.0 - week_year_start(year)) / 7 + 1)
    }

    pub(crate) fn plus_days(self, days: i64) -> Result<Self> {
        Self::from_epoch_day(i128::from(self.0) + i128::from(days))
    }

    pub(crate) fn plus_months(self, months: i64) -> Result<Self> {
        if months == 0 {
            return Ok(self);
        }
        let (year, month, day) = self.calendar();
        let total = (year * 12 + month - 1).saturating_add(months);
        Self::clamped(total.div_euclid(12), total.rem_euclid(12) + 1, day)
            .map_err(|_| Error::date_overflow())
    }

    /// Whole months, negative if `end` is earlier.
    pub(crate) fn months_until(self, end: Self) -> i64 {
        let position = |date: Self| {
            let (year, month, day) = date.calendar();
            (year * 12 + month) * 32 + day
        };
        (position(end) - position(self)) / 32
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (year, month, day) = self.calendar();
        let sign = match year {
            ..0 => "-",
            0..10_000 => "",
            _ => "+",
        };
        write!(f, "{sign}{:04}-{month:02}-{day:02}", year.abs())
    }
}
