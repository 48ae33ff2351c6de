//! The planner's estimates without the cache.

use graph_tests::{Session, json};

use super::scale::counting_reads;
use super::{Cypher, free_graph};

/// The number of rows that the plan of a pattern is expected to give.
fn estimate(db: &mut Session, pattern: &str) -> f64 {
    let plan = db.cypher(&format!("EXPLAIN MATCH {pattern} RETURN 1"));
    let last = plan.as_array().unwrap().last().unwrap();
    last["estimated_rows"]
        .as_f64()
        .unwrap_or_else(|| panic!("{plan}"))
}

#[test]
fn labels_are_estimated_however_rare_they_are_and_wherever_their_keys_lie() {
    let (database, mut db) = free_graph();
    let skip_keys = |db: &mut Session| {
        db.run("SELECT setval('graph.element_keys', nextval('graph.element_keys') + 1000000000)");
    };
    db.cypher("UNWIND range(1, 10000) AS i CREATE (:Post)-[:BY]->(:Person)");
    db.cypher("UNWIND range(1, 20) AS i CREATE (:City)-[:IN]->(:Country)");
    db.cypher("MATCH (p:Post) CREATE (p)-[:CITES]->(p)");
    skip_keys(&mut db);
    db.cypher("UNWIND range(1, 700) AS i CREATE (:Person:Admin)");
    db.cypher("UNWIND range(1, 10000) AS i CREATE (:Post)");
    skip_keys(&mut db);
    db.cypher("CREATE (:Post)-[:BY]->(:Person)");
    let mut db = database.connect();
    db.run("SET graph.cache = off");
    for (pattern, count) in [
        ("()", 30_742),
        ("(:Post)", 20_001),
        ("(:Person)", 10_701),
        ("(:Admin)", 700),
        ("(:City)", 20),
        ("()-[:BY]->()", 10_001),
        ("()-[:CITES]->()", 10_000),
        ("()-[:IN]->()", 20),
    ] {
        let estimate = estimate(&mut db, pattern);
        let ratio = estimate / f64::from(count);
        assert!((0.6..1.6).contains(&ratio), "{pattern}: {estimate}");
    }
}

#[test]
fn estimates_are_kept_until_the_graph_has_changed_noticeably() {
    let (database, mut db) = free_graph();
    db.cypher("UNWIND range(1, 20000) AS k CREATE (:U {k: k})");
    db.cypher("CREATE INDEX FOR (u:U) ON (u.k)");
    let mut reader = database.connect();
    reader.run("SET graph.cache = off");
    let next_period = "SELECT pg_sleep(10.01 - extract(epoch FROM clock_timestamp()) % 10)";
    let lookup = |db: &mut Session| counting_reads(db, "MATCH (u:U {k: 7}) RETURN u", json!({})).1;
    assert!(lookup(&mut reader) < 2000);
    let before = estimate(&mut reader, "(:U)");
    db.cypher("UNWIND range(1, 100) AS k CREATE (:U)");
    reader.run(next_period);
    assert!(lookup(&mut reader) < 20);
    assert_eq!(estimate(&mut reader, "(:U)"), before);
    db.cypher("UNWIND range(1, 20000) AS k CREATE (:U)");
    reader.run(next_period);
    assert!(estimate(&mut reader, "(:U)") > 1.5 * before);
}
