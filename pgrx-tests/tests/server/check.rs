//! `graph.check` on damage that a superuser has done to the tables.

use graph_tests::ops::*;
use graph_tests::{Database, Session, json};

fn sound_graphs() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    db.run("SELECT graph.create_graph('other')");
    db.apply("other", json!([vertex("foreign")]));
    for operation in [
        vertex("a"),
        vertex("b"),
        edge("ab", "a", "b"),
        set_vertex("a", json!({"n": 1})),
        edge("bb", "b", "b"),
    ] {
        db.apply("g", json!([operation]));
    }
    (database, db)
}

fn problems(db: &mut Session) -> Vec<String> {
    let sql = "SELECT ARRAY(SELECT concat_ws(' ', problem, element_id) FROM graph.check('g'))";
    db.value(sql, &[])
}

#[test]
fn each_kind_of_damage_gives_one_row_for_each_inconsistency() {
    let (_database, mut db) = sound_graphs();
    db.assert_sound("g");
    db.run("SET search_path = graph");
    let set = |change: &str, id: &str| {
        format!("UPDATE stored_elements SET {change} WHERE element_id = '{id}'")
    };
    let key = |id: &str| format!("(SELECT key FROM stored_elements WHERE element_id = '{id}')");
    let cases: &[(&str, &[&str])] = &[
        (
            "DELETE FROM stored_elements WHERE element_id = 'a'",
            &["dangling_edge ab"],
        ),
        (
            "DELETE FROM stored_elements WHERE element_id = 'b'",
            &["dangling_edge ab", "dangling_edge bb"],
        ),
        (
            &set(&format!("target = {}", key("foreign")), "ab"),
            &["dangling_edge ab"],
        ),
        (
            &set(&format!("source = {}", key("bb")), "ab"),
            &["dangling_edge ab"],
        ),
        (&set("rev = 0", "a"), &["invalid_element a"]),
        (&set("props = '[]'", "ab"), &["invalid_element ab"]),
        (&set("label = 'node'", "a"), &["invalid_element a"]),
        (&set("label = '{node}'", "a"), &["invalid_element a"]),
        (&set("label = ' '", "ab"), &["invalid_element ab"]),
        (&set("element_id = ''", "ab"), &["invalid_element "]),
        (
            "DELETE FROM stored_feed WHERE version = 1",
            &["version_gap"],
        ),
        (
            "DELETE FROM stored_feed WHERE version IN (2, 3)",
            &["version_gap"],
        ),
        (
            "DELETE FROM stored_feed WHERE version IN (2, 4)",
            &["version_gap", "version_gap"],
        ),
        (
            "UPDATE stored_feed SET changes = '\\xff' WHERE version = 3",
            &["damaged_version"],
        ),
        (
            "UPDATE stored_feed SET changes = NULL WHERE version = 3",
            &["damaged_version"],
        ),
        (
            "UPDATE stored_feed SET oldest = 9 WHERE version = 5",
            &["damaged_version"],
        ),
        ("DELETE FROM stored_commit_locks", &["missing_commit_lock"]),
        (
            "ALTER SEQUENCE element_keys RESTART 5",
            &["sequence_behind"],
        ),
        ("ALTER SEQUENCE element_keys RESTART 6", &[]),
        ("ALTER SEQUENCE graph_keys RESTART", &["sequence_behind"]),
    ];
    for (damage, expected) in cases {
        db.run(&format!("BEGIN; {damage}"));
        assert_eq!(problems(&mut db), *expected, "{damage}");
        db.run("ROLLBACK");
    }
}

#[test]
fn pruning_and_uncommitted_writes_are_not_damage() {
    let (database, mut db) = sound_graphs();
    db.run(r#"SELECT graph.configure('g', '{"retention": "0"}')"#);
    db.apply("g", json!([vertex("c")]));
    db.run("BEGIN");
    db.apply("g", json!([delete_vertex("b"), edge("ac", "a", "c")]));
    db.assert_sound("g");
    database.connect().assert_sound("g");
}

#[test]
fn calls_that_meet_damage_say_so_and_the_graph_can_still_be_dropped() {
    let (_database, mut db) = sound_graphs();
    db.run(
        "DELETE FROM graph.stored_elements WHERE element_id = 'a';
         DELETE FROM graph.stored_feed WHERE version = 2;
         DELETE FROM graph.stored_commit_locks",
    );
    db.failure("SELECT graph.get_element('g', 'ab')")
        .assert_is("data_corrupted", "XX001");
    db.refusal("g", json!([vertex("c")]))
        .assert_is("data_corrupted", "XX001");
    assert_eq!(db.json("graph.changes('g', 0) -> 'resync'"), true);
    db.run("SELECT graph.drop_graph('g')");
}
