//! Step queries, on a small graph whose answers can be worked out by eye.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, ids, json};

/// a -> b -> c -> a, a -> c, and a loop at d.
fn small_graph() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    let node = |id, labels: &[&str], props| vertex(id).with("labels", labels).with("props", props);
    db.apply(
        "g",
        json!([
            node("a", &["task"], json!({"n": 3, "state": "open"})),
            node("b", &["task", "urgent"], json!({"n": 1.0, "state": "done"})),
            node(
                "c",
                &["task"],
                json!({"n": "2", "state": "open", "note": null})
            ),
            node("d", &["note"], json!({})),
            edge("ab", "a", "b").with("props", json!({"w": 5})),
            edge("bc", "b", "c"),
            edge("ca", "c", "a").with("label", "blocks"),
            edge("ac", "a", "c").with("label", "blocks"),
            edge("dd", "d", "d"),
        ]),
    );
    (database, db)
}

#[test]
fn each_step_has_its_gremlin_meaning() {
    let (_database, mut db) = small_graph();
    // The start, the steps, and the results; elements stand for their ids.
    let cases = r#"[
        [["V"], [], ["a", "b", "c", "d"]],
        [["V", "c", "ab", "missing", "a"], [], ["c", "a"]],
        [["V", []], [], []],
        [["E"], [], ["ab", "bc", "ca", "ac", "dd"]],
        [["E", "bc", "a"], [], ["bc"]],
        [["V", "a"], [["out"]], ["b", "c"]],
        [["V", "c"], [["in", "blocks"]], ["a"]],
        [["V", "a"], [["both", "blocks", "link"]], ["b", "c", "c"]],
        [["V", "d"], [["both"]], ["d", "d"]],
        [["V", "a"], [["outE"], ["has", "w"], ["inV"]], ["b"]],
        [["V", "c"], [["inE"], ["outV"]], ["b", "a"]],
        [["V", "b"], [["bothE"], ["otherV"]], ["c", "a"]],
        [["E", "ca"], [["bothV"]], ["c", "a"]],
        [["V"], [["hasLabel", "urgent", "note"]], ["b", "d"]],
        [["E"], [["hasLabel", "blocks"], ["hasId", "ac", "ab"]], ["ac"]],
        [["V"], [["hasNot", "note"]], ["a", "b", "d"]],
        [["V"], [["has", "note", null]], ["c"]],
        [["V"], [["has", "n", 1]], ["b"]],
        [["V"], [["has", "n", "neq", 1]], ["a", "c"]],
        [["V"], [["has", "n", "gt", 1]], ["a"]],
        [["V"], [["has", "n", "gte", 1], ["has", "n", "lt", 3]], ["b"]],
        [["V"], [["has", "state", "lte", "done"]], ["b"]],
        [["V"], [["has", "n", "within", [3, "2"]]], ["a", "c"]],
        [["V"], [["has", "n", "without", [3, 2]]], ["b", "c"]],
        [["V", "a", "d"], [["values", "state", "n"]], ["open", 3]],
        [["V", "a", "d"], [["properties"]], [{"n": 3, "state": "open"}, {}]],
        [["V", "a"], [["project", ["n", "note"]]], [{"n": 3}]],
        [["V", "a", "b"], [["label"]], ["task", "task::urgent"]],
        [["V"], [["values", "state"], ["dedup"]], ["open", "done"]],
        [["V"], [["order", "n"], ["id"]], ["b", "a", "c"]],
        [["V"], [["order", "state", "DESC"]], ["a", "c", "b"]],
        [["V"], [["id"], ["order", null, "desc"], ["limit", 2]], ["d", "c"]],
        [["V"], [["out"], ["range", 1, 3]], ["c", "c"]],
        [["V"], [["range", 3, -1]], ["d"]],
        [["V"], [["limit", 1], ["out"]], ["b", "c"]],
        [["V"], [["limit", 0], ["count"]], [0]],
        [["V"], [["both"], ["count"]], [10]],
        [["V"], [["groupCount", "state"]], [{"open": 2, "done": 1}]],
        [["E"], [["inV"], ["groupCount"]], [{"a": 1, "b": 1, "c": 2, "d": 1}]],
        [["V", "b"], [["outE"], ["inV"], ["values", "n"], ["path"]], [["b", "bc", "c", "2"]]],
        [["V", "a"], [["repeat", [["out"]], 2], ["path"]], [["a", "b", "c"], ["a", "c", "a"]]],
        [["V", "a"], [["repeat", [["out"], ["simplePath"]], 2]], ["c"]],
        [["V", "a"], [["repeat", [["out"], ["dedup"]], 2]], ["a"]],
        [["V", "a"], [["repeat", [["out"]], 0]], ["a"]],
        [["V", "a"], [["out"], ["tree"]],
         [[{"key": "a", "value": [{"key": "b", "value": []}, {"key": "c", "value": []}]}]]]
    ]"#;
    for case in cases.parse::<Value>().unwrap().as_array().unwrap() {
        assert_eq!(
            by_id(db.query("g", case[0].clone(), case[1].clone())),
            case[2],
            "{case}"
        );
    }
    assert_eq!(
        db.query("g", json!(["E", "ab"]), json!([]))[0],
        db.element("g", "ab")
    );
}

fn by_id(value: Value) -> Value {
    match value {
        Value::Object(element) if element.contains_key("element_id") => {
            element["element_id"].clone()
        }
        Value::Object(object) => object
            .into_iter()
            .map(|(key, value)| (key, by_id(value)))
            .collect(),
        Value::Array(array) => array.into_iter().map(by_id).collect(),
        scalar => scalar,
    }
}

#[test]
fn a_bad_query_is_named_whatever_the_graph_holds() {
    let (_database, mut db) = Database::with_graph();
    let cases = json!([
        [["X"], [], "V or E"],
        ["V", [], "array"],
        [["V", 1], [], "strings"],
        [["V"], [["out"], ["flatMap"]], "\"flatMap\" (step 1)"],
        [["V"], ["out"], "array"],
        [["V"], [["inV"]], "inV needs edges"],
        [["E"], [["out"]], "out needs vertices"],
        [["E"], [["otherV"]], "otherV"],
        [["V"], [["count"], ["has", "k"]], "has needs"],
        [["V"], [["repeat", [["outE"]], 2]], "outE needs vertices"],
        [["V"], [["has", "k", "like", 1]], "like"],
        [["V"], [["has", "k", "within", 1]], "array"],
        [["V"], [["limit", -1]], "limit"],
        [["V"], [["range", 2, 1]], "range"],
        [["V"], [["order", "k", "up"]], "order"],
        [["V"], [["count", 1]], "no arguments"],
        [["V"], [["repeat", [["out"]]]], "repeat"],
    ]);
    for case in cases.as_array().unwrap() {
        let failure = db
            .try_query("g", case[0].clone(), case[1].clone())
            .unwrap_err();
        failure
            .assert_is("invalid_query", "22023")
            .assert_mentions(case[2].as_str().unwrap());
    }
}

#[test]
fn limit_stops_work_that_would_never_end_and_a_cancel_stops_the_rest() {
    let (_database, mut db) = small_graph();
    let endless = json!(["repeat", [["both"]], 80]);
    assert_eq!(
        ids(&db.query("g", json!(["V"]), json!([endless, ["limit", 3]]))).len(),
        3
    );
    db.run("SET statement_timeout = '100ms'");
    let failure = db
        .try_query("g", json!(["V"]), json!([endless, ["count"]]))
        .unwrap_err();
    assert_eq!(failure.sqlstate, "57014");
    db.run("RESET statement_timeout; SET graph.max_query_memory = '4MB'");
    let failure = db
        .try_query("g", json!(["V"]), json!([endless]))
        .unwrap_err();
    failure
        .assert_is("limit_exceeded", "54000")
        .assert_mentions("graph.max_query_memory");
}

#[test]
fn long_and_deep_queries_give_a_result_or_a_limit() {
    let (_database, mut db) = small_graph();
    let long = json!([["repeat", [["out"]], 99_000], ["path"], ["count"]]);
    assert_eq!(db.query("g", json!(["V", "d"]), long), json!([1]));
    db.run("SET graph.max_query_memory = '32MB'");
    for steps in [
        json!([[
            "repeat",
            [["repeat", [["out"]], 1000]],
            1_000_000_000_000_i64
        ]]),
        json!(vec![
            json!(["repeat", [["repeat", [["out"]], 99_999]], 0]);
            1500
        ]),
        json!([["repeat", [["out"]], 5000], ["tree"]]),
        json!([["repeat", [["path"]], 5000]]),
        json!([["repeat", [["path"]], 100], ["dedup"]]),
    ] {
        db.try_query("g", json!(["V", "d"]), steps)
            .unwrap_err()
            .assert_is("limit_exceeded", "54000");
    }
}
