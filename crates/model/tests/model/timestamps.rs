//! Timestamps and their text.

use graph_model::{ErrorKind, Timestamp};
use rand::prelude::*;

#[test]
fn any_offset_is_read_and_utc_is_written() {
    for (text, microseconds, written) in [
        (
            "2000-01-01T00:00:00Z",
            0,
            "2000-01-01T00:00:00.000000+00:00",
        ),
        (
            "2000-01-01T01:29:59.999999+01:30",
            -1,
            "1999-12-31T23:59:59.999999+00:00",
        ),
        (
            "2000-02-28T19:00:00.5-05:00",
            59 * 86_400_000_000 + 500_000,
            "2000-02-29T00:00:00.500000+00:00",
        ),
    ] {
        let time = Timestamp::parse(text, "time").unwrap();
        assert_eq!(
            (time, time.to_string().as_str()),
            (Timestamp(microseconds), written)
        );
    }
    assert_eq!(
        Timestamp::parse("1970-01-01T00:00:00Z", "time")
            .unwrap()
            .unix_microseconds(),
        0
    );
}

#[test]
fn text_reads_back_and_sorts_as_the_times_do() {
    const YEAR: i64 = 365 * 86_400_000_000;
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..2_000 {
        let [a, b] = [(); 2].map(|()| Timestamp(rng.random_range(-1_999 * YEAR..7_999 * YEAR)));
        assert_eq!(Timestamp::parse(&a.to_string(), "time").unwrap(), a);
        assert_eq!(a.to_string().cmp(&b.to_string()), a.cmp(&b));
    }
}

#[test]
fn text_without_a_valid_date_and_an_offset_is_refused_by_its_field_name() {
    for text in [
        "",
        "2026-06-06",
        "2026-06-06T10:00:00",
        "2026-02-30T10:00:00Z",
    ] {
        let error = Timestamp::parse(text, "if_created_at").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidRequest);
        assert!(error.to_string().contains("if_created_at"), "{error}");
    }
}
