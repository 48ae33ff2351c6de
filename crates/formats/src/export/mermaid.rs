//! Writes a Mermaid flowchart. A user's punctuation becomes entity codes, so it is never syntax,
//! Markdown or HTML.

use super::drawing::{Drawing, is_unprintable};
use crate::line_format::LineFormat;
use crate::options::Options;
use crate::{Edge, Result, Source, Vertex};

pub struct Writer(Drawing);

impl Writer {
    pub fn new(options: &mut Options) -> Result<Self> {
        Drawing::new(options).map(Self)
    }
}

impl LineFormat for Writer {
    fn head(&mut self, _: &mut dyn Source) -> Result<Vec<String>> {
        Ok(vec![format!("flowchart {}", self.0.direction)])
    }

    fn vertex(&mut self, vertex: Vertex, source: &mut dyn Source) -> Result<String> {
        let text = escaped(&self.0.vertex_text(&vertex, source));
        Ok(format!("  {}[\"{text}\"]", node(&vertex.id)))
    }

    fn edge(&mut self, edge: Edge, source: &mut dyn Source) -> Result<String> {
        let text = escaped(self.0.edge_text(&edge, source));
        let (from, to) = (node(&edge.from), node(&edge.to));
        Ok(format!("  {from} -->|\"{text}\"| {to}"))
    }
}

/// A name that is no keyword and is distinct for each id, with no table of the ids seen.
fn node(id: &str) -> String {
    let mut name = String::from("v_");
    for c in id.chars() {
        if c.is_ascii_alphanumeric() {
            name.push(c);
        } else {
            name.push_str(&format!("_{:x}_", u32::from(c)));
        }
    }
    name
}

fn escaped(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        // Mermaid takes any line that holds "direction TB" for a statement, even inside quotes.
        let is_plain = c.is_alphanumeric()
            || (c == ' ' && !out.ends_with("direction"))
            || matches!(c, ',' | '(' | ')');
        match c {
            '\n' => out.push_str("<br>"),
            _ if is_plain => out.push(c),
            _ if is_unprintable(c) => out.push(char::REPLACEMENT_CHARACTER),
            _ => out.push_str(&format!("#{};", u32::from(c))),
        }
    }
    if out.is_empty() { " ".into() } else { out }
}
