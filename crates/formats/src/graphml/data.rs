//! The content of a `<data>`, `<default>` or `<desc>`: text, or a drawing program's markup.

use super::xml::{Tag, Token, Xml};
use crate::Result;

/// What a caption takes in memory beside its text.
const CAPTION_BYTES: usize = 64;

pub enum Content {
    Text(String),
    /// The captions found in the markup.
    Markup(Vec<String>),
}

/// Reads to the end of the element that has just started.
pub fn content(xml: &mut Xml, buffer: &mut Vec<u8>) -> Result<Content> {
    let (mut text, mut captions) = (String::new(), None);
    loop {
        match xml.next(buffer)? {
            Token::Text(part) => {
                xml.charge_memory(part.len())?;
                text.push_str(&part);
            }
            Token::Start(tag) => {
                let markup = Markup::of(&tag)?;
                markup.read(xml, buffer, captions.get_or_insert_default())?;
            }
            Token::End | Token::Eof => {
                return Ok(captions.map_or(Content::Text(text), Content::Markup));
            }
        }
    }
}

enum Markup {
    /// A label, and the text of it that is in an attribute.
    Label(String),
    /// The looks of a yEd group, open and folded, and the index of the one in use.
    Realizers(usize),
    Other,
}

impl Markup {
    fn of(tag: &Tag) -> Result<Self> {
        Ok(match tag.name() {
            "NodeLabel" | "EdgeLabel" | "Label.Text" => Self::Label(String::new()),
            "Label" => Self::Label(tag.attribute("Text")?.unwrap_or_default().into_owned()),
            "Realizers" => {
                let active = tag.attribute("active")?;
                Self::Realizers(active.and_then(|index| index.parse().ok()).unwrap_or(0))
            }
            _ => Self::Other,
        })
    }

    fn read(
        mut self,
        xml: &mut Xml,
        buffer: &mut Vec<u8>,
        captions: &mut Vec<String>,
    ) -> Result<()> {
        if let Self::Label(text) = &self {
            xml.charge_memory(text.len() + CAPTION_BYTES)?;
        }
        let mut child = 0;
        loop {
            match (xml.next(buffer)?, &mut self) {
                (Token::Text(part), Self::Label(text)) => {
                    xml.charge_memory(part.len())?;
                    text.push_str(&part);
                }
                (Token::Text(_), _) => {}
                (Token::Start(tag), this) => {
                    if matches!(this, Self::Realizers(active) if *active != child) {
                        xml.skip()?;
                    } else {
                        Self::of(&tag)?.read(xml, buffer, captions)?;
                    }
                    child += 1;
                }
                (Token::End | Token::Eof, Self::Label(text)) if !text.trim().is_empty() => {
                    captions.push(text.trim().to_owned());
                    return Ok(());
                }
                (Token::End | Token::Eof, _) => return Ok(()),
            }
        }
    }
}
