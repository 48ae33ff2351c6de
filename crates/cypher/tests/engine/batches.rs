//! That rows in batches give the same answers, in the same order, as rows one at a time.

use crate::memory::Memory;

fn graph(batch_rows: Option<usize>) -> Memory {
    let mut graph = Memory::default();
    graph.rows(
        "UNWIND range(0, 99) AS i CREATE (n:N {i: i}) WITH collect(n) AS all
         UNWIND range(1, 250) AS e WITH e, all[e * e % 83] AS a, all[e * 37 % 100] AS b
         CREATE (a)-[:T {w: e % 5}]->(b)",
    );
    graph.batch_rows = batch_rows;
    graph
}

#[test]
fn the_size_of_a_batch_changes_no_row() {
    for text in [
        "MATCH (a)-[r]->(b)<--(c) WHERE r.w > 1 AND c.i > a.i RETURN a.i, b.i, c.i",
        "MATCH (a) OPTIONAL MATCH (a)-[r]->(b)-->(c) WHERE r.w = 2 AND c.i % 3 = 0
         OPTIONAL MATCH (c)<--(d) WHERE d.i > 50 RETURN a.i, b.i, c.i, d.i",
        "MATCH (a)-->(b) WITH a, b SKIP 3 LIMIT 41 MATCH (b)-->(c) WITH a, c LIMIT 17 MATCH (c)--(d) RETURN a.i, d.i",
        "MATCH (a)-[r]-(b) OPTIONAL MATCH (b)-[s]-(c) WHERE s.w > r.w AND c.i % 2 = 0
         MATCH (a)-->(d) WHERE d.i > 40 RETURN a.i, b.i, c.i, d.i LIMIT 900",
        "MATCH (a) WHERE EXISTS { (a)-->(b)-->(c) WHERE c.i > b.i + 20 } RETURN a.i, [(a)<--(b) | b.i] AS before",
        "MATCH (a) CALL (a) { MATCH (a)-->(b) RETURN b ORDER BY b.i LIMIT 2 } MATCH (b)-->(c) RETURN a.i, count(DISTINCT c.i)",
        "MATCH p = (a)-[r*1..3]->(b) WHERE all(e IN r WHERE e.w < 3) RETURN [n IN nodes(p) | n.i] AS path",
        "MATCH p = shortestPath((a)-[*]->(b {i: 4})) RETURN a.i, length(p)",
        "UNWIND range(0, 120) AS i MERGE (n:N {i: i % 110}) ON MATCH SET n.seen = coalesce(n.seen, 0) + 1 RETURN n.i, n.seen",
        "MATCH (a)-[r]->(b) WHERE r.w = 0 SET b.i = a.i + 1 WITH b MATCH (b)-->(c) RETURN b.i, c.i",
    ] {
        let expected = graph(None).rows(text);
        assert!(expected.len() > 10, "{text}");
        for rows in [1, 2, 7, 1000] {
            assert_eq!(graph(Some(rows)).rows(text), expected, "{rows}: {text}");
        }
    }
}

#[test]
fn a_hop_costs_a_few_fetches_and_not_one_for_each_row() {
    let mut graph = graph(Some(1000));
    let rows = graph.rows("MATCH (a)-->(b)-->(c) WHERE b.i > 5 RETURN a.i, c.i");
    assert!(rows.len() > 300);
    assert!(
        (4..20).contains(&graph.fetches.get()),
        "{:?}",
        graph.fetches
    );
}
