//! That the planner takes its shortcuts, and that they change no answer.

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
            serde_json::json!(expected[range])
        );
    }
}
