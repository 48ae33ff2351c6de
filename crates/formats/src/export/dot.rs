//! Writes Graphviz DOT. A user's text is always a quoted string that Graphviz does not interpret.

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
        let direction = format!("  rankdir={};", self.0.direction);
        Ok(vec!["digraph {".into(), direction])
    }

    fn vertex(&mut self, vertex: Vertex, source: &mut dyn Source) -> Result<String> {
        let label = quoted(&self.0.vertex_text(&vertex, source));
        Ok(format!("  {} [label={label}];", quoted(&vertex.id)))
    }

    fn edge(&mut self, edge: Edge, source: &mut dyn Source) -> Result<String> {
        let label = quoted(self.0.edge_text(&edge, source));
        let (from, to) = (quoted(&edge.from), quoted(&edge.to));
        Ok(format!("  {from} -> {to} [label={label}];"))
    }

    fn tail(&self) -> &'static [&'static str] {
        &["}"]
    }
}

/// Quotes a text so that distinct texts stay distinct, although Graphviz expands entities and
/// backslash escapes inside quotes.
fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' => out.push_str("\\\""),
            '\\' => out.push_str("\\\\"),
            '\n' => out.push_str("\\n"),
            '&' => out.push_str("&amp;"),
            _ if is_unprintable(c) => out.extend(c.escape_unicode()),
            _ => out.push(c),
        }
    }
    out + "\""
}
