//! Narrow races, each held open at the point where it matters.

use graph_tests::ops::*;
use graph_tests::{Database, ids, json};

#[test]
fn a_batch_can_update_an_edge_that_came_while_it_waited_to_delete_its_endpoint() {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a")]));
    db.run("BEGIN");
    db.apply("g", json!([edge("e", "a", "a")]));
    let batch = json!([set_edge("e", json!({"n": 1})), delete_vertex("a")]);
    let waiting = database.start_blocked(database.connect(), move |db| db.try_apply("g", &batch));
    db.run("COMMIT");
    let answer = waiting.join().unwrap().1.unwrap();
    assert_eq!(ids(&answer["changes"]), ["e", "a"]);
    assert!(db.contents("g").is_empty());
}

// PostgreSQL takes a key that it has compressed for a changed one, and an update that changes a
// key waits for those who hold a key-share lock.

#[test]
fn updating_a_wide_vertex_with_a_long_id_does_not_wait_for_a_new_edge() {
    let (database, mut db) = Database::with_graph();
    let (id, mut other) = ("v".repeat(512), database.connect());
    for count in [40, 55, 100, 1000] {
        let labels = format!("ARRAY(SELECT md5(n::text) FROM generate_series(1, {count}) n)");
        let labels = db.json(&labels);
        db.apply("g", json!([vertex(&id).with("labels", labels)]));
        db.run("BEGIN");
        db.apply("g", json!([edge("e", &id, &id)]));
        other.run("BEGIN; SET LOCAL lock_timeout = '5s'");
        other.apply("g", json!([set_vertex(&id, json!({"n": 1}))]));
        other.run("COMMIT");
        db.apply("g", json!([delete_vertex(&id)]));
        db.run("COMMIT");
    }
}

#[test]
fn a_grant_on_a_graph_with_long_names_does_not_wait_for_a_writer() {
    let database = Database::new();
    let (mut db, mut other) = (database.connect(), database.connect());
    let (alias, session) = ("g".repeat(512), "s".repeat(512));
    for db in [&mut db, &mut other] {
        db.run(&format!(
            "SET graph.session_id = '{session}'; SET lock_timeout = '5s'"
        ));
    }
    db.run(&format!(
        "SELECT graph.create_graph('{alias}', string_agg(md5(n::text), ''))
         FROM generate_series(1, 30) n"
    ));
    db.run("BEGIN");
    db.apply(&alias, json!([vertex("a")]));
    other.run(&format!(
        "SELECT graph.grant('{alias}', 'pg_monitor', 'read')"
    ));
    db.run("COMMIT");
    assert_eq!(db.version(&alias), 1);
}

#[test]
fn a_transaction_that_installs_the_extension_anew_gives_the_new_graph_its_version() {
    let (_database, mut db) = Database::with_graph();
    db.run("BEGIN");
    db.apply("g", json!([vertex("old")]));
    db.run("DROP EXTENSION graph; CREATE EXTENSION graph; SELECT graph.create_graph('g')");
    db.apply("g", json!([vertex("new")]));
    db.run("COMMIT");
    assert_eq!(ids(&db.json("graph.changes('g', 0) -> 'changes'")), ["new"]);
}
