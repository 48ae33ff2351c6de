//! What the server adds to the Cypher engine: arguments, writes and their races, and procedures.

use graph_tests::{Database, Failure, Session, Value, json};

fn try_cypher(db: &mut Session, query: &str) -> Result<Value, Failure> {
    db.try_value(
        "SELECT coalesce(jsonb_agg(row), '[]') FROM graph.cypher($1, alias => 'g')",
        &[&query],
    )
}

#[track_caller]
fn cypher(db: &mut Session, query: &str) -> Value {
    try_cypher(db, query).unwrap()
}

/// Runs `second` at an isolation level while `first` is uncommitted, and commits once it waits.
fn collide(
    setup: &str,
    first: &str,
    level: &str,
    second: &'static str,
) -> (Database, Session, Result<Value, Failure>) {
    let (database, mut db) = Database::with_graph();
    cypher(&mut db, setup);
    db.run("BEGIN");
    cypher(&mut db, first);
    let mut other = database.connect();
    other.run(&format!("SET default_transaction_isolation = '{level}'"));
    let waiting = database.start_blocked(other, move |db| try_cypher(db, second));
    db.run("COMMIT");
    let (_, outcome) = waiting.join().unwrap();
    (database, db, outcome)
}

#[test]
fn a_statement_that_loses_a_race_runs_again_or_fails_above_read_committed() {
    let setup = "CREATE (:A {n: 1}), (:B)";
    let take = "MATCH (a:A) WHERE a.n > 0 WITH a, a.n AS n SET a.n = n - 1 RETURN n";
    let (link, merge) = ("MATCH (a:A), (b:B) MERGE (a)-[:T]-(b)", "MERGE (:C {k: 1})");
    for (first, second, check, count) in [
        (take, take, "MATCH (x:A {n: 0})", 1),
        (merge, "MERGE (:C {k: 1.0})", "MATCH (x:C)", 1),
        (
            link,
            "MATCH (a:A), (b:B) MERGE (b)-[:T]-(a)",
            "MATCH ()-[x]->()",
            1,
        ),
        (link, "MATCH (a:A) DETACH DELETE a", "MATCH ()-[x]->()", 0),
        ("MATCH (b:B) DELETE b", link, "MATCH ()-[x]->()", 0),
    ] {
        let (_database, mut db, outcome) = collide(setup, first, "read committed", second);
        assert_eq!(outcome.unwrap(), json!([]), "{second}");
        assert_eq!(
            cypher(&mut db, &format!("{check} RETURN count(x) AS n")),
            json!([{"n": count}]),
            "{second}"
        );
        for level in ["repeatable read", "serializable"] {
            assert_eq!(
                collide(setup, first, level, second).2.unwrap_err().sqlstate,
                "40001",
                "{second}"
            );
        }
    }
}

#[test]
fn delete_does_not_take_along_an_edge_that_was_added_meanwhile() {
    let link = "MATCH (a:A) CREATE (a)-[:T]->(a)";
    let (_database, _, outcome) = collide(
        "CREATE (:A)",
        link,
        "read committed",
        "MATCH (a:A) DELETE a",
    );
    outcome
        .unwrap_err()
        .assert_is("ConstraintVerificationFailed", "23503");
}

#[test]
fn merges_of_different_things_neither_wait_nor_fail() {
    let (database, mut db) = Database::with_graph();
    let mut other = database.connect();
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ");
    cypher(&mut db, "MERGE (:A {k: 1})");
    other.run("SET lock_timeout = '5s'");
    cypher(&mut other, "MERGE (:A {k: 2})");
    cypher(&mut db, "MERGE (:A {k: 3})");
    db.run("COMMIT");
    assert_eq!(
        cypher(&mut db, "MATCH (a) RETURN sum(a.k) AS n"),
        json!([{"n": 6}])
    );
    assert_eq!(
        db.json("(SELECT count(*) FROM graph.stored_merge_locks)"),
        0
    );
}

#[test]
fn a_statement_is_one_batch_and_returns_what_was_stored() {
    let (_database, mut db) = Database::with_graph();
    let props =
        r#"{"big": 1e400, "cents": 1.50, "when": {"@type": "g:Date", "@value": 5}, "none": null}"#;
    let props: Value = db.json(&format!("'{props}'::jsonb"));
    db.apply(
        "g",
        json!([{"op": "add_vertex", "element_id": "a", "labels": ["A"], "props": props}]),
    );
    db.run("SELECT graph.listen('g')");
    let rows = cypher(
        &mut db,
        "MATCH (a:A) SET a.x = 1 SET a.y = 2.0 CREATE (a)-[r:T]->(:B) RETURN a, r, a.big AS big",
    );
    assert_eq!(db.events().len(), 1);
    let (stored, mut expected) = (db.element("g", "a"), props.clone());
    (expected["x"], expected["y"]) = (json!(1), json!(2.0));
    assert_eq!((&stored["rev"], &stored["props"]), (&json!(2), &expected));
    assert_eq!((&rows[0]["a"], &rows[0]["big"]), (&stored, &props["big"]));
    assert_eq!(
        rows[0]["r"],
        db.element("g", rows[0]["r"]["element_id"].as_str().unwrap())
    );

    try_cypher(&mut db, "CREATE (:C) WITH 0 AS z RETURN 1 / z")
        .unwrap_err()
        .assert_is("ArithmeticError", "22003");
    cypher(&mut db, "MATCH (a:A) REMOVE a.absent CREATE (c:C) DELETE c");
    assert_eq!((db.version("g"), db.events().len()), (2, 0));
}

#[test]
fn reading_needs_only_the_right_to_read_and_takes_no_transaction_id() {
    let (database, mut db) = Database::with_graph();
    cypher(&mut db, "CREATE (:A {k: 1})");
    let role = database.new_role();
    let mut reader = database.connect_as(&role);
    try_cypher(&mut reader, "MATCH (a) RETURN a")
        .unwrap_err()
        .assert_is("permission_denied", "42501");
    db.run(&format!("SELECT graph.grant('g', '{role}', 'read')"));
    for write in [
        "MATCH (a:Absent) SET a.k = 2",
        "CREATE INDEX FOR (a:A) ON (a.k)",
    ] {
        try_cypher(&mut reader, write)
            .unwrap_err()
            .assert_is("permission_denied", "42501");
    }
    reader.run("BEGIN READ ONLY");
    assert_eq!(
        cypher(&mut reader, "MATCH (a) RETURN a.k"),
        json!([{"a.k": 1}])
    );
    assert_eq!(reader.json("pg_current_xact_id_if_assigned()"), Value::Null);
}

#[test]
fn a_call_names_a_stored_graph_or_is_refused() {
    let (_database, mut db) = Database::with_graph();
    for (arguments, mention) in [
        ("'RETURN 1'", "no table is registered"),
        ("'RETURN 1', alias => NULL", "alias"),
        ("'RETURN 1', session_id => 's'", "session_id"),
        ("NULL, alias => 'g'", "query"),
        ("'RETURN 1', '[]', alias => 'g'", "params"),
    ] {
        db.failure(&format!("SELECT graph.gql({arguments})"))
            .assert_is("invalid_request", "22023")
            .assert_mentions(mention);
    }
    let bare = db.json("(SELECT graph.cypher('CREATE (a:A {k: 1}) RETURN a', NULL, false, 'g'))");
    assert_eq!(
        (&bare["a"]["labels"], bare["a"].get("props")),
        (&json!(["A"]), None)
    );
}

#[test]
fn procedures_are_sql_functions_run_with_the_callers_rights() {
    let (database, mut db) = Database::with_graph();
    db.run(
        r#"CREATE TABLE secret AS SELECT 7 AS n, 'x' AS t;
           CREATE FUNCTION secrets() RETURNS SETOF secret LANGUAGE sql AS 'TABLE secret';
           CREATE FUNCTION "a.b"(xs int[], d date, f float8 DEFAULT 2, OUT total bigint, OUT next date, OUT g float8)
           LANGUAGE sql AS 'SELECT sum(x), d + 1, f FROM unnest(xs) x';
           CREATE FUNCTION note(VARIADIC t text[]) RETURNS void LANGUAGE sql AS 'INSERT INTO secret SELECT 0, unnest(t)'"#,
    );
    assert_eq!(
        cypher(&mut db, "CALL public.a.b([1, 2], date('2020-02-28'))"),
        json!([{"total": 3, "next": "2020-02-29", "g": 2.0}])
    );
    assert_eq!(
        cypher(&mut db, "CALL public.a.b(null, null, null)"),
        json!([{"total": null, "next": null, "g": null}])
    );
    cypher(
        &mut db,
        "UNWIND ['y', \"'); --\"] AS t CALL public.note([t])",
    );
    assert_eq!(
        cypher(
            &mut db,
            "CALL public.secrets() YIELD n, t WHERE n = 0 RETURN collect(t) AS ts"
        ),
        json!([{"ts": ["y", "'); --"]}])
    );
    let role = database.new_role();
    db.run(&format!("SELECT graph.grant('g', '{role}', 'read')"));
    assert_eq!(
        try_cypher(&mut database.connect_as(&role), "CALL public.secrets()")
            .unwrap_err()
            .sqlstate,
        "42501"
    );
}

#[test]
fn schema_commands_declare_indexes_that_lookups_and_writes_obey() {
    let (_database, mut db) = Database::with_graph();
    cypher(
        &mut db,
        "UNWIND range(1, 20) AS i CREATE (:A {`odd, key`: i})",
    );
    for _ in 0..2 {
        cypher(
            &mut db,
            "CREATE CONSTRAINT c IF NOT EXISTS FOR (a:A) REQUIRE a.`odd, key` IS UNIQUE",
        );
    }
    try_cypher(&mut db, "CREATE (:A {`odd, key`: 1.0})")
        .unwrap_err()
        .assert_is("unique_violation", "23505");
    for (condition, step, count) in [("= 3", "IndexSeek", 1), ("> 15", "IndexRange", 5)] {
        let query = format!("MATCH (a:A) WHERE a.`odd, key` {condition} RETURN count(*) AS n");
        let plan: String = db.value("SELECT graph.cypher_explain($1, 'g')", &[&query]);
        assert!(plan.starts_with(step), "{plan}");
        assert_eq!(cypher(&mut db, &query), json!([{"n": count}]));
    }
    for _ in 0..2 {
        cypher(&mut db, "DROP CONSTRAINT c IF EXISTS");
    }
    cypher(&mut db, "CREATE (:A {`odd, key`: 1.0})");
}

#[test]
fn the_cache_changes_no_answer_of_a_wide_search_or_an_unlabelled_lookup() {
    let (_database, mut db) = Database::with_graph();
    cypher(&mut db, "CREATE INDEX FOR (a:A) ON (a.i)");
    cypher(
        &mut db,
        "UNWIND range(0, 999) AS i CREATE (a:A {i: i}) WITH collect(a) AS vs
         UNWIND range(0, 2999) AS e WITH vs[e % 1000] AS a, vs[(e * e / 7 + e * 31) % 1000] AS b CREATE (a)-[:T]->(b)",
    );
    db.run("SELECT graph.warm('g')");
    cypher(
        &mut db,
        "MATCH (a:A {i: 5}), (gone:A {i: 6}) CREATE (:B {i: 1})-[:T]->(a) DETACH DELETE gone",
    );
    for pattern in ["-[:T*]->", "<-[*1..6]-", "-[*1..4]-", "-[*0..6]->"] {
        let query = format!(
            "MATCH (a {{i: 1}}){pattern}(b) WITH DISTINCT a, b RETURN labels(a), count(b) AS n, sum(b.i)"
        );
        db.run("SET graph.cache = on");
        let cached = cypher(&mut db, &query);
        db.run("SET graph.cache = off");
        assert_eq!(cached, cypher(&mut db, &query), "{query}");
        assert!(cached[0]["n"].as_i64() > Some(200), "{query}: {cached}");
    }
}

#[test]
fn a_call_uses_no_operator_of_the_search_path() {
    let (_database, mut db) = Database::with_graph();
    db.run(
        "CREATE FUNCTION twice(x float8) RETURNS float8 RETURN 2 * x;
         DO $$
         DECLARE decoy record;
         BEGIN
             FOR decoy IN VALUES ('<>', 'oid', 'int'), ('=', 'name', 'text'), ('=', 'oid', 'oid'),
                 ('#>>', 'jsonb', 'text[]'), ('->>', 'jsonb', 'text')
             LOOP
                 EXECUTE format('CREATE FUNCTION decoy(%2$s, %3$s) RETURNS boolean LANGUAGE plpgsql
                                     AS ''BEGIN RAISE ''''a decoy was called''''; END'';
                                 CREATE OPERATOR %1$s (FUNCTION = decoy, LEFTARG = %2$s, RIGHTARG = %3$s)',
                                decoy.column1, decoy.column2, decoy.column3);
             END LOOP;
         END $$",
    );
    for path in ["public", "public, pg_catalog"] {
        db.run(&format!("SET search_path = {path}"));
        let rows = cypher(&mut db, "CALL public.twice(1.5) YIELD twice RETURN twice");
        assert_eq!(rows, json!([{"twice": 3.0}]));
    }
}

#[test]
fn dropping_a_constraint_as_an_index_warns_that_uniqueness_ends() {
    let (database, _) = Database::with_graph();
    let (mut db, received) = database.connect_with_notices();
    for (create, drop, warns) in [
        (
            "CONSTRAINT c FOR (u:U) REQUIRE u.k IS UNIQUE",
            "INDEX",
            true,
        ),
        (
            "CONSTRAINT c FOR (u:U) REQUIRE u.k IS UNIQUE",
            "CONSTRAINT",
            false,
        ),
        ("INDEX c FOR (u:U) ON (u.k)", "INDEX", false),
    ] {
        cypher(&mut db, &format!("CREATE {create}"));
        cypher(&mut db, &format!("DROP {drop} c"));
        let notices: String = received.try_iter().collect();
        assert_eq!(
            notices.contains("WARNING") && notices.contains("no longer enforced"),
            warns,
            "{notices}"
        );
        assert_eq!(db.rows("SELECT FROM graph.indexes"), json!([]));
    }
}

#[test]
fn profile_stores_its_writes_and_explain_does_not() {
    let (_database, mut db) = Database::with_graph();
    let create = "UNWIND range(1, 3) AS i CREATE (a:A) RETURN a";
    let explained = cypher(&mut db, &format!("EXPLAIN {create}"));
    let profiled = cypher(&mut db, &format!("PROFILE {create}"));
    for plan in [&explained, &profiled] {
        assert_eq!(
            [&plan[2]["operator"], &plan[2]["estimated_rows"]],
            [&json!("Create"), &json!(3)]
        );
    }
    assert_eq!(
        (explained[2].get("rows"), &profiled[2]["rows"]),
        (None, &json!(3))
    );
    assert_eq!(
        cypher(&mut db, "MATCH (a) RETURN count(a) AS n"),
        json!([{"n": 3}])
    );
}
