//! The stored form of the order: its bytes, and where it differs from ORDER BY.

use graph_value::{Kinds, SortKey, StoredForm, Value};

use crate::random::{self, is_large_float, jsonb, pairs, parse, sample, store};

fn key(value: &Value) -> SortKey {
    SortKey::of(Some(store(value).view()))
}

fn key_of(text: &str) -> SortKey {
    SortKey::of(Some(jsonb(text).view()))
}

/// Indexes on disk hold these bytes.
#[test]
fn the_bytes_are_frozen() {
    let hex = |key: SortKey| -> String {
        key.as_bytes()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect()
    };
    assert_eq!(hex(SortKey::of(None)), "08");
    for (text, bytes) in [
        ("null", "10"),
        ("false", "2000"),
        ("true", "2001"),
        ("0", "3003"),
        ("1", "30048000010100"),
        ("1.00", "30048000010100"),
        ("-1", "30027ffffefeff"),
        ("0.5", "30047fff148800"),
        ("10002.5", "3004800101010102148800"),
        ("1e400", "30048064010100"),
        (r#""""#, "4000"),
        (r#""aé""#, "4061c3a900"),
        ("[]", "6000"),
        ("[null, [true]]", "60106020010000"),
        ("{}", "7000"),
        (r#"{"aa": null, "b": true}"#, "704062002001406161001000"),
    ] {
        assert_eq!(hex(key_of(text)), bytes, "{text}");
    }
    for (tag, text, bytes) in [
        ("g:Double", "-Infinity", "3001"),
        ("g:Double", "-0.0", "3003"),
        ("g:Float", "Infinity", "3005"),
        ("g:Double", "NaN", "3006"),
        (
            "gx:LocalDateTime",
            "1970-01-01T00:00:01",
            "5002800000000000003b9aca00",
        ),
        ("gx:LocalDate", "1970-01-02", "50038000000001"),
        ("gx:LocalDate", "1969-12-31", "50037fffffffff"),
        ("gx:OffsetTime", "00:00:01Z", "50048000003b9aca00800000"),
        ("gx:LocalTime", "00:00:01", "500580003b9aca00"),
        (
            "gx:Duration",
            "PT1S",
            "500680000000000000003b9aca00800000000000800000000000",
        ),
    ] {
        let json = format!(r#"{{"@type": "{tag}", "@value": "{text}"}}"#);
        assert_eq!(hex(key_of(&json)), bytes, "{json}");
    }
    let instant = key_of(r#"{"@type": "g:Date", "@value": 1000}"#);
    assert_eq!(
        hex(instant),
        format!("{:0<96}", "5001800000000000003b9aca00800000")
    );
}

#[test]
fn no_key_is_a_prefix_of_another() {
    let mut keys: Vec<SortKey> = sample(1, 5000, random::property).iter().map(key).collect();
    keys.push(SortKey::of(None));
    keys.sort();
    keys.dedup();
    // A key sorts directly before one that it is a prefix of, if there is any.
    for pair in keys.windows(2) {
        assert!(
            !pair[1].as_bytes().starts_with(pair[0].as_bytes()),
            "{pair:?}"
        );
    }
}

/// Whether none of the stated differences can decide the order of two values.
fn must_agree(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::List(a), Value::List(b)) => a.iter().zip(b.iter()).all(|(a, b)| must_agree(a, b)),
        (Value::Map(_), _) => false,
        _ if a.as_float().and(b.as_float()).is_some() => is_large_float(a) == is_large_float(b),
        _ => a.kind() == b.kind(),
    }
}

fn has_large_float(value: &Value) -> bool {
    match value {
        Value::List(list) => list.iter().any(has_large_float),
        Value::Map(map) => map.iter().any(|(_, item)| has_large_float(item)),
        scalar => is_large_float(scalar),
    }
}

#[test]
fn keys_sort_as_values_do_within_a_kind() {
    let values = sample(2, 800, random::property);
    let keyed: Vec<_> = values
        .iter()
        .map(|value| (value, key(value), has_large_float(value)))
        .collect();
    let mut compared = 0;
    for (a, key_a, large_a) in &keyed {
        for (b, key_b, large_b) in &keyed {
            if must_agree(a, b) {
                assert_eq!(key_a.cmp(key_b), a.cmp(b), "{a:?} and {b:?}");
                compared += 1;
            }
            if !large_a && !large_b {
                assert_eq!(key_a == key_b, a == b, "{a:?} and {b:?}");
            }
        }
    }
    assert!(compared > 10_000, "{compared}");
}

#[test]
fn keys_rank_kinds_in_their_own_order() {
    let date = r#"{"@type": "gx:LocalDate", "@value": "2020-01-01"}"#;
    let keys = ["null", "true", "-1", r#""z""#, date, "[]", "{}"].map(key_of);
    assert!(SortKey::of(None) < keys[0]);
    assert!(keys.is_sorted_by(|a, b| a < b && a.kind() != b.kind()));
    let time = key_of(r#"{"@type": "gx:LocalTime", "@value": "12:00"}"#);
    assert_ne!(time.kind(), key_of(date).kind());
    assert_eq!(key_of("-1").kind(), key(&Value::Float(f64::NAN)).kind());
}

#[test]
fn keys_order_maps_entry_by_entry_and_queries_by_size() {
    let (small, large) = (r#"{"a": 2}"#, r#"{"a": 1, "b": 1}"#);
    assert!(parse(small) < parse(large));
    assert!(key_of(small) > key_of(large));
}

#[test]
fn a_large_float_has_the_key_of_its_shortest_digits() {
    let (float, integer) = (Value::Float(2_f64.powi(60)), Value::Integer(1 << 60));
    assert_eq!(float, integer);
    assert_eq!(key(&float), key_of("1152921504606847000"));
    assert_ne!(key(&float), key(&integer));
}

#[test]
fn milliseconds_with_a_decimal_point_are_an_instant_only_in_a_key() {
    let [whole, decimal] =
        ["1000", "1000.0"].map(|millis| format!(r#"{{"@type": "g:Date", "@value": {millis}}}"#));
    assert_eq!(key_of(&whole), key_of(&decimal));
    assert_eq!(
        [parse(&whole).kind(), parse(&decimal).kind()],
        [Kinds::TEMPORAL, Kinds::MAP]
    );
}

fn key_of_form(form: StoredForm<'_>) -> SortKey {
    SortKey::of(Some(graph_jsonb::Jsonb::new(&form).unwrap().view()))
}

#[test]
fn the_stored_forms_of_a_scalar_find_every_stored_value_that_equals_it() {
    for (wanted, stored) in pairs(&sample(3, 600, random::scalar)).filter(|(a, b)| a == b) {
        match StoredForm::equal_to(wanted) {
            Some(forms) => assert!(
                forms.map(key_of_form).any(|at| at == key(stored)),
                "{wanted:?} and {stored:?}"
            ),
            None => assert!(wanted.is_null(), "{wanted:?}"),
        }
    }
    assert!(StoredForm::equal_to(&parse("[1]")).is_none());
}

#[test]
fn a_stored_bound_admits_every_stored_value_that_the_comparison_does() {
    let mut widened = 0;
    for (low, high) in pairs(&sample(4, 600, random::scalar)) {
        let Ok(Some(Some(order))) = low.compare(high, &graph_value::Unmetered) else {
            continue;
        };
        if order.is_le() {
            let [lower, upper] = [StoredForm::lower_bound(low), StoredForm::upper_bound(high)]
                .map(|form| form.map(key_of_form));
            assert!(
                lower.is_none_or(|bound| bound <= key(high)),
                "{low:?} and {high:?}"
            );
            assert!(
                upper.is_none_or(|bound| key(low) <= bound),
                "{low:?} and {high:?}"
            );
            widened += usize::from(key(low) > key(high));
        }
    }
    assert!(widened > 0);
}
