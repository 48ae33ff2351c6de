//! Single cases, each worked out from the calendar.

use graph_temporal::Argument::{Float, Integer, Map, Text};
use graph_temporal::{Argument, Error, Function, Number, Temporal, order_key};

use crate::{CLOCK, call, integer, parsed};

fn built(name: &str, entries: &[(&str, Argument<'_>)]) -> String {
    call(name, &[Map(entries.to_vec())])
        .map_or_else(|error| error.to_string(), |value| value.to_string())
}

#[test]
fn every_notation_is_read() {
    for (name, text, expected) in [
        ("date", "2024-02", "2024-02-01"),
        ("date", "2024-2-9", "2024-02-09"),
        ("date", "2024W09", "2024-02-26"),
        ("date", "2024-Q2-61", "2024-05-31"),
        ("date", "2024Q261", "2024-05-31"),
        ("date", "2024-366", "2024-12-31"),
        ("date", "-1-12-31", "-0001-12-31"),
        ("date", "+10000-01-01", "+10000-01-01"),
        ("localtime", "T07:05:00,5", "07:05:00.500"),
        ("time", "22+18:00", "22:00+18:00"),
        ("time", "07:00-02:05:07", "07:00-02:05:07"),
        ("time", "07:00[Europe/Oslo]", "07:00+02:00"),
        ("localdatetime", "2024-05-31 07:00", "2024-05-31T07:00"),
        ("datetime", "2024-05-31", "2024-05-31T00:00Z"),
        (
            "datetime",
            "2024-05-31T07[america/new york]",
            "2024-05-31T07:00-04:00[America/New_York]",
        ),
        (
            "datetime",
            "+999999999-07-01T12[Europe/Oslo]",
            "+999999999-07-01T12:00+02:00[Europe/Oslo]",
        ),
        (
            "datetime",
            "-999999999-07-01T12[Asia/Tokyo]",
            "-999999999-07-01T12:00+09:18:59[Asia/Tokyo]",
        ),
        (
            "datetime",
            "1850T12[Europe/Stockholm]",
            "1850-01-01T12:00+00:53:28[Europe/Stockholm]",
        ),
        ("duration", "P0.75M", "P22DT19H51M49.5S"),
        ("duration", "-P1Y-2DT0.1S", "P-1Y2DT-0.1S"),
        ("duration", "P00010203T040506.5", "P1Y2M3DT4H5M6.5S"),
        ("duration", "pt90m", "PT1H30M"),
    ] {
        assert_eq!(parsed(name, text).to_string(), expected);
    }
}

#[test]
fn text_that_names_no_value_is_refused() {
    for (name, texts) in [
        (
            "date",
            &[
                "",
                "2023-02-29",
                "2023-W53",
                "2023-366",
                "2023-",
                "23-01-01",
                "+1000000000",
            ][..],
        ),
        (
            "localtime",
            &[
                "24:00",
                "12:60",
                "12:00:60",
                "12:00.5",
                "12:00:00.1234567891",
                "12:00Z",
            ],
        ),
        ("time", &["12:00+18:01", "12:00+01:60", "12:00[Nowhere]"]),
        (
            "datetime",
            &[
                "2024-07-01T12:00+01:00[Europe/Oslo]",
                "2024T12[Etc/Unknown]",
                "2024T12[UTC",
            ],
        ),
        (
            "duration",
            &[
                "P",
                "PT",
                "P1DT",
                "P1",
                "P1D1Y",
                "P1H",
                "P1D1D",
                "PD",
                "P999999999999999Y",
            ],
        ),
    ] {
        for text in texts {
            assert!(
                matches!(call(name, &[Text(text)]), Err(Error::Argument(_))),
                "{name} {text}"
            );
        }
    }
}

#[test]
fn a_map_with_a_gap_or_a_conflict_says_which() {
    let year = ("year", Integer(2023));
    for (name, extra, message) in [
        (
            "date",
            vec![("day", Integer(3))],
            "day cannot be given without month",
        ),
        (
            "date",
            vec![("hour", Integer(3))],
            "a Date has no component 'hour'",
        ),
        (
            "date",
            vec![("month", Float(3.0))],
            "month must be an integer, not Float",
        ),
        (
            "date",
            vec![("month", Integer(2)), ("day", Integer(29))],
            "day must be from 1 to 28, not 29",
        ),
        (
            "date",
            vec![("month", Integer(2)), ("week", Integer(2))],
            "a date is given by only one of",
        ),
        ("date", vec![("YEAR", Integer(2))], "YEAR is given twice"),
        (
            "datetime",
            vec![("hour", Integer(3))],
            "a time cannot be given without a day",
        ),
        (
            "localdatetime",
            vec![("timezone", Text("Z"))],
            "a LocalDateTime has no time zone",
        ),
    ] {
        let actual = built(name, &[vec![year.clone()], extra].concat());
        assert!(actual.starts_with(message), "{actual}");
    }
}

#[test]
fn clocks_are_read_in_the_zone_asked_for() {
    assert_eq!(call("date", &[]).unwrap().to_string(), "2024-07-01");
    assert_eq!(
        built("date", &[("timezone", Text("Asia/Tokyo"))]),
        "2024-07-02"
    );
    assert_eq!(
        parsed("DateTime.Transaction", "-01:00").to_string(),
        "2024-06-30T21:30-01:00"
    );
    assert_eq!(
        parsed("time.statement", "Europe/Oslo").to_string(),
        "00:30+02:00"
    );
    assert!(call("datetime.realtime", &[]).unwrap() > call("datetime", &[]).unwrap());
    let epoch = [("epochMillis", Integer(-1)), ("timezone", Text("+01:00"))];
    assert_eq!(built("datetime", &epoch), "1970-01-01T00:59:59.999+01:00");
}

#[test]
fn null_gives_null() {
    for function in Function::all() {
        let nulls = vec![Argument::Null; *function.arity().end()];
        assert_eq!(
            function.call(&nulls, &CLOCK),
            Ok(None),
            "{}",
            function.name()
        );
    }
}

#[test]
fn days_follow_the_wall_clock_and_hours_do_not() {
    let sum = |start, by| {
        parsed("datetime", start)
            .plus(&parsed("duration", by))
            .unwrap()
            .to_string()
    };
    assert_eq!(
        sum("2024-03-30T12[Europe/Oslo]", "P1D"),
        "2024-03-31T12:00+02:00[Europe/Oslo]"
    );
    assert_eq!(
        sum("2024-03-30T12[Europe/Oslo]", "PT24H"),
        "2024-03-31T13:00+02:00[Europe/Oslo]"
    );
    assert_eq!(
        sum("2024-03-30T02:30[Europe/Oslo]", "P1D"),
        "2024-03-31T03:30+02:00[Europe/Oslo]"
    );
    assert_eq!(
        sum("2024-10-27T02:30[Europe/Oslo]", "PT1H"),
        "2024-10-27T02:30+01:00[Europe/Oslo]"
    );
    assert_eq!(
        sum("2024-10-28T02:30[Europe/Oslo]", "P-1D"),
        "2024-10-27T02:30+01:00[Europe/Oslo]"
    );
}

#[test]
fn fractions_of_a_duration_move_to_smaller_units() {
    let day = parsed("duration", "P1D");
    assert_eq!(
        day.divided_by(Number::Integer(3)).unwrap().to_string(),
        "PT8H"
    );
    assert_eq!(
        day.times(Number::Float(1.0 / 3.0)).unwrap().to_string(),
        "PT8H"
    );
    assert_eq!(
        day.times(Number::Float(-1.5)).unwrap().to_string(),
        "P-1DT-12H"
    );
    assert_eq!(
        built("duration", &[("seconds", Float(1_000_000_000.1))]),
        "PT277777H46M40.1S"
    );
    for divisor in [
        Number::Integer(0),
        Number::Float(0.0),
        Number::Float(f64::NAN),
    ] {
        assert!(matches!(day.divided_by(divisor), Err(Error::Arithmetic(_))));
    }
}

#[test]
fn the_range_ends_at_nine_digit_years() {
    let day = parsed("duration", "P1D");
    let (first, last) = (
        parsed("date", "-999999999-01-01"),
        parsed("date", "+999999999-12-31"),
    );
    assert!(matches!(first.minus(&day), Err(Error::Arithmetic(_))));
    assert!(matches!(last.plus(&day), Err(Error::Arithmetic(_))));
    assert_eq!(first.plus(&day).unwrap().minus(&day), Ok(first));
    assert_eq!(last.minus(&day).unwrap().plus(&day), Ok(last));
}

#[test]
fn tags_written_by_java_are_read() {
    for (tag, text, expected) in [
        ("g:Date", "1000000000123", "2001-09-09T01:46:40.123Z"),
        ("g:Timestamp", "-1", "1969-12-31T23:59:59.999Z"),
        ("gx:Instant", "2001-09-09T01:46:40Z", "2001-09-09T01:46:40Z"),
        (
            "gx:ZonedDateTime",
            "2001-09-09T01:46+02:00[GMT+02:00]",
            "2001-09-09T01:46+02:00",
        ),
        ("gx:Duration", "PT-48H-0.5S", "PT-48H-0.5S"),
        ("gx:Period", "P2Y3M4D", "P2Y3M4D"),
    ] {
        assert_eq!(Temporal::from_tag(tag, text).unwrap().to_string(), expected);
    }
    assert_eq!(order_key("g:UUID", "2001-09-09"), None);
    assert_eq!(order_key("gx:LocalDate", "yesterday"), None);
}

#[test]
fn a_stored_instant_outlives_a_change_of_its_zones_rules() {
    let value =
        Temporal::from_tag("gx:ZonedDateTime", "1970-01-01T05:00+05:00[Europe/Oslo]").unwrap();
    assert_eq!(integer(&value, "epochSeconds"), 0);
}

#[test]
fn index_keys_keep_their_stored_layout() {
    assert_eq!(
        order_key("gx:LocalDate", "1970-01-02").unwrap(),
        [3, 128, 0, 0, 0, 1]
    );
    assert_eq!(
        order_key("gx:LocalDate", "1969-12-31").unwrap(),
        [3, 127, 255, 255, 255, 255]
    );
    let names = jiff::tz::TimeZoneDatabase::bundled();
    assert!(names.available().all(|name| name.as_str().len() <= 32));
}
