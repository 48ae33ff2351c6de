//! That each ordinary way to write a lookup uses its index.

use serde_json::json;

use crate::memory::Memory;

/// 600 `V` around a hub, and 600 `W`.
fn graph() -> Memory {
    let mut graph = Memory::default();
    graph.rows(
        "CREATE (h:H {x: 0}) WITH h UNWIND range(1, 600) AS i
         CREATE (:V {x: i, y: -i, a: i % 2, b: i})-[:R {k: i}]->(h), (:W {x: i})",
    );
    for index in [
        "(n:V) ON (n.x)",
        "(n:V) ON (n.y)",
        "(n:V) ON (n.a, n.b)",
        "(n:W) ON (n.x)",
        "(n:H) ON (n.x)",
        "()-[r:R]-() ON (r.k)",
    ] {
        graph.rows(&format!("CREATE INDEX FOR {index}"));
    }
    graph
}

/// Checks that the plan has an operator, that it reads little, and that the plain plan agrees.
#[track_caller]
fn check(operator: &str, texts: &[&str]) {
    for text in texts {
        let (mut planned, mut plain) = (graph(), graph());
        plain.unoptimized = true;
        let plan = planned.explain(text).unwrap();
        assert!(plan.contains(operator), "{text}:\n{plan}");
        let (expected, rows) = (plain.sorted(text), planned.sorted_with_work(text).0);
        assert!(!expected.is_empty(), "{text}");
        assert_eq!(rows, expected, "{text}");
        let reads = planned.reads.get();
        assert!(reads < 300, "{text}: {reads} reads\n{plan}");
    }
}

#[test]
fn negations_and_alternatives_of_one_property_are_simplified() {
    check(
        "IndexSeek",
        &[
            "MATCH (n:V) WHERE n.x = 1 OR n.x = 2 RETURN n.x",
            "MATCH (n:V) WHERE (1 = n.x OR n.x IN [2, null]) OR n['x'] = 3 RETURN n.x",
            "MATCH (n:V) WHERE NOT NOT n.x = 1 RETURN n.x",
            "MATCH (n:V) WHERE NOT n.x <> 1 RETURN n.x",
            "MATCH (n:V) WHERE NOT (n.x <> 1 OR n.y > 0) RETURN n.x",
            "MATCH (n:V) WHERE NOT (n.x <> 1 AND n.x <> 2) RETURN n.x",
            "MATCH (n:V) WHERE 1 = n['x'] RETURN n.x",
            "MATCH (n:V) WHERE n.x IN [1, 2] AND n.z IS NULL AND n.b = 2 RETURN n.x",
            "MATCH (n:V) WHERE any(v IN [1, 2] WHERE v = n.x) RETURN n.x",
            "MATCH (n) WHERE 'V' IN labels(n) AND n.x = 1 RETURN n.x",
            "MATCH (n:V) WHERE n.a = 1 AND n.b > 595 RETURN n.x",
            "MATCH (n:V) WHERE n.a IN [0, 1] AND n.b IN [7, 8] RETURN n.x",
        ],
    );
}

#[test]
fn each_operand_of_an_or_is_sought() {
    check(
        "UnionSeek",
        &[
            "MATCH (n:V) WHERE n.x = 1 OR n.y = -2 OR n.y = -1 RETURN n.x",
            "MATCH (n:V) WHERE n.x < 3 OR n.x > 598 OR id(n) = 'none' RETURN n.x",
            "MATCH (n:V) WHERE (n.x = 1 AND n.b = 1) OR (n.a = 0 AND n.b = 4) RETURN n.x",
            "MATCH (n:V|W {x: 1}) RETURN labels(n)",
            "MATCH (n) WHERE (n:V OR n:W) AND (n.x = 1 OR n.x > 599) RETURN labels(n), n.x",
            "MATCH (n) WHERE (n:V AND n.y = -1) OR (n:W AND n.x = 2) RETURN n.x",
            "MATCH (w:W {x: 5}), (n:V) WHERE n.x = w.x OR n.y = 1 - w.x RETURN n.x",
            "CREATE (:V {y: 9}) WITH 9 AS v MATCH (n:V) WHERE n.x = v OR n.y = v RETURN n.x",
        ],
    );
}

#[test]
fn a_condition_of_a_later_clause_reaches_its_match() {
    check(
        "IndexSeek",
        &[
            "MATCH (n:V) WITH n WHERE n.x = 1 RETURN n.x",
            "MATCH (n:V) WITH n AS m, n.x AS x WITH m, x WHERE x = 1 OR x = 2 RETURN m.y",
            "MATCH (n:V) MATCH (h:H {x: 0}) WHERE n.x = 1 RETURN n.x",
            "MATCH (n) MATCH (n:V {x: 1})-->(h) RETURN h.x",
            "MATCH (n:V) OPTIONAL MATCH (n)-->(h) WITH n, count(h) AS hubs WHERE n.x = 1 RETURN hubs",
            "MATCH (n:V) UNWIND [1, 2] AS i FILTER n.x = 1 AND i = 2 RETURN i",
            "MATCH (n:V) WITH DISTINCT n ORDER BY n.y WHERE n.x IN range(1, 2) RETURN n.x",
            "UNWIND [{x: 1}] AS row MATCH (n:V) WITH row, n WHERE n.x = row.x SET n.z = 1 RETURN n.z",
            "RETURN COUNT { MATCH (n:V) WITH n WHERE n.x = 1 RETURN n } AS n",
        ],
    );
}

#[test]
fn a_condition_stays_behind_a_limit_a_write_and_an_optional_match() {
    for text in [
        "MATCH (n:V) WITH n ORDER BY n.y LIMIT 5 WHERE n.x = 1 RETURN count(*)",
        "MATCH (n:V) WITH n SKIP 1 WITH n WHERE n.x = 2 RETURN count(*)",
        "MATCH (n:V) SET n.x = 1 WITH n WHERE n.x = 1 RETURN count(*)",
        "OPTIONAL MATCH (n:V) WITH n WHERE n.x = -1 RETURN count(*)",
        "MATCH (n:V) OPTIONAL MATCH (n)-->(h) WHERE n.x = 1 RETURN count(*), count(h)",
        "MATCH (n:V) WITH count(n) AS c WHERE c = 600 RETURN c",
        "UNWIND [1, 1.0] AS k MATCH (n:V) WITH n, k, count(*) AS c WHERE n.x = size(toString(k)) RETURN n.x, c",
        "MATCH (n:V) MATCH (n)-->(:Nil) WITH n WHERE n.x = 1 / 0 RETURN count(*)",
    ] {
        let mut plain = graph();
        plain.unoptimized = true;
        assert_eq!(graph().sorted(text), plain.sorted(text), "{text}");
    }
    let failing = "MATCH (n:V) WITH n WHERE n.x = 1 / 0 RETURN n";
    assert!(graph().run(failing, &json!({})).is_err());
}

#[test]
fn the_first_rows_of_a_sort_come_from_an_index() {
    check(
        "IndexOrder",
        &[
            "MATCH (n:V) RETURN n.x ORDER BY n.x LIMIT 1",
            "MATCH (n:V) WITH n AS m, n.y AS y ORDER BY y DESC SKIP 3 LIMIT 2 RETURN m.x",
            "MATCH (n:V) WHERE n.x > 100 AND n.b % 7 = 0 RETURN n.b ORDER BY n.x, n.y LIMIT 3",
            "MATCH (n:V {a: 1}) RETURN n.x ORDER BY n.b DESC LIMIT 3",
            "MATCH (n:V) OPTIONAL MATCH (n)-[r]->() RETURN r.k ORDER BY n.y LIMIT 2",
            "MATCH (n:V) RETURN max(n.x)",
            "MATCH (n:W) WHERE n.x >= 300 RETURN min(n.x)",
        ],
    );
}

#[test]
fn a_hub_is_not_expanded_to_find_one_neighbour() {
    check(
        "at a hub using index",
        &[
            "MATCH (h:H {x: 0}) MATCH (h)<--(v:V {x: 407}) RETURN v.y",
            "MATCH (h:H {x: 0}) MATCH (h)--(v:V) WHERE v.x > 598 OR v.y = -1 RETURN v.y",
            "MATCH (h:H {x: 0}) MATCH (h)<-[r:R {k: 407}]-(v) RETURN v.y",
            "MATCH (h:H {x: 0}) MATCH (h)-[r:R]-(v) WHERE 500 < r.k < 504 RETURN v.y",
            "MATCH (h:H {x: 0}) UNWIND [407, 700, 700] AS k MERGE (h)<-[r:R {k: k}]-(v:V) RETURN v.y",
        ],
    );
    check(
        "EdgeIndexScan",
        &[
            "MATCH (a)-[r:R {k: 7}]->(b) RETURN a.x, b.x",
            "MATCH (a)-[r:R]-(b) WHERE r.k > 598 RETURN a.x, b.x",
            "CREATE (:V)-[:R {k: 7}]->(:V) WITH 1 AS one MATCH (a)-[:R {k: 7}]->() RETURN a.x",
        ],
    );
}

#[test]
fn merge_draws_a_random_key_once() {
    check(
        "IndexSeek",
        &["MERGE (n:V {x: 'v' + randomUUID()}) RETURN size(n.x)"],
    );
    let merged = "UNWIND range(1, 200) AS i MERGE (n:V {x: toInteger(rand() * 3)}) RETURN count(DISTINCT n) AS n";
    assert_eq!(Memory::default().rows(merged)[0]["n"], 3);
}
