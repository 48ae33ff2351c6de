//! `count_edges`, `get_edges` and `scan_edges`: their shapes and their errors.

use graph_tests::ops::*;
use graph_tests::{Database, Session, Value, ids, json};

/// Edges from each of s1 to s3 to each of t1 to t3, named like `12`.
fn follows() -> (Database, Session) {
    let (database, mut db) = Database::with_graph();
    db.run("SELECT graph.create_edge_index('g', 'link', 'i', 'type, createdAt DESC')");
    db.apply_all(
        "g",
        (1..=3).flat_map(|at| [vertex(&format!("s{at}")), vertex(&format!("t{at}"))]),
    );
    let link = |(s, t): (i32, i32)| {
        let props = json!({"type": t / 3, "createdAt": 1_000_000 * t, "weight": 0.8, "note": format!("a:{s};\"{t},")});
        edge(&format!("{s}{t}"), &format!("s{s}"), &format!("t{t}")).with("props", props)
    };
    db.apply_all(
        "g",
        (1..=3).flat_map(|s| (1..=3).map(move |t| (s, t))).map(link),
    );
    db.apply(
        "g",
        json!([edge("other", "s1", "t1").with("label", "other")]),
    );
    (database, db)
}

fn frame(db: &mut Session, edges: &[&str], total: i64) -> Value {
    let framed = |id: &&str| {
        let edge = db.element("g", id);
        json!({"version": edge["rev"], "source": edge["from_id"], "target": edge["to_id"],
               "properties": edge["props"], "context": {}, "element_id": id})
    };
    let edges: Vec<Value> = edges.iter().map(framed).collect();
    json!({"edges": edges, "count": edges.len(), "total": total, "offset": null, "hasNext": false, "context": {}})
}

#[test]
fn a_count_has_its_shape_with_and_without_an_index() {
    let (_database, mut db) = follows();
    let count = db.json("graph.count_edges('g', 'link', 's1', 'out')");
    assert_eq!(
        count,
        json!({"start": "s1", "direction": "OUT", "count": 3, "context": {}})
    );
    for (arguments, expected) in [
        ("'link', 's1', 'IN'", 0),
        ("'link', 't1', 'IN'", 3),
        ("'other', 't1', 'IN'", 1),
        ("'link', 'nobody', 'IN'", 0),
        ("'link', 's1', 'OUT', 'type:eq:0'", 2),
    ] {
        assert_eq!(
            db.json(&format!("graph.count_edges('g', {arguments})"))["count"],
            expected,
            "{arguments}"
        );
    }
}

#[test]
fn get_gives_the_edges_of_every_pair() {
    let (_database, mut db) = follows();
    db.apply("g", json!([set_edge("13", json!({"weight": 0.75}))]));
    for options in ["{}", r#"{"unique_edges": ["link"]}"#] {
        db.run(&format!("SELECT graph.configure('g', '{options}')"));
        for (arguments, expected) in [
            ("'{s1}', '{t1}'", &["11"][..]),
            ("'{s1}', '{t3,nobody,t1,t3}'", &["13", "11"]),
            ("'{s1,s2,s3}', '{t1}'", &["11", "21", "31"]),
            ("'{s1,s2}', '{t2,t3}'", &["12", "13", "22", "23"]),
            ("'{s1,s2}', '{t2,t3}', 'type:eq:0'", &["12", "22"]),
            ("'{t1}', '{s1}'", &[]),
            ("'{}', '{s1}'", &[]),
        ] {
            let expected = frame(&mut db, expected, expected.len() as i64);
            assert_eq!(
                db.json(&format!("graph.get_edges('g', 'link', {arguments})")),
                expected
            );
        }
    }
    db.apply(
        "g",
        json!([edge("parallel", "s1", "t1").with("label", "other")]),
    );
    assert_eq!(
        ids(&db.json("graph.get_edges('g', 'other', '{s1}', '{t1}')")["edges"]),
        ["other", "parallel"]
    );
}

#[test]
fn a_scan_follows_the_index_within_ranges_and_filters() {
    let (_database, mut db) = follows();
    for (arguments, expected, total) in [
        ("25", &["12", "11", "13"][..], -1),
        ("features => '{total}'", &["12", "11", "13"], 3),
        ("ranges => 'type:eq:0'", &["12", "11"], -1),
        (
            "ranges => 'type:eq:0.0;createdAt:gt:1000000', features => '{total}'",
            &["12"],
            1,
        ),
        (
            "ranges => 'type:in:1,0;createdAt:bt:1000000,2000000'",
            &["12", "11"],
            -1,
        ),
        (r#"ranges => 'type:eq:"0"'"#, &[], -1),
        (
            "ranges => 'type:gte:0', filters => 'createdAt:lte:1e6'",
            &["11"],
            -1,
        ),
        (r#"filters => 'note:in:x,"a:1;""3,"'"#, &["13"], -1),
    ] {
        let expected = frame(&mut db, expected, total);
        assert_eq!(
            db.json(&format!(
                "graph.scan_edges('g', 'link', 'i', 's1', 'OUT', {arguments})"
            )),
            expected
        );
    }
    let first = db.json("graph.scan_edges('g', 'link', 'i', 's1', 'OUT', 2)");
    assert_eq!(
        (ids(&first["edges"]), &first["hasNext"]),
        (vec!["12", "11"], &json!(true))
    );
    db.apply("g", json!([delete_edge("11")]));
    let next = format!(
        "graph.scan_edges('g', 'link', 'i', 's1', 'OUT', 2, '{}')",
        first["offset"].as_str().unwrap()
    );
    assert_eq!(db.json(&next), frame(&mut db, &["13"], -1));
}

#[test]
fn bad_input_says_what_is_wrong_and_what_to_do() {
    let (_database, mut db) = follows();
    for (ranges, mention, hint) in [
        ("type", "three parts", "field:operator:value"),
        ("type:eq:10:30", "three parts", "double quotes"),
        ("type:like:1", "unknown operator", "gte"),
        ("type:eq:1,2", "one value", "double quotes"),
        ("type:bt:1", "two values", "bt"),
        ("type:eq:", "empty", "field:operator:value"),
        ("type:eq:\"open", "quote", "double quotes"),
        (
            "createdAt:gt:1",
            "needs a range on \"type\"",
            "type, createdAt DESC",
        ),
        ("weight:eq:1", "not a field", "filters"),
        (
            "type:gt:0;createdAt:gt:1",
            "follows an inequality",
            "filters",
        ),
    ] {
        for call in [
            "scan_edges('g', 'link', 'i', 's1', 'out'",
            "count_edges('g', 'link', 's1', 'out'",
        ] {
            let failure = db.failure(&format!("SELECT graph.{call}, ranges => '{ranges}')"));
            assert!(
                failure
                    .assert_is("invalid_request", "22023")
                    .assert_mentions(mention)
                    .hint
                    .contains(hint),
                "{failure:?}"
            );
        }
    }
    let token = db.json("graph.scan_edges('g', 'link', 'i', 's1', 'OUT', 1) ->> 'offset'");
    let token = token.as_str().unwrap();
    let many = format!(
        "'{{{}}}'",
        (0..13)
            .map(|at| at.to_string())
            .collect::<Vec<_>>()
            .join(",")
    );
    for (call, name, mention) in [
        (
            format!("scan_edges('g', 'link', 'i', 's2', 'OUT', 1, '{token}')"),
            "invalid_cursor",
            token,
        ),
        (
            format!("scan_edges('g', 'link', 'i', 's1', 'IN', 1, '{token}')"),
            "invalid_cursor",
            token,
        ),
        (
            format!("scan_edges('g', 'link', 'i', 's1', 'OUT', 1, '{token}', 'type:eq:0')"),
            "invalid_cursor",
            token,
        ),
        (
            format!("get_edges('g', 'link', {many}, '{{a,b}}')"),
            "limit_exceeded",
            "26 pairs",
        ),
        (
            "scan_edges('g', 'link', 'j', 's1', 'OUT')".into(),
            "not_found",
            "\"j\"",
        ),
        (
            "scan_edges('g', 'other', 'i', 's1', 'OUT')".into(),
            "not_found",
            "\"other\"",
        ),
        (
            "scan_edges('g', 'link', 'i', 's1', 'both')".into(),
            "invalid_request",
            "OUT or IN",
        ),
        (
            "scan_edges('g', 'link', 'i', 's1', 'in', features => '{sum}')".into(),
            "invalid_request",
            "sum",
        ),
        (
            "count_edges('g', 'other', 's1', 'out', 'a:eq:1')".into(),
            "invalid_request",
            "has none",
        ),
        (
            "create_edge_index('g', 'link', 'j', 'a,')".into(),
            "invalid_request",
            "field",
        ),
        (
            "create_edge_index('g', 'link', 'j', 'a DOWN')".into(),
            "invalid_request",
            "a DOWN",
        ),
        (
            "create_edge_index('g', 'link', 'j', 'a, a DESC')".into(),
            "invalid_request",
            "twice",
        ),
        (
            "create_vertex_index('g', 'node', 'i', 'a')".into(),
            "unique_violation",
            "already exists",
        ),
        ("drop_index('g', 'j')".into(), "not_found", "\"j\""),
    ] {
        assert_eq!(
            db.failure(&format!("SELECT graph.{call}"))
                .assert_mentions(mention)
                .name(),
            name
        );
    }
}

#[test]
fn a_value_is_read_as_the_number_boolean_or_temporal_that_it_spells() {
    let (_database, mut db) = follows();
    let tagged = |tag: &str, value: Value| json!({"@type": tag, "@value": value});
    for (value, ranges) in [
        (json!(0.5), "type:bt:.4,+.6"),
        (json!(7), "type:eq:007"),
        (json!(-5), "type:lt:-4."),
        (json!(true), "type:eq:TRUE"),
        (json!("1-2"), "type:eq:1-2"),
        (
            tagged("gx:LocalDate", json!("2020-01-02")),
            r#"type:gte:date("2020-01-01")"#,
        ),
        (
            tagged("g:Date", json!(1_500_000_000_000_i64)),
            r#"type:lt:datetime("2018-01-01T00:00+02:00")"#,
        ),
    ] {
        db.apply("g", json!([set_edge("11", json!({"type": value}))]));
        let page = db.json(&format!(
            "graph.scan_edges('g', 'link', 'i', 's1', 'out', ranges => '{ranges}')"
        ));
        assert_eq!(ids(&page["edges"]), ["11"], "{ranges}");
    }
    for (ranges, name) in [
        (r#"type:eq:date("soon")"#.to_owned(), "invalid_request"),
        ("type:gt:0;".repeat(101), "limit_exceeded"),
    ] {
        assert_eq!(
            db.failure(&format!(
                "SELECT graph.count_edges('g', 'link', 's1', 'out', '{ranges}')"
            ))
            .name(),
            name
        );
    }
}
