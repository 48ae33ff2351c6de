//! Calls that need more memory than the system gives, and memory that goes back to it.

use graph_tests::{Cluster, Database, Session, scaled};

const CAP_KILOBYTES: i64 = 400 << 10;

/// `g` is a clique of 12 with 1 kB on each vertex, `wide` has 300 MB of props that compress, and
/// `long` has 16 MB of ids.
const GRAPHS: &str = "
    CREATE EXTENSION graph;
    SELECT graph.create_graph('g'), graph.create_graph('wide'), graph.create_graph('long');
    SELECT graph.cypher('UNWIND range(1, 12) AS i CREATE (:N {i: i, text: $text})',
                        jsonb_build_object('text', repeat('x', 1000)), alias => 'g');
    SELECT graph.cypher('MATCH (a), (b) WHERE a <> b CREATE (a)-[:T]->(b)', alias => 'g');
    SELECT graph.apply_mutations('wide', jsonb_build_array(jsonb_build_object(
        'op', 'add_vertex', 'element_id', i::text, 'labels', '[\"N\"]'::jsonb,
        'props', jsonb_build_object('text', i || repeat('x', 1000000)))))
    FROM generate_series(1, 300) i;
    SELECT graph.import_text('wide', 'source,target' || string_agg(E'\\n1,' || i, ''))
    FROM generate_series(2, 300) i;
    SELECT graph.import_text('long', 'id' || string_agg(E'\\n' || rpad(i || 'x', 500, 'x'), ''))
    FROM generate_series(1, 32000) i GROUP BY i / 1000";

const PAIRS: &str = "UNWIND range(1, 5000) AS a UNWIND range(1, 5000) AS b";
const DOUBLING: &str = "IN range(1, 40) |";

fn hungry_calls() -> Vec<String> {
    let cypher = |alias, query: &str| format!("cypher($${query}$$, alias => '{alias}')");
    let steps =
        |alias, steps| format!(r#"query('{alias}', '{{"start": ["V"], "steps": {steps}}}')"#);
    let lines = |count, line| {
        format!("(SELECT string_agg({line}, E'\\n') FROM generate_series(1, {count}) i)")
    };
    vec![
        cypher("g", &format!("{PAIRS} RETURN size(collect([a, b]))")),
        cypher("g", &format!("{PAIRS} RETURN count(DISTINCT a * 5000 + b)")),
        cypher("g", &format!("{PAIRS} RETURN a, b, count(*)")),
        cypher("g", &format!("{PAIRS} RETURN a, b ORDER BY b, a")),
        cypher("g", &format!("{PAIRS} CREATE (:M {{a: a, b: b}})")),
        cypher("g", &format!("RETURN size(reduce(s = 'x', i {DOUBLING} s + s))")),
        cypher("g", &format!("RETURN size(reduce(l = [1], i {DOUBLING} l + l))")),
        cypher("g", "RETURN size([i IN range(1, 20000000) | i])"),
        cypher("g", "MATCH (n) RETURN size(replace(replace(n.text, 'x', n.text), 'x', left(n.text, 600)))"),
        cypher("g", "MATCH (n {i: 1}) RETURN [i IN range(1, 500000) | n.text]"),
        cypher("g", "MATCH p = ()-[*1..8]->() RETURN size(collect(p))"),
        cypher("wide", "MATCH (n) RETURN collect(n)"),
        steps("g", r#"[["repeat", [["out"]], 9], ["path"]]"#),
        steps("g", r#"[["repeat", [["out"]], 9], ["order", "i", "asc"]]"#),
        steps("wide", r#"[["values", "text"]]"#),
        "list_elements('wide', type => 'vertex', max_rows => 1000)".into(),
        "list_neighbors('wide', '{1}', max_rows => 1000)".into(),
        "traverse('wide', '1')".into(),
        "traverse_many('wide', ARRAY(SELECT (i % 300 + 1)::text FROM generate_series(1, 1000000) i), hydrate => false)".into(),
        "search_vertices('wide', 'text', 'x', max_rows => 1000)".into(),
        format!("import_text('new', 'id,text' || E'\\n' || {})", lines(1, "'v,' || repeat('x', 10000000)")),
        format!("import_text('new', {}, 'jsonl')", lines(1, r#"'{"labels": ["a"], "props": {"l": [' || repeat('[],', 900000) || '1]}}'"#)),
        "export('wide', 'graphson-3')".into(),
        "export_binary('wide', 'gryo-3')".into(),
        "create_vertex_index('g', 'N', 'i', repeat('a,', 2000000))".into(),
        "cypher('RETURN ' || repeat('x', 5000000), alias => 'g')".into(),
        "warm('long')".into(),
        "pagerank('long')".into(),
        "connected_components('long')".into(),
        "export('long', 'graphml')".into(),
    ]
}

/// A cluster that holds the graphs, and has then been started under the cap.
fn capped() -> Cluster {
    // Shared memory counts against the cap, so more of it makes the calls run out sooner.
    let shared = scaled("shared_buffers = 250MB", "shared_buffers = 128MB");
    let mut cluster = Cluster::private(&[shared, "jit = off", "autovacuum = off"]);
    cluster.connect("postgres", "postgres").run(GRAPHS);
    cluster.script("stop", &[]);
    cluster.variables = vec![("GRAPH_MEMORY_CAP_KB", CAP_KILOBYTES.to_string())];
    cluster.start();
    cluster
}

/// Gives whether the call ran out of memory. It may also succeed, or meet a stated limit.
#[track_caller]
fn runs_out(db: &mut Session, call: &str) -> bool {
    let outcome = db.try_run(&format!("SELECT count(r) FROM graph.{call} r"));
    let sqlstate = outcome
        .as_ref()
        .map_or_else(|failure| &*failure.sqlstate, |()| "00000");
    assert!(
        ["00000", "53200", "54000", "PT413", "22023", "42601"].contains(&sqlstate),
        "{call}: {outcome:?}"
    );
    assert_eq!(
        db.try_run("SELECT graph.get_elements('g', '{}')"),
        Ok(()),
        "after {call}"
    );
    sqlstate == "53200"
}

#[test]
fn under_a_cap_of_400_mb_each_call_ends_in_a_result_or_an_error() {
    let cluster = capped();
    let mut bystander = cluster.connect("postgres", "postgres");
    assert_eq!(bystander.address_space_limit(), CAP_KILOBYTES * 1024);
    let mut db = cluster.connect("postgres", "postgres");
    let calls = hungry_calls();
    let failures = calls.iter().filter(|call| runs_out(&mut db, call)).count();
    assert!(failures >= 15, "only {failures} calls ran out of memory");
    assert_eq!(bystander.contents("g").len(), 12 * 12);
    // The heap may by now have taken all the address space, so the stack must have had its own.
    assert!(db.stack_kilobytes() > 2048);
    let deep = format!("RETURN {}1{}", "[".repeat(190), "]".repeat(190));
    runs_out(&mut db, &format!("cypher('{deep}', alias => 'g')"));
    let failure = db.failure(&format!("SELECT graph.{}", calls[0]));
    failure.assert_is("out_of_memory", "53200");
}

#[test]
fn memory_goes_back_after_a_large_write() {
    let (_database, mut db) = Database::with_graph();
    let create = |count| {
        format!(
            "SELECT graph.cypher('UNWIND range(1, {count}) AS i CREATE (:N {{i: i}})', alias => 'g')"
        )
    };
    db.run(&create(1));
    let before = db.resident_kilobytes();
    db.run(&create(200_000));
    let kept = db.resident_kilobytes() - before;
    assert!(kept < 20_000, "{kept} kB stay");
}
