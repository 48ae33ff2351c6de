//! `jsonl`: one element on each line, as the SQL functions return it. Nothing is lost either way.

use std::io::BufRead;

use serde_json::Value;

use crate::input::Reader;
use crate::line_format::{LINE_BYTES, LineFormat};
use crate::message::{invalid, quote};
use crate::{
    Edge, Element, Metadata, Position, Projection, Props, Result, Sink, Source, Vertex, json,
    limits,
};

/// The fields that tell an element from a GraphSON vertex.
pub const OWN_FIELDS: [&str; 5] = ["element_id", "labels", "from_id", "to_id", "props"];

pub fn read(input: &mut Reader, sink: &mut dyn Sink) -> Result<()> {
    let mut text = Vec::new();
    loop {
        let line = input.start_record();
        if !next_line(input, &mut text)? {
            return Ok(());
        }
        if text.trim_ascii().is_empty() {
            continue;
        }
        let text = str::from_utf8(&text).map_err(|_| invalid(line, "the line is not UTF-8"))?;
        let Value::Object(fields) = json::parse(text, line, limits::DEPTH + 1, sink)? else {
            return Err(invalid(line, "each line must be a JSON object"));
        };
        let element = Fields { fields, line }.element(sink)?;
        sink.element(element, Position::Line(line))?;
    }
}

fn next_line(input: &mut Reader, text: &mut Vec<u8>) -> Result<bool> {
    text.clear();
    loop {
        let chunk = input.fill_buf()?;
        if chunk.is_empty() {
            return Ok(!text.is_empty());
        }
        let end = memchr::memchr2(b'\n', b'\r', chunk);
        let taken = end.map_or(chunk.len(), |end| end + 1);
        text.extend(chunk.iter().take(end.unwrap_or(taken)));
        input.consume(taken);
        if end.is_some() {
            return Ok(true);
        }
    }
}

/// The fields of a line that have not been used yet.
struct Fields {
    fields: Props,
    line: u64,
}

impl Fields {
    fn element(mut self, sink: &mut dyn Sink) -> Result<Element> {
        let is_edge = match self.text("type")?.as_deref() {
            Some("vertex") => false,
            Some("edge") => true,
            None => self.fields.contains_key("from_id") || self.fields.contains_key("to_id"),
            Some(other) => {
                let message = format!("\"type\" must be vertex or edge, not {}", quote(other));
                return Err(invalid(self.line, message));
            }
        };
        let props = self.take("props", "an object", |value| match value {
            Value::Object(props) => Some(props),
            _ => None,
        })?;
        let (props, metadata) = (props.unwrap_or_default(), self.metadata(sink)?);
        let element = if is_edge {
            Element::Edge(Edge {
                id: self.id("element_id")?,
                label: self.text("label")?.unwrap_or_default(),
                from: self.required_id("from_id")?,
                to: self.required_id("to_id")?,
                props,
                metadata,
            })
        } else {
            Element::Vertex(Vertex {
                id: self.required_id("element_id")?,
                labels: self.labels()?,
                props,
                metadata,
            })
        };
        for (name, _) in self.fields.iter().filter(|(_, value)| !value.is_null()) {
            sink.check_interrupts()?;
            sink.warn(&format!("the unknown field {} is left out", quote(name)));
        }
        Ok(element)
    }

    fn take<T>(
        &mut self,
        name: &str,
        expected: &str,
        convert: impl FnOnce(Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.fields.remove(name).filter(|value| !value.is_null()) else {
            return Ok(None);
        };
        let wrong = || invalid(self.line, format!("\"{name}\" must be {expected}"));
        convert(value).map(Some).ok_or_else(wrong)
    }

    fn text(&mut self, name: &str) -> Result<Option<String>> {
        self.take(name, "a string", into_string)
    }

    fn id(&mut self, name: &str) -> Result<Option<String>> {
        self.take(name, "a string or a number", |value| match value {
            Value::Number(number) => Some(number.to_string()),
            other => into_string(other),
        })
    }

    fn required_id(&mut self, name: &str) -> Result<String> {
        let id = self.id(name)?;
        id.ok_or_else(|| invalid(self.line, format!("\"{name}\" is missing")))
    }

    fn labels(&mut self) -> Result<Vec<String>> {
        let labels = self.take("labels", "an array of strings", |value| match value {
            Value::Array(labels) => labels.into_iter().map(into_string).collect(),
            _ => None,
        })?;
        match labels {
            Some(labels) => Ok(labels),
            None => Ok(self.text("label")?.into_iter().collect()),
        }
    }

    fn metadata(&mut self, sink: &mut dyn Sink) -> Result<Option<Metadata>> {
        let rev = self.take("rev", "a positive integer", |value| {
            value.as_i64().filter(|rev| *rev > 0)
        })?;
        let times = (self.text("created_at")?, self.text("updated_at")?);
        Ok(match (rev, times, self.text("user_id")?) {
            (Some(rev), (Some(created_at), Some(updated_at)), Some(user_id)) => Some(Metadata {
                rev,
                created_at,
                updated_at,
                user_id,
            }),
            (None, (None, None), None) => None,
            _ => {
                sink.warn(
                    "rev, created_at, updated_at and user_id are left out unless all four are given",
                );
                None
            }
        })
    }
}

fn into_string(value: Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text),
        _ => None,
    }
}

pub struct Writer;

impl LineFormat for Writer {
    fn projection(&self) -> Projection {
        Projection::All
    }

    fn vertex(&mut self, vertex: Vertex, _: &mut dyn Source) -> Result<String> {
        Ok(line(Element::Vertex(vertex)))
    }

    fn edge(&mut self, edge: Edge, _: &mut dyn Source) -> Result<String> {
        Ok(line(Element::Edge(edge)))
    }
}

/// An element as a line of `jsonl`, without its newline.
pub fn line(element: Element) -> String {
    match element {
        Element::Vertex(vertex) => {
            let fields = [
                ("element_id", vertex.id.into()),
                ("type", "vertex".into()),
                ("labels", vertex.labels.into()),
            ];
            object(&fields, vertex.props, vertex.metadata)
        }
        Element::Edge(edge) => {
            let fields = [
                ("element_id", edge.id.into()),
                ("type", "edge".into()),
                ("label", edge.label.into()),
                ("from_id", edge.from.into()),
                ("to_id", edge.to.into()),
            ];
            object(&fields, edge.props, edge.metadata)
        }
    }
}

/// Writes an object field by field, because a JSON map would sort the id behind the properties.
fn object(fields: &[(&str, Value)], props: Props, metadata: Option<Metadata>) -> String {
    let metadata = metadata.map(|metadata| {
        [
            ("rev", metadata.rev.into()),
            ("created_at", metadata.created_at.into()),
            ("updated_at", metadata.updated_at.into()),
            ("user_id", metadata.user_id.into()),
        ]
    });
    let props = [("props", props.into())];
    let mut line = Vec::with_capacity(LINE_BYTES);
    for (name, value) in fields.iter().chain(&props).chain(metadata.iter().flatten()) {
        let lead = if line.is_empty() { "{\"" } else { ",\"" };
        for part in [lead, name, "\":"] {
            line.extend_from_slice(part.as_bytes());
        }
        // A value can always be written to memory, and as UTF-8.
        let _ = serde_json::to_writer(&mut line, value);
    }
    line.push(b'}');
    String::from_utf8(line).unwrap_or_default()
}
