//! Envelopes, sessions, options and the views.

use graph_tests::ops::*;
use graph_tests::{Database, Value, items, json};

#[test]
fn create_graph_builds_an_envelope_and_refuses_a_taken_alias() {
    let database = Database::new();
    let mut db = database.connect();
    let envelope = db.json(r#"graph.create_graph('g', 'Tasks', 'What is left', '{"team": 7}')"#);
    let attributes = &envelope["graph"]["attributes"];
    assert_eq!(
        (&envelope["type"], &envelope["graph"]["metadata"]),
        (&json!("graph"), &json!({"team": 7}))
    );
    assert_eq!(
        (&attributes["name"], &attributes["description"]),
        (&json!("Tasks"), &json!("What is left"))
    );
    assert_eq!(db.json("graph.download_envelope('g')"), envelope);
    assert_eq!(
        db.json("graph.create_graph('g', 'Other', if_not_exists => true)"),
        envelope
    );
    db.failure("SELECT graph.create_graph('g')")
        .assert_is("graph_exists", "23505")
        .assert_mentions("\"g\"");
    db.failure("SELECT graph.create_graph('h', metadata => '[]')")
        .assert_is("invalid_request", "22023");
    db.failure("SELECT graph.create_graph(repeat('x', 513))")
        .assert_is("limit_exceeded", "54000");
    assert_eq!(db.version("g"), 0);
}

#[test]
fn an_envelope_comes_back_as_uploaded_and_a_new_one_keeps_the_elements() {
    let database = Database::new();
    let mut db = database.connect();
    let envelope = json!({"type": "graph", "graph": {"metadata": {}, "attributes": {
        "id": "any text", "created_at": "2026-06-06T10:00:00.000000+00:00", "name": "Tasks"}}});
    db.value::<Value>("SELECT graph.upload_envelope('g', $1)", &[&envelope]);
    assert_eq!(db.json("graph.download_envelope('g')"), envelope);
    db.apply("g", json!([vertex("a")]));
    db.run(r#"SELECT graph.upload_envelope('g', '{"type": "graph", "extra": 1.50}')"#);
    for bad in [r#"{"type": "list"}"#, "{}", "[]", "null"] {
        db.failure(&format!("SELECT graph.upload_envelope('g', '{bad}')"))
            .assert_is("invalid_graph_envelope", "22023");
    }
    assert_eq!(
        db.json("graph.download_envelope('g')").to_string(),
        r#"{"extra":1.50,"type":"graph"}"#
    );
    assert_eq!((db.contents("g").len(), db.version("g")), (1, 1));
}

#[test]
fn sessions_keep_graphs_of_one_alias_apart() {
    let database = Database::new();
    let mut db = database.connect();
    db.run("SET graph.session_id = 'one'; SELECT graph.create_graph('g'), graph.create_graph('h')");
    db.run("SELECT graph.create_graph('g', session_id => 'two')");
    db.apply("g", json!([vertex("a")]));
    assert_eq!(
        db.json("ARRAY[graph.version('g', 'one'), graph.version('g', 'two')]"),
        json!([1, 0])
    );
    db.run("RESET graph.session_id");
    db.failure("SELECT graph.version('g')")
        .assert_mentions("session \"default\"");
    assert_eq!(
        db.json("ARRAY[graph.drop_session('one'), graph.drop_session('one')]"),
        json!([2, 0])
    );
    assert_eq!(
        db.rows("SELECT session_id, alias FROM graph.graphs"),
        json!([{"session_id": "two", "alias": "g"}])
    );
}

#[test]
fn dropping_leaves_no_row_even_of_the_same_transaction() {
    let (_database, mut db) = Database::with_graph();
    db.apply("g", json!([vertex("a"), edge("e", "a", "a")]));
    db.run("BEGIN");
    db.apply("g", json!([vertex("b")]));
    assert_eq!(db.json("graph.drop_graph('g')"), true);
    db.run("SELECT graph.create_graph('g'); COMMIT");
    assert_eq!((db.version("g"), db.contents("g").len()), (0, 0));
    db.run("SELECT graph.drop_graph('g')");
    for table in items(&db.rows("SELECT tablename FROM pg_tables WHERE schemaname = 'graph'")) {
        let table = table["tablename"].as_str().unwrap();
        assert_eq!(
            db.json(&format!("(SELECT count(*) FROM graph.{table})")),
            0,
            "{table}"
        );
    }
    assert_eq!(db.json("graph.drop_graph('g', if_exists => true)"), false);
    db.failure("SELECT graph.drop_graph('g')")
        .assert_is("invalid_graph_envelope", "22023");
}

#[test]
fn configure_merges_and_refuses_what_it_does_not_know() {
    let (_database, mut db) = Database::with_graph();
    let defaults = db.json("graph.configure('g', '{}')");
    assert_eq!(
        [
            &defaults["notify"],
            &defaults["retention"],
            &defaults["labels"]
        ],
        [&json!(true), &json!("7 days"), &json!("fixed")]
    );
    db.run(r#"SELECT graph.configure('g', '{"channel": "mine", "labels": "FREE"}')"#);
    let expected = defaults
        .clone()
        .with("channel", "mine")
        .with("labels", "free")
        .with("retention", "1 hour");
    assert_eq!(
        db.json(r#"graph.configure('g', '{"retention": "1 hour"}')"#),
        expected
    );
    let long = format!(r#"{{"channel": "{}"}}"#, "c".repeat(64));
    for bad in [
        r#"{"notfy": 1}"#,
        r#"{"notify": "no"}"#,
        r#"{"retention": "soon"}"#,
        r#"{"retention": "-1 day"}"#,
        r#"{"retention": "99999999999 years"}"#,
        r#"{"labels": "loose"}"#,
        r#"{"channel": ""}"#,
        &long,
        "[]",
    ] {
        db.failure(&format!("SELECT graph.configure('g', '{bad}')"))
            .assert_is("invalid_request", "22023");
    }
    assert_eq!(db.json("(SELECT options FROM graph.graphs)"), expected);
    let reissued = db.json(r#"graph.configure('g', '{"channel": null}') -> 'channel'"#);
    assert!(
        reissued != "mine"
            && reissued != defaults["channel"]
            && reissued.as_str().unwrap().len() > 32
    );
}

#[test]
fn filters_on_the_views_use_indexes() {
    let (database, mut db) = Database::with_graph();
    db.apply_all("g", (0..3000).map(|number| vertex(&format!("v{number}"))));
    db.apply_all(
        "g",
        (1..3000).map(|number| {
            edge(
                &format!("e{number}"),
                &format!("v{number}"),
                &format!("v{}", number - 1),
            )
        }),
    );
    let role = database.new_role();
    db.run(&format!(
        "ANALYZE; SELECT graph.grant('g', '{role}', 'read'); SET ROLE {role}"
    ));
    for (view, filter) in [
        ("vertices", "element_id = 'v7'"),
        ("edges", "element_id = 'e7'"),
        ("edges", "from_id = 'v7'"),
    ] {
        let query = format!("SELECT * FROM graph.{view} WHERE alias = 'g' AND {filter}");
        assert_eq!(items(&db.rows(&query)).len(), 1);
        let plan = db.value::<Value>(
            &format!("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {query}"),
            &[],
        );
        assert!(
            plan[0]["Plan"]["Shared Hit Blocks"].as_i64().unwrap() < 30,
            "{plan:#}"
        );
    }
}

#[test]
fn the_edges_view_is_linear_without_statistics_and_among_many_small_graphs() {
    let (_database, mut db) = Database::with_graph();
    db.run("ALTER TABLE graph.stored_elements SET (autovacuum_enabled = off)");
    let ring = |size: usize| {
        let link = move |at: usize| {
            edge(
                &format!("e{at}"),
                &at.to_string(),
                &((at + 1) % size).to_string(),
            )
        };
        (0..size)
            .map(|at| vertex(&at.to_string()))
            .chain((0..size).map(link))
    };
    db.apply_all("g", ring(5000));
    let crowd = format!(
        "SELECT graph.create_graph('s' || i), graph.apply_mutations('s' || i, '{}')
         FROM generate_series(1, 5000) i; ANALYZE",
        ring(1).collect::<Value>()
    );
    for preparation in ["", &crowd] {
        db.run(preparation);
        for filter in [
            "true",
            "from_id = '7'",
            "to_id > '7'",
            "from_id > '7' AND to_id > '7'",
        ] {
            let query = format!("SELECT * FROM graph.edges WHERE alias = 'g' AND {filter}");
            let plan: Value = db.value(
                &format!("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {query}"),
                &[],
            );
            assert!(
                plan[0]["Plan"]["Shared Hit Blocks"].as_i64().unwrap() < 100_000,
                "{plan:#}"
            );
        }
    }
}
