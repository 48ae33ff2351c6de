//! The text of dates, times of day and offsets.

use super::scanner::{Failure, Scan, Scanner, number};
use crate::error::in_range;
use crate::zone::Offset;
use crate::{Date, LocalDateTime, LocalTime};

/// A year has four digits, or a sign and up to nine. Then comes a month and day (`-05-31`), a week
/// and day (`-W22-5`), a quarter and day (`-Q2-61`) or a day of the year (`-152`).
pub(super) fn date(input: &mut Scanner<'_>) -> Scan<Date> {
    let year = match input.sign() {
        Some(sign) => sign * input.up_to(9)?,
        None => input.fixed(4)?,
    };
    let extended = input.eat(b'-');
    let day = |input: &mut Scanner<'_>, width| {
        let present = if extended {
            input.eat(b'-')
        } else {
            input.digit_count() > 0
        };
        if present { input.up_to(width) } else { Ok(1) }
    };
    let date = if input.eat(b'W') {
        let week = if extended {
            input.up_to(2)?
        } else {
            input.fixed(2)?
        };
        Date::from_week(year, week, day(input, 1)?)
    } else if input.eat(b'Q') {
        Date::from_quarter(year, input.fixed(1)?, day(input, 2)?)
    } else {
        match (extended, input.digit_count()) {
            (false, 0) => Date::from_ordinal(year, 1),
            (_, 3) => Date::from_ordinal(year, input.fixed(3)?),
            (true, 1 | 2) => Date::from_calendar(year, input.up_to(2)?, day(input, 2)?),
            (false, 2 | 4) => Date::from_calendar(year, input.fixed(2)?, day(input, 2)?),
            _ => return Err(Failure::Malformed),
        }
    };
    Ok(date?)
}

/// Hours, then perhaps minutes, then perhaps seconds; with colons or without.
pub(super) fn clock(input: &mut Scanner<'_>) -> Scan<(i64, i64, Option<i64>)> {
    match input.digit_count() {
        1 | 2 => {
            let hour = input.up_to(2)?;
            let minute = if input.eat(b':') { input.up_to(2)? } else { 0 };
            let second = input.eat(b':').then(|| input.up_to(2)).transpose()?;
            Ok((hour, minute, second))
        }
        4 => Ok((input.fixed(2)?, input.fixed(2)?, None)),
        6 => Ok((input.fixed(2)?, input.fixed(2)?, Some(input.fixed(2)?))),
        _ => Err(Failure::Malformed),
    }
}

fn time(input: &mut Scanner<'_>) -> Scan<LocalTime> {
    let (hour, minute, second) = clock(input)?;
    let decimals = if second.is_some() {
        input.decimals()?
    } else {
        &[]
    };
    let missing = 9_usize
        .checked_sub(decimals.len())
        .ok_or(Failure::Malformed)?;
    let nanos = number(decimals) * 10_i64.pow(missing as u32);
    Ok(LocalTime::new(hour, minute, second.unwrap_or(0), nanos)?)
}

/// A time with no date before it, whose `T` is optional.
pub(super) fn standalone_time(input: &mut Scanner<'_>) -> Scan<LocalTime> {
    input.eat(b'T');
    time(input)
}

/// A space may stand for the `T`, as in PostgreSQL's own timestamps.
pub(super) fn local_datetime(input: &mut Scanner<'_>) -> Scan<LocalDateTime> {
    let date = date(input)?;
    let timed = input.eat(b'T') || input.eat(b' ');
    let time = if timed {
        time(input)?
    } else {
        LocalTime::MIDNIGHT
    };
    Ok(LocalDateTime { date, time })
}

pub(super) fn offset(input: &mut Scanner<'_>) -> Scan<Option<Offset>> {
    if input.eat(b'Z') {
        return Ok(Some(Offset::new(0)?));
    }
    let Some(sign) = input.sign() else {
        return Ok(None);
    };
    let (hours, minutes, seconds) = clock(input)?;
    let seconds = hours * 3600
        + in_range("the minutes of an offset", minutes, 0, 59)? * 60
        + in_range("the seconds of an offset", seconds.unwrap_or(0), 0, 59)?;
    Ok(Some(Offset::new(sign * seconds)?))
}
