//! Cypher's temporal values: dates, times, datetimes and durations.
//!
//! Years run from -999,999,999 to 999,999,999 in the proleptic Gregorian calendar, with nanosecond
//! precision. Named zones come from a bundled database and the default zone is UTC, so no answer
//! depends on the host. Every operation that can leave the range returns an [`Error`].
//!
//! ```
//! use graph_temporal::{Argument, Clock, Function, Kind, Temporal};
//!
//! let clock = Clock { transaction_micros: 0, statement_micros: 0 };
//! let date = Function::named("date").unwrap();
//! let day = date.call(&[Argument::Text("2024-W05-3")], &clock)?.unwrap();
//! let month = Temporal::parse(Kind::Duration, "P1M")?;
//! assert_eq!(day.plus(&month)?.to_string(), "2024-02-29");
//! # Ok::<(), graph_temporal::Error>(())
//! ```

#![forbid(unsafe_code)]
#![deny(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing)]

mod access;
mod amount;
mod argument;
mod arithmetic;
mod between;
mod construct;
mod date;
mod datetime;
mod duration;
mod error;
mod fields;
mod function;
mod parse;
mod tag;
mod time;
mod truncate;
mod units;
mod value;
mod zone;

pub use access::Component;
pub use amount::Number;
pub use argument::Argument;
pub use date::Date;
pub use datetime::{DateTime, LocalDateTime};
pub use duration::{Duration, DurationSum};
pub use error::{Error, Result};
pub use function::{Clock, Function};
pub use tag::{is_tag, order_key};
pub use time::{LocalTime, Time};
pub use value::{Kind, Temporal};
