//! `graphctl move`, among writers, and killed at each of its steps.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use graph_tests::fixture::{Fixture, OWNER, READER, WRITER, create_roles};
use graph_tests::ops::*;
use graph_tests::{Session, ids, items, json, wait_until};

use crate::shards::{ON_A, ON_B, Shards, new_role};

/// Shards with a small graph on `a`, and a connection to the router in its session.
fn with_graph() -> (Shards, Session) {
    let shards = Shards::new();
    let mut db = shards.in_session("router", ON_A);
    db.run("SELECT graph.create_graph('g'), graph.create_edge_index('g', 'link', 'i', 'n')");
    db.apply("g", json!([vertex("x"), vertex("y"), edge("e", "x", "y")]));
    (shards, db)
}

fn exported(db: &mut Session) -> graph_tests::Value {
    db.rows("SELECT graph.export('g', 'jsonl')")
}

#[test]
fn all_that_survives_a_dump_survives_a_move_and_the_way_back() {
    let shards = Shards::new();
    shards.move_to(ON_B, "a");
    let (mut a, mut b) = (shards.admin("a"), shards.admin("b"));
    let fixture = Fixture::store_without_tables(&mut a);
    create_roles(&mut b, &[WRITER, READER, OWNER]);
    b.run("GRANT USAGE ON SCHEMA graph TO PUBLIC");
    for (shard, db, left) in [("b", &mut b, "a"), ("a", &mut a, "b")] {
        shards.move_to("default", shard);
        shards.move_to(ON_B, shard);
        fixture.assert_same_data_after_move(db);
        fixture.assert_same_rights(db);
        shards.assert_empty(left);
    }
    fixture.assert_goes_on(&mut a);
}

#[test]
fn a_graph_keeps_apart_from_one_that_has_its_keys_on_the_target() {
    let (shards, mut db) = with_graph();
    let mut neighbor = shards.in_session("router", ON_B);
    neighbor.run("SELECT graph.create_graph('g')");
    neighbor.apply(
        "g",
        json!([vertex("p"), vertex("q"), vertex("r"), edge("f", "q", "r")]),
    );
    let before = [exported(&mut db), exported(&mut neighbor)];
    shards.move_to(ON_A, "b");
    assert_eq!([exported(&mut db), exported(&mut neighbor)], before);
    db.run("SELECT graph.warm('g')");
    db.apply("g", json!([vertex("z"), edge("later", "y", "z")]));
    let walk = db.json("ARRAY(SELECT node_id FROM graph.traverse('g', 'x'))");
    assert_eq!(walk, json!(["x", "y", "z"]));
    db.assert_sound("g");
    neighbor.assert_sound("g");
}

#[test]
fn a_cursor_from_before_a_move_is_refused_and_not_misread() {
    let (shards, mut db) = with_graph();
    let cursor = db.json("graph.list_elements('g', max_rows => 1)")["cursor"].clone();
    let next = format!(
        "SELECT graph.list_elements('g', cursor => '{}')",
        cursor.as_str().unwrap()
    );
    db.run(&next);
    shards.move_to(ON_A, "b");
    db.failure(&next).assert_is("invalid_cursor", "22023");
}

#[test]
fn no_write_is_lost_while_two_movers_take_a_bucket_back_and_forth() {
    let (shards, mut db) = with_graph();
    let (is_over, moves) = (AtomicBool::new(false), AtomicUsize::new(0));
    let epoch = db.json("graph.changes('g', 0)")["epoch"].clone();
    let routed = [AtomicUsize::new(0), AtomicUsize::new(0)];
    // Those who write to a shard directly may be turned away. The router's clients only wait.
    let write = |server: &str, makes_graphs: bool| {
        let (mut db, mut written) = (shards.in_session(server, ON_A), Vec::new());
        for turn in (0..).take_while(|_| !is_over.load(Ordering::Relaxed)) {
            let id = format!("{server} {makes_graphs} {turn}");
            let outcome = match makes_graphs {
                true => db.try_run(&format!("SELECT graph.create_graph('{id}')")),
                false => db.try_apply("g", &json!([vertex(&id)])).map(drop),
            };
            match outcome {
                Ok(()) => written.push(id),
                Err(failure) => assert!(
                    server != "router" && failure.name() == "wrong_shard",
                    "{failure:?}"
                ),
            }
            if server == "router" {
                routed[usize::from(makes_graphs)].fetch_add(1, Ordering::Relaxed);
            }
            thread::sleep(std::time::Duration::from_millis(10));
        }
        written
    };
    let mover = |to: &str| {
        for _ in (0..200).take_while(|_| moves.load(Ordering::Relaxed) < 6) {
            // A bucket that never rests would use up the router's patience.
            for count in &routed {
                let seen = count.load(Ordering::Relaxed);
                wait_until("a routed write gets through", || {
                    count.load(Ordering::Relaxed) > seen
                });
            }
            match shards.try_graphctl(&format!("move --session {ON_A} --to {to}")) {
                Ok(said) if said.contains("moved") => drop(moves.fetch_add(1, Ordering::Relaxed)),
                Ok(_) => {}
                Err(error) => assert!(error.contains("Another move"), "{error}"),
            }
        }
    };
    let (mut vertices, mut graphs) = (BTreeSet::new(), BTreeSet::from(["g".to_owned()]));
    thread::scope(|scope| {
        let writers = ["router", "a", "b"].map(|server| {
            [false, true].map(|makes_graphs| scope.spawn(move || write(server, makes_graphs)))
        });
        let movers = ["a", "b"]
            .map(|to| scope.spawn(move || mover(to)))
            .map(|mover| mover.join());
        is_over.store(true, Ordering::Relaxed);
        for [of_vertices, of_graphs] in writers {
            vertices.extend(of_vertices.join().unwrap());
            graphs.extend(of_graphs.join().unwrap());
        }
        assert!(movers.iter().all(Result::is_ok));
    });
    assert!(moves.into_inner() >= 6 && vertices.len() >= 3 && graphs.len() > 3);

    shards.move_to(ON_A, "b");
    shards.assert_empty("a");
    let stored = shards
        .admin("b")
        .json(r#"ARRAY(SELECT alias FROM graph.graphs ORDER BY alias)"#);
    assert_eq!(stored, json!(graphs));
    let feed = db.json("graph.changes('g', 1, 100000)");
    let versions = items(&feed["changes"])
        .iter()
        .map(|change| change["version"].as_u64().unwrap());
    assert!(versions.eq(2..vertices.len() as u64 + 2) && feed["epoch"] == epoch);
    assert_eq!(
        BTreeSet::from_iter(ids(&feed["changes"]).into_iter().map(String::from)),
        vertices
    );
    assert_eq!(items(&exported(&mut db)).len(), vertices.len() + 3);
    db.assert_sound("g");
}

/// Each write of a move, by the server and the event of a trigger, and whether the bucket can be
/// written to when the move dies there.
const STEPS: [(&str, &str, bool); 4] = [
    ("b", "INSERT ON graph.stored_elements", true),
    ("a", "INSERT ON graph_shard.departures", true),
    ("b", "UPDATE ON graph.stored_buckets", false),
    ("router", "UPDATE OF shard ON graph_router.buckets", false),
];

/// Starts a move to `b`, and kills it and its statement when it reaches the event.
fn kill_move_at(shards: &Shards, server: &str, event: &str) {
    let mut db = shards.admin(server);
    db.run(&format!(
        "CREATE FUNCTION public.pause() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
         CREATE TRIGGER pause BEFORE {event} EXECUTE FUNCTION public.pause();
         SELECT pg_advisory_lock(1)"
    ));
    let mut mover = shards
        .graphctl(&format!("move --session {ON_A} --to b"))
        .spawn()
        .unwrap();
    let paused = "FROM pg_locks WHERE locktype = 'advisory' AND NOT granted";
    wait_until("the move reaches the step", || {
        assert!(mover.try_wait().unwrap().is_none(), "the move ended");
        db.value(&format!("SELECT count(*) = 1 {paused}"), &[])
    });
    mover.kill().unwrap();
    mover.wait().unwrap();
    db.run(&format!(
        "SELECT pg_terminate_backend(pid, 60000) {paused}; DROP FUNCTION public.pause CASCADE"
    ));
}

#[test]
fn a_move_that_is_killed_at_any_step_loses_nothing_and_can_go_on_or_back() {
    for (server, event, is_writable) in STEPS {
        for (holder, other) in [("b", "a"), ("a", "b")] {
            let (shards, mut db) = with_graph();
            let mut expected = exported(&mut db);
            kill_move_at(&shards, server, event);
            if is_writable {
                db.apply("g", json!([set_vertex("x", json!({"after": "the kill"}))]));
                expected = exported(&mut db);
                let early = shards
                    .in_session("b", ON_A)
                    .failure("SELECT graph.version('g')");
                early.assert_is("wrong_shard", "PT421");
            } else if (server, holder) == ("b", "b") {
                let refusal = db.failure("SELECT graph.create_graph('g', if_not_exists => true)");
                assert!(
                    refusal
                        .assert_is("wrong_shard", "PT421")
                        .hint
                        .contains("graphctl move")
                );
            }
            shards.move_to(ON_A, holder);
            assert_eq!(exported(&mut db), expected, "{event}");
            db.assert_sound("g");
            shards.assert_empty(other);
            let unfinished = "(SELECT count(moving_to) FROM graph_router.buckets)";
            assert_eq!(db.json(unfinished), 0);
        }
    }
}

#[test]
fn a_move_that_cannot_be_whole_says_why_and_leaves_the_bucket() {
    let (shards, mut db) = with_graph();
    let refused = |arguments: &str, cause: &str| {
        let error = shards
            .try_graphctl(&format!("move {arguments}"))
            .unwrap_err();
        assert!(error.contains(cause), "{error}");
        assert_eq!(shards.shard_of(ON_A), "a");
        shards.assert_empty("b");
    };
    refused("2018 --to c", r#"there is no shard "c""#);
    refused("4096 --to b", "from 0 to 4095");
    refused("--to b", "either buckets or --session");

    let mut writer = shards.in_session("a", ON_A);
    writer.run("BEGIN");
    writer.apply("g", json!([vertex("open")]));
    refused("2018 --to b --wait 1", "lock timeout");
    writer.run("COMMIT");

    let role = new_role(&["a", "router"]);
    db.run(&format!("SELECT graph.grant('g', '{role}', 'read')"));
    refused("2018 --to b", &role);
    db.run(&format!("SELECT graph.revoke('g', '{role}', 'read')"));

    shards.admin("b").run(
        "CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.rev := 9; RETURN NEW; END';
         CREATE TRIGGER spoil BEFORE INSERT ON graph.stored_elements FOR EACH ROW EXECUTE FUNCTION spoil()",
    );
    refused("2018 --to b", "differs from the original");
    shards.admin("b").run("DROP FUNCTION spoil CASCADE");

    let said = shards.try_graphctl("move 2017-2018 2048 --to b").unwrap();
    let expected = "bucket 2017: moved 0 graphs from a to b\nbucket 2018: moved 1 graph from a to b\nbucket 2048: on b\n";
    assert_eq!((&*said, db.version("g")), (expected, 2));
}
