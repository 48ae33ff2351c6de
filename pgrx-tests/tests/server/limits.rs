//! Input far past each limit, and just below it. Times are the backend's own processor time.

use std::time::Duration;

use graph_tests::ops::*;
use graph_tests::{Cluster, Database, Session, json};

const CAP_KILOBYTES: i64 = 2 << 20;

/// Functions that make input, and a table to hold it, so that making it is not measured.
const TOOLS: &str = r#"
    CREATE TABLE input (j jsonb, t text, ids text[]);
    ALTER TABLE input ALTER j SET STORAGE EXTERNAL, ALTER t SET STORAGE EXTERNAL;
    CREATE FUNCTION add(field text, value jsonb) RETURNS jsonb
        RETURN jsonb_build_object('op', 'add_vertex', 'labels', '["node"]'::jsonb, field, value);
    CREATE FUNCTION times(n int, item jsonb) RETURNS jsonb
        RETURN (SELECT jsonb_agg(item) FROM generate_series(1, n));
    CREATE FUNCTION words(n int) RETURNS text[]
        RETURN ARRAY(SELECT to_char(i, 'FM0000000') FROM generate_series(1, n) i);
    CREATE FUNCTION long(n int) RETURNS jsonb RETURN jsonb_build_object('k', repeat('x', n));
    CREATE FUNCTION deep(n int) RETURNS jsonb
        RETURN (repeat('{"k":', n) || '1' || repeat('}', n))::jsonb"#;

const APPLY: &str = "apply_mutations('g', j)";

fn set_input(db: &mut Session, column: &str, value: &str) {
    db.run(&format!(
        "TRUNCATE input; INSERT INTO input ({column}) SELECT {value}"
    ));
}

fn query(call: &str) -> String {
    format!("SELECT graph.{call} IS NULL FROM input")
}

/// A server of its own, since one that ran out of memory in Rust would restart.
fn capped() -> (Cluster, Session) {
    let cap = vec![("GRAPH_MEMORY_CAP_KB", CAP_KILOBYTES.to_string())];
    let cluster = Cluster::private_with(cap, &["wal_level = minimal", "max_wal_senders = 0"]);
    let mut db = cluster.connect("postgres", "postgres");
    assert_eq!(db.address_space_limit(), CAP_KILOBYTES * 1024);
    db.run(&format!(
        "CREATE EXTENSION graph; SELECT graph.create_graph('g'); {TOOLS}"
    ));
    (cluster, db)
}

fn add_clique(db: &mut Session) {
    let ids = ["a", "b", "c", "d", "e", "f"];
    let edges = ids.map(|from| ids.map(|to| edge(&format!("{from}{to}"), from, to)));
    db.apply_all("g", ids.map(vertex).into_iter().chain(edges.concat()));
}

/// A query on the clique that has more paths than could ever be listed.
fn endless(last_step: &str) -> String {
    let steps = json!([["repeat", [["both"]], 30], [last_step]]);
    format!("query('g', '{}')", json!({"start": ["V"], "steps": steps}))
}

#[test]
fn input_far_past_each_limit_is_refused_within_a_second_and_2_gb() {
    let (batch, element) = ("graph_mutation_too_large", "graph_element_too_large");
    let limit = "limit_exceeded";
    let one = |field: &str, value: &str| format!("jsonb_build_array(add('{field}', {value}))");
    let in_name = |field: &str, value: &str| {
        let operation = format!("add('{field}', {value})");
        format!("apply_mutations('g', jsonb_build_array({operation}))")
    };
    let envelope = r#"upload_envelope('g', j || '{"type": "graph"}')"#;
    let metadata = "create_graph('new', metadata => j)";
    let has = r#"query('g', jsonb_set('{"start": ["V"], "steps": [["has", "k", 0]]}', '{steps,0,2}', j))"#;
    let repeats = r#"('{"start": ["V"], "steps": ' || repeat('[["repeat", ', 2000) || '[["out"]]'
                      || repeat(', 1]]', 2000) || '}')::jsonb"#;
    // A few bytes of jsonb that are 100,000 as text.
    let swelling = "jsonb_build_object('k', times(100000, '1e100000'))";
    let cases: &[(&str, &str, &[&str], &str)] = &[
        ("j", "times(300000, add('props', '{}'))", &[APPLY], batch),
        (
            "j",
            "times(100, add('props', long(900000)))",
            &[APPLY],
            batch,
        ),
        ("j", &one("props", swelling), &[APPLY], batch),
        ("j", &one("props", "long(15000000)"), &[APPLY], element),
        ("j", "long(50000000)", &[envelope, metadata], element),
        ("j", swelling, &[envelope, metadata], element),
        ("j", &one("props", "deep(5000)"), &[APPLY], limit),
        ("j", "deep(5000)", &[envelope, metadata, has], limit),
        ("j", repeats, &["query('g', j)"], limit),
        (
            "t",
            "repeat('x', 15000000)",
            &[
                "create_graph(t)",
                "create_graph('new', session_id => t)",
                "drop_session(t)",
                "get_element('g', t)",
                &in_name("element_id", "to_jsonb(t)"),
                &in_name("labels", "jsonb_build_array(t)"),
            ],
            limit,
        ),
    ];
    let (_cluster, mut db) = capped();
    for (column, input, calls, error) in cases {
        set_input(&mut db, column, input);
        for call in *calls {
            let before = db.processor_time();
            let failure = db.failure(&query(call));
            let spent = db.processor_time() - before;
            assert_eq!(failure.name(), *error, "{call} of {input}: {failure:?}");
            assert!(failure.detail["limit"].is_number(), "{failure:?}");
            assert!(failure.message.len() + failure.detail.to_string().len() < 2_000);
            assert!(
                spent < Duration::from_secs(1),
                "{call} of {input}: {spent:?}"
            );
        }
    }
    assert_eq!(db.version("g"), 0);
}

#[test]
fn a_call_that_would_need_more_than_2_gb_is_stopped_by_the_default_memory_limit() {
    let (_cluster, mut db) = capped();
    add_clique(&mut db);
    db.apply(
        "g",
        json!([set_vertex("a", json!({"k": "x".repeat(1_000_000)}))]),
    );
    for call in [
        "get_elements('g', array_fill('a'::text, '{5000}'))",
        // Within the limit, but not together with its result.
        "get_elements('g', array_fill('a'::text, '{1000}'))",
        "get_elements('g', array_fill(''::text, '{60000000}'))",
        "list_neighbors('g', array_fill(''::text, '{60000000}'))",
        &endless("path"),
    ] {
        let failure = db.failure(&format!("SELECT graph.{call} IS NULL"));
        assert_eq!(failure.name(), "limit_exceeded", "{call}: {failure:?}");
    }
    assert_eq!(db.element("g", "b")["rev"], 1);
}

#[test]
fn time_and_memory_are_linear_up_to_the_limits() {
    let database = Database::new();
    let mut db = database.connect();
    db.run(&format!("SELECT graph.create_graph('g'); {TOOLS}"));
    db.apply("g", json!([vertex("hub")]));
    let props = "(SELECT jsonb_object_agg(word, 1) FROM unnest(words(N)) word)";
    let remove = r#"jsonb_build_array('{"op": "remove_vertex_props", "element_id": "hub"}'::jsonb
                    || jsonb_build_object('keys', words(N)))"#;
    let cascade = r#"times(N, '{"op": "add_edge", "label": "l", "from_id": "hub", "to_id": "hub"}')
                     || '{"op": "delete_vertex", "element_id": "hub"}'"#;
    let cases: &[(&str, &str, &str, u32)] = &[
        (
            "j",
            &format!("jsonb_build_array(add('props', {props}))"),
            APPLY,
            87_000,
        ),
        ("j", "times(100, add('props', long(N)))", APPLY, 167_000),
        (
            "j",
            "jsonb_build_array(add('labels', to_jsonb(words(N))))",
            APPLY,
            1_600_000,
        ),
        ("j", remove, APPLY, 1_600_000),
        ("j", "times(N, add('props', deep(200)))", APPLY, 8_000),
        ("j", "times(N, add('props', '{}'))", APPLY, 40_000),
        ("j", cascade, APPLY, 80_000),
        ("ids", "words(N)", "get_elements('g', ids)", 200_000),
        ("ids", "words(N)", "list_neighbors('g', ids)", 200_000),
    ];
    for (column, input, call, size) in cases {
        // The same amount of input, in eight calls and in one.
        let [(small_time, small_peak), (time, peak)] = [8, 1].map(|calls| {
            set_input(
                &mut db,
                column,
                &input.replace('N', &(size / calls).to_string()),
            );
            let mut db = database.connect();
            db.run("SELECT graph.version('g'); SET graph.max_operations = 1000000");
            let before = (db.processor_time(), db.peak_kilobytes());
            for _ in 0..calls {
                db.run(&format!("BEGIN; {}; ROLLBACK", query(call)));
            }
            (
                db.processor_time() - before.0,
                db.peak_kilobytes() - before.1,
            )
        });
        // Work that grew with the square would be 8 times as much, and memory 64 times.
        let slack = Duration::from_millis(200);
        assert!(
            time < 4 * small_time + slack,
            "{input}: {small_time:?}, then {time:?}"
        );
        assert!(
            peak < 16 * small_peak + 16_000,
            "{input}: {small_peak} kB, then {peak} kB"
        );
        assert!(peak < 500_000, "{input}: {peak} kB");
    }
}

#[test]
fn memory_stays_flat_over_100_000_reads_in_one_transaction() {
    let (_database, mut db) = Database::with_graph();
    add_clique(&mut db);
    let reads = |rounds: u32| {
        format!(
            r#"SELECT count(graph.get_element('g', 'ab')), count(graph.version('g')),
                      count(graph.list_elements('g', max_rows => 2)),
                      count(graph.list_neighbors('g', '{{a}}', max_rows => 2)),
                      count(graph.query('g', '{{"start": ["V", "a"], "steps": [["out"], ["id"]]}}'))
               FROM generate_series(1, {rounds});
               DO $$ BEGIN FOR i IN 1..{rounds} LOOP
                   PERFORM graph.get_elements('g', '{{a,ab}}'), graph.changes('g', 1),
                           graph.download_envelope('g');
               END LOOP; END $$"#
        )
    };
    db.run(&format!("BEGIN; {}", reads(1_000)));
    let before = (db.resident_kilobytes(), db.peak_kilobytes());
    db.run(&reads(12_500));
    // The rows of generate_series take some.
    assert!(db.resident_kilobytes() - before.0 < 2_000);
    assert!(db.peak_kilobytes() - before.1 < 2_000);
}

#[test]
fn a_timeout_ends_long_calls_promptly_200_times_and_leaks_nothing() {
    let (_database, mut db) = Database::with_graph();
    add_clique(&mut db);
    db.run(&format!("{TOOLS}; SET graph.max_operations = 1000000"));
    set_input(&mut db, "j", "times(50000, add('props', '{}'))");
    let calls = [
        endless("count"),
        endless("path"),
        APPLY.to_owned(),
        endless("path"),
    ];
    let mut resident = Vec::new();
    for call in calls.iter().cycle().take(200) {
        let before = db.processor_time();
        let sql = format!("SET LOCAL statement_timeout = '30ms'; {}", query(call));
        assert_eq!(db.failure(&sql).sqlstate, "57014");
        let spent = db.processor_time() - before;
        assert!(spent < Duration::from_millis(500), "{call}: {spent:?}");
        assert_eq!(db.version("g"), 1);
        resident.push(db.resident_kilobytes());
    }
    // How far a call gets, and so what the allocator keeps, varies. A leak raises the floor.
    let floor = |samples: &[i64]| *samples.iter().min().unwrap();
    let growth = floor(&resident[180..]) - floor(&resident[20..40]);
    assert!(growth < 64_000, "{resident:?}");
    db.apply("g", json!([vertex("next")]));
    assert_eq!(db.version("g"), 2);
}
