//! The cache stays exact through every kind of write and of DDL.

use std::io::Write;

use graph_tests::{Cluster, Database, Session, json, wait_until};

use super::{database, is_cached, listed, live_and_as_is};

/// A chain from 1 to 6. The edges lie in two partitions, the second with other column numbers.
pub const CHAIN: &str = "
    CREATE TABLE n (id int PRIMARY KEY, name text, friend int);
    CREATE TABLE e (a int REFERENCES n ON DELETE CASCADE ON UPDATE CASCADE, b int, w int DEFAULT 1, note text)
        PARTITION BY RANGE (a);
    CREATE TABLE low PARTITION OF e FOR VALUES FROM (MINVALUE) TO (4);
    CREATE TABLE high (note text, w int, b int, a int);
    ALTER TABLE e ATTACH PARTITION high FOR VALUES FROM (4) TO (100);
    INSERT INTO n SELECT generate_series(1, 9);
    INSERT INTO e SELECT i, i + 1 FROM generate_series(1, 5) i;
    SELECT graph.add_table('n', 'id'), graph.add_edge('e', 'a', 'n', 'b', 'next', false, 'w');
    SELECT graph.build();";
pub const WALK: &str =
    "SELECT node_id FROM graph.traverse('n'::regclass, '1', 20, hydrate => false)";

pub fn chain() -> (Database, Session) {
    database(CHAIN)
}

#[track_caller]
pub fn assert_reaches(db: &mut Session, expected: &str) {
    assert_eq!(listed(db, WALK), expected);
    live_and_as_is(db, "SELECT * FROM graph.connected_components()");
    live_and_as_is(
        db,
        "SELECT * FROM graph.traverse('n'::regclass, '3', 20, direction => 'in')",
    );
    live_and_as_is(
        db,
        "SELECT * FROM graph.weighted_shortest_path('n'::regclass, '1', 'n', '3')",
    );
}

#[test]
fn a_built_walk_reads_no_table_but_for_what_is_stale() {
    let (_database, mut db) = chain();
    let scans = "(SELECT sum(seq_scan + coalesce(idx_scan, 0)) FROM pg_stat_xact_user_tables
                  WHERE relname IN ('n', 'low', 'high'))";
    let reads_tables = |db: &mut Session| {
        db.run("BEGIN");
        let before = db.json(scans);
        db.run(&format!("{WALK}; SELECT graph.component_stats()"));
        let after = db.json(scans);
        db.run("COMMIT");
        before != after
    };
    assert!(!reads_tables(&mut db));
    db.run("UPDATE e SET note = 'not of the graph'; UPDATE n SET name = 'nor this'");
    assert!(!reads_tables(&mut db));
    db.run("INSERT INTO e VALUES (6, 7)");
    assert!(reads_tables(&mut db));
    db.run("SELECT graph.maintenance()");
    assert!(!reads_tables(&mut db));
    db.run("SELECT graph.build('off')");
    assert!(reads_tables(&mut db));
    assert_eq!(
        listed(
            &mut db,
            "SELECT tgname FROM pg_trigger WHERE NOT tgisinternal"
        ),
        ""
    );
}

#[test]
fn writes_of_each_kind_keep_the_cache_in_use_and_exact() {
    let (database, mut db) = chain();
    let mut reader = database.connect();
    let mut copy = db.client.copy_in("COPY e (a, b) FROM STDIN").unwrap();
    copy.write_all(b"6\t7\n").unwrap();
    copy.finish().unwrap();
    assert_reaches(&mut reader, "1 2 3 4 5 6 7");
    for (write, expected) in [
        (
            "INSERT INTO high (a, b, w) VALUES (7, 10, 1)",
            "1 2 3 4 5 6 7",
        ),
        (
            "INSERT INTO n VALUES (10) ON CONFLICT (id) DO UPDATE SET name = ''",
            "1 2 3 4 5 6 7 10",
        ),
        ("UPDATE e SET a = 1 WHERE a = 7", "1 10 2 3 4 5 6 7"),
        ("UPDATE low SET w = 5", "1 10 2 3 4 5 6 7"),
        ("UPDATE n SET id = 50 WHERE id = 5", "1 10 2 3 4"),
        (
            "MERGE INTO e USING n ON a = 4 AND id = 50 WHEN MATCHED THEN UPDATE SET b = id",
            "1 10 2 3 4 50 6 7",
        ),
        ("DELETE FROM n WHERE id = 6", "1 10 2 3 4 50"),
        ("INSERT INTO n VALUES (6)", "1 10 2 3 4 50 6"),
        (
            "SET LOCAL session_replication_role = replica; DELETE FROM high WHERE a = 50",
            "1 10 2 3 4 50",
        ),
        (
            "WITH gone AS (DELETE FROM e WHERE a = 3 RETURNING a) INSERT INTO e SELECT a, 9 FROM gone",
            "1 10 2 3 9",
        ),
    ] {
        db.run(write);
        assert!(is_cached(&mut reader), "{write}");
        assert_reaches(&mut reader, expected);
    }
}

#[test]
fn ddl_and_bulk_writes_never_leave_a_wrong_answer() {
    for (change, expected, needs_build) in [
        ("TRUNCATE high", "1 2 3 4", false),
        ("TRUNCATE e", "1", false),
        ("DROP TABLE high", "1 2 3 4", false),
        ("ALTER TABLE e DETACH PARTITION high", "1 2 3 4", false),
        ("ALTER TABLE e DETACH PARTITION high CONCURRENTLY", "1 2 3 4", false),
        ("ALTER TABLE e DETACH PARTITION high; DELETE FROM high WHERE a = 5;
          ALTER TABLE e ATTACH PARTITION high FOR VALUES FROM (4) TO (100)", "1 2 3 4 5", false),
        ("ALTER TABLE e ALTER b TYPE bigint USING b + 1", "1 3 5 7", false),
        ("INSERT INTO e SELECT 6, i FROM generate_series(9, 30000) i", "1 2 3 4 5 6 9", false),
        ("ALTER TABLE low DISABLE TRIGGER graph_cache_delete; DELETE FROM low WHERE a = 3;
          ALTER TABLE low ENABLE ALWAYS TRIGGER graph_cache_delete", "1 2 3", false),
        ("ALTER TABLE low DISABLE TRIGGER ALL; DELETE FROM low WHERE a = 3;
          ALTER TABLE low ENABLE TRIGGER ALL", "1 2 3", true),
        ("DROP TRIGGER graph_cache_insert ON e; INSERT INTO e VALUES (6, 8)", "1 2 3 4 5 6 8", true),
        ("CREATE TABLE top PARTITION OF e FOR VALUES FROM (100) TO (200); INSERT INTO n VALUES (100);
          INSERT INTO e VALUES (6, 100); INSERT INTO top VALUES (100, 9)", "1 2 3 4 5 6 100 9", true),
        ("SELECT graph.add_edge('e', 'b', 'n', 'w', 'other', false); UPDATE e SET w = 9 WHERE b = 6", "1 2 3 4 5 6 9", false),
    ] {
        let (database, mut db) = chain();
        let mut reader = database.connect();
        assert_reaches(&mut reader, "1 2 3 4 5 6");
        db.run(change);
        assert_reaches(&mut reader, expected);
        assert_eq!(reader.json("graph.apply_sync()")["cached"], !needs_build, "{change}");
        assert_reaches(&mut reader, expected);
        assert_eq!(db.json("graph.build()")["cached"], true, "{change}");
        assert_reaches(&mut reader, expected);
    }
}

#[test]
fn a_transaction_sees_its_own_writes_and_its_own_snapshot() {
    let (database, mut db) = chain();
    db.run("BEGIN; INSERT INTO e VALUES (6, 7); SAVEPOINT s; TRUNCATE e");
    assert_reaches(&mut db, "1");
    db.run("ROLLBACK TO s; INSERT INTO e VALUES (7, 8)");
    assert_reaches(&mut db, "1 2 3 4 5 6 7 8");
    db.run("ROLLBACK");
    assert!(is_cached(&mut db));
    assert_reaches(&mut db, "1 2 3 4 5 6");

    // A row trigger runs before the statement's own.
    db.run(&format!(
        "CREATE FUNCTION count_reach() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             ASSERT (SELECT count(*) FROM ({WALK}) walk) = 7; RETURN NULL; END $$;
         CREATE TRIGGER check_reach AFTER INSERT ON e FOR EACH ROW EXECUTE FUNCTION count_reach()"
    ));
    db.run("SELECT graph.build()");
    db.run("INSERT INTO e VALUES (6, 7); DROP TRIGGER check_reach ON e");

    let mut old = database.connect();
    for refresh in [
        "SELECT",
        "SELECT graph.vacuum()",
        "SELECT graph.build('off'), graph.build()",
    ] {
        db.run("SELECT graph.vacuum()");
        old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT");
        db.run("INSERT INTO e VALUES (7, 8)");
        db.run(refresh);
        assert_reaches(&mut old, "1 2 3 4 5 6 7");
        old.run("COMMIT");
        assert_reaches(&mut old, "1 2 3 4 5 6 7 8");
        db.run("DELETE FROM e WHERE a = 7");
    }

    db.run("BEGIN; TRUNCATE high; SELECT graph.build(); INSERT INTO e VALUES (4, 9); COMMIT");
    assert!(is_cached(&mut old));
    assert_reaches(&mut old, "1 2 3 4 9");
    db.run("BEGIN; DELETE FROM e; SELECT graph.build(); ROLLBACK");
    assert_reaches(&mut old, "1 2 3 4 9");

    // A fresh start that has locked none of the tables, and then an image that has it.
    db.run("CREATE TABLE other (id int PRIMARY KEY); SELECT graph.add_table('other', 'id'), graph.build()");
    db.run("BEGIN; SELECT graph.remove_table('other'); SELECT graph.apply_sync(); INSERT INTO e VALUES (9, 8); COMMIT");
    assert!(is_cached(&mut old));
    assert_reaches(&mut old, "1 2 3 4 9 8");
}

#[test]
fn a_write_that_commits_after_a_build_or_a_registration_is_not_missed() {
    let (database, mut db) = chain();
    let mut writer = database.connect();
    writer.run("BEGIN; INSERT INTO e VALUES (6, 7)");
    db.run("SELECT graph.vacuum()");
    writer.run("COMMIT");
    assert!(is_cached(&mut db));
    assert_reaches(&mut db, "1 2 3 4 5 6 7");

    writer.run("BEGIN; UPDATE n SET friend = 9 WHERE id = 7");
    let registering = database.start_blocked(db, |db| {
        db.run("SELECT graph.add_edge('n', 'friend', 'n', 'id', 'friend', false)")
    });
    writer.run("COMMIT");
    assert_reaches(&mut registering.join().unwrap().0, "1 2 3 4 5 6 7 9");
}

#[test]
fn the_feed_stays_short_and_serializable_writers_do_not_meet_in_it() {
    let (database, mut db) = chain();
    db.run("CREATE INDEX ON e (a)");
    let failures = database.race(4, |db, number| {
        db.run("SET default_transaction_isolation = serializable");
        let insert = |turn: &usize| format!("INSERT INTO n VALUES ({})", 1000 + 4 * turn + number);
        (0..2500)
            .filter(|turn| db.try_run(&insert(turn)).is_err())
            .count()
    });
    assert_eq!(failures, [0; 4]);
    assert!(db.value::<i64>("SELECT count(*) FROM graph.table_feed", &[]) < 8000);
    assert_eq!(
        live_and_as_is(&mut db, "SELECT * FROM graph.component_stats()"),
        json!([[10_004, 6, 10_003, 10_009]])
    );
}

#[test]
fn large_queries_bring_the_cache_back_after_a_restart_and_a_damaged_file_is_not_believed() {
    let cluster = Cluster::private(&[]);
    cluster.connect("postgres", "postgres").run(&format!(
        "CREATE EXTENSION graph; {CHAIN}
         INSERT INTO n SELECT generate_series(100, 5000); INSERT INTO e SELECT 9, generate_series(100, 5000); ANALYZE"
    ));
    cluster.crash();
    let mut db = cluster.connect("postgres", "postgres");
    assert!(!is_cached(&mut db));
    let stats = "SELECT * FROM graph.component_stats()";
    wait_until("a query has built the cache", || {
        db.run(stats);
        is_cached(&mut db)
    });
    let folder = cluster.folder.join("data/base/pgsql_tmp");
    let mut files = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let file = files
        .find(|path| path.extension().is_some_and(|end| end == "csr"))
        .unwrap();
    let whole = std::fs::read(&file).unwrap();
    for tenth in 0..10 {
        let mut bytes = whole.clone();
        bytes[whole.len() * tenth / 10..][..64].fill(0xA5);
        std::fs::remove_file(&file).ok();
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(live_and_as_is(&mut db, stats), json!([[4, 4902, 2, 4910]]));
    }
}

#[test]
fn a_subscriber_runs_live_and_does_not_go_back_to_its_old_image() {
    let cluster = Cluster::private(&["wal_level = logical"]);
    let mut source = cluster.connect("postgres", "postgres");
    source.run("CREATE DATABASE subscriber");
    source.run(
        "CREATE TABLE high (note text, w int, b int, a int); CREATE PUBLICATION p FOR TABLE high",
    );
    source.run("INSERT INTO high VALUES (NULL, 1, 8, 9)");
    source.run("SELECT pg_create_logical_replication_slot('s', 'pgoutput')");
    let mut db = cluster.connect("subscriber", "postgres");
    db.run(&format!("CREATE EXTENSION graph; {CHAIN}"));
    db.run(&format!(
        "CREATE SUBSCRIPTION s CONNECTION 'host={} dbname=postgres user=postgres' PUBLICATION p
         WITH (create_slot = false)",
        cluster.folder.display()
    ));
    source.run("INSERT INTO high VALUES (NULL, 1, 9, 6)");
    wait_until("the rows have arrived", || {
        db.json("(SELECT count(*) FROM high)") == 4
    });
    assert_reaches(&mut db, "1 2 3 4 5 6 9 8");
    source.run("TRUNCATE high; INSERT INTO high VALUES (NULL, 1, 9, 4)");
    wait_until("the truncation has arrived", || {
        db.json("(SELECT count(*) FROM high)") == 1
    });
    db.run("DROP SUBSCRIPTION s");
    assert_reaches(&mut db, "1 2 3 4 9");
}

#[test]
fn a_foreign_partition_takes_the_triggers_off_its_parents() {
    let (database, mut db) = chain();
    db.run(&format!(
        "ALTER TABLE e DROP CONSTRAINT e_a_fkey; CREATE EXTENSION postgres_fdw; CREATE TABLE far (LIKE e);
         CREATE SERVER here FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{}', dbname '{}');
         CREATE USER MAPPING FOR postgres SERVER here;
         CREATE FOREIGN TABLE top PARTITION OF e FOR VALUES FROM (100) TO (200) SERVER here OPTIONS (table_name 'far')",
        database.cluster.folder.display(),
        database.name
    ));
    db.run("INSERT INTO n VALUES (100); INSERT INTO e VALUES (6, 100), (100, 9)");
    assert_eq!(
        db.json("graph.build()")["reason"],
        "public.top is a foreign table"
    );
    assert_reaches(&mut db, "1 2 3 4 5 6 100 9");
}
