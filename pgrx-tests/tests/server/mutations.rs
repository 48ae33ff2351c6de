//! The eight operations, their response and their errors.

use graph_tests::model::timeless;
use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, ids, items, json};

/// Vertices a and b, and the edge e between them.
fn pair() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a"), vertex("b"), edge("e", "a", "b")]));
    (database, db)
}

#[test]
fn elements_have_exactly_the_documented_fields() {
    let (_database, mut db) = Database::with_graph();
    db.run("SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'German'");
    let task = vertex("a").with("labels", json!(["task", " ", "task", "Task"]));
    let response = db.apply(
        "g",
        json!([task, edge("e", "a", "a").with("props", json!({"w": 1}))]),
    );
    let [vertex, edge] = items(&response["elements"]) else {
        panic!("{response}")
    };
    assert_eq!(
        timeless(vertex),
        json!({"element_id": "a", "type": "vertex", "labels": ["task", "Task"], "props": {}, "rev": 1})
    );
    assert_eq!(
        timeless(edge),
        json!({"element_id": "e", "type": "edge", "label": "link", "from_id": "a", "to_id": "a",
               "props": {"w": 1}, "rev": 1})
    );
    assert_eq!(
        (&vertex["user_id"], &vertex["created_at"]),
        (&json!("postgres"), &vertex["updated_at"])
    );
    // The views give timestamptz, which the harness has PostgreSQL itself format in UTC.
    assert_eq!(db.contents("g")["a"], *vertex);
    assert!(db.value::<bool>(
        "SELECT now() - created_at BETWEEN '0' AND '1 minute' FROM graph.vertices",
        &[]
    ));
}

#[test]
fn generated_ids_are_uuid_version_7() {
    let (_database, mut db) = pair();
    let unnamed = [
        vertex("").with("element_id", Value::Null),
        edge("", "a", "b").with("element_id", Value::Null),
    ];
    let response = db.apply("g", json!(unnamed));
    let generated = ids(&response["elements"]);
    assert_ne!(generated[0], generated[1]);
    for id in generated {
        assert_eq!(
            db.value::<String>("SELECT $1::text::uuid::text", &[&id]),
            id
        );
        assert_eq!(&id[14..15], "7");
    }
}

#[test]
fn set_merges_shallowly_and_stores_null_and_remove_takes_keys() {
    let (_database, mut db) = pair();
    let created = db.element("g", "a");
    db.run("SET graph.user_id = 'someone else'");
    let response = db.apply(
        "g",
        json!([
            set_vertex("a", json!({"kept": 1, "nested": {"x": 1}, "gone": 2})),
            set_vertex("a", json!({"nested": {"y": 2}, "empty": null})).with("if_rev", 2),
            {"op": "remove_vertex_props", "element_id": "a", "keys": ["gone", "never there"]},
            set_edge("e", json!({"w": 1, "gone": 2})),
            {"op": "remove_edge_props", "element_id": "e", "keys": ["gone"], "if_rev": 2},
        ]),
    );
    let (a, e) = (db.element("g", "a"), db.element("g", "e"));
    assert_eq!(response["elements"], json!([a, e]));
    assert_eq!(
        a["props"],
        json!({"kept": 1, "nested": {"y": 2}, "empty": null})
    );
    assert_eq!(
        (&a["rev"], &e["rev"], &e["props"]),
        (&json!(4), &json!(3), &json!({"w": 1}))
    );
    assert_eq!(
        (&a["user_id"], &a["created_at"]),
        (&json!("someone else"), &created["created_at"])
    );
    assert!(a["updated_at"].as_str() > created["updated_at"].as_str());
}

#[test]
fn deleting_a_vertex_takes_its_edges_and_reports_them() {
    let (_database, mut db) = pair();
    db.apply(
        "g",
        json!([
            edge("back", "b", "a"),
            edge("loop", "a", "a"),
            edge("other", "b", "b")
        ]),
    );
    let response = db.apply("g", json!([edge("brief", "a", "b"), delete_vertex("a")]));
    let deleted = |id, kind| json!({"op": "delete", "element_id": id, "type": kind});
    let changes = [
        deleted("a", "vertex"),
        deleted("e", "edge"),
        deleted("back", "edge"),
        deleted("loop", "edge"),
    ];
    assert_eq!(response, json!({"elements": [], "changes": changes}));
    assert_eq!(db.contents("g").keys().collect::<Vec<_>>(), ["b", "other"]);
}

#[test]
fn a_stale_rev_is_a_conflict_that_names_both_revs() {
    let (_database, mut db) = pair();
    db.apply("g", json!([delete_edge("e").with("if_rev", 1)]));
    for (operation, actual) in [
        (
            set_vertex("a", json!({"status": "done"})).with("if_rev", 3),
            1,
        ),
        (vertex("a").with("if_rev", 0), 1),
        (delete_edge("e").with("if_rev", 3), 0),
        (vertex("new").with("if_rev", 1), 0),
    ] {
        let failure = db.refusal("g", json!([set_vertex("b", json!({})), operation]));
        failure.assert_is("graph_mutation_conflict", "PT409");
        let expected = json!({"error": "graph_mutation_conflict", "op_index": 1, "actual_rev": actual,
                              "element_id": operation["element_id"], "expected_rev": operation["if_rev"]});
        assert_eq!(failure.detail, expected);
    }
    assert_eq!(db.element("g", "b")["rev"], 1);
}

#[test]
fn if_created_at_tells_an_element_from_its_successor() {
    let (_database, mut db) = pair();
    let guarded = |element: &Value| {
        let operation = set_vertex("a", json!({})).with("if_rev", 1);
        json!([operation.with("if_created_at", element["created_at"].clone())])
    };
    let first = db.element("g", "a");
    db.apply("g", json!([delete_vertex("a"), vertex("a")]));
    db.refusal("g", guarded(&first))
        .assert_is("graph_mutation_conflict", "PT409");
    let second = db.element("g", "a");
    assert_eq!(db.apply("g", guarded(&second))["elements"][0]["rev"], 2);
}

#[test]
fn each_bad_operation_has_its_named_error_and_at_position_99_writes_nothing() {
    let (_database, mut db) = pair();
    let (before, long) = (db.contents("g"), "x".repeat(513));
    let request = ("invalid_request", "22023");
    for (operation, (name, sqlstate), mention) in [
        (
            json!({"op": "add_vertex"}),
            ("invalid_vertex_labels", "22023"),
            "label",
        ),
        (
            vertex("x").with("labels", json!([])),
            ("invalid_vertex_labels", "22023"),
            "label",
        ),
        (
            vertex("x").with("labels", json!(["", " \t\n"])),
            ("invalid_vertex_labels", "22023"),
            "label",
        ),
        (vertex("e"), ("graph_element_exists", "23505"), "\"e\""),
        (
            edge("a", "a", "b"),
            ("graph_element_exists", "23505"),
            "\"a\"",
        ),
        (
            edge("x", "a", "nowhere"),
            ("not_found", "PT404"),
            "to_id \"nowhere\"",
        ),
        (edge("x", "e", "b"), ("not_found", "PT404"), "is an edge"),
        (
            set_vertex("e", json!({})),
            ("not_found", "PT404"),
            "is an edge",
        ),
        (delete_edge("a"), ("not_found", "PT404"), "is a vertex"),
        (delete_vertex("A"), ("not_found", "PT404"), "\"A\""),
        (
            set_edge("e", json!({"k": "x".repeat(1 << 20)})),
            ("graph_element_too_large", "PT413"),
            "\"e\"",
        ),
        (vertex(&long), ("limit_exceeded", "54000"), "element_id"),
        (
            edge("x", "a", "b").with("label", long.as_str()),
            ("limit_exceeded", "54000"),
            "label",
        ),
        (
            json!({"op": "set_labels", "element_id": "a"}),
            request,
            "set_labels",
        ),
        (
            json!({"op": "add_labels", "element_id": "a"}),
            request,
            "add_labels",
        ),
        (
            json!({"op": "remove_labels", "element_id": "a"}),
            request,
            "remove_labels",
        ),
        (json!({"element_id": "a"}), request, "\"op\""),
        (json!("add_vertex"), request, "object"),
        (json!({"op": "delete_vertex"}), request, "element_id"),
        (
            json!({"op": "add_edge", "from_id": "a", "to_id": "b"}),
            request,
            "label",
        ),
        (
            json!({"op": "set_vertex_props", "element_id": "a"}),
            request,
            "props",
        ),
        (
            json!({"op": "remove_edge_props", "element_id": "e", "keys": [1]}),
            request,
            "keys",
        ),
        (set_vertex("a", json!([])), request, "props"),
        (vertex(""), request, "empty"),
        (vertex("x").with("element_id", 7), request, "element_id"),
        (vertex("x").with("prop", json!({})), request, "\"prop\""),
        (edge("x", "a", "b").with("label", " "), request, "blank"),
        (delete_edge("e").with("if_rev", "1"), request, "if_rev"),
        (delete_edge("e").with("if_rev", 1.5), request, "if_rev"),
        (delete_edge("e").with("if_rev", -1), request, "if_rev"),
        (
            delete_edge("e").with("if_created_at", "yesterday"),
            request,
            "if_created_at",
        ),
    ] {
        let mut batch: Vec<Value> = (0..99)
            .map(|number| vertex(&format!("v{number}")))
            .collect();
        batch.push(operation);
        let failure = db.refusal("g", batch.into());
        failure
            .assert_is(name, sqlstate)
            .assert_mentions(mention)
            .assert_mentions("operation 99");
        assert_eq!(failure.detail["op_index"], 99);
    }
    assert_eq!((db.contents("g"), db.version("g")), (before, 1));
}

#[test]
fn a_batch_is_limited_in_operations_and_bytes() {
    let (_database, mut db) = Database::with_graph();
    let many: Value = (0..101).map(|number| vertex(&number.to_string())).collect();
    let failure = db.refusal("g", many.clone());
    assert_eq!(
        failure
            .assert_is("graph_mutation_too_large", "PT413")
            .detail["limit"],
        100
    );
    let heavy = (0..17).map(|number| {
        vertex(&format!("h{number}")).with("props", json!({"k": "x".repeat(1_000_000)}))
    });
    let failure = db.refusal("g", heavy.collect());
    assert_eq!(
        failure
            .assert_is("graph_mutation_too_large", "PT413")
            .detail["limit"],
        16 << 20
    );
    db.run("SET graph.max_operations = 101");
    assert_eq!(items(&db.apply("g", many)["changes"]).len(), 101);
}

#[test]
fn the_element_limit_counts_json_text_after_the_merge() {
    let (_database, mut db) = pair();
    db.run("SET graph.max_element_bytes = 20");
    db.apply(
        "g",
        json!([
            set_vertex("a", json!({"a": "1234"})),
            set_vertex("a", json!({"b": 123}))
        ]),
    );
    assert_eq!(db.element("g", "a")["props"].to_string().len(), 20);
    let failure = db.refusal("g", json!([set_vertex("a", json!({"b": 1234}))]));
    assert_eq!(
        failure.assert_is("graph_element_too_large", "PT413").detail["limit"],
        20
    );
}

#[test]
fn a_batch_needs_a_graph_and_an_array() {
    let (_database, mut db) = Database::with_graph();
    db.refusal("G", json!([]))
        .assert_is("invalid_graph_envelope", "22023")
        .assert_mentions("\"G\"");
    db.refusal("g", vertex("a"))
        .assert_is("invalid_request", "22023")
        .assert_mentions("array");
    db.refusal("", json!([]))
        .assert_is("invalid_request", "22023")
        .assert_mentions("alias");
    let failure = db.failure("BEGIN READ ONLY; SELECT graph.apply_mutations('g', '[]')");
    assert_eq!(failure.sqlstate, "25006");
}

#[test]
fn large_props_and_long_names_survive_updates() {
    let (_database, mut db) = Database::with_graph();
    let noise: String = db.value(
        "SELECT string_agg(md5(i::text), '') FROM generate_series(1, 9000) i",
        &[],
    );
    let (id, link) = (&noise[..512], &noise[1..513]);
    let labels: Vec<&str> = (0..40)
        .map(|number| &noise[600 * number..][..512])
        .collect();
    let props = json!({"noise": noise, "dull": "x".repeat(200_000)});
    db.apply(
        "g",
        json!([
            vertex(id)
                .with("labels", labels.clone())
                .with("props", props.clone()),
            edge(link, id, id)
                .with("label", labels[1])
                .with("props", props.clone()),
        ]),
    );
    db.apply(
        "g",
        json!([
            set_vertex(id, json!({"n": 1})),
            set_edge(link, json!({"n": 1}))
        ]),
    );
    let page: Value = db.value(
        "SELECT graph.list_neighbors('g', $1, label => $2)",
        &[&vec![id], &labels[1]],
    );
    assert_eq!(
        (&page["vertices"][0]["labels"], &page["edges"][0]["to_id"]),
        (&json!(labels), &json!(id))
    );
    assert_eq!(page["vertices"][0]["props"], props.clone().with("n", 1));
    assert_eq!(page["edges"][0]["props"], props.with("n", 1));
}

#[test]
fn batches_in_one_statement_see_each_other() {
    let (_database, mut db) = pair();
    db.run(
        "SELECT graph.apply_mutations('g', jsonb_build_array(jsonb_build_object(
                'op', 'set_vertex_props', 'element_id', 'a', 'if_rev', rev, 'props', '{}'::jsonb)))
            FROM generate_series(1, 5) rev",
    );
    assert_eq!(
        (db.element("g", "a")["rev"].clone(), db.version("g")),
        (json!(6), 2)
    );
}

#[test]
fn an_index_that_an_administrator_adds_is_kept_current() {
    let (_database, mut db) = pair();
    db.run(
        "CREATE INDEX extra ON graph.stored_elements USING gin (props); SET enable_seqscan = off",
    );
    db.apply(
        "g",
        json!([
            vertex("c").with("props", json!({"k": 1})),
            set_vertex("a", json!({"k": 1}))
        ]),
    );
    let found = db.rows(
        r#"SELECT element_id FROM graph.stored_elements WHERE props @> '{"k": 1}' ORDER BY 1"#,
    );
    assert_eq!(ids(&found), ["a", "c"]);
}
