//! What an import does to a graph: all or nothing, conflicts, and all that follows a write.

use std::io::Write;

use graph_tests::ops::*;
use graph_tests::{Database, Value, json};

use super::{Files, counts, ring};

#[test]
fn an_import_of_many_batches_is_one_version_with_every_change_in_the_feed() {
    let (_database, mut db) = Database::with_graph();
    db.run("SELECT graph.listen('g'); SET graph.max_query_memory = '4MB'");
    let result = db.import("g", ring(6000));
    assert_eq!(
        result,
        json!({"vertices": 6000, "edges": 6000, "warnings": []})
    );
    db.run("RESET graph.max_query_memory");
    assert_eq!(db.version("g"), 1);
    assert_eq!(
        db.json("jsonb_array_length(graph.changes('g', 0) -> 'changes')"),
        12_000
    );
    assert_eq!(db.events()[0]["session_object"]["truncated"], true);
    let far = "(SELECT max(step) FROM graph.shortest_path('g', 'v0', 'v5999', 9000))";
    assert_eq!(db.json(far), 5999);
    db.assert_sound("g");
}

#[test]
fn a_fault_in_the_last_line_is_named_and_leaves_nothing() {
    let database = Database::new();
    let mut db = database.connect();
    for (row, problem) in [
        ("x,link,v1,nowhere,1", "\"nowhere\" names no vertex"),
        ("x,link,v1,v2,many", "many"),
        ("x,link,v1", "cells"),
    ] {
        let failure = db.import_failure("g", ring(3000) + row);
        failure
            .assert_is("invalid_file", "22023")
            .assert_mentions(problem);
        failure.assert_mentions("(line 6002)");
        assert_eq!(failure.detail["line"], 6002);
        assert!(!format!("{failure:?}").contains("op_index"), "{failure:?}");
    }
    assert_eq!(db.json("(SELECT count(*) FROM graph.graphs)"), 0);
    assert_eq!(db.json("(SELECT count(*) FROM graph.stored_elements)"), 0);
}

#[test]
fn a_binary_file_that_is_cut_short_is_refused_with_its_offset() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", ring(3));
    let file = db.export("g", "gryo-3");
    let failure = db.import_failure("copy", &file[..file.len() - 5]);
    failure.assert_is("invalid_file", "22023");
    assert!(failure.detail["offset"].as_u64().unwrap() > 0);
}

#[test]
fn on_conflict_refuses_skips_or_merges() {
    let (_database, mut db) = Database::with_graph();
    db.import(
        "g",
        "~id,~label,~from,~to,a:int\nv,x,,,1\nw,x,,,1\ne,l,v,w,1",
    );
    let file = b"~id,~label,~from,~to,b:int\nnew,x,,,2\nv,y,,,2\nw,x,,,\ne,l,v,w,2";
    let failure = db.import_failure("g", file);
    failure.assert_is("graph_element_exists", "23505");
    assert_eq!(
        (&failure.detail["line"], &failure.detail["element_id"]),
        (&json!(3), &json!("v"))
    );

    let skipped = db
        .try_import("g", file, json!({"on_conflict": "SKIP"}))
        .unwrap();
    assert_eq!(counts(&skipped), json!([1, 0]));
    assert!(
        skipped["warnings"]
            .to_string()
            .contains("skipped (3 times)")
    );
    assert_eq!(db.element("g", "v")["props"], json!({"a": 1}));

    let merge = json!({"on_conflict": "merge"});
    let merged = db.try_import("g", file, merge.clone()).unwrap();
    assert_eq!(counts(&merged), json!([3, 1]));
    assert!(merged["warnings"].to_string().contains("keeps its labels"));
    for id in ["v", "e"] {
        let element = db.element("g", id);
        assert_eq!(
            json!([element["props"], element["rev"]]),
            json!([{"a": 1, "b": 2}, 2])
        );
    }
    db.try_import("g", file, merge.clone()).unwrap();
    assert_eq!(
        (db.version("g"), &db.element("g", "w")["rev"]),
        (3, &json!(1))
    );

    let reversed = db.try_import("g", b"~id,~label,~from,~to\ne,l,w,v", merge);
    reversed.unwrap_err().assert_mentions("other ends");
    let unknown = db.try_import("g", file, json!({"on_conflict": "replace"}));
    unknown.unwrap_err().assert_is("invalid_request", "22023");
}

#[test]
fn an_edge_list_uses_the_vertices_that_the_graph_has_and_gives_way_to_their_ids() {
    let (_database, mut db) = Database::with_graph();
    db.apply(
        "g",
        json!([
            vertex("007").with("props", json!({"kept": true})),
            vertex("1")
        ]),
    );
    let result = db.import("g", "id,source,target\n1,007,8\n");
    assert_eq!(counts(&result), json!([1, 1]));
    assert!(result["warnings"].to_string().contains("gets a new id"));
    assert_eq!(db.element("g", "007")["props"], json!({"kept": true}));
    assert_eq!(
        db.query("g", json!(["V", "007"]), json!([["out"], ["id"]])),
        json!(["8"])
    );
}

#[test]
fn declared_indexes_follow_an_import_and_a_unique_one_names_the_line() {
    let (_database, mut db) = Database::with_graph();
    db.run(
        "SELECT graph.create_vertex_index('g', 'node', 'by n', 'n', true),
                graph.create_edge_index('g', 'link', 'links', 'n')",
    );
    db.import("g", ring(3000));
    assert_eq!(
        db.json("graph.count_edges('g', 'link', 'v7', 'out') -> 'count'"),
        1
    );
    let failure = db.import_failure("g", "~id,~label,n:int\na,node,-1\nb,node,2999");
    failure.assert_is("unique_violation", "23505");
    assert_eq!(failure.detail["line"], 3);
    db.assert_sound("g");
}

#[test]
fn unique_edges_hold_within_a_file_and_against_the_graph() {
    let (_database, mut db) = Database::with_graph();
    db.run(r#"SELECT graph.configure('g', '{"unique_edges": ["link"]}')"#);
    db.import("g", ring(50));
    for rows in ["v3,v1,link\nv1,v2,link", "v3,v1,link\nv3,v1,link"] {
        let failure = db.import_failure("g", format!("~from,~to,~label\n{rows}"));
        failure.assert_is("unique_violation", "23505");
        assert_eq!(failure.detail["line"], 3);
    }
    db.assert_sound("g");
}

#[test]
fn a_merge_can_give_up_a_unique_key_that_a_new_vertex_takes() {
    let (_database, mut db) = Database::with_graph();
    db.run("SELECT graph.create_vertex_index('g', 'node', 'by n', 'n', true)");
    db.import("g", ring(3));
    let file = b"~id,~label,n:int\nheir,node,1\nv1,node,-1";
    let merged = db.try_import("g", file, json!({"on_conflict": "merge"}));
    assert_eq!(counts(&merged.unwrap()), json!([2, 0]));
    db.assert_sound("g");
}

#[test]
fn an_import_fills_an_administrators_indexes_and_obeys_a_unique_one() {
    let (_database, mut db) = Database::with_graph();
    db.run(
        "CREATE INDEX own ON graph.stored_elements ((props -> 'n'));
         CREATE UNIQUE INDEX ON graph.stored_elements ((props -> 'tag'))",
    );
    db.import("g", ring(700));
    db.run("SET enable_seqscan = off");
    let query = "SELECT count(*) FROM graph.stored_elements WHERE props -> 'n' = '3'";
    let plan: Value = db.value(&format!("EXPLAIN (FORMAT json) {query}"), &[]);
    assert!(plan.to_string().contains(r#""Index Name":"own""#), "{plan}");
    assert_eq!(db.value::<i64>(query, &[]), 101);
    let twins = db.try_import("g", b"id,tag\na,x\nb,x", json!({"on_conflict": "skip"}));
    assert_eq!(twins.unwrap_err().sqlstate, "23505");
}

#[test]
fn only_a_graph_with_free_labels_takes_a_vertex_without_one() {
    let (_database, mut db) = Database::with_graph();
    let kept = db.try_import("g", b"id,n\na,1", json!({"keep_unlabelled": true}));
    kept.unwrap_err()
        .assert_is("invalid_vertex_labels", "22023");
    db.import("g", "id,n\na,1");
    db.run(r#"SELECT graph.configure('g', '{"labels": "free"}')"#);
    db.import("g", "id,n\nb,1");
    assert_eq!(db.element("g", "a")["labels"], json!(["vertex"]));
    assert_eq!(db.element("g", "b")["labels"], json!([]));
}

#[test]
fn a_history_or_a_value_that_cannot_be_stored_is_refused_with_its_line() {
    let (_database, mut db) = Database::with_graph();
    let time = "2020-01-01T00:00:00Z";
    let good = json!({"element_id": "a", "labels": ["x"], "rev": 4, "created_at": time,
        "updated_at": time, "user_id": "ann"});
    for (field, value, name) in [
        ("created_at", json!("yesterday"), "invalid_file"),
        (
            "created_at",
            json!("-000500-01-01T00:00:00Z"),
            "invalid_file",
        ),
        ("updated_at", json!("2019-01-01T00:00:00Z"), "invalid_file"),
        ("rev", json!(i64::MAX), "invalid_file"),
        ("user_id", json!(""), "invalid_file"),
        (
            "props",
            r#"{"n": 1e999999}"#.parse().unwrap(),
            "invalid_file",
        ),
        (
            "props",
            json!({"long": "x".repeat(2 << 20)}),
            "graph_element_too_large",
        ),
    ] {
        let bad = good.clone().with("element_id", "b").with(field, value);
        let failure = db.import_failure("g", format!("{good}\n{bad}"));
        assert_eq!(
            (failure.name(), &failure.detail["line"]),
            (name, &json!(2)),
            "{field}"
        );
    }
}

#[test]
fn text_is_taken_as_decoded_whatever_it_declares_and_bytes_are_decoded() {
    let (_database, mut db) = Database::with_graph();
    let file = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
        <graphml><graph edgedefault="directed"><node id="é"/></graph></graphml>"#;
    db.value::<Value>("SELECT graph.import_text('text', $1)", &[&file]);
    db.import("latin", Vec::from_iter(file.chars().map(|at| at as u8)));
    db.import("g", "id\né");
    assert_eq!(db.essence("text"), db.essence("g"));
    assert_eq!(db.essence("latin"), db.essence("g"));
}

#[test]
fn a_role_that_is_no_superuser_imports_a_bound_file_but_not_into_a_graph_of_anothers() {
    let (database, mut db) = Database::with_graph();
    let role = database.new_role();
    let mut user = database.connect_as(&role);
    assert_eq!(counts(&user.import("own", ring(200))), json!([200, 200]));
    assert_eq!(user.element("own", "v1")["user_id"], role);
    for call in [
        "export('g', 'csv')",
        "export_binary('g', 'csv')",
        "gremlin('g', '{}')",
    ] {
        let failure = user.failure(&format!("SELECT graph.{call}"));
        failure.assert_is("permission_denied", "42501");
    }
    db.run(&format!("SELECT graph.grant('g', '{role}', 'read')"));
    user.import_failure("g", ring(1))
        .assert_is("permission_denied", "42501");
}

/// A small gzip file that holds `start`, and then 512 MB of `filler`.
fn bomb(start: &str, filler: &str) -> Vec<u8> {
    let pack = |text: &str| {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        packed.write_all(text.as_bytes()).unwrap();
        packed.finish().unwrap()
    };
    let megabyte = pack(&filler.repeat((1 << 20) / filler.len()));
    [pack(start), megabyte.repeat(512)].concat()
}

#[test]
fn an_import_stops_at_a_timeout_and_at_the_memory_limit() {
    let (_database, mut db) = Database::with_graph();
    db.run("SET statement_timeout = '100ms'");
    for file in [ring(200_000).into_bytes(), bomb(r#"{"id": 1"#, " ")] {
        assert_eq!(db.import_failure("g", file).sqlstate, "57014");
    }
    db.run("RESET statement_timeout; SET graph.max_query_memory = '16MB'");
    let failure = db.import_failure("g", bomb(r#"{"id": 1, "outE": {"k": ["#, r#"{"a":0},"#));
    failure
        .assert_is("limit_exceeded", "54000")
        .assert_mentions("max_query_memory");
    assert_eq!(
        counts(&db.import("g", ring(20_000))),
        json!([20_000, 20_000])
    );
    assert_eq!(db.version("g"), 1);
}

#[test]
fn a_merge_keeps_the_meta_properties_of_other_keys() {
    let (_database, mut db) = Database::with_graph();
    let file =
        |properties: Value| json!({"id": "a", "label": "p", "properties": properties}).to_string();
    let places =
        json!([{"id": 1, "value": "x", "properties": {"since": 1997}}, {"id": 2, "value": "y"}]);
    let mails = json!([{"id": 3, "value": "m"}, {"id": 4, "value": "n"}]);
    db.import("g", file(json!({"place": places})));
    db.import("whole", file(json!({"place": places, "mail": mails})));
    let mut merge = |file: &str| {
        db.try_import("g", file.as_bytes(), json!({"on_conflict": "merge"}))
            .unwrap();
        [db.essence("g"), db.essence("whole")]
    };
    let [merged, whole] = merge(&file(json!({"mail": mails})));
    assert_eq!(merged, whole);
    merge("id,place,mail\na,z,o");
    assert_eq!(
        db.element("g", "a")["props"],
        json!({"place": "z", "mail": "o"})
    );
}

#[test]
fn a_merge_needs_no_labels() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", "~id,~label,~from,~to\na,p,,\nb,p,,\ne,k,a,b");
    let file = b"~id,~from,~to,w:int\na,,,2\ne,a,b,3";
    let result = db
        .try_import("g", file, json!({"on_conflict": "merge"}))
        .unwrap();
    assert!(!result["warnings"].to_string().contains("left out"));
    let edge = db.element("g", "e");
    assert_eq!(
        json!([edge["label"], edge["props"]]),
        json!(["k", {"w": 3}])
    );
}

#[test]
fn graphson_without_labels_takes_those_of_the_options() {
    let (_database, mut db) = Database::with_graph();
    let file = br#"{"id": 1, "outE": {"": [{"id": 5, "inV": 1}]}}"#;
    db.try_import("g", file, json!({"vertex_label": "P", "edge_label": "E"}))
        .unwrap();
    let labels = json!([
        db.element("g", "1")["labels"],
        db.element("g", "5")["label"]
    ]);
    assert_eq!(labels, json!([["P"], "E"]));
    assert!(
        db.import("h", file)["warnings"]
            .to_string()
            .contains("without a label")
    );
}
