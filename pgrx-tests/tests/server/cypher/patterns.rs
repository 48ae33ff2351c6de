//! Random patterns on random graphs. The rows must be the brute-force matcher's, with and without
//! indexes, the adjacency cache and the optimiser, and with the graph in tables.

use std::collections::{BTreeMap, BTreeSet};

use graph_tests::ops::{self, Operation};
use graph_tests::{Database, Session, Value, json};
use rand::prelude::*;

use super::Cypher;
use super::matcher::{
    Clause, Condition, Edge, Graph, Hop, Node, Path, Row, VARIABLES, Vertex, Walk, all_differ,
};

/// Each is a session id that holds a copy of the graph, and the settings to read it with.
const VARIANTS: [(&str, &str); 4] = [
    (
        "plain",
        "SET graph.cache = off; SET graph.cypher_optimizer = off",
    ),
    ("plain", "SET graph.cache = off"),
    ("indexed", "SET graph.cache = off"),
    ("indexed", ""),
];

/// A query, and the values of its one column `x` in any order.
type Case = (String, Vec<Value>);

struct Dice(StdRng);

impl Dice {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.0).unwrap().clone()
    }

    fn maybe<T>(&mut self, chance: f64, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.0.random_bool(chance).then(|| make(self))
    }

    fn several<T>(
        &mut self,
        min: usize,
        max: usize,
        mut make: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        (0..self.0.random_range(min..=max))
            .map(|_| make(self))
            .collect()
    }

    /// An integer and a float that are equal, and types that do not compare, to trip an index.
    fn k(&mut self) -> Value {
        self.pick(&[
            json!(0),
            json!(1),
            json!(1),
            json!(1.0),
            json!(2),
            json!("x"),
            json!(null),
        ])
    }

    /// Small and dense, so that it has loops, parallel edges and cycles.
    fn graph(&mut self) -> Graph {
        let labels = [vec!["A"], vec!["A"], vec!["B"], vec!["A", "B"], vec!["C"]];
        let vertices = self.several(2, 7, |dice| Vertex {
            labels: dice.pick(&labels),
            k: dice.k(),
        });
        let ends: Vec<usize> = (0..vertices.len()).collect();
        let edges = self.several(1, ends.len() + 4, |dice| Edge {
            from: dice.pick(&ends),
            to: dice.pick(&ends),
            label: dice.pick(&["X", "X", "Y", "Z"]),
            w: dice.pick(&[0, 1]),
        });
        Graph { vertices, edges }
    }

    fn node(&mut self) -> Node {
        Node {
            variable: self.maybe(0.8, |dice| dice.0.random_range(0..VARIABLES.len())),
            label: self.maybe(0.4, |dice| dice.pick(&["A", "A", "B"])),
            k: self.maybe(0.15, Self::k),
        }
    }

    fn hop(&mut self) -> Hop {
        let (forward, backward) = self.pick(&[(true, false), (false, true), (true, true)]);
        Hop {
            types: self.pick(&[&[][..], &[], &["X"], &["X", "Y"]]),
            w: self.maybe(0.1, |dice| dice.pick(&[0, 1])),
            forward,
            backward,
            repeat: self.maybe(0.35, |dice| {
                dice.pick(&[(0, 1), (0, 2), (1, 2), (1, 3), (2, 2), (2, 3)])
            }),
            end: self.node(),
        }
    }

    fn path(&mut self, max_hops: usize) -> Path {
        Path {
            start: self.node(),
            hops: self.several(0, max_hops, Self::hop),
        }
    }

    fn condition(&mut self, bound: &[usize], depth: usize) -> Condition {
        let (v, w) = (self.pick(bound), self.pick(bound));
        let operator = self.pick(&["=", "=", "<>", "<", ">="]);
        let choice = self.0.random_range(0..if depth == 0 { 8 } else { 13 });
        let mut inner = || self.condition(bound, depth - 1);
        match choice {
            8 => Condition::Not(Box::new(inner())),
            9 => Condition::Or(Box::new([inner(), inner()])),
            10.. => Condition::And(Box::new([inner(), inner()])),
            0 | 1 => Condition::Constant(v, operator, self.k()),
            2 => Condition::Join(v, operator, w),
            3 => Condition::In(v, self.several(0, 4, Self::k)),
            4 => Condition::Same(v, w),
            5 => Condition::Missing(v),
            6 => Condition::Labelled(v, "A"),
            _ => Condition::Exists(Path {
                start: named(v, Node::default()),
                hops: vec![self.hop()],
            }),
        }
    }

    /// One or two clauses, and the variables that they bind.
    fn clauses(&mut self) -> (Vec<Clause>, Vec<usize>) {
        let shapes: [&[&[usize]]; 5] = [
            &[&[3]],
            &[&[1]],
            &[&[2, 1]],
            &[&[2], &[1]],
            &[&[0], &[1, 1]],
        ];
        let (mut clauses, mut bound) = (Vec::new(), Vec::new());
        for shape in self.pick(&shapes) {
            let mut paths: Vec<Path> = shape.iter().map(|hops| self.path(*hops)).collect();
            paths[0].start.variable.get_or_insert(0);
            bound.extend(paths.iter().flat_map(Path::variables));
            clauses.push(Clause {
                optional: self
                    .0
                    .random_bool(if clauses.is_empty() { 0.1 } else { 0.5 }),
                paths,
                condition: self.maybe(0.5, |dice| dice.condition(&bound, 2)),
            });
        }
        (clauses, bound)
    }

    /// Patterns under each kind of RETURN that a planner treats in its own way.
    fn match_case(&mut self, graph: &Graph) -> Case {
        let (clauses, bound) = self.clauses();
        let rows = graph.run(&clauses);
        let (first, second) = (self.pick(&bound), self.pick(&bound));
        let (v, w) = (VARIABLES[first], VARIABLES[second]);
        let pairs = || {
            rows.iter()
                .map(|row| (row[first].vertex(), row[second].vertex()))
        };
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        pairs().for_each(|(v, w)| groups.entry(v).or_default().extend(w));
        let distinct = |items: &[usize]| BTreeSet::from_iter(items).len();
        let (ending, expected) = match self.0.random_range(0..8) {
            0 => ("RETURN count(*) AS x".to_owned(), vec![json!(rows.len())]),
            1 => (
                format!("RETURN count(DISTINCT {v}) AS x"),
                vec![json!(groups.keys().flatten().count())],
            ),
            2 => (
                format!("RETURN DISTINCT [{v}.u, {w}.u] AS x"),
                BTreeSet::from_iter(pairs())
                    .iter()
                    .map(|pair| json!(pair))
                    .collect(),
            ),
            3 => (
                format!("WITH {v} AS v, count({w}) AS n RETURN [v.u, n] AS x"),
                groups.iter().map(|(v, ws)| json!([v, ws.len()])).collect(),
            ),
            4 => (
                format!("WITH {v} AS v, count(DISTINCT {w}) AS n RETURN [v.u, n] AS x"),
                groups
                    .iter()
                    .map(|(v, ws)| json!([v, distinct(ws)]))
                    .collect(),
            ),
            5 => {
                let mut sorted: Vec<_> = pairs().map(|(v, _)| v).collect();
                sorted.sort_by_key(|v| v.unwrap_or(usize::MAX));
                let page = sorted.iter().skip(1).take(3).map(|v| json!(v));
                (
                    format!("RETURN {v}.u AS x ORDER BY x SKIP 1 LIMIT 3"),
                    page.collect(),
                )
            }
            6 => (
                "WITH * LIMIT 2 RETURN count(*) AS x".to_owned(),
                vec![json!(rows.len().min(2))],
            ),
            _ => (
                format!("RETURN [{v}.u, {w}.u] AS x"),
                pairs().map(|pair| json!(pair)).collect(),
            ),
        };
        (
            clauses.iter().map(Clause::to_string).collect::<String>() + &ending,
            expected,
        )
    }

    /// One repeated relationship under a path mode or a search for shortest paths.
    fn path_case(&mut self, graph: &Graph) -> Case {
        let prefixes = [
            "WALK",
            "TRAIL",
            "SIMPLE",
            "ACYCLIC",
            "ANY SHORTEST",
            "ALL SHORTEST",
            "shortestPath",
            "allShortestPaths",
        ];
        let prefix = self.pick(&prefixes);
        let is_function = prefix.contains("Path");
        let repeat = Some((
            self.0.random_range(0..if is_function { 2 } else { 3 }),
            self.pick(&[2, 3, 4]),
        ));
        let (start, hop) = (
            named(0, self.node()),
            Hop {
                repeat,
                end: named(1, self.node()),
                ..self.hop()
            },
        );
        let allowed = |walk: &Walk| match prefix {
            "WALK" => true,
            "ACYCLIC" => all_differ(&walk.vertices),
            // Going out and back along one edge is not a simple cycle.
            "SIMPLE" => {
                all_differ(&walk.edges)
                    && all_differ(&walk.vertices[1..])
                    && all_differ(&walk.vertices[..walk.edges.len()])
            }
            _ => all_differ(&walk.edges),
        };
        let only_one = matches!(prefix, "ANY SHORTEST" | "shortestPath");
        let mut expected = Vec::new();
        for (from, to) in (0..graph.vertices.len())
            .flat_map(|from| (0..graph.vertices.len()).map(move |to| (from, to)))
        {
            let ends_fit = graph
                .bind(&start, from, Row::default())
                .and_then(|row| graph.bind(&hop.end, to, row));
            let mut walks = graph.walks(from, &hop);
            walks.retain(|walk| {
                ends_fit.is_some()
                    && walk.end() == to
                    && allowed(walk)
                    && !(is_function && from == to)
            });
            if prefix.to_lowercase().contains("shortest") {
                let least = walks.iter().map(|walk| walk.edges.len()).min();
                walks.retain(|walk| Some(walk.edges.len()) == least);
            }
            expected.extend(if only_one {
                Vec::from_iter(
                    walks
                        .first()
                        .map(|walk| json!([from, to, walk.edges.len()])),
                )
            } else {
                walks
                    .iter()
                    .map(|walk| json!([walk.vertices, walk.edges]))
                    .collect()
            });
        }
        let pattern = if is_function {
            format!("{prefix}({start}{hop}) WHERE a <> b")
        } else {
            format!("{prefix} {start}{hop}")
        };
        let column = if only_one {
            "[a.u, b.u, length(p)]"
        } else {
            "[[n IN nodes(p) | n.u], [r IN relationships(p) | r.u]]"
        };
        (
            format!("MATCH p = {pattern} RETURN {column} AS x"),
            expected,
        )
    }
}

fn named(variable: usize, node: Node) -> Node {
    Node {
        variable: Some(variable),
        ..node
    }
}

/// Writes the graph without Cypher. An element's property `u` is its number. The last edges come
/// after the cache is built, so that they have to be added to it.
fn store(session: &mut Session, graph: &Graph, indexed: bool) {
    session.run("SELECT graph.drop_graph('g', if_exists => true); SELECT graph.create_graph('g')");
    let vertices = graph.vertices.iter().enumerate().map(|(u, vertex)| {
        let props = if vertex.k.is_null() {
            json!({"u": u})
        } else {
            json!({"u": u, "k": vertex.k})
        };
        ops::vertex(&format!("v{u}"))
            .with("labels", vertex.labels.clone())
            .with("props", props)
    });
    let edges = graph.edges.iter().enumerate().map(|(u, edge)| {
        ops::edge(
            &format!("e{u}"),
            &format!("v{}", edge.from),
            &format!("v{}", edge.to),
        )
        .with("label", edge.label)
        .with("props", json!({"u": u, "w": edge.w}))
    });
    let mut operations: Vec<Value> = vertices.chain(edges).collect();
    let late = operations.split_off(operations.len() - graph.edges.len() / 4);
    session.apply_all("g", operations);
    if indexed {
        session.run(
            "SELECT graph.create_vertex_index('g', 'A', 'a', 'k');
             SELECT graph.create_vertex_index('g', 'B', 'b', 'k DESC, u');
             SELECT graph.create_edge_index('g', 'X', 'x', 'w');
             SELECT graph.warm('g')",
        );
    }
    session.apply_all("g", late);
}

fn sorted(values: impl IntoIterator<Item = Value>) -> Vec<String> {
    let mut texts: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
    texts.sort();
    texts
}

fn compare(graphs: u64, case: fn(&mut Dice, &Graph) -> Case) {
    const CASES: u64 = 40;
    let database = Database::new();
    let mut sessions = VARIANTS.map(|(copy, settings)| {
        let mut session = database.connect();
        session.run(&format!("SET graph.session_id = '{copy}'; {settings}"));
        session
    });
    let mut with_rows = 0;
    for seed in 0..graphs {
        let mut dice = Dice(StdRng::seed_from_u64(seed));
        let graph = dice.graph();
        store(&mut sessions[0], &graph, false);
        store(&mut sessions[3], &graph, true);
        for _ in 0..CASES {
            let (query, expected) = case(&mut dice, &graph);
            with_rows += u64::from(expected.iter().any(|value| *value != 0));
            let expected = sorted(expected);
            for (session, variant) in sessions.iter_mut().zip(VARIANTS) {
                let rows = session.try_cypher(&query, &json!({}));
                let actual =
                    rows.map(|rows| sorted(rows.into_iter().map(|mut row| row["x"].take())));
                assert_eq!(
                    actual.as_ref(),
                    Ok(&expected),
                    "graph {seed}, {variant:?}: {query}"
                );
            }
        }
    }
    assert!(
        with_rows > graphs * CASES / 3,
        "only {with_rows} cases match anything"
    );
}

#[test]
fn matches_agree_with_brute_force() {
    compare(40, Dice::match_case);
}

#[test]
fn path_modes_and_shortest_paths_agree_with_brute_force() {
    compare(25, Dice::path_case);
}

/// A table for each label, and a junction table for each pair of them.
#[test]
fn patterns_on_tables_agree_with_brute_force() {
    const LABELS: [&str; 3] = ["A", "B", "C"];
    let database = Database::new();
    let mut db = database.connect();
    for label in LABELS {
        db.run(&format!(r#"CREATE TABLE "{label}" (u int PRIMARY KEY, k jsonb); SELECT graph.add_table('"{label}"', 'u')"#));
    }
    for (from, to) in LABELS
        .into_iter()
        .flat_map(|from| LABELS.map(|to| (from, to)))
    {
        db.run(&format!(
            r#"CREATE TABLE {from}{to} (a int REFERENCES "{from}", b int REFERENCES "{to}", label text, u int, w int);
               SELECT graph.add_edge('{from}{to}', 'a', '"{to}"', 'b', 'X', label_column => 'label')"#
        ));
    }
    for seed in 0..25 {
        let mut dice = Dice(StdRng::seed_from_u64(seed));
        let mut graph = dice.graph();
        graph
            .vertices
            .iter_mut()
            .for_each(|vertex| vertex.labels.truncate(1));
        db.run(r#"TRUNCATE "A", "B", "C" CASCADE"#);
        for (u, Vertex { labels, k }) in graph.vertices.iter().enumerate() {
            db.run(&format!(
                r#"INSERT INTO "{}" VALUES ({u}, '{k}')"#,
                labels[0]
            ));
        }
        for (u, Edge { from, to, label, w }) in graph.edges.iter().enumerate() {
            let table = [from, to]
                .map(|end| graph.vertices[*end].labels[0])
                .concat();
            db.run(&format!(
                "INSERT INTO {table} VALUES ({from}, {to}, nullif('{label}', 'X'), {u}, {w})"
            ));
        }
        for case in [Dice::match_case, Dice::match_case, Dice::path_case].repeat(12) {
            let (query, expected) = case(&mut dice, &graph);
            let rows: Vec<Value> = db.value(
                "SELECT ARRAY(SELECT row -> 'x' FROM graph.cypher($1))",
                &[&query],
            );
            assert_eq!(sorted(rows), sorted(expected), "graph {seed}: {query}");
        }
    }
}
