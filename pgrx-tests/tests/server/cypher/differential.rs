//! Random queries on a cached graph against the row executor on index scans, amid others' commits, own
//! writes, savepoints and old snapshots.

use std::collections::BTreeSet;

use graph_test_graph::random::{
    OPERATORS, RandomQuery, random_change, random_graph, random_query, wanted_queries,
};
use graph_tests::{Failure, Session, Value, json};
use rand::prelude::*;

use super::{Cypher, free_graph};

const QUERIES_PER_GRAPH: usize = 100;
/// A query that takes the plain plan longer is left out.
const PLAINLY: &str = "SET LOCAL graph.cypher_optimizer = off; SET LOCAL graph.cache = off;
                       SET LOCAL statement_timeout = '300ms'";

#[derive(Default, Debug)]
struct Tally {
    compared: usize,
    left_out: usize,
    operators: BTreeSet<(&'static str, &'static str)>,
    /// The states of a transaction in which a chunked operator was seen to run.
    states: BTreeSet<&'static str>,
}

/// A session that is always in a transaction.
struct Reader {
    session: Session,
    state: &'static str,
    savepoints: usize,
}

impl Reader {
    /// Runs a statement in a savepoint, which is rolled back unless it succeeds and `keeps` is set.
    fn attempt(&mut self, settings: &str, query: &str, keeps: bool) -> Result<Vec<Value>, Failure> {
        self.session.run("SAVEPOINT attempt");
        let outcome = (self.session.try_run(settings))
            .and_then(|()| self.session.try_cypher(query, &json!({"two": 2})));
        // On a busy machine a timeout can end even the rollback.
        while !(keeps && outcome.is_ok()) && self.session.try_run("ROLLBACK TO attempt").is_err() {}
        self.session.run("RELEASE attempt");
        outcome
    }

    fn restart(&mut self, rng: &mut StdRng) {
        let end = ["COMMIT", "ROLLBACK"].choose(rng).unwrap();
        let levels = [
            "READ COMMITTED",
            "READ COMMITTED",
            "REPEATABLE READ",
            "SERIALIZABLE",
        ];
        let level = levels.choose(rng).unwrap();
        // A serializable transaction may fail at its commit.
        let _ = self.session.try_run(end);
        self.session
            .run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT 1"));
        (self.state, self.savepoints) = (level, 0);
    }

    fn compare(
        &mut self,
        query: &RandomQuery,
        is_write: bool,
        tally: &mut Tally,
    ) -> Option<String> {
        let expected = match self.attempt(PLAINLY, &query.unlimited, false) {
            Ok(rows) => rows,
            Err(failure) => {
                tally.left_out += 1;
                return (failure.sqlstate == "42601").then(|| format!("{failure:?}"));
            }
        };
        let text = if is_write {
            query.in_writing_statement()
        } else {
            query.text()
        };
        let found = match self.attempt("", &text, false) {
            Ok(rows) => rows,
            Err(failure) => {
                return (failure.sqlstate != "40001").then(|| format!("{text}: {failure:?}"));
            }
        };
        tally.compared += 1;
        if tally.operators.len() < OPERATORS.len() || tally.compared.is_multiple_of(10) {
            let plan = self
                .attempt("", &format!("PROFILE {text}"), false)
                .unwrap_or_default();
            tally
                .operators
                .extend(plan.iter().flat_map(RandomQuery::operators_in));
            if plan.iter().any(|row| row["operator"] == "Degree") {
                tally.states.extend(
                    [self.state]
                        .into_iter()
                        .chain(is_write.then_some("a writing statement")),
                );
            }
        }
        Some(format!("{text}\n{}", query.difference(&found, &expected)?))
    }
}

#[test]
fn the_chunked_engine_gives_the_row_executors_answers_in_every_snapshot() {
    let (database, session) = free_graph();
    let (mut writer, mut tally) = (database.connect(), Tally::default());
    let (state, savepoints) = ("", 0);
    let mut reader = Reader {
        session,
        state,
        savepoints,
    };
    writer.run("SET lock_timeout = '5ms'");
    let wanted = wanted_queries(1500);
    for seed in 1_000_000.. {
        let rng = &mut StdRng::seed_from_u64(seed);
        let vertices = *[5, 12, 12, 30].choose(rng).unwrap();
        let _ = reader.session.try_run("ROLLBACK");
        reader.session.run(r#"SELECT graph.drop_graph('g'), graph.create_graph('g'), graph.configure('g', '{"labels": "free"}')"#);
        reader.session.cypher(&random_graph(rng, vertices));
        if rng.random_bool(0.5) {
            reader.session.cypher("CREATE INDEX FOR (a:A) ON (a.i)");
            reader.session.cypher("CREATE INDEX FOR (b:B) ON (b.n)");
        }
        reader.session.run("SELECT graph.warm('g')");
        reader.restart(rng);
        for number in 0..QUERIES_PER_GRAPH {
            let change = random_change(rng, vertices, 1000 + number);
            // A write may fail on a lock or a conflict, which changes nothing.
            match rng.random_range(0..24) {
                0..4 if writer.try_cypher(&change, &json!({})).is_ok() => {
                    reader.state = match reader.state {
                        "READ COMMITTED" => "a newer commit",
                        "REPEATABLE READ" => "an old snapshot",
                        other => other,
                    };
                }
                4..7 if reader.attempt("", &change, true).is_ok() => reader.state = "own writes",
                7 | 8 => {
                    reader.session.run("SAVEPOINT s");
                    reader.savepoints += 1;
                }
                9 | 10 if reader.savepoints > 0 => {
                    reader.session.run("ROLLBACK TO s; RELEASE s");
                    (reader.state, reader.savepoints) = ("a rollback", reader.savepoints - 1);
                }
                11 | 12 => reader.restart(rng),
                13 if rng.random_bool(0.3) => _ = writer.try_run("SELECT graph.warm('g')"),
                _ => {}
            }
            let (query, is_write) = (random_query(rng), rng.random_bool(0.15));
            if let Some(difference) = reader.compare(&query, is_write, &mut tally) {
                panic!(
                    "seed {seed}, query {number}, after {}: {difference}",
                    reader.state
                );
            }
        }
        if tally.compared >= wanted {
            break;
        }
    }
    println!("{tally:?}");
    assert!(
        tally.left_out < wanted / 4 && 4 * tally.operators.len() > 3 * OPERATORS.len(),
        "{tally:?}"
    );
    for state in [
        "a newer commit",
        "an old snapshot",
        "own writes",
        "a rollback",
        "a writing statement",
    ] {
        assert!(tally.states.contains(state), "{state}: {tally:?}");
    }
}
