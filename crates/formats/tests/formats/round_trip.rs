//! Random graphs of awkward text and values come back from each format as they went in.

use fastrand::Rng;
use graph_formats::{Edge, Format, MemoryGraph, Metadata, Props, Vertex};
use serde_json::{Value, json};

use crate::imported::{exact, read};

const PIECES: [&str; 36] = [
    "a", "B", "007", "1", " ", "\t", "\n", "\r", "\"", "'", ",", ";", "|", "\\", "=", "+", "-",
    "@", "<", "]]>", "&amp;", "é", "😀", "\u{a0}", "\u{85}", "\u{feff}", "~id", "id", "true", "[]",
    "{", "}", "(", ")", "null", "int",
];

const NUMBERS: [&str; 9] = [
    "0",
    "-7",
    "1.0",
    "-0.50",
    "9223372036854775808",
    "123456789012345678901234567890",
    "1.7976931348623157e308",
    "1e400",
    r#"{"@type": "g:Double", "@value": "NaN"}"#,
];

struct Maker {
    rng: Rng,
    format: Format,
}

impl Maker {
    fn text(&mut self, extra: &str) -> String {
        let count = self.rng.usize(0..4);
        let piece = |_| {
            *PIECES
                .get(self.rng.usize(..PIECES.len() + 4))
                .unwrap_or(&extra)
        };
        (0..count).map(piece).collect()
    }

    /// GraphML joins labels with colons.
    fn label(&mut self) -> String {
        let extra = if self.format == Format::GraphMl {
            "."
        } else {
            ":"
        };
        let label = self.text(extra);
        if label.trim().is_empty() {
            label + "x"
        } else {
            label
        }
    }

    fn value(&mut self, kind: usize, depth: usize) -> Value {
        match kind {
            0 => self.text(":").into(),
            1 => self.rng.i64(..).into(),
            2 => self.rng.bool().into(),
            3 => exact(self.rng.choice(NUMBERS).unwrap()),
            4 => self.text("\u{1}").into(),
            5 if depth < 3 => json!([self.any(depth + 1), {self.text(":"): self.any(depth + 1)}]),
            6 => Value::Null,
            _ => self.any(depth),
        }
    }

    fn any(&mut self, depth: usize) -> Value {
        let kind = self.rng.usize(0..7);
        self.value(kind, depth)
    }

    fn props(&mut self, keys: &[(String, usize)]) -> Props {
        let prop = |(key, kind): &(String, usize)| {
            (self.rng.bool()).then(|| (key.clone(), self.value(*kind, 0)))
        };
        keys.iter().filter_map(prop).collect()
    }

    fn metadata(&mut self) -> Option<Metadata> {
        (self.format == Format::Jsonl && self.rng.bool()).then(|| Metadata {
            rev: self.rng.i64(1..),
            created_at: self.text(":"),
            updated_at: self.text(":"),
            user_id: self.text(":"),
        })
    }

    fn graph(&mut self) -> MemoryGraph {
        let keys: Vec<_> = (0..5)
            .map(|_| (self.text(":"), self.rng.usize(0..8)))
            .collect();
        let mut ids: Vec<_> = (0..12).map(|_| self.text(":")).collect();
        ids.push("v".into());
        ids.sort();
        ids.dedup();
        ids.retain(|id| !id.is_empty());
        self.rng.shuffle(&mut ids);
        let (vertices, edges) = ids.split_at(self.rng.usize(1..=ids.len()));
        let mut graph = MemoryGraph::default();
        for id in vertices {
            let mut labels: Vec<_> = (0..self.rng.usize(1..3)).map(|_| self.label()).collect();
            labels.dedup();
            graph.add_vertex(Vertex {
                id: id.clone(),
                labels,
                props: self.props(&keys),
                metadata: self.metadata(),
            });
        }
        for id in edges {
            graph.add_edge(Edge {
                id: Some(id.clone()),
                label: self.label(),
                from: self.rng.choice(vertices).unwrap().clone(),
                to: self.rng.choice(vertices).unwrap().clone(),
                props: self.props(&keys),
                metadata: self.metadata(),
            });
        }
        graph
    }
}

fn assert_round_trips(format: Format, options: Value) {
    for seed in 0..1000 {
        let rng = Rng::with_seed(seed);
        let mut graph = Maker { rng, format }.graph();
        let file = graph.to_file(format, &options).unwrap();
        let shown = String::from_utf8_lossy(&file);
        assert_eq!(
            read(&file).graph.elements(),
            graph.elements(),
            "seed {seed}:\n{shown}"
        );
    }
}

#[test]
fn random_graphs_survive_graphml() {
    assert_round_trips(Format::GraphMl, Value::Null);
}

#[test]
fn random_graphs_survive_csv_with_any_detected_delimiter() {
    for delimiter in [",", ";", "\t", "|"] {
        assert_round_trips(Format::Csv, json!({"delimiter": delimiter}));
    }
}

#[test]
fn random_graphs_survive_jsonl_with_their_history() {
    assert_round_trips(Format::Jsonl, Value::Null);
}

#[test]
fn an_empty_graph_survives_the_formats_that_have_a_head() {
    for format in [Format::GraphMl, Format::Csv] {
        let file = MemoryGraph::default()
            .to_file(format, &Value::Null)
            .unwrap();
        assert_eq!(read(file).graph.elements(), (&[][..], &[][..]));
    }
}
