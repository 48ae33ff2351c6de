//! Cypher's temporal functions, found by name. A null argument always gives null.

use std::ops::RangeInclusive;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::between::{Measure, between};
use crate::fields::Fields;
use crate::truncate::truncate;
use crate::units::NANOS_PER_SECOND;
use crate::zone::Zone;
use crate::{Argument, DateTime, Error, Kind, Result, Temporal, construct, parse};

/// When the transaction and the statement began, in microseconds since 1970 in UTC.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    pub transaction_micros: i64,
    pub statement_micros: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Moment {
    Transaction,
    Statement,
    Realtime,
}

impl Clock {
    fn nanos(&self, moment: Moment) -> i128 {
        match moment {
            Moment::Transaction => i128::from(self.transaction_micros) * 1000,
            Moment::Statement => i128::from(self.statement_micros) * 1000,
            Moment::Realtime => match SystemTime::now().duration_since(UNIX_EPOCH) {
                Ok(after) => after.as_nanos() as i128,
                Err(before) => -(before.duration().as_nanos() as i128),
            },
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Action {
    Construct,
    Now(Moment),
    Truncate,
    FromEpoch,
    FromEpochMillis,
    Between(Measure),
}

/// One temporal function: look it up when a query is checked, and call it for each row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Function {
    name: &'static str,
    kind: Kind,
    action: Action,
}

const fn function(name: &'static str, kind: Kind, action: Action) -> Function {
    Function { name, kind, action }
}

macro_rules! family {
    ($name:literal, $kind:expr) => {
        &[
            function($name, $kind, Action::Construct),
            function(
                concat!($name, ".transaction"),
                $kind,
                Action::Now(Moment::Transaction),
            ),
            function(
                concat!($name, ".statement"),
                $kind,
                Action::Now(Moment::Statement),
            ),
            function(
                concat!($name, ".realtime"),
                $kind,
                Action::Now(Moment::Realtime),
            ),
            function(concat!($name, ".truncate"), $kind, Action::Truncate),
        ]
    };
}

#[rustfmt::skip]
const FUNCTIONS: &[&[Function]] = &[
    family!("date", Kind::Date),
    family!("localtime", Kind::LocalTime),
    family!("time", Kind::Time),
    family!("localdatetime", Kind::LocalDateTime),
    family!("datetime", Kind::DateTime),
    &[
        function("datetime.fromepoch", Kind::DateTime, Action::FromEpoch),
        function("datetime.fromepochmillis", Kind::DateTime, Action::FromEpochMillis),
        function("duration", Kind::Duration, Action::Construct),
        function("duration.between", Kind::Duration, Action::Between(Measure::All)),
        function("duration.inMonths", Kind::Duration, Action::Between(Measure::Months)),
        function("duration.inDays", Kind::Duration, Action::Between(Measure::Days)),
        function("duration.inSeconds", Kind::Duration, Action::Between(Measure::Seconds)),
        // GQL's names.
        function("local_time", Kind::LocalTime, Action::Construct),
        function("zoned_time", Kind::Time, Action::Construct),
        function("local_datetime", Kind::LocalDateTime, Action::Construct),
        function("zoned_datetime", Kind::DateTime, Action::Construct),
        function("duration_between", Kind::Duration, Action::Between(Measure::All)),
    ],
];

impl Function {
    /// Finds a function by its whole dotted name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|function| function.name.eq_ignore_ascii_case(name))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        FUNCTIONS.iter().copied().flatten().copied()
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn returns(self) -> Kind {
        self.kind
    }

    /// How many arguments it takes.
    pub fn arity(self) -> RangeInclusive<usize> {
        match self.action {
            Action::Construct if self.kind == Kind::Duration => 1..=1,
            Action::Construct | Action::Now(_) => 0..=1,
            Action::Truncate => 2..=3,
            Action::FromEpochMillis => 1..=1,
            Action::FromEpoch | Action::Between(_) => 2..=2,
        }
    }

    /// Whether two calls in one statement can differ. The others may still read the [`Clock`], so
    /// their results must not outlive the statement.
    pub fn is_volatile(self) -> bool {
        self.action == Action::Now(Moment::Realtime)
    }

    /// Calls the function. `None` is Cypher's null.
    pub fn call(self, arguments: &[Argument<'_>], clock: &Clock) -> Result<Option<Temporal>> {
        if arguments
            .iter()
            .any(|argument| matches!(argument, Argument::Null))
        {
            return Ok(None);
        }
        let now = clock.nanos(Moment::Statement);
        let value = match (self.action, arguments) {
            (Action::Construct, []) => construct::at(self.kind, now, Zone::UTC)?,
            (Action::Construct, [source]) => self.construct(source, now)?,
            (Action::Now(moment), [] | [_]) => {
                let zone = arguments.first().map_or(Ok(Zone::UTC), zone_argument)?;
                construct::at(self.kind, clock.nanos(moment), zone)?
            }
            (Action::Truncate, [unit, value, overrides @ ..]) if overrides.len() <= 1 => {
                let fields = match overrides.first() {
                    None => Fields::default(),
                    Some(Argument::Map(entries)) => Fields::read(self.kind, entries)?,
                    Some(other) => return Err(other.mismatch("the third argument", "a map")),
                };
                let value = value.instant("the value to truncate")?;
                truncate(self.kind, unit.text("the unit")?, value, fields, now)?
            }
            (Action::FromEpoch, [seconds, nanos]) => {
                let whole =
                    i128::from(seconds.integer("the seconds")?) * i128::from(NANOS_PER_SECOND);
                let nanos = whole + i128::from(nanos.integer("the nanoseconds")?);
                Temporal::DateTime(DateTime::at(nanos, Zone::UTC)?)
            }
            (Action::FromEpochMillis, [millis]) => {
                let nanos = i128::from(millis.integer("the milliseconds")?) * 1_000_000;
                Temporal::DateTime(DateTime::at(nanos, Zone::UTC)?)
            }
            (Action::Between(measure), [from, to]) => {
                let (from, to) = (from.instant("the start")?, to.instant("the end")?);
                Temporal::Duration(between(measure, from, to)?)
            }
            _ => {
                let (name, count) = (self.name, arguments.len());
                return Err(Error::Type(format!(
                    "{name}() does not take {count} arguments"
                )));
            }
        };
        Ok(Some(value))
    }

    fn construct(self, source: &Argument<'_>, now: i128) -> Result<Temporal> {
        match (self.kind, source) {
            (kind, Argument::Text(text)) => parse::parse(kind, text, Some(now)),
            (kind, Argument::Temporal(value)) if value.kind() == kind => Ok((*value).clone()),
            (Kind::Duration, Argument::Map(entries)) => {
                construct::duration(entries).map(Temporal::Duration)
            }
            (kind, Argument::Map(entries)) => {
                construct::from_fields(kind, &Fields::read(kind, entries)?, now)
            }
            (kind, Argument::Temporal(value)) if kind != Kind::Duration => {
                construct::from_fields(kind, &Fields::selecting(kind, value)?, now)
            }
            _ => Err(source.mismatch(
                &format!("the argument of {}()", self.name),
                "a string, a map or a temporal value that holds its parts",
            )),
        }
    }
}

fn zone_argument(argument: &Argument<'_>) -> Result<Zone> {
    let name = match argument {
        Argument::Map(entries) => match entries.as_slice() {
            [(key, name)] if key.eq_ignore_ascii_case("timezone") => name,
            _ => argument,
        },
        _ => argument,
    };
    Zone::parse(name.text("the time zone")?)
}
