//! Writes GraphML, one element on each line.
//!
//! A first pass over the graph finds the keys and their types, and refuses what XML cannot hold
//! before any line is written.

use serde_json::Value;

use super::{
    Domain, JSON_DESC, LABEL_SEPARATOR, LabelKeys, META_ALIAS, META_KEY, NUMBER_DESC, PerDomain,
};
use crate::kind::Kind;
use crate::line_format::{ElementScan, LINE_BYTES, LineFormat, Selection};
use crate::message::{edge_name, quote, vertex_name};
use crate::options::Options;
use crate::property_keys::PropertyKeys;
use crate::{Edge, Element, Error, Projection, Props, Result, Source, Vertex};

const PROLOG: [&str; 2] = [
    r#"<?xml version="1.0" encoding="UTF-8"?>"#,
    concat!(
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns""#,
        r#" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#,
        r#" xsi:schemaLocation="http://graphml.graphdrawing.org/xmlns"#,
        r#" http://graphml.graphdrawing.org/xmlns/1.1/graphml.xsd">"#
    ),
];

const FORBIDDEN: &str = "holds a character that XML forbids";

pub struct Writer {
    label_keys: LabelKeys,
    keys: PerDomain<PropertyKeys>,
    /// The id that each key is declared with, by the key's number.
    key_ids: PerDomain<Vec<String>>,
    /// Whether an id or key is outside the XSD's NMTOKEN.
    has_loose_name: bool,
}

impl Writer {
    pub fn new(options: &mut Options) -> Result<Self> {
        let label_keys = LabelKeys::new(options)?;
        let names = [Domain::Node, Domain::Edge].map(|domain| label_keys.of(domain));
        if !names.into_iter().all(is_token) {
            let message = "a label key may hold only letters, digits and . - _ :";
            return Err(Error::Request(message.into()));
        }
        Ok(Self {
            label_keys,
            keys: PerDomain::default(),
            key_ids: PerDomain::default(),
            has_loose_name: false,
        })
    }

    /// The ids of an edge's endpoints are checked as those of their vertices, which this pass reads.
    fn collect_keys(&mut self, element: &Element) -> Result<()> {
        let (domain, id, labels, props) = match element {
            Element::Vertex(v) => (Domain::Node, Some(&v.id), &v.labels[..], &v.props),
            Element::Edge(e) => {
                let label = std::slice::from_ref(&e.label);
                (Domain::Edge, e.id.as_ref(), label, &e.props)
            }
        };
        let refuse = |what: &str, name: &str, problem: &str| {
            let element = match element {
                Element::Vertex(vertex) => vertex_name(&vertex.id),
                Element::Edge(edge) => edge_name(edge),
            };
            let name = quote(name);
            Error::Request(format!("{element}: the {what} {name} {problem}"))
        };
        let ids = id.into_iter().map(|id| ("id", id));
        let keys = props.keys().map(|key| ("key", key));
        for (what, name) in ids.chain(keys).chain(labels.iter().map(|l| ("label", l))) {
            if has_forbidden(name) {
                return Err(refuse(what, name, FORBIDDEN));
            }
            self.has_loose_name |=
                what != "label" && !is_token(name) && (what, name.as_str()) != ("key", META_KEY);
        }
        for (key, value) in props {
            if key == self.label_keys.of(domain) {
                let problem = "is the one that holds labels; choose another with the option \
                               \"vertex_label_key\" or \"edge_label_key\"";
                return Err(refuse("key", key, problem));
            }
            let kind = match value {
                _ if key == META_KEY => Kind::Json,
                Value::String(text) if has_forbidden(text) => Kind::Json,
                _ => Kind::of(value),
            };
            self.keys.of_mut(domain).note(key, kind)?;
        }
        Ok(())
    }

    fn declare(&mut self, domain: Domain, lines: &mut Vec<String>, source: &mut dyn Source) {
        let numbers = 0..self.keys.of(domain).iter().count();
        *self.key_ids.of_mut(domain) = numbers.map(|number| key_id(domain, number)).collect();
        let declaration = |id: &str, name: &str, type_name: &str, desc: Option<&str>| {
            let mut line = format!(r#"  <key id="{id}" for="{}""#, domain.name());
            push_attribute(&mut line, "attr.name", name);
            push_attribute(&mut line, "attr.type", type_name);
            match desc {
                Some(desc) => line + "><desc>" + desc + "</desc></key>",
                None => line + "/>",
            }
        };
        let label_key = self.label_keys.of(domain);
        lines.push(declaration(label_id(domain), label_key, "string", None));
        for (key, kind, number) in self.keys.of(domain).iter() {
            let (type_name, desc) = match kind {
                Kind::Boolean => ("boolean", None),
                Kind::Integer => ("long", None),
                Kind::Float => ("double", None),
                Kind::Number => ("double", Some(NUMBER_DESC)),
                Kind::String => ("string", None),
                Kind::Json if key == META_KEY => ("string", Some(META_ALIAS)),
                Kind::Json => ("string", Some(JSON_DESC)),
            };
            if kind == Kind::Json {
                source.warn(&format!(
                    "GraphML has no type for the values of {}, so they are written as JSON text",
                    quote(key)
                ));
            }
            let name = if key == META_KEY { META_ALIAS } else { key };
            lines.push(declaration(
                &self.key_ids.of(domain)[number],
                name,
                type_name,
                desc,
            ));
        }
    }

    /// Completes the start tag in `line`, and adds the data and the end tag.
    fn finish(
        &self,
        mut line: String,
        domain: Domain,
        label: &str,
        props: &Props,
    ) -> Result<String> {
        line.push('>');
        if !label.is_empty() {
            push_data(&mut line, label_id(domain), label);
        }
        for (key, value) in props {
            let (kind, number) = self.keys.of(domain).get(key)?;
            push_data(
                &mut line,
                &self.key_ids.of(domain)[number],
                &kind.text(value),
            );
        }
        Ok(line + "</" + domain.name() + ">")
    }
}

impl LineFormat for Writer {
    fn head(&mut self, source: &mut dyn Source) -> Result<Vec<String>> {
        let mut scan = ElementScan::new(Selection::All, Projection::Own);
        while let Some(element) = scan.next(source)? {
            self.collect_keys(&element)?;
        }
        if self.has_loose_name {
            source.warn(
                "an id or key with spaces or punctuation is written as it is, \
                 which readers accept but the GraphML schema does not",
            );
        }
        let mut lines = PROLOG.map(str::to_owned).to_vec();
        self.declare(Domain::Node, &mut lines, source);
        self.declare(Domain::Edge, &mut lines, source);
        lines.push(r#"  <graph id="G" edgedefault="directed">"#.into());
        Ok(lines)
    }

    fn vertex(&mut self, vertex: Vertex, source: &mut dyn Source) -> Result<String> {
        let label = vertex.labels.join(LABEL_SEPARATOR);
        if !label.is_empty() && !label.split(LABEL_SEPARATOR).eq(&vertex.labels) {
            source.warn("labels are joined with \"::\", so one that holds it will be read as two");
        }
        let mut line = String::with_capacity(LINE_BYTES) + "    <node";
        push_attribute(&mut line, "id", &vertex.id);
        self.finish(line, Domain::Node, &label, &vertex.props)
    }

    fn edge(&mut self, edge: Edge, _: &mut dyn Source) -> Result<String> {
        // The first pass has not seen an endpoint that is missing from the source.
        if let Some(id) = [&edge.from, &edge.to]
            .into_iter()
            .find(|id| has_forbidden(id))
        {
            let (edge, id) = (edge_name(&edge), quote(id));
            return Err(Error::Request(format!("{edge}: the id {id} {FORBIDDEN}")));
        }
        let mut line = String::with_capacity(LINE_BYTES) + "    <edge";
        if let Some(id) = &edge.id {
            push_attribute(&mut line, "id", id);
        }
        push_attribute(&mut line, "source", &edge.from);
        push_attribute(&mut line, "target", &edge.to);
        self.finish(line, Domain::Edge, &edge.label, &edge.props)
    }

    fn tail(&self) -> &'static [&'static str] {
        &["  </graph>", "</graphml>"]
    }
}

fn label_id(domain: Domain) -> &'static str {
    match domain {
        Domain::Node => "labelV",
        Domain::Edge => "labelE",
    }
}

fn key_id(domain: Domain, number: usize) -> String {
    match domain {
        Domain::Node => format!("v{number}"),
        Domain::Edge => format!("e{number}"),
    }
}

/// Whether XML 1.0 forbids the character, even as a character reference.
fn is_forbidden(c: char) -> bool {
    (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{fffe}' | '\u{ffff}')
}

/// Whether a byte is ASCII and no control character.
fn is_plain_ascii(byte: u8) -> bool {
    (b' '..0x80).contains(&byte)
}

fn has_forbidden(text: &str) -> bool {
    !text.bytes().all(is_plain_ascii) && text.contains(is_forbidden)
}

fn is_token(name: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || matches!(c, '.' | '-' | '_' | ':');
    !name.is_empty() && name.chars().all(is_allowed)
}

fn push_attribute(line: &mut String, name: &str, value: &str) {
    line.extend([" ", name, "=\""]);
    push_escaped(line, value, true);
    line.push('"');
}

fn push_data(line: &mut String, key: &str, text: &str) {
    line.extend(["<data key=\"", key, "\">"]);
    push_escaped(line, text, false);
    line.push_str("</data>");
}

/// Line ends and tabs are references, because a parser normalizes them where they are literal.
fn push_escaped(line: &mut String, text: &str, in_attribute: bool) {
    let is_literal = |byte| is_plain_ascii(byte) && !matches!(byte, b'&' | b'<' | b'>' | b'"');
    let (literal, rest) = text.split_at(text.bytes().take_while(|at| is_literal(*at)).count());
    line.push_str(literal);
    for c in rest.chars() {
        match c {
            '&' => line.push_str("&amp;"),
            '<' => line.push_str("&lt;"),
            '>' => line.push_str("&gt;"),
            '"' if in_attribute => line.push_str("&quot;"),
            '\t' => line.push_str("&#9;"),
            '\n' => line.push_str("&#10;"),
            '\r' => line.push_str("&#13;"),
            // After the first pass these are left only inside JSON strings.
            _ if is_forbidden(c) => line.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => line.push(c),
        }
    }
}
