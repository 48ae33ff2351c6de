//! Walks, paths, components and the adjacency cache.

mod bounds;
mod cache_columns;
mod cache_files;
mod filters;
mod functions;
mod interleaved;
mod known_answers;
mod large;

use graph_tests::{Failure, Session, Value};

/// The rows of a query, each as an array of its columns.
pub fn try_table(db: &mut Session, sql: &str) -> Result<Value, Failure> {
    let sql = format!(
        "SELECT coalesce(jsonb_agg((SELECT jsonb_agg(value) FROM json_each(to_json(r)))), '[]')
         FROM ({sql}) r"
    );
    db.try_value(&sql, &[])
}

/// The rows of a query on the graph `g`, which must be the same by index scans and from the cache.
#[track_caller]
fn both_ways(db: &mut Session, sql: &str) -> Value {
    db.run("SET graph.cache = off");
    let scanned = try_table(db, sql).unwrap();
    db.run("RESET graph.cache");
    if hits(db).is_none() {
        assert_eq!(db.json("graph.warm('g')")["cached"], true);
    }
    let before = hits(db);
    assert_eq!(try_table(db, sql).unwrap(), scanned, "{sql}");
    assert!(hits(db) > before, "the cache did not serve {sql}");
    scanned
}

/// How many calls of this connection the cache of `g` has served; `None` if there is none.
fn hits(db: &mut Session) -> Option<i64> {
    let sql = "SELECT max(connection_hits) FROM graph.caches WHERE alias = 'g'";
    db.value(sql, &[])
}

/// Fills a new graph with the vertices `v0` to `v<count - 1>` and the edges whose `source` and
/// `target` numbers a query gives, each of weight 1. It writes to the table, which is much quicker.
fn fill(db: &mut Session, alias: &str, count: i64, edges: &str) {
    db.run(&format!("SELECT graph.create_graph('{alias}')"));
    add_directly(db, alias, "v", count, edges);
    let touch = graph_tests::ops::set_vertex("v0", graph_tests::json!({"first": true}));
    db.apply(alias, [touch].into());
}

/// Adds vertices whose ids start with `prefix`, and edges between them, behind the feed's back.
fn add_directly(db: &mut Session, alias: &str, prefix: &str, count: i64, edges: &str) {
    let first: i64 = db.value("SELECT nextval('graph.element_keys')", &[]);
    db.run(&format!(
        r#"SELECT setval('graph.element_keys', {first} + {count});
           INSERT INTO graph.stored_elements
           SELECT g.key, {first} + i, 1, now(), now(), NULL, NULL, '{prefix}' || i, '{{"node"}}', 'test', '{{}}'
           FROM graph.stored_graphs g, generate_series(0, {count} - 1) i WHERE alias = '{alias}';
           INSERT INTO graph.stored_elements
           SELECT g.key, nextval('graph.element_keys'), 1, now(), now(), {first} + source, {first} + target,
                  '{prefix}e' || row_number() OVER (), 'link', 'test', '{{"weight": 1}}'
           FROM graph.stored_graphs g, ({edges}) e (source, target) WHERE alias = '{alias}'"#
    ));
}
