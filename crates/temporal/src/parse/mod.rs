//! Reads ISO 8601 text, in the basic and extended forms that Cypher allows.

mod duration;
mod instant;
mod scanner;

use crate::error::quoted;
use crate::zone::{Offset, Zone};
use crate::{DateTime, Error, Kind, LocalDateTime, Result, Temporal, Time};
use scanner::{Failure, Scan, Scanner};

impl Temporal {
    /// Reads any of the ISO 8601 forms that Cypher defines for `kind`.
    pub fn parse(kind: Kind, text: &str) -> Result<Self> {
        parse(kind, text, None)
    }
}

impl Zone {
    /// Reads an offset, a name such as `Europe/Oslo`, or Java's `GMT+02:00`.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let prefixed = ["GMT", "UTC", "UT"]
            .iter()
            .find_map(|prefix| text.strip_prefix(prefix));
        if let Some(offset) = whole_offset(prefixed.unwrap_or(text)) {
            return offset.map(Self::Fixed);
        }
        Self::named(text)
    }
}

/// Reads a value of `kind`. A time has no date, so `now` gives a named zone its offset there;
/// without `now` such a zone is an error.
pub(crate) fn parse(kind: Kind, text: &str, now: Option<i128>) -> Result<Temporal> {
    let value = Scanner::read_all(text, |input| {
        Ok(match kind {
            Kind::Date => Temporal::Date(instant::date(input)?),
            Kind::LocalTime => Temporal::LocalTime(instant::standalone_time(input)?),
            Kind::Time => Temporal::Time(time(input, now)?),
            Kind::LocalDateTime => Temporal::LocalDateTime(instant::local_datetime(input)?),
            Kind::DateTime => Temporal::DateTime(datetime(input)?),
            Kind::Duration => Temporal::Duration(duration::duration(input)?),
        })
    });
    value.map_err(|failure| {
        let reason = match failure {
            Failure::Malformed => format!("expected text like '{}'", example(kind)),
            Failure::Invalid(error) => error.to_string(),
        };
        Error::Argument(format!(
            "{} is not a {}: {reason}",
            quoted(text),
            kind.name()
        ))
    })
}

fn example(kind: Kind) -> &'static str {
    match kind {
        Kind::Date => "2024-05-31",
        Kind::LocalTime => "18:30:05.25",
        Kind::Time => "18:30:05.25+02:00",
        Kind::LocalDateTime => "2024-05-31T18:30:05.25",
        Kind::DateTime => "2024-05-31T18:30:05.25+02:00[Europe/Oslo]",
        Kind::Duration => "P1Y2M3DT4H5M6.5S",
    }
}

/// Reads a text that is only an offset. `None` if it does not have that form.
fn whole_offset(text: &str) -> Option<Result<Offset>> {
    match Scanner::read_all(text, instant::offset) {
        Ok(offset) => offset.map(Ok),
        Err(Failure::Malformed) => None,
        Err(Failure::Invalid(error)) => Some(Err(error)),
    }
}

/// A datetime that was written under rules that may differ from ours. Its offset stands, and a zone
/// that we do not know is left out.
pub(crate) fn stored_datetime(text: &str) -> Option<DateTime> {
    let (local, offset, name) = Scanner::read_all(text, datetime_parts).ok()?;
    let offset = offset?;
    let zone = name.and_then(|name| Zone::parse(name).ok());
    Some(DateTime::from_parts(
        local,
        offset,
        zone.unwrap_or(Zone::Fixed(offset)),
    ))
}

fn datetime_parts<'a>(
    input: &mut Scanner<'a>,
) -> Scan<(LocalDateTime, Option<Offset>, Option<&'a str>)> {
    Ok((
        instant::local_datetime(input)?,
        instant::offset(input)?,
        input.bracketed()?,
    ))
}

fn datetime(input: &mut Scanner<'_>) -> Scan<DateTime> {
    let (local, offset, name) = datetime_parts(input)?;
    let zone = match name {
        Some(name) => Zone::parse(name)?,
        None => offset.map_or(Zone::UTC, Zone::Fixed),
    };
    let value = DateTime::from_local(local, zone, offset)?;
    if offset.is_some_and(|offset| (value.local(), value.offset()) != (local, offset)) {
        return Err(
            Error::Argument("the zone does not have that offset at that time".into()).into(),
        );
    }
    Ok(value)
}

fn time(input: &mut Scanner<'_>, now: Option<i128>) -> Scan<Time> {
    let (local, offset) = (instant::standalone_time(input)?, instant::offset(input)?);
    let named = input.bracketed()?.map(Zone::parse).transpose()?;
    let offset = match (offset, named) {
        (Some(offset), _) => offset,
        (None, Some(zone)) => zone.offset_at(now.ok_or(Failure::Malformed)?),
        (None, None) => Offset::new(0)?,
    };
    Ok(Time { local, offset })
}
