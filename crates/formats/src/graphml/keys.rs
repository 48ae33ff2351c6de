//! The `<key>` declarations of a GraphML file: names, types and defaults.

use std::collections::HashMap;
use std::rc::Rc;

use serde_json::Value;

use super::data::{Content, content};
use super::xml::{Tag, Token, Xml};
use super::{Domain, JSON_DESC, META_ALIAS, META_KEY, NUMBER_DESC, PerDomain};
use crate::kind::Kind;
use crate::limits::{self, exceeded};
use crate::message::{invalid, quote};
use crate::{Position, Result, Sink};

/// How many times its text a JSON value may take in memory, roughly.
const JSON_WEIGHT: usize = 4;

#[derive(PartialEq)]
pub struct Key {
    pub name: String,
    pub kind: Kind,
    pub default: Option<Value>,
}

impl Key {
    /// `None` for the blank text of a type that has no blank value.
    pub fn value(
        &self,
        text: String,
        line: u64,
        xml: &mut Xml,
        sink: &mut dyn Sink,
    ) -> Result<Option<Value>> {
        match self.kind {
            Kind::String => return Ok(Some(text.into())),
            _ if text.trim().is_empty() => return Ok(None),
            Kind::Json => {
                let values = text.bytes().filter(|byte| b":,[".contains(byte)).count();
                xml.charge_memory(values * JSON_WEIGHT)?;
            }
            _ => {}
        }
        self.kind.parse(&text, &self.name, line, sink).map(Some)
    }
}

#[derive(Default)]
pub struct Keys {
    /// APOC and Gephi give a node key and an edge key the same id.
    by_id: PerDomain<HashMap<String, Rc<Key>>>,
    with_default: PerDomain<Vec<Rc<Key>>>,
    count: usize,
}

impl Keys {
    /// A key that is declared only for the other domain still gives its name and type.
    pub fn get(&self, domain: Domain, id: &str) -> Option<&Key> {
        let tables = [self.by_id.of(domain), &self.by_id.node, &self.by_id.edge];
        let key = tables.into_iter().find_map(|keys| keys.get(id));
        key.map(Rc::as_ref)
    }

    pub fn defaults(&self, domain: Domain) -> impl Iterator<Item = (&str, &Value)> {
        let keys = self.with_default.of(domain).iter();
        keys.filter_map(|key| Some((key.name.as_str(), key.default.as_ref()?)))
    }

    /// Reads the `<key>` that `tag` starts.
    pub fn read(&mut self, tag: &Tag, xml: &mut Xml, sink: &mut dyn Sink) -> Result<()> {
        self.count += 1;
        if self.count > limits::KEYS {
            let at = Position::Line(tag.line);
            return Err(exceeded(at, "the file", limits::KEYS, "keys"));
        }
        xml.charge_memory(tag.len())?;
        let id = tag.attribute("id")?.ok_or_else(|| tag.missing("id"))?;
        let name = tag.attribute("attr.name")?.unwrap_or_else(|| id.clone());
        let domains: &[Domain] = match tag.attribute("for")?.as_deref().map(str::trim) {
            Some("node") => &[Domain::Node],
            Some("edge") => &[Domain::Edge],
            Some("all") | None => &[Domain::Node, Domain::Edge],
            Some(_) => return xml.skip(),
        };
        let key = Key {
            kind: declared_kind(tag, &name, sink)?,
            name: name.into_owned(),
            default: None,
        };
        let key = Rc::new(read_children(key, xml, sink)?);
        for &domain in domains {
            let earlier = (self.by_id.of_mut(domain)).insert(id.to_string(), Rc::clone(&key));
            if earlier.is_some_and(|earlier| earlier != key) {
                let message = format!("the key {} is declared twice", quote(&id));
                return Err(invalid(tag.line, message));
            }
            if key.default.is_some() {
                self.with_default.of_mut(domain).push(Rc::clone(&key));
            }
        }
        Ok(())
    }
}

fn declared_kind(tag: &Tag, name: &str, sink: &mut dyn Sink) -> Result<Kind> {
    // APOC writes a list as a JSON array.
    if tag.attribute("attr.list")?.is_some() {
        return Ok(Kind::Json);
    }
    let Some(type_name) = tag.attribute("attr.type")? else {
        return Ok(Kind::String);
    };
    let kind = Kind::named(&type_name.trim().to_ascii_lowercase());
    Ok(kind.unwrap_or_else(|| {
        let (name, type_name) = (quote(name), quote(&type_name));
        sink.warn(&format!(
            "the key {name} has the unknown type {type_name} and is read as text"
        ));
        Kind::String
    }))
}

fn read_children(mut key: Key, xml: &mut Xml, sink: &mut dyn Sink) -> Result<Key> {
    let (mut buffer, mut default) = (Vec::new(), None);
    loop {
        let (is_default, line) = match xml.next(&mut buffer)? {
            Token::Start(tag) => (tag.name() == "default", tag.line),
            Token::Text(_) => continue,
            Token::End | Token::Eof => break,
        };
        match content(xml, &mut buffer)? {
            Content::Text(text) if is_default => default = Some((text, line)),
            Content::Text(text) if text == JSON_DESC => key.kind = Kind::Json,
            Content::Text(text) if text == NUMBER_DESC => key.kind = Kind::Number,
            Content::Text(text) if text == META_ALIAS => {
                (key.name, key.kind) = (META_KEY.into(), Kind::Json);
            }
            Content::Text(_) | Content::Markup(_) => {}
        }
    }
    if let Some((text, line)) = default {
        key.default = key.value(text, line, xml, sink)?;
    }
    Ok(key)
}
