//! Patterns over foreign keys and junction rows, with every kind of key and column.

use graph_tests::{Database, icu_collation, json};

use super::{Gql, check, shop};

#[test]
fn the_whole_read_language_runs_on_tables() {
    let (_database, mut db) = shop();
    for setting in ["on", "off"] {
        db.run(&format!("SET graph.cypher_optimizer = {setting}"));
        check(
            &mut db,
            &[
                (
                    "MATCH ()-[r]->() WITH type(r) AS t, count(*) AS n RETURN t + n AS x ORDER BY x",
                    json!(["placed_by3", "purchased3", "referred_by1"]),
                ),
                (
                    "MATCH (c:customers)-[:placed_by]->(o) RETURN o AS x",
                    json!([]),
                ),
                (
                    "MATCH (c)-[r:purchased]->(p) WHERE r.quantity > 1 RETURN [c.name, properties(r)] AS x ORDER BY c.name",
                    json!([["Ada", {"quantity": 2}], ["Bo", {"quantity": 7}]]),
                ),
                (
                    "MATCH (c:customers) OPTIONAL MATCH (c)<-[:placed_by]-(o {status: 'paid'}) RETURN o.id AS x ORDER BY c.id",
                    json!([1, 3, null]),
                ),
                (
                    "CALL db.propertyKeys() YIELD propertyKey AS x WHERE x > 'p' RETURN x ORDER BY x",
                    json!(["price", "profile", "quantity", "referrer", "status"]),
                ),
                (
                    "MATCH (c:customers) WHERE NOT EXISTS { (c)--() } RETURN c.name AS x",
                    json!(["Cy"]),
                ),
                (
                    "MATCH (:orders {id: 3})-[*1..3]->(p:products) RETURN p.id AS x ORDER BY x",
                    json!(["p-9", "pen", "pen"]),
                ),
                (
                    "MATCH p = shortestPath((:orders {id: 3})-[*]-(:orders {id: 2})) RETURN [n IN nodes(p) | n.id] AS x",
                    json!([[3, "c2", "c1", 2]]),
                ),
                (
                    "UNWIND [3, 9, 1, 3, '1'] AS i MATCH (o:orders {id: i}) RETURN o.customer_id AS x",
                    json!(["c2", "c1", "c2"]),
                ),
                (
                    "MATCH (n {name: 'Bo'}) RETURN elementId(n) AS x",
                    json!(["customers:c2"]),
                ),
                (
                    "MATCH (n) WHERE elementId(n) IN ['orders:4', 'orders:x', 'nothing'] RETURN n.id AS x",
                    json!([4]),
                ),
                (
                    "MATCH ()-[r]->() WITH elementId(r) AS id MATCH ()-[s]->() WHERE elementId(s) = id RETURN count(*) AS x",
                    json!([7]),
                ),
                (
                    "MATCH (a:orders), (b:orders) WHERE a.status = b.status AND a.id < b.id RETURN count(*) AS x",
                    json!([3]),
                ),
            ],
        );
    }
    db.refused("MATCH (c:customer) RETURN c")
        .assert_is("SemanticError", "42601")
        .assert_mentions("`customer`");
    db.refused("CREATE INDEX FOR (c:customers) ON (c.name)")
        .assert_is("feature_not_supported", "0A000");
    db.run("BEGIN READ ONLY");
    db.gql("MATCH (a)--(b) RETURN a, b");
    assert_eq!(db.json("pg_current_xact_id_if_assigned()"), json!(null));
}

/// `WITH n, ...` keeps a condition from the table, so the engine alone decides it.
#[test]
fn a_condition_gives_the_same_rows_in_sql_and_in_the_engine() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(&icu_collation("english", "locale = 'en'"));
    db.run(
        r#"CREATE TYPE mood AS ENUM ('b', 'a');
           CREATE TABLE t (id int PRIMARY KEY, i smallint, n numeric, f float8, r float4, s text COLLATE english,
                           c char(2), u uuid, d date, e mood, b bool, j jsonb, l int[]);
           INSERT INTO t VALUES
               (1, 1, 1.00, 1, 0.1, 'a', 'a', '00000000-0000-0000-0000-00000000000a', '2020-01-31', 'a', true, '1', '{1}'),
               (2, 2, 1.5, 1.5, 1.5, 'B', 'ab', gen_random_uuid(), '2021-01-01', 'b', false, '"a"', '{}'),
               (3, -3, 'NaN', 'NaN', 'Infinity', 'a%', '', NULL, 'infinity', NULL, NULL, 'null', NULL),
               (4, NULL, 1e30, 2 ^ 62, NULL, 'ab', NULL, NULL, NULL, NULL, NULL, '{"a": 1}', NULL);
           SELECT graph.add_table('t', 'id')"#,
    );
    let values = "[1, 1.0, 1.5, 0.1, -2.5, 100000, 4611686018427387904, 1e30, 0.0 / 0, 'a', 'a ', 'a%', 'B', '1', '2020-01-31', '2020-06',
                   '00000000-0000-0000-0000-00000000000a', '00000000-0000-0000-0000-00000000000A', 'x\\u0000', true, null, [1], {a: 1}]";
    let mut matched = 0;
    for column in "i n f r s c u d e b j l".split(' ') {
        for operator in ["= v", "IN [v, 2]", "< v", ">= v", "STARTS WITH v"] {
            let (start, end) = (
                format!("UNWIND range(0, 22) AS at WITH at, {values}[at] AS v"),
                "RETURN [at, n.id] AS x ORDER BY x",
            );
            let expected = db.xs(&format!(
                "{start} MATCH (n:t) WITH at, v, n WHERE n.{column} {operator} {end}"
            ));
            for (open, close) in [
                ("", ""),
                ("CALL (v) { WITH v AS same LIMIT 1", "RETURN n }"),
            ] {
                let query =
                    format!("{start} {open} MATCH (n:t) WHERE n.{column} {operator} {close} {end}");
                assert_eq!(db.xs(&query), expected, "{query}");
            }
            matched += expected.as_array().unwrap().len();
        }
    }
    assert!(matched > 200, "{matched}");
    check(
        &mut db,
        &[(
            "MATCH (n:t {id: 1}) RETURN [n.f / 2, n.i / 2] AS x",
            json!([[0.5, 0]]),
        )],
    );
}

#[test]
fn dates_and_times_compare_with_strings_and_with_temporal_values() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(
"SET timezone = 'UTC';
         CREATE TABLE t (id int PRIMARY KEY, day date, at timestamptz);
         INSERT INTO t SELECT i, date '2020-01-01' + i, timestamptz '2020-01-01 12:00Z' + i * interval '1 day'
         FROM generate_series(0, 99) i;
         SELECT graph.add_table('t', 'id')");
    for setting in ["on", "off"] {
        db.run(&format!("SET graph.cypher_optimizer = {setting}"));
        for (condition, expected) in [
            ("n.day = '2020-01-03'", json!([2])),
            ("n.day = date('2020-01-03')", json!([2])),
            ("n.at = date('2020-01-03')", json!([2])),
            ("n.day < '2020-01-03'", json!([0, 1])),
            (
                "date('2020-01-09') < n.day <= date('2020-01-11')",
                json!([9, 10]),
            ),
            (
                "datetime('2020-01-10T01:00+14:00') < n.at < datetime('2020-01-10T23:00-14:00')",
                json!([8, 9, 10]),
            ),
            (
                "n.day IN [i IN range(98, 120) | date('2020-01-01') + duration({days: i})]",
                json!([98, 99]),
            ),
            ("datetime(n.at).day = 29", json!([28, 59, 88])),
        ] {
            assert_eq!(
                db.xs(&format!(
                    "MATCH (n:t) WHERE {condition} RETURN n.id AS x ORDER BY x"
                )),
                expected,
                "{condition}"
            );
        }
        check(
            &mut db,
            &[
                (
                    "UNWIND [3, 5] AS d MERGE (n:t {day: date({year: 2020, month: 1, day: d})}) RETURN n.id AS x",
                    json!([2, 4]),
                ),
                (
                    "MATCH (a:t), (b:t) WHERE toString(a.day) = date(b.day) RETURN count(*) AS x",
                    json!([100]),
                ),
            ],
        );
    }
}

#[test]
fn keys_of_any_type_and_names_of_any_spelling_work() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(
        r#"CREATE SCHEMA "My Data";
           CREATE TABLE "My Data"."a""; DROP TABLE x; --" ("k 1" uuid, e date, "select" text, PRIMARY KEY ("k 1", e));
           CREATE TABLE "My Data"."Parts" (k int PRIMARY KEY, "it's" uuid, "$1" date,
               FOREIGN KEY ("it's", "$1") REFERENCES "My Data"."a""; DROP TABLE x; --") PARTITION BY RANGE (k);
           CREATE TABLE low PARTITION OF "My Data"."Parts" FOR VALUES FROM (0) TO (10);
           CREATE TABLE high PARTITION OF "My Data"."Parts" FOR VALUES FROM (10) TO (20);
           CREATE TABLE tags (id serial PRIMARY KEY, code text UNIQUE);
           CREATE TABLE "Links" (part int REFERENCES "My Data"."Parts", tag text REFERENCES tags (code), kind text, place int)
               PARTITION BY HASH (part);
           CREATE TABLE even PARTITION OF "Links" FOR VALUES WITH (MODULUS 2, REMAINDER 0);
           CREATE TABLE odd PARTITION OF "Links" FOR VALUES WITH (MODULUS 2, REMAINDER 1);
           SELECT graph.add_table('"My Data"."a""; DROP TABLE x; --"', id_columns => ARRAY['k 1', 'e']);
           SELECT graph.add_table('"My Data"."Parts"', 'k'), graph.add_table('tags', 'id');
           SELECT graph.add_edge('"My Data"."Parts"', 'it''s, $1', '"My Data"."a""; DROP TABLE x; --"', 'k 1, e', 'is in');
           SELECT graph.add_edge('"Links"', 'part', 'tags', 'tag', 'tagged', label_column => 'kind');
           SET search_path = ''"#,
    );
    let (odd, id) = (
        r#"`a"; DROP TABLE x; --`"#,
        "00000000-0000-0000-0000-000000000001",
    );
    db.gql(&format!(
        "CREATE (a:{odd} {{`k 1`: '{id}', e: date('2020-01-31')}}), (t:tags {{code: 'red'}})
         FOREACH (k IN [1, 2, 3, 11] | CREATE (a)<-[:`is in`]-(p:Parts {{k: k}})-[:tagged {{place: k}}]->(t))
         CREATE (:Parts {{k: 12}})-[:likes]->(t)"
    ));
    check(
        &mut db,
        &[
            (
                &format!("MATCH (a:{odd}) SET a.select = 'x' RETURN a AS x"),
                json!([{
            "_id": {"table": odd.trim_matches('`'), "id": format!(r#"["{id}", "2020-01-31"]"#)},
            "_labels": [odd.trim_matches('`')], "k 1": id, "e": "2020-01-31", "select": "x"}]),
            ),
            (
                "MATCH (a {select: 'x'}) WITH elementId(a) AS id MATCH (b)<-[:`is in`]-(p) WHERE elementId(b) = id RETURN p.k AS x ORDER BY x",
                json!([1, 2, 3, 11]),
            ),
            (
                "MATCH (:tags)<-[r:likes]-(p) RETURN [p.k, type(r)] AS x",
                json!([[12, "likes"]]),
            ),
            (
                "MATCH ()-[r:tagged]->() WHERE r.place > 1 SET r.place = -r.place RETURN r.place AS x ORDER BY x",
                json!([-11, -3, -2]),
            ),
            (
                "MATCH (p:Parts) WHERE p.k IN [2, 11] DETACH DELETE p RETURN count(*) AS x",
                json!([2]),
            ),
        ],
    );
    assert_eq!(
        db.column(r#"SELECT concat(part, tag, kind, place) FROM public."Links" ORDER BY part"#),
        json!(["1redtagged1", "3redtagged-3", "12redlikes"])
    );
}

/// The policy draws a number once for each statement that reads a table.
#[test]
fn a_hop_takes_one_statement_for_a_batch_of_rows() {
    let database = Database::new();
    let role = database.new_role();
    let mut owner = database.connect();
    owner.run(&format!(
        "CREATE TABLE v (id int PRIMARY KEY, k int);
         CREATE TABLE e (a int REFERENCES v, b int REFERENCES v, w int);
         INSERT INTO v SELECT i, i % 7 FROM generate_series(0, 1999) i;
         INSERT INTO e SELECT i % 2000, i * 7919 % 1999, i % 3 FROM generate_series(1, 6000) i;
         CREATE INDEX ON e (a); CREATE INDEX ON e (b); ANALYZE;
         CREATE SEQUENCE statements;
         ALTER TABLE v ENABLE ROW LEVEL SECURITY;
         CREATE POLICY counted ON v USING ((SELECT nextval('statements')) > 0);
         GRANT ALL ON v, e, statements TO {role};
         SELECT graph.add_table('v', 'id'), graph.add_edge('e', 'a', 'v', 'b', 'to')"
    ));
    let mut db = database.connect_as(&role);
    let two_hops = "SELECT count(*) FROM e x JOIN e y ON y.a = x.b AND y.ctid <> x.ctid JOIN v ON v.id = y.b WHERE k > 2";
    let one_hop = "SELECT sum(k) FROM e JOIN v ON id = b";
    for (query, sql) in [
        (
            "MATCH (a)-->()-->(c) WHERE c.k > 2 RETURN count(*) AS x",
            two_hops,
        ),
        (
            "MATCH (a) MATCH (a)-[*2]->(c) WHERE c.k > 2 RETURN count(*) AS x",
            two_hops,
        ),
        (
            "MATCH (a) OPTIONAL MATCH (a)-->()-->(c) WHERE c.k > 2 RETURN count(c) AS x",
            two_hops,
        ),
        (
            "MATCH (a) RETURN sum(COUNT { (a)-->()-->(c) WHERE c.k > 2 }) AS x",
            two_hops,
        ),
        (
            "UNWIND range(0, 1999) AS i MATCH (:v {id: i})-->(b) RETURN sum(b.k) AS x",
            one_hop,
        ),
        (
            "MATCH (:v {id: 1})-[*0..]-(b) RETURN count(DISTINCT b.id) AS x",
            "SELECT count(*) FROM v",
        ),
        (
            "UNWIND range(0, 1999) AS i MERGE (a:v {id: i}) SET a.k = i % 7 RETURN sum(a.k) AS x",
            "SELECT sum(k) FROM v",
        ),
    ] {
        db.run("SELECT setval('statements', 1)");
        assert_eq!(db.xs(query), owner.column(sql), "{query}");
        let statements: i64 = db.value("SELECT last_value FROM statements", &[]);
        assert!((2..60).contains(&statements), "{statements}: {query}");
    }
    db.run("SELECT setval('statements', 1)");
    assert_eq!(db.gql("MATCH (a)-->(b) RETURN a, b").len(), 6000);
    assert!(db.value::<i64>("SELECT last_value FROM statements", &[]) < 20);
}

#[test]
fn a_limit_reads_little_and_a_large_read_keeps_to_its_memory() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(
        "CREATE TABLE v (id int PRIMARY KEY, pad text, up int REFERENCES v);
         INSERT INTO v SELECT i, repeat('x', 1000), nullif(i / 2, 0) FROM generate_series(1, 30000) i;
         SELECT graph.add_table('v', 'id'), graph.add_edge('v', 'up', 'v', 'id', 'up'); ANALYZE v",
    );
    let mut db = database.connect();
    db.run("BEGIN; SET LOCAL graph.max_query_memory = '24MB'");
    assert_eq!(
        db.gql("MATCH (a)-[:up]->(b) RETURN a.id, b.id LIMIT 5")
            .len(),
        5
    );
    let read =
        "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'v'";
    assert!(db.value::<i64>(read, &[]) < 1000);
    check(
        &mut db,
        &[
            (
                "MATCH (a) WHERE a.id % 1000 = 0 WITH a LIMIT 100 RETURN count(DISTINCT a) + count(*) AS x",
                json!([60]),
            ),
            (
                "MATCH (a)-[:up]->(b) RETURN sum(size(a.pad) + size(b.pad)) AS x",
                json!([2000 * 29999]),
            ),
        ],
    );
}

#[test]
fn a_batch_of_lookups_asks_for_a_repeated_value_once() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY, s text); CREATE INDEX ON t (s);
         INSERT INTO t SELECT i, repeat('x', 1000 * i) FROM generate_series(1, 5) i;
         SELECT graph.add_table('t', 'id'); SET graph.max_query_memory = '16MB'",
    );
    let long = "x".repeat(4000);
    let query =
        format!("UNWIND range(1, 3000) AS i MATCH (n:t {{s: '{long}'}}) RETURN sum(n.id) AS x");
    assert_eq!(db.xs(&query), json!([12000]));
}
