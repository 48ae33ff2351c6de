//! Refuses elements that PostgreSQL or a stored graph cannot hold, while their position is known.

use serde_json::Value;

use crate::limits::{self, exceeded};
use crate::message::quote;
use crate::{Edge, Error, Metadata, Position, Props, Result, Vertex};

pub fn vertex(vertex: &Vertex, at: Position) -> Result<()> {
    name(&vertex.id, "the vertex id", at)?;
    for label in &vertex.labels {
        name(label, "the label", at)?;
    }
    content(&vertex.props, vertex.metadata.as_ref(), at)
}

pub fn edge(edge: &Edge, at: Position) -> Result<()> {
    if let Some(id) = &edge.id {
        name(id, "the edge id", at)?;
    }
    name(&edge.label, "the label", at)?;
    name(&edge.from, "the edge's source", at)?;
    name(&edge.to, "the edge's target", at)?;
    content(&edge.props, edge.metadata.as_ref(), at)
}

fn name(name: &str, what: &str, at: Position) -> Result<()> {
    if name.is_empty() {
        let message = format!("{what} is empty");
        return Err(Error::Invalid { at, message });
    }
    if name.len() > limits::NAME_BYTES {
        let what = format!("{what} {}", quote(name));
        return Err(exceeded(at, &what, limits::NAME_BYTES, "bytes"));
    }
    if has_nul(name) {
        return Err(nul(what, name, at));
    }
    Ok(())
}

fn content(props: &Props, metadata: Option<&Metadata>, at: Position) -> Result<()> {
    if let Some((key, _)) = props.iter().find(|entry| entry_has_nul(*entry)) {
        return Err(nul("the property", key, at));
    }
    let Some(metadata) = metadata else {
        return Ok(());
    };
    let fields = [
        ("created_at", &metadata.created_at),
        ("updated_at", &metadata.updated_at),
        ("user_id", &metadata.user_id),
    ];
    match fields.iter().find(|(_, text)| has_nul(text)) {
        Some((field, _)) => Err(nul("the field", field, at)),
        None => Ok(()),
    }
}

fn nul(what: &str, name: &str, at: Position) -> Error {
    let name = quote(name);
    let message = format!("{what} {name} holds a NUL character, which PostgreSQL cannot store");
    Error::Invalid { at, message }
}

fn has_nul(text: &str) -> bool {
    text.as_bytes().contains(&0)
}

fn entry_has_nul((key, value): (&String, &Value)) -> bool {
    has_nul(key) || value_has_nul(value)
}

fn value_has_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => has_nul(text),
        Value::Array(items) => items.iter().any(value_has_nul),
        Value::Object(entries) => entries.iter().any(entry_has_nul),
        Value::Null | Value::Bool(_) | Value::Number(_) => false,
    }
}
