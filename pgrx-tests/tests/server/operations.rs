//! What an administrator does, or lets happen, while graphs are in use.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use graph_tests::fixture::rights;
use graph_tests::ops::*;
use graph_tests::{Cluster, Database, Session, ids, json, unique_name};

const LEVELS: [&str; 3] = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"];

fn stored_rows(db: &mut Session) -> i64 {
    let sql = "SELECT (SELECT count(*) FROM graph.stored_elements)
                    + (SELECT count(*) FROM graph.stored_feed)
                    + (SELECT count(*) FROM graph.stored_commit_locks)";
    db.value(sql, &[])
}

#[test]
fn a_prepared_write_survives_a_crash_and_keeps_its_place_among_the_versions() {
    let cluster = Cluster::private(&["max_prepared_transactions = 2"]);
    let prepare = |id: &str| {
        let batch = json!([vertex(id)]);
        format!("BEGIN; SELECT graph.apply_mutations('g', '{batch}'); PREPARE TRANSACTION '{id}'")
    };
    let mut db = cluster.connect("postgres", "postgres");
    db.run("CREATE EXTENSION graph; SELECT graph.create_graph('g')");
    db.failure(&prepare("with events"))
        .assert_is("feature_not_supported", "0A000");
    db.run(r#"SELECT graph.configure('g', '{"notify": false}')"#);
    db.run(&prepare("undone"));
    db.run("ROLLBACK PREPARED 'undone'");
    db.run(&prepare("first"));

    cluster.crash();
    let mut db = cluster.connect("postgres", "postgres");
    assert_eq!((db.version("g"), db.contents("g").len()), (0, 0));
    db.run("SET lock_timeout = '50ms'");
    assert_eq!(
        db.refusal("g", json!([vertex("held up")])).sqlstate,
        "55P03"
    );
    assert_eq!(db.failure("SELECT graph.drop_graph('g')").sqlstate, "55P03");
    db.run("RESET lock_timeout");
    db.run("COMMIT PREPARED 'first'");
    db.apply("g", json!([vertex("second")]));
    let feed = db.json("graph.changes('g', 0)");
    assert_eq!(ids(&feed["changes"]), ["first", "second"]);
    assert_eq!(feed["version"], 2);
    db.assert_sound("g");
}

#[test]
fn a_database_in_another_encoding_is_refused_with_the_reason() {
    for encoding in ["LATIN1", "SQL_ASCII", "EUC_JP"] {
        let database = Database::from_template(&format!("template0 ENCODING '{encoding}'"));
        let failure = database.connect().failure("CREATE EXTENSION graph");
        failure.assert_mentions("UTF8").assert_mentions(encoding);
        assert!(failure.hint.contains("CREATE DATABASE"), "{failure:?}");
    }
}

#[test]
fn a_graph_whose_owner_is_dropped_opens_to_no_one_until_it_is_adopted() {
    let database = Database::new();
    let [owner, reader, stranger] = [(); 3].map(|()| database.new_role());
    let (mut db, member) = (database.connect(), unique_name("member"));
    db.run(&format!(
        "GRANT USAGE ON SCHEMA graph TO PUBLIC;
         CREATE ROLE {member} IN ROLE {owner};
         SET ROLE {owner};
         SELECT graph.create_graph('g'), graph.grant('g', '{reader}', 'read');
         RESET ROLE"
    ));
    db.apply("g", json!([vertex("a")]));
    assert_eq!(rights(&mut db, &member), ["read", "write", "own"]);

    db.run(&format!(
        "DROP OWNED BY {owner}; DROP ROLE {owner}; CREATE ROLE {owner}"
    ));
    for role in [&owner, &member, &stranger] {
        assert_eq!(rights(&mut db, role), [""; 0]);
    }
    assert_eq!(rights(&mut db, &reader), ["read"]);
    let adopt = format!("SELECT graph.set_owner('g', '{stranger}')");
    let failure = database.connect_as(&stranger).failure(&adopt);
    failure.assert_is("permission_denied", "42501");
    db.run(&adopt);
    assert_eq!(database.connect_as(&stranger).contents("g").len(), 1);
}

#[test]
fn drop_graph_waits_for_an_open_writer_and_takes_its_rows_too() {
    let database = Database::new();
    for level in LEVELS {
        let (mut writer, mut dropper) = (database.connect(), database.connect());
        writer.run("SELECT graph.create_graph('g')");
        writer.run(&format!("BEGIN ISOLATION LEVEL {level}"));
        writer.apply("g", json!([vertex("a")]));
        dropper.run(&format!("BEGIN ISOLATION LEVEL {level}"));
        let dropping = database.start_blocked(dropper, |db| {
            db.try_run("SELECT graph.drop_graph('g'); COMMIT")
        });
        writer.apply("g", json!([edge("e", "a", "a")]));
        writer.run("COMMIT");
        let (mut dropper, outcome) = dropping.join().unwrap();
        if let Err(failure) = outcome {
            assert_eq!((level, &*failure.sqlstate), ("SERIALIZABLE", "40001"));
            dropper.run("ROLLBACK");
            dropper.run("SELECT graph.drop_graph('g')");
        }
        assert_eq!(stored_rows(&mut writer), 0, "{level}");
    }
}

#[test]
fn a_writer_that_waited_for_drop_graph_writes_nothing() {
    let database = Database::new();
    for level in LEVELS {
        let (mut writer, mut dropper) = (database.connect(), database.connect());
        dropper.run("SELECT graph.create_graph('g')");
        dropper.run("BEGIN; SELECT graph.drop_graph('g')");
        writer.run(&format!("BEGIN ISOLATION LEVEL {level}"));
        let writing = database.start_blocked(writer, |db| db.refusal("g", json!([vertex("a")])));
        dropper.run("COMMIT");
        let expected = match level {
            "READ COMMITTED" => "invalid_graph_envelope",
            _ => "serialization_failure",
        };
        assert_eq!(writing.join().unwrap().1.name(), expected);
        assert_eq!(stored_rows(&mut dropper), 0);
    }
}

#[test]
fn one_transaction_creates_and_writes_20_000_graphs_and_another_drops_them() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(&format!(
        "BEGIN;
         SELECT count(graph.create_graph(n::text, if_not_exists => n % 2 = 0))
         FROM generate_series(1, 20000) n;
         SELECT count(graph.apply_mutations(n::text, '[{}]')) FROM generate_series(1, 20000) n",
        vertex("a")
    ));
    let locks = "SELECT count(*) FROM pg_locks WHERE pid = pg_backend_pid()";
    assert!(db.value::<i64>(locks, &[]) < 50);
    db.run("SELECT graph.listen('20000'); COMMIT");
    assert_eq!(db.events().len(), 1);
    assert_eq!(
        db.rows("SELECT version, count(*) FROM graph.graphs GROUP BY 1"),
        json!([{"version": 1, "count": 20000}])
    );
    assert_eq!(db.json("graph.drop_session('default')"), 20000);
    assert_eq!(stored_rows(&mut db), 0);
}

#[test]
fn tables_and_indexes_can_be_rebuilt_among_writers() {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("hub")]));
    let is_over = AtomicBool::new(false);
    let written = database.race(3, |db, number| {
        if number == 0 {
            let outcome = [
                "REINDEX TABLE CONCURRENTLY graph.stored_elements",
                "REINDEX TABLE CONCURRENTLY graph.stored_feed",
                "VACUUM FULL graph.stored_elements",
                "CLUSTER graph.stored_feed USING stored_feed_by_version",
                "VACUUM FREEZE",
            ]
            .map(|statement| db.try_run(statement));
            is_over.store(true, Relaxed);
            assert_eq!(outcome.iter().find(|one| one.is_err()), None);
        }
        let mut count = 0;
        while !is_over.load(Relaxed) {
            let id = format!("{number} {count}");
            db.apply(
                "g",
                json!([vertex(&id), edge(&format!("e{id}"), "hub", &id)]),
            );
            count += 1;
        }
        count
    });
    let total: i64 = written.iter().sum();
    assert_eq!(db.version("g"), 1 + total);
    let neighbours = db.query("g", json!(["V", "hub"]), json!([["out"], ["count"]]));
    assert_eq!(neighbours, json!([total]));
    db.assert_sound("g");
}

#[test]
fn a_commit_that_waits_for_a_prepared_transaction_ends_at_the_statement_timeout() {
    let (database, mut db) = Database::with_graph();
    let write = |id| {
        format!(
            "SELECT graph.apply_mutations('g', '{}')",
            json!([vertex(id)])
        )
    };
    db.run(r#"SELECT graph.configure('g', '{"notify": false}')"#);
    db.run(&format!(
        "BEGIN; {}; PREPARE TRANSACTION '{}'",
        write("first"),
        database.name
    ));
    // The lock timeout only keeps a failure of this test from being a hang.
    db.run("SET statement_timeout = '300ms'; SET lock_timeout = '10s'");
    let failures = [
        db.failure(&write("alone")),
        db.refusal("g", json!([vertex("bound")])),
        db.failure(&format!("BEGIN; {}; COMMIT", write("in a block"))),
    ];
    db.run(&format!("COMMIT PREPARED '{}'", database.name));
    for failure in failures {
        assert_eq!(failure.sqlstate, "57014", "{failure:?}");
        failure.assert_mentions("statement timeout");
    }
    // A commit that did not have to wait leaves no timer running.
    db.run(&write("second"));
    std::thread::sleep(std::time::Duration::from_millis(350));
    assert_eq!(db.contents("g").len(), 2);
}

#[test]
fn a_commit_that_waits_for_nothing_succeeds_however_late_it_comes() {
    let (_database, mut db) = Database::with_graph();
    db.run("SET statement_timeout = '500ms'");
    db.run(&format!(
        "SET statement_timeout = 0; SELECT graph.apply_mutations('g', '{}'), pg_sleep(0.6);
         SET statement_timeout = '500ms'",
        json!([vertex("late")])
    ));
    assert_eq!(db.version("g"), 1);
}
