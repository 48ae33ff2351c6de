//! Any text must give rows or an error: it is parsed, checked, planned and run on a small graph.
//!
//! ```text
//! GRAPH_TEST_DATA=/path/to/data cargo run --example corpus
//! cargo fuzz run -s none statement -- -dict=statement.dict -max_total_time=600
//! ```

#![no_main]

use graph_cypher::{Clock, Execution, Kinds, Procedures, Result, Settings, Signature, Statement};
use graph_jsonb::Jsonb;
use graph_model::{ElementRef, Key, Props, Side};
use graph_test_graph::MemoryGraph;
use serde_json::json;

/// Three vertices with a cycle, a parallel edge and a loop. It cancels after some checkpoints, so only
/// a loop that never reaches one shows as a timeout.
fn graph() -> MemoryGraph {
    let edges = [(4, 1, 2), (5, 2, 3), (6, 3, 1), (7, 1, 2), (8, 3, 3)];
    let edges =
        edges.map(|(key, from, to)| ElementRef::Edge(Side::Out.edge(Key(key), Key(from), Key(to))));
    let mut graph = MemoryGraph::default();
    for element in [1, 2, 3]
        .map(|key| ElementRef::Vertex(Key(key)))
        .into_iter()
        .chain(edges)
    {
        let Key(key) = element.key();
        let props = Jsonb::new(&json!({"num": key, "name": "a", "list": [1.5, null]})).unwrap();
        let label = if key % 2 == 0 { "A" } else { "B" };
        graph.put(
            element,
            &key.to_string(),
            &[label],
            Props::from_stored(props.as_bytes()),
        );
    }
    graph.checkpoints_left.set(Some(100));
    graph
}

struct Host;

impl Procedures for Host {
    fn signature(&self, _: &[&str], _: Option<&[Kinds]>) -> Result<Option<Signature>> {
        Ok(None)
    }

    fn call(&self, signature: &Signature, _: &[Jsonb]) -> Result<Vec<Jsonb>> {
        panic!("{signature:?} was never declared")
    }
}

fn run(text: &str) -> Result<()> {
    let graph = graph();
    let statement = Statement::prepare(text, true, &Host, &graph)?;
    statement.explain(&graph, &|_| ())?;
    let Statement::Query(query) = statement else {
        return Ok(());
    };
    let parameters = Jsonb::new(&json!({"p": {"num": 1}, "param": 1})).unwrap();
    let execution = Execution {
        source: &graph,
        writer: None,
        warn: &|_| (),
        discard_rows: &|| (),
        procedures: &Host,
        rng: &Default::default(),
        parameters: parameters.view().as_object().unwrap(),
        settings: Settings {
            clock: Clock {
                transaction_micros: 0,
                statement_micros: 0,
            },
            memory_limit: 4 << 20,
            hydrate: true,
        },
    };
    if query.writes() {
        query.write(execution).map(drop)
    } else {
        query.read(execution, &mut |_| Ok(()))
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = run(text) {
        assert!(!error.to_string().is_empty());
    }
});
