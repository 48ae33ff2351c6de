//! Declaring indexes, unique keys, and counts under concurrency.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, items, json};

fn user(id: &str, mail: impl Into<Value>) -> Value {
    vertex(id).with("props", json!({"mail": mail.into()}))
}

fn with_unique_keys() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    db.run(
        r#"SELECT graph.create_vertex_index('g', 'node', 'mail', 'mail', true),
                     graph.create_edge_index('g', 'link', 'at', 'at'),
                     graph.configure('g', '{"unique_edges": ["link"]}')"#,
    );
    db.apply(
        "g",
        json!([user("a", 1), user("b", 2), edge("ab", "a", "b")]),
    );
    (database, db)
}

fn count_at_b(db: &mut Session) -> Value {
    db.json("graph.count_edges('g', 'link', 'b', 'in') -> 'count'")
}

#[test]
fn a_taken_key_is_refused_with_both_elements_named() {
    let (_database, mut db) = with_unique_keys();
    let long = |end: &str| "x".repeat(9000) + end;
    db.apply(
        "g",
        json!([
            user("long", long("1")),
            user("longer", long("2")),
            user("text", "1")
        ]),
    );
    db.apply(
        "g",
        json!([
            vertex("none"),
            vertex("neither"),
            user("null", Value::Null),
            user("nil", Value::Null)
        ]),
    );
    db.apply(
        "g",
        json!([
            user("other label", 1).with("labels", json!(["other"])),
            edge("ba", "b", "a")
        ]),
    );
    for (operation, holder) in [
        (user("c", 1.0), "a"),
        (user("c", long("2")), "longer"),
        (user("c", "fresh"), "first"),
        (set_vertex("none", json!({"mail": 2})), "b"),
        (edge("again", "a", "b"), "ab"),
    ] {
        let failure = db.refusal("g", json!([user("first", "fresh"), operation]));
        let detail = &failure
            .assert_is("unique_violation", "23505")
            .assert_mentions(holder)
            .detail;
        assert_eq!(
            [
                &detail["op_index"],
                &detail["element_id"],
                &detail["other_element_id"]
            ],
            [&json!(1), &operation["element_id"], &json!(holder)]
        );
    }
    db.apply(
        "g",
        json!([
            set_vertex("a", json!({"mail": 2})),
            set_vertex("b", json!({"mail": 1}))
        ]),
    );
    db.apply(
        "g",
        json!([
            delete_edge("ab"),
            edge("again", "a", "b"),
            delete_vertex("long"),
            user("c", long("1"))
        ]),
    );
    db.assert_sound("g");
}

#[test]
fn declaring_uniqueness_over_duplicates_fails_and_names_a_pair() {
    let (_database, mut db) = Database::with_graph();
    db.apply(
        "g",
        json!([
            user("a", 1),
            user("b", 2),
            user("c", 1),
            edge("e", "a", "b"),
            edge("f", "a", "b")
        ]),
    );
    for (call, pair) in [
        (
            "create_vertex_index('g', 'node', 'mail', 'mail', true)",
            ["\"a\"", "\"c\""],
        ),
        (
            r#"configure('g', '{"unique_edges": ["link"]}')"#,
            ["\"e\"", "\"f\""],
        ),
    ] {
        let failure = db.failure(&format!("SELECT graph.{call}"));
        failure
            .assert_is("unique_violation", "23505")
            .assert_mentions(pair[0])
            .assert_mentions(pair[1]);
    }
    assert_eq!(db.rows("TABLE graph.indexes"), json!([]));
    db.assert_sound("g");
}

#[test]
fn of_eight_that_race_for_one_key_or_one_edge_exactly_one_succeeds() {
    let (database, mut db) = with_unique_keys();
    for round in 0..10 {
        let target = format!("t{round}");
        db.apply("g", json!([vertex(&target)]));
        let outcomes = database.race(8, |db, number| {
            let id = format!("{round}.{number}");
            let operation = if round % 2 == 0 {
                user(&id, &*target)
            } else {
                edge(&id, "a", &target)
            };
            db.try_apply("g", &json!([operation]))
                .err()
                .map(|failure| failure.name().to_owned())
        });
        assert_eq!(
            outcomes.into_iter().flatten().collect::<Vec<_>>(),
            ["unique_violation"; 7]
        );
    }
    db.assert_sound("g");
}

#[test]
fn a_key_taken_after_the_snapshot_fails_to_serialize() {
    let (database, mut db) = with_unique_keys();
    let mut old = database.connect();
    for attempt in [
        format!("apply_mutations('g', '[{}]')", user("d", 3)),
        "create_edge_index('g', 'link', 'j', 'j')".into(),
    ] {
        old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        db.apply("g", json!([user("c", 3)]));
        assert_eq!(
            old.failure(&format!("SELECT graph.{attempt}")).sqlstate,
            "40001"
        );
        old.run("ROLLBACK");
        db.apply("g", json!([delete_vertex("c")]));
    }
}

#[test]
fn an_index_made_beside_writers_misses_nothing() {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("b")]));
    let mut stale = database.connect();
    stale.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("BEGIN");
    db.apply("g", json!([edge("open", "b", "b")]));
    let creator = database.start_blocked(database.connect(), |db| {
        db.run("SELECT graph.create_edge_index('g', 'link', 'i', 'k')")
    });
    let later = database.start_blocked(database.connect(), |db| {
        db.apply("g", json!([edge("later", "b", "b")]))
    });
    db.run("COMMIT");
    creator.join().unwrap();
    later.join().unwrap();
    assert_eq!(
        stale
            .refusal("g", json!([edge("stale", "b", "b")]))
            .sqlstate,
        "40001"
    );
    assert_eq!(
        db.json("graph.scan_edges('g', 'link', 'i', 'b', 'in') -> 'count'"),
        2
    );
    assert_eq!(count_at_b(&mut db), 2);
}

#[test]
fn a_count_is_exact_in_each_snapshot_and_writers_at_a_hub_do_not_wait() {
    let (database, mut db) = with_unique_keys();
    let like = |name: &str| json!([vertex(name), edge(&format!("{name} likes"), name, "b")]);
    let (mut old, mut open) = (database.connect(), database.connect());
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    open.run("BEGIN");
    open.apply("g", like("open"));
    db.run("SET lock_timeout = '10s'");
    for number in 0..400 {
        db.apply("g", like(&number.to_string()));
    }
    old.apply("g", like("old"));
    assert_eq!(
        [&mut old, &mut open, &mut db].map(count_at_b),
        [2, 402, 401]
    );
    old.run("COMMIT");
    open.run("ROLLBACK");
    assert_eq!(count_at_b(&mut db), 402);
    let rows = "(SELECT count(*) FROM graph.stored_edge_counts WHERE side = 1)";
    assert!(
        db.json(rows).as_i64().unwrap() < 100,
        "commits compact the count"
    );
    db.apply("g", json!([delete_vertex("b")]));
    assert_eq!(db.json(rows), 0);
    db.assert_sound("g");
}

#[test]
fn dropping_indexes_leaves_no_rows_and_lifts_their_rules() {
    let (_database, mut db) = with_unique_keys();
    db.run(r#"SELECT graph.create_edge_index('g', 'link', 'second', ' "a b" desc,c')"#);
    let listed = db.rows(
        "SELECT type, label, fields, is_unique FROM graph.indexes WHERE index_name = 'second'",
    );
    assert_eq!(
        listed,
        json!([{"type": "edge", "label": "link", "fields": "\"a b\" DESC, c", "is_unique": false}])
    );
    for call in [
        "drop_index('g', 'at')",
        "drop_index('g', 'mail')",
        "drop_index('g', 'second')",
        r#"configure('g', '{"unique_edges": null}')"#,
    ] {
        db.run(&format!("SELECT graph.{call}"));
        assert_eq!(count_at_b(&mut db), 1);
        db.assert_sound("g");
    }
    for table in [
        "stored_indexes",
        "stored_index_entries",
        "stored_edge_counts",
    ] {
        assert_eq!(db.rows(&format!("TABLE graph.{table}")), json!([]));
    }
    db.apply("g", json!([user("c", 1), edge("again", "a", "b")]));
}

#[test]
fn check_reports_damage_to_entries_and_counts() {
    let (_database, mut db) = with_unique_keys();
    for (damage, expected) in [
        (
            "DELETE FROM graph.stored_index_entries WHERE far_end = 0",
            "missing_index_entry missing_index_entry",
        ),
        (
            r#"UPDATE graph.stored_elements SET props = '{"mail": 9}' WHERE element_id = 'a'"#,
            "missing_index_entry stray_index_entry",
        ),
        (
            "UPDATE graph.stored_edge_counts SET delta = 5 WHERE side = 1",
            "wrong_edge_count",
        ),
        (
            "UPDATE graph.stored_graphs SET index_count = 0",
            "wrong_index_count",
        ),
    ] {
        db.run(&format!("BEGIN; {damage}"));
        let problems = db.rows("SELECT problem FROM graph.check('g')");
        let problems: Vec<&str> = items(&problems)
            .iter()
            .map(|row| row["problem"].as_str().unwrap())
            .collect();
        assert_eq!(problems.join(" "), expected);
        db.run("ROLLBACK");
    }
}

#[test]
fn a_key_freed_after_the_snapshot_fails_to_serialize() {
    for (freeing, taking) in [
        (set_vertex("a", json!({"mail": 9})), user("c", 1)),
        (delete_edge("ab"), edge("again", "a", "b")),
    ] {
        let (database, mut db) = with_unique_keys();
        let mut old = database.connect();
        old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SAVEPOINT s");
        old.apply("g", json!([freeing, taking]));
        old.run("ROLLBACK TO s");
        db.apply("g", json!([freeing]));
        assert_eq!(old.refusal("g", json!([taking])).sqlstate, "40001");
    }
}

#[test]
fn a_taken_key_names_the_operation_that_set_it() {
    let (_database, mut db) = with_unique_keys();
    let unrelated = set_vertex("c", json!({"other": 1}));
    for (batch, index) in [
        (json!([user("c", 1), vertex("d"), unrelated]), 0),
        (
            json!([user("c", 7), set_vertex("c", json!({"mail": 1})), unrelated]),
            1,
        ),
    ] {
        assert_eq!(db.refusal("g", batch).detail["op_index"], index);
    }
}

#[test]
fn the_counts_of_a_vertex_go_with_it_even_when_they_are_zero() {
    let (_database, mut db) = with_unique_keys();
    for operation in [delete_edge("ab"), delete_vertex("a"), delete_vertex("b")] {
        db.apply("g", json!([operation]));
    }
    assert_eq!(db.rows("TABLE graph.stored_edge_counts"), json!([]));
}

#[test]
fn counting_after_each_new_edge_of_a_transaction_is_linear_beside_another_writer() {
    let reads = [200, 2000].map(|rounds| {
        let (database, mut db) = with_unique_keys();
        let like = |name: &str| json!([vertex(name), edge(&format!("{name} likes"), name, "b")]);
        let (mut other, mut expected) = (database.connect(), count_at_b(&mut db).as_i64().unwrap());
        db.run("BEGIN");
        let mut reads = 0;
        for round in 0..rounds {
            db.apply("g", like(&format!("own {round}")));
            expected += 1;
            if round % (rounds / 20) == 0 {
                other.apply("g", like(&format!("other {round}")));
                expected += 1;
            }
            let (count, read) = db.counting_reads(count_at_b);
            assert_eq!(count, expected);
            reads += read;
        }
        db.run("COMMIT");
        assert_eq!(count_at_b(&mut db), expected);
        db.assert_sound("g");
        reads
    });
    assert!(reads[1] < 20 * reads[0], "{reads:?}");
}

#[test]
fn a_transactions_own_count_follows_savepoints_cursors_and_changes_of_the_index() {
    let (_database, mut db) = with_unique_keys();
    let (first, mut names) = (count_at_b(&mut db).as_i64().unwrap(), 0..);
    let mut add_forty = |db: &mut Session, before: i64| {
        for (added, name) in (1..=40).zip(&mut names) {
            let name = name.to_string();
            db.apply(
                "g",
                json!([vertex(&name), edge(&format!("{name} likes"), &name, "b")]),
            );
            assert_eq!(count_at_b(db), first + before + added);
        }
    };
    db.run("BEGIN");
    add_forty(&mut db, 0);
    db.run(
        "DECLARE early CURSOR FOR SELECT graph.count_edges('g', 'link', 'b', 'in') -> 'count'; SAVEPOINT s",
    );
    add_forty(&mut db, 40);
    db.run("ROLLBACK TO s");
    add_forty(&mut db, 40);
    assert_eq!(db.value::<Value>("FETCH early", &[]), first + 40);
    db.run("SAVEPOINT t; SELECT graph.drop_index('g', 'at')");
    db.run("SELECT graph.create_edge_index('g', 'link', 'again', 'k')");
    add_forty(&mut db, 80);
    db.run("ROLLBACK TO t");
    add_forty(&mut db, 80);
    db.run("COMMIT");
    db.assert_sound("g");
}
