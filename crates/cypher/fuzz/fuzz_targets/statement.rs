//! Any text must give rows or an error: it is parsed, checked, planned and run on a small graph.
//!
//! ```text
//! GRAPH_TEST_DATA=/path/to/data cargo run --example corpus
//! cargo fuzz run -s none statement -- -dict=statement.dict -max_total_time=600
//! ```

#![no_main]

use std::cell::Cell;

use graph_cypher::{
    Clock, Execution, Graph, Index, Kinds, Procedures, Result, Settings, Signature, Statement,
};
use graph_jsonb::Jsonb;
use graph_model::{
    EdgeRef, Element, ElementId, ElementRef, ErrorKind, GraphRead, Key, Label, LabelFilter, Labels,
    Props, Rev, Shape, Side, Timestamp, UserId,
};
use serde_json::json;

const VERTICES: [Key; 3] = [Key(1), Key(2), Key(3)];
/// A cycle, a parallel edge and a loop.
const EDGES: [EdgeRef; 5] = [
    edge(4, 1, 2),
    edge(5, 2, 3),
    edge(6, 3, 1),
    edge(7, 1, 2),
    edge(8, 3, 3),
];

const fn edge(key: i64, source: i64, target: i64) -> EdgeRef {
    EdgeRef {
        key: Key(key),
        source: Key(source),
        target: Key(target),
    }
}

fn id(key: Key) -> ElementId {
    ElementId::from_stored(&key.0.to_string())
}

fn label(key: Key) -> Label {
    Label::from_stored(if key.0 % 2 == 0 { "A" } else { "B" })
}

/// Cancels after some checkpoints, so only a loop that never reaches one shows as a timeout.
struct Host {
    checkpoints: Cell<usize>,
}

impl GraphRead for Host {
    fn checkpoint(&self) -> graph_model::Result<()> {
        match self.checkpoints.replace(self.checkpoints.get() + 1) {
            ..100 => Ok(()),
            _ => Err(ErrorKind::LimitExceeded.error("cancelled")),
        }
    }

    fn admit(&self, _: usize) -> graph_model::Result<()> {
        Ok(())
    }

    fn find(&self, wanted: &str) -> graph_model::Result<Option<ElementRef>> {
        let mut all =
            (VERTICES.map(ElementRef::Vertex).into_iter()).chain(EDGES.map(ElementRef::Edge));
        Ok(all.find(|element| id(element.key()).as_str() == wanted))
    }

    fn vertices(&self, after: Key, limit: usize) -> graph_model::Result<Vec<Key>> {
        Ok(VERTICES
            .into_iter()
            .filter(|key| *key > after)
            .take(limit)
            .collect())
    }

    fn edges(&self, after: Key, limit: usize) -> graph_model::Result<Vec<EdgeRef>> {
        Ok(EDGES
            .into_iter()
            .filter(|edge| edge.key > after)
            .take(limit)
            .collect())
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> graph_model::Result<Vec<EdgeRef>> {
        let mut edges = self.edges(after, usize::MAX)?;
        edges.retain(|edge| {
            vertex
                == if side == Side::Out {
                    edge.source
                } else {
                    edge.target
                }
        });
        edges.retain(|edge| labels.accepts_one_of(&[label(edge.key)]));
        edges.truncate(limit);
        Ok(edges)
    }

    fn element(&self, element: ElementRef) -> graph_model::Result<Element> {
        let key = element.key();
        assert_eq!(
            self.find(id(key).as_str())?,
            Some(element),
            "no such element"
        );
        let props = Jsonb::new(&json!({"num": key.0, "name": "a", "list": [1.5, null]})).unwrap();
        Ok(Element {
            id: id(key),
            shape: match element {
                ElementRef::Vertex(_) => Shape::Vertex {
                    labels: Labels::from_stored(vec![label(key)]),
                },
                ElementRef::Edge(edge) => Shape::Edge {
                    label: label(key),
                    from_id: id(edge.source),
                    to_id: id(edge.target),
                },
            },
            props: Props::from_stored(props.as_bytes()),
            rev: Rev::FIRST,
            created_at: Timestamp(0),
            updated_at: Timestamp(0),
            user_id: UserId::from_stored("fuzzer"),
        })
    }
}

impl Graph for Host {
    fn read(&self) -> &dyn GraphRead {
        self
    }

    fn plan_epoch(&self) -> Result<u64> {
        Ok(0)
    }

    fn vertex_count(&self, _: Option<&str>) -> Result<u64> {
        Ok(VERTICES.len() as u64)
    }

    fn mean_degree(&self, _: Option<&str>) -> Result<f64> {
        Ok(EDGES.len() as f64 / VERTICES.len() as f64)
    }

    fn indexes(&self, _: Option<&str>) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }
}

impl Procedures for Host {
    fn signature(&self, _: &[&str], _: Option<&[Kinds]>) -> Result<Option<Signature>> {
        Ok(None)
    }

    fn call(&self, signature: &Signature, _: &[Jsonb]) -> Result<Vec<Jsonb>> {
        panic!("{signature:?} was never declared")
    }
}

fn run(text: &str) -> Result<()> {
    let host = Host {
        checkpoints: Cell::new(0),
    };
    let statement = Statement::prepare(text, true, &host, &host)?;
    statement.explain(&host)?;
    let Statement::Query(query) = statement else {
        return Ok(());
    };
    let parameters = Jsonb::new(&json!({"p": {"num": 1}, "param": 1})).unwrap();
    let execution = Execution {
        graph: &host,
        procedures: &host,
        rng: &Default::default(),
        parameters: parameters.view().as_object().unwrap(),
        settings: Settings {
            clock: Clock {
                transaction_micros: 0,
                statement_micros: 0,
            },
            memory_limit: 4 << 20,
            free_labels: true,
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
