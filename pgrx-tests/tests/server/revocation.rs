//! A change of rights holds at once, also for a transaction whose snapshot is older.

use graph_tests::ops::*;
use graph_tests::{Database, Session, json};

const WRITES: [&str; 5] = [
    r#"apply_mutations('g', '[{"op": "delete_vertex", "element_id": "v"}]')"#,
    "cypher('MATCH (n) DETACH DELETE n', alias => 'g')",
    r"import_text('g', E'source,target\na,b')",
    r#"upload_envelope('g', '{"type": "graph"}')"#,
    "drop_graph('g')",
];

const READS: [&str; 7] = [
    "get_element('g', 'v')",
    "cypher('MATCH (n) RETURN n', alias => 'g')",
    "traverse('g', 'v')",
    "changes('g', 0)",
    "export('g', 'jsonl')",
    "download_envelope('g')",
    "listen('g')",
];

const VIEWS: [&str; 5] = ["graphs", "vertices", "edges", "indexes", "caches"];

/// A graph with a row in each view, and a role that has no right to it.
fn graph_and_role() -> (Database, Session, String) {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("v"), edge("e", "v", "v")]));
    db.run("SELECT graph.create_vertex_index('g', 'node', 'i', 'n'); SELECT graph.warm('g')");
    let role = database.new_role();
    (database, db, role)
}

fn with_old_snapshot(database: &Database, role: &str, level: &str) -> Session {
    let mut session = database.connect_as(role);
    session.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT"));
    session
}

#[track_caller]
fn assert_denied(session: &mut Session, call: &str) {
    let failure = session.failure(&format!("SAVEPOINT s; SELECT graph.{call}"));
    failure.assert_is("permission_denied", "42501");
    session.run("ROLLBACK TO s");
}

fn rows_in_views(session: &mut Session) -> [i64; 5] {
    VIEWS.map(|view| session.value(&format!("SELECT count(*) FROM graph.{view}"), &[]))
}

#[test]
fn a_role_that_has_lost_its_rights_neither_writes_nor_reads_under_an_old_snapshot() {
    let (database, mut db, role) = graph_and_role();
    let grant = format!("grant('g', '{role}', 'write')");
    let revoke = format!("revoke('g', '{role}', 'read')");
    let own = format!("set_owner('g', '{role}')");
    for level in ["REPEATABLE READ", "SERIALIZABLE"] {
        for (give, take) in [(&grant, &*revoke), (&own, "set_owner('g', 'postgres')")] {
            db.run(&format!("SELECT graph.{give}"));
            let mut session = with_old_snapshot(&database, &role, level);
            assert_eq!(rows_in_views(&mut session), [1; 5]);
            db.run(&format!("SELECT graph.{take}"));
            // The version of the graph's row that took the right is not the last.
            db.run("SELECT graph.grant('g', 'pg_monitor', 'read')");
            db.run("VACUUM graph.stored_graphs");
            for call in WRITES.iter().chain(&READS) {
                assert_denied(&mut session, call);
            }
            assert_eq!(rows_in_views(&mut session), [0; 5]);
            session.run("COMMIT");
        }
    }
    assert_eq!(db.contents("g").len(), 2);
}

#[test]
fn a_writer_that_is_revoked_in_mid_transaction_writes_no_more_and_may_still_read() {
    let (database, mut db, role) = graph_and_role();
    for level in ["READ COMMITTED", "REPEATABLE READ"] {
        db.run(&format!(
            "SELECT graph.grant('g', '{role}', 'read'), graph.grant('g', '{role}', 'write')"
        ));
        let mut session = with_old_snapshot(&database, &role, level);
        session.apply("g", json!([vertex(level)]));
        db.run(&format!("SELECT graph.revoke('g', '{role}', 'write')"));
        assert_denied(&mut session, WRITES[0]);
        assert_eq!(session.element("g", "v")["rev"], 1);
        session.run("COMMIT");
    }
    assert_eq!(db.contents("g").len(), 4);
}

#[test]
fn a_role_that_leaves_a_group_loses_the_groups_rights_in_mid_transaction() {
    let (database, mut db, role) = graph_and_role();
    let group = database.new_role();
    db.run(&format!(
        "GRANT {group} TO {role}; SELECT graph.grant('g', '{group}', 'read')"
    ));
    let mut session = with_old_snapshot(&database, &role, "REPEATABLE READ");
    // The second call takes no new lock and reads no catalog.
    session.run("SELECT graph.version('g'); SELECT graph.version('g')");
    db.run(&format!("REVOKE {group} FROM {role}"));
    let failure = session.failure("SELECT graph.version('g')");
    failure.assert_is("permission_denied", "42501");
}

#[test]
fn a_dropped_graph_keeps_its_last_rights_for_old_snapshots() {
    let (database, mut db, revoked) = graph_and_role();
    let granted = database.new_role();
    db.run(&format!("SELECT graph.grant('g', '{revoked}', 'read')"));
    let [mut loser, mut gainer] =
        [&revoked, &granted].map(|role| with_old_snapshot(&database, role, "REPEATABLE READ"));
    db.run(&format!(
        "SELECT graph.revoke('g', '{revoked}', 'read'), graph.grant('g', '{granted}', 'read')"
    ));
    db.run("SELECT graph.drop_graph('g'), graph.create_graph('g')");
    db.run(&format!("SELECT graph.grant('g', '{revoked}', 'read')"));
    assert_denied(&mut loser, READS[0]);
    assert_eq!(gainer.element("g", "v")["rev"], 1);
}

#[test]
fn a_revoke_that_is_open_or_rolled_back_takes_nothing() {
    let (database, mut db, role) = graph_and_role();
    db.run(&format!("SELECT graph.grant('g', '{role}', 'write')"));
    let mut session = with_old_snapshot(&database, &role, "REPEATABLE READ");
    db.run(&format!(
        "BEGIN; SELECT graph.revoke('g', '{role}', 'read')"
    ));
    assert_eq!(rows_in_views(&mut session), [1; 5]);
    db.run("ROLLBACK");
    session.apply("g", json!([vertex("later")]));
    session.run("COMMIT");
    assert_eq!(db.contents("g").len(), 3);
}
