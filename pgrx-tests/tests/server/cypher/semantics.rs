//! Small queries that other Cypher engines are known to answer wrongly.

use graph_tests::json;

use super::{Cypher, free_graph};

#[test]
fn an_unmatched_optional_pattern_is_one_row_with_null() {
    let (_database, mut session) = free_graph();
    assert_eq!(
        session.x("OPTIONAL MATCH (g:Ghost) RETURN [count(*), count(g)] AS x"),
        json!([1, 0])
    );
}

#[test]
fn aggregates_skip_null() {
    let (_database, mut session) = free_graph();
    assert_eq!(
        session.cypher("UNWIND [4,null,6] AS v RETURN count(v), count(*), sum(v), collect(v)"),
        json!([{"count(v)": 2, "count(*)": 3, "sum(v)": 10, "collect(v)": [4, 6]}])
    );
}

#[test]
fn merge_sees_what_it_made_for_earlier_rows() {
    let (_database, mut session) = free_graph();
    session.cypher("UNWIND [3,5,3] AS k MERGE (:Bin {k:k})");
    assert_eq!(session.x("MATCH (b:Bin) RETURN count(b) AS x"), 2);
}

#[test]
fn a_relationship_just_merged_can_be_set() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE (a:A),(b:B) MERGE (a)-[r:T]->(b) SET r.w = 9");
    assert_eq!(session.x("MATCH ()-[r:T]->() RETURN r.w AS x"), 9);
}

#[test]
fn a_label_can_be_matched_in_the_statement_that_first_uses_it() {
    let (_database, mut session) = free_graph();
    assert_eq!(
        session.x("CREATE (:Fresh) WITH 1 AS one MATCH (f:Fresh) RETURN count(f) AS x"),
        1
    );
}

#[test]
fn an_undirected_pattern_matches_a_loop_once() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE (a:N)-[:R]->(a), (a)-[:R]->(:N)");
    assert_eq!(session.x("MATCH ()-[r]-() RETURN count(r) AS x"), 3);
}

#[test]
fn a_shortest_path_may_mix_types() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE (:A:B)-[:X]->(:C)-[:Y]->(:D)");
    let query = "MATCH (s:B), (t:D) WHERE s:A MATCH p = shortestPath((s)-[:X|Y*]->(t)) RETURN length(p) AS x";
    assert_eq!(session.x(query), 2);
}

#[test]
fn a_statement_that_fails_on_a_late_row_writes_nothing() {
    let (_database, mut session) = free_graph();
    let query = "UNWIND range(5000, 0, -1) AS i CREATE (:N {k: 1 / i})";
    let failure = session.try_cypher(query, &json!({})).unwrap_err();
    failure.assert_mentions("ArithmeticError");
    assert_eq!((session.contents("g").len(), session.version("g")), (0, 0));
}

#[test]
fn temporal_values_are_stored_under_tags_and_read_back_equal() {
    let (_database, mut session) = free_graph();
    for (value, tag, text) in [
        ("date", "gx:LocalDate", "-999999999-01-01"),
        ("localtime", "gx:LocalTime", "23:59:59.999999999"),
        ("time", "gx:OffsetTime", "07:00-03:30"),
        ("localdatetime", "gx:LocalDateTime", "2024-02-29T07:00"),
        ("datetime", "gx:OffsetDateTime", "2024-02-29T07:00Z"),
        (
            "datetime",
            "gx:ZonedDateTime",
            "2024-10-27T02:30+01:00[Europe/Oslo]",
        ),
        ("duration", "gx:Period", "P1Y2D"),
        ("duration", "gx:Duration", "P1MT-0.5S"),
    ] {
        let id = session.x(&format!(
            "CREATE (n:T {{v: {value}('{text}')}}) RETURN id(n) AS x"
        ));
        let stored = session.element("g", id.as_str().unwrap());
        assert_eq!(stored["props"]["v"], json!({"@type": tag, "@value": text}));
        assert_eq!(
            session.x(&format!(
                "MATCH (n:T {{v: {value}('{text}')}}) RETURN n.v AS x"
            )),
            text
        );
    }
}

#[test]
fn the_items_of_a_set_run_in_order_and_the_list_of_differences_says_so() {
    let (_database, mut session) = free_graph();
    let set = "CREATE (m:M {l: 1, r: 2}) SET m.l = m.r, m.r = m.l RETURN [m.l, m.r] AS x";
    assert_eq!(session.x(set), json!([2, 2]));
    let swap = "CREATE (m:M {l: 1, r: 2}) SET m += {l: m.r, r: m.l} RETURN [m.l, m.r] AS x";
    assert_eq!(session.x(swap), json!([2, 1]));
    let listed = "SELECT count(*) FROM graph.cypher_compatibility()
                  WHERE status = 'differs' AND notes LIKE '%Neo4j swaps%SET m += {l: m.r, r: m.l}%'";
    assert_eq!(session.value::<i64>(listed, &[]), 1);
}
