//! That the planner takes its shortcuts, and that they change no answer.

use rand::prelude::*;
use serde_json::json;

use crate::memory::Memory;

fn graph(indexed: bool) -> Memory {
    let mut graph = Memory::default();
    graph.rows(
        "UNWIND [0, -0.0, 1, 1.0, 2.5, 'a', 'ab', 'b', true, null, [1], date('2020-01-01'), date('2021-01-01'),
                 4611686018427387904, 2.0 ^ 62, 1 / 0.0, 0 / 0.0] AS k
         CREATE (a:A {k: k, j: 1})-[:T {k: k}]->(:B {k: k})-[:T {k: 1}]->(a)",
    );
    if indexed {
        graph.rows("CREATE INDEX by_k FOR (a:A) ON (a.k, a.j)");
    }
    graph
}

#[track_caller]
fn check(step: &str, text: &str) {
    let (mut planned, mut plain) = (graph(true), graph(false));
    plain.unoptimized = true;
    let plan = planned.explain(text).unwrap();
    assert!(plan.contains(step), "{text}:\n{plan}");
    assert!(!plain.explain(text).unwrap().contains(step), "{text}");
    let expected = plain.sorted(text);
    assert!(!expected.is_empty(), "{text}");
    assert_eq!(planned.sorted(text), expected, "{text}");
}

#[test]
fn an_index_finds_what_a_scan_finds() {
    for condition in ["a.k = b.k", "a.k IN [b.k, 1]", "a.j = 1 AND b.k = a.k"] {
        check(
            "IndexSeek",
            &format!("MATCH (b:B) MATCH (a:A) WHERE {condition} RETURN a.k, b.k"),
        );
    }
    for condition in [
        "a.k > b.k",
        "b.k >= a.k",
        "0 < a.k <= b.k",
        "a.k STARTS WITH b.k",
    ] {
        check(
            "IndexRange",
            &format!("MATCH (b:B) MATCH (a:A) WHERE {condition} RETURN a.k, b.k"),
        );
    }
    check("IndexSeek", "MATCH (n {k: 1}) RETURN labels(n), n.k");
}

#[test]
fn a_scan_that_tests_stored_props_drops_no_match() {
    check(
        "RangeScan",
        "MATCH (a:A) MATCH (b:B) WHERE b.k <= a.k RETURN a.k, b.k",
    );
    for value in [
        "0",
        "1.0",
        "2.0 ^ 62",
        "4611686018427387904",
        "[1.0]",
        "date('2020-01-01')",
        "1 / 0.0",
    ] {
        check(
            "HashLookup",
            &format!("MATCH (b:B) WHERE b.k IN [{value}, 'a'] RETURN b.k"),
        );
    }
}

#[test]
fn lookups_see_the_writes_of_their_own_statement() {
    let writes = "MATCH (x:A {k: 'a'}), (y:B {k: 'b'}), (z:A {k: 2.5}) SET x.k = 'b', y:A DETACH DELETE z CREATE (:A {k: 2.5, new: true})";
    for (step, pattern) in [
        ("IndexSeek", "(n:A {k: k})"),
        ("HashLookup", "(n:B {k: k})"),
        ("IndexRange", "(n:A WHERE n.k >= k)"),
    ] {
        check(
            step,
            &format!(
                "{writes} WITH 1 AS one UNWIND ['a', 'b', 2.5, 'b'] AS k MATCH {pattern} RETURN k, labels(n), n.new"
            ),
        );
    }
}

#[test]
fn disconnected_patterns_are_joined_by_hashing() {
    check(
        "HashLookup",
        "MATCH (a:B), (b:B) WHERE a.k = b.k RETURN a.k, b.k",
    );
    check(
        "HashJoin",
        "MATCH (a:A), (b:B) WHERE toStringOrNull(a.k) = toStringOrNull(b.k) RETURN a.k, b.k",
    );
    check(
        "HashJoin",
        "MATCH (a)-[r]->(), (c)-[s]->() WHERE r.k = s.k RETURN a.k, c.k, r = s",
    );
}

#[test]
fn an_id_finds_its_element() {
    check(
        "IdSeek",
        "MATCH (a:A) WITH collect(elementId(a)) AS ids MATCH (n)-->(b) WHERE id(n) IN ids + ids RETURN n.k, b.k",
    );
    check(
        "IdSeek",
        "MATCH ()-[r]->() WITH elementId(r) AS id MATCH (a)-[s]-(b) WHERE elementId(s) = id RETURN a.k, labels(b)",
    );
}

#[test]
fn paths_are_not_listed_where_only_their_ends_matter() {
    check("Reach", "MATCH (a:A)-[*]-(b) RETURN a.k, count(DISTINCT b)");
    check("Reach", "MATCH (a) WHERE (a)-[*]->({k: 1}) RETURN a.k");
    let counted = graph(false)
        .explain("MATCH (a:A)-[*]-(b) RETURN count(b)")
        .unwrap();
    assert!(counted.contains("VarLengthExpand"), "{counted}");
}

#[test]
fn a_sort_is_stable_across_its_runs_and_under_a_limit() {
    let mut expected: Vec<i64> = (1..=50_000).collect();
    expected.sort_by_key(|i| std::cmp::Reverse(i * 7919 % 1000));
    for (page, range) in [("", 0..50_000), ("SKIP 70 LIMIT 100", 70..170)] {
        let text = format!(
            "UNWIND range(1, 50000) AS i WITH i ORDER BY i * 7919 % 1000 DESC {page} RETURN collect(i) AS x"
        );
        assert_eq!(
            Memory::default().rows(&text)[0]["x"],
            json!(expected[range])
        );
    }
}

#[test]
fn the_optimizer_raises_no_error_of_its_own() {
    let patterns = [
        "(a:A)-[r]->(b)",
        "(a)-[r]->(b:B)<--(:A)",
        "(a:A), (b:B)-[r]->()",
        "(a:A)-[r]->()-[s* WHERE 6 / s.w > 1]->(b:B)",
        "(a:A)-[r]->(), (b)-[s:S*..3 WHERE 6 / s.w > 1]-(b)",
        "(b:B)-[s:S*..3 WHERE 6 / s.w > 1]-(a)-[r:R]->()",
    ];
    let conditions = [
        "true",
        "a.i = 6 / b.i",
        "a.i >= 6 / r.w AND b.i = 2",
        "b.i IN a.v AND a.i = 1",
        "6 / a.i = 6 / b.i",
        "a.i = v.k AND b.i = 9",
        "id(r) = toUpper(b.v) AND a.i = 2",
    ];
    let (mut rng, mut outcomes) = (StdRng::seed_from_u64(1), [0; 2]);
    for _ in 0..40 {
        let mut script = String::new();
        for n in 0..6 {
            let (label, i) = (["A", "B"][n % 2], rng.random_range(0..4));
            let v = ["[1, 2]", "'x'", "null"].choose(&mut rng).unwrap();
            script += &format!("CREATE (n{n}:{label} {{i: {i}, v: {v}}}) ");
        }
        for e in 0..7 {
            let [from, to, w] = [(); 3].map(|()| rng.random_range(0..6));
            script += &format!(
                "CREATE (n{from})-[:{} {{w: {w}}}]->(n{to}) ",
                ["S", "R"][e % 2]
            );
        }
        let (mut planned, mut plain) = (Memory::default(), Memory::default());
        planned.rows(&script);
        planned.rows("CREATE INDEX FOR (a:A) ON (a.i)");
        planned.batch_rows = rng.random::<bool>().then_some(3);
        plain.rows(&script);
        plain.unoptimized = true;
        for (pattern, condition) in patterns.iter().flat_map(|at| conditions.map(|it| (at, it))) {
            let text = format!(
                "UNWIND [1, null] AS v MATCH {pattern} WHERE {condition}
                 RETURN DISTINCT a.i AS a, b.i AS b ORDER BY a, b"
            );
            let expected = plain.run(&text, &json!({}));
            outcomes[usize::from(expected.is_ok())] += 1;
            if let Ok(expected) = expected {
                let found = planned
                    .run(&text, &json!({}))
                    .map_err(|error| error.to_string());
                assert_eq!(found, Ok(expected), "{script}\n{text}");
            }
        }
    }
    assert!(outcomes.iter().all(|count| *count > 100), "{outcomes:?}");
}
