//! Gremlin's messages. `interop` has a real driver write and read them.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, json};

fn with_two_vertices() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    let ann = vertex("a").with("props", json!({"age": 31}));
    db.apply(
        "g",
        json!([
            ann,
            vertex("b").with("labels", json!(["cat"])),
            edge("e", "a", "b")
        ]),
    );
    (database, db)
}

fn bytecode(steps: Value) -> Value {
    json!({"@type": "g:Bytecode", "@value": {"step": steps}})
}

#[test]
fn what_cannot_be_run_is_an_answer_that_names_it() {
    let (_database, mut db) = with_two_vertices();
    for (request, code, word) in [
        (bytecode(json!([["V"], ["addV", "x"]])), 499, "addV"),
        (bytecode(json!([["V"], ["inV"]])), 499, "inV"),
        (
            json!({"requestId": "7", "op": "eval", "args": {"gremlin": "g.V()"}}),
            499,
            "eval",
        ),
        (json!({"op": "close"}), 499, "close"),
        (json!({"op": "authentication"}), 499, "authentication"),
        (json!([1]), 498, "g:Bytecode"),
    ] {
        let response: Value = db.value("SELECT graph.gremlin('g', $1)", &[&request]);
        assert_eq!(response["status"]["code"], code, "{response}");
        assert!(
            response["status"]["message"].to_string().contains(word),
            "{response}"
        );
        assert_eq!(response["requestId"], request["requestId"]);
    }
    let deep = "(repeat('[', 300) || repeat(']', 300))::jsonb";
    let failure = db.failure(&format!("SELECT graph.gremlin('g', {deep})"));
    failure.assert_is("limit_exceeded", "54000");
}

#[test]
fn a_step_query_answers_in_each_version_of_graphson() {
    let (_database, mut db) = with_two_vertices();
    let mut data = |steps: Value, format: &str| {
        let query = json!({"start": ["V", "a"], "steps": steps});
        let sql = "SELECT graph.query('g', $1, $2) -> 'result' -> 'data'";
        db.value::<Value>(sql, &[&query, &format])
    };
    let (ages, age) = (
        json!([["values", "age"]]),
        json!({"@type": "g:Int32", "@value": 31}),
    );
    assert_eq!(data(ages.clone(), "graphson-1"), json!([31]));
    assert_eq!(data(ages.clone(), "GraphSON-2"), json!([age]));
    assert_eq!(
        data(ages, "graphson-3"),
        json!({"@type": "g:List", "@value": [age]})
    );
    assert_eq!(
        data(json!([["outE"]]), "graphson-2")[0]["@value"]["inVLabel"],
        "cat"
    );
    for (last, kind) in [
        ("dedup", "g:Vertex"),
        ("path", "g:Path"),
        ("tree", "g:Tree"),
    ] {
        assert_eq!(
            data(json!([["out"], [last]]), "graphson-2")[0]["@type"],
            kind
        );
    }
    let failure = db.failure(r#"SELECT graph.query('g', '{"start": ["V"]}', 'gryo-3')"#);
    failure.assert_is("invalid_request", "22023");
}
