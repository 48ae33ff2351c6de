//! What DOT and Mermaid show of an element: a caption and labels.

use serde_json::Value;

use crate::options::Options;
use crate::{Edge, Props, Result, Source, Vertex};

const CAPTION_CHARS: usize = 200;

pub struct Drawing {
    caption_key: String,
    pub direction: &'static str,
    warned: bool,
}

impl Drawing {
    pub fn new(options: &mut Options) -> Result<Self> {
        let directions = ["LR", "RL", "TB", "BT"].map(|name| (name, name));
        Ok(Self {
            caption_key: options.text("caption")?.unwrap_or_else(|| "name".into()),
            direction: options.choice("direction", &directions)?.unwrap_or("LR"),
            warned: false,
        })
    }

    /// The caption, or the id if there is none, above the labels.
    pub fn vertex_text(&mut self, vertex: &Vertex, source: &mut dyn Source) -> String {
        let caption = vertex.props.get(&self.caption_key);
        self.leave_out(&vertex.props, usize::from(caption.is_some()), source);
        let mut text = match caption {
            Some(Value::String(text)) => shorten(text, source),
            Some(Value::Null) | None => vertex.id.clone(),
            Some(other) => shorten(&other.to_string(), source),
        };
        if !vertex.labels.is_empty() {
            let labels = shorten(&vertex.labels.join(", "), source);
            text.extend(["\n(", &labels, ")"]);
        }
        text
    }

    pub fn edge_text<'a>(&mut self, edge: &'a Edge, source: &mut dyn Source) -> &'a str {
        self.leave_out(&edge.props, 0, source);
        &edge.label
    }

    fn leave_out(&mut self, props: &Props, shown: usize, source: &mut dyn Source) {
        if props.len() > shown && !std::mem::replace(&mut self.warned, true) {
            source.warn("a drawing leaves out every property but the vertices' caption");
        }
    }
}

fn shorten(text: &str, source: &mut dyn Source) -> String {
    let mut chars = text.chars();
    let mut short: String = chars.by_ref().take(CAPTION_CHARS).collect();
    if chars.next().is_some() {
        source.warn(&format!("a caption is cut at {CAPTION_CHARS} characters"));
        short.push('…');
    }
    short
}

/// Whether a character has no glyph, and would make an SVG of the drawing ill-formed or misleading.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')
}
