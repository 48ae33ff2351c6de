//! `EXPLAIN` and `PROFILE`.

use serde_json::{Value, json};

use crate::memory::Memory;

/// A hundred `A`, of which every fifth has an edge to a `B` of its own.
fn graph() -> Memory {
    let mut graph = Memory::default();
    graph.rows("UNWIND range(1, 100) AS i CREATE (a:A {i: i}) FILTER i % 5 = 0 CREATE (a)-[:R]->(:B {i: i})");
    graph
}

/// Each operator, indented by its depth, with one of its numbers.
fn numbers(plan: &[Value], key: &str) -> Vec<String> {
    let line = |row: &Value| {
        let indent = " ".repeat(row["depth"].as_u64().unwrap() as usize);
        format!("{indent}{} {}", row["operator"].as_str().unwrap(), row[key])
    };
    plan.iter().map(line).collect()
}

#[test]
fn explain_runs_nothing_and_needs_no_parameters() {
    let mut graph = graph();
    let text = "MATCH (a:A {i: $i}) DETACH DELETE a RETURN 1 / 0 AS x";
    let plan = graph.rows(&format!("explain {text}"));
    assert_eq!(
        plan[0],
        json!({"id": 1, "depth": 0, "operator": "HashLookup", "details": "(a:A) where i = $i", "estimated_rows": 1})
    );
    let line = |row: &Value| {
        let [operator, details] = ["operator", "details"].map(|key| row[key].as_str().unwrap());
        format!("{operator} {details}").trim_end().to_owned()
    };
    assert_eq!(
        Vec::from_iter(plan.iter().map(line)).join("\n"),
        graph.explain(text).unwrap()
    );
    graph.rows("EXPLAIN MATCH (n) DETACH DELETE n");
    graph.rows("EXPLAIN CREATE INDEX FOR (a:A) ON (a.i)");
    assert_eq!(graph.rows("MATCH (n) RETURN count(*) AS n")[0]["n"], 120);
    assert!(graph.indexes.is_empty());
}

#[test]
fn estimates_follow_the_counts_of_the_graph() {
    let plan =
        graph().rows("EXPLAIN MATCH (a:A)-[:R]->(b:B) UNWIND [1, 2, 3] AS k RETURN k LIMIT 7");
    assert_eq!(
        numbers(&plan, "estimated_rows").join(", "),
        "LabelScan 20, Filter 20, Expand 20, Filter 20, Unwind 60, Project 60, Limit 7, Return 7"
    );
}

#[test]
fn profile_counts_the_rows_of_each_operator() {
    let cases = [
        (
            "MATCH (a:A) OPTIONAL MATCH (a)-->(b) RETURN count(b)",
            "LabelScan 100,Filter 100,Optional 100, Expand 20,Aggregate 1,Project 1,Return 1",
        ),
        (
            "MATCH (a:A) WHERE (a)-->() RETURN a.i ORDER BY a.i LIMIT 3",
            "LabelScan 100,Filter 100,Filter 20,Project 20,Top 3,Limit 3,Return 3,Subquery 20, Expand 20",
        ),
        (
            "UNWIND [1, 2] AS x RETURN x UNION UNWIND [2, 3, 3] AS x RETURN x",
            "Union 3, Branch 2,  Unwind 2,  Project 2, Branch 3,  Unwind 3,  Project 3,Return 3",
        ),
    ];
    for batch_rows in [None, Some(7)] {
        let mut graph = graph();
        graph.batch_rows = batch_rows;
        for (text, expected) in cases {
            let plan = graph.rows(&format!("PROFILE {text}"));
            assert_eq!(numbers(&plan, "rows").join(","), expected, "{text}");
            assert!(
                plan.iter()
                    .all(|row| row["time_ms"].as_f64().unwrap() >= 0.0)
            );
        }
    }
}

#[test]
fn profile_writes_and_fails_as_the_statement_does() {
    let mut graph = graph();
    let plan = graph.rows("PROFILE MATCH (b:B) DETACH DELETE b");
    assert_eq!(numbers(&plan, "rows").last().unwrap(), "DetachDelete 20");
    assert_eq!(graph.rows("MATCH (n) RETURN count(*) AS n")[0]["n"], 100);
    for (text, message) in [
        ("PROFILE RETURN $x", "was not given"),
        ("PROFILE MATCH (a) RETURN a.i / 0", "zero"),
        ("PROFILE DROP INDEX i", "PROFILE of a command"),
        ("EXPLAIN", "expected"),
        ("EXPLAIN PROFILE RETURN 1", "expected"),
    ] {
        let error = graph.run(text, &json!({})).unwrap_err().to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
}

#[test]
fn explain_and_profile_are_names_too() {
    let text =
        "WITH 1 AS explain, {profile: 2} AS profile RETURN explain + profile.profile AS explain";
    assert_eq!(Memory::default().rows(text), [json!({"explain": 3})]);
}
