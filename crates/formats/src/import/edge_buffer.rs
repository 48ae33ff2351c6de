//! Buffers edges until all vertices are known, packed to a fraction of their size as `Edge`s.

use serde_json::Value;

use crate::{Edge, Metadata, Position, Props, Result};

/// What the allocator takes for the smallest block, and for one node of a map.
const BLOCK_BYTES: usize = 32;
const MAP_BYTES: usize = 640;

pub struct EdgeBuffer {
    bytes_left: usize,
    edges: Vec<EdgeHeader>,
    /// Every id, label and key, end to end, and the length of each.
    text: String,
    lengths: Vec<usize>,
    values: Vec<Value>,
}

struct EdgeHeader {
    at: Position,
    props: usize,
    rev: Option<i64>,
}

impl EdgeBuffer {
    /// A buffer that takes edges until they fill about `bytes_left`.
    pub fn new(bytes_left: usize) -> Self {
        Self {
            bytes_left,
            edges: Vec::new(),
            text: String::new(),
            lengths: Vec::new(),
            values: Vec::new(),
        }
    }

    pub fn bytes_left(&self) -> usize {
        self.bytes_left
    }

    /// Adds an edge. Returns `false` once the buffer is full.
    pub fn push(&mut self, edge: Edge, at: Position) -> bool {
        self.charge_memory(size_of::<EdgeHeader>());
        self.edges.push(EdgeHeader {
            at,
            props: edge.props.len(),
            rev: edge.metadata.as_ref().map(|metadata| metadata.rev),
        });
        let id = edge.id.unwrap_or_default();
        for text in [&id, &edge.label, &edge.from, &edge.to] {
            self.push_text(text);
        }
        if let Some(metadata) = &edge.metadata {
            for text in [
                &metadata.created_at,
                &metadata.updated_at,
                &metadata.user_id,
            ] {
                self.push_text(text);
            }
        }
        for (key, value) in edge.props {
            self.push_text(&key);
            self.charge_memory(weight(&value));
            self.values.push(value);
        }
        self.bytes_left > 0
    }

    fn push_text(&mut self, text: &str) {
        self.charge_memory(text.len() + size_of::<usize>());
        self.text.push_str(text);
        self.lengths.push(text.len());
    }

    fn charge_memory(&mut self, bytes: usize) {
        self.bytes_left = self.bytes_left.saturating_sub(bytes);
    }

    /// Gives the edges back in their order.
    pub fn replay(self, mut deliver: impl FnMut(Edge, Position) -> Result<()>) -> Result<()> {
        let (mut rest, mut lengths) = (self.text.as_str(), self.lengths.into_iter());
        let mut text = || {
            let split = lengths.next().and_then(|end| rest.split_at_checked(end));
            let (next, after) = split.unwrap_or_default();
            rest = after;
            next.to_owned()
        };
        let mut values = self.values.into_iter();
        for header in self.edges {
            let mut edge = Edge {
                id: Some(text()).filter(|id| !id.is_empty()),
                label: text(),
                from: text(),
                to: text(),
                metadata: header.rev.map(|rev| Metadata {
                    rev,
                    created_at: text(),
                    updated_at: text(),
                    user_id: text(),
                }),
                props: Props::new(),
            };
            let values = values.by_ref().take(header.props);
            edge.props.extend(values.map(|value| (text(), value)));
            deliver(edge, header.at)?;
        }
        Ok(())
    }
}

/// Roughly the memory that `value` takes.
fn weight(value: &Value) -> usize {
    let entry = |(key, value): (&String, &Value)| BLOCK_BYTES * 2 + key.len() + weight(value);
    size_of::<Value>()
        + match value {
            Value::Null | Value::Bool(_) => 0,
            Value::Number(number) => BLOCK_BYTES.max(number.as_str().len()),
            Value::String(text) => BLOCK_BYTES.max(text.capacity()),
            Value::Array(items) => BLOCK_BYTES * 4 + items.iter().map(weight).sum::<usize>(),
            Value::Object(entries) => MAP_BYTES + entries.iter().map(entry).sum::<usize>(),
        }
}
