//! Seeded random values, dense around the places where representations meet.

use std::rc::Rc;

use bigdecimal::BigDecimal;
use graph_jsonb::Jsonb;
use graph_temporal::{Kind, Temporal};
use graph_value::{EdgeRef, Encoded, Key, Path, PropertyEncoder, Unmetered, Value};
use rand::prelude::*;

pub fn jsonb(text: &str) -> Jsonb {
    Jsonb::new(&serde_json::from_str::<serde_json::Value>(text).unwrap()).unwrap()
}

pub fn read(json: &Jsonb) -> Value {
    let Ok(value) = Value::from_json(json.view(), &Unmetered);
    value
}

pub fn parse(text: &str) -> Value {
    read(&jsonb(text))
}

pub fn store(value: &Value) -> Jsonb {
    Jsonb::new(&Encoded(value, &PropertyEncoder)).unwrap()
}

pub fn sample(seed: u64, count: usize, make: impl Fn(&mut StdRng) -> Value) -> Vec<Value> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| make(&mut rng)).collect()
}

pub fn pairs(values: &[Value]) -> impl Iterator<Item = (&Value, &Value)> {
    values
        .iter()
        .flat_map(move |a| values.iter().map(move |b| (a, b)))
}

/// Whether a float has the magnitude at which queries take it at its exact value.
pub fn is_large_float(value: &Value) -> bool {
    matches!(value, Value::Float(float) if (2_f64.powi(53)..=2_f64.powi(63)).contains(&float.abs()))
}

/// What a finite number stands for in a query.
pub fn exact(value: &Value) -> Option<BigDecimal> {
    match value {
        Value::Integer(number) => Some((*number).into()),
        Value::Float(float) if is_large_float(value) => BigDecimal::try_from(*float).ok(),
        Value::Float(float) => format!("{float:e}").parse().ok(),
        Value::Decimal(number) => number.text.parse().ok(),
        _ => None,
    }
}

pub fn number(rng: &mut StdRng) -> Value {
    const CENTRES: [i128; 7] = [0, 0, 10_000, 1 << 53, 1 << 60, 1 << 63, 1 << 70];
    const FLOATS: [f64; 9] = [
        f64::NAN,
        f64::INFINITY,
        0.0,
        0.1,
        0.5,
        1e-7,
        5e-324,
        1e300,
        f64::MAX,
    ];
    const FRACTIONS: [&str; 7] = ["", ".0", ".00", ".1", ".10", ".5", ".100000000000000000001"];
    const EXTREMES: [&str; 4] = ["1e400", "2e400", "1e-400", "1152921504606847000"];
    let sign = if rng.random() { 1 } else { -1 };
    let whole = sign * (CENTRES.choose(rng).unwrap() + rng.random_range(-2..=2));
    let value = match rng.random_range(0..10) {
        0..3 => Value::Integer(whole.clamp(i64::MIN.into(), i64::MAX.into()) as i64),
        3 | 4 => Value::Float(whole as f64),
        5 => Value::Float(FLOATS.choose(rng).unwrap() * sign as f64),
        6 => {
            let minus = if sign < 0 { "-" } else { "" };
            parse(&format!("{minus}{}", EXTREMES.choose(rng).unwrap()))
        }
        _ => parse(&format!("{whole}{}", FRACTIONS.choose(rng).unwrap())),
    };
    if rng.random_ratio(1, 8) {
        value.into_exact()
    } else {
        value
    }
}

fn text(rng: &mut StdRng) -> String {
    (0..rng.random_range(0..3))
        .map(|_| *['a', 'b', '\u{1}', 'é', '😀'].choose(rng).unwrap())
        .collect()
}

fn temporal(rng: &mut StdRng) -> Value {
    const TEXTS: [(Kind, &str); 15] = [
        (Kind::Date, "1969-12-31"),
        (Kind::Date, "2020-02-29"),
        (Kind::LocalTime, "00:00"),
        (Kind::LocalTime, "12:00:00.000000001"),
        (Kind::Time, "12:00Z"),
        (Kind::Time, "13:00+01:00"),
        (Kind::LocalDateTime, "1900-01-01T00:00"),
        (Kind::LocalDateTime, "2020-02-29T12:00"),
        (Kind::DateTime, "2020-02-29T12:00Z"),
        (Kind::DateTime, "2020-02-29T13:00+01:00"),
        (Kind::DateTime, "2020-02-29T13:00+02:00"),
        (Kind::Duration, "P1D"),
        (Kind::Duration, "PT24H"),
        (Kind::Duration, "PT-1S"),
        (Kind::Duration, "P1M2DT3S"),
    ];
    let (kind, text) = TEXTS.choose(rng).unwrap();
    Temporal::parse(*kind, text).unwrap().into()
}

pub fn scalar(rng: &mut StdRng) -> Value {
    match rng.random_range(0..10) {
        0 => Value::Null,
        1 => Value::Bool(rng.random()),
        2 | 3 => text(rng).into(),
        4 | 5 => temporal(rng),
        _ => number(rng),
    }
}

fn nested(rng: &mut StdRng, depth: usize, leaf: fn(&mut StdRng) -> Value) -> Value {
    let items = 0..rng.random_range(0..3);
    match rng.random_range(0..4) {
        0 if depth > 0 => items.map(|_| nested(rng, depth - 1, leaf)).collect(),
        1 if depth > 0 => {
            let entry = |_| {
                (
                    (*["a", "b", "aa"].choose(rng).unwrap()).into(),
                    nested(rng, depth - 1, leaf),
                )
            };
            Value::map(items.map(entry).collect())
        }
        _ => leaf(rng),
    }
}

/// A value that a property can hold.
pub fn property(rng: &mut StdRng) -> Value {
    nested(rng, 2, scalar)
}

/// A property value, or one that holds elements and paths.
pub fn any(rng: &mut StdRng) -> Value {
    nested(rng, 2, |rng| {
        let key = rng.random_range(1..4);
        let edge = EdgeRef {
            key: Key(key + 10),
            source: Key(key),
            target: Key(1),
        };
        match rng.random_range(0..15) {
            0 => Value::Node(edge.source),
            1 => Value::Relationship(edge),
            2 => Value::Path(Rc::new(Path {
                start: Key(1),
                edges: vec![edge; rng.random_range(0..3)],
            })),
            _ => scalar(rng),
        }
    })
}
