//! Everything runs as the caller: owners, grants, row security and tenants.

use graph_tests::{Database, Session, json};

use super::{database, is_cached, listed, live_and_as_is};

/// a - h - b, and a role that may read both tables and call `component_stats`.
fn line() -> (Database, Session, String) {
    let (database, mut db) = database(
        "CREATE TABLE n (id text PRIMARY KEY, org int, salary int);
         CREATE TABLE e (a text REFERENCES n, b text REFERENCES n);
         INSERT INTO n VALUES ('a', 1, 10), ('h', 2, 20), ('b', 1, 30);
         INSERT INTO e VALUES ('a', 'h'), ('h', 'b');
         SELECT graph.add_table('n', 'id', tenant_column => 'org'); SELECT graph.auto_discover()",
    );
    let role = database.new_role();
    db.run(&format!("GRANT SELECT ON n, e TO {role}; GRANT EXECUTE ON FUNCTION graph.component_stats() TO {role}"));
    (database, db, role)
}

const WALK: &str = "SELECT node_id FROM graph.traverse('n'::regclass, 'a')";

#[track_caller]
fn assert_h_is_hidden(db: &mut Session) {
    assert_eq!(
        live_and_as_is(db, "SELECT * FROM graph.component_stats()"),
        json!([[2, 1, 2, 2]])
    );
    assert_eq!(listed(db, WALK), "a");
    assert_eq!(
        listed(db, "SELECT node_id FROM graph.search('id', '')"),
        "a b"
    );
    for path in ["shortest_path", "weighted_shortest_path"] {
        assert_eq!(
            listed(
                db,
                &format!("SELECT node_id FROM graph.{path}('n'::regclass, 'a', 'n', 'b')")
            ),
            ""
        );
    }
    db.failure("SELECT graph.traverse('n'::regclass, 'h')")
        .assert_is("not_found", "PT404");
}

#[test]
fn a_row_that_a_policy_hides_is_neither_returned_nor_walked_through() {
    let (database, mut db, role) = line();
    let mut reader = database.connect_as(&role);
    assert_eq!(listed(&mut reader, WALK), "a h b");
    db.run("ALTER TABLE n ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON n USING (id <> 'h')");
    assert_h_is_hidden(&mut reader);
    db.run("SELECT graph.build()");
    assert!(is_cached(&mut db) && !is_cached(&mut reader));
    assert_h_is_hidden(&mut reader);
    assert_eq!(listed(&mut db, WALK), "a h b");
    db.run(&format!("SET ROLE {role}"));
    assert_h_is_hidden(&mut db);

    db.run(
        "RESET ROLE; ALTER TABLE n DISABLE ROW LEVEL SECURITY;
         ALTER TABLE e ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON e USING (a = 'a'); SELECT graph.build()",
    );
    assert_eq!(listed(&mut reader, WALK), "a h");
}

#[test]
fn a_tenant_is_given_or_comes_from_a_setting_and_can_be_required() {
    let (_database, mut db, _) = line();
    for setup in ["SELECT", "SELECT graph.build()"] {
        db.run(setup);
        let scoped = |tenant| {
            format!(
                "SELECT node_id FROM graph.traverse('public.n'::regclass, 'a', tenant := {tenant})"
            )
        };
        assert_eq!(listed(&mut db, &scoped("'1'")), "a");
        assert_eq!(listed(&mut db, &scoped("NULL")), "a h b");
        db.run("SET graph.enforce_tenant_scope = true; SET graph.tenant_setting = 'app.tenant_id'");
        db.failure(WALK)
            .assert_is("invalid_request", "22023")
            .assert_mentions("tenant");
        db.run("SET app.tenant_id = '1'");
        assert_h_is_hidden(&mut db);
        db.failure(&scoped("'acct_123'"))
            .assert_is("not_found", "PT404");
        db.run("RESET ALL");
    }
}

#[test]
fn grants_apply_to_tables_columns_and_schemas() {
    let (database, mut db, role) = line();
    db.run("SELECT graph.build()");
    let mut reader = database.connect_as(&role);
    assert!(is_cached(&mut reader));
    assert_eq!(
        reader.failure("SELECT graph.components()").sqlstate,
        "42501"
    );
    db.run(&format!(
        "REVOKE SELECT ON n FROM {role}; GRANT SELECT (id) ON n TO {role}"
    ));
    assert_eq!(
        listed(&mut reader, "SELECT node FROM graph.expand('n', 'a', 1)"),
        r#"{"id": "h"}"#
    );
    for call in [
        "search('salary', '2')",
        "expand('n', 'a', where_node => graph.gt('salary', 15))",
    ] {
        assert_eq!(
            reader.failure(&format!("SELECT graph.{call}")).sqlstate,
            "42501"
        );
    }
    db.run(&format!(
        "GRANT SELECT ON n TO {role}; REVOKE SELECT ON e FROM {role}"
    ));
    assert_eq!(reader.failure(WALK).sqlstate, "42501");
    db.run(&format!(
        "GRANT SELECT ON e TO {role}; REVOKE USAGE ON SCHEMA public FROM PUBLIC"
    ));
    assert_eq!(
        reader.failure("SELECT graph.component_stats()").sqlstate,
        "42501"
    );
}

#[test]
fn only_an_owner_registers_removes_or_builds_and_any_writer_keeps_the_cache_right() {
    let (database, mut db, role) = line();
    let mut other = database.connect_as(&role);
    for call in [
        "add_table('n', 'id')",
        "add_edge('e', 'b', 'n', 'a', 'back')",
        "add_filter_column('n', 'salary')",
        "remove_table('n')",
        "remove_edge('e')",
        "build()",
        "build('off')",
        "vacuum()",
    ] {
        other
            .failure(&format!("SELECT graph.{call}"))
            .assert_is("permission_denied", "42501");
    }
    assert_eq!(
        listed(&mut other, "SELECT item_type FROM graph.auto_discover()"),
        "skipped skipped"
    );

    db.run(&format!(
        "ALTER TABLE n OWNER TO {role}; ALTER TABLE e OWNER TO {role}"
    ));
    assert_eq!(other.json("graph.build()")["cached"], true);
    db.run(&format!("REVOKE USAGE ON SCHEMA graph FROM {role}"));
    database
        .connect_as(&role)
        .run("DELETE FROM e WHERE a = 'h'");
    assert!(is_cached(&mut db));
    assert_eq!(listed(&mut db, WALK), "a h");
    database
        .connect_as(&role)
        .run("ALTER TABLE e RENAME a TO first");
    assert_eq!(listed(&mut db, WALK), "a h");
}

#[test]
fn an_error_in_the_users_own_code_arrives_whole() {
    let (database, mut db, role) = line();
    db.run(
        "CREATE FUNCTION refuse() RETURNS boolean LANGUAGE plpgsql
             AS $$ BEGIN RAISE 'pay first' USING ERRCODE = 'PT402', HINT = 'a hint'; END $$;
         ALTER TABLE e ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON e USING (refuse())",
    );
    let mut reader = database.connect_as(&role);
    let failure = reader.failure(WALK);
    assert_eq!(
        [failure.sqlstate, failure.message, failure.hint],
        ["PT402", "pay first", "a hint"]
    );
    reader.run(&format!(
        "DO $$ BEGIN FOR i IN 1..100 LOOP
             BEGIN PERFORM * FROM ({WALK}) walk; RAISE 'no error'; EXCEPTION WHEN SQLSTATE 'PT402' THEN END;
         END LOOP; END $$"
    ));
}

#[test]
fn a_stranger_to_a_table_adds_no_edge_to_it_and_its_owner_can_remove_any() {
    let (database, mut db, owner) = line();
    let stranger = database.new_role();
    db.run(&format!("ALTER TABLE n OWNER TO {owner}; CREATE TABLE j (a text, b text); ALTER TABLE j OWNER TO {stranger}"));
    let add = "SELECT graph.add_edge('j', 'a', 'n', 'b', 'theirs')";
    database
        .connect_as(&stranger)
        .failure(add)
        .assert_is("permission_denied", "42501");
    db.run(&format!("GRANT SELECT ON n TO {stranger}"));
    database.connect_as(&stranger).run(add);
    database
        .connect_as(&owner)
        .run("SELECT graph.remove_edge('theirs')");
    assert_eq!(
        listed(&mut db, "SELECT label FROM graph.registered_edges()"),
        "e"
    );
}

#[test]
fn an_old_snapshot_reads_and_writes_with_the_rights_of_now() {
    const CYPHER: &str =
        "SELECT row ->> 'n.id' FROM graph.cypher('MATCH (n:n) RETURN n.id ORDER BY n.id')";
    for setup in ["SELECT graph.build('off')", "SELECT graph.build()"] {
        let (database, mut db, role) = line();
        db.run(&format!("GRANT UPDATE ON n TO {role}; {setup}"));
        let mut old = database.connect_as(&role);
        let mut after = |change: &str, old: &mut Session| {
            old.run(&format!("ROLLBACK; {WALK}; {CYPHER}; COMMIT"));
            old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT graph.status()");
            db.run(change);
        };
        after(&format!("REVOKE UPDATE ON n FROM {role}"), &mut old);
        let write = "SELECT graph.cypher('MATCH (n:n) SET n.salary = 0')";
        assert_eq!(old.failure(write).sqlstate, "42501");
        after(
            "ALTER TABLE n ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON n USING (id <> 'h')",
            &mut old,
        );
        assert_eq!(
            [WALK, CYPHER].map(|sql| listed(&mut old, sql)),
            ["a", "a b"]
        );
        after(
            "ALTER TABLE n DISABLE ROW LEVEL SECURITY; SELECT graph.vacuum()",
            &mut old,
        );
        assert_eq!(listed(&mut old, WALK), "a h b");
        after(&format!("REVOKE SELECT ON n FROM {role}"), &mut old);
        for sql in [WALK, CYPHER] {
            old.run("SAVEPOINT s");
            assert_eq!(old.failure(sql).sqlstate, "42501", "{setup}");
            old.run("ROLLBACK TO s");
        }
    }
}

#[test]
fn a_former_owner_registers_nothing_from_an_open_transaction() {
    let (database, mut db, role) = line();
    let add = "SELECT graph.add_table('n', 'id')";
    for call in [add, "SELECT graph.vacuum()"] {
        db.run(&format!("ALTER TABLE n OWNER TO {role}"));
        let mut old = database.connect_as(&role);
        old.run(&format!("{call}; COMMIT"));
        old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT graph.registered_tables()");
        db.run("ALTER TABLE n OWNER TO postgres");
        old.failure(call).assert_is("permission_denied", "42501");
    }
    db.run(&format!("ALTER TABLE n OWNER TO {role}"));
    db.run("BEGIN; ALTER TABLE n OWNER TO postgres");
    let waiting = database.start_blocked(database.connect_as(&role), |old| old.failure(add));
    db.run("COMMIT");
    let (_, failure) = waiting.join().unwrap();
    failure.assert_is("permission_denied", "42501");
}
