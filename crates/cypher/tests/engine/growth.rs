//! That work grows as the job does, for statements whose plain plan is quadratic or worse.

use crate::memory::Memory;

const HUB: &str =
    "CREATE (h:H) WITH h UNWIND range(1, SIZE) AS i CREATE (:V {i: i})-[:R {i: i}]->(h)";
const CHAIN: &str = "UNWIND range(0, SIZE) AS i CREATE (n:V {i: i}) WITH collect(n) AS ns
                     UNWIND range(1, SIZE) AS i WITH ns[i - 1] AS a, ns[i] AS b CREATE (a)-[:R]->(b)";

fn run(setup: &str, text: &str, size: usize, unoptimized: bool) -> (Vec<String>, usize) {
    let sized = |text: &str| text.replace("SIZE", &size.to_string());
    let mut graph = Memory::default();
    setup
        .split(';')
        .for_each(|statement| drop(graph.rows(&sized(statement))));
    graph.unoptimized = unoptimized;
    let (mut rows, work) = graph.sorted_with_work(&sized(text));
    rows.extend(
        graph.sorted(
            "MATCH (a) OPTIONAL MATCH (a)-[r]->(b) RETURN properties(a), properties(r), b.i",
        ),
    );
    (rows, work)
}

#[track_caller]
fn assert_linear(setup: &str, text: &str) {
    assert_eq!(
        run(setup, text, 150, false).0,
        run(setup, text, 150, true).0,
        "{text}"
    );
    let [small, large] = [200, 1600].map(|size| run(setup, text, size, false).1);
    assert!(large < 12 * small + 50, "{text}: {small} and {large}");
}

#[test]
fn a_hub_is_detached_once() {
    assert_linear(HUB, "MATCH (:V)-->(h:H) DETACH DELETE h");
    assert_linear(HUB, "MATCH p = (:V)-->(:H) DETACH DELETE p");
}

#[test]
fn merging_at_a_hub_is_linear() {
    for merge in [
        "MERGE (h)-[:S]->(:W {i: i})",
        "MERGE (h)<-[:R]-(v:V {i: 2 * i}) SET v.seen = true",
        "MERGE (h)-[:R]-(v:V {i: i % 200}) ON MATCH SET v.i = v.i + 100",
        "MERGE (h)<-[r:R {i: 2 * i}]-(:V) ON MATCH SET r.i = -i",
        "MERGE (h)-[r:S {i: i / 2}]->(h) ON CREATE SET r.n = 1 ON MATCH SET r.n = r.n + 1",
        "CREATE (h)-[:T]->(w:W {i: i}) MERGE (h)-[:S]->(w)",
    ] {
        let text = format!("MATCH (h:H) UNWIND range(1, SIZE) AS i {merge} RETURN count(*)");
        assert_linear(HUB, &text);
    }
}

#[test]
fn repeated_matching_at_a_hub_is_linear() {
    for pattern in ["(h)<--(v {i: i})", "(h)-[{i: i}]-(v)"] {
        let text =
            format!("MATCH (h:H) UNWIND range(1, SIZE) AS i MATCH {pattern} RETURN sum(v.i)");
        assert_linear(HUB, &text);
    }
}

#[test]
fn the_paths_along_a_chain_share_their_start() {
    for text in [
        "MATCH (a:V {i: 0})-[:R*]->(b)-[:R]->(c) RETURN sum(c.i)",
        "MATCH (a:V {i: SIZE})-[:R*]-(b)-[:R]-(c) RETURN sum(c.i)",
        "MATCH (c)-[:R]-(b)-[:R*]-(a:V {i: SIZE}) RETURN sum(c.i)",
        "MATCH p = (a:V {i: 0})-[:R*]->() RETURN max(length(p))",
        "MATCH p = ()-[:R*]->(a:V {i: SIZE}) RETURN max(length(p))",
        "MATCH ()-[r:R*]->(a:V {i: SIZE}) WHERE size(r) % 2 = 0 RETURN count(*)",
        "MATCH (a:V {i: 0})-[r:R*]->() RETURN sum(endNode(last(r)).i)",
    ] {
        assert_linear(CHAIN, text);
        // The engine counts each item of a list that it builds, and passes a checkpoint for each 256.
        let work = run(CHAIN, text, 4000, false).1;
        assert!(work < 10 * 4000, "{text}: {work}");
    }
}

#[test]
fn a_long_path_that_is_kept_or_read_backward_has_its_relationships_in_order() {
    let mut graph = Memory::default();
    graph.rows(&CHAIN.replace("SIZE", "40"));
    graph.rows("MATCH (a {i: 20}), (b {i: 30}) CREATE (a)-[:R]->(b)");
    for (pattern, paths) in [("({i: 0})-[r*]->()", 51), ("()-[r*]->({i: 40})", 61)] {
        let text = format!(
            "MATCH {pattern} WHERE size(r) > 0 WITH collect(r) AS lists UNWIND lists AS r
             WITH DISTINCT r WHERE all(k IN range(1, size(r) - 1) WHERE endNode(r[k - 1]) = startNode(r[k]))
             RETURN count(*) AS n"
        );
        assert_eq!(graph.rows(&text)[0]["n"], paths, "{pattern}");
    }
}

#[test]
fn a_shared_list_is_hashed_once() {
    for rest in [
        "WITH all, v, count(*) AS n RETURN sum(n)",
        "WITH DISTINCT {all: all} AS map, v.i % 7 AS k RETURN count(*)",
        "RETURN count(DISTINCT all)",
    ] {
        assert_linear(
            HUB,
            &format!("MATCH (v:V) WITH collect(v) AS all UNWIND all AS v {rest}"),
        );
    }
}

#[test]
fn a_read_after_many_writes_passes_over_those_that_cannot_match() {
    let setup = format!("{HUB}; CREATE INDEX FOR (v:V) ON (v.i)");
    for read in ["MATCH (v:V) WHERE -i - 2 < v.i <= -i", "MATCH (v:H)"] {
        let text = format!(
            "UNWIND range(1, SIZE) AS i CREATE (:V {{i: -i}}) WITH i {read} RETURN count(*), sum(v.i)"
        );
        assert_linear(&setup, &text);
    }
}

#[test]
fn a_lower_bound_does_not_list_the_paths_of_a_clique() {
    let clique = "UNWIND range(1, SIZE) AS i CREATE (:V {i: i});
                  MATCH (a:V), (b:V) WHERE a.i < b.i CREATE (a)-[:R]->(b)";
    for (link, reached) in [
        ("-[*2..6]-", 30),
        ("-[*4..]-", 30),
        ("-[*6..6]-", 30),
        ("-[*3..9]->", 27),
    ] {
        let text = format!("MATCH (:V {{i: 1}}){link}(b) RETURN count(DISTINCT b) AS n");
        assert_eq!(
            run(clique, &text, 5, false).0,
            run(clique, &text, 5, true).0,
            "{text}"
        );
        let (rows, work) = run(clique, &text, 30, false);
        assert_eq!(rows[0], format!(r#"{{"n":{reached}}}"#));
        assert!(work < 50_000, "{text}: {work}");
    }
}
