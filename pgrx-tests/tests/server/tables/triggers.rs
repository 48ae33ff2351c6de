//! The triggers and event triggers miss no write, and fail no statement of the user's.

use graph_tests::{Session, json};

use super::cache::{WALK, assert_reaches, chain};
use super::{is_cached, listed};

#[test]
fn a_row_that_merge_moves_to_another_partition_is_seen_where_it_is() {
    const MOVE: &str = "MERGE INTO e USING (VALUES (5), (70)) s (a) ON e.a = s.a
                        WHEN MATCHED THEN UPDATE SET a = 1";
    let (database, mut db) = chain();
    let mut merges = vec![
        MOVE.to_owned(),
        format!("{MOVE} WHEN NOT MATCHED AND false THEN INSERT VALUES (9, 9)"),
        MOVE.replace("WHEN", "WHEN MATCHED AND false THEN DELETE WHEN"),
        format!("DO $$ BEGIN {MOVE}; END $$"),
        format!("EXPLAIN ANALYZE {MOVE}"),
    ];
    if db.json("current_setting('server_version_num')::int >= 170000") == true {
        merges.push(format!("WITH moved AS ({MOVE}) SELECT"));
    }
    for merge in merges {
        // On a new connection, it is the trigger that loads the library.
        for first in ["SELECT", "SELECT graph.status()"] {
            db.run("UPDATE e SET a = 5 WHERE b = 6; SELECT graph.vacuum()");
            let mut writer = database.connect();
            writer.run(first);
            writer.run(&merge);
            assert_eq!(listed(&mut db, WALK), "1 2 6 3 4 5", "{first}; {merge}");
        }
    }
}

#[test]
fn an_update_that_moves_a_row_keeps_the_cache_in_use() {
    let (database, mut db) = chain();
    let mut writer = database.connect();
    let update = "UPDATE e SET a = $1 WHERE b = 6";
    writer.client.execute(update, &[&1]).unwrap();
    assert!(is_cached(&mut db));
    assert_reaches(&mut db, "1 2 6 3 4 5");
    writer.run("DO $$ BEGIN UPDATE e SET a = 9 WHERE b = 6; END $$");
    assert!(is_cached(&mut db));
    assert_reaches(&mut db, "1 2 3 4 5");
}

/// Leaves rows in the feed that are too long to lie in its own pages.
fn fill_feed(db: &mut Session) {
    db.run("UPDATE e SET b = b + 1 WHERE a = 9");
    let size =
        "pg_relation_size((SELECT reltoastrelid FROM pg_class WHERE relname = 'table_feed'))";
    assert_eq!(db.json(&format!("{size} > 0")), true);
}

#[test]
fn commands_that_commit_on_their_way_work_on_built_tables() {
    let (_database, mut db) = chain();
    db.run(
        "INSERT INTO e SELECT 9, hashint4(i) / 2 FROM generate_series(1, 3000) i;
         CREATE PROCEDURE step() LANGUAGE plpgsql AS $$ BEGIN
             UPDATE e SET b = b + 1 WHERE a = 9; COMMIT;
             ALTER TABLE e ALTER note SET DEFAULT ''; COMMIT;
             UPDATE e SET b = b + 1 WHERE a = 9; ROLLBACK;
         END $$",
    );
    for command in [
        "CREATE INDEX CONCURRENTLY i ON high (b)",
        "REINDEX TABLE CONCURRENTLY high",
        "DROP INDEX CONCURRENTLY i",
        "VACUUM FULL high",
        "CALL step()",
    ] {
        fill_feed(&mut db);
        db.run(command);
        assert_eq!(listed(&mut db, WALK), "1 2 3 4 5 6", "{command}");
    }
    fill_feed(&mut db);
    db.run("ALTER TABLE e DETACH PARTITION high CONCURRENTLY");
    assert_reaches(&mut db, "1 2 3 4");
}

#[test]
fn prepared_transactions_and_temporary_children_leave_the_cache_exact() {
    let (database, mut db) = chain();
    let name = &database.name;
    db.run(&format!(
        "BEGIN; TRUNCATE high; PREPARE TRANSACTION '{name}'"
    ));
    db.run(&format!("ROLLBACK PREPARED '{name}'"));
    db.run(&format!(
        "BEGIN; INSERT INTO e VALUES (6, 10); PREPARE TRANSACTION '{name}'"
    ));
    assert_eq!(db.json("graph.vacuum()")["cached"], true);
    db.run(&format!("COMMIT PREPARED '{name}'"));
    let mut other = database.connect();
    other.run("CREATE TEMP TABLE child () INHERITS (n); INSERT INTO child VALUES (10)");
    assert_eq!(listed(&mut other, WALK), "1 2 3 4 5 6 10");
    drop(other);
    graph_tests::wait_until("the child is gone", || is_cached(&mut db));
    db.run("INSERT INTO n VALUES (10)");
    assert_reaches(&mut db, "1 2 3 4 5 6 10");
}

#[test]
fn a_walk_inside_a_parallel_query_sees_its_transactions_writes() {
    let (_database, mut db) = chain();
    db.run(&format!(
        "CREATE FUNCTION reach() RETURNS bigint LANGUAGE plpgsql STABLE PARALLEL SAFE
             AS $$ BEGIN RETURN (SELECT count(*) FROM ({WALK}) walk); END $$;
         SELECT set_config(name, 'on', false) FROM pg_settings
         WHERE name IN ('force_parallel_mode', 'debug_parallel_query')"
    ));
    db.run("BEGIN; INSERT INTO e VALUES (6, 7)");
    assert_eq!(db.json("reach()"), 7);
}

#[test]
fn a_rename_above_read_committed_waits_for_another_and_goes_on() {
    let (database, mut db) = chain();
    db.run("BEGIN; ALTER TABLE n RENAME id TO key");
    let waiting = database.start_blocked(database.connect(), |other| {
        other.try_run("BEGIN ISOLATION LEVEL REPEATABLE READ; ALTER TABLE e RENAME b TO c; COMMIT")
    });
    db.run("COMMIT");
    assert_eq!(waiting.join().unwrap().1, Ok(()));
    assert_reaches(&mut db, "1 2 3 4 5 6");
}

#[test]
fn a_damaged_registration_fails_no_write_and_no_ddl() {
    let (database, mut db) = chain();
    let wrap = "UPDATE graph.table_registrations SET definition = jsonb_build_array(definition)";
    db.run(wrap);
    let mut writer = database.connect();
    writer.run("INSERT INTO e VALUES (6, 7)");
    writer.run("CREATE TABLE other (); ALTER TABLE other ADD x int; DROP TABLE other");
    db.run("UPDATE graph.table_registrations SET definition = definition -> 0");
    assert_reaches(&mut db, "1 2 3 4 5 6 7");
}

#[test]
fn another_owners_foreign_partition_takes_the_triggers_off_the_root() {
    let (database, mut db) = chain();
    let role = database.new_role();
    db.run(&format!(
        "ALTER TABLE e DROP CONSTRAINT e_a_fkey; CREATE EXTENSION postgres_fdw; CREATE TABLE far (LIKE e);
         CREATE SERVER here FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{}', dbname '{}');
         CREATE USER MAPPING FOR postgres SERVER here;
         CREATE TABLE top PARTITION OF e FOR VALUES FROM (100) TO (200) PARTITION BY RANGE (a);
         ALTER TABLE top OWNER TO {role}; GRANT USAGE ON FOREIGN SERVER here TO {role};
         GRANT CREATE ON SCHEMA public TO {role}",
        database.cluster.folder.display(),
        database.name
    ));
    database.connect_as(&role).run(
        "CREATE FOREIGN TABLE leaf PARTITION OF top DEFAULT SERVER here OPTIONS (table_name 'far')",
    );
    db.run("INSERT INTO e VALUES (100, 9)");
    assert_eq!(db.rows("SELECT a, b FROM far"), json!([{"a": 100, "b": 9}]));
}
