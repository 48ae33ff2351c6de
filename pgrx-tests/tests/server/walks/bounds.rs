//! A query that does much with one value still meets the timeout and the memory limit.

use graph_tests::ops::*;
use graph_tests::{Database, Session, json};

use crate::files::Files;
use crate::files::bounds::{assert_stops_in_memory, assert_stops_in_time};

const QUERY: &str = "SELECT graph.query('g', $1)";

fn with_long_text() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    let props = json!({"k": "ab".repeat(450_000)});
    db.apply("g", json!([vertex("a").with("props", props)]));
    (database, db)
}

#[test]
fn a_filter_of_many_tests_stops_in_time_within_one_vertex() {
    let sql = "SELECT FROM graph.traverse('g', 'a', filter => $1)";
    let test = json!({"op": "contains_text", "key": "k", "value": "ababababb"});
    let filter = json!({"op": "any", "filters": vec![test; 20_000]});
    assert_stops_in_time(&mut with_long_text().1, sql, &[&filter]);
}

#[test]
fn a_search_for_a_long_text_stops_in_time() {
    let sql =
        "SELECT FROM graph.search_vertices('g', 'k', repeat('Ж ж ', 10000000), mode => 'token')";
    assert_stops_in_time(&mut with_long_text().1, sql, &[]);
}

#[test]
fn steps_that_each_copy_a_value_stop_in_memory() {
    let steps = [vec![json!(["values", "k"])], vec![json!(["dedup"]); 200]].concat();
    let query = json!({"start": ["V"], "steps": steps});
    assert_stops_in_memory(&with_long_text().0, QUERY, &[&query]);
}

#[test]
fn numbers_that_are_written_out_as_keys_stop_in_memory() {
    let (database, mut db) = Database::with_graph();
    let rows: String = (1..1200).map(|n| format!("v{n},{n}e100000\n")).collect();
    db.import("g", format!("~id,k:number\n{rows}"));
    let query = json!({"start": ["V"], "steps": [["groupCount", "k"]]});
    assert_stops_in_memory(&database, QUERY, &[&query]);
}

#[test]
fn a_long_list_of_operands_stops_in_memory() {
    let (database, _) = Database::with_graph();
    // Another connection builds the arguments, so that the server's own memory for that is not counted.
    database.connect().run(
        "CREATE TABLE lists AS SELECT format('[%s\"\"]', repeat('\"\",', 2000000))::jsonb AS list;
         CREATE TABLE queries AS SELECT jsonb_set('{\"start\": [\"V\"], \"steps\": [[\"has\", \"k\", \"within\", 0]]}',
             '{steps,0,3}', list) AS query FROM lists",
    );
    for sql in [
        "SELECT graph.query('g', query) FROM queries",
        "SELECT graph.in('k', list) FROM lists",
    ] {
        assert_stops_in_memory(&database, sql, &[]);
    }
}
