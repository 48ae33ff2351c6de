//! The lengths of the units of time.

pub(crate) const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub(crate) const SECONDS_PER_DAY: i64 = 86_400;
pub(crate) const NANOS_PER_DAY: i64 = SECONDS_PER_DAY * NANOS_PER_SECOND;
/// The average month: a 4,800th of 400 years.
pub(crate) const SECONDS_PER_MONTH: i64 = 2_629_746;
