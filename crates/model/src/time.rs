//! Instants, as PostgreSQL's `timestamptz` counts them.

use std::fmt;

use graph_jsonb::{Builder, Entry, ToJsonb};
use jiff::tz::Offset;

use crate::{ErrorKind, Result, quoted};

/// Microseconds from 1970 to 2000.
const POSTGRES_EPOCH: i64 = 946_684_800_000_000;

/// Microseconds since 2000-01-01 00:00 UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub i64);

impl Timestamp {
    /// Microseconds since 1970.
    pub fn unix_microseconds(self) -> i64 {
        self.0.saturating_add(POSTGRES_EPOCH)
    }

    /// Reads ISO 8601 with an offset. `what` names the field that the text came from.
    pub fn parse(text: &str, what: &str) -> Result<Self> {
        match text.parse::<jiff::Timestamp>() {
            Ok(instant) => Ok(Self(instant.as_microsecond() - POSTGRES_EPOCH)),
            Err(_) => Err(ErrorKind::InvalidRequest
                .error(format!(
                    "{what} {} is not a timestamp with an offset",
                    quoted(text)
                ))
                .with_hint("Write it as 2026-06-06T10:00:00.000000+00:00.")),
        }
    }

    /// The ISO 8601 text. Every element in a result has two timestamps, so this avoids `format!`.
    fn text(self) -> [u8; 32] {
        let instant = jiff::Timestamp::from_microsecond(self.0.saturating_add(POSTGRES_EPOCH));
        let time = Offset::UTC.to_datetime(instant.unwrap_or(jiff::Timestamp::MAX));
        let mut text = *b"0000-00-00T00:00:00.000000+00:00";
        for (range, mut value) in [
            (0..4, i32::from(time.year().max(0))),
            (5..7, time.month().into()),
            (8..10, time.day().into()),
            (11..13, time.hour().into()),
            (14..16, time.minute().into()),
            (17..19, time.second().into()),
            (20..26, time.subsec_nanosecond() / 1000),
        ] {
            for digit in text[range].iter_mut().rev() {
                *digit += (value % 10) as u8;
                value /= 10;
            }
        }
        text
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.text()))
    }
}

impl ToJsonb for Timestamp {
    fn write(&self, out: &mut Builder) -> Entry {
        out.string(&String::from_utf8_lossy(&self.text()))
    }
}
