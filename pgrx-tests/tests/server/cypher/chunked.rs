//! Cancels, the memory limit and restarts, for statements on a warm graph.

use std::time::Duration;

use graph_tests::{Database, Session, json};

use super::{Cypher, free_graph};

/// A warm graph of 3,000 vertices with 20 edges each.
fn dense_graph() -> (Database, Session) {
    let (database, mut session) = free_graph();
    session.cypher("CREATE INDEX FOR (v:V) ON (v.i)");
    session.cypher("UNWIND range(0, 2999) AS i CREATE (:V {i: i, s: 'name ' + toString(i % 700)})");
    session.cypher(
        "MATCH (a:V) UNWIND range(1, 20) AS k MATCH (b:V {i: (a.i * 7 + k * k * 13) % 3000})
         CREATE (a)-[:E {w: k}]->(b)",
    );
    session.run("SELECT graph.warm('g')");
    (database, session)
}

#[track_caller]
fn assert_uses(session: &mut Session, operator: &str, query: &str) {
    let plan: String = session.value("SELECT graph.cypher_explain($1, 'g')", &[&query]);
    assert!(
        plan.lines()
            .any(|line| line.trim_start().starts_with(operator)),
        "{query}\n{plan}"
    );
}

#[test]
fn every_operator_answers_a_cancel() {
    let (_database, mut session) = dense_graph();
    let far = "(a:V)-[:E]-()-[:E]-()-[:E]-(b)";
    let queries = [
        (
            "LabelScan",
            "MATCH (a:V), (b:V), (c:V) WHERE a.i + b.i = c.i * 9 + 0.5 RETURN a".to_owned(),
        ),
        (
            "Degree",
            format!("MATCH {far}-[:E]-()-[:E]-()-[:E]-() RETURN count(*)"),
        ),
        (
            "CountIntersection",
            format!("MATCH {far}-[:E]-()-[:E]-()-[:E]-(a) RETURN count(*)"),
        ),
        (
            "Expand",
            format!("MATCH {far}-[:E]-(c) WHERE NOT (a)-[:E]-(c) RETURN sum(a.i * c.i)"),
        ),
        (
            "VarLengthExpand",
            "MATCH (:V {i: 1})-[:E*1..9]-(b) RETURN count(*)".to_owned(),
        ),
        (
            "Reach",
            "MATCH (a:V), (c:V) MATCH (a)-[:E*]-(b) WHERE b.i + a.i < c.i - 9999 RETURN DISTINCT b"
                .to_owned(),
        ),
        (
            "Top",
            format!("MATCH {far} RETURN a.s + b.s AS s ORDER BY s LIMIT 100000"),
        ),
        (
            "Distinct",
            format!("MATCH {far} RETURN DISTINCT a.s + b.s SKIP 999999999"),
        ),
        (
            "Optional",
            format!("MATCH {far} OPTIONAL MATCH (b)-[:E]-(c) RETURN sum(a.i * c.i)"),
        ),
        (
            "Unwind",
            "MATCH (a:V) UNWIND range(1, 9999999999) AS i RETURN sum(i + a.i)".to_owned(),
        ),
    ];
    // Under RUST_BACKTRACE, a connection's first cancel spends long on reading the library's symbols.
    session.failure("BEGIN; SET LOCAL statement_timeout = '50ms';
                     SELECT graph.cypher('UNWIND range(1, 9999999999) AS i RETURN count(*)', alias => 'g')");
    for (operator, query) in queries {
        while session.try_run("ROLLBACK").is_err() {}
        assert_uses(&mut session, operator, &query);
        let before = session.processor_time();
        session.run("BEGIN; SET LOCAL statement_timeout = '100ms'");
        let failure = session.try_cypher(&query, &json!({})).unwrap_err();
        while session.try_run("ROLLBACK").is_err() {}
        let spent = session.processor_time() - before;
        assert_eq!(failure.sqlstate, "57014", "{query}");
        assert!(spent <= Duration::from_millis(200), "{spent:?}: {query}");
    }
}

#[test]
fn operators_that_hold_rows_keep_to_the_memory_limit() {
    let (database, _) = dense_graph();
    let pairs = "MATCH (a:V), (b:V)";
    for query in [
        format!("{pairs} RETURN a.i AS i, b.i AS j ORDER BY j, i SKIP 8999999"),
        format!("{pairs} WITH DISTINCT a, b RETURN count(*)"),
        format!("{pairs} WITH a, b, count(*) AS n RETURN max(n)"),
        format!("{pairs} RETURN size(collect(a.s + b.s))"),
        format!("{pairs} RETURN count(DISTINCT a.i * 3000 + b.i)"),
        format!("{pairs} SET a.x = b.i"),
    ] {
        let mut session = database.connect();
        session.x("MATCH (:V)-->() RETURN count(*) AS x");
        session.run("SET graph.max_query_memory = '16MB'");
        let before = session.peak_kilobytes();
        let failure = session.try_cypher(&query, &json!({})).unwrap_err();
        let taken = session.peak_kilobytes() - before;
        assert!(
            failure.sqlstate == "54000" && taken < 80_000,
            "{query}: {taken} kB, {failure:?}"
        );
    }
}

#[test]
fn a_statement_that_starts_again_gives_each_row_once() {
    let (_database, mut session) = dense_graph();
    // The quotient fails only for a row after the limit, which a chunk holds and the row executor never sees.
    let query = "MATCH (v:V) WHERE 1 / (v.i - 2600) < 1 RETURN v.i AS i LIMIT 2500";
    let rows = session.cypher(query);
    assert_eq!(
        rows,
        json!(Vec::from_iter((0..2500).map(|i| json!({"i": i}))))
    );
    let failure = session.try_cypher(&query.replace("2500", "2700"), &json!({}));
    failure.unwrap_err().assert_is("ArithmeticError", "22003");
}

#[test]
fn a_count_past_the_integers_is_an_error() {
    let (_database, mut session) = dense_graph();
    let walks = |hops| {
        format!(
            "MATCH WALK (){} RETURN count(*) AS x",
            "-[:E]->()".repeat(hops)
        )
    };
    assert_eq!(session.x(&walks(11)), 3000 * 20_i64.pow(11));
    let failure = session.try_cypher(&walks(12), &json!({})).unwrap_err();
    failure
        .assert_is("ArithmeticError", "22003")
        .assert_mentions("number of matches");
}

#[test]
fn a_kept_plan_is_made_again_when_what_it_relies_on_changes() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE (:A)-[:E]->(:B)-[:E]->(:C)");
    session.run("SELECT graph.warm('g')");
    let chain = "MATCH ()-[:E]->()-[:E]->() RETURN count(*) AS x";
    let fork = "MATCH (:A)-[:E]->()<-[:E]-(:C) RETURN count(*) AS x";
    assert_eq!([session.x(chain), session.x(fork)], [1, 0]);
    session.cypher("MATCH (c:C) CREATE (c)-[:E]->(c)");
    assert_eq!([session.x(chain), session.x(fork)], [2, 0]);
    session.cypher("MATCH (a:A) SET a:C");
    assert_eq!([session.x(chain), session.x(fork)], [2, 0]);
    session.cypher("MATCH (b:B) SET b:A");
    assert_eq!([session.x(chain), session.x(fork)], [2, 1]);
}
