//! Large graphs: depth, fan-out, cancels, memory, and costs that must stay local.

use std::time::{Duration, Instant};

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, json, scaled};

use super::{add_directly, both_ways, fill, hits};

/// A power of ten, so that the last vertex but one has the greatest id.
fn size() -> i64 {
    scaled(100_000, 1_000_000)
}

/// Calls that work through the whole graph.
fn whole() -> [String; 7] {
    [
        "traverse('g', 'v0', 2000000, hydrate => false, paths => false, max_rows => 2000000)",
        "traverse('g', 'v0', 2000000, strategy => 'dfs', paths => false, max_rows => 2000000)",
        "component_stats('g')",
        "connected_components('g', strong => true)",
        "topological_sort('g')",
        "pagerank('g')",
        &format!("weighted_shortest_path('g', 'v0', 'v{}')", size() - 1),
    ]
    .map(str::to_owned)
}

fn unlimited(database: &Database) -> Session {
    let mut db = database.connect();
    db.run("SET graph.max_nodes = 2000000; SET graph.max_frontier = 2000000");
    db
}

#[track_caller]
fn assert_rows(db: &mut Session, expected: &[(&str, &str, Value)]) {
    for (columns, call, row) in expected {
        let sql = format!("SELECT {columns} FROM graph.{call}");
        assert_eq!(both_ways(db, &sql), json!([row]), "{sql}");
    }
}

/// Cancels each call early and late. A busy machine may spoil a try, so there are several. The
/// bound is four times the promised 100 ms, since tests run a build that is barely optimised.
fn assert_cancellable(db: &mut Session) {
    let mut cancelled = 0;
    for cache in ["on", "off"] {
        for timeout in [10, 150, 500] {
            db.run(&format!(
                "SET graph.cache = {cache}; SET statement_timeout = {timeout}"
            ));
            for call in whole() {
                let is_prompt = |_| {
                    let start = Instant::now();
                    if let Err(failure) = db.try_run(&format!("SELECT count(*) FROM graph.{call}"))
                    {
                        assert_eq!(failure.sqlstate, "57014");
                        cancelled += 1;
                    }
                    start.elapsed() < Duration::from_millis(timeout + 400)
                };
                assert!(
                    (0..20).any(is_prompt),
                    "{call}, cache {cache}, {timeout} ms"
                );
            }
        }
    }
    db.run("RESET statement_timeout");
    assert!(cancelled >= whole().len(), "{cancelled}");
}

fn assert_memory_is_limited(db: &mut Session) {
    for cache in ["off", "on"] {
        db.run(&format!(
            "SET graph.cache = {cache}; SET graph.max_query_memory = '{}kB'",
            size() / 500
        ));
        for call in whole() {
            let failure = db.failure(&format!("SELECT count(*) FROM graph.{call}"));
            failure
                .assert_is("limit_exceeded", "54000")
                .assert_mentions("graph.max_query_memory");
        }
    }
    db.run("RESET graph.max_query_memory");
}

#[test]
fn a_long_chain_works_in_every_algorithm() {
    let database = Database::new();
    let mut db = unlimited(&database);
    let (size, last) = (size(), size() - 1);
    fill(
        &mut db,
        "g",
        size,
        &format!("SELECT i, i + 1 FROM generate_series(0, {last} - 1) i"),
    );
    let deepest = &format!("traverse('g', 'v0', 2000000, row_offset => {last})");
    let depth_first =
        &format!("traverse('g', 'v0', {last}, strategy => 'dfs', row_offset => {last})");
    let far_end = json!([format!("v{last}"), last, size]);
    let path = &format!("shortest_path('g', 'v0', 'v{last}', 2000000, hydrate => false)");
    assert_rows(
        &mut db,
        &[
            (
                "node_id, depth, jsonb_array_length(path)",
                deepest,
                far_end.clone(),
            ),
            (
                "node_id, depth, jsonb_array_length(path)",
                depth_first,
                far_end,
            ),
            ("count(*)", path, json!([size])),
            ("count(*), max(step_cost)", &whole()[6], json!([size, last])),
            ("*", &whole()[2], json!([1, size, 0, size])),
            ("max(component_id)", &whole()[3], json!([size])),
            (
                "count(*), bool_and(node_id = 'v' || step)",
                &whole()[4],
                json!([size, true]),
            ),
            (
                "node_id",
                &format!("pagerank('g', damping => 0.5) OFFSET {last}"),
                json!(["v0"]),
            ),
        ],
    );
    assert_cancellable(&mut db);
    assert_memory_is_limited(&mut db);

    db.apply("g", json!([edge("back", &format!("v{last}"), "v0")]));
    let strong = "component_stats('g', strong => true)";
    assert_rows(&mut db, &[("*", strong, json!([1, size, 0, size]))]);
    let failure = db.failure("SELECT graph.topological_sort('g')");
    assert_eq!(failure.detail["cycle_length"], size);
}

/// The pages that a statement reads, once the connection has read the catalog.
fn pages(db: &mut Session, sql: &str) -> i64 {
    db.run(sql);
    let plan: Value = db.value(
        &format!("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {sql}"),
        &[],
    );
    let count = |kind: &str| plan[0]["Plan"][kind].as_i64().unwrap();
    count("Shared Hit Blocks") + count("Shared Read Blocks")
}

#[test]
fn a_large_star_works_in_every_algorithm_and_slows_no_other_path() {
    let database = Database::new();
    let mut db = unlimited(&database);
    let (size, last) = (size(), size() - 1);
    db.run("SELECT graph.create_graph('g')");
    let weighted = |id: &str| edge(id, &id[..1], &id[1..]).with("props", json!({"weight": 2}));
    let triangle = ["a", "b", "c"].map(vertex).into_iter();
    db.apply_all("g", triangle.chain(["ab", "bc"].map(weighted)));
    let local = [
        "SELECT * FROM graph.weighted_shortest_path('g', 'a', 'c')",
        "SELECT * FROM graph.shortest_path('g', 'a', 'b')",
    ];
    let before = local.map(|sql| pages(&mut db, sql));

    let spokes = &format!("SELECT 0, i FROM generate_series(1, {size}) i");
    add_directly(&mut db, "g", "v", size + 1, spokes);
    db.apply("g", json!([set_vertex("a", json!({"written": true}))]));
    let mut newcomer = database.connect();
    for (sql, before) in local.into_iter().zip(before) {
        // The indexes have grown from one level to three.
        assert!(pages(&mut newcomer, sql) <= 4 * before, "{sql}");
    }
    let private =
        "SELECT substring(pg_read_file('/proc/self/status') FROM 'RssAnon:\\s*(\\d+)')::int";
    assert!(!cfg!(target_os = "linux") || newcomer.value::<i32>(private, &[]) < 16 * 1024);
    assert_eq!(hits(&mut newcomer), None);

    db.apply("g", ["a", "b", "c"].map(delete_vertex).into());
    let all = size + 1;
    let depth_first =
        &format!("traverse('g', 'v7', 3, NULL, 'both', strategy => 'dfs', row_offset => {size})");
    let across = "shortest_path('g', 'v1', 'v2', direction => 'both')";
    let weighted = "weighted_shortest_path('g', 'v1', 'v2', direction => 'both')";
    let capped = "traverse('g', 'v0', max_nodes => 10)";
    assert_rows(
        &mut db,
        &[
            ("count(*), max(depth)", &whole()[0], json!([all, 1])),
            (
                "path",
                depth_first,
                json!([["v7", "v0", format!("v{last}")]]),
            ),
            ("count(*), bool_and(capped)", capped, json!([10, true])),
            ("string_agg(node_id, ' ')", across, json!(["v1 v0 v2"])),
            ("max(total_cost)", weighted, json!([2])),
            ("*", &whole()[2], json!([1, all, 0, all])),
            ("max(component_id)", &whole()[3], json!([all])),
            ("node_id", "topological_sort('g') LIMIT 1", json!(["v0"])),
            (
                "node_id",
                &format!("pagerank('g') OFFSET {size}"),
                json!(["v0"]),
            ),
        ],
    );
    assert_cancellable(&mut db);
    assert_memory_is_limited(&mut db);
}
