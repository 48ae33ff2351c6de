//! Every engine on one graph in memory, against answers worked out from its records.

use std::collections::BTreeSet;

use graph_algo::walk::{Strategy, Uniqueness, Walk};
use graph_algo::{Damping, Page, pagerank};
use graph_cypher::{Clock, Execution, Kinds, Procedures, Settings, Signature, Statement};
use graph_jsonb::{Jsonb, Object};
use graph_model::source::{EdgeSelection, dense_view};
use graph_model::{
    Direction, Element, ElementRef, GraphSource, Key, Label, LabelFilter, Props, Side,
};
use graph_test_graph::{MemoryCache, MemoryGraph, Model};
use serde_json::{Value, json};

fn graph() -> (Model, MemoryGraph) {
    let model = Model::random(5, false);
    let graph = model.in_memory();
    (model, graph)
}

/// The far ends of the `x` edges that leave the vertices labelled `A` whose `n` is 3.
fn neighbours(model: &Model) -> Vec<&str> {
    let is_start = |name: &str| {
        let vertex = model.get(name).unwrap();
        vertex.labels.contains(&"A".into()) && vertex.props["n"] == 3
    };
    let ends = model
        .edges()
        .filter(|edge| edge.labels == ["x"])
        .filter_map(|edge| edge.ends.as_ref());
    let mut found = Vec::from_iter(ends.filter(|[from, _]| is_start(from)).map(|[_, to]| &**to));
    found.sort_unstable();
    assert!(found.len() > 3);
    found
}

struct NoProcedures;

impl Procedures for NoProcedures {
    fn signature(
        &self,
        _: &[&str],
        _: Option<&[Kinds]>,
    ) -> graph_cypher::Result<Option<Signature>> {
        Ok(None)
    }

    fn call(&self, signature: &Signature, _: &[Jsonb]) -> graph_cypher::Result<Vec<Jsonb>> {
        panic!("{signature:?} was never declared")
    }
}

/// The column `name` of a query's rows.
fn cypher(source: &dyn GraphSource, text: &str) -> Vec<Value> {
    let Ok(Statement::Query(query)) = Statement::prepare(text, true, &NoProcedures, source) else {
        panic!("{text} is no query");
    };
    let clock = Clock {
        transaction_micros: 0,
        statement_micros: 0,
    };
    let execution = Execution {
        source,
        writer: None,
        warn: &|warning| panic!("{warning}"),
        discard_rows: &|| (),
        procedures: &NoProcedures,
        parameters: Object::EMPTY,
        settings: Settings {
            clock,
            memory_limit: 1 << 20,
            hydrate: true,
        },
        rng: &Default::default(),
    };
    let mut names = Vec::new();
    let outcome = query.read(execution, &mut |row| {
        names.push(row.view().to_value()["name"].clone());
        Ok(())
    });
    outcome.unwrap();
    names
}

#[test]
fn cypher_runs() {
    let (model, graph) = graph();
    let text = "MATCH (:A {n: 3})-[:x]->(b) RETURN b.name AS name ORDER BY name";
    assert_eq!(cypher(&graph, text), neighbours(&model));
}

#[test]
fn cypher_reads_single_properties_from_the_columns_that_are_built() {
    let (_, mut graph) = graph();
    // A random value keeps a statement on the row executor.
    let text = "MATCH (a:A)-[r]->() WHERE rand() < 2 RETURN [a.n, r.name] AS name ORDER BY name";
    let mut cache = MemoryCache::new(&graph, None);
    for expected_reads in [0, 1] {
        let expected = cypher(&graph, text);
        graph.reads.set(0);
        assert_eq!(
            cache.with_source(&graph, |source| cypher(source, text)),
            expected
        );
        assert_eq!(graph.reads.get(), expected_reads);
        let is_start = |(at, vertex): &&(ElementRef, Element)| {
            let edges = || graph.incident(at.key(), Side::Out, &LabelFilter::ANY, Key::START, 1);
            vertex
                .shape
                .labels()
                .iter()
                .any(|label| label.as_str() == "A")
                && !edges().unwrap().is_empty()
        };
        let (at, vertex) = graph.elements.values().find(is_start).unwrap().clone();
        let props = Props::from_stored(Jsonb::new(&json!({"n": -1})).unwrap().as_bytes());
        let labels = Vec::from_iter(vertex.shape.labels().iter().map(Label::as_str));
        graph.put(at, vertex.id.as_str(), &labels, props);
        cache.catch_up(&graph);
    }
}

#[test]
fn steps_run() {
    let (model, graph) = graph();
    let steps = json!([
        ["hasLabel", "A"],
        ["has", "n", 3],
        ["out", "x"],
        ["values", "name"],
        ["order"]
    ]);
    let query = Jsonb::new(&json!({"start": ["V"], "steps": steps})).unwrap();
    let results = graph_gremlin::Query::parse(query.view(), &|| Ok(()))
        .unwrap()
        .run(&graph)
        .unwrap();
    let response: Value = graph_gremlin::response(&results, &graph)
        .unwrap()
        .view()
        .to_value();
    assert_eq!(response, json!({"results": neighbours(&model)}));
}

#[test]
fn a_walk_runs() {
    let ((model, graph), mut expected) = (graph(), BTreeSet::from(["v0"]));
    for _ in 0..2 {
        let ends = model.edges().filter_map(|edge| edge.ends.as_ref());
        let next = Vec::from_iter(ends.filter(|[from, _]| expected.contains(&**from)));
        expected.extend(next.into_iter().map(|[_, to]| &**to));
    }
    let walk = Walk {
        max_depth: 2,
        direction: Direction::Out,
        strategy: Strategy::BreadthFirst,
        uniqueness: Uniqueness::Global,
        node_labels: LabelFilter::ANY,
        filter: None,
        through: None,
        include_start: true,
        paths: false,
        page: Page::ALL,
        max_nodes: usize::MAX,
        max_frontier: usize::MAX,
    };
    let mut view = dense_view(&graph, EdgeSelection::unweighted(&LabelFilter::ANY)).unwrap();
    let (root, mut found) = (view.find("v0").unwrap(), BTreeSet::new());
    let outcome = walk.run(&mut *view, &[root], &mut |_, row| {
        found.insert(row.node_id.to_owned());
        Ok(())
    });
    assert!(!outcome.unwrap() && found.len() > 20);
    assert!(found.iter().eq(expected));
}

#[test]
fn pagerank_runs_and_gives_the_fixed_point() {
    let (model, graph) = graph();
    let mut view = dense_view(&graph, EdgeSelection::unweighted(&LabelFilter::ANY)).unwrap();
    let ranks = pagerank(&mut *view, Damping::new(0.85).unwrap()).unwrap();
    let ranks = Vec::from_iter(
        ranks
            .into_iter()
            .map(|(node, rank)| (view.id(node).unwrap(), rank)),
    );
    assert_eq!(ranks.len(), model.vertices().count());
    let ends = Vec::from_iter(model.edges().filter_map(|edge| edge.ends.as_ref()));
    for (name, rank) in &ranks {
        let share = |(from, rank): &(&str, f64)| {
            let targets = Vec::from_iter(ends.iter().filter(|at| at[0] == *from).map(|at| &at[1]));
            rank * match targets.len() {
                0 => 1.0 / ranks.len() as f64,
                degree => targets.iter().filter(|to| **to == name).count() as f64 / degree as f64,
            }
        };
        let expected = 0.15 / ranks.len() as f64 + 0.85 * ranks.iter().map(share).sum::<f64>();
        assert!(
            (rank - expected).abs() < 1e-8,
            "{name}: {rank} and {expected}"
        );
    }
}
