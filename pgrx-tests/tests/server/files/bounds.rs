//! Small input that stands for much work or memory still meets the timeout and the memory limit.

use std::time::Duration;

use graph_tests::{Database, Params, Session, json};

use super::Files;

/// The statement ends at its timeout. The bound is four times the promised 100 ms, since tests run
/// a build that is barely optimised.
#[track_caller]
pub fn assert_stops_in_time(db: &mut Session, sql: &str, params: Params<'_>) {
    let (timeout, before) = (300, db.processor_time());
    db.run(&format!("SET statement_timeout = {timeout}"));
    let outcome = db.client.execute(sql, params);
    db.run("RESET statement_timeout");
    let spent = db.processor_time() - before;
    assert!(spent < Duration::from_millis(timeout + 400), "{spent:?}");
    let failure = graph_tests::Failure::from(outcome.unwrap_err());
    assert_eq!(failure.sqlstate, "57014", "{failure:?}");
}

/// The statement is refused under a limit of 32 MB, and before it has taken three times that.
#[track_caller]
pub fn assert_stops_in_memory(database: &Database, sql: &str, params: Params<'_>) {
    let mut db = database.connect();
    db.run("SET graph.max_query_memory = '32MB'; SELECT graph.version('g')");
    let before = db.peak_resident_kilobytes();
    let outcome = db.client.execute(sql, params);
    let taken = db.peak_resident_kilobytes() - before;
    assert!(taken < 96 << 10, "{sql} took {taken} kB");
    graph_tests::Failure::from(outcome.unwrap_err())
        .assert_is("limit_exceeded", "54000")
        .assert_mentions("graph.max_query_memory");
}

const IMPORT: &str = "SELECT graph.import('g', $1)";

fn repeated(item: &str, separator: &str, times: usize) -> String {
    vec![item; times].join(separator)
}

#[test]
fn an_import_stops_in_time_while_it_copies_a_default() {
    let default = repeated(r#"{"a":0}"#, ",", 30_000);
    let file = format!(
        r#"<graphml><key id="d" for="edge" attr.list="x"><default>[{default}]</default></key>
           <graph>{}</graph></graphml>"#,
        repeated(r#"<edge source="a" target="a"/>"#, "", 1000)
    );
    assert_stops_in_time(&mut Database::with_graph().1, IMPORT, &[&file.as_bytes()]);
}

#[test]
fn an_import_stops_in_time_while_it_follows_references_to_a_big_integer() {
    // A Gryo vertex that opens with a map of 4,000 pairs. The first key is an integer of 8,191
    // bytes, and the other keys and values refer to it.
    let start = b"gio\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x80\x01\xa0\x1f\x24\x01\x80\x40";
    let file = [&start[..], &[0x55; 8191], &b"\x24\x04".repeat(7999)].concat();
    assert_stops_in_time(&mut Database::with_graph().1, IMPORT, &[&file]);
}

#[test]
fn an_import_stops_in_memory_while_one_line_becomes_a_tree() {
    let objects = repeated(r#"{"a":0}"#, ",", 300_000);
    let file = format!(r#"{{"element_id":"a","props":{{"k":[{objects}]}}}}"#);
    assert_stops_in_memory(&Database::with_graph().0, IMPORT, &[&file.as_bytes()]);
}

#[test]
fn an_import_stops_in_memory_while_it_writes_out_exponents() {
    let (database, _) = Database::with_graph();
    let [cell, list] = [";", ","].map(|separator| repeated("1e308", separator, 400_000));
    for file in [
        format!("~id,k:double[]\na,{cell}\n"),
        format!(r#"{{"id":"a","properties":{{"k":[{{"value":[{list}]}}]}}}}"#),
    ] {
        assert_stops_in_memory(&database, IMPORT, &[&file.as_bytes()]);
    }
}

#[test]
fn graphson_stops_in_memory_while_it_tags_the_numbers_of_one_value() {
    let (database, mut db) = Database::with_graph();
    let numbers = repeated("0", ",", 200_000);
    db.import(
        "g",
        format!(r#"{{"element_id":"a","props":{{"k":[{numbers}]}}}}"#),
    );
    let bytecode = json!({"@type": "g:Bytecode", "@value": {"step": [["V"], ["values", "k"]]}});
    assert_stops_in_memory(&database, "SELECT graph.gremlin('g', $1)", &[&bytecode]);
    for call in [
        "export('g', 'graphson-3')",
        r#"query('g', '{"start": ["V"]}', 'graphson-2')"#,
    ] {
        assert_stops_in_memory(&database, &format!("SELECT graph.{call}"), &[]);
    }
}

#[test]
fn an_element_or_a_request_becomes_a_tree_only_if_that_fits() {
    let (database, mut db) = Database::with_graph();
    let objects = format!("[{}]", repeated(r#"{"":{"":{"":0}}}"#, ",", 60_000));
    db.import(
        "g",
        format!(r#"{{"element_id":"a","props":{{"k":{objects}}}}}"#),
    );
    assert_stops_in_memory(&database, "SELECT graph.export('g', 'jsonl')", &[]);
    let sql = "SELECT graph.gremlin('g', props) FROM graph.vertices";
    assert_stops_in_memory(&database, sql, &[]);
}
