//! Values as the types of their columns have them, beside the same in SQL.

use graph_tests::json;

use super::{Gql, check, tables};

#[test]
fn arithmetic_on_numeric_columns_is_that_of_sql() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id int PRIMARY KEY, a numeric, b numeric(20, 2), c numeric(38, 18));
         INSERT INTO t VALUES (1, 0.1, 1234567890123456.78, 1.000000000000000001), (2, 3, -0.10, 0),
                              (3, 9007199254740993, 7, -12345678901234567890.5)",
    );
    for expression in [
        "t.a + 0.2",
        "t.a * 0.1",
        "t.b + 1",
        "t.c + 1",
        "-t.c",
        "abs(t.c)",
        "t.b * t.c - t.a",
        "t.a / 4",
        "t.b % 3",
        "t.a = 9007199254740993",
        "t.a > 9007199254740992",
    ] {
        let query = format!("MATCH (t:t) RETURN t.id AS id, {expression} AS x");
        let same = format!(
            "(SELECT count(*) FROM graph.gql('{query}') JOIN t ON id = (row -> 'id')::int
              WHERE row -> 'x' = to_jsonb({expression}))"
        );
        assert_eq!(db.json(&same), 3, "{expression}: {:?}", db.gql(&query));
    }
    let total = db.xs("MATCH (t:t) RETURN toString(sum(t.b)) AS x");
    assert_eq!(total, db.column("SELECT sum(b)::text FROM t"));
    db.gql("UNWIND [1, 2, 3] AS i MERGE (t:t {id: 4}) SET t.a = coalesce(t.a, 0) + 0.1");
    db.gql("MATCH (t:t {id: 1}) SET t.a = t.a + 0.2");
    assert_eq!(
        db.column("SELECT a::text FROM t WHERE id IN (1, 4)"),
        json!(["0.3", "0.3"])
    );
    db.refused("MATCH (t:t) RETURN t.a / 0")
        .assert_mentions("division by zero");
    db.refused("MATCH (t:t {id: 2}) RETURN reduce(x = t.a, i IN range(1, 40) | x * x)")
        .assert_mentions("digits");
}

#[test]
fn an_instant_is_the_same_in_any_time_zone() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id serial PRIMARY KEY, at timestamptz); INSERT INTO t (at) VALUES ('2026-01-01 10:00Z')",
    );
    for zone in ["UTC", "Europe/Berlin", "America/Lima"] {
        db.run(&format!("SET timezone = '{zone}'"));
        for time in ["10:00Z", "12:00+02:00", "11:00[Europe/Paris]"] {
            let at = format!("datetime('2026-01-01T{time}')");
            let query = format!("MATCH (t:t) RETURN [t.at = {at}, t.at <= {at}, t.at > {at}] AS x");
            assert_eq!(
                db.xs(&query),
                json!([[true, true, false]]),
                "{zone}, {time}"
            );
            assert_eq!(
                db.xs(&format!("MERGE (t:t {{at: {at}}}) RETURN t.id AS x")),
                json!([1])
            );
        }
    }
    let local = "MATCH (t:t) WHERE t.at = localdatetime('2026-01-01T05:00') RETURN t.id AS x";
    assert_eq!(db.xs(local), json!([1]));
    db.gql("MATCH (t:t) SET t.at = datetime('2026-06-01T12:00[Europe/Paris]')");
    assert_eq!(
        db.column("SELECT at = '2026-06-01 10:00Z' FROM t"),
        json!([true])
    );
}

#[test]
fn merge_finds_the_row_whose_column_has_changed_the_value() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id serial PRIMARY KEY, at timestamptz, code char(4), u uuid, cents numeric(8, 2),
                         n int, word text);
         CREATE TABLE k (id uuid PRIMARY KEY)",
    );
    let uuid = "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'";
    for (table, key, value) in [
        ("t", "at", "'2026-05-31T12:00:00Z'"),
        ("t", "code", "'ab'"),
        ("t", "u", uuid),
        ("t", "cents", "1.005"),
        ("t", "n", "'5'"),
        ("t", "n", "2.0"),
        ("t", "word", "5"),
        ("k", "id", uuid),
    ] {
        db.run("TRUNCATE t, k");
        let merge = format!("UNWIND [1, 2] AS i MERGE (:{table} {{{key}: {value}}})");
        db.gql(&merge);
        db.gql(&merge);
        assert_eq!(
            db.column(&format!("SELECT count(*) FROM {table}")),
            json!([1]),
            "{merge}"
        );
    }
}

#[test]
fn replacing_the_properties_leaves_generated_columns_and_relationships() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id int PRIMARY KEY, name text, age int, up text GENERATED ALWAYS AS (upper(name)) STORED,
                         parent int, tie text, w int);
         INSERT INTO t (id, name, age, parent, tie, w) VALUES (1, 'a', 9, 1, 'kid', 3)",
    );
    db.run("SELECT graph.add_edge('t', 'parent', 't', 'id', 'par', weight_column => 'w', label_column => 'tie')");
    let query = "MATCH (n:t) SET n = {name: 'z'} WITH n MATCH (n)-[r]->() RETURN [n.up, n.age, type(r), r.w] AS x";
    check(&mut db, &[(query, json!([["Z", null, "kid", 3]]))]);
}

#[test]
fn a_column_needs_a_grant_only_where_it_is_read() {
    let (database, mut owner) = tables(
        r#"CREATE TABLE co (id int PRIMARY KEY, email text);
           CREATE TABLE u (id int PRIMARY KEY, co int REFERENCES co, email text, vault jsonb);
           INSERT INTO co VALUES (1, 'info'); INSERT INTO u VALUES (1, 1, 'own', '{"a": 1}')"#,
    );
    let role = database.new_role();
    owner.run(&format!(
        "GRANT SELECT ON co TO {role}; GRANT SELECT (id, co), UPDATE, INSERT ON u TO {role}"
    ));
    let mut db = database.connect_as(&role);
    check(
        &mut db,
        &[
            ("MATCH (:u)-->(c:co) RETURN c.email AS x", json!(["info"])),
            (
                "MATCH (u:u) SET u.email = 'new' RETURN u.id AS x",
                json!([1]),
            ),
            (
                "CREATE (u:u {id: 2, email: 'two'}) RETURN u.id AS x",
                json!([2]),
            ),
        ],
    );
    for query in [
        "MATCH (u:u) RETURN u.email",
        "MATCH (u:u) WHERE u['e' + 'mail'] IS NULL RETURN u.id",
        "UNWIND [{a: 1}, {a: 2}] AS v MATCH (u:u {vault: v}) RETURN u.id",
        "MATCH (u:u) SET u.vault.b = 2",
    ] {
        assert_eq!(db.refused(query).sqlstate, "42501", "{query}");
    }
}

#[test]
fn a_lookup_that_cannot_be_computed_fails_only_on_a_match() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id int PRIMARY KEY, up int REFERENCES t); CREATE TABLE nil (id int PRIMARY KEY);
         INSERT INTO t VALUES (1, 1)",
    );
    for condition in ["n.id = 1 / 0", "n.id < 1 / 0", "id(n) = toString(1 / 0)"] {
        assert_eq!(
            db.xs(&format!("MATCH (n:nil) WHERE {condition} RETURN n AS x")),
            json!([])
        );
        let failure = db.refused(&format!("MATCH (n:t) WHERE {condition} RETURN n"));
        failure.assert_mentions("division by zero");
    }
    let failure = db.refused("MATCH ()-[r]->() WHERE id(r) = toString(1 / 0) RETURN r");
    failure.assert_mentions("division by zero");
}

#[test]
fn a_batch_of_lookups_finds_a_numeric_that_looks_like_a_float() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id int PRIMARY KEY, a numeric); INSERT INTO t VALUES (1, 4611686018427388000.0)",
    );
    let query = "UNWIND [4611686018427388000, 1] AS a MATCH (t:t {a: a}) RETURN t.id AS x";
    assert_eq!(db.xs(query), json!([1]));
}

#[test]
fn arithmetic_refuses_an_operand_that_would_take_long() {
    let (_database, mut db) = tables(
        "CREATE TABLE t (id int PRIMARY KEY, a numeric); INSERT INTO t VALUES (1, 7e131000)",
    );
    let failure = db.refused("MATCH (t:t) RETURN 1 / t.a");
    failure.assert_mentions("an operand has more than 20000 digits");
}
