//! Large inputs. Work is measured in table and index entries read, which a busy machine cannot
//! change; time limits are only there to stop a plan that would run for hours.

use graph_tests::{Session, Value, json};

use super::{Cypher, free_graph};

/// The result of a statement, and how many table rows and index entries it read.
pub fn counting_reads(session: &mut Session, query: &str, params: Value) -> (Value, i64) {
    session.run("BEGIN");
    let counted = session.counting_reads(|session| session.cypher_with(query, params));
    session.run("COMMIT");
    counted
}

#[test]
fn distinct_reach_in_a_clique_does_not_list_paths() {
    let (_database, mut session) = free_graph();
    session.cypher("UNWIND range(0, 29) AS i CREATE (:K {i: i})");
    session.cypher("MATCH (a:K), (b:K) WHERE a.i < b.i CREATE (a)-[:E]->(b)");
    session.run("SET statement_timeout = '20s'");
    assert_eq!(
        session.x("MATCH (a)-[*1..8]-(:K {i:0}) RETURN count(DISTINCT a) AS x"),
        30
    );
}

#[test]
fn every_way_to_ask_for_a_key_uses_its_index() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE INDEX FOR (u:U) ON (u.mail)");
    session.cypher("UNWIND range(1, 200000) AS i CREATE (:U {mail: 'm' + toString(i), i: i})");
    let params = json!({"m": "m199999", "ms": ["m199999", "nobody"]});
    for start in [
        "(u:U {mail:$m})",
        "(u:U) WHERE u.mail = $m",
        "(u:U) WHERE u.mail IN $ms",
    ] {
        for limit in ["", "LIMIT 1"] {
            let query = format!("MATCH {start} RETURN u.i AS i {limit}");
            let (rows, reads) = counting_reads(&mut session, &query, params.clone());
            assert_eq!(rows, json!([{"i": 199_999}]));
            assert!((1..2000).contains(&reads), "{query} read {reads}");
        }
    }
}

#[test]
fn merging_relationships_from_a_list_is_linear() {
    let reads = [10_000, 100_000].map(|count| {
        let (_database, mut session) = free_graph();
        let users = count / 5;
        session.cypher("CREATE INDEX FOR (u:U) ON (u.k)");
        session.cypher(&format!("UNWIND range(0, {users}) AS k CREATE (:U {{k: k}})"));
        // Each pair comes twice, so that half of the rows find their relationship.
        let row = |n| json!({"s": n / 2 % users, "t": n / 2 / users, "n": n});
        let rows: Vec<Value> = (0..count).map(row).collect();
        let query = "UNWIND $rows AS r MATCH (a:U {k:r.s}),(b:U {k:r.t}) MERGE (a)-[e:F]->(b) SET e.n = r.n";
        session.run("SET statement_timeout = '300s'");
        let (_, reads) = counting_reads(&mut session, query, json!({"rows": rows}));
        let written = session.x("MATCH ()-[e:F]->() RETURN [count(e), sum(e.n % 2)] AS x");
        assert_eq!(written, json!([count / 2, count / 2]));
        reads
    });
    assert!(reads[1] < reads[0] * 15, "{reads:?}");
}

#[test]
fn one_create_may_name_thousands_of_nodes() {
    let (_database, mut session) = free_graph();
    let nodes: Vec<String> = (0..3000).map(|i| format!("(n{i}:N {{i: {i}}})")).collect();
    session.cypher(&format!("CREATE {}", nodes.join(", ")));
    assert_eq!(
        session.x("MATCH (n:N) RETURN count(DISTINCT n.i) AS x"),
        3000
    );
}

#[test]
fn a_script_of_megabytes_loads() {
    let (_database, mut session) = free_graph();
    let padding = "x".repeat(100);
    let clause = |i: usize| {
        format!(
            "CREATE (n{i}:N {{text: '{padding}'}})-[:NEXT]->(n{})\n",
            i - 1
        )
    };
    let script: String = (1..20_000).map(clause).collect();
    assert!(script.len() > 2_000_000);
    session.run("SET statement_timeout = '120s'");
    session.cypher(&format!("CREATE (n0:N) {script};"));
    assert_eq!(
        session.x("MATCH (:N)-[r:NEXT]->(:N) RETURN count(r) AS x"),
        19_999
    );
}

#[test]
fn deep_and_long_queries_give_a_result_or_a_limit_error() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE (:N)");
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(50_000), close.repeat(50_000));
    for (query, answer) in [
        (format!("RETURN {} AS x", nested("(", ")")), 1),
        (format!("RETURN size({}) AS x", nested("[", "]")), 1),
        (format!("RETURN {} AS x", nested("", " + 1")), 50_001),
        (format!("RETURN {} AS x", nested("- ", "")), 1),
        (
            format!("RETURN {} AS x", nested("CASE WHEN true THEN ", " END")),
            1,
        ),
        (
            format!("WITH 0 AS x {} RETURN x", "WITH x + 1 AS x ".repeat(50_000)),
            50_000,
        ),
        (
            format!("{} RETURN count(*) AS x", "MATCH (:N) ".repeat(50_000)),
            1,
        ),
        (
            format!("MATCH (){} RETURN count(*) AS x", "-->()".repeat(50_000)),
            0,
        ),
        (
            format!("{}RETURN 1 AS x", "RETURN 1 AS x UNION ".repeat(50_000)),
            1,
        ),
        (
            "RETURN size(reduce(l = [], i IN range(1, 50000) | [l])) AS x".to_owned(),
            1,
        ),
    ] {
        match session.try_cypher(&query, &json!({})) {
            Ok(rows) => assert_eq!(rows, [json!({"x": answer})], "{query:.40}"),
            Err(failure) => assert_eq!(failure.sqlstate, "54000", "{query:.40}: {failure:?}"),
        }
    }
}

#[test]
fn a_long_query_answers_a_cancel() {
    let (_database, mut session) = free_graph();
    session.cypher("UNWIND range(0, 29) AS i CREATE (:K {i: i})");
    session.cypher("MATCH (a:K), (b:K) WHERE a.i < b.i CREATE (a)-[:E]->(b)");
    session.run("SET statement_timeout = '100ms'");
    for query in [
        "MATCH p = (:K {i: 0})-[*]-(b) RETURN sum(length(p))",
        "MATCH (a), (b), (c), (d), (e), (f), (g) WHERE a.i + b.i + c.i + d.i + e.i + f.i + g.i < 0 RETURN a",
        "WITH range(1, 99999) AS l RETURN any(a IN l WHERE any(b IN l WHERE a + b < 0))",
    ] {
        assert_eq!(
            session.try_cypher(query, &json!({})).unwrap_err().sqlstate,
            "57014",
            "{query}"
        );
    }
}

#[test]
fn a_query_stops_at_the_memory_limit() {
    let (_database, mut session) = free_graph();
    session.run("SET graph.max_query_memory = '8MB'");
    let pairs = "UNWIND range(1, 2000) AS a UNWIND range(1, 2000) AS b";
    for query in [
        format!("{pairs} RETURN size(collect([a, b]))"),
        format!("{pairs} RETURN count(DISTINCT [a, b])"),
        format!("{pairs} WITH a, b ORDER BY b RETURN sum(a)"),
        format!("{pairs} CREATE (:N)"),
        "RETURN size(reduce(s = 'x', i IN range(1, 28) | s + s))".to_owned(),
        "RETURN size(reduce(l = [1], i IN range(1, 24) | l + l))".to_owned(),
        "RETURN size([i IN range(1, 5000) | range(1, 2000)])".to_owned(),
    ] {
        let outcome = session.try_cypher(&query, &json!({}));
        assert_eq!(
            outcome.map_err(|failure| failure.sqlstate),
            Err("54000".into()),
            "{query}"
        );
    }
}
