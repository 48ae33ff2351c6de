//! What open transactions do to each other.

use std::sync::atomic::{AtomicBool, Ordering};

use graph_tests::ops::*;
use graph_tests::{Database, Failure, Session, Value, ids, json};

const LEVELS: [&str; 3] = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"];

fn two_vertices() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a"), vertex("b")]));
    (database, db)
}

/// A connection in a transaction that has taken its snapshot.
fn begun(database: &Database, level: &str) -> Session {
    let mut session = database.connect();
    session.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT 1"));
    session
}

/// Runs `second` while `first` is open, lets `first` commit, and gives the outcome of `second`.
fn contend(
    database: &Database,
    level: &str,
    first: Value,
    second: Value,
) -> Result<Value, Failure> {
    let (mut holder, waiter) = (begun(database, level), begun(database, level));
    holder.apply("g", json!([first]));
    let waiting = database.start_blocked(waiter, move |db| db.try_apply("g", &json!([second])));
    holder.run("COMMIT");
    let (mut waiter, outcome) = waiting.join().unwrap();
    waiter.run("COMMIT");
    assert_eq!(waiter.rows("SELECT * FROM graph.check('g')"), json!([]));
    outcome
}

#[test]
fn of_eight_that_race_with_one_rev_exactly_one_wins() {
    let (database, mut db) = Database::with_graph();
    for rev in 0..10 {
        let operation = if rev == 0 {
            vertex("a")
        } else {
            set_vertex("a", json!({}))
        }
        .with("if_rev", rev);
        let outcomes = database.race(8, |db, number| {
            db.try_apply(
                "g",
                &json!([operation.clone().with("props", json!({"winner": number}))]),
            )
        });
        let winners: Vec<usize> = (0..8).filter(|number| outcomes[*number].is_ok()).collect();
        assert_eq!(
            json!(winners),
            json!([db.element("g", "a")["props"]["winner"]])
        );
        for failure in outcomes.into_iter().filter_map(Result::err) {
            assert_eq!(
                failure.assert_is("graph_mutation_conflict", "PT409").detail["actual_rev"],
                rev + 1
            );
        }
    }
    assert_eq!(db.version("g"), 10);
}

#[test]
fn writers_of_different_elements_do_not_wait_even_at_one_hub() {
    for level in &LEVELS[..2] {
        let (database, mut db) = two_vertices();
        let mut sessions = [begun(&database, level), begun(&database, level)];
        for (session, own) in sessions.iter_mut().zip(["a", "b"]) {
            session.run("SET lock_timeout = '5s'");
            session.apply(
                "g",
                json!([
                    set_vertex(own, json!({})),
                    edge(&format!("e{own}"), own, "a")
                ]),
            );
        }
        sessions
            .iter_mut()
            .rev()
            .for_each(|session| session.run("COMMIT"));
        assert_eq!(
            ids(&db.json("graph.changes('g', 0) -> 'changes'"))[2..],
            ["b", "eb", "a", "ea"]
        );
    }
}

#[test]
fn serializable_writers_do_not_conflict_over_the_version() {
    let (database, mut db) = Database::with_graph();
    // Far enough apart that they lie on different pages of the index.
    db.apply_all("g", (0..2000).map(|number| vertex(&format!("{number:04}"))));
    let mut sessions = [begun(&database, LEVELS[2]), begun(&database, LEVELS[2])];
    for (session, own) in sessions.iter_mut().zip(["0000", "1999"]) {
        session.apply("g", json!([set_vertex(own, json!({}))]));
    }
    sessions
        .iter_mut()
        .for_each(|session| session.run("COMMIT"));
    assert_eq!(db.version("g"), 22);
}

#[test]
fn a_waiting_merge_builds_on_the_other_or_fails_to_serialize() {
    for level in LEVELS {
        let (database, _db) = two_vertices();
        let outcome = contend(
            &database,
            level,
            set_vertex("a", json!({"x": 1})),
            set_vertex("a", json!({"y": 2})),
        );
        match outcome {
            Ok(response) if level == LEVELS[0] => {
                assert_eq!(response["elements"][0]["props"], json!({"x": 1, "y": 2}))
            }
            other => assert_eq!(other.unwrap_err().sqlstate, "40001"),
        }
    }
}

#[test]
fn no_edge_outlives_an_endpoint_whichever_comes_first() {
    for level in LEVELS {
        let (database, _db) = two_vertices();
        match contend(&database, level, edge("e", "b", "a"), delete_vertex("a")) {
            Ok(response) if level == LEVELS[0] => assert_eq!(ids(&response["changes"]), ["a", "e"]),
            other => assert_eq!(other.unwrap_err().sqlstate, "40001"),
        }
        let failure =
            contend(&database, level, delete_vertex("b"), edge("f", "b", "b")).unwrap_err();
        assert_eq!(
            failure.sqlstate,
            if level == LEVELS[0] { "PT404" } else { "40001" }
        );
    }
}

#[test]
fn the_second_to_add_an_id_gets_the_named_error() {
    for level in LEVELS {
        let (database, _db) = Database::with_graph();
        let failure = contend(&database, level, vertex("a"), vertex("a")).unwrap_err();
        if level == LEVELS[0] {
            assert_eq!(
                failure.assert_is("graph_element_exists", "23505").detail["op_index"],
                0
            );
        } else {
            assert_eq!(failure.sqlstate, "40001");
        }
    }
}

#[test]
fn above_read_committed_any_change_after_the_snapshot_fails_to_serialize() {
    for (theirs, ours) in [
        (
            set_vertex("a", json!({})),
            set_vertex("a", json!({})).with("if_rev", 1),
        ),
        (
            set_vertex("a", json!({})),
            set_vertex("a", json!({})).with("if_rev", 2),
        ),
        (vertex("c"), set_vertex("c", json!({})).with("if_rev", 1)),
        (vertex("c"), edge("f", "a", "c")),
        (delete_edge("e"), edge("e", "a", "b")),
        (delete_edge("e"), delete_vertex("a")),
    ] {
        let (database, mut db) = two_vertices();
        db.apply("g", json!([edge("e", "a", "b")]));
        let mut old = begun(&database, LEVELS[1]);
        db.apply("g", json!([theirs]));
        assert_eq!(
            old.refusal("g", json!([ours])).sqlstate,
            "40001",
            "{theirs}, then {ours}"
        );
    }
}

#[test]
fn a_writer_with_a_snapshot_from_before_configure_fails_to_serialize() {
    let (database, mut db) = two_vertices();
    let mut old = begun(&database, LEVELS[1]);
    db.run(r#"SELECT graph.configure('g', '{"channel": "new"}')"#);
    assert_eq!(old.refusal("g", json!([vertex("c")])).sqlstate, "40001");
}

#[test]
fn configure_is_not_starved_by_a_stream_of_writers() {
    let (database, _db) = Database::with_graph();
    let done = AtomicBool::new(false);
    let outcomes = database.race(5, |db, number| {
        if number == 0 {
            let outcome = db.try_run("SELECT pg_sleep(0.3); SET lock_timeout = '60s'; SELECT graph.configure('g', '{}')");
            done.store(true, Ordering::Relaxed);
            return outcome;
        }
        while !done.load(Ordering::Relaxed) {
            db.try_run(&format!("BEGIN; SELECT graph.apply_mutations('g', '[]'), pg_sleep(0.1 + 0.013 * {number}); COMMIT"))?;
        }
        Ok(())
    });
    assert_eq!(outcomes, vec![Ok(()); 5]);
}

#[test]
fn all_who_create_one_graph_and_use_one_new_label_at_once_succeed() {
    let database = Database::new();
    for round in 0..10 {
        let alias = format!("g{round}");
        let envelopes = database.race(4, |db, number| {
            let envelope = db.json(&format!(
                "graph.create_graph('{alias}', if_not_exists => true)"
            ));
            db.apply(
                &alias,
                json!([vertex(&number.to_string()).with("labels", json!([alias]))]),
            );
            envelope
        });
        assert!(envelopes.iter().all(|envelope| *envelope == envelopes[0]));
        assert_eq!(database.connect().version(&alias), 4);
    }
}

#[test]
fn a_read_sees_one_snapshot_and_its_own_writes() {
    let (database, mut db) = two_vertices();
    let mut old = begun(&database, LEVELS[1]);
    db.apply("g", json!([delete_vertex("a"), vertex("theirs")]));
    old.apply("g", json!([vertex("mine")]));
    assert_eq!(
        old.query("g", json!(["V"]), json!([["id"]])),
        json!(["a", "b", "mine"])
    );
    assert_eq!(old.version("g"), 1);
}
