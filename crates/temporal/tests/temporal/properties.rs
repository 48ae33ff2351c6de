//! Laws that hold for random values, and agreement with `jiff` in the years that it covers.

use std::collections::HashMap;

use graph_temporal::Argument::{self, Float, Integer, Map, Text};
use graph_temporal::{Function, Kind, Number, Temporal, order_key};
use jiff::tz::TimeZoneDatabase;
use jiff::{Span, Timestamp};
use rand::prelude::*;

use crate::{CLOCK, call, integer, parsed};

const ZONES: [&str; 5] = [
    "Europe/Oslo",
    "Europe/Paris",
    "Australia/Lord_Howe",
    "America/Sao_Paulo",
    "UTC",
];
const KINDS: [&str; 6] = [
    "date",
    "localtime",
    "time",
    "localdatetime",
    "datetime",
    "duration",
];

/// Small numbers are as likely as huge ones, so that ties and extremes both occur.
fn any_integer(rng: &mut StdRng) -> i64 {
    rng.random::<i64>() >> rng.random_range(0..64)
}

fn any_value(rng: &mut StdRng, kind: &str) -> Temporal {
    loop {
        let value = if kind == "duration" {
            let units = ["months", "days", "seconds", "nanoseconds"];
            call(
                kind,
                &[Map(units
                    .map(|unit| (unit, Integer(any_integer(rng))))
                    .into())],
            )
        } else {
            let zone = [&ZONES[..], &["Z", "+18:00", "-18:00", "+01:00"]].concat();
            let entries = vec![
                ("epochSeconds", Integer(any_integer(rng))),
                (
                    "nanosecond",
                    Integer(*[0, 0, 1, 1000, 999_000_000].choose(rng).unwrap()),
                ),
                ("timezone", Text(zone.choose(rng).unwrap())),
            ];
            call("datetime", &[Map(entries)])
                .and_then(|whole| call(kind, &[Argument::Temporal(&whole)]))
        };
        if let Ok(value) = value {
            return value;
        }
    }
}

fn values(seed: u64, count: usize) -> Vec<Temporal> {
    let mut rng = StdRng::seed_from_u64(seed);
    KINDS
        .iter()
        .cycle()
        .take(count)
        .map(|kind| any_value(&mut rng, kind))
        .collect()
}

#[test]
fn text_and_tags_round_trip() {
    for value in values(1, 20_000) {
        let text = value.to_string();
        assert_eq!(
            Temporal::parse(value.kind(), &text).as_ref(),
            Ok(&value),
            "{text}"
        );
        assert_eq!(
            Temporal::from_tag(value.tag_type(), &text),
            Some(value),
            "{text}"
        );
    }
}

#[test]
fn keys_sort_as_values_do_and_have_one_length_per_kind() {
    let mut values = values(2, 20_000);
    values.sort();
    let key = |value: &Temporal| order_key(value.tag_type(), &value.to_string()).unwrap();
    let mut lengths = HashMap::new();
    for pair in values.windows(2) {
        let (low, high) = (key(&pair[0]), key(&pair[1]));
        assert_eq!(
            low.cmp(&high),
            pair[0].cmp(&pair[1]),
            "{} and {}",
            pair[0],
            pair[1]
        );
        assert_eq!(*lengths.entry(low[0]).or_insert(low.len()), low.len());
    }
    assert_eq!(lengths.len(), KINDS.len());
}

#[test]
fn adding_the_duration_between_two_values_leads_from_one_to_the_other() {
    let mut rng = StdRng::seed_from_u64(3);
    for kind in ["date", "localtime", "localdatetime", "datetime"].repeat(3000) {
        let (from, to) = (any_value(&mut rng, kind), any_value(&mut rng, kind));
        let ends = [Argument::Temporal(&from), Argument::Temporal(&to)];
        let reached = from
            .plus(&call("duration.between", &ends).unwrap())
            .unwrap();
        if to.kind() == Kind::DateTime {
            for part in ["epochSeconds", "nanosecond"] {
                assert_eq!(
                    integer(&reached, part),
                    integer(&to, part),
                    "{from} to {to}"
                );
            }
        } else {
            assert_eq!(reached, to, "from {from}");
        }
    }
}

#[test]
fn components_and_sums_agree_with_jiff() {
    let mut rng = StdRng::seed_from_u64(4);
    for name in ZONES.repeat(3000) {
        let reach = *[2_000_000_000, 240_000_000_000].choose(&mut rng).unwrap();
        let seconds = rng.random_range(-reach..reach);
        let zone = TimeZoneDatabase::bundled().get(name).unwrap();
        let theirs = Timestamp::from_second(seconds).unwrap().to_zoned(zone);
        let entries = vec![("epochSeconds", Integer(seconds)), ("timezone", Text(name))];
        let ours = call("datetime", &[Map(entries)]).unwrap();
        let week = theirs.date().iso_week_date();
        for (part, expected) in [
            ("year", i64::from(theirs.year())),
            ("month", theirs.month().into()),
            ("day", theirs.day().into()),
            ("ordinalDay", theirs.day_of_year().into()),
            ("weekYear", week.year().into()),
            ("week", week.week().into()),
            ("dayOfWeek", week.weekday().to_monday_one_offset().into()),
            ("hour", theirs.hour().into()),
            ("offsetSeconds", theirs.offset().seconds().into()),
        ] {
            assert_eq!(integer(&ours, part), expected, "{part} of {ours}");
        }
        let [months, days, hours] = [(); 3].map(|()| rng.random_range(0..100_i64));
        let sum = ours
            .plus(&parsed("duration", &format!("P{months}M{days}DT{hours}H")))
            .unwrap();
        let expected = &theirs + Span::new().months(months).days(days).hours(hours);
        assert_eq!(
            integer(&sum, "epochSeconds"),
            expected.timestamp().as_second(),
            "{ours}"
        );
    }
}

#[test]
fn damaged_text_is_refused_or_read_as_a_value_that_round_trips() {
    let mut rng = StdRng::seed_from_u64(5);
    let pieces = [
        "",
        "-",
        "+",
        ":",
        ".",
        "T",
        "W",
        "Q",
        "P",
        "Z",
        "[",
        "]",
        "0",
        "9",
        "é",
        &"9".repeat(40),
    ];
    for value in values(6, 30_000) {
        let mut text = value.to_string();
        let start = rng.random_range(0..text.len());
        text.replace_range(
            start..text.len().min(start + rng.random_range(0..3)),
            pieces.choose(&mut rng).unwrap(),
        );
        if let Ok(read) = Temporal::parse(value.kind(), &text) {
            assert_eq!(
                Temporal::parse(value.kind(), &read.to_string()),
                Ok(read),
                "{text}"
            );
        }
    }
}

#[test]
fn extreme_arguments_give_an_error_or_a_value_that_round_trips() {
    let words: Vec<&str> = "year month day week dayOfWeek quarter dayOfQuarter ordinalDay hour \
        millisecond microsecond nanosecond date time datetime timezone epochMillis years weeks hours \
        nanoseconds millennium weekYear Europe/Oslo -18:00"
        .split_whitespace()
        .collect();
    let mut pool = values(7, 120);
    pool.extend(
        ["-999999999-01-01T00+18", "+999999999-12-31T23:59-18"]
            .map(|text| parsed("datetime", text)),
    );
    pool.extend(
        ["PT9223372036854775807S", "PT-9223372036854775807S"].map(|text| parsed("duration", text)),
    );
    let functions: Vec<Function> = Function::all().collect();
    let mut rng = StdRng::seed_from_u64(8);
    let scalar = |rng: &mut StdRng| match rng.random_range(0..6) {
        0 => Integer(any_integer(rng)),
        1 => Integer(
            *[i64::MIN, i64::MAX, 1, 999_999_999, -999_999_999]
                .choose(rng)
                .unwrap(),
        ),
        2 => Float(f64::from_bits(rng.random())),
        3 => Text(words.choose(rng).unwrap()),
        _ => Argument::Temporal(pool.choose(rng).unwrap()),
    };
    let mut results = Vec::new();
    for _ in 0..200_000 {
        let function = functions.choose(&mut rng).unwrap();
        let mut arguments: Vec<_> = (0..rng.random_range(0..3))
            .map(|_| scalar(&mut rng))
            .collect();
        if rng.random() {
            let entries = (0..rng.random_range(0..3))
                .map(|_| (*words.choose(&mut rng).unwrap(), scalar(&mut rng)));
            arguments.push(Map(entries.collect()));
        }
        results.extend(function.call(&arguments, &CLOCK).ok().flatten());
    }
    for left in &pool {
        for right in &pool {
            let (whole, float) = (
                Number::Integer(any_integer(&mut rng)),
                Number::Float(f64::from_bits(rng.random())),
            );
            let scaled = [whole, float].map(|by| [left.times(by), left.divided_by(by)]);
            let sums = [left.plus(right), left.minus(right)];
            results.extend(scaled.into_iter().flatten().chain(sums).flatten());
        }
    }
    assert!(results.len() > 10_000);
    for value in results {
        assert_eq!(Temporal::parse(value.kind(), &value.to_string()), Ok(value));
    }
}
