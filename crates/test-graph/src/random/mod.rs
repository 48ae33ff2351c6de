//! Seeded random graphs, changes and queries as Cypher, for tests that compare two ways to run a query.

mod answer;
mod expression;
mod graph;
mod query;

pub use answer::{OPERATORS, RandomQuery};
pub use graph::{random_change, random_graph};
pub use query::random_query;

use rand::prelude::*;

/// How many queries a test compares: `GRAPH_TEST_QUERIES`, or else its `usual` number.
pub fn wanted_queries(usual: usize) -> usize {
    let given = std::env::var("GRAPH_TEST_QUERIES").ok();
    given.and_then(|count| count.parse().ok()).unwrap_or(usual)
}

fn pick<T: Clone>(rng: &mut StdRng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}
