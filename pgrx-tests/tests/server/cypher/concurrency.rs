//! Cypher writes from many connections at once, and what followers of the graph see of them.

use std::sync::atomic::Ordering::Relaxed;

use graph_tests::mirror::Mirror;
use graph_tests::{Value, json};
use rand::prelude::*;

use super::{Cypher, free_graph};

#[test]
fn merges_at_once_make_one_vertex_without_an_index() {
    let (database, mut session) = free_graph();
    for round in 1..=10 {
        database.race(8, |session, _| {
            session.cypher(&format!("MERGE (:Tag {{name:'t{round}'}})"))
        });
        assert_eq!(session.x("MATCH (t:Tag) RETURN count(t) AS x"), round);
    }
}

#[test]
fn merges_at_once_make_one_relationship() {
    let (database, mut session) = free_graph();
    session.cypher("CREATE (:A), (:B)");
    let merge = "UNWIND range(1, 5) AS k MATCH (a:A), (b:B)
                 MERGE (a)-[r:T {k: k}]->(b) ON CREATE SET r.n = 1 ON MATCH SET r.n = r.n + 1";
    database.race(8, |session, _| session.cypher(merge));
    assert_eq!(
        session.x("MATCH ()-[r:T]->() RETURN collect(r.n) AS x"),
        json!([8, 8, 8, 8, 8])
    );
}

#[test]
fn increments_at_once_lose_no_update() {
    let (database, mut session) = free_graph();
    session.cypher("CREATE (:Ctr {n: 0})");
    database.race(4, |session, _| {
        for _ in 0..50 {
            session.cypher("MATCH (c:Ctr) SET c.n = c.n + 1");
        }
    });
    assert_eq!(session.x("MATCH (c:Ctr) RETURN c.n AS x"), 200);
}

#[test]
fn followers_end_with_the_graph_that_racing_statements_leave() {
    const WRITES: [&str; 7] = [
        "MERGE (a:N {k: $a}) ON CREATE SET a.n = 0 ON MATCH SET a.n = a.n + 1",
        "MERGE (a:N {k: $a}) MERGE (b:N {k: $b}) MERGE (a)-[:T]->(b)",
        "MATCH (a:N {k: $a}), (b:N {k: $b}) CREATE (a)-[:U {w: $b}]->(b)",
        "MATCH (a:N {k: $a})-[r]-() SET r.w = $b, a:Seen",
        "MATCH (a:N {k: $a}) REMOVE a:Seen, a.n",
        "MATCH (:N {k: $a})-[r:U]->() DELETE r",
        "MATCH (a:N {k: $a}) DETACH DELETE a",
    ];
    let (database, mut session) = free_graph();
    session.run("SELECT graph.listen('g')");
    database.race(4, |session, number| {
        let mut rng = StdRng::seed_from_u64(number as u64);
        for _ in 0..150 {
            let params = json!({"a": rng.random_range(0..6), "b": rng.random_range(0..6)});
            session.cypher_with(WRITES.choose(&mut rng).unwrap(), params);
        }
    });
    let (mut listener, mut poller) = (Mirror::new("g"), Mirror::new("g"));
    listener.follow_events(&mut session);
    poller.poll(&mut session, 7).unwrap();
    let contents = session.contents("g");
    assert!(session.version("g") > 200);
    assert_eq!(
        (&listener.elements, &poller.elements, poller.resyncs),
        (&contents, &contents, 0)
    );
    let exists = |id: &Value| contents.contains_key(id.as_str().unwrap());
    for edge in contents
        .values()
        .filter(|element| element["type"] == "edge")
    {
        assert!(exists(&edge["from_id"]) && exists(&edge["to_id"]), "{edge}");
    }
    assert_eq!(
        session.x("MATCH (a:N) RETURN count(a) - count(DISTINCT a.k) AS x"),
        0
    );
}

#[test]
fn a_merge_that_runs_again_draws_the_same_random_values() {
    let (database, mut session) = free_graph();
    session.cypher("CREATE (:Ctr {n: 0})");
    let is_done = std::sync::atomic::AtomicBool::new(false);
    let merge = "UNWIND range(1, 2000) AS i MERGE (q:Q {id: randomUUID()}) RETURN count(q) AS x";
    let outcomes = database.race(2, |session, number| {
        if number == 0 {
            let rows = session.try_cypher(merge, &json!({}));
            is_done.store(true, Relaxed);
            return rows.ok();
        }
        while !is_done.load(Relaxed) {
            session.cypher("MATCH (c:Ctr) SET c.n = c.n + 1");
        }
        None
    });
    assert_eq!(outcomes[0], Some(vec![json!({"x": 2000})]));
}
