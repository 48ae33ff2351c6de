//! The table graph, apart from Cypher.

mod access;
mod cache;
mod discovery;
mod functions;
mod interleaved;
mod keys;
mod known_answers;
mod locks;
mod namesakes;
mod registration;
mod search;
mod triggers;

use graph_tests::{Database, Session, Value};

use crate::walks::try_table;

/// A superuser's connection to a new database in which `script` has run.
fn database(script: &str) -> (Database, Session) {
    let database = Database::new();
    let mut db = database.connect();
    db.run(script);
    (database, db)
}

/// The rows of a query, each as an array of its columns.
#[track_caller]
fn table(db: &mut Session, sql: &str) -> Value {
    try_table(db, sql).unwrap_or_else(|failure| panic!("{sql}: {failure:?}"))
}

/// The first column of a query's rows, with spaces between them.
#[track_caller]
fn listed(db: &mut Session, sql: &str) -> String {
    let sql = format!("SELECT coalesce(string_agg(item::text, ' '), '') FROM ({sql}) r (item)");
    db.value(&sql, &[])
}

fn is_cached(db: &mut Session) -> bool {
    db.json("graph.status()")["cache"]["cached"] == true
}

/// The rows of a query, which must be the same live and as the connection is set up.
#[track_caller]
fn live_and_as_is(db: &mut Session, sql: &str) -> Value {
    db.run("SET graph.cache = off");
    let live = table(db, sql);
    db.run("RESET graph.cache");
    assert_eq!(table(db, sql), live, "{sql}");
    live
}

/// The rows of a query, which must be the same live and from the cache.
#[track_caller]
fn both_ways(db: &mut Session, sql: &str) -> Value {
    if !is_cached(db) {
        let report = db.json("graph.build()");
        assert_eq!(report["cached"], true, "{report}");
    }
    live_and_as_is(db, sql)
}
