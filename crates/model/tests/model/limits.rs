//! The limits on the size and depth of documents and batches.

use graph_model::ErrorKind;
use graph_model::limits::{Limits, MAX_DEPTH, check_depth};
use graph_model::mutation::parse;
use serde_json::{Value, json};

use crate::{LIMITS, jsonb, parse_batch};

fn nested(levels: usize) -> Value {
    (0..levels).fold(json!(1), |inner, _| json!({"k": inner}))
}

#[test]
fn a_document_is_as_large_as_its_compact_json_text() {
    let value = json!({"text": "a\"é\n", "list": [1, -2.50, null, true], "empty": {}});
    let check = |element_bytes| {
        let limits = Limits {
            element_bytes,
            ..LIMITS
        };
        limits.check_stored(jsonb(&value).view(), || "the props".into())
    };
    let size = value.to_string().len();
    assert!(check(size).is_ok());
    let error = check(size - 1).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ElementTooLarge);
    assert_eq!(error.detail()["limit"], size - 1);
}

#[test]
fn a_batch_is_limited_in_operations_and_in_bytes_of_json_text() {
    let batch = Value::Array(vec![json!({"op": "delete_edge", "element_id": "e"}); 3]);
    let check = |operations, mutation_bytes| {
        let limits = Limits {
            operations,
            mutation_bytes,
            ..LIMITS
        };
        let parsed = parse(jsonb(&batch).view(), &limits);
        parsed.map(|all| all.len()).map_err(|error| error.kind())
    };
    let size = batch.to_string().len();
    assert_eq!(check(3, size), Ok(3));
    assert_eq!(check(2, size), Err(ErrorKind::MutationTooLarge));
    assert_eq!(check(3, size - 1), Err(ErrorKind::MutationTooLarge));
}

#[test]
fn props_nest_as_deeply_inside_a_batch_as_alone() {
    let alone = |levels| check_depth(jsonb(&nested(levels)).view(), "props");
    let in_batch = |levels| {
        parse_batch(&json!([{"op": "add_vertex", "labels": ["a"], "props": nested(levels)}]))
            .map(drop)
    };
    assert!(alone(MAX_DEPTH).is_ok() && in_batch(MAX_DEPTH).is_ok());
    for result in [alone(MAX_DEPTH + 1), in_batch(MAX_DEPTH + 1)] {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::LimitExceeded);
    }
}
