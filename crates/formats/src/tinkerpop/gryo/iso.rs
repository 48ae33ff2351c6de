//! Dates, times and amounts of time in the ISO 8601 forms that `java.time` prints.
//!
//! Java's years run to a billion either way and its extremes are common sentinels, which is beyond
//! the calendar libraries. A value of a type here is always valid.

use std::fmt::{self, Display, Formatter};

pub const NANOS: i64 = 1_000_000_000;
pub const DAY_SECONDS: i64 = 86_400;
const MAX_YEAR: i64 = 1_000_000_000;
/// Days in the 400 years after which the calendar repeats, and from 0000-03-01 to 1970-01-01.
const ERA_DAYS: i64 = 146_097;
const EPOCH_DAYS: i64 = 719_468;

#[derive(Clone, Copy)]
pub struct Date {
    year: i32,
    month: i32,
    day: i32,
}

impl Date {
    pub fn new(year: i32, month: i32, day: i32) -> Option<Self> {
        let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = match month {
            1 | 3 | 5 | 7 | 8 | 10 | 12 => 31,
            4 | 6 | 9 | 11 => 30,
            2 => 28 + i32::from(leap),
            _ => return None,
        };
        let valid = i64::from(year).abs() <= MAX_YEAR && (1..=days).contains(&day);
        valid.then_some(Self { year, month, day })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (rest, day) = text.rsplit_once('-')?;
        let (year, month) = rest.rsplit_once('-')?;
        Self::new(year.parse().ok()?, two_digits(month)?, two_digits(day)?)
    }

    pub fn fields(self) -> [i32; 3] {
        [self.year, self.month, self.day]
    }

    // Both conversions count years from March, which puts the leap day last.
    pub fn from_epoch_day(day: i64) -> Option<Self> {
        let day = day.checked_add(EPOCH_DAYS)?;
        let (era, day) = (day.div_euclid(ERA_DAYS), day.rem_euclid(ERA_DAYS));
        let year = (day - day / 1460 + day / 36_524 - day / (ERA_DAYS - 1)) / 365;
        let day = day - (365 * year + year / 4 - year / 100);
        let month = (5 * day + 2) / 153;
        let day = day - (153 * month + 2) / 5 + 1;
        let year = era * 400 + year + i64::from(month >= 10);
        Self::new(
            year.try_into().ok()?,
            ((month + 2) % 12 + 1) as i32,
            day as i32,
        )
    }

    pub fn epoch_day(self) -> i64 {
        let year = i64::from(self.year) - i64::from(self.month <= 2);
        let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
        let day = i64::from((153 * ((self.month + 9) % 12) + 2) / 5 + self.day - 1);
        era * ERA_DAYS + 365 * year + year / 4 - year / 100 + day - EPOCH_DAYS
    }
}

impl Display for Date {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sign = match self.year {
            ..0 => "-",
            0..10_000 => "",
            _ => "+",
        };
        write!(
            f,
            "{sign}{:04}-{:02}-{:02}",
            self.year.abs(),
            self.month,
            self.day
        )
    }
}

/// A time of day, in nanoseconds.
#[derive(Clone, Copy)]
pub struct Time(i64);

impl Time {
    pub fn new(hour: i32, minute: i32, second: i32, nano: i32) -> Option<Self> {
        let valid = (0..24).contains(&hour)
            && (0..60).contains(&minute)
            && (0..60).contains(&second)
            && (0..NANOS).contains(&nano.into());
        valid.then(|| Self(i64::from((hour * 60 + minute) * 60 + second) * NANOS + i64::from(nano)))
    }

    pub fn from_nanos(nanos: i64) -> Option<Self> {
        (0..DAY_SECONDS * NANOS)
            .contains(&nanos)
            .then_some(Self(nanos))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (hour, rest) = text.split_once(':')?;
        let (minute, rest) = rest.split_once(':').unwrap_or((rest, "00"));
        let (second, fraction) = rest.split_once('.').unwrap_or((rest, "0"));
        Self::new(
            two_digits(hour)?,
            two_digits(minute)?,
            two_digits(second)?,
            nanos(fraction)?,
        )
    }

    pub fn nanos(self) -> i64 {
        self.0
    }

    pub fn fields(self) -> [i32; 4] {
        let seconds = (self.0 / NANOS) as i32;
        [
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            (self.0 % NANOS) as i32,
        ]
    }
}

/// Seconds that are zero are left out, unless the format is `{:#}`.
impl Display for Time {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [hour, minute, second, nano] = self.fields();
        write!(f, "{hour:02}:{minute:02}")?;
        match nano {
            0 if second == 0 && !f.alternate() => Ok(()),
            0 => write!(f, ":{second:02}"),
            _ if nano % 1_000_000 == 0 => write!(f, ":{second:02}.{:03}", nano / 1_000_000),
            _ if nano % 1000 == 0 => write!(f, ":{second:02}.{:06}", nano / 1000),
            _ => write!(f, ":{second:02}.{nano:09}"),
        }
    }
}

/// An offset from UTC, in seconds.
#[derive(Clone, Copy, PartialEq)]
pub struct Offset(i32);

impl Offset {
    pub fn new(seconds: i32) -> Option<Self> {
        (seconds.unsigned_abs() <= 18 * 3600).then_some(Self(seconds))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (sign, rest) = match text.split_at_checked(1)? {
            ("Z", "") => return Some(Self(0)),
            ("+", rest) => (1, rest),
            ("-", rest) => (-1, rest),
            _ => return None,
        };
        let time = Time::parse(rest).filter(|time| time.0 % NANOS == 0)?;
        Self::new(sign * (time.0 / NANOS) as i32)
    }

    pub fn seconds(self) -> i32 {
        self.0
    }
}

impl Display for Offset {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let magnitude = Time(i64::from(self.0.abs()) * NANOS);
        match self.0 {
            0 => write!(f, "Z"),
            ..0 => write!(f, "-{magnitude}"),
            _ => write!(f, "+{magnitude}"),
        }
    }
}

pub fn duration_text(total: i64) -> String {
    let sign = if total < 0 { "-" } else { "" };
    let seconds = (total / NANOS).abs();
    let nano = (total % NANOS).abs();
    let mut text = String::from("PT");
    for (amount, unit) in [(seconds / 3600, 'H'), (seconds / 60 % 60, 'M')] {
        if amount != 0 {
            text += &format!("{sign}{amount}{unit}");
        }
    }
    if seconds % 60 != 0 || nano != 0 || total == 0 {
        let fraction = format!(".{nano:09}");
        let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
        text += &format!("{sign}{}{fraction}S", seconds % 60);
    }
    text
}

/// Nanoseconds. A duration with days is refused, because a day is not always 24 hours.
pub fn parse_duration(text: &str) -> Option<i64> {
    let [hours, minutes, seconds] = amounts(text.strip_prefix("PT")?, ['H', 'M', 'S'])?;
    let (whole, fraction) = seconds.split_once('.').unwrap_or((seconds, "0"));
    let sign = if whole.starts_with('-') { -1 } else { 1 };
    let number = |text: &str| text.parse::<i64>().ok().map(i128::from);
    let seconds = number(hours)? * 3600 + number(minutes)? * 60 + number(whole)?;
    (seconds * i128::from(NANOS) + i128::from(sign * nanos(fraction)?))
        .try_into()
        .ok()
}

pub fn period_text(fields: [i32; 3]) -> String {
    let parts = fields
        .iter()
        .zip(['Y', 'M', 'D'])
        .filter(|(amount, _)| **amount != 0);
    let text: String = parts
        .map(|(amount, unit)| format!("{amount}{unit}"))
        .collect();
    if text.is_empty() {
        "P0D".into()
    } else {
        format!("P{text}")
    }
}

pub fn parse_period(text: &str) -> Option<[i32; 3]> {
    let [years, months, days] = amounts(text.strip_prefix('P')?, ['Y', 'M', 'D'])?;
    Some([
        years.parse().ok()?,
        months.parse().ok()?,
        days.parse().ok()?,
    ])
}

/// The text before each of the `units`, which come in order. An absent one has `0`.
fn amounts(text: &str, units: [char; 3]) -> Option<[&str; 3]> {
    let mut rest = text;
    let amounts = units.map(|unit| {
        let (amount, after) = rest.split_once(unit).unwrap_or(("0", rest));
        rest = after;
        amount
    });
    (rest.is_empty() && !text.is_empty()).then_some(amounts)
}

fn digits(text: &str) -> Option<i32> {
    text.bytes()
        .all(|byte| byte.is_ascii_digit())
        .then(|| text.parse().ok())?
}

fn two_digits(text: &str) -> Option<i32> {
    digits(text).filter(|_| text.len() == 2)
}

fn nanos(fraction: &str) -> Option<i32> {
    let missing = 9usize.checked_sub(fraction.len())?;
    Some(digits(fraction)? * 10i32.pow(missing as u32))
}
