//! Temporal values as they are stored: under GraphSON tags, and as index keys.
//!
//! Both are on disk, so neither may change. Neither depends on the rules of a named zone, which
//! governments amend: the stored offset decides the instant.

use crate::zone::Zone;
use crate::{DateTime, Kind, Temporal, parse};

/// The longest name in the zone database, which its maintainers keep to.
const ZONE_NAME_BYTES: usize = 32;

fn kind_of(tag_type: &str) -> Option<Kind> {
    Some(match tag_type {
        "gx:LocalDate" => Kind::Date,
        "gx:LocalTime" => Kind::LocalTime,
        "gx:OffsetTime" => Kind::Time,
        "gx:LocalDateTime" => Kind::LocalDateTime,
        "gx:OffsetDateTime" | "gx:ZonedDateTime" | "gx:Instant" | "g:Date" | "g:Timestamp" => {
            Kind::DateTime
        }
        "gx:Duration" | "gx:Period" => Kind::Duration,
        _ => return None,
    })
}

/// Whether an `@type` is that of a temporal value.
pub fn is_tag(tag_type: &str) -> bool {
    kind_of(tag_type).is_some()
}

/// [`Temporal::order_key`] of a tagged value, or `None` where [`Temporal::from_tag`] gives none.
pub fn order_key(tag_type: &str, value_text: &str) -> Option<Vec<u8>> {
    Temporal::from_tag(tag_type, value_text).map(|value| value.order_key())
}

impl Temporal {
    /// Reads an `@type` and its `@value`: the string, or for `g:Date` and `g:Timestamp` the digits
    /// of the number. `None` if the type is not temporal or the value is malformed.
    pub fn from_tag(tag_type: &str, value_text: &str) -> Option<Self> {
        match kind_of(tag_type)? {
            _ if matches!(tag_type, "g:Date" | "g:Timestamp") => {
                let nanos = i128::from(value_text.parse::<i64>().ok()?) * 1_000_000;
                DateTime::at(nanos, Zone::UTC).ok().map(Self::DateTime)
            }
            Kind::DateTime => parse::stored_datetime(value_text).map(Self::DateTime),
            kind => Self::parse(kind, value_text).ok(),
        }
    }

    /// The `@type` under which this value is stored. Its `@value` is the `Display` text.
    ///
    /// GraphSON has no type for a duration with both a calendar part and a time part. Such a one is
    /// a `gx:Duration` whose text has both.
    pub fn tag_type(&self) -> &'static str {
        match self {
            Self::DateTime(value) if value.zone_name().is_some() => "gx:ZonedDateTime",
            Self::DateTime(_) => "gx:OffsetDateTime",
            Self::LocalDateTime(_) => "gx:LocalDateTime",
            Self::Date(_) => "gx:LocalDate",
            Self::Time(_) => "gx:OffsetTime",
            Self::LocalTime(_) => "gx:LocalTime",
            Self::Duration(value)
                if value.nanos() == 0 && (value.months(), value.days()) != (0, 0) =>
            {
                "gx:Period"
            }
            Self::Duration(_) => "gx:Duration",
        }
    }

    /// Bytes that sort as the values do, and are equal only for equal values. The first is the
    /// [`Kind`], which fixes the length.
    pub fn order_key(&self) -> Vec<u8> {
        let mut key = vec![self.kind() as u8];
        match self {
            Self::DateTime(value) => {
                push_signed(&mut key, value.epoch_nanos(), 11);
                push_signed(&mut key, value.offset().seconds().into(), 3);
                let name = value.zone_name().unwrap_or_default().bytes();
                key.extend(name.chain(std::iter::repeat(0)).take(ZONE_NAME_BYTES));
            }
            Self::LocalDateTime(value) => push_signed(&mut key, value.nanos(), 11),
            Self::Date(value) => push_signed(&mut key, value.epoch_day().into(), 5),
            Self::Time(value) => {
                push_signed(&mut key, value.utc_nanos().into(), 7);
                push_signed(&mut key, value.offset.seconds().into(), 3);
            }
            Self::LocalTime(value) => push_signed(&mut key, value.nanos().into(), 6),
            Self::Duration(value) => {
                push_signed(&mut key, value.average_nanos(), 12);
                push_signed(&mut key, value.months().into(), 6);
                push_signed(&mut key, value.days().into(), 6);
            }
        }
        key
    }
}

/// Appends a number that fits `width` bytes, big-endian, biased so that negatives come first.
fn push_signed(key: &mut Vec<u8>, value: i128, width: usize) {
    let biased = value + (1 << (8 * width - 1));
    key.extend(biased.to_be_bytes().into_iter().skip(16 - width));
}
