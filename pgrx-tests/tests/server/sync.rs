//! Versions, the feed and events.

use graph_tests::mirror::Mirror;
use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, ids, items, json};

/// A writer and a listener.
fn listening() -> (Database, Session, Session) {
    let (database, writer) = Database::with_graph();
    let mut listener = database.connect();
    listener.run("SELECT graph.listen('g')");
    (database, writer, listener)
}

fn changes(db: &mut Session, arguments: &str) -> Value {
    db.json(&format!("graph.changes('g', {arguments})"))
}

#[test]
fn an_event_carries_the_delta_and_no_props() {
    let (_database, mut db, mut listener) = listening();
    db.apply(
        "g",
        json!([vertex("task:1"), edge("e:7", "task:1", "task:1")]),
    );
    listener.events();
    db.run("BEGIN");
    db.apply(
        "g",
        json!([
            set_vertex("task:1", json!({"status": "done"})),
            delete_edge("e:7")
        ]),
    );
    assert_eq!((listener.events(), db.version("g")), (vec![], 1));
    db.run("COMMIT");
    let events = listener.events();
    let expected = json!({
        "type": "session_graph_changed", "session_id": "default", "version": 2, "part": 1, "parts": 1,
        "id": events[0]["id"].as_str().unwrap(), "created_at": events[0]["created_at"].as_str().unwrap(),
        "epoch": changes(&mut db, "0")["epoch"],
        "session_object": {"alias": "g", "changes": [
            {"op": "upsert", "element_id": "task:1", "type": "vertex", "rev": 2},
            {"op": "delete", "element_id": "e:7", "type": "edge"},
        ]},
    });
    assert_eq!(events, [expected]);
}

#[test]
fn a_batch_without_effect_makes_no_version_and_no_event() {
    let (_database, mut db, mut listener) = listening();
    for batch in [
        json!([]),
        json!([vertex("a"), edge("e", "a", "a"), delete_vertex("a")]),
    ] {
        assert_eq!(db.apply("g", batch), json!({"elements": [], "changes": []}));
    }
    assert_eq!((listener.events(), db.version("g")), (vec![], 0));
}

#[test]
fn a_long_delta_is_split_into_events_that_add_up_to_it() {
    let (_database, mut db, mut listener) = listening();
    let batch = (0..100).map(|number| vertex(&format!("{number:04}{}", "😀".repeat(124))));
    let response = db.apply("g", batch.collect());
    let events = listener.events();
    assert!(events.len() > 1);
    for (event, part) in events.iter().zip(1..) {
        assert_eq!(
            [&event["version"], &event["part"], &event["parts"]],
            [1, part, events.len()].map(Value::from).each_ref()
        );
    }
    let sum: Value = events
        .iter()
        .flat_map(|event| items(&event["session_object"]["changes"]))
        .cloned()
        .collect();
    assert_eq!(sum, response["changes"]);
}

#[test]
fn past_32_parts_one_event_says_truncated_and_the_feed_has_the_rest() {
    let (_database, mut db, mut listener) = listening();
    for (batches, expected_events) in [(32, 32), (33, 1)] {
        db.run("BEGIN");
        for number in 0..batches {
            db.apply("g", json!([vertex(&format!("{batches}.{number}"))]));
        }
        db.run("COMMIT");
        let events = listener.events();
        assert_eq!(
            (events.len(), &events[0]["parts"]),
            (expected_events, &json!(expected_events))
        );
        let truncated = json!({"alias": "g", "changes": [], "truncated": true});
        assert_eq!(events[0]["session_object"] == truncated, batches == 33);
    }
    assert_eq!(items(&changes(&mut db, "1")["changes"]).len(), 33);
}

#[test]
fn names_that_grow_sixfold_in_json_never_fail_a_write() {
    let database = Database::new();
    let (mut db, name) = (database.connect(), "\u{1}".repeat(512));
    db.run(&format!(
        "SET graph.session_id = '{name}'; SELECT graph.create_graph('{name}')"
    ));
    db.run(&format!("SELECT graph.listen('{name}')"));
    db.apply(&name, json!([vertex(&name)]));
    assert_eq!(
        db.events()[0]["session_object"],
        json!({"alias": name, "changes": [], "truncated": true})
    );
}

#[test]
fn uploads_and_drops_have_events_and_options_steer_them() {
    let (_database, mut db, mut listener) = listening();
    db.run(r#"SELECT graph.upload_envelope('g', '{"type": "graph"}')"#);
    db.run(r#"SELECT graph.configure('g', '{"notify": false}')"#);
    db.apply("g", json!([vertex("unheard")]));
    db.run(r#"SELECT graph.configure('g', '{"notify": true, "channel": "Shared Channel"}')"#);
    db.apply("g", json!([vertex("elsewhere")]));
    listener.run(r#"LISTEN "Shared Channel""#);
    db.run("SELECT graph.drop_graph('g')");
    let summary =
        |event: &Value| json!([event["type"], event["session_id"], event["session_object"]]);
    let expected = ["session_object_modified", "session_object_deleted"]
        .map(|kind| json!([kind, "default", {"alias": "g"}]));
    assert_eq!(
        listener.events().iter().map(summary).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn pages_of_the_feed_hold_whole_versions() {
    let (_database, mut db) = Database::with_graph();
    for batch in [&["a", "b", "c"][..], &["d"], &["e", "f"]] {
        db.apply("g", batch.iter().map(|id| vertex(id)).collect());
    }
    for (arguments, expected, version, more) in [
        ("0, 1", "abc", 1, true),
        ("0, 5", "abcd", 2, true),
        ("1, 3", "def", 3, false),
        ("3", "", 3, false),
    ] {
        let page = changes(&mut db, arguments);
        assert_eq!(ids(&page["changes"]).concat(), expected);
        assert_eq!(
            [&page["version"], &page["more"], &page["resync"]],
            [&json!(version), &json!(more), &json!(false)]
        );
    }
    for bad in ["-1", "0, 0", "NULL"] {
        db.failure(&format!("SELECT graph.changes('g', {bad})"))
            .assert_is("invalid_request", "22023");
    }
}

#[test]
fn a_follower_gets_a_late_commit_once() {
    let (database, mut early) = Database::with_graph();
    let mut late = database.connect();
    late.run("BEGIN");
    late.apply("g", json!([vertex("late")]));
    early.apply("g", json!([vertex("early")]));
    assert_eq!(ids(&changes(&mut early, "0")["changes"]), ["early"]);
    late.run("COMMIT");
    assert_eq!(ids(&changes(&mut early, "1")["changes"]), ["late"]);
}

#[test]
fn another_epoch_or_a_version_ahead_asks_for_a_resync() {
    let (_database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a")]));
    let mut epoch = changes(&mut db, "0")["epoch"].clone();
    assert_eq!(
        changes(&mut db, "2"),
        json!({"changes": [], "version": 1, "more": false, "resync": true, "epoch": epoch})
    );
    for renewal in [
        "SELECT graph.reset_feed('g')",
        "SELECT graph.drop_graph('g'), graph.create_graph('g')",
    ] {
        let arguments = format!("0, epoch => '{}'", epoch.as_str().unwrap());
        assert_eq!(changes(&mut db, &arguments)["resync"], false);
        db.run(renewal);
        let page = changes(&mut db, &arguments);
        assert!(page["resync"] == true && page["epoch"] != epoch, "{page}");
        epoch = page["epoch"].clone();
    }
}

#[test]
fn writes_prune_what_is_older_than_the_retention() {
    let (_database, mut db) = Database::with_graph();
    for id in ["a", "b", "c"] {
        db.apply("g", json!([vertex(id)]));
    }
    db.run("UPDATE graph.stored_graphs SET created_at = created_at - interval '7 days'");
    db.run("UPDATE graph.stored_feed SET committed_at = committed_at - interval '7 days' WHERE version < 3");
    db.apply("g", json!([vertex("d")]));
    assert_eq!(changes(&mut db, "1")["resync"], true);
    assert_eq!(ids(&changes(&mut db, "2")["changes"]), ["c", "d"]);
    db.run(r#"SELECT graph.configure('g', '{"retention": "0"}')"#);
    db.apply("g", json!([vertex("e")]));
    assert_eq!(
        (
            db.json("(SELECT count(*) FROM graph.stored_feed)"),
            db.version("g")
        ),
        (json!(1), 5)
    );
    let mut mirror = Mirror::new("g");
    mirror.poll(&mut db, 10).unwrap();
    assert_eq!(
        (mirror.resyncs, mirror.version, mirror.elements),
        (1, 5, db.contents("g"))
    );
}

#[test]
fn a_bulk_write_asks_for_a_resync_unless_it_was_rolled_back() {
    let (_database, mut db, mut listener) = listening();
    let add = |count: u32| {
        format!("SELECT graph.apply_mutations('g', jsonb_agg('{{\"op\": \"add_vertex\", \"labels\": [\"n\"]}}'::jsonb)) IS NULL
                 FROM generate_series(1, {count})")
    };
    db.run("SET graph.max_operations = 100000");
    db.run(&format!(
        "BEGIN; {}; SAVEPOINT s; {}; ROLLBACK TO s; COMMIT",
        add(100_000),
        add(1)
    ));
    assert_eq!(
        db.json("jsonb_array_length(graph.changes('g', 0) -> 'changes')"),
        100_000
    );
    db.run(&format!("BEGIN; {}; {}; COMMIT", add(1), add(100_000)));
    db.apply("g", json!([vertex("after")]));
    assert_eq!(
        [0, 1, 2].map(|since| changes(&mut db, &since.to_string())["resync"] == true),
        [true, true, false]
    );
    assert_eq!(listener.events()[1]["session_object"]["truncated"], true);
}

#[test]
fn a_version_is_given_at_commit_whatever_triggers_and_constraints_do() {
    let (_database, mut db, mut listener) = listening();
    db.run(r#"
        CREATE TABLE t (id text);
        CREATE FUNCTION mirror() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            PERFORM graph.apply_mutations('g', jsonb_build_array(
                jsonb_build_object('op', 'add_vertex', 'element_id', NEW.id, 'labels', ARRAY['t'])));
            RETURN NULL;
        EXCEPTION WHEN unique_violation THEN RETURN NULL;
        END $$;
        CREATE CONSTRAINT TRIGGER mirror AFTER INSERT ON t INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION mirror()"#);
    db.run("BEGIN; INSERT INTO t VALUES ('a'); SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED;
            INSERT INTO t VALUES ('a'), ('b'); SET TRANSACTION READ WRITE; COMMIT");
    let mut mirror = Mirror::new("g");
    mirror.follow_events(&mut listener);
    assert_eq!((mirror.version, mirror.elements.len()), (1, 2));
}
