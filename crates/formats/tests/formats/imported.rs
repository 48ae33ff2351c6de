//! Imports a file from memory, and shows the result as JSON that a test can spell out.

use graph_formats::{Error, Format, ImportOptions, MemoryGraph, Position, import};
use serde_json::{Value, json};

#[derive(Debug)]
pub struct Imported {
    pub graph: MemoryGraph,
    pub warnings: Vec<String>,
}

impl Imported {
    /// `[id, labels, props]` for each vertex.
    pub fn vertices(&self) -> Value {
        let vertices = self.graph.elements().0.iter();
        vertices.map(|v| json!([v.id, v.labels, v.props])).collect()
    }

    /// `[id, label, from, to, props]` for each edge.
    pub fn edges(&self) -> Value {
        let edges = self.graph.elements().1.iter();
        edges
            .map(|e| json!([e.id, e.label, e.from, e.to, e.props]))
            .collect()
    }

    /// The value of `key` on each vertex, or null.
    pub fn values(&self, key: &str) -> Value {
        let vertices = self.graph.elements().0.iter();
        vertices.map(|v| v.props.get(key).cloned()).collect()
    }

    #[track_caller]
    pub fn assert_warns(&self, part: &str) {
        let matching = self.warnings.iter().filter(|w| w.contains(part));
        assert_eq!(matching.count(), 1, "{part:?} in {:?}", self.warnings);
    }

    pub fn export(&mut self, format: Format, options: Value) -> String {
        String::from_utf8(self.graph.to_file(format, &options).unwrap()).unwrap()
    }
}

pub fn try_read(file: impl AsRef<[u8]>, options: Value) -> Result<Imported, Error> {
    let (options, mut graph) = (ImportOptions::new(None, &options)?, MemoryGraph::default());
    let summary = import(&[&file.as_ref()], &options, &mut graph).map_err(|e| e.error)?;
    let warnings = summary.warnings.messages();
    Ok(Imported { graph, warnings })
}

#[track_caller]
pub fn read(file: impl AsRef<[u8]>) -> Imported {
    try_read(file, Value::Null).unwrap()
}

#[track_caller]
pub fn assert_invalid(file: impl AsRef<[u8]>, line: u64, part: &str) {
    match try_read(file, Value::Null) {
        Err(Error::Invalid { at, message }) => {
            assert!(message.contains(part), "{message}");
            assert_eq!(at, Position::Line(line), "{message}");
        }
        other => panic!("expected an invalid file, got {other:?}"),
    }
}

#[track_caller]
pub fn assert_limit(file: impl AsRef<[u8]>, expected: u64) {
    match try_read(file, Value::Null) {
        Err(Error::Limit { limit, .. }) => assert_eq!(limit, expected),
        Err(other) => panic!("expected a limit, got {other}"),
        Ok(_) => panic!("expected a limit"),
    }
}

/// Parsed from text, so that numbers keep their digits.
pub fn exact(text: &str) -> Value {
    text.parse().unwrap()
}
