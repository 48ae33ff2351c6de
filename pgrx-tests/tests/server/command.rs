//! `command` gives what the function behind each command gives.

use graph_tests::ops::*;
use graph_tests::{Database, Failure, Session, Value, ids, json};

fn run(db: &mut Session, command: &str, fields: Value) -> Result<Value, Failure> {
    let request = fields
        .with("engine", "workflow_blobhub")
        .with("command", command);
    db.try_value(
        "SELECT graph.command($1)",
        &[&request.with("session_id", "s").with("alias", "g")],
    )
}

#[test]
fn each_command_reaches_its_function() {
    let database = Database::new();
    let mut db = database.connect();
    run(
        &mut db,
        "upload_session_object",
        json!({"value": {"type": "graph"}}),
    )
    .unwrap();
    let operations = json!([
        vertex("a"),
        vertex("b"),
        edge("e", "a", "b"),
        edge("f", "a", "b")
    ]);
    let response = run(
        &mut db,
        "apply_session_graph_mutations",
        json!({"operations": operations}),
    )
    .unwrap();
    assert_eq!(ids(&response["changes"]), ["a", "b", "e", "f"]);
    for (command, fields, call) in [
        (
            "download_session_object",
            json!({}),
            "download_envelope('g'",
        ),
        (
            "get_session_graph_element",
            json!({"element_id": "e"}),
            "get_element('g', 'e'",
        ),
        (
            "get_session_graph_elements",
            json!({"element_ids": ["b", "a"]}),
            "get_elements('g', '{b,a}'",
        ),
        (
            "query_session_graph",
            json!({"query": {"start": ["E"]}}),
            r#"query('g', '{"start": ["E"]}'"#,
        ),
        (
            "list_session_graph_elements",
            json!({"type": "edge", "updated_since": "2020-01-01T00:00:00Z", "ascending": true, "ids_only": true, "limit": 1}),
            "list_elements('g', 'edge', '2020-01-01 UTC', true, true, NULL, 1",
        ),
        (
            "list_session_graph_neighbors",
            json!({"from": ["b"], "direction": "in", "label": "link", "neighbor_label": "node", "cursor": null, "limit": 1}),
            "list_neighbors('g', '{b}', 'in', 'link', 'node', NULL, 1",
        ),
    ] {
        assert_eq!(
            run(&mut db, command, fields).unwrap(),
            db.json(&format!("graph.{call}, session_id => 's')"))
        );
    }
    let request = json!({"session_id": "s", "alias": "g", "operations": [delete_edge("f")]});
    let response: Value = db.value("SELECT graph.apply_mutations($1)", &[&request]);
    assert_eq!(ids(&response["changes"]), ["f"]);
}

#[test]
fn a_bad_request_is_named() {
    let database = Database::new();
    let mut db = database.connect();
    for (command, fields, mention) in [
        ("delete_everything", json!({}), "delete_everything"),
        (
            "list_session_graph_elements",
            json!({"max_rows": 1}),
            "max_rows",
        ),
        ("apply_session_graph_mutations", json!({}), "operations"),
        ("list_session_graph_neighbors", json!({"from": "a"}), "from"),
    ] {
        run(&mut db, command, fields)
            .unwrap_err()
            .assert_is("invalid_request", "22023")
            .assert_mentions(mention);
    }
    run(&mut db, "download_session_object", json!({}))
        .unwrap_err()
        .assert_is("invalid_graph_envelope", "22023");
}

#[test]
fn a_command_sees_the_writes_of_an_earlier_one_in_its_statement() {
    let (_database, mut db) = Database::with_graph();
    let requests = json!([
        {"command": "apply_session_graph_mutations", "alias": "g", "operations": [vertex("a")]},
        {"command": "list_session_graph_elements", "alias": "g"},
    ]);
    let answers: Value = db.value(
        "SELECT jsonb_agg(graph.command(r)) FROM jsonb_array_elements($1) r",
        &[&requests],
    );
    assert_eq!(ids(&answers[1]["elements"]), ["a"]);
}

#[test]
fn a_command_after_a_write_that_waited_sees_what_that_write_saw() {
    let (database, mut other) = Database::with_graph();
    other.apply("g", json!([vertex("x")]));
    other.run("BEGIN");
    other.apply("g", json!([set_vertex("x", json!({})), vertex("y")]));
    let requests = json!([
        {"command": "apply_session_graph_mutations", "alias": "g", "operations": [set_vertex("x", json!({}))]},
        {"command": "list_session_graph_elements", "alias": "g"},
    ]);
    let waiting = database.start_blocked(database.connect(), move |db| {
        db.value::<Value>(
            "SELECT jsonb_agg(graph.command(r)) FROM jsonb_array_elements($1) r",
            &[&requests],
        )
    });
    other.run("COMMIT");
    let listed = &waiting.join().unwrap().1[1]["elements"];
    assert_eq!(
        (ids(listed), &listed[1]["rev"]),
        (vec!["y", "x"], &json!(3))
    );
}
