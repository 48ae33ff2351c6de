//! Cypher's ordered scans and seeks of edges on declared indexes, against its plain plans.

use graph_tests::{Database, Session, Value, json};

#[track_caller]
fn cypher(db: &mut Session, query: &str) -> Value {
    let sql = "SELECT coalesce(jsonb_agg(row), '[]') FROM graph.cypher($1, alias => 'g')";
    db.value(sql, &[&query])
}

/// Checks the answer against the plain plan's, and returns the most rows that any operator gave.
#[track_caller]
fn check(db: &mut Session, operator: &str, query: &str) -> u64 {
    db.run("SET graph.cypher_optimizer = off");
    let expected = cypher(db, query);
    db.run("RESET graph.cypher_optimizer");
    assert_ne!(expected, json!([]), "{query}");
    assert!(cypher(db, query) == expected, "{query}");
    let plan = cypher(db, &format!("PROFILE {query}"));
    assert!(plan.to_string().contains(operator), "{query}: {plan}");
    let rows = plan
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["rows"].as_u64().unwrap());
    rows.max().unwrap()
}

/// Values of every kind, among them strings that an index truncates alike.
const VALUES: &str = "WITH reduce(s = 'long', i IN range(1, 8) | s + s) AS long
    WITH [3, -1, 2.5, 3.0, 1 / 0.0, 0 / 0.0, 4611686018427387905, 2.0 ^ 62, 4611686018427387903, 'b', '', 'a',
          long + 'b', long + 'a', long, true, false, null, [2], [1, 'a'], ['a'], {b: 1}, {a: 1, aa: 0},
          date('2020-01-02'), date('2019-01-01'), datetime('2020-01-01T00:00+01:00'), datetime('2019-12-31T23:30Z'),
          localdatetime('2020-01-01T00:00'), time('10:00+01:00'), localtime('09:00'), duration('P1D'),
          duration('PT25H')] AS values";

#[test]
fn an_index_gives_the_order_of_a_sort_for_values_of_every_kind() {
    for (fields, fixed) in [
        ("x", ""),
        ("x DESC", ""),
        ("g DESC, x, i", "{g: 1}"),
        ("pad, x", "{pad: pad}"),
    ] {
        let (_database, mut db) = Database::with_graph();
        // On so few vertices a scan of cached columns is cheaper than the index.
        db.run("SET graph.cache = off");
        db.run(&format!(
            "SELECT graph.create_vertex_index('g', 'V', 'by_x', '{fields}')"
        ));
        let pad = "reduce(s = 'pad', i IN range(1, 8) | s + s) AS pad";
        cypher(
            &mut db,
            &format!(
                "{VALUES}, {pad} UNWIND range(0, 639) AS i CREATE (:V {{i: i, g: i / 32 % 2, pad: pad, x: values[i * 7 % 32]}})"
            ),
        );
        for order in ["", "DESC", "NULLS FIRST", "DESC NULLS LAST"] {
            for skip in (0..320)
                .step_by(45)
                .chain((fixed != "{g: 1}").then_some(600))
                .chain([310])
            {
                let query = format!(
                    "WITH {pad} MATCH (n:V {fixed}) RETURN n.i ORDER BY n.x {order}, n.i SKIP {skip} LIMIT 45"
                );
                let rows = check(&mut db, "IndexOrder", &query);
                assert!(rows <= skip + 45 + 80, "{query}: {rows}");
            }
        }
        for rest in [
            "WHERE n.x > 2.6 RETURN n.i ORDER BY n.x LIMIT 25",
            "WHERE n.x STARTS WITH 'l' RETURN n.i ORDER BY n.x DESC LIMIT 25",
            "WHERE n.x IS NOT NULL RETURN n.i ORDER BY n.x DESC LIMIT 25",
            "WHERE n.x < date('2021-01-01') RETURN max(n.x)",
        ] {
            // Equal values come in the order of the index's later fields, and else as a scan has them.
            let limit = if fields.ends_with('i') {
                ", n.i LIMIT"
            } else {
                " LIMIT"
            };
            let query = format!(
                "WITH {pad} MATCH (n:V {fixed}) {}",
                rest.replace(" LIMIT", limit)
            );
            assert!(check(&mut db, "IndexOrder", &query) < 80, "{query}");
        }
    }
}

#[test]
fn an_edge_index_serves_a_hub_and_a_whole_graph() {
    let (_database, mut db) = Database::with_graph();
    cypher(&mut db, "CREATE INDEX by_k FOR ()-[r:R]-() ON (r.k)");
    cypher(&mut db, "CREATE INDEX by_i FOR (v:V) ON (v.i)");
    cypher(
        &mut db,
        &format!(
            "{VALUES} CREATE (h:H) WITH h, values UNWIND range(0, 4999) AS i
         WITH h, i, CASE WHEN i % 50 = 0 THEN values[i / 50 % 32] ELSE 10 + i END AS k
         CREATE (h)-[:R {{i: i, k: k}}]->(v:V {{i: i}})-[:R {{i: -i, k: k}}]->(h)"
        ),
    );
    for is_warm in [false, true] {
        if is_warm {
            db.run("SELECT graph.warm('g')");
        }
        let long = "reduce(s = 'long', i IN range(1, 8) | s + s) + 'a'";
        for test in [
            "= 3",
            "IN [4321, 11, 'a']",
            "> 5000",
            "STARTS WITH 'l'",
            &format!("= {long}"),
        ] {
            let rest = format!("WHERE r.k {test} RETURN r.i, v.i ORDER BY r.i, v.i");
            for (operator, pattern) in [
                ("EdgeIndexScan", "MATCH ()-[r:R]->(v)"),
                (
                    "using index by_k",
                    "MATCH (h:H) WITH h LIMIT 1 MATCH (h)-[r:R]-(v)",
                ),
            ] {
                check(&mut db, operator, &format!("{pattern} {rest}"));
                let plan = cypher(&mut db, &format!("PROFILE {pattern} {rest}"));
                let seek = plan
                    .as_array()
                    .unwrap()
                    .iter()
                    .find(|row| row.to_string().contains(operator));
                assert!(seek.unwrap()["rows"].as_u64().unwrap() < 80, "{plan}");
            }
        }
    }
    let neighbour = "MATCH (h:H) WITH h LIMIT 1 MATCH (h)<--(v:V {i: 4007}) RETURN v.i";
    assert_eq!(check(&mut db, "using index by_i", neighbour), 1);
    db.run("SET graph.cache = off");
    assert_eq!(check(&mut db, "at a hub using index by_i", neighbour), 1);
}
