//! Order, equivalence, equality, comparison and hashing.

use std::cmp::Ordering;
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;
use std::slice;

use graph_value::{Comparison, EdgeRef, Key, Path, RowSet, Unmetered, Value};

use crate::random::{self, exact, pairs, parse, sample};

fn evaluate(a: &Value, operator: Comparison, b: &Value) -> Option<bool> {
    let Ok(truth) = operator.evaluate(a, b, &Unmetered);
    truth
}

fn contains(value: &Value, test: fn(&Value) -> bool) -> bool {
    match value {
        Value::List(list) => list.iter().any(|item| contains(item, test)),
        Value::Map(map) => map.iter().any(|(_, item)| contains(item, test)),
        scalar => test(scalar),
    }
}

/// A relation is a total preorder exactly if it is the order of some numbering of the values. Here
/// each value's number is how many are less than it.
#[test]
fn the_order_is_total_antisymmetric_and_transitive() {
    for values in [sample(1, 600, random::any), sample(2, 600, random::number)] {
        let below = |a: &Value| values.iter().filter(|b| *b < a).count();
        let numbered: Vec<_> = values.iter().map(|value| (below(value), value)).collect();
        for (i, a) in &numbered {
            for (j, b) in &numbered {
                assert_eq!(a.cmp(b), i.cmp(j), "{a:?} and {b:?}");
            }
        }
    }
}

#[test]
fn kinds_are_ranked_as_cypher_defines() {
    let (start, edges) = (Key(1), Vec::new());
    let ascending = [
        parse("{}"),
        Value::Node(start),
        Value::Relationship(EdgeRef {
            key: start,
            source: start,
            target: start,
        }),
        parse("[]"),
        Value::Path(Rc::new(Path { start, edges })),
        parse(r#"{"@type": "gx:LocalDate", "@value": "2020-01-01"}"#),
        "".into(),
        Value::Bool(false),
        Value::Float(f64::NEG_INFINITY),
        Value::Integer(0),
        Value::Float(f64::INFINITY),
        Value::Float(f64::NAN),
        Value::Null,
    ];
    assert!(ascending.is_sorted_by(|a, b| a < b));
}

#[test]
fn numbers_of_all_types_compare_as_their_exact_values_do() {
    let values = sample(3, 500, random::number);
    // Negative infinity, the finite numbers, infinity, NaN.
    let expected = |value: &Value| match (exact(value), value.as_float()) {
        (Some(number), _) => (1, Some(number)),
        (None, Some(f64::NEG_INFINITY)) => (0, None),
        (None, Some(f64::INFINITY)) => (2, None),
        _ => (3, None),
    };
    let values: Vec<_> = values
        .iter()
        .map(|value| (value, expected(value)))
        .collect();
    for (a, exact_a) in &values {
        for (b, exact_b) in &values {
            assert_eq!(a.cmp(b), exact_a.cmp(exact_b), "{a:?} and {b:?}");
        }
    }
}

#[test]
fn equivalent_values_hash_alike() {
    let (hasher, mut of_two_types) = (RandomState::new(), 0);
    for values in [sample(4, 600, random::any), sample(5, 600, random::number)] {
        for (a, b) in pairs(&values).filter(|(a, b)| a == b) {
            assert_eq!(hasher.hash_one(a), hasher.hash_one(b), "{a:?} and {b:?}");
            of_two_types += usize::from(a.kind() != b.kind());
        }
    }
    assert!(of_two_types > 100, "{of_two_types}");
}

#[test]
fn a_row_set_numbers_rows_as_a_linear_search_does() {
    let (mut set, mut seen) = (RowSet::default(), Vec::new());
    for value in sample(6, 1000, random::any) {
        let found = seen.iter().position(|other| *other == value);
        let expected = (found.unwrap_or(seen.len()), found.is_none());
        assert_eq!(
            set.insert(slice::from_ref(&value), &Unmetered),
            Ok(expected)
        );
        seen.extend(found.is_none().then_some(value));
    }
    assert_eq!(set.into_values(), seen);
}

#[test]
fn equality_is_equivalence_except_for_null_and_nan() {
    for (a, b) in pairs(&sample(7, 500, random::any)) {
        let equal = evaluate(a, Comparison::Equal, b);
        let either_has = |test| contains(a, test) || contains(b, test);
        assert_eq!(equal, evaluate(b, Comparison::Equal, a), "{a:?} and {b:?}");
        assert_eq!(
            equal.map(|equal| !equal),
            evaluate(a, Comparison::NotEqual, b)
        );
        if a.is_null() || b.is_null() {
            assert_eq!(equal, None);
        } else if either_has(Value::is_null) {
            assert_ne!(equal, Some(true), "{a:?} and {b:?}");
        } else {
            assert_eq!(
                equal,
                Some(a == b && !either_has(Value::is_nan)),
                "{a:?} and {b:?}"
            );
        }
    }
}

#[test]
fn a_null_item_makes_equality_null_unless_the_rest_decides() {
    for (a, b, expected) in [
        ("[1, null]", "[1, null]", None),
        ("[null, 1]", "[null, 2]", Some(false)),
        ("[null]", "[null, null]", Some(false)),
        (r#"{"a": null}"#, r#"{"a": 1}"#, None),
        (r#"{"a": null}"#, r#"{"b": null}"#, Some(false)),
    ] {
        assert_eq!(
            evaluate(&parse(a), Comparison::Equal, &parse(b)),
            expected,
            "{a} = {b}"
        );
    }
}

#[test]
fn inequalities_follow_the_order_within_a_kind_and_are_null_across_kinds() {
    let operators = [
        (Comparison::Less, Ordering::is_lt as fn(Ordering) -> bool),
        (Comparison::LessOrEqual, Ordering::is_le),
        (Comparison::Greater, Ordering::is_gt),
        (Comparison::GreaterOrEqual, Ordering::is_ge),
    ];
    for (a, b) in pairs(&sample(8, 300, random::scalar)) {
        let comparable = match (a, b) {
            (Value::Temporal(a), Value::Temporal(b)) => {
                a.kind() == b.kind() && a.kind() != graph_temporal::Kind::Duration
            }
            _ => a.as_float().and(b.as_float()).is_some() || (a.kind() == b.kind() && !a.is_null()),
        };
        for (operator, holds) in operators {
            let expected = comparable.then(|| !a.is_nan() && !b.is_nan() && holds(a.cmp(b)));
            assert_eq!(
                evaluate(a, operator, b),
                expected,
                "{a:?} {operator:?} {b:?}"
            );
        }
    }
}

#[test]
fn long_strings_compare_as_their_bytes_do() {
    let lengths = [(1 << 16) - 1, 1 << 16, (1 << 17) + 1];
    let texts = lengths
        .map(|length| ["", "a", "z"].map(|end| "m".repeat(length) + end))
        .concat();
    for a in &texts {
        for b in &texts {
            assert_eq!(Value::from(&**a).cmp(&Value::from(&**b)), a.cmp(b));
        }
    }
}
