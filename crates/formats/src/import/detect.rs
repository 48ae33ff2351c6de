//! Tells a file's format from its first bytes. The TinkerPop readers find their own version.

use encoding_rs::Encoding;

use crate::input::{Decoder, Decompressed, Input, Reader};
use crate::json::{Token, Tokens};
use crate::message::invalid;
use crate::tinkerpop::{Version, gryo};
use crate::{Error, Format, InterruptCheck, Position, Result, jsonl};

/// A format that can be read.
#[derive(Debug, Clone, Copy)]
pub enum Syntax {
    GraphMl,
    GraphSon(Option<Version>),
    Gryo(Option<Version>),
    Csv,
    Jsonl,
}

impl TryFrom<Format> for Syntax {
    type Error = Error;

    fn try_from(format: Format) -> Result<Self> {
        match format {
            Format::GraphMl => Ok(Self::GraphMl),
            Format::GraphSon1 | Format::GraphSon2 | Format::GraphSon3 => {
                Ok(Self::GraphSon(format.version()))
            }
            Format::Gryo1 | Format::Gryo3 => Ok(Self::Gryo(format.version())),
            Format::Csv => Ok(Self::Csv),
            Format::Jsonl => Ok(Self::Jsonl),
            Format::Dot | Format::Mermaid => Err(Error::Request(format!(
                "{format} can be exported but not imported"
            ))),
        }
    }
}

/// Opens `input` at its start. `syntax` and `encoding` are detected where they are not given.
pub fn open<'a>(
    input: &'a dyn Input,
    syntax: Option<Syntax>,
    encoding: Option<&'static Encoding>,
    check_interrupts: InterruptCheck<'a>,
) -> Result<(Syntax, Reader<'a>)> {
    let mut bytes = Decompressed::new(input.open()?, check_interrupts)?;
    let mut head = Vec::new();
    bytes.read_block(&mut head)?;
    let syntax = syntax.or_else(|| gryo::sniff(&head).then_some(Syntax::Gryo(None)));
    let decoder = match syntax {
        Some(Syntax::Gryo(_)) => Decoder::binary(),
        _ => {
            refuse_archive(&head)?;
            Decoder::for_text(&mut head, encoding)?
        }
    };
    let mut reader = Reader::new(bytes, head, decoder);
    let syntax = match syntax {
        Some(syntax) => syntax,
        None => text_syntax(&mut reader).map_err(|error| reader.cause(error))?,
    };
    Ok((syntax, reader))
}

const ARCHIVES: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a zip archive or a workbook"),
    (b"\xd0\xcf\x11\xe0", "a workbook"),
    (b"BZh91AY", "packed with bzip2"),
    (b"\xfd7zXZ", "packed with xz"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd"),
    (b"\x1f\x8b", "packed with gzip twice"),
];

fn refuse_archive(head: &[u8]) -> Result<()> {
    match ARCHIVES.iter().find(|(magic, _)| head.starts_with(magic)) {
        Some((_, what)) => Err(Error::Invalid {
            at: Position::Offset(0),
            message: format!("the file is {what}; unpack it, or save it as CSV"),
        }),
        None => Ok(()),
    }
}

fn text_syntax(reader: &mut Reader) -> Result<Syntax> {
    let head = reader.peek()?.trim_ascii_start();
    Ok(match head.first() {
        None => {
            return Err(invalid(
                1,
                "the file is empty or starts with blank space only",
            ));
        }
        Some(b'<') => Syntax::GraphMl,
        Some(b'{') if is_own_element(head) => Syntax::Jsonl,
        Some(b'[') if is_own_element(head.get(1..).unwrap_or_default()) => {
            let message = "the file is a JSON array of elements; jsonl has one on each line";
            return Err(invalid(1, message));
        }
        Some(b'{') if is_node_link(head) => {
            let message =
                "the file is JSON with \"nodes\", not GraphSON; save it as GraphML or CSV";
            return Err(invalid(1, message));
        }
        Some(b'{' | b'[') => Syntax::GraphSon(None),
        Some(_) => Syntax::Csv,
    })
}

fn is_own_element(head: &[u8]) -> bool {
    has_key(head, &jsonl::OWN_FIELDS)
}

/// What NetworkX and D3 write.
fn is_node_link(head: &[u8]) -> bool {
    has_key(head, &["nodes"]) && !has_key(head, &["id", "vertices", "@type"])
}

/// Whether the object that `head` starts with has one of `keys`, as far as it is there.
fn has_key(head: &[u8], keys: &[&str]) -> bool {
    let mut depth = 0;
    for token in Tokens(head) {
        match token {
            Token::Open => depth += 1,
            Token::Close if depth <= 1 => break,
            Token::Close => depth -= 1,
            Token::Key(key) if depth == 1 => {
                if keys.iter().any(|known| known.as_bytes() == key) {
                    return true;
                }
            }
            Token::Key(_) => {}
        }
    }
    false
}
