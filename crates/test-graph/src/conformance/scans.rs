//! Scans and seeks with a label, conditions and a limit pushed down.

use std::ops::Bound::{Excluded, Included, Unbounded};

use graph_jsonb::Jsonb;
use graph_model::predicate::{Condition, Operand, Semantics, Test, ValueSet};
use graph_model::source::{Scan, VertexScan};
use serde_json::{Value, json};

use super::subject::{Subject, drain, sorted};
use crate::model::Record;

/// What a test says of a value that is present.
type Oracle = fn(&Value) -> bool;

/// Each test with its key and its meaning, stated without the model's own evaluation.
pub fn tests() -> Vec<(&'static str, Test, Oracle)> {
    let set = |values: Value| ValueSet::new(Jsonb::new(&values).unwrap(), &|| Ok(())).unwrap();
    let operand = |value: Value| Operand::new(&value).unwrap();
    vec![
        ("n", Test::In(set(json!([2, 7]))), |n| {
            matches!(n.as_f64(), Some(2.0 | 7.0))
        }),
        ("n", Test::In(set(json!([]))), |_| false),
        ("s", Test::In(set(json!(["ab"]))), |s| s == "ab"),
        ("n", Test::NotIn(set(json!([2]))), |n| {
            n.as_f64() != Some(2.0)
        }),
        (
            "n",
            Test::Range(Excluded(operand(json!(1))), Included(operand(json!(3)))),
            |n| n.as_f64().is_some_and(|n| 1.0 < n && n <= 3.0),
        ),
        (
            "n",
            Test::Range(Unbounded, Excluded(operand(json!(2.5)))),
            |n| n.as_f64().is_some_and(|n| n < 2.5),
        ),
        (
            "s",
            Test::Range(Included(operand(json!("abc"))), Unbounded),
            |s| s.as_str().is_some_and(|s| s >= "abc"),
        ),
        ("s", Test::StartsWith("ab".into()), |s| {
            s.as_str().is_some_and(|s| s.starts_with("ab"))
        }),
        ("s", Test::StartsWith("%".into()), |_| false),
        ("s", Test::Contains("%".into()), |s| s == "b%"),
        ("n", Test::Exists, |_| true),
        ("n", Test::Missing, |_| false),
        ("unknown", Test::Exists, |_| true),
    ]
}

pub fn holds(record: &Record, condition: &Condition, oracle: Oracle) -> bool {
    let value = record.props.get(&condition.key);
    match value.filter(|value| !value.is_null() || condition.semantics == Semantics::Json) {
        Some(value) => oracle(value),
        None => matches!(condition.test, Test::Missing),
    }
}

pub fn check(subject: &Subject<'_>) -> usize {
    let (source, mut seeks) = (subject.source, 0);
    let statistics = source.statistics();
    assert!(statistics.batch_size() >= 1 && statistics.mean_degree(None).unwrap() > 0.0);
    assert!(statistics.vertex_count(None).unwrap() > 0);
    let with = |semantics| {
        let condition = move |(key, test, oracle)| {
            (
                Condition {
                    semantics,
                    ..Condition::new(key, test)
                },
                oracle,
            )
        };
        tests().into_iter().map(condition)
    };
    let all: Vec<(Condition, Oracle)> = with(Semantics::Json).chain(with(Semantics::Sql)).collect();
    let singles = all.iter().map(|one| vec![one]);
    let pairs = all
        .iter()
        .zip(all.iter().cycle().skip(7))
        .map(|(a, b)| vec![a, b]);
    for (number, conditions) in [Vec::new()]
        .into_iter()
        .chain(singles)
        .chain(pairs)
        .enumerate()
    {
        for label in [None, Some("A"), Some("C"), Some("unused")] {
            let request = VertexScan {
                label,
                conditions: conditions
                    .iter()
                    .map(|(condition, _)| condition.clone())
                    .collect(),
                limit: [Some(1), None, Some(5)][number % 3],
            };
            verify(
                subject,
                &request,
                &conditions,
                source.scan_vertices(&request).unwrap(),
            );
            let indexes = statistics.indexes(label).unwrap();
            for index in indexes.iter().map(Some).chain([None]) {
                for max_matches in [2, usize::MAX] {
                    if let Some(found) = source.seek_vertices(&request, index, max_matches).unwrap()
                    {
                        verify(subject, &request, &conditions, found);
                        seeks += 1;
                    }
                }
            }
        }
    }
    seeks
}

fn verify(
    subject: &Subject<'_>,
    request: &VertexScan<'_>,
    conditions: &[&(Condition, Oracle)],
    scan: Scan<'_>,
) {
    let exact = scan.exact.clone();
    let found = sorted(drain(Ok(scan)).into_iter().map(|key| subject.name(key)));
    assert!(
        found.is_sorted_by(|a, b| a < b),
        "a vertex comes twice for {request:?}"
    );
    for vertex in subject.model.vertices() {
        let passes = |(condition, oracle): &(Condition, Oracle)| holds(vertex, condition, *oracle);
        if found.binary_search(&&*vertex.name).is_ok() {
            let is_exact = exact.iter().all(|&position| passes(conditions[position]));
            assert!(is_exact, "{vertex:?} fails one of {exact:?} in {request:?}");
        } else {
            let has_label = request
                .label
                .is_none_or(|label| vertex.labels.iter().any(|own| own == label));
            let matches = has_label && conditions.iter().all(|condition| passes(condition));
            assert!(!matches, "{vertex:?} is missing for {request:?}");
        }
    }
}
