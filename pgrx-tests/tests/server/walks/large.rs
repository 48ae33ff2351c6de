//! Graphs of a million edges: depth, fan-out, cancels, memory, and costs that must stay local.

use std::time::{Duration, Instant};

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, json};

use super::{add_directly, both_ways, fill, hits};

const MILLION: i64 = 1_000_000;

const WHOLE: [&str; 7] = [
    "traverse('g', 'v0', 2000000, hydrate => false, paths => false, max_rows => 2000000)",
    "traverse('g', 'v0', 2000000, strategy => 'dfs', paths => false, max_rows => 2000000)",
    "component_stats('g')",
    "connected_components('g', strong => true)",
    "topological_sort('g')",
    "pagerank('g')",
    "weighted_shortest_path('g', 'v0', 'v999999')",
];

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
            for call in WHOLE {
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
    assert!(cancelled >= WHOLE.len(), "{cancelled}");
}

fn assert_memory_is_limited(db: &mut Session) {
    for cache in ["off", "on"] {
        db.run(&format!(
            "SET graph.cache = {cache}; SET graph.max_query_memory = '2MB'"
        ));
        for call in WHOLE {
            let failure = db.failure(&format!("SELECT count(*) FROM graph.{call}"));
            failure
                .assert_is("limit_exceeded", "54000")
                .assert_mentions("graph.max_query_memory");
        }
    }
    db.run("RESET graph.max_query_memory");
}

#[test]
fn a_chain_of_a_million_vertices_works_in_every_algorithm() {
    let database = Database::new();
    let mut db = unlimited(&database);
    fill(
        &mut db,
        "g",
        MILLION,
        "SELECT i, i + 1 FROM generate_series(0, 999998) i",
    );
    let last = MILLION - 1;
    let deepest = "traverse('g', 'v0', 2000000, row_offset => 999999)";
    let depth_first = "traverse('g', 'v0', 999999, strategy => 'dfs', row_offset => 999999)";
    let far_end = json!(["v999999", last, MILLION]);
    let path = "shortest_path('g', 'v0', 'v999999', 2000000, hydrate => false)";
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
            ("count(*)", path, json!([MILLION])),
            ("count(*), max(step_cost)", WHOLE[6], json!([MILLION, last])),
            ("*", WHOLE[2], json!([1, MILLION, 0, MILLION])),
            ("max(component_id)", WHOLE[3], json!([MILLION])),
            (
                "count(*), bool_and(node_id = 'v' || step)",
                WHOLE[4],
                json!([MILLION, true]),
            ),
            (
                "node_id",
                "pagerank('g', damping => 0.5) OFFSET 999999",
                json!(["v0"]),
            ),
        ],
    );
    assert_cancellable(&mut db);
    assert_memory_is_limited(&mut db);

    db.apply("g", json!([edge("back", "v999999", "v0")]));
    let strong = "component_stats('g', strong => true)";
    assert_rows(&mut db, &[("*", strong, json!([1, MILLION, 0, MILLION]))]);
    let failure = db.failure("SELECT graph.topological_sort('g')");
    assert_eq!(failure.detail["cycle_length"], MILLION);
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
fn a_star_of_a_million_edges_works_in_every_algorithm_and_slows_no_other_path() {
    let database = Database::new();
    let mut db = unlimited(&database);
    db.run("SELECT graph.create_graph('g')");
    let weighted = |id: &str| edge(id, &id[..1], &id[1..]).with("props", json!({"weight": 2}));
    let triangle = ["a", "b", "c"].map(vertex).into_iter();
    db.apply_all("g", triangle.chain(["ab", "bc"].map(weighted)));
    let local = [
        "SELECT * FROM graph.weighted_shortest_path('g', 'a', 'c')",
        "SELECT * FROM graph.shortest_path('g', 'a', 'b')",
    ];
    let before = local.map(|sql| pages(&mut db, sql));

    let spokes = "SELECT 0, i FROM generate_series(1, 1000000) i";
    add_directly(&mut db, "g", "v", MILLION + 1, spokes);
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
    let all = MILLION + 1;
    let depth_first =
        "traverse('g', 'v7', 3, NULL, 'both', strategy => 'dfs', row_offset => 1000000)";
    let across = "shortest_path('g', 'v1', 'v2', direction => 'both')";
    let weighted = "weighted_shortest_path('g', 'v1', 'v2', direction => 'both')";
    let capped = "traverse('g', 'v0', max_nodes => 10)";
    assert_rows(
        &mut db,
        &[
            ("count(*), max(depth)", WHOLE[0], json!([all, 1])),
            ("path", depth_first, json!([["v7", "v0", "v999999"]])),
            ("count(*), bool_and(capped)", capped, json!([10, true])),
            ("string_agg(node_id, ' ')", across, json!(["v1 v0 v2"])),
            ("max(total_cost)", weighted, json!([2])),
            ("*", WHOLE[2], json!([1, all, 0, all])),
            ("max(component_id)", WHOLE[3], json!([all])),
            ("node_id", "topological_sort('g') LIMIT 1", json!(["v0"])),
            ("node_id", "pagerank('g') OFFSET 1000000", json!(["v0"])),
        ],
    );
    assert_cancellable(&mut db);
    assert_memory_is_limited(&mut db);
}
