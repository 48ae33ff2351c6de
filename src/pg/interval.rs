//! Intervals, read by PostgreSQL's own parser.

use std::ffi::CString;

use pgrx::PgSqlErrorCode::{
    ERRCODE_DATETIME_FIELD_OVERFLOW, ERRCODE_INTERVAL_FIELD_OVERFLOW,
    ERRCODE_INVALID_DATETIME_FORMAT,
};
use pgrx::PgTryBuilder;
use pgrx::pg_sys::{self, Datum};

const DAY: i64 = 86_400_000_000;

/// The length of an interval, with 30 days to a month. `None` if the text is not one.
pub fn microseconds(text: &str) -> Option<i64> {
    let interval = parse(text)?;
    let days = i64::from(interval.month) * 30 + i64::from(interval.day);
    Some(days.saturating_mul(DAY).saturating_add(interval.time))
}

/// An interval in ISO 8601, whatever `IntervalStyle` it is written in. `None` unless it is finite.
pub fn as_iso(text: &str) -> Option<String> {
    let pg_sys::Interval { month, day, time } =
        parse(text).filter(|_| !text.ends_with("infinity"))?;
    let (sign, length) = (if time < 0 { "-" } else { "" }, time.unsigned_abs());
    let (seconds, fraction) = (length / 1_000_000, length % 1_000_000);
    Some(format!("P{month}M{day}DT{sign}{seconds}.{fraction:06}S"))
}

fn parse(text: &str) -> Option<pg_sys::Interval> {
    let text = CString::new(text).ok()?;
    let arguments = [Datum::from(text.as_ptr()), Datum::from(0), Datum::from(-1)].map(Some);
    // SAFETY: these are the arguments of interval_in, which returns a pointer to an interval. It
    // holds no resource when it refuses its input.
    let parse = || unsafe {
        let interval = pgrx::direct_function_call_as_datum(pg_sys::interval_in, &arguments)?;
        Some(*interval.cast_mut_ptr::<pg_sys::Interval>())
    };
    PgTryBuilder::new(parse)
        .catch_when(ERRCODE_INVALID_DATETIME_FORMAT, |_| None)
        .catch_when(ERRCODE_DATETIME_FIELD_OVERFLOW, |_| None)
        .catch_when(ERRCODE_INTERVAL_FIELD_OVERFLOW, |_| None)
        .execute()
}
