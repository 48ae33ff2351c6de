use graph_jsonb::Jsonb;
use graph_model::predicate::{Predicate, parse_filter};
use graph_model::{ErrorKind, Result};
use serde_json::{Value, json};

fn parse(filter: &Value) -> Result<Predicate> {
    parse_filter(Jsonb::new(filter).unwrap().view(), "filter", &|| Ok(()))
}

#[test]
fn each_test_accepts_its_values_and_no_others() {
    let values = [
        json!(1),
        json!(2.0),
        json!(3),
        json!("2"),
        json!("a%b"),
        json!(null),
    ];
    let test = |op, value: Value| json!({"op": op, "key": "k", "value": value});
    let either = [test("eq", json!(1)), test("gt", json!(2))];
    // The last position stands for a missing key.
    let rows: [(Value, &[usize]); 17] = [
        (test("eq", json!(2)), &[1]),
        (test("neq", json!(2)), &[0, 2, 3, 4]),
        (test("gt", json!(2)), &[2]),
        (test("GTE", json!(2)), &[1, 2]),
        (test("lt", json!("a")), &[3]),
        (test("lte", json!(2)), &[0, 1]),
        (test("in", json!([1, "2", null])), &[0, 3]),
        (test("not_in", json!([1, "2"])), &[1, 2, 4]),
        (test("between", json!([2, 3])), &[1, 2]),
        (test("contains_text", json!("%")), &[4]),
        (test("prefix_text", json!("2")), &[3]),
        (json!({"op": "is_null", "key": "k"}), &[5, 6]),
        (json!({"op": "is_not_null", "key": "k"}), &[0, 1, 2, 3, 4]),
        (json!({"op": "any", "filters": either}), &[0, 2]),
        (json!({"op": "all", "filters": either}), &[]),
        (json!({"op": "any", "filters": []}), &[]),
        (json!({"op": "all", "filters": []}), &[0, 1, 2, 3, 4, 5, 6]),
    ];
    for (filter, expected) in rows {
        let accepts = |at: &usize| {
            let props = values.get(*at).map_or(json!({}), |k| json!({"k": k}));
            let props = Jsonb::new(&props).unwrap();
            parse(&filter)
                .unwrap()
                .accepts(props.view().as_object().unwrap(), &|| Ok(()))
                .unwrap()
        };
        assert_eq!(
            (0..7).filter(accepts).collect::<Vec<_>>(),
            expected,
            "{filter}"
        );
    }
}

#[test]
fn a_malformed_filter_is_refused() {
    for filter in [
        json!([]),
        json!({"age": 3}),
        json!({"op": "like", "key": "k", "value": 1}),
        json!({"op": "eq", "key": "k"}),
        json!({"op": "eq", "key": "k", "value": 1, "extra": 1}),
        json!({"op": "in", "key": "k", "value": 1}),
        json!({"op": "between", "key": "k", "value": [1, "2"]}),
        json!({"op": "between", "key": "k", "value": [1]}),
        json!({"op": "prefix_text", "key": "k", "value": 1}),
        json!({"op": "all", "filters": [null]}),
    ] {
        assert_eq!(
            parse(&filter).unwrap_err().kind(),
            ErrorKind::InvalidRequest
        );
    }
    let deep = (0..101).fold(json!({}), |at, _| json!({"op": "all", "filters": [at]}));
    assert_eq!(parse(&deep).unwrap_err().kind(), ErrorKind::LimitExceeded);
}
