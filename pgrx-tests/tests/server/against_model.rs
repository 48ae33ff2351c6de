//! Random batches, savepoints and rollbacks, compared with the naive model at every step.

use std::collections::HashSet;

use graph_tests::model::{Model, timeless};
use graph_tests::ops::Operation;
use graph_tests::{Database, Session, Value, items, json, random};
use rand::prelude::*;

/// The graph, and the changes of each batch of the open transaction.
#[derive(Clone, Default)]
struct State {
    model: Model,
    batches: Vec<Value>,
}

struct Run {
    writer: Session,
    listener: Session,
    rng: StdRng,
    state: State,
    feed: Vec<Value>,
    version: i64,
    refusals: HashSet<&'static str>,
}

impl Run {
    /// Says whether the batch was accepted.
    fn batch(&mut self) -> bool {
        let operations = random::batch(&mut self.rng, &self.state.model);
        let expected = self.state.model.apply(&operations);
        match (self.writer.try_apply("g", &json!(operations)), expected) {
            (Ok(mut response), Ok(expected)) => {
                response["elements"] = items(&response["elements"]).iter().map(timeless).collect();
                assert_eq!(response, expected, "{}", json!(operations));
                if expected["changes"] != json!([]) {
                    self.state.batches.push(expected["changes"].clone());
                }
                true
            }
            (Err(failure), Err((index, name))) => {
                assert_eq!(
                    (failure.name(), &failure.detail["op_index"]),
                    (name, &json!(index))
                );
                self.refusals.insert(name);
                false
            }
            (actual, expected) => panic!("{}: {actual:?}, not {expected:?}", json!(operations)),
        }
    }

    fn transaction(&mut self) {
        let level = ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"]
            .choose(&mut self.rng)
            .unwrap();
        self.writer.run(&format!("BEGIN ISOLATION LEVEL {level}"));
        let (start, mut savepoints) = (self.state.clone(), Vec::new());
        let mut commits = self.rng.random_bool(0.85);
        for _ in 0..self.rng.random_range(1..12) {
            match self.rng.random_range(0..8) {
                0 | 1 => {
                    savepoints.push(self.state.clone());
                    self.writer.run(&format!("SAVEPOINT s{}", savepoints.len()));
                }
                2 if !savepoints.is_empty() => {
                    let number = self.rng.random_range(1..=savepoints.len());
                    self.writer.run(&format!("RELEASE s{number}"));
                    savepoints.truncate(number - 1);
                }
                choice => {
                    if choice == 3 && !savepoints.is_empty() || !self.batch() {
                        if savepoints.is_empty() {
                            commits = false;
                            break;
                        }
                        savepoints.truncate(self.rng.random_range(1..=savepoints.len()));
                        self.writer
                            .run(&format!("ROLLBACK TO s{}", savepoints.len()));
                        self.state = savepoints.last().unwrap().clone();
                    }
                    self.compare_elements();
                }
            }
        }
        self.writer.run(if commits { "COMMIT" } else { "ROLLBACK" });
        if !commits {
            self.state = start;
        }
    }

    fn compare_elements(&mut self) {
        let listed = self
            .writer
            .json("graph.list_elements('g', ascending => true) -> 'elements'");
        let listed: Vec<Value> = items(&listed).iter().map(timeless).collect();
        assert_eq!(listed, self.state.model.elements);
    }

    fn compare_events_and_feed(&mut self) {
        let batches = std::mem::take(&mut self.state.batches);
        self.version += i64::from(!batches.is_empty());
        let summary = |event: &Value| {
            json!([
                event["version"],
                event["part"],
                event["parts"],
                event["session_object"]["changes"]
            ])
        };
        let events: Vec<Value> = self.listener.events().iter().map(summary).collect();
        let expected = batches.iter().zip(1..);
        let expected =
            expected.map(|(changes, part)| json!([self.version, part, batches.len(), changes]));
        assert_eq!(events, expected.collect::<Vec<_>>());
        let changes = batches.iter().flat_map(items);
        self.feed
            .extend(changes.map(|change| change.clone().with("version", self.version)));
        assert_eq!(self.listener.version("g"), self.version);
    }
}

#[test]
fn elements_errors_events_and_feed_match_the_model() {
    for seed in 0..3 {
        let (database, writer) = Database::with_graph();
        let mut run = Run {
            writer,
            listener: database.connect(),
            rng: StdRng::seed_from_u64(seed),
            state: State::default(),
            feed: Vec::new(),
            version: 0,
            refusals: HashSet::new(),
        };
        run.listener.run("SELECT graph.listen('g')");
        // Indexes change no answer, and the check at the end shows that they kept up.
        for label in &random::LABELS[..2 * seed as usize] {
            run.writer.run(&format!(
                "SELECT graph.create_edge_index('g', '{label}', 'e {label}', 'x DESC, y'),
                        graph.create_vertex_index('g', '{label}', 'v {label}', '\"long key\"')"
            ));
        }
        for _ in 0..400 {
            if run.rng.random() {
                run.transaction();
            } else {
                run.batch();
            }
            run.compare_elements();
            run.compare_events_and_feed();
        }
        let feed = run
            .listener
            .json("graph.changes('g', 0, 1000000) -> 'changes'");
        assert_eq!(items(&feed), run.feed, "seed {seed}");
        let viewed = run.listener.contents("g");
        assert_eq!(viewed.len(), run.state.model.elements.len());
        for (id, element) in &viewed {
            assert_eq!(*element, run.listener.element("g", id));
        }
        assert_eq!(
            run.listener.rows("SELECT * FROM graph.check('g')"),
            json!([])
        );
        assert_eq!(
            run.refusals.len(),
            5,
            "every kind of refusal occurs: {:?}",
            run.refusals
        );
        assert!(run.version > 100);
    }
}
