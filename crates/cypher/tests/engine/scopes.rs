//! Which value a name has, and which elements a condition is asked about.

use serde_json::json;

use crate::language::{check, check_errors};
use crate::memory::Memory;

#[test]
fn a_failed_optional_match_has_no_path_even_if_its_elements_were_bound() {
    let bound = "MATCH (a {name: 'a'})-[r]->(b), (c:C) OPTIONAL MATCH";
    for (pattern, length) in [
        ("p = (a)-[r]->(b)", json!(1)),
        ("p = (a)-[r]->(b) WHERE length(p) = 1", json!(1)),
        ("p = (a:A)", json!(0)),
        ("p = (a:Nope)", json!(null)),
        ("p = (a)-[r:NOPE]->(b)", json!(null)),
        ("p = (a)-[r]->(:C)", json!(null)),
        ("p = (c)-[r]->(a)", json!(null)),
        ("p = (a)-[r]->(b) WHERE r.w > 1", json!(null)),
        ("p = (a), (c)-->()", json!(null)),
    ] {
        check(&[(
            &format!("{bound} {pattern} RETURN length(p) AS x"),
            json!([length]),
        )]);
    }
}

#[test]
fn an_alias_hides_a_variable_after_grouping_too() {
    check(&[
        (
            "UNWIND [1, 2, 3] AS x WITH DISTINCT x + 1 AS x WHERE x + 1 > 3 RETURN x",
            json!([3, 4]),
        ),
        (
            "UNWIND [3, 1, 2] AS x RETURN DISTINCT -x AS x ORDER BY -x",
            json!([-1, -2, -3]),
        ),
        (
            "UNWIND [3, 1, 2] AS y RETURN DISTINCT -y AS x ORDER BY -y",
            json!([-3, -2, -1]),
        ),
        (
            "UNWIND [{p: {p: 1}}, {p: {p: 2}}] AS n WITH n.p AS n, count(*) AS x WHERE n.p = 1 RETURN x",
            json!([1]),
        ),
    ]);
}

#[test]
fn a_condition_fails_only_on_what_the_rest_of_the_pattern_matches() {
    for unoptimized in [false, true] {
        let mut graph = Memory::default();
        graph.rows("CREATE (:A {x: 1})-[:R]->(:A {x: 2})-[:R]->(:B), (:C {x: 's'})");
        graph.unoptimized = unoptimized;
        for text in [
            "MATCH (n)-[:R]->() WHERE n.x * 2 > 2 RETURN n.x",
            "MATCH (n) WHERE n.x * 2 > 2 AND n:A RETURN n.x",
        ] {
            assert_eq!(graph.rows(text), [json!({"n.x": 2})], "{text}");
        }
    }
    check_errors(&[(
        "MATCH (n)-->() WHERE n.name * 2 > 2 RETURN n",
        "does not apply",
    )]);
}
