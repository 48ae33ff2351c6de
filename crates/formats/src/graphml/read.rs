//! Reads the graphs, nodes and edges of a GraphML file, by descent to the depth that `Xml` allows.
//!
//! Nested graphs are flattened. A node is reported at its end tag, with the line of its start.

use std::borrow::Cow;

use serde_json::Value;
use serde_json::map::Entry;

use super::data::{Content, content};
use super::keys::Keys;
use super::xml::{Tag, Token, Xml};
use super::{Domain, LABEL_SEPARATOR, LabelKeys};
use crate::input::Reader;
use crate::limits::{self, exceeded};
use crate::message::{invalid, quote};
use crate::{Edge, Element, Position, Props, Result, Sink, Vertex};

/// What a property takes in memory beside its text.
const PROPERTY_BYTES: usize = 64;

pub fn read(input: &mut Reader, label_keys: &LabelKeys, sink: &mut dyn Sink) -> Result<()> {
    let mut parser = Parser {
        xml: Xml::new(input),
        keys: Keys::default(),
        label_keys,
        sink,
        spare: Vec::new(),
    };
    let (mut buffer, mut found) = (Vec::new(), false);
    loop {
        match parser.xml.next(&mut buffer)? {
            Token::Start(tag) if tag.name() == "graphml" && !found => {
                found = true;
                parser.document()?;
            }
            Token::Start(tag) if !found => {
                let message = format!("the root element is {}, not graphml", quote(tag.name()));
                return Err(invalid(tag.line, message));
            }
            Token::Text(text) if text.trim().is_empty() => {}
            Token::Eof if found => return Ok(()),
            _ if found => return Err(invalid(parser.xml.line(), "content follows </graphml>")),
            _ => return Err(invalid(parser.xml.line(), "expected <graphml>")),
        }
    }
}

struct Parser<'p, 'r, 'a> {
    xml: Xml<'r, 'a>,
    keys: Keys,
    label_keys: &'p LabelKeys,
    sink: &'p mut dyn Sink,
    /// Token buffers to use again.
    spare: Vec<Vec<u8>>,
}

/// A node or edge whose end tag is still to come.
#[derive(Default)]
struct OpenElement {
    id: Option<String>,
    source: Option<String>,
    target: Option<String>,
    directed: Option<bool>,
    /// APOC's `labels=":A:B"` on a node, or `label="A"` on an edge.
    label_attribute: Option<String>,
    props: Props,
    captions: Vec<String>,
}

impl Parser<'_, '_, '_> {
    /// Calls `visit` for each child of the current element, which must read that child to its end.
    fn children(&mut self, mut visit: impl FnMut(&mut Self, &Tag) -> Result<()>) -> Result<()> {
        let mut buffer = self.spare.pop().unwrap_or_default();
        loop {
            // A buffer lives as long as its element is open, so a huge one must not be kept.
            buffer.clear();
            buffer.shrink_to(1024);
            match self.xml.next(&mut buffer)? {
                Token::Start(tag) => visit(self, &tag)?,
                Token::Text(text) if text.trim_ascii().is_empty() => {}
                Token::Text(_) => self.sink.warn("text outside <data> is left out"),
                Token::End | Token::Eof => break,
            }
        }
        self.spare.push(buffer);
        Ok(())
    }

    fn leave_out(&mut self, tag: &Tag, parent: &str) -> Result<()> {
        let name = quote(tag.name());
        (self.sink).warn(&format!("the element {name} in <{parent}> is left out"));
        self.xml.skip()
    }

    fn document(&mut self) -> Result<()> {
        let mut has_graph = false;
        self.children(|this, tag| match tag.name() {
            "key" => {
                if has_graph {
                    (this.sink).warn("a <key> below a graph does not apply to that graph");
                }
                this.keys.read(tag, &mut this.xml, this.sink)
            }
            "graph" => {
                if std::mem::replace(&mut has_graph, true) {
                    this.sink.warn("the file's graphs are merged into one");
                }
                this.graph(tag)
            }
            _ => this.leave_out(tag, "graphml"),
        })
    }

    fn graph(&mut self, tag: &Tag) -> Result<()> {
        let directed = tag.attribute("edgedefault")?.as_deref() != Some("undirected");
        self.xml.charge_memory(tag.len())?;
        self.children(|this, tag| match tag.name() {
            "node" => this.node(tag),
            "edge" => this.edge(tag, directed),
            _ => this.leave_out(tag, "graph"),
        })?;
        self.xml.bytes_in_memory = self.xml.bytes_in_memory.saturating_sub(tag.len());
        Ok(())
    }

    fn node(&mut self, tag: &Tag) -> Result<()> {
        let mut open = self.element(tag, Domain::Node)?;
        let text = self.take_label(&mut open, Domain::Node);
        let (text, separator) = match (&text, &open.label_attribute) {
            (None, Some(attribute)) => (attribute.as_str(), ":"),
            _ => (text.as_deref().unwrap_or_default(), LABEL_SEPARATOR),
        };
        let at = Position::Line(tag.line);
        let labels = text.split(separator).filter(|label| !label.is_empty());
        let labels: Vec<_> = labels.take(limits::VALUES + 1).map(str::to_owned).collect();
        if labels.len() > limits::VALUES {
            return Err(exceeded(at, "the node", limits::VALUES, "labels"));
        }
        let vertex = Vertex {
            id: open.id.ok_or_else(|| tag.missing("id"))?,
            labels,
            props: open.props,
            metadata: None,
        };
        self.sink.element(Element::Vertex(vertex), at)
    }

    fn edge(&mut self, tag: &Tag, directed: bool) -> Result<()> {
        let mut open = self.element(tag, Domain::Edge)?;
        if !open.directed.unwrap_or(directed) {
            (self.sink).warn("an undirected edge is stored once, from its source to its target");
        }
        let label = self.take_label(&mut open, Domain::Edge);
        let edge = Edge {
            id: open.id,
            label: label.or(open.label_attribute).unwrap_or_default(),
            from: open.source.ok_or_else(|| tag.missing("source"))?,
            to: open.target.ok_or_else(|| tag.missing("target"))?,
            props: open.props,
            metadata: None,
        };
        (self.sink).element(Element::Edge(edge), Position::Line(tag.line))
    }

    /// Removes the label from the properties, and APOC's copy of its label attribute.
    fn take_label(&mut self, open: &mut OpenElement, domain: Domain) -> Option<String> {
        let label = open.props.remove(self.label_keys.of(domain));
        if let Some(attribute) = &open.label_attribute {
            let copy = label_attribute_name(domain);
            if open.props.get(copy).is_some_and(|copy| copy == attribute) {
                open.props.remove(copy);
            }
            if label.as_ref().is_some_and(|label| label != attribute) {
                (self.sink).warn("a label attribute is left out where a label key is given too");
            }
        }
        label.map(|label| match label {
            Value::String(text) => text,
            other => other.to_string(),
        })
    }

    /// Reads a node or edge to its end tag.
    fn element(&mut self, tag: &Tag, domain: Domain) -> Result<OpenElement> {
        let bytes_in_memory = self.xml.bytes_in_memory;
        self.xml.charge_memory(tag.len())?;
        let mut open = self.attributes(tag, domain)?;
        let mut blank = Vec::new();
        self.children(|this, child| match child.name() {
            "data" => this.data(child, domain, &mut open, &mut blank),
            "graph" => {
                (this.sink).warn("a nested graph is flattened: its nodes lose their parent");
                this.graph(child)
            }
            _ => this.leave_out(child, domain.name()),
        })?;
        self.xml.bytes_in_memory = bytes_in_memory;
        self.add_captions(&mut open);
        blank.sort_unstable();
        for (name, default) in self.keys.defaults(domain) {
            let is_blank = blank.binary_search_by(|key| key.as_str().cmp(name)).is_ok();
            if !is_blank && !open.props.contains_key(name) {
                open.props.insert(name.to_owned(), default.clone());
            }
        }
        Ok(open)
    }

    fn attributes(&mut self, tag: &Tag, domain: Domain) -> Result<OpenElement> {
        let mut open = OpenElement::default();
        for attribute in tag.attributes() {
            let (name, value) = attribute?;
            match (name, domain) {
                ("id", _) => open.id = Some(value.into_owned()),
                ("source", Domain::Edge) => open.source = Some(value.into_owned()),
                ("target", Domain::Edge) => open.target = Some(value.into_owned()),
                ("directed", Domain::Edge) => {
                    open.directed = Some(value != "0" && !value.eq_ignore_ascii_case("false"));
                }
                _ if name == label_attribute_name(domain) => {
                    open.label_attribute = Some(value.into_owned());
                }
                _ if name.starts_with("xmlns") || name.starts_with("parse.") => {}
                _ => (self.sink).warn(&format!("the attribute {} is left out", quote(name))),
            }
        }
        Ok(open)
    }

    /// Reads one `<data>` into `open`, or its key's name into `blank` if it has no value.
    fn data(
        &mut self,
        tag: &Tag,
        domain: Domain,
        open: &mut OpenElement,
        blank: &mut Vec<String>,
    ) -> Result<()> {
        let id = tag.attribute("key")?.ok_or_else(|| tag.missing("key"))?;
        let mut buffer = self.spare.pop().unwrap_or_default();
        let content = content(&mut self.xml, &mut buffer)?;
        self.spare.push(buffer);
        let text = match content {
            Content::Text(text) => text,
            Content::Markup(captions) => {
                (self.sink).warn("markup in <data> is left out, except for its captions");
                open.captions.extend(captions);
                return Ok(());
            }
        };
        let (name, value) = match self.keys.get(domain, &id) {
            Some(key) => (
                Cow::from(&key.name),
                key.value(text, tag.line, &mut self.xml, self.sink)?,
            ),
            None => {
                let is_label = id == self.label_keys.of(domain)
                    || (id == label_attribute_name(domain) && open.label_attribute.is_some());
                if !is_label {
                    let id = quote(&id);
                    (self.sink).warn(&format!("the key {id} is not declared and is read as text"));
                }
                (id, Some(text.into()))
            }
        };
        self.xml.charge_memory(name.len() + PROPERTY_BYTES)?;
        match (open.props.entry(name.as_ref()), value) {
            (_, None) => {
                (self.sink).warn(&format!("an empty value of {} is left out", quote(&name)));
                blank.push(name.into_owned());
            }
            (Entry::Vacant(entry), Some(value)) => drop(entry.insert(value)),
            (Entry::Occupied(entry), Some(value)) if *entry.get() == value => {}
            (Entry::Occupied(_), Some(_)) => {
                let message = format!("the {} has two values of {}", domain.name(), quote(&name));
                return Err(invalid(tag.line, message));
            }
        }
        Ok(())
    }

    fn add_captions(&mut self, open: &mut OpenElement) {
        let mut captions = std::mem::take(&mut open.captions);
        let value = match captions.len() {
            0 => return,
            1 => captions.pop().into(),
            _ => Value::from(captions),
        };
        let is_free = |key: &&str| open.props.get(*key).is_none_or(|old| *old == value);
        match ["label", "caption"].into_iter().find(is_free) {
            Some(key) => drop(open.props.insert(key.to_owned(), value)),
            None => (self.sink).warn("a caption is left out: \"label\" and \"caption\" are taken"),
        }
    }
}

fn label_attribute_name(domain: Domain) -> &'static str {
    match domain {
        Domain::Node => "labels",
        Domain::Edge => "label",
    }
}
