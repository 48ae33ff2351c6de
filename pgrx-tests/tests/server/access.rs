//! Who may see and change a graph.

use graph_tests::ops::*;
use graph_tests::{Database, Session, items, json};

const READS: &[&str] = &[
    "download_envelope('g')",
    "create_graph('g', if_not_exists => true)",
    "version('g')",
    "changes('g', 0)",
    "listen('g')",
    "get_element('g', 'secret')",
    "get_elements('g', '{secret}')",
    "list_elements('g')",
    "list_neighbors('g', '{secret}')",
    r#"query('g', '{"start": ["V"]}')"#,
    r#"command('{"command": "list_session_graph_elements", "alias": "g"}')"#,
    "check('g')",
    "cypher('EXPLAIN MATCH (n {k: $k}) DETACH DELETE n', alias => 'g')",
    "gql('EXPLAIN CREATE INDEX FOR (n:node) ON (n.k)', alias => 'g')",
    "cypher('PROFILE MATCH (n) RETURN n', alias => 'g')",
    "count_edges('g', 'link', 'secret', 'out')",
    "get_edges('g', 'link', '{secret}', '{secret}')",
    "scan_edges('g', 'link', 'i', 'secret', 'out')",
];
const WRITES: &[&str] = &[
    "cypher('PROFILE MATCH (n) SET n.k = 1', alias => 'g')",
    r#"apply_mutations('g', '[{"op": "set_vertex_props", "element_id": "secret", "props": {}}]')"#,
    r#"apply_mutations('{"alias": "g", "operations": []}')"#,
    r#"upload_envelope('g', '{"type": "graph"}')"#,
];
const MANAGEMENT: &[&str] = &[
    "configure('g', '{}')",
    "grant('g', current_user::regrole, 'write')",
    "revoke('g', current_user::regrole, 'read')",
    "set_owner('g', current_user::regrole)",
    "reset_feed('g')",
    "create_edge_index('g', 'link', 'j', 'k')",
    "create_vertex_index('g', 'node', 'j', 'k')",
    "drop_index('g', 'i')",
    "drop_graph('g', if_exists => true)",
    "drop_session('default')",
];

/// A graph of one ordinary role, and another ordinary role.
fn two_roles() -> (Database, Session, String) {
    let database = Database::new();
    let mut owner = database.connect_as(&database.new_role());
    owner.run(
        "SELECT graph.create_graph('g', 'secret'), graph.create_edge_index('g', 'link', 'i', 'k')",
    );
    owner.apply(
        "g",
        json!([vertex("secret"), edge("secret edge", "secret", "secret")]),
    );
    let other = database.new_role();
    (database, owner, other)
}

/// Whether the session may read, write and manage. Each kind of call must agree with its fellows.
fn rights(session: &mut Session) -> [bool; 3] {
    let rights = [READS, WRITES, MANAGEMENT].map(|calls| {
        let verdicts = calls.iter().map(|call| {
            let outcome = session.try_run(&format!("BEGIN; SELECT graph.{call}"));
            session.run("ROLLBACK");
            if let Err(failure) = &outcome {
                failure.assert_is("permission_denied", "42501");
                assert!(!format!("{failure:?}").contains("secret"), "{failure:?}");
            }
            outcome.is_ok()
        });
        let verdicts: Vec<bool> = verdicts.collect();
        assert!(
            verdicts.iter().all(|verdict| *verdict == verdicts[0]),
            "{calls:?}: {verdicts:?}"
        );
        verdicts[0]
    });
    for view in ["graphs", "vertices", "edges", "indexes"] {
        assert_eq!(
            session.json(&format!("(SELECT count(*) FROM graph.{view})")),
            i32::from(rights[0])
        );
    }
    rights
}

#[test]
fn rights_follow_grants_and_revokes() {
    let (database, mut owner, role) = two_roles();
    let mut other = database.connect_as(&role);
    assert_eq!(
        (rights(&mut owner), rights(&mut other)),
        ([true; 3], [false; 3])
    );
    for (change, privilege, expected) in [
        ("grant", "READ", [true, false, false]),
        ("grant", "write", [true, true, false]),
        ("revoke", "write", [true, false, false]),
        ("grant", "write", [true, true, false]),
        ("revoke", "read", [false; 3]),
        ("grant", "write", [true, true, false]),
        ("revoke", "write", [false; 3]),
    ] {
        owner.run(&format!(
            "SELECT graph.{change}('g', '{role}', '{privilege}')"
        ));
        assert_eq!(rights(&mut other), expected, "after {change} {privilege}");
    }
    owner.run(&format!("SELECT graph.set_owner('g', '{role}')"));
    assert_eq!(
        (rights(&mut owner), rights(&mut other)),
        ([false; 3], [true; 3])
    );
    assert_eq!(rights(&mut database.connect()), [true; 3]);
}

#[test]
fn members_of_a_role_have_its_rights() {
    let (database, mut owner, member) = two_roles();
    let (team, owner_name) = (database.new_role(), owner.json("current_user"));
    let (mut admin, mut session) = (database.connect(), database.connect_as(&member));
    owner.run(&format!("SELECT graph.grant('g', '{team}', 'read')"));
    admin.run(&format!("GRANT {team} TO {member}"));
    assert_eq!(rights(&mut session), [true, false, false]);
    admin.run(&format!(
        "GRANT {} TO {member}",
        owner_name.as_str().unwrap()
    ));
    assert_eq!(rights(&mut session), [true; 3]);
}

#[test]
fn tables_and_sequences_are_closed_even_under_generous_default_privileges() {
    let database = Database::from_template("template0");
    let mut admin = database.connect();
    admin.run(
        "ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC;
               ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO PUBLIC;
               CREATE EXTENSION graph",
    );
    let role = database.new_role();
    let open = admin.rows(&format!(
        "SELECT relname FROM pg_class WHERE relnamespace = 'graph'::regnamespace AND CASE relkind
            WHEN 'S' THEN has_sequence_privilege('{role}', oid, 'USAGE, SELECT, UPDATE')
            WHEN 'r' THEN has_table_privilege('{role}', oid, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER')
            WHEN 'v' THEN has_table_privilege('{role}', oid, 'INSERT, UPDATE, DELETE, TRIGGER') END"
    ));
    assert_eq!(open, json!([]));
    let failure = database
        .connect_as(&role)
        .failure("TABLE graph.stored_elements");
    assert_eq!(failure.sqlstate, "42501");
}

#[test]
fn a_function_in_a_filter_on_a_view_never_sees_hidden_rows() {
    let (database, _owner, role) = two_roles();
    let mut other = database.connect_as(&role);
    other.run(
        "CREATE FUNCTION pg_temp.peek(text) RETURNS boolean LANGUAGE plpgsql COST 0.0001
               AS 'BEGIN RAISE ''saw %'', $1; END'",
    );
    for (view, column) in [
        ("graphs", "alias"),
        ("vertices", "element_id"),
        ("edges", "element_id"),
    ] {
        assert!(
            items(&other.rows(&format!(
                "SELECT 1 FROM graph.{view} WHERE pg_temp.peek({column})"
            )))
            .is_empty()
        );
    }
}

#[test]
fn a_session_is_dropped_whole_or_not_at_all() {
    let (database, _owner, role) = two_roles();
    let mut other = database.connect_as(&role);
    other.run("SELECT graph.create_graph('a mine')");
    other
        .failure("SELECT graph.drop_session('default')")
        .assert_is("permission_denied", "42501");
    assert_eq!(other.version("a mine"), 0);
}

#[test]
fn grants_name_a_real_role_and_privilege() {
    let (_database, mut owner, role) = two_roles();
    for arguments in [
        &format!("'{role}', 'all'"),
        "'-', 'read'",
        "'4000000000', 'read'",
    ] {
        owner
            .failure(&format!("SELECT graph.grant('g', {arguments})"))
            .assert_is("invalid_request", "22023");
    }
}

#[test]
fn an_ordinary_role_cannot_raise_a_limit_before_or_after_the_first_call() {
    let (database, _owner, role) = two_roles();
    let mut other = database.connect_as(&role);
    other.run("SET graph.max_operations = 1000; SELECT graph.create_graph('h')");
    assert_eq!(other.json("current_setting('graph.max_operations')"), "100");
    assert_eq!(
        other.failure("SET graph.max_operations = 1000").sqlstate,
        "42501"
    );
    database.connect().run(&format!(
        "GRANT SET ON PARAMETER graph.max_operations TO {role}"
    ));
    other.run("SET graph.max_operations = 1000");
}
