//! Random queries on random graphs: the chunked engine against the row executor without its optimizer.

use std::collections::BTreeSet;

use graph_test_graph::random::{
    OPERATORS, RandomQuery, random_change, random_graph, random_query, wanted_queries,
};
use rand::prelude::*;
use serde_json::json;

use crate::memory::Memory;

const QUERIES_PER_GRAPH: usize = 50;
/// A query that takes the plain plan longer is left out.
const MAX_CHECKPOINTS: usize = 3000;

#[derive(Default, Debug)]
struct Tally {
    compared: usize,
    with_rows: usize,
    left_out: usize,
    restarts: usize,
    operators: BTreeSet<(&'static str, &'static str)>,
}

fn compare_on_graph(seed: u64, tally: &mut Tally) {
    let rng = &mut StdRng::seed_from_u64(seed);
    let (vertices, mut graph) = (*[5, 12, 30, 30, 90].choose(rng).unwrap(), Memory::default());
    graph.rows(&random_graph(rng, vertices));
    if rng.random_bool(0.5) {
        graph.rows("CREATE INDEX FOR (a:A) ON (a.i)");
        graph.rows("CREATE INDEX FOR (b:B) ON (b.n)");
    }
    graph.build_cache(rng.random_ratio(1, 6).then_some(&["i", "s"]));
    let (parameters, changes) = (json!({"two": 2}), rng.random_bool(0.6));
    for number in 0..QUERIES_PER_GRAPH {
        if changes && rng.random_ratio(1, 3) {
            graph.rows(&random_change(rng, vertices, 1000 + number));
        }
        let (query, restarts) = (random_query(rng), graph.restarts);
        let text = query.text();
        graph.checkpoints_left.set(Some(MAX_CHECKPOINTS));
        let expected = graph.plainly(|graph| graph.run(&query.unlimited, &parameters));
        graph.checkpoints_left.set(None);
        let expected = match expected {
            Ok(rows) => rows,
            Err(error) => {
                assert_ne!(error.sqlstate(), "42601", "{text}: {error}");
                tally.left_out += 1;
                continue;
            }
        };
        let found = graph.run(&text, &parameters);
        let difference = found.map_or_else(
            |error| Some(error.to_string()),
            |rows| query.difference(&rows, &expected),
        );
        if let Some(difference) = difference {
            panic!(
                "seed {seed}: {text}\n{difference}\n{}",
                graph.explain(&text).unwrap()
            );
        }
        tally.compared += 1;
        tally.with_rows += usize::from(
            expected
                .iter()
                .any(|row| row.as_object().unwrap().values().any(|at| *at != 0)),
        );
        if graph.restarts > restarts {
            // Only a remainder can fail, and so only that can fail for a row that does not match.
            assert!(text.contains('%'), "seed {seed}: {text} started again");
            tally.restarts += 1;
        } else if tally.operators.len() < OPERATORS.len() {
            let plan = graph.run(&format!("PROFILE {text}"), &parameters).unwrap();
            tally
                .operators
                .extend(plan.iter().flat_map(RandomQuery::operators_in));
        }
    }
}

#[test]
fn the_chunked_engine_gives_the_row_executors_answers() {
    let wanted = wanted_queries(3000);
    let (mut tally, mut seeds) = (Tally::default(), 0..);
    while tally.compared < wanted {
        compare_on_graph(seeds.next().unwrap(), &mut tally);
    }
    println!("{tally:?}");
    let unused = Vec::from_iter(OPERATORS.iter().filter(|at| !tally.operators.contains(at)));
    assert!(unused.is_empty(), "never used: {unused:?}");
    assert!(
        tally.with_rows > wanted / 4 && tally.left_out < wanted / 2,
        "{tally:?}"
    );
}
