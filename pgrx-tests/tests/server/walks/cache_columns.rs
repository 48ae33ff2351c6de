//! The cache's property columns: when they are built, merged and evicted, and what bad files cost.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use graph_tests::ops::*;
use graph_tests::{Cluster, Session, Value, json, wait_until};

use super::cache_files::{SIZE, cached, files_named, server, set_size, standby_of};
use super::hits;

const DECLARATION: &str = "
    CREATE FUNCTION property_sum(text, text, text, int8 DEFAULT 1e9, text DEFAULT NULL,
                                 OUT total int8, OUT path text, OUT starts int8)
        LANGUAGE c AS '$libdir/graph', 'graph_sum_property'";

/// The mesh, whose vertices have the numbers `a` and `b`, and whose edges have `weight` and `n`.
fn with_properties() -> (Cluster, Session) {
    let (cluster, mut db) = server();
    db.run(DECLARATION);
    db.run(
        "UPDATE graph.stored_elements SET props = CASE WHEN source IS NULL
             THEN jsonb_build_object('a', key, 'b', key % 7)
             ELSE jsonb_build_object('weight', 1, 'n', key) END",
    );
    (cluster, db)
}

/// Checks the sum against the table's. Returns how it was read, and how often the job started.
#[track_caller]
fn sum(db: &mut Session, of: &str, key: &str) -> Value {
    let found = db.json(&format!("property_sum('g', '{of}', '{key}')"));
    let expected = db.json(&format!(
        "(SELECT sum((props ->> '{key}')::int8) FROM graph.stored_elements
          WHERE (source IS NULL) = ('{of}' = 'vertex'))"
    ));
    assert_eq!(found["total"], expected);
    json!([found["path"], found["starts"]])
}

fn columns(cluster: &Cluster) -> Vec<PathBuf> {
    files_named(cluster, "col")
}

#[test]
fn a_heavy_job_on_a_cold_graph_builds_what_it_reads_and_a_light_one_does_not() {
    let (cluster, mut db) = with_properties();
    let light = db.json("property_sum('g', 'edge', 'n', 50)");
    assert_eq!(
        (&light["path"], &light["starts"]),
        (&json!("rows"), &json!(1))
    );
    db.run("SET graph.cache = off");
    assert_eq!(sum(&mut db, "edge", "n"), json!(["rows", 1]));
    db.run("RESET graph.cache");
    assert_eq!(cached(&mut db, "alias"), json!([]));

    assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 2]));
    assert_eq!(cached(&mut db, "weights"), json!([[["n"]]]));
    let mut other = cluster.connect("postgres", "postgres");
    assert_eq!(sum(&mut other, "edge", "n"), json!(["column", 1]));

    // One job pays for a further column in its middle, and many light ones pay for another together.
    assert_eq!(sum(&mut db, "edge", "weight"), json!(["column", 2]));
    let calls = (0..100).position(|_| {
        let mut db = cluster.connect("postgres", "postgres");
        let found = db.json("property_sum('g', 'vertex', 'a', 300)");
        assert_eq!(found["starts"], 1);
        found["path"] == "column"
    });
    assert!(calls > Some(3), "{calls:?}");
    assert_eq!(sum(&mut other, "vertex", "a"), json!(["column", 1]));
}

#[test]
fn a_job_that_the_shared_files_cannot_serve_builds_in_its_own_memory() {
    let (cluster, mut db) = with_properties();
    for start in [
        "BEGIN ISOLATION LEVEL SERIALIZABLE",
        r#"BEGIN; SELECT graph.cypher('MATCH ()-[e]->() WITH e LIMIT 9 SET e.n = -1', alias => 'g')"#,
    ] {
        db.run(start);
        assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 2]));
        db.run("ROLLBACK");
    }
    db.run("BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL graph.max_query_memory = '1MB'");
    assert_eq!(sum(&mut db, "edge", "n"), json!(["rows", 1]));
    db.run("ROLLBACK");
    assert_eq!(cached(&mut db, "alias"), json!([]));

    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    let mut other = cluster.connect("postgres", "postgres");
    other.apply("g", json!([delete_vertex("v1")]));
    other.run("SELECT graph.warm('g')");
    assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 2]));
    assert_eq!(cached(&mut other, "version"), json!([[2]]));
    assert_eq!(sum(&mut other, "edge", "n"), json!(["column", 1]));
}

#[test]
fn a_column_that_is_built_later_or_amid_own_writes_serves_older_snapshots() {
    let (cluster, mut db) = with_properties();
    db.run("SELECT graph.warm('g')");
    columns(&cluster)
        .iter()
        .for_each(|at| fs::remove_file(at).unwrap());
    let mut old = cluster.connect("postgres", "postgres");
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.apply(
        "g",
        json!([set_edge("ve1", json!({"n": -5})), delete_vertex("v9")]),
    );
    db.run("BEGIN");
    db.apply("g", json!([set_edge("ve2", json!({"n": -6}))]));
    assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 2]));
    db.run("ROLLBACK");
    assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 1]));
    assert_eq!(sum(&mut old, "edge", "n"), json!(["column", 1]));
}

#[test]
fn jobs_beside_a_steady_writer_keep_their_columns_as_the_files_are_merged() {
    let (cluster, mut db) = with_properties();
    db.run("SELECT graph.warm('g')");
    let (mut writer, first) = (cluster.connect("postgres", "postgres"), columns(&cluster));
    let write = |db: &mut Session, round: i64, count: i64| {
        let props = |at: i64| json!({"n": at, "weight": 1});
        let added = (0..count)
            .map(|at| edge(&format!("e{round}-{at}"), "v1", "v2").with("props", props(at)));
        db.apply_all("g", added.chain([set_vertex("v3", json!({"a": round}))]));
    };
    for round in 0..6 {
        write(&mut writer, round, 2000);
        assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 1]));
        assert_eq!(sum(&mut db, "vertex", "a"), json!(["column", 1]));
    }
    let edges = cached(&mut db, "edges")[0][0].as_i64().unwrap();
    assert!(edges > 5 * SIZE + 7000, "{edges}");
    let merged = columns(&cluster);
    assert!(merged.len() == 4 && merged.iter().all(|file| !first.contains(file)));

    // A new connection's first heavy job takes the whole backlog.
    write(&mut writer, 6, 25_000);
    let mut late = cluster.connect("postgres", "postgres");
    assert_eq!(sum(&mut late, "edge", "n"), json!(["column", 2]));
    assert_eq!(hits(&mut late), Some(1));
}

#[test]
fn a_rolled_back_savepoint_does_not_make_a_call_apply_the_earlier_writes_again() {
    let (_cluster, mut db) = with_properties();
    db.run("SELECT graph.warm('g'); BEGIN");
    // More than one call may apply, so a call that started over would not be served.
    for round in 0..3 {
        db.apply_all(
            "g",
            (0..4000).map(|at| edge(&format!("e{round}-{at}"), "v1", "v2")),
        );
        db.run("SELECT graph.traverse('g', 'v1', 1)");
    }
    db.apply("g", json!([vertex("kept")]));
    let reaches = "(SELECT count(*) FROM graph.traverse('g', 'v1', 1) WHERE node_id = 'kept')";
    for _ in 0..3 {
        let before = hits(&mut db).unwrap();
        db.run("SAVEPOINT s");
        db.apply("g", json!([edge("undone", "v1", "kept")]));
        assert_eq!(db.json(reaches), 1);
        db.run("ROLLBACK TO s");
        assert_eq!(db.json(reaches), 0);
        assert_eq!(hits(&mut db), Some(before + 2));
    }
}

#[test]
fn a_damaged_truncated_or_missing_column_changes_no_answer() {
    let (cluster, mut db) = with_properties();
    let path = "(SELECT count(*) FROM graph.weighted_shortest_path('g', 'v1', 'v2', 'n', direction => 'both'))";
    let steps = db.json(path);
    for tenth in 0..14 {
        db.run("SELECT graph.warm('g')");
        assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 1]));
        assert_eq!(columns(&cluster).len(), 4);
        for path in columns(&cluster) {
            let file = fs::File::options().write(true).open(&path).unwrap();
            let length = file.metadata().unwrap().len();
            match tenth {
                0..10 => file.write_all_at(&[0xA5; 64], length * tenth / 10),
                10 => file.set_len(length / 2),
                11 => file.set_len(0),
                12 => file.set_len(length + 8),
                _ => fs::remove_file(&path),
            }
            .unwrap();
        }
        if tenth % 2 == 0 {
            assert_eq!(db.json(path), steps);
        }
        sum(&mut db, "edge", "n");
        sum(&mut db, "vertex", "b");
        assert_eq!(cached(&mut db, "version"), json!([[1]]));
    }
}

#[test]
fn columns_are_evicted_alone_and_go_with_their_graph() {
    let (cluster, mut db) = with_properties();
    let bytes = db.json("graph.warm('g')")["bytes"].as_i64().unwrap();
    assert_eq!(
        cached(&mut db, "bytes, weights"),
        json!([[bytes, ["n", "weight"]]])
    );
    db.run("SELECT pg_sleep(0.02)");
    sum(&mut db, "edge", "n");
    set_size(&mut db, bytes / 1024 - 1);
    assert_eq!(sum(&mut db, "edge", "n"), json!(["column", 1]));
    assert_eq!(columns(&cluster).len(), 3);
    assert!(db.json("graph.warm('g')")["bytes"].as_i64() < Some(bytes - 1024));

    db.run("SELECT graph.drop_graph('g')");
    assert_eq!(columns(&cluster), [] as [PathBuf; 0]);
}

#[test]
fn a_graph_too_large_for_sorted_lists_is_still_cached_for_walks() {
    let (_cluster, mut db) = with_properties();
    set_size(&mut db, 1000);
    assert_eq!(db.json("graph.warm('g')")["cached"], true);
    db.run("SELECT graph.traverse('g', 'v1', 2)");
    assert_eq!(hits(&mut db), Some(1));
    assert_eq!(sum(&mut db, "vertex", "b"), json!(["rows", 1]));
}

#[test]
fn a_build_takes_several_passes_to_stay_in_memory_and_leaves_nothing_when_cancelled() {
    let (cluster, mut db) = with_properties();
    db.run(
        "UPDATE graph.stored_elements
         SET props = (SELECT jsonb_object_agg('k' || i, key + i) FROM generate_series(1, 12) i)
         WHERE source IS NOT NULL",
    );
    let cancelled = db.failure("SET statement_timeout = '10ms'; SELECT graph.warm('g')");
    assert_eq!(cancelled.sqlstate, "57014");
    assert_eq!(files_named(&cluster, "new"), [] as [PathBuf; 0]);

    db.run("RESET statement_timeout; SET graph.max_query_memory = '200kB'");
    let refusal = db.json("graph.warm('g')");
    assert!(
        refusal["reason"]
            .as_str()
            .unwrap()
            .contains("graph.max_query_memory")
    );
    db.run("SET graph.max_query_memory = '6MB'; SELECT graph.warm('g')");
    assert_eq!(columns(&cluster).len(), 14);
    for key in 1..=12 {
        assert_eq!(
            sum(&mut db, "edge", &format!("k{key}")),
            json!(["column", 1])
        );
    }
}

#[test]
fn a_standby_builds_its_own_columns_and_follows_the_primary() {
    let (primary, mut db) = with_properties();
    let standby = standby_of(&primary);
    let mut replica = standby.connect("postgres", "postgres");
    assert_eq!(sum(&mut replica, "edge", "n"), json!(["column", 2]));
    db.apply(
        "g",
        json!([set_edge("ve1", json!({"n": -5})), delete_vertex("v9")]),
    );
    wait_until("the standby has the commit", || replica.version("g") == 2);
    assert_eq!(sum(&mut replica, "edge", "n"), json!(["column", 1]));
}
