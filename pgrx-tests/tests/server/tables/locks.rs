//! The wait for the right to build a cache is one that the server knows of.

use graph_tests::ops::vertex;
use graph_tests::{Cluster, Database};

use super::cache::{assert_reaches, chain};

/// Ends a wait that would otherwise last for ever.
const TIMEOUT: &str = "SET statement_timeout = '30s'; SET deadlock_timeout = '50ms'";

#[test]
fn a_build_that_waits_for_a_reindex_does_not_keep_its_transaction_from_building() {
    let (database, mut db) = chain();
    db.run(&format!("{TIMEOUT}; TRUNCATE high"));
    db.run("BEGIN; REINDEX TABLE n");
    let waiting =
        database.start_blocked(database.connect(), |other| other.json("graph.apply_sync()"));
    assert_eq!(db.json("graph.build()")["cached"], true);
    db.run("COMMIT");
    assert_eq!(waiting.join().unwrap().1["cached"], true);
    assert_reaches(&mut db, "1 2 3 4");
}

#[test]
fn a_deadlock_over_the_right_to_build_is_detected() {
    // That right is the whole cluster's, so other tests would take part.
    let (name, cluster) = ("own".to_owned(), Cluster::private(&[]));
    cluster
        .connect("postgres", "postgres")
        .run("CREATE DATABASE own");
    let database = Database { name, cluster };
    let mut db = database.connect();
    db.run("CREATE EXTENSION graph; SELECT graph.create_graph('g')");
    db.apply("g", [vertex("a")].into());
    db.run(TIMEOUT);
    db.run("BEGIN; REINDEX TABLE graph.stored_feed");
    let warm = "SELECT graph.warm('g')";
    let waiting = database.start_blocked(database.connect(), move |other| other.try_run(warm));
    let own = db.try_run(warm);
    db.run("ROLLBACK");
    let outcomes = [own, waiting.join().unwrap().1].into_iter();
    let failures = outcomes.filter_map(|outcome| Some(outcome.err()?.sqlstate));
    assert_eq!(Vec::from_iter(failures), ["40P01"]);
}
