//! That each rule of the chunked planner applies where it should, and changes no answer.

use serde_json::json;

use crate::memory::Memory;

/// 200 persons who know each other, in 10 cities of 2 countries, with 3 posts each.
fn network() -> Memory {
    let mut graph = Memory::default();
    for statement in [
        "UNWIND range(0, 1) AS i CREATE (:Country {i: i})",
        "MATCH (c:Country) UNWIND range(0, 4) AS i CREATE (:City {i: c.i * 5 + i})-[:IN]->(c)",
        "MATCH (c:City) UNWIND range(0, 19) AS i CREATE (:Person {i: c.i * 20 + i, age: i})-[:IN]->(c)",
        "MATCH (a:Person) UNWIND [1, 2, 3, 50, 77] AS k MATCH (b:Person {i: (a.i + k) % 200})
         CREATE (a)-[:KNOWS]->(b)",
        "MATCH (p:Person) UNWIND range(0, 2) AS i CREATE (p)-[:WROTE]->(:Post {i: p.i * 3 + i})",
        "CREATE INDEX FOR (p:Person) ON (p.i)",
    ] {
        graph.rows(statement);
    }
    graph.build_cache(None);
    graph
}

/// Each case is a query, the operators that its plan has in this order, and those that it lacks.
#[track_caller]
fn check(cases: &[(&str, &[&str], &[&str])]) {
    let mut graph = network();
    for (text, wanted, unwanted) in cases {
        let plan = graph.explain(text).unwrap();
        let mut lines = plan.lines();
        assert!(
            wanted.iter().all(|at| lines.any(|line| line.contains(at))),
            "{text}\n{plan}"
        );
        assert!(
            !unwanted.iter().any(|at| plan.contains(at)),
            "{text}\n{plan}"
        );
        let expected = graph.plainly(|graph| graph.sorted(text));
        assert!(
            !expected.is_empty() && graph.sorted(text) == expected,
            "{text}"
        );
    }
    assert_eq!(graph.restarts, 0);
}

#[test]
fn the_join_starts_where_few_rows_are() {
    check(&[
        (
            "MATCH (p:Post)<-[:WROTE]-(a:Person {i: 7}) RETURN p.i",
            &["IndexSeek (a", "Expand"],
            &["Scan"],
        ),
        (
            "MATCH (p:Post)<-[:WROTE]-(:Person)-[:IN]->(c:City {i: 3}) RETURN p.i",
            &["LabelScan (c:City) where"],
            &[],
        ),
        (
            "MATCH (a:Person)-[:IN]->(c:City) MATCH (c)-[:IN]->(n:Country {i: 1}) RETURN a.i",
            &["LabelScan (n:Country)", "Expand (n)", "Expand (c)"],
            &[],
        ),
        (
            "MATCH (a:Person {i: 7})-[:KNOWS]-(b) WITH collect(b) AS l MATCH (p:Post)<--(c) WHERE c IN l RETURN p.i",
            &["NodesInList (c)"],
            &["Scan"],
        ),
    ]);
}

#[test]
fn a_cycle_closes_by_intersection() {
    check(&[
        (
            "MATCH (a)-[:KNOWS]-(b)-[:KNOWS]-(c)-[:KNOWS]-(a) RETURN a.i, b.i, c.i",
            &["Expand", "Intersect"],
            &["ExpandInto"],
        ),
        (
            "MATCH (a)-[:KNOWS]->(b)-[:IN]->(c)<-[:IN]-(a) RETURN count(*)",
            &["CountIntersection"],
            &[],
        ),
    ]);
}

#[test]
fn what_is_only_counted_is_not_listed() {
    check(&[
        (
            "MATCH (a:Person)-[:WROTE]->(p), (a)-[:KNOWS]->() RETURN count(p)",
            &["Degree", "Degree"],
            &["Expand"],
        ),
        (
            "MATCH (a)-[:KNOWS]-(b)-[:KNOWS]-(c) RETURN count(*)",
            &["Degree"],
            &[],
        ),
        (
            "MATCH (a)-[:KNOWS]-(b)-[:KNOWS]-(c) WHERE a <> c RETURN count(*)",
            &["Degree"],
            &["Filter"],
        ),
        (
            "MATCH (a:Person) OPTIONAL MATCH (a)-[:WROTE]->() RETURN a.age, count(*)",
            &["CountOptional"],
            &[],
        ),
        (
            "MATCH (a:Person)-[:KNOWS]->(b) MATCH (b)-[:KNOWS]->(c) MATCH (c)-[:KNOWS]->(d) RETURN d.age, count(*)",
            &["Degree", "MergeRows", "Aggregate"],
            &[],
        ),
        (
            "MATCH (a:Person)-[:WROTE]->(p) RETURN collect(a.i % 1)",
            &["Expand"],
            &["Degree"],
        ),
    ]);
}

#[test]
fn uniqueness_is_tested_only_where_two_hops_can_be_one_edge() {
    check(&[
        (
            "MATCH (a)-[:KNOWS]->(b)<-[:KNOWS]-(c) RETURN a.i, c.i",
            &[" except "],
            &[],
        ),
        (
            "MATCH (a:Person)-[:IN]->(b:City)-[:IN]->(c:Country) RETURN a.i, c.i",
            &[],
            &[" except "],
        ),
        (
            "MATCH (a)-[:KNOWS]->(b) MATCH (b)<-[:KNOWS]-(c) RETURN a.i, c.i",
            &[],
            &[" except "],
        ),
    ]);
}

#[test]
fn two_hops_in_a_row_are_one_edge_only_if_there_is_a_loop() {
    let mut graph = network();
    let text = "MATCH (a)-[:KNOWS]->(b)-[:KNOWS]->(c) RETURN count(*) AS x";
    assert!(!graph.explain(text).unwrap().contains(" except "));
    graph.rows("MATCH (a:Person {i: 0}) CREATE (a)-[:KNOWS]->(a)");
    assert!(graph.explain(text).unwrap().contains(" except "));
    assert_eq!(graph.rows(text), [json!({"x": 200 * 5 * 5 + 2 * 5})]);
}

#[test]
fn paths_become_reachability_where_only_their_ends_matter() {
    let paths = "MATCH p = (:Person {i: 7})-[:KNOWS*1..4]-(b)";
    check(&[
        (
            &format!("{paths} RETURN count(DISTINCT b)"),
            &["Reach"],
            &[],
        ),
        (
            &format!("{paths} RETURN b.i, min(length(p))"),
            &["Reach"],
            &[],
        ),
        (
            &format!("{paths} RETURN b.i, max(length(p))"),
            &["VarLengthExpand"],
            &["Reach"],
        ),
        (
            &format!("{paths} RETURN count(b)"),
            &["VarLengthExpand"],
            &["Reach"],
        ),
    ]);
}

#[test]
fn subqueries_become_joins() {
    check(&[
        (
            "MATCH (a)-[:KNOWS]->(b) WHERE NOT (b)-[:KNOWS]->(a) RETURN count(*)",
            &["Subquery 1", "CountEdges"],
            &[],
        ),
        (
            "MATCH (a:Person) RETURN a.i, size([(a)-[:WROTE]->(p) | p.i])",
            &["Subquery 1", "Degree"],
            &[],
        ),
    ]);
}

#[test]
fn a_limit_keeps_the_top_rows_and_reads_their_properties_afterwards() {
    let top = "MATCH (a)-[:WROTE]->(p) RETURN a.age AS age, p.i AS i ORDER BY i DESC LIMIT 3";
    check(&[(top, &["Project p.i", "Top", "Limit", "Project a.age"], &[])]);
}

#[test]
fn rows_keep_the_order_of_an_earlier_sort() {
    let mut graph = network();
    for rest in [
        "MATCH (a)-[:KNOWS]-()-[:KNOWS]-()",
        "OPTIONAL MATCH (a)-[:KNOWS]->(b {age: 3})-[:WROTE]->()",
        "MATCH (a)-[:KNOWS*1..2]->(), (:City)",
        "MATCH (a)-[:KNOWS]->(b)-[:KNOWS]->(c)<-[:KNOWS]-(a)",
    ] {
        for result in [
            "a.i",
            "DISTINCT a.i",
            "collect(a.i)",
            "collect(DISTINCT a.i)",
            "a.i, count(*)",
        ] {
            let text =
                format!("MATCH (a:Person) WITH a ORDER BY a.age DESC, a.i {rest} RETURN {result}");
            assert!(
                graph.rows(&text) == graph.plainly(|graph| graph.rows(&text)),
                "{text}"
            );
        }
    }
}

#[test]
fn a_limit_or_a_first_match_ends_the_work() {
    let mut graph = network();
    let long = "-[:KNOWS]-()".repeat(9);
    for (text, answer) in [
        (
            format!("MATCH (a){long} WITH a LIMIT 5 RETURN count(*) AS x"),
            5,
        ),
        (
            format!("MATCH (a:Person) WHERE EXISTS {{ (a){long} }} RETURN count(*) AS x"),
            200,
        ),
        (format!("MATCH (a:Person){long} WITH DISTINCT 1 AS x LIMIT 1 RETURN x"), 1),
        ("MATCH (a:Person {i: 7}) WHERE EXISTS { OPTIONAL MATCH p = (a)-[*]-() WITH p WHERE length(p) > 1 } RETURN count(*) AS x".to_owned(), 1),
        ("MATCH (p:Post) WITH collect(p) AS l MATCH (a:Person), (:Person) WHERE any(x IN l WHERE x.i <= a.i + size(l)) RETURN count(*) AS x".to_owned(), 40_000),
        (
            "MATCH (:Person {i: 7})-[*]-(b) WITH b LIMIT 5 RETURN count(*) AS x".to_owned(),
            5,
        ),
    ] {
        graph.checkpoints_left.set(Some(5000));
        assert_eq!(graph.rows(&text), [json!({"x": answer})]);
    }
}

#[test]
fn a_length_is_read_without_its_path_except_by_a_subquery() {
    let paths = "MATCH p = (a:Person {i: 7})-[:KNOWS*1..3]->(b)";
    check(&[
        (
            &format!("{paths} RETURN sum(2 * length(p) + 1), max(abs(-length(p)))"),
            &["VarLengthExpand"],
            &[],
        ),
        (
            &format!("{paths} RETURN length(p), [(b)-[:IN]->() | length(p)]"),
            &["Subquery 1"],
            &[],
        ),
        (
            &format!("{paths} RETURN COUNT {{ LET n = length(p) FILTER n = 2 RETURN n }}"),
            &["Subquery 1"],
            &[],
        ),
    ]);
}

#[test]
fn a_lookup_for_each_item_of_a_list_is_hashed_however_short_the_list_is_now() {
    check(&[(
        "UNWIND [1] AS i MATCH (p:Post {i: i})<--(a) RETURN a.i",
        &["HashLookup"],
        &["Scan"],
    )]);
}

#[test]
fn planning_a_large_pattern_takes_bounded_work() {
    let mut graph = network();
    graph.rows("MATCH (a:Person {i: 0}) CREATE (a)-[:KNOWS]->(a)");
    for pattern in [
        format!("(a){}", "-[:KNOWS]->()".repeat(22)),
        format!("(a){}", ", (a)-[:KNOWS]-()-[:IN]->()".repeat(11)),
        format!("(a){}", " MATCH (a)-[:KNOWS]-()-[:WROTE]->()".repeat(11)),
        String::from_iter((0..22).map(|i| format!("(x{i})-[:KNOWS]->(x{}) MATCH ", i + 1)))
            + "(x0)",
    ] {
        graph.checkpoints_left.set(Some(3000));
        let plan = graph.explain(&format!("MATCH {pattern} RETURN count(*)"));
        let plan = plan.unwrap();
        let counts = ["Degree", "MergeRows", "CountMatches"];
        assert!(
            counts.iter().any(|at| plan.contains(at)),
            "{pattern}\n{plan}"
        );
    }
}
