//! That the optimizer changes neither an answer nor whether there is one.

use graph_tests::{Session, Value, json};

use super::{Cypher, free_graph};

/// The column `x` of each row, or the name of the error, with the optimizer off and on.
#[track_caller]
fn check(session: &mut Session, cases: &[(&str, Value)]) {
    let mut wrong = Vec::new();
    for optimizer in ["off", "on"] {
        session.run(&format!("SET graph.cypher_optimizer = {optimizer}"));
        for (query, expected) in cases {
            let found = match session.try_cypher(query, &json!({"z": 0})) {
                Ok(rows) => rows.iter().map(|row| row["x"].clone()).collect(),
                Err(failure) => json!(failure.name()),
            };
            if found != *expected {
                wrong.push(format!("{optimizer}: {query}: {found}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_condition_fails_only_on_a_match() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE INDEX FOR (t:Nil) ON (t.x)");
    session.cypher(
        "CREATE (a:A {i: 1})-[:R {w: 1}]->(:B {i: 2})-[:R {w: 1}]->(c:C {i: 3}),
                (a)-[:R {w: 0}]->(:D {i: 0}), (:E {i: 0})-[:R {w: 0}]->(c)",
    );
    let (none, fails) = (json!([]), json!("ArithmeticError"));
    check(
        &mut session,
        &[
            ("MATCH (t:Nil) WHERE t.x = 1 / $z RETURN t", none.clone()),
            ("MATCH (t:Nil) WHERE t.y > 1 / $z RETURN t", none.clone()),
            ("MATCH (t:Nil) WHERE t.x IN $z RETURN t", none.clone()),
            (
                "MATCH (t:Nil {x: range(1, 1 + 9999999999)}) RETURN t",
                none.clone(),
            ),
            (
                "MATCH (t:Nil) WHERE id(t) = toString(1 / $z) RETURN t",
                none.clone(),
            ),
            (
                "MATCH (:Nil)-[r]->() WHERE id(r) = toString(1 / $z) RETURN r",
                none.clone(),
            ),
            (
                "WITH $z AS m MATCH (t)-[:NIL]->() WHERE m.k = t.i RETURN t",
                none.clone(),
            ),
            (
                "MATCH (a:A), (b)-[:NIL]->() WHERE 1 / (a.i - 1) = b.i + 1 RETURN a",
                none.clone(),
            ),
            (
                "MATCH (a)-[:NIL]->(), (b) WHERE a.i + 1 = 1 / b.i RETURN a",
                none.clone(),
            ),
            (
                "MATCH (:A)-[r*]->(c:C) WHERE all(x IN r WHERE 1 / x.w > 0) RETURN c.i AS x",
                json!([3]),
            ),
            (
                "MATCH (:A)-[r* WHERE 1 / r.w > 0]->(c:C {i: 3}) RETURN c.i AS x",
                json!([3]),
            ),
            (
                "MATCH (:A)-[r* WHERE 1 / r.w > 0]->(c:C) RETURN DISTINCT c.i AS x",
                json!([3]),
            ),
            (
                "MATCH p = shortestPath((:A)-[r*]->(:C)) WHERE none(x IN r WHERE 1 / x.w < 0)
                 RETURN length(p) AS x",
                json!([2]),
            ),
            ("MATCH (t:A) WHERE t.i = 1 / $z RETURN t", fails.clone()),
            ("MATCH (t:A) WHERE t.i > 1 / $z RETURN t", fails.clone()),
            ("MATCH (t:A) WHERE t.i IN $z RETURN t", json!("TypeError")),
            (
                "MATCH ()-[r]->() WHERE id(r) = toString(1 / $z) RETURN r",
                fails.clone(),
            ),
            (
                "MATCH (a:A), (b:D) WHERE a.i + 1 = 1 / b.i RETURN a",
                fails.clone(),
            ),
            (
                "MATCH (:A)-[r*]->(:D) WHERE all(x IN r WHERE 1 / x.w > 0) RETURN 1",
                fails.clone(),
            ),
            (
                "MATCH (:A)-[r* WHERE 1 / r.w > 0]->(d:D) RETURN d",
                fails.clone(),
            ),
            (
                "MATCH (:A)-[r* WHERE 1 / r.w > 0]->(d:D) RETURN DISTINCT d",
                fails.clone(),
            ),
            ("MERGE (t:Nil {x: 1 / $z})", fails),
        ],
    );
}

#[test]
fn a_large_number_is_found_by_every_access_path() {
    let (_database, mut session) = free_graph();
    let create = r#"SELECT graph.cypher('UNWIND range(0, 5) AS i CREATE (:N {i: i, k: $k[i]})', '{"k": [
        9223372036854775807, 9223372036854775808, 9223372036854775809, -9223372036854775808,
        9007199254740993, 1e30]}', alias => 'g')"#;
    session.run(create);
    let cases = [
        ("= 9223372036854775808.0", json!([1])),
        (
            "IN [9223372036854775808.0, 9007199254740993]",
            json!([1, 4]),
        ),
        ("= -9223372036854775808.0", json!([3])),
        ("= 9007199254740992.0", json!([])),
        ("= 1e30", json!([5])),
        (">= 9223372036854775808.0", json!([1, 2, 5])),
        ("<= 9223372036854775808.0", json!([0, 1, 3, 4])),
    ]
    .map(|(test, found)| {
        (
            format!("MATCH (n:N) WHERE n.k {test} RETURN n.i AS x ORDER BY x"),
            found,
        )
    });
    let cases = Vec::from_iter(cases.iter().map(|(query, found)| (&**query, found.clone())));
    check(&mut session, &cases);
    session.cypher("CREATE INDEX FOR (n:N) ON (n.k)");
    check(&mut session, &cases);
}
