//! Exports, read back by import.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, json};

use super::{Files, LOSSLESS, ring};

pub fn store_awkward_values(db: &mut Session) {
    let text = "=1+1 \u{1}\r\n]]> & <b> \"é\" 😀\\";
    let numbers: Value = "[1.0, -7, 123456789012345678901234567890]".parse().unwrap();
    let props = json!({"text": text, "numbers": numbers, "nested": {"@type": "Person", "a": null}});
    db.apply(
        "g",
        json!([
            vertex("007")
                .with("labels", json!(["a", "b"]))
                .with("props", props.clone()),
            vertex("b"),
            edge("e", "007", "b").with("props", props),
            edge("loop", "b", "b"),
            set_vertex("b", json!({"text": "plain"})),
        ]),
    );
}

#[test]
fn every_format_gives_back_the_elements_and_jsonl_their_history_too() {
    let (_database, mut db) = Database::with_graph();
    store_awkward_values(&mut db);
    // More than a page of vertices, of edges, and of edges at one vertex.
    db.import("g", ring(600));
    db.apply_all(
        "g",
        (0..600).map(|n| edge(&format!("spoke{n}"), "b", &format!("v{n}"))),
    );
    db.run("SET graph.user_id = 'another'");
    for format in LOSSLESS {
        let file = db.export("g", format);
        db.import(format, file);
        assert!(db.essence(format) == db.essence("g"), "{format}");
    }
    assert!(db.contents("jsonl") == db.contents("g"));
    db.apply(
        "jsonl",
        json!([set_vertex("b", json!({})).with("if_rev", 2)]),
    );
    db.assert_sound("jsonl");
}

#[test]
fn the_lines_of_export_are_the_bytes_of_export_binary() {
    let (_database, mut db) = Database::with_graph();
    store_awkward_values(&mut db);
    for format in ["csv", "GraphML", "graphson-3", "dot", "mermaid"] {
        let sql = "SELECT string_agg(line || E'\\n', '') FROM graph.export('g', $1) line";
        let text: String = db.value(sql, &[&format]);
        assert_eq!(text.as_bytes(), db.export("g", format), "{format}");
    }
    for (arguments, problem) in [
        ("'gryo-3'", "not a text format"),
        ("'gexf'", "the formats are"),
        (r#"'csv', '{"colour": 1}'"#, "colour"),
    ] {
        let failure = db.failure(&format!("SELECT graph.export('g', {arguments})"));
        failure
            .assert_is("invalid_request", "22023")
            .assert_mentions(problem);
    }
}

#[test]
fn what_a_format_cannot_hold_is_a_warning() {
    let (database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a").with("labels", json!(["x::y"]))]));
    let (mut db, notices) = database.connect_with_notices();
    db.export("g", "graphson-3");
    let notice = notices.try_recv().unwrap();
    assert!(
        notice.starts_with("WARNING") && notice.contains("::"),
        "{notice}"
    );
}

#[test]
fn an_export_shows_the_snapshot_of_its_statement() {
    let (database, mut db) = Database::with_graph();
    db.import("g", ring(5));
    let before = String::from_utf8(db.export("g", "csv")).unwrap();
    db.run("SELECT pg_advisory_lock(1)");
    let exporter = database.start_blocked(database.connect(), |other| {
        let sql = "SELECT string_agg(line || E'\\n', '')
                   FROM graph.export('g' || pg_advisory_lock(1), 'csv') line";
        other.value::<String>(sql, &[])
    });
    db.apply("g", json!([delete_vertex("v1"), vertex("late")]));
    db.run("SELECT pg_advisory_unlock(1)");
    assert_eq!(exporter.join().unwrap().1, before);
}

#[test]
fn an_export_needs_less_memory_than_its_file_and_can_be_cancelled() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", ring(15_000));
    db.run("SET graph.max_query_memory = '768kB'; SET work_mem = '64kB'");
    for format in ["jsonl", "graphml", "graphson-3", "gryo-3"] {
        assert!(db.export("g", format).len() > 1 << 20, "{format}");
    }
    db.run("SET statement_timeout = '10ms'");
    assert_eq!(
        db.failure("SELECT graph.export('g', 'graphml')").sqlstate,
        "57014"
    );
}

#[test]
fn an_export_gives_its_rows_as_it_makes_them_and_keeps_its_snapshot_between_fetches() {
    let (database, mut db) = Database::with_graph();
    db.import("g", ring(3000));
    let before = String::from_utf8(db.export("g", "jsonl")).unwrap();
    db.run("SET work_mem = '64kB'; SET temp_file_limit = 0");
    db.run("BEGIN; DECLARE lines CURSOR FOR SELECT graph.export('g', 'jsonl')");
    let fetch = |db: &mut Session| -> String {
        let rows = db.client.query("FETCH 100 FROM lines", &[]);
        (rows.unwrap().iter())
            .map(|row| row.get::<_, String>(0) + "\n")
            .collect()
    };
    let start = fetch(&mut db);
    db.apply("g", json!([delete_vertex("v2998"), vertex("own")]));
    (database.connect()).apply("g", json!([delete_vertex("v2990"), vertex("other")]));
    let rest: String = (0..60).map(|_| fetch(&mut db)).collect();
    assert!(start + &rest == before);
}

#[test]
fn an_export_that_is_left_unfinished_starts_over_and_leaves_no_memory_behind() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", ring(1000));
    let sql = "SELECT ARRAY(
        SELECT DISTINCT (SELECT graph.export('g', format) LIMIT 1)::jsonb ->> 'element_id'
        FROM unnest(array_fill('jsonl'::text, ARRAY[$1::int])) format)";
    let [few, many] = [5, 300].map(|times| {
        assert_eq!(db.value::<Vec<String>>(sql, &[&times]), ["v0"]);
        db.peak_kilobytes()
    });
    assert!(many < few + 4096, "{few} kB, then {many} kB");
}

#[test]
fn the_keys_that_serde_json_reserves_survive_every_format() {
    let (_database, mut db) = Database::with_graph();
    db.run(
        r#"SELECT graph.apply_mutations('g', '[{"op": "add_vertex", "element_id": "a", "labels": ["x"], "props": {
            "$serde_json::private::Number": "1",
            "number": {"$serde_json::private::Number": "2"},
            "list": [{"$serde_json::private::Number": "no", "z": 3}, {"$serde_json::private::RawValue": "[4]"}]}}]')"#,
    );
    let original = db.essence("g");
    assert!(original[0].contains(r#""number": {"$serde_json::private::Number": "2"}"#));
    for format in super::LOSSLESS {
        let file = db.export("g", format);
        db.import(format, file);
        assert_eq!(db.essence(format), original, "{format}");
    }
}

#[test]
fn an_export_is_in_order_of_creation_however_the_rows_lie_and_whatever_the_cache_holds() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", ring(2500));
    db.apply_all(
        "g",
        (0..2500).map(|n| edge(&format!("s{n}"), "v7", &format!("v{n}"))),
    );
    db.run("SELECT graph.warm('g')");
    // Updates move the rows, and a few of these fill a page.
    let large = json!({"text": "x".repeat(300_000)});
    for n in (1000..1020).rev() {
        let (edge, vertex) = (format!("s{n}"), format!("v{n}"));
        db.apply(
            "g",
            json!([
                set_edge(&edge, large.clone()),
                set_vertex(&vertex, large.clone())
            ]),
        );
    }
    db.apply_all(
        "g",
        (0..2500)
            .rev()
            .step_by(3)
            .map(|n| set_edge(&format!("s{n}"), json!({"n": n}))),
    );
    db.apply(
        "g",
        json!([delete_vertex("v9"), vertex("v9"), edge("new", "v9", "v1")]),
    );
    let expected = db.json(
        "(SELECT jsonb_agg(graph.get_element('g', element_id) -> 'element' ORDER BY source IS NOT NULL, key)
          FROM graph.stored_elements)",
    );
    let mut files = Vec::new();
    for cache in ["on", "off"] {
        db.run(&format!("SET graph.cache = {cache}"));
        let lines = db.json("(SELECT jsonb_agg(line::jsonb) FROM graph.export('g', 'jsonl') line)");
        assert!(lines == expected, "cache {cache}");
        files.push(LOSSLESS.map(|format| db.export("g", format)));
    }
    assert!(files[0] == files[1]);
    for (format, file) in LOSSLESS.into_iter().zip(files.remove(0)) {
        db.import(format, file);
        assert!(db.essence(format) == db.essence("g"), "{format}");
    }
}

#[test]
fn an_export_descends_an_index_for_a_page_and_not_for_an_element() {
    let (_database, mut db) = Database::with_graph();
    db.import("g", ring(20_000));
    db.run("SET graph.cache = off; BEGIN");
    let descents = "SELECT sum(pg_stat_get_xact_numscans(oid))::bigint
                    FROM pg_class WHERE relnamespace = 'graph'::regnamespace";
    let before: i64 = db.value(descents, &[]);
    db.export("g", "graphml");
    let count = db.value::<i64>(descents, &[]) - before;
    assert!((1..1000).contains(&count), "{count}");
}
