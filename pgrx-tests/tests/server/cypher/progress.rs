//! Under READ COMMITTED, a statement that writes ends: no deadlock, no starving and no 40001.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use graph_tests::ops::*;
use graph_tests::{Database, Session, json};
use rand::prelude::*;

use super::{Cypher, free_graph};

#[test]
fn statements_that_choose_another_vertex_when_they_run_again_do_not_deadlock() {
    let (database, mut session) = free_graph();
    session.cypher("UNWIND range(1, 5) AS i CREATE (:W {load: 0})");
    database.race(6, |session, _| {
        session.run("SET deadlock_timeout = '10ms'");
        for _ in 0..100 {
            session.cypher("MATCH (w:W) WITH w ORDER BY w.load LIMIT 1 SET w.load = w.load + 1");
        }
    });
    assert_eq!(
        session.x("MATCH (w:W) RETURN collect(w.load) AS x"),
        json!([120, 120, 120, 120, 120])
    );
}

#[test]
fn two_statements_that_each_come_to_want_the_others_vertex_both_end() {
    let (database, mut session) = free_graph();
    session.cypher("CREATE (:W {load: 1}), (:W {load: 2})");
    session.run("BEGIN");
    session.cypher("MATCH (w:W) SET w.load = 3 - w.load");
    // The count is slow enough for both to get their first vertex before either asks for its second.
    let waiting = ["ASC", "DESC"].map(|order| {
        database.start_blocked(database.connect(), move |session| {
            session.x(&format!(
                "UNWIND range(1, 300000) AS i WITH count(i) AS n
                 MATCH (w:W) WITH w ORDER BY w.load {order} LIMIT 1
                 SET w.seen = true RETURN w.load AS x"
            ))
        })
    });
    session.run("COMMIT");
    assert_eq!(waiting.map(|thread| thread.join().unwrap().1), [1, 2]);
}

#[test]
fn statements_of_every_kind_and_batches_do_not_deadlock() {
    const WRITES: [&str; 6] = [
        "MATCH (w:W) WITH w ORDER BY w.n, rand() LIMIT 2 SET w.n = w.n + 1",
        "MATCH (w:W) WITH w ORDER BY w.n DESC LIMIT 1 MERGE (k:K {k: w.n % 7}) SET w.m = $a",
        "MATCH (w:W) WITH w ORDER BY w.m LIMIT 1 MERGE (k:K {k: $a}) CREATE (w)-[:T]->(k)",
        "UNWIND [$a, 6 - $a] AS key MERGE (k:K {k: key}) SET k.seen = $a",
        "MATCH (k:K) WITH k ORDER BY k.seen LIMIT 2 DETACH DELETE k",
        "MATCH (w:W)-[r]->() SET r.n = w.n",
    ];
    let (database, mut session) = free_graph();
    let ids = ["a", "b", "c", "d"];
    let add = |id| {
        vertex(id)
            .with("labels", json!(["W"]))
            .with("props", json!({"n": 0}))
    };
    session.apply_all("g", ids.map(add));
    session.cypher("CREATE CONSTRAINT FOR (k:K) REQUIRE k.k IS UNIQUE");
    let raises = database.race(6, |session, number| {
        session.run("SET deadlock_timeout = '10ms'");
        let mut rng = StdRng::seed_from_u64(number as u64);
        let mut raises = 0;
        for _ in 0..100 {
            let a = rng.random_range(0..7);
            if let Some(write) = WRITES.get(rng.random_range(0..=WRITES.len())) {
                session.cypher_with(write, json!({"a": a}));
                raises += 2 * i32::from(*write == WRITES[0]);
            } else {
                let set = |id: &&str| set_vertex(id, json!({"m": a}));
                session.apply_all("g", ids.choose_multiple(&mut rng, 3).map(set));
            }
        }
        raises
    });
    assert_eq!(
        session.x("MATCH (w:W) RETURN sum(w.n) AS x"),
        raises.iter().sum::<i32>()
    );
    session.assert_sound("g");
}

/// Runs the statement while four clients repeat `disturb`.
fn run_beside(database: &Database, statement: &str, disturb: impl Fn(&mut Session, &str) + Sync) {
    let is_done = AtomicBool::new(false);
    let outcomes = database.race(5, |session, number| {
        if number == 0 {
            sleep(Duration::from_millis(50));
            session.run("SET statement_timeout = '30s'");
            let outcome = session.try_cypher(statement, &json!({}));
            is_done.store(true, Relaxed);
            return outcome.err();
        }
        for turn in (0..).take_while(|_| !is_done.load(Relaxed)) {
            disturb(session, &format!("{statement} {number} {turn}"));
        }
        None
    });
    assert_eq!(outcomes[0], None);
}

#[test]
fn an_update_of_all_vertices_ends_while_others_add_and_change_some() {
    let (database, mut session) = free_graph();
    session.cypher("UNWIND range(1, 5000) AS i CREATE (:V {old: true})");
    for (m, [begin, commit]) in [(2, ["", ""]), (3, ["BEGIN", "COMMIT"])] {
        run_beside(
            &database,
            &format!("MATCH (v:V) SET v.m = {m}"),
            |session, id| {
                session.apply("g", json!([vertex(id).with("labels", json!(["V"]))]));
                sleep(Duration::from_millis(10));
                session.run(begin);
                session.apply("g", json!([set_vertex(id, json!({"touched": true}))]));
                sleep(Duration::from_millis(if begin.is_empty() { 0 } else { 10 }));
                session.run(commit);
            },
        );
        let updated = format!("MATCH (v:V {{old: true, m: {m}}}) RETURN count(v) AS x");
        assert_eq!(session.x(&updated), 5000);
    }
}

#[test]
fn deleting_a_hub_ends_while_others_add_edges_to_it() {
    let (database, mut session) = free_graph();
    session.apply("g", json!([vertex("hub").with("labels", json!(["Hub"]))]));
    session.cypher("MATCH (h:Hub) UNWIND range(1, 1000) AS i CREATE (h)-[:T]->(h)");
    run_beside(&database, "MATCH (h:Hub) DETACH DELETE h", |session, id| {
        if let Err(failure) = session.try_apply("g", &json!([edge(id, "hub", "hub")])) {
            assert_eq!(failure.name(), "not_found");
        }
    });
    assert_eq!(session.contents("g").len(), 0);
}

#[test]
fn a_statement_that_waits_for_an_open_transaction_lets_other_writers_go_on() {
    let (database, mut first) = free_graph();
    first.cypher("CREATE (:W {name: 'a', load: 0}), (:W {name: 'b', load: 1})");
    let mut second = database.connect();
    for (session, name, load) in [(&mut first, "a", 10), (&mut second, "b", 2)] {
        session.run("BEGIN");
        session.cypher(&format!("MATCH (w {{name: '{name}'}}) SET w.load = {load}"));
    }
    let raise =
        "MATCH (w:W) WITH w ORDER BY w.load LIMIT 1 SET w.load = w.load + 1 RETURN w.load AS x";
    let waiting = database.start_blocked(database.connect(), |session| session.x(raise));
    first.run("COMMIT");
    // It turns to b, and must let go of both a and the graph.
    for _ in 0..30 {
        first.run("SET statement_timeout = '10s'");
        first.cypher("MATCH (w {name: 'a'}) SET w.load = w.load + 1");
        sleep(Duration::from_millis(10));
    }
    second.run("COMMIT");
    let (mut session, load) = waiting.join().unwrap();
    assert_eq!(load, 3);
    assert_eq!(session.json("current_setting('lock_timeout')"), "0");
}

#[test]
fn merge_matches_what_a_create_of_its_unique_key_has_committed_first() {
    let (database, mut creator) = free_graph();
    creator.cypher("CREATE CONSTRAINT FOR (u:U) REQUIRE u.k IS UNIQUE");
    // The second MERGE is not its transaction's first write.
    for (k, earlier) in [(1, "RETURN 1"), (2, "CREATE (:Other)")] {
        creator.run("BEGIN");
        creator.cypher(&format!("CREATE (:U {{k: {k}, by: 'create'}})"));
        let waiting = database.start_blocked(database.connect(), move |session| {
            session.run("BEGIN");
            session.cypher(earlier);
            let found = session.x(&format!(
                "UNWIND [{k}, -{k}] AS k MERGE (u:U {{k: k}}) ON CREATE SET u.by = 'merge'
                 RETURN collect(u.by) AS x"
            ));
            session.run("COMMIT");
            found
        });
        creator.run("COMMIT");
        assert_eq!(waiting.join().unwrap().1, json!(["create", "merge"]));

        // A key that was taken all along is still an error.
        creator.run("BEGIN");
        creator.cypher(earlier);
        let refusal = creator.try_cypher("MERGE (:U {k: 1, other: 1})", &json!({}));
        assert_eq!(refusal.unwrap_err().name(), "unique_violation");
        creator.run("ROLLBACK");
    }
    assert_eq!(creator.x("MATCH (u:U) RETURN count(u) AS x"), 4);
    creator.assert_sound("g");
}

#[test]
fn a_statement_with_a_volatile_procedure_runs_again_and_keeps_one_runs_effects() {
    let (database, mut session) = free_graph();
    session.run(
        "CREATE TABLE log (n bigint);
         CREATE FUNCTION note(n bigint) RETURNS void LANGUAGE sql AS 'INSERT INTO log VALUES (n)'",
    );
    session.cypher("CREATE (:Ctr {n: 0})");
    database.race(4, |session, _| {
        for _ in 0..25 {
            session.cypher("MATCH (c:Ctr) SET c.n = c.n + 1 WITH c CALL public.note(c.n) RETURN 1");
        }
    });
    let expected: Vec<_> = (1..=100).collect();
    assert_eq!(
        session.json("ARRAY(SELECT n FROM log ORDER BY n)"),
        json!(expected)
    );
}

#[test]
fn a_procedure_that_waits_for_a_table_does_not_deadlock_with_a_writer_that_it_holds_up() {
    let (database, mut session) = free_graph();
    session.run(
        "CREATE TABLE calls AS SELECT 0 AS n;
         CREATE FUNCTION count_call() RETURNS void LANGUAGE sql
             AS 'SELECT pg_sleep(0.03); UPDATE calls SET n = n + 1'",
    );
    session.cypher("CREATE (:W {n: 0})");
    let mut other = database.connect();
    session.run("BEGIN");
    session.cypher("MATCH (w:W) SET w.n = w.n + 1");
    // The statement counts its call and waits for the vertex. The other then waits for the table,
    // gets it when the statement starts over, and writes to the graph while the statement waits.
    let raise = "CALL public.count_call() MATCH (w:W) SET w.n = w.n + 1 RETURN w.n AS x";
    let statement = database.start_blocked(database.connect(), |session| session.x(raise));
    other.run("BEGIN");
    let other = database.start_blocked(other, |session| {
        session.run("UPDATE calls SET n = n + 10; SELECT pg_sleep(0.03)");
        session.cypher("CREATE (:Other)");
        session.run("COMMIT");
    });
    session.run("COMMIT");
    other.join().unwrap();
    assert_eq!(statement.join().unwrap().1, 2);
    assert_eq!(session.json("(SELECT n FROM calls)"), 11);
}

#[test]
fn a_statement_that_runs_again_does_not_wait_for_a_new_endpoint_while_it_holds_a_vertex() {
    let (database, mut session) = free_graph();
    let add = |id, label| {
        vertex(id)
            .with("labels", json!([label]))
            .with("props", json!({"pick": id}))
    };
    session.apply("g", json!([add("m", "T"), add("z", "Z")]));
    // The vertices of this are locked before m, which gives the batches time to come between.
    session.cypher("UNWIND range(1, 3000) AS i CREATE (:F)");
    let link = "MATCH (z:Z) SET z.seen = rand() WITH z CALL { MATCH (f:F) SET f.seen = rand() }
                MATCH (t:T {pick: z.pick}) CREATE (z)-[:R]->(t)";
    for delay in (0..8).map(|step| Duration::from_millis(12 * step)) {
        session.run("SET deadlock_timeout = '20ms'; BEGIN");
        session.apply("g", json!([set_vertex("z", json!({"pick": "m"}))]));
        let statement = database.start_blocked(database.connect(), |session| session.cypher(link));
        session.run("COMMIT");
        sleep(delay);
        session.apply("g", json!([set_vertex("m", json!({"seen": true}))]));
        session.apply(
            "g",
            json!([delete_vertex("m"), set_vertex("z", json!({"pick": "z"}))]),
        );
        statement.join().unwrap();
        session.apply("g", json!([add("m", "T")]));
    }
    session.assert_sound("g");
}

#[test]
fn a_statement_whose_procedure_changes_the_same_element_is_refused() {
    let (_database, mut session) = free_graph();
    session.apply("g", json!([vertex("v")]));
    let batch = json!({"batch": [set_vertex("v", json!({"n": 1}))]});
    let both = "MATCH (v) SET v.n = 2 WITH v
                CALL graph.apply_mutations('g', $batch) YIELD apply_mutations RETURN 1";
    let failure = session.try_cypher(both, &batch).unwrap_err();
    failure.assert_is("graph_mutation_conflict", "PT409");
    assert_eq!(session.element("g", "v")["rev"], 1);
}

#[test]
fn the_statements_of_one_transaction_do_not_take_a_subtransaction_each() {
    let (_database, mut session) = free_graph();
    session.cypher("CREATE CONSTRAINT FOR (u:U) REQUIRE u.k IS UNIQUE");
    session.run("BEGIN");
    for k in 0..20 {
        session.cypher(&format!("MERGE (:U {{k: {k}}})"));
    }
    session.run("COMMIT");
    let writers = "(SELECT count(DISTINCT xmin::text) FROM graph.stored_elements)";
    assert_eq!(session.json(writers), 2);
}
