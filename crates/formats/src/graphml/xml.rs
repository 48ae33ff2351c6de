//! XML as a stream of start tags, end tags and text, with depth and size bounded.
//!
//! A DTD is skipped unread. Only character references and XML's five entities are expanded.

use std::borrow::Cow;

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use crate::input::Reader;
use crate::limits::{self, exceeded};
use crate::message::{invalid, quote};
use crate::{Error, Position, Result};

/// The longest name of an element. The parser keeps the name of every open one.
const NAME_BYTES: usize = 1024;
/// The most attributes of a tag. The parser checks them for repeats in one step, which cannot be
/// cancelled.
const ATTRIBUTES: usize = 65_536;

pub enum Token<'b> {
    Start(Tag<'b>),
    End,
    Text(Cow<'b, str>),
    /// The end of a file in which every element is closed.
    Eof,
}

pub struct Tag<'b> {
    start: BytesStart<'b>,
    pub line: u64,
}

impl Tag<'_> {
    /// Without its namespace prefix.
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    pub fn len(&self) -> usize {
        self.start.len()
    }

    pub fn attributes(&self) -> impl Iterator<Item = Result<(&str, Cow<'_, str>)>> {
        (self.start.attributes().zip(1..)).map(|(attribute, count)| {
            if count > ATTRIBUTES {
                let at = Position::Line(self.line);
                return Err(exceeded(at, "an element", ATTRIBUTES, "attributes"));
            }
            let attribute = attribute.map_err(|error| malformed(self.line, &error))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|error| malformed(self.line, &error))?;
            Ok((attribute.key.into_inner(), value))
        })
    }

    pub fn attribute(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        let mut found = None;
        for attribute in self.attributes() {
            let (key, value) = attribute?;
            if key == name {
                found = Some(value);
            }
        }
        Ok(found)
    }

    pub fn missing(&self, attribute: &str) -> Error {
        let message = format!("<{}> has no attribute \"{attribute}\"", self.name());
        invalid(self.line, message)
    }
}

pub struct Xml<'r, 'a> {
    parser: quick_xml::Reader<&'r mut Reader<'a>>,
    depth: usize,
    /// The bytes of the nodes, edges and keys that are in memory.
    pub bytes_in_memory: usize,
}

impl<'r, 'a> Xml<'r, 'a> {
    pub fn new(input: &'r mut Reader<'a>) -> Self {
        let mut parser = quick_xml::Reader::from_reader(input);
        parser.config_mut().expand_empty_elements = true;
        Self {
            parser,
            depth: 0,
            bytes_in_memory: 0,
        }
    }

    pub fn line(&mut self) -> u64 {
        self.parser.get_mut().line()
    }

    /// A comment, declaration or processing instruction is an empty text.
    pub fn next<'b>(&mut self, buffer: &'b mut Vec<u8>) -> Result<Token<'b>> {
        buffer.clear();
        let line = self.parser.get_mut().start_record();
        let event = self.parser.read_event_into(buffer);
        Ok(match event.map_err(|error| malformed(line, &error))? {
            Event::Start(start) | Event::Empty(start) => {
                self.depth += 1;
                let at = Position::Line(line);
                if self.depth > limits::DEPTH {
                    return Err(exceeded(at, "the XML", limits::DEPTH, "levels"));
                }
                if start.name().into_inner().len() > NAME_BYTES {
                    return Err(exceeded(at, "an element's name", NAME_BYTES, "bytes"));
                }
                Token::Start(Tag { start, line })
            }
            Event::End(_) => {
                self.depth = self.depth.saturating_sub(1);
                Token::End
            }
            Event::Text(text) => Token::Text(text.xml10_content()),
            Event::CData(text) => Token::Text(text.xml10_content()),
            Event::GeneralRef(reference) => Token::Text(expand(&reference, line)?),
            Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => {
                Token::Text("".into())
            }
            Event::Eof if self.depth > 0 => {
                return Err(invalid(line, "the file ends before </graphml>"));
            }
            Event::Eof => Token::Eof,
        })
    }

    /// Skips to the end of the element that has just started.
    pub fn skip(&mut self) -> Result<()> {
        let (depth, mut buffer) = (self.depth, Vec::new());
        while self.depth >= depth && !matches!(self.next(&mut buffer)?, Token::Eof) {}
        Ok(())
    }

    /// Accounts for `bytes` that stay in memory.
    pub fn charge_memory(&mut self, bytes: usize) -> Result<()> {
        self.bytes_in_memory += bytes;
        if self.bytes_in_memory > limits::RECORD_BYTES {
            let (at, what) = (Position::Line(self.line()), "an element, with the keys,");
            return Err(exceeded(at, what, limits::RECORD_BYTES, "bytes"));
        }
        Ok(())
    }
}

fn expand(reference: &BytesRef, line: u64) -> Result<Cow<'static, str>> {
    let character = reference.resolve_char_ref();
    if let Some(character) = character.map_err(|error| malformed(line, &error))? {
        return Ok(character.to_string().into());
    }
    let name: &str = reference;
    resolve_xml_entity(name).map(Cow::from).ok_or_else(|| {
        let name = quote(name);
        let message = format!("the entity {name} is not one of XML's own, and no DTD is read");
        invalid(line, message)
    })
}

/// The error for malformed XML. The parser's message is cut short, since it may quote any amount of
/// the file.
fn malformed(line: u64, error: &dyn std::error::Error) -> Error {
    let cause = error.to_string();
    let cause = cause.chars().take(200).filter(|c| !c.is_control());
    invalid(line, format!("invalid XML: {}", String::from_iter(cause)))
}
