//! Edges that wait for the end of the vertices, packed to a fraction of their size as `Edge`s.

use serde_json::Value;

use crate::{Edge, History, Position, Props, Result};

/// What the allocator takes for the smallest block, and for one node of a map.
const BLOCK_BYTES: usize = 32;
const MAP_BYTES: usize = 640;

pub struct Held {
    room: usize,
    edges: Vec<Shape>,
    /// Every id, label and key, end to end, and the length of each.
    text: String,
    lengths: Vec<usize>,
    values: Vec<Value>,
}

struct Shape {
    at: Position,
    props: usize,
    rev: Option<i64>,
}

impl Held {
    /// Takes edges until they fill about `room` bytes.
    pub fn new(room: usize) -> Self {
        Self {
            room,
            edges: Vec::new(),
            text: String::new(),
            lengths: Vec::new(),
            values: Vec::new(),
        }
    }

    pub fn room(&self) -> usize {
        self.room
    }

    /// False when the room is used up.
    pub fn push(&mut self, edge: Edge, at: Position) -> bool {
        self.spend(size_of::<Shape>());
        self.edges.push(Shape {
            at,
            props: edge.props.len(),
            rev: edge.history.as_ref().map(|history| history.rev),
        });
        let id = edge.id.unwrap_or_default();
        for text in [&id, &edge.label, &edge.from, &edge.to] {
            self.push_text(text);
        }
        if let Some(history) = &edge.history {
            for text in [&history.created_at, &history.updated_at, &history.user_id] {
                self.push_text(text);
            }
        }
        for (key, value) in edge.props {
            self.push_text(&key);
            self.spend(weight(&value));
            self.values.push(value);
        }
        self.room > 0
    }

    fn push_text(&mut self, text: &str) {
        self.spend(text.len() + size_of::<usize>());
        self.text.push_str(text);
        self.lengths.push(text.len());
    }

    fn spend(&mut self, bytes: usize) {
        self.room = self.room.saturating_sub(bytes);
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
        for shape in self.edges {
            let mut edge = Edge {
                id: Some(text()).filter(|id| !id.is_empty()),
                label: text(),
                from: text(),
                to: text(),
                history: shape.rev.map(|rev| History {
                    rev,
                    created_at: text(),
                    updated_at: text(),
                    user_id: text(),
                }),
                props: Props::new(),
            };
            let values = values.by_ref().take(shape.props);
            edge.props.extend(values.map(|value| (text(), value)));
            deliver(edge, shape.at)?;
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
