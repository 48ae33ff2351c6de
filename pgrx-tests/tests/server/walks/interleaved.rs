//! Several connections take random turns at writing, walking and ending their transactions. Each
//! answer with the cache must equal the answer without it.

use std::collections::BTreeMap;

use graph_tests::ops::*;
use graph_tests::{Database, Failure, Session, Value, json};
use rand::prelude::*;

use super::{hits, try_table};

const IDS: u32 = 25;

struct Client {
    db: Session,
    in_transaction: bool,
    savepoints: u32,
    has_written: bool,
}

struct Run {
    clients: Vec<Client>,
    observer: Session,
    rng: StdRng,
    /// How often each situation was met, and whether the cache served it.
    seen: BTreeMap<(&'static str, bool), u32>,
}

fn id(rng: &mut StdRng) -> String {
    format!("v{}", rng.random_range(0..IDS))
}

fn label(rng: &mut StdRng) -> &'static str {
    ["red", "blue"].choose(rng).unwrap()
}

fn question(rng: &mut StdRng) -> String {
    let (from, to) = (id(rng), id(rng));
    let types = *["NULL", "NULL", "'{red}'"].choose(rng).unwrap();
    let way = ["out", "in", "both"].choose(rng).unwrap();
    let flag = rng.random::<bool>();
    let call = match rng.random_range(0..10) {
        0 => format!("traverse('g', '{from}', 3, {types}, '{way}', max_nodes => 12)"),
        1 => format!("traverse('g', '{from}', 4, {types}, '{way}', '{{red}}', strategy => 'dfs')"),
        2 => format!("traverse_many('g', '{{{from},{to}}}', through => graph.gt('n', 0))"),
        3 => format!("shortest_path('g', '{from}', '{to}', 9, {types}, '{way}')"),
        4 | 5 => {
            format!("weighted_shortest_path('g', '{from}', '{to}', 'weight', {types}, '{way}')")
        }
        6 => format!("connected_components('g', {types}, strong => {flag})"),
        7 => format!("pagerank('g', {types})"),
        8 => format!("topological_sort('g', {types})"),
        _ => {
            let steps = json!([[format!("{way}E"), "red"], ["otherV"], ["both"], ["path"]]);
            let query = json!({"start": ["V", from], "steps": steps});
            format!("query('g', '{query}')")
        }
    };
    format!("SELECT * FROM graph.{call}")
}

impl Client {
    /// A failure, such as a wait for another client's lock, undoes only this step.
    fn attempt<T>(
        &mut self,
        step: impl FnOnce(&mut Session) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        if !self.in_transaction {
            return step(&mut self.db);
        }
        self.db.run("SAVEPOINT attempt");
        let outcome = step(&mut self.db);
        self.db.run(match outcome {
            Ok(_) => "RELEASE attempt",
            Err(_) => "ROLLBACK TO attempt; RELEASE attempt",
        });
        outcome
    }

    fn write(&mut self, rng: &mut StdRng) {
        let contents = self.db.contents("g");
        let (mut vertices, mut edges): (Vec<String>, Vec<String>) =
            contents.keys().cloned().partition(|id| id.starts_with('v'));
        let mut batch = Vec::new();
        for _ in 0..rng.random_range(1..6) {
            let (id, weight) = (id(rng), json!({"weight": rng.random_range(0..4)}));
            let n = json!({"n": rng.random_range(0..5)});
            let new = vertex(&id)
                .with("labels", json!([label(rng)]))
                .with("props", n.clone());
            edges.shuffle(rng);
            match (vertices.contains(&id), rng.random_range(0..16), edges.pop()) {
                (false, ..) => {
                    batch.push(new);
                    vertices.push(id);
                }
                (_, 0, _) => {
                    batch.extend(
                        [delete_vertex(&id)]
                            .into_iter()
                            .chain(rng.random::<bool>().then_some(new)),
                    );
                    break;
                }
                (_, 1, _) => batch.push(set_vertex(&id, n)),
                (_, 2 | 3, Some(edge)) => batch.push(delete_edge(&edge)),
                (_, 4..8, Some(edge)) => batch.push(set_edge(&edge, weight)),
                _ => {
                    let name = format!("e{}", rng.random::<u32>());
                    let edge = edge(&name, &id, vertices.choose(rng).unwrap());
                    batch.push(edge.with("label", label(rng)).with("props", weight));
                }
            }
        }
        let outcome = self.attempt(|db| db.try_apply("g", &batch.into()));
        self.has_written |= self.in_transaction && outcome.is_ok();
    }

    /// Says whether the cache served the answer.
    fn compare(&mut self, ask: impl Fn(&mut Session, usize) -> Result<Value, Failure>) -> bool {
        self.db.run("SET graph.cache = off");
        let scanned = self.attempt(|db| ask(db, 0));
        self.db.run("SET graph.cache = on");
        let before = hits(&mut self.db);
        assert_eq!(self.attempt(|db| ask(db, 1)), scanned);
        before.is_some() && hits(&mut self.db) > before
    }

    /// A cursor's snapshot is older than the transaction's later writes.
    fn compare_cursors(&mut self, rng: &mut StdRng) -> bool {
        let query = "SELECT jsonb_agg(r) FROM graph.pagerank('g') r";
        self.db.run(&format!(
            "DECLARE c0 CURSOR FOR {query}; DECLARE c1 CURSOR FOR {query}"
        ));
        self.write(rng);
        self.compare(|db, _| try_table(db, query));
        let served = self.compare(|db, number| {
            let ranks: Option<Value> = db.try_value(&format!("FETCH c{number}"), &[])?;
            Ok(ranks.into())
        });
        self.db.run("CLOSE ALL");
        served
    }

    fn change_transaction(&mut self, rng: &mut StdRng) {
        let levels = ["READ COMMITTED", "REPEATABLE READ", "REPEATABLE READ"];
        if !std::mem::replace(&mut self.in_transaction, true) {
            let level = levels.choose(rng).unwrap();
            return self
                .db
                .run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT 1"));
        }
        match rng.random_range(0..7) {
            0 | 1 => {
                self.savepoints += 1;
                self.db.run("SAVEPOINT s");
            }
            2 | 3 if self.savepoints > 0 => {
                self.savepoints -= 1;
                self.db.run("ROLLBACK TO s; RELEASE s");
            }
            choice => {
                self.db.run(if choice == 4 { "ROLLBACK" } else { "COMMIT" });
                (self.in_transaction, self.savepoints, self.has_written) = (false, 0, false);
            }
        }
    }
}

impl Run {
    fn turn(&mut self) {
        let (rng, observer) = (&mut self.rng, &mut self.observer);
        let client = self.clients.choose_mut(rng).unwrap();
        let mut note = |situation, served| *self.seen.entry((situation, served)).or_default() += 1;
        match rng.random_range(0..200) {
            0..50 => client.write(rng),
            50..85 => client.change_transaction(rng),
            // It waits for any build of another test in this cluster.
            85..91 => (client.db)
                .run("SET lock_timeout = 0; SELECT graph.warm('g'); SET lock_timeout = '20ms'"),
            91..99 if client.in_transaction => note("cursor", client.compare_cursors(rng)),
            99..102 => {
                let prune = format!(
                    r#"SELECT graph.configure('g', '{{"retention": "0"}}');
                       SELECT graph.apply_mutations('g', '[{}, {}]');
                       SELECT graph.apply_mutations('g', '[{}]')"#,
                    vertex("vp"),
                    edge("ep", "vp", "vp").with("props", json!({"weight": 1})),
                    delete_vertex("vp"),
                );
                if observer.try_run(&prune).is_ok() {
                    observer.apply("g", json!([vertex(&format!("v_{}", rng.random::<u32>()))]));
                    observer.run(r#"SELECT graph.configure('g', '{"retention": "7 days"}')"#);
                    note("pruned", true);
                }
            }
            102 if observer.try_run(RECREATE).is_ok() => note("re-created", true),
            _ => {
                let sql = question(rng);
                println!("{sql}");
                let served = client.compare(|db, _| try_table(db, &sql));
                let version = client.db.version("g");
                let cached = "SELECT max(version) FROM graph.caches";
                let cached: Option<i64> = client.db.value(cached, &[]);
                for (situation, holds) in [
                    ("own writes", client.has_written),
                    ("old snapshot", version < observer.version("g")),
                    ("behind the feed", cached.is_some_and(|at| at < version)),
                    ("ahead of the snapshot", cached > Some(version)),
                ] {
                    if holds {
                        note(situation, served);
                    }
                }
            }
        }
    }
}

const RECREATE: &str = "SELECT graph.drop_graph('g'); SELECT graph.create_graph('g')";

#[test]
fn answers_with_the_cache_equal_those_without_in_every_snapshot() {
    let (database, _) = Database::with_graph();
    let connect = || {
        let mut db = database.connect();
        db.run("SET lock_timeout = '20ms'");
        db
    };
    let client = |_| Client {
        db: connect(),
        in_transaction: false,
        savepoints: 0,
        has_written: false,
    };
    let mut run = Run {
        clients: (0..3).map(client).collect(),
        observer: connect(),
        rng: StdRng::seed_from_u64(5),
        seen: BTreeMap::new(),
    };
    (0..4000).for_each(|_| run.turn());
    for (situation, least) in [
        (("own writes", true), 50),
        (("old snapshot", true), 50),
        (("behind the feed", true), 200),
        (("behind the feed", false), 5),
        (("ahead of the snapshot", false), 5),
        (("cursor", true), 10),
        (("pruned", true), 3),
        (("re-created", true), 2),
    ] {
        assert!(run.seen.get(&situation) >= Some(&least), "{:?}", run.seen);
    }
    assert_eq!(run.seen.get(&("ahead of the snapshot", true)), None);
}
