//! The builder and the reader agree with `serde_json`. Agreement with PostgreSQL itself is tested
//! through a server, in the extension's tests.

use graph_jsonb::{BuildError, Excess, Jsonb};
use rand::prelude::*;
use serde_json::{Value, json};

fn random_value(rng: &mut StdRng, depth: u32) -> Value {
    let width = *[0, 1, 3, 70].choose(rng).unwrap();
    match rng.random_range(0..if depth == 0 { 5 } else { 7 }) {
        0 => Value::Null,
        1 => json!(rng.random::<bool>()),
        2 => json!(rng.random::<i64>() >> rng.random_range(0..64)),
        3 => {
            let (whole, part) = (rng.random_range(1..99_999), rng.random_range(0..999_999));
            format!("-{whole}.{part:06}").parse().unwrap()
        }
        4 => json!("é\"\n\u{1}".repeat(rng.random_range(0..4))),
        5 => (0..width).map(|_| random_value(rng, depth - 1)).collect(),
        _ => (0..width)
            .map(|_| {
                (
                    format!("k{}", rng.random_range(0..500)),
                    random_value(rng, depth - 1),
                )
            })
            .collect(),
    }
}

#[test]
fn random_values_come_back_and_measure_as_their_text() {
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..500 {
        let value = random_value(&mut rng, 2);
        let built = Jsonb::new(&value).unwrap();
        assert_eq!(built.view().to_value(), value);
        assert_eq!(
            built.view().measure(usize::MAX, 2),
            Ok(value.to_string().len())
        );
        for (key, expected) in value.as_object().into_iter().flatten() {
            let object = built.view().as_object().unwrap();
            assert_eq!(&object.get(key).unwrap().to_value(), expected);
            assert!(object.get(&format!("{key}!")).is_none());
        }
    }
}

#[test]
fn numbers_are_spelled_as_postgres_spells_them() {
    let huge = format!("1{}", "0".repeat(400));
    for (text, expected) in [
        ("0", "0"),
        ("-0.0", "0.0"),
        ("1.0", "1.0"),
        ("10000", "10000"),
        ("1e400", huge.as_str()),
        ("1.50e1", "15.0"),
        ("12e-7", "0.0000012"),
        ("-9223372036854775809", "-9223372036854775809"),
    ] {
        let built = Jsonb::new(&text.parse::<Value>().unwrap()).unwrap();
        assert_eq!(built.view().to_value().to_string(), expected);
        assert_eq!(built.view().measure(1000, 0), Ok(expected.len()));
    }
}

#[test]
fn what_postgres_cannot_store_is_refused() {
    assert_eq!(
        Jsonb::new(&json!({"a\0": 1})),
        Err(BuildError::NulCharacter)
    );
    for text in ["1e131072", "1e-16384", "1e99999999999"] {
        let number = text.parse::<Value>().unwrap();
        assert_eq!(Jsonb::new(&number), Err(BuildError::NumberOutOfRange));
    }
}

#[test]
fn measuring_stops_at_either_limit() {
    let built = Jsonb::new(&json!([[1]])).unwrap();
    assert_eq!(built.view().measure(5, 2), Ok(5));
    assert_eq!(built.view().measure(4, 2), Err(Excess::Size));
    assert_eq!(built.view().measure(5, 1), Err(Excess::Depth));
}
