//! Short ways to write operations.

use serde_json::{Value, json};

pub fn vertex(id: &str) -> Value {
    json!({"op": "add_vertex", "element_id": id, "labels": ["node"]})
}

pub fn edge(id: &str, from: &str, to: &str) -> Value {
    json!({"op": "add_edge", "element_id": id, "label": "link", "from_id": from, "to_id": to})
}

pub fn set_vertex(id: &str, props: Value) -> Value {
    json!({"op": "set_vertex_props", "element_id": id, "props": props})
}

pub fn set_edge(id: &str, props: Value) -> Value {
    json!({"op": "set_edge_props", "element_id": id, "props": props})
}

pub fn delete_vertex(id: &str) -> Value {
    json!({"op": "delete_vertex", "element_id": id})
}

pub fn delete_edge(id: &str) -> Value {
    json!({"op": "delete_edge", "element_id": id})
}

pub trait Operation {
    /// The operation with one more field, or one replaced.
    fn with(self, field: &str, value: impl Into<Value>) -> Value;
}

impl Operation for Value {
    fn with(mut self, field: &str, value: impl Into<Value>) -> Value {
        self[field] = value.into();
        self
    }
}
