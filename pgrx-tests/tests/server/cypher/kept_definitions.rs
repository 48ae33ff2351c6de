//! A connection keeps index definitions and the OIDs of the extension's tables between calls.

use graph_tests::{Session, json};

use super::scale::counting_reads;
use super::{Cypher, free_graph};

const LOOKUP: &str = "MATCH (u:U {k: 7}) RETURN u.k AS x";

fn add_users(db: &mut Session) {
    db.run("SET graph.cache = off");
    db.cypher("UNWIND range(1, 2000) AS k CREATE (:U {k: k, j: -k})");
    db.cypher("CREATE INDEX by_k FOR (u:U) ON (u.k)");
}

#[test]
fn a_lookup_uses_the_indexes_of_its_own_snapshot() {
    let (database, mut db) = free_graph();
    add_users(&mut db);
    let mut owner = database.connect();
    let replace = |db: &mut Session| {
        db.cypher("DROP INDEX by_k");
        db.cypher("CREATE INDEX by_k FOR (u:U) ON (u.k, u.j)");
    };
    let seeks = |db: &mut Session| {
        let (found, reads) = db.counting_reads(|db| db.x(LOOKUP));
        assert_eq!(found, 7);
        reads < 1500
    };
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ");
    assert!(seeks(&mut db));
    replace(&mut owner);
    assert!(seeks(&mut db));
    db.run("COMMIT; BEGIN");
    assert!(seeks(&mut db));
    replace(&mut owner);
    assert!(seeks(&mut db));
    db.run("SAVEPOINT s");
    for _ in 0..2 {
        replace(&mut db);
        assert!(seeks(&mut db));
    }
    db.run("ROLLBACK TO s");
    assert!(seeks(&mut db));
    owner.cypher("DROP INDEX by_k");
    assert!(!seeks(&mut db));
    db.run("COMMIT");
}

#[test]
fn a_repeated_lookup_reads_only_the_graphs_row_the_entry_and_the_vertex() {
    let (_database, mut db) = free_graph();
    add_users(&mut db);
    // One of them may be the first of a period, which also reads the feed.
    let reads = (0..3).map(|_| counting_reads(&mut db, LOOKUP, json!({})).1);
    let fewest = reads.min().unwrap();
    assert!(fewest <= 6, "{fewest}");
}

#[test]
fn a_connection_outlives_the_extension() {
    let (database, mut db) = free_graph();
    add_users(&mut db);
    assert_eq!(db.x(LOOKUP), 7);
    let mut other = database.connect();
    other.run(
        "DROP EXTENSION graph CASCADE; CREATE EXTENSION graph; SELECT graph.create_graph('g')",
    );
    other.cypher("CREATE (:U {k: 7.0})");
    add_users(&mut other);
    assert_eq!(db.x("MATCH (u:U {k: 7}) RETURN count(*) AS x"), 2);
}
