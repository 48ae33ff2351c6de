//! Cancels and the memory limit, where one step of a statement handles a large value.

use std::time::Duration;

use graph_tests::{Failure, Session, json};

use super::{Cypher, free_graph};

/// A string that repeats `seed` two to the power of `doublings` times.
fn string(seed: &str, doublings: u32) -> String {
    format!("reduce(s = '{seed}', i IN range(1, {doublings}) | s + s)")
}

/// A list that takes little memory, and has two to the power of `doublings` leaves.
fn tree(leaf: &str, doublings: u32) -> String {
    format!("reduce(l = {leaf}, i IN range(1, {doublings}) | [l, l])")
}

/// The error of a statement under a timeout of 100 ms, unless it is that timeout.
fn failure_under_timeout(session: &mut Session, query: &str) -> Option<Failure> {
    session.run("BEGIN; SET LOCAL statement_timeout = '100ms'");
    let outcome = session.try_cypher(query, &json!({}));
    // On a busy machine the timeout can end even this, which then lifts it.
    if session.try_run("ROLLBACK").is_err() {
        session.run("ROLLBACK");
    }
    outcome.err().filter(|failure| failure.sqlstate != "57014")
}

/// Each statement ends, with its answer or at the timeout, within 100 ms of work past the timeout.
#[track_caller]
fn check_timeouts(queries: &[String]) {
    let (_database, mut session) = free_graph();
    // Under RUST_BACKTRACE, a connection's first cancel spends long on reading the library's symbols.
    session.cypher("RETURN 1");
    failure_under_timeout(
        &mut session,
        "UNWIND range(1, 9999999999) AS i RETURN count(*)",
    );
    let mut late = Vec::new();
    for query in queries {
        let before = session.processor_time();
        let failure = failure_under_timeout(&mut session, query);
        let spent = session.processor_time() - before;
        if spent > Duration::from_millis(200) || failure.is_some() {
            late.push(format!("{spent:?}, {failure:?}: {query:.200}"));
        }
    }
    assert!(late.is_empty(), "{late:#?}");
}

#[test]
fn a_regular_expression_answers_a_cancel() {
    let words = "word ".repeat(160_000);
    check_timeouts(&[
        format!(r"RETURN 'a' =~ '(?i){}'", r"[\\s\\S]".repeat(500)),
        format!(r"RETURN '{words}' =~ '.*(\\w+\\s*){{1,100}}x'"),
        format!(
            r"RETURN 'a' =~ '(?i)' + {}",
            string(r"[\\x{1}-\\x{10FFFF}]", 10)
        ),
        format!(r"RETURN {} =~ '.*a.{{10000}}b'", string("a", 16)),
        format!(r"RETURN {} =~ '(a+)+\\1b'", string("a", 6)),
    ]);
}

#[test]
fn comparing_and_hashing_large_values_answers_a_cancel() {
    // Few enough rows that the timeout comes while they are compared, and not before.
    let text = string("x", 23);
    let rows =
        format!("WITH [{text}, {text}] AS two UNWIND range(1, 5000) AS i WITH i, two[i % 2] AS s");
    let (a, b) = (tree("1.5", 23), tree("1.5", 23));
    check_timeouts(&[
        format!("{rows} ORDER BY s RETURN count(*)"),
        format!("{rows} ORDER BY s LIMIT 100 RETURN count(*)"),
        format!("{rows} CALL (s) {{ RETURN s AS t UNION RETURN s AS t }} RETURN count(*)"),
        format!(
            "WITH {a} AS a, {b} AS b UNWIND range(1, 4) AS i WITH i ORDER BY CASE i % 2 WHEN 0 THEN a ELSE b END RETURN count(*)"
        ),
        format!("WITH {a} AS a, {b} AS b RETURN a = b, a < b, nullIf(a, b) IS NULL"),
        format!("WITH {a} AS a RETURN valueType(a)"),
    ]);
}

#[test]
fn converting_large_values_answers_a_cancel() {
    let repeated = |body: &str| {
        let text = string("é ", 22);
        format!("WITH {text} AS s UNWIND range(1, 1000) AS i RETURN count({body})")
    };
    check_timeouts(&[
        format!("RETURN {}", tree("1e300", 21)),
        format!("CREATE (:N {{l: {}}})", tree("1e300", 21)),
        format!("CREATE (n:N) RETURN n, {}", tree("1e300", 21)),
        format!("RETURN size(toUpper({}))", string("é", 24)),
        format!("RETURN size(toLower({}))", string("Σ", 24)),
        format!("RETURN size(replace({}, 'a', 'b'))", string("a", 25)),
        repeated("right(s, 1)"),
        repeated("btrim(s, ' é')"),
    ]);
}

#[test]
fn a_step_that_would_pass_the_memory_limit_does_not_take_the_memory() {
    let (database, _session) = free_graph();
    let cypher = |query: String| format!("$${query}$$");
    let mut greedy = Vec::new();
    for arguments in [
        cypher(format!(
            "RETURN size(replace({}, 'x', {}))",
            string("x", 10),
            string("y", 15)
        )),
        cypher("WITH range(1, 900000) AS a RETURN size(range(1, 900000) + 1)".to_owned()),
        cypher(format!(
            "CREATE (n:N {{s: {}}}) RETURN {}",
            string("x", 19),
            tree("n", 10)
        )),
        "'RETURN size($l)', jsonb_build_object('l', array_fill(1e100000, '{2000}'))".to_owned(),
    ] {
        let mut session = database.connect();
        session.cypher("RETURN 1");
        session.run("SET graph.max_query_memory = '32MB'");
        let before = session.peak_kilobytes();
        let outcome = session.try_run(&format!("SELECT graph.cypher({arguments}, alias => 'g')"));
        let (outcome, taken) = (
            outcome.map_err(|at| at.sqlstate),
            session.peak_kilobytes() - before,
        );
        if outcome != Err("54000".into()) || taken > 80_000 {
            greedy.push(format!("{outcome:?} after {taken} kB: {arguments}"));
        }
    }
    assert!(greedy.is_empty(), "{greedy:#?}");
}

#[test]
fn a_long_list_is_sought_in_an_index_a_part_at_a_time() {
    let (_database, mut db) = free_graph();
    let long = json!({"s": "x".repeat(3000)});
    db.cypher("CREATE INDEX FOR (n:A) ON (n.k)");
    let create = "UNWIND [1, 1000, 2000, 2001] AS i CREATE (:A {k: toString(i) + $s})";
    db.cypher_with(create, long.clone());
    db.run("SET graph.max_query_memory = '16MB'");
    let find = "WITH [i IN range(1, 2000) | toString(i) + $s] AS keys
                MATCH (n:A) WHERE n.k IN keys RETURN count(n) AS x";
    assert_eq!(db.cypher_with(find, long), json!([{"x": 3}]));
}
