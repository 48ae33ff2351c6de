//! The filter helpers and `search_vertices`.

use graph_tests::ops::*;
use graph_tests::{Database, Session, json};

fn people() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    let props = [
        json!({"name": "Ada Lovelace", "age": 36, "ok": true, "big": 9007199254740993_i64}),
        json!({"name": "ada", "age": 40.5, "ok": false, "big": 9007199254740992_i64}),
        json!({"name": "100% Nevada", "age": null}),
        json!({"name": "snake_case", "age": "36"}),
    ];
    for (id, props) in ["a", "b", "c", "d"].into_iter().zip(props) {
        let vertex = vertex(id).with("labels", json!(["person", id]));
        db.apply("g", json!([vertex.with("props", props)]));
    }
    (database, db)
}

#[test]
fn helpers_take_sql_values_of_any_type() {
    let (_database, mut db) = people();
    db.run("SET search_path = ''");
    for (filter, expected) in [
        ("eq('name', 'ada')", "b"),
        ("eq('name', 'ada'::varchar)", "b"),
        ("eq('age', 36.0)", "a"),
        ("eq('age', '36')", "d"),
        ("eq('age', '36'::jsonb)", "a"),
        ("eq('ok', true)", "a"),
        ("eq('big', 9007199254740993)", "a"),
        ("neq('age', 36)", "bd"),
        ("gt('age', 36::float8)", "b"),
        ("gte('age', 36)", "ab"),
        ("lt('name', 'B')", "ac"),
        ("lte('age', 36::smallint)", "a"),
        ("in('age', '[36, 40.5]'::jsonb)", "ab"),
        ("in('age', '[36]')", "a"),
        ("in('age', ARRAY[36])", "a"),
        ("in('name', '{ada,snake_case}')", "bd"),
        ("not_in('name', ARRAY['ada'])", "acd"),
        ("between('age', 37, 40.5)", "b"),
        ("between('name', 'a', 't')", "bd"),
        ("is_null('age')", "c"),
        ("is_not_null('ok')", "ab"),
        ("contains_text('name', '_')", "d"),
        ("prefix_text('name', 'Ada')", "a"),
        (
            "all(ARRAY[graph.gte('age', 36), graph.eq('ok', false)])",
            "b",
        ),
        (
            "any(ARRAY[graph.is_null('age'), graph.eq('ok', true)])",
            "ac",
        ),
    ] {
        let sql = format!(
            "SELECT string_agg(node_id, '')
             FROM graph.traverse_many('g', '{{a,b,c,d}}', filter => graph.{filter})"
        );
        assert_eq!(db.value::<String>(&sql, &[]), expected, "{filter}");
    }
}

#[test]
fn a_helper_never_turns_null_into_no_filter() {
    let (_database, mut db) = people();
    for (filter, mention) in [
        ("eq(NULL, 1)", "\"key\""),
        ("eq('age', NULL)", "\"value\""),
        ("in('age', NULL)", "\"value\""),
        ("in('age', '36'::jsonb)", "an array"),
        ("between('age', 1, NULL)", "\"high\""),
        ("is_null(NULL)", "\"key\""),
        ("all(NULL)", "\"filters\""),
        ("any(ARRAY[NULL::jsonb])", "not null"),
    ] {
        let failure = db.failure(&format!("SELECT graph.{filter}"));
        failure
            .assert_is("invalid_request", "22023")
            .assert_mentions(mention);
    }
}

#[test]
fn search_finds_text_in_four_modes_without_wildcards() {
    let (_database, mut db) = people();
    for (arguments, expected) in [
        ("'ADA'", "abc"),
        ("'Ada', case_sensitive => true", "a"),
        ("'%'", "c"),
        ("'_'", "d"),
        ("'a_a'", ""),
        ("'ADA', mode => 'Exact'", "b"),
        ("'ada', mode => 'prefix'", "ab"),
        ("'lovelace', mode => 'token'", "a"),
        ("'love', mode => 'token'", ""),
        ("'ada', label => 'c'", "c"),
        ("'ada', max_rows => 1, row_offset => 1", "b"),
    ] {
        let sql = format!(
            "SELECT coalesce(string_agg(node_id, ''), '')
             FROM graph.search_vertices('g', 'name', {arguments})"
        );
        assert_eq!(db.value::<String>(&sql, &[]), expected, "{arguments}");
    }
    let node = db.element("g", "d");
    assert_eq!(
        db.rows("SELECT * FROM graph.search_vertices('g', 'name', 'snake', mode => 'prefix')"),
        json!([{"node_id": "d", "match_type": "prefix", "score": 1, "verified": true, "node": node}])
    );
}
