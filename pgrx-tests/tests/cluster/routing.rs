//! Calls through the router and the pooler.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use graph_tests::fixture::Fixture;
use graph_tests::ops::*;
use graph_tests::{Session, calls, ids, json, project_path, wait_until};

use crate::shards::{ON_A, ON_B, Shards, folder, new_role, port, simple, try_connect};

pub fn apply(session: &str, id: &str) -> String {
    format!(
        "SELECT graph.apply_mutations('g', '[{}]', '{session}')",
        vertex(id)
    )
}

pub fn script(name: &str) -> String {
    std::fs::read_to_string(project_path(name)).unwrap()
}

/// Shards with an empty graph `g` in either session, and a connection through the pooler.
pub fn with_graphs() -> (Shards, Session) {
    let shards = Shards::new();
    let mut pooled = shards.connect("pooler", "app");
    for session in [ON_A, ON_B] {
        pooled.run(&format!(
            "SELECT graph.create_graph('g', session_id => '{session}')"
        ));
    }
    (shards, pooled)
}

#[test]
fn each_function_of_stored_graphs_answers_and_fails_as_on_the_shard() {
    let shards = Shards::new();
    shards.move_to(ON_B, "a");
    let (mut shard, mut router) = (shards.admin("a"), shards.admin("router"));
    Fixture::store(&mut shard);
    let mut functions = calls::functions(&mut shard);
    functions.retain(|function| {
        let mut names = function.arguments.iter().map(|argument| &*argument.name);
        names.any(|name| ["session_id", "request"].contains(&name))
            && !["listen", "bucket"].contains(&&*function.name)
    });
    assert!(functions.len() > 45);
    functions.sort_by_key(|function| {
        let is_last = ["drop_graph", "drop_session"].contains(&&*function.name);
        (function.is_volatile, is_last)
    });
    for function in functions {
        let wrong = function.call(Some(&function.arguments[0].name));
        assert_eq!(router.failure(&wrong), shard.failure(&wrong));
        let direct = function.try_out(&mut shard, None).unwrap();
        // The router's writes stay, so each needs a new name of its own.
        let call = function
            .call(None)
            .replace("$new$", &format!("${}$", function.name));
        let routed: String = router.value(&call, &[]);
        assert!(
            function.is_volatile || routed == direct,
            "{}: {routed}",
            function.name
        );
    }
    let left = shard.rows("SELECT session_id FROM graph.graphs");
    assert_eq!(left, json!([{"session_id": ON_B}]));
}

#[test]
fn values_arrive_unchanged_whatever_the_callers_settings() {
    let (shards, _) = with_graphs();
    let (mut shard, mut router) = (
        shards.in_session("a", ON_A),
        shards.in_session("router", ON_A),
    );
    let props = r#"{"n": [1.0, 1e400], "weight": 0.30000000000000004, "s": "'\\\"😀"}"#;
    let props: graph_tests::Value = props.parse().unwrap();
    let operations = json!([
        vertex("x"),
        vertex("y"),
        edge("e", "x", "y").with("props", props)
    ]);
    router.apply("g", operations);
    router
        .run("SET DateStyle = German; SET TimeZone = 'Asia/Kolkata'; SET extra_float_digits = -9");
    for query in [
        "graph.get_element('g', 'e')",
        "graph.list_elements('g', updated_since => '2020-01-31T10:00Z')",
        "(SELECT sum(total_cost) = 0.30000000000000004 FROM graph.weighted_shortest_path('g', 'x', 'y'))",
        "ARRAY(SELECT t FROM graph.traverse('g', 'x', filter => graph.any(ARRAY[
            graph.between('n', 1, 2), graph.in('n', '{a}'), graph.is_null('n')])) t)",
        // The rows of one call must outlive the next.
        "ARRAY(SELECT (graph.export('g', 'jsonl'), graph.version('g'), graph.export('g', 'csv')))",
        "ARRAY(SELECT graph.cypher_compatibility())",
    ] {
        assert_eq!(router.json(query), shard.json(query), "{query}");
    }
}

#[test]
fn each_session_goes_to_the_shard_of_its_bucket() {
    let shards = Shards::new();
    let mut router = shards.connect("router", "app");
    // sha256sum gives 7e2a2d5f… for this id.
    assert_eq!(router.json("graph.bucket('team-1')"), 0x7e2);
    router.run(
        "SELECT graph.create_graph('g', session_id => 'é' || n) FROM generate_series(1, 100) n;
         SELECT graph.apply_mutations(jsonb_build_object(
             'alias', 'g', 'session_id', 'é' || n, 'operations',
             '[{\"op\": \"add_vertex\", \"labels\": [\"a\"]}]'::jsonb)) FROM generate_series(1, 100) n",
    );
    for shard in ["a", "b"] {
        let located = router.json(&format!(
            "(SELECT jsonb_object_agg('é' || n, bucket) FROM generate_series(1, 100) n,
              graph.locate('é' || n) WHERE shard = '{shard}')"
        ));
        let stored =
            "(SELECT jsonb_object_agg(session_id, graph.bucket(session_id)) FROM graph.vertices)";
        assert_eq!(shards.admin(shard).json(stored), located);
        assert!(located.as_object().unwrap().len() > 30);
    }
}

#[test]
fn a_shard_refuses_the_sessions_of_another() {
    let (shards, _) = with_graphs();
    let mut wrong = shards.in_session("b", ON_A);
    for call in [
        "version('g')",
        "download_envelope('g')",
        "apply_mutations('g', '[]')",
        "create_graph('g', if_not_exists => true)",
        "import_text('g', 'source,target')",
        "drop_graph('g', if_exists => true)",
        "drop_session('team-1')",
    ] {
        wrong
            .failure(&format!("SELECT graph.{call}"))
            .assert_is("wrong_shard", "PT421");
    }
}

#[test]
fn the_role_its_settings_and_its_errors_hold_through_the_pooler() {
    let shards = Shards::new();
    // The roles get other OIDs on the router than on the shards.
    new_role(&["router"]);
    let [owner, other] = [(); 2].map(|()| new_role(&["a", "b", "router"]));
    let (mut db, mut stranger) = (
        shards.connect("pooler", &owner),
        shards.connect("pooler", &other),
    );
    db.run("SELECT graph.create_graph('g')");
    let mut author = |setting: &str, id: &str| {
        let statements = format!("BEGIN; {setting}; {}; COMMIT", apply("default", id));
        simple(&mut db, &statements)["elements"][0]["user_id"].clone()
    };
    assert_eq!(author("SET LOCAL graph.user_id = 'ann'", "x"), "ann");
    assert_eq!(author("", "y"), *owner);

    let stale = json!([set_vertex("x", json!({})).with("if_rev", 7)]);
    let stale = format!("SELECT graph.apply_mutations('g', '{stale}')");
    let conflict = db.failure(&stale);
    conflict.assert_is("graph_mutation_conflict", "PT409");
    assert_eq!(conflict, shards.admin("a").failure(&stale));

    let read = "SELECT graph.version('g')";
    stranger
        .failure(read)
        .assert_is("permission_denied", "42501");
    db.run(&format!("SELECT graph.grant('g', '{other}', 'read')"));
    assert_eq!(simple(&mut stranger, read), 2);
    let write = apply("default", "z");
    stranger.failure(&write).assert_mentions(&other);
    let mut admin = shards.admin("router");
    admin.run(&format!("{read}; SET ROLE {other}"));
    admin
        .failure(&write)
        .assert_is("permission_denied", "42501");

    let mut refusal = |start: &str| {
        let failure = db.failure(&format!("{start}; {write}"));
        db.run("ROLLBACK");
        failure.sqlstate
    };
    assert_eq!(refusal("BEGIN READ ONLY"), "25006");
    assert_eq!(
        refusal("BEGIN; SET LOCAL graph.max_operations = 1000"),
        "42501"
    );
    assert_eq!(simple(&mut db, read), 2);
    db.failure("SELECT graph.cypher('RETURN 1')")
        .assert_is("invalid_request", "22023");
}

#[test]
fn a_client_listens_on_its_shard_or_polls_the_pooler_or_the_standby() {
    let (shards, mut pooled) = with_graphs();
    let refused = pooled.failure("SELECT graph.listen('g')");
    assert!(
        refused
            .assert_is("feature_not_supported", "0A000")
            .hint
            .contains("graph.locate")
    );
    let place = simple(
        &mut pooled,
        &format!("SELECT to_jsonb(l) FROM graph.locate('{ON_A}') l"),
    );
    let (port_of_shard, database) = (
        place["port"].as_u64().unwrap(),
        place["dbname"].as_str().unwrap(),
    );
    let mut listener = try_connect(port_of_shard as u16, database, "app").unwrap();
    listener.run(&format!("SELECT graph.listen('g', '{ON_A}')"));

    pooled.run(&apply(ON_A, "x"));
    assert_eq!(
        ids(&listener.events()[0]["session_object"]["changes"]),
        ["x"]
    );
    let poll = format!("SELECT graph.changes('g', 0, session_id => '{ON_A}')");
    let page = simple(&mut pooled, &poll);
    assert_eq!(ids(&page["changes"]), ["x"]);
    wait_until("the standby has the write", || {
        let standby = try_connect(port("standby"), &shards.database, "app");
        standby.is_ok_and(|mut standby| standby.try_value(&poll, &[]) == Ok(page.clone()))
    });

    shards.move_to(ON_A, "b");
    let events = listener.events();
    assert_eq!(
        (events.len(), &events[0]["type"]),
        (1, &json!("session_object_moved"))
    );
    assert_eq!(simple(&mut pooled, &poll), page);
}

#[test]
fn with_one_shard_down_the_other_works_and_the_error_names_it() {
    let (shards, mut pooled) = with_graphs();
    let cluster = |action: &str| {
        let mut script = Command::new(project_path("scripts/cluster.sh"));
        assert!(
            script
                .arg(action)
                .arg(folder("b"))
                .status()
                .unwrap()
                .success()
        );
    };
    pooled.run(&apply(ON_B, "before"));
    cluster("stop");
    // The first call finds a connection that has been closed, and the second can make none.
    let failures = [(); 2].map(|()| pooled.try_run(&apply(ON_B, "during")));
    let elsewhere = pooled.try_run(&apply(ON_A, "during"));
    let moved = shards.try_graphctl(&format!("move --session {ON_A} --to b"));
    cluster("start");

    let failures = failures.map(Result::unwrap_err);
    for failure in &failures {
        failure
            .assert_is("shard_unavailable", "PT503")
            .assert_mentions(r#"shard "b""#);
    }
    assert!(
        failures[1].hint.starts_with("Nothing was sent"),
        "{failures:?}"
    );
    assert_eq!(elsewhere, Ok(()));
    assert!(moved.unwrap_err().contains(r#"shard "b""#));
    for session in [ON_A, ON_B] {
        pooled.run(&apply(session, "after"));
        assert_eq!(
            simple(
                &mut pooled,
                &format!("SELECT graph.version('g', '{session}')")
            ),
            2
        );
    }
}

#[test]
fn graphctl_works_on_the_shard_that_the_router_names() {
    let (shards, mut pooled) = with_graphs();
    let graph = format!("--graph g --session {ON_B}");
    let mut watch = shards
        .graphctl(&format!("watch {graph} --since 0"))
        .spawn()
        .unwrap();
    let mut import = shards.graphctl(&format!("import - {graph}"));
    let mut import = import.stdin(Stdio::piped()).spawn().unwrap();
    import
        .stdin
        .take()
        .unwrap()
        .write_all(b"id,name\nx,X\n")
        .unwrap();
    assert!(import.wait().unwrap().success());
    let mut lines = BufReader::new(watch.stdout.take().unwrap()).lines();
    let first = lines.next();
    shards.move_to(ON_B, "a");
    pooled.run(&apply(ON_B, "y"));
    let heard = [first, lines.next()].map(|line| line.unwrap().unwrap().parse().unwrap());
    watch.kill().unwrap();
    watch.wait().unwrap();
    assert_eq!(
        ids(&heard
            .into_iter()
            .collect::<Vec<graph_tests::Value>>()
            .into()),
        ["x", "y"]
    );

    shards.move_to(ON_A, "b");
    assert_eq!(
        shards
            .try_graphctl(&format!("export {graph}"))
            .unwrap()
            .lines()
            .count(),
        2
    );
    let listed = shards.try_graphctl("list").unwrap();
    let sessions = listed
        .lines()
        .skip(1)
        .map(|line| line.split(' ').next().unwrap());
    assert_eq!(Vec::from_iter(sessions), [ON_B, ON_A]);
}

#[test]
fn a_database_with_graphs_joins_only_with_their_buckets_and_the_scripts_run_again() {
    let (shards, mut pooled) = with_graphs();
    let (mut router, name) = (shards.admin("router"), format!("{}_c", shards.database));
    shards.admin("b").run(&format!("CREATE DATABASE {name}"));
    let mut third = try_connect(port("b"), &name, "postgres").unwrap();
    third.run(&script("sql/shard.sql"));
    third.run("GRANT USAGE ON SCHEMA graph TO app; SELECT graph.create_graph('old')");
    let add = |database: &str, buckets: &str| {
        format!(
            "SELECT graph_router.add_shard('c', '127.0.0.1', {}, '{database}', '{buckets}')",
            port("b")
        )
    };
    router
        .failure(&add(&name, "empty"))
        .assert_mentions("has graphs of session");
    router
        .failure(&add(&name, "[0,4095]"))
        .assert_mentions("that have none");
    third.run("SELECT graph.drop_graph('old')");
    router.run(&add(&name, "empty"));
    shards.move_to(ON_A, "c");

    third.run(&script("sql/shard.sql"));
    router.run(&script("sql/router.sql"));
    router.run("SELECT graph_router.refresh('c')");
    pooled.run(&apply(ON_A, "x"));
    assert_eq!(
        third.rows("SELECT element_id FROM graph.vertices"),
        json!([{"element_id": "x"}])
    );
    third
        .failure(&script("sql/router.sql"))
        .assert_mentions("a router cannot have");
}

#[test]
fn a_standby_of_a_router_routes_writes() {
    let (shards, _) = with_graphs();
    // Shard a has a standby, so a router among its databases has one too.
    let (database, name) = (&shards.database, format!("{}_router", shards.database));
    shards.admin("a").run(&format!("CREATE DATABASE {name}"));
    let mut router = try_connect(port("a"), &name, "postgres").unwrap();
    router.run(&script("sql/router.sql"));
    router.run(&format!(
        "SELECT graph_router.add_shard('b', '127.0.0.1', {}, '{database}', '[2048,4095]')",
        port("b")
    ));
    router
        .failure(&apply(ON_A, "x"))
        .assert_is("shard_unavailable", "PT503");
    wait_until("the standby routes", || {
        let standby = try_connect(port("standby"), &name, "postgres");
        standby.is_ok_and(|mut standby| standby.try_run(&apply(ON_B, "x")).is_ok())
    });
    assert_eq!(shards.in_session("b", ON_B).version("g"), 1);
}
