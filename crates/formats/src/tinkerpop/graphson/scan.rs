//! A pull parser for JSON that counts lines and decodes GraphSON's tags as it goes.
//!
//! The caller steps through the outer objects and arrays itself and asks for whole values only
//! inside them, so a file is never held at once. Depth and the size of one record are bounded.

use std::io::{BufRead, ErrorKind};

use crate::tinkerpop::Typed;
use crate::tinkerpop::limits::{
    BLOCK_BYTES, MAX_DEPTH, MAX_RECORD_BYTES, check_element, fit, quoted, too_deep, too_large,
};
use crate::{Error, Position, Result};

/// A typed collection takes two levels of JSON for each of its own, inside a record's frame.
const MAX_JSON_DEPTH: usize = 2 * MAX_DEPTH + 16;
const CHUNK_BYTES: usize = 1 << 16;

pub struct Scanner<'a> {
    input: &'a mut dyn BufRead,
    chunk: Vec<u8>,
    next: usize,
    line: u64,
    /// Memory that the current record may still take.
    bytes_left: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(input: &'a mut dyn BufRead) -> Self {
        Self {
            input,
            chunk: Vec::new(),
            next: 0,
            line: 1,
            bytes_left: MAX_RECORD_BYTES,
        }
    }

    pub fn at(&self) -> Position {
        Position::Line(self.line)
    }

    pub fn start_record(&mut self) {
        self.bytes_left = MAX_RECORD_BYTES;
    }

    pub fn invalid(&self, message: impl Into<String>) -> Error {
        Error::Invalid {
            at: self.at(),
            message: message.into(),
        }
    }

    /// The next byte that is not white space. It is not consumed.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.current()? {
                Some(b'\n') => self.line += 1,
                Some(b' ' | b'\t' | b'\r') => {}
                other => return Ok(other),
            }
            self.next += 1;
        }
    }

    /// Consumes `byte` if it comes next.
    pub fn accept(&mut self, byte: u8) -> Result<bool> {
        let found = self.peek()? == Some(byte);
        self.next += usize::from(found);
        Ok(found)
    }

    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.accept(byte)? {
            return Ok(());
        }
        Err(self.unexpected(&format!("'{}'", char::from(byte))))
    }

    /// Whether the open array or object has another member. Consumes the comma or the `close`.
    pub fn more(&mut self, close: u8, first: bool) -> Result<bool> {
        if self.accept(close)? {
            Ok(false)
        } else if first || self.accept(b',')? {
            Ok(true)
        } else {
            Err(self.unexpected(&format!("',' or '{}'", char::from(close))))
        }
    }

    /// A member's name and the colon after it.
    pub fn key(&mut self) -> Result<String> {
        self.charge_memory(size_of::<String>() + BLOCK_BYTES)?;
        let key = self.string()?;
        self.expect(b':')?;
        Ok(key)
    }

    pub fn value(&mut self) -> Result<Typed> {
        self.nested(MAX_JSON_DEPTH)
    }

    fn nested(&mut self, levels: usize) -> Result<Typed> {
        self.charge_memory(size_of::<Typed>() + BLOCK_BYTES)?;
        match (self.peek()?, levels.checked_sub(1)) {
            (Some(b'{' | b'['), None) => Err(too_deep(self.at())),
            (Some(b'{'), Some(levels)) => self.object(levels),
            (Some(b'['), Some(levels)) => self.array(levels),
            (Some(b'"'), _) => self.string().map(Typed::Text),
            _ => self.word(),
        }
    }

    fn object(&mut self, levels: usize) -> Result<Typed> {
        self.next += 1;
        let mut fields = Vec::new();
        let (mut at, bytes_left) = (self.at(), self.bytes_left);
        while self.more(b'}', fields.is_empty())? {
            let key = self.key()?;
            at = self.at();
            fields.push((key, self.nested(levels)?));
        }
        let mut value =
            Typed::from_object(fields).map_err(|message| Error::Invalid { at, message })?;
        match &mut value {
            Typed::Object(fields) => fit(fields),
            // Nothing is left of the tag around a number.
            Typed::Int(_) | Typed::Long(_) | Typed::Float(_) | Typed::Double(_) => {
                self.bytes_left = bytes_left
            }
            _ => {}
        }
        Ok(value)
    }

    fn array(&mut self, levels: usize) -> Result<Typed> {
        self.next += 1;
        let mut items = Vec::new();
        while self.more(b']', items.is_empty())? {
            items.push(self.nested(levels)?);
        }
        fit(&mut items);
        Ok(Typed::Array(items))
    }

    /// A number or a literal. Python writes the floats that JSON lacks as bare words.
    fn word(&mut self) -> Result<Typed> {
        let mut bytes = Vec::new();
        self.take_while(&mut bytes, |b| {
            b.is_ascii_alphanumeric() || b"+-.".contains(&b)
        })?;
        match String::from_utf8_lossy(&bytes).as_ref() {
            "" => Err(self.unexpected("a value")),
            "null" => Ok(Typed::Null),
            "true" => Ok(Typed::Bool(true)),
            "false" => Ok(Typed::Bool(false)),
            "NaN" => Ok(Typed::Double(f64::NAN)),
            "Infinity" => Ok(Typed::Double(f64::INFINITY)),
            "-Infinity" => Ok(Typed::Double(f64::NEG_INFINITY)),
            word => match word.parse() {
                Ok(number) => Ok(Typed::Number(number)),
                Err(_) => Err(self.invalid(format!("{} is not a JSON value", quoted(word)))),
            },
        }
    }

    fn string(&mut self) -> Result<String> {
        self.expect(b'"')?;
        let mut bytes = Vec::new();
        loop {
            self.take_while(&mut bytes, |b| b != b'"' && b != b'\\' && b >= b' ')?;
            match self.string_byte()? {
                b'"' => break,
                b'\\' => {
                    let escaped = self.escape()?;
                    self.charge_memory(escaped.len_utf8())?;
                    bytes.extend_from_slice(escaped.encode_utf8(&mut [0; 4]).as_bytes());
                }
                _ => return Err(self.invalid("a string holds a line break or control character")),
            }
        }
        String::from_utf8(bytes).map_err(|_| self.invalid("a string is not valid UTF-8"))
    }

    fn escape(&mut self) -> Result<char> {
        Ok(match self.string_byte()? {
            byte @ (b'"' | b'\\' | b'/') => byte.into(),
            b'b' => '\u{8}',
            b'f' => '\u{c}',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => {
                let first = self.code_unit()?;
                let paired = (0xD800..0xDC00).contains(&first)
                    && self.string_byte()? == b'\\'
                    && self.string_byte()? == b'u';
                let second = if paired { self.code_unit()? } else { 0 };
                let decoded = char::decode_utf16([first, second])
                    .next()
                    .and_then(|c| c.ok());
                decoded.ok_or_else(|| self.invalid("a string holds half of a surrogate pair"))?
            }
            _ => return Err(self.invalid("a string holds an unknown escape")),
        })
    }

    fn code_unit(&mut self) -> Result<u16> {
        let mut unit = 0;
        for _ in 0..4 {
            let digit = char::from(self.string_byte()?).to_digit(16);
            let digit = digit.ok_or_else(|| self.invalid("\\u needs four hexadecimal digits"))?;
            unit = unit << 4 | digit as u16;
        }
        Ok(unit)
    }

    fn string_byte(&mut self) -> Result<u8> {
        let byte = self
            .current()?
            .ok_or_else(|| self.invalid("the file ends inside a string"))?;
        self.next += 1;
        Ok(byte)
    }

    fn take_while(&mut self, into: &mut Vec<u8>, wanted: impl Fn(u8) -> bool) -> Result<()> {
        while self.current()?.is_some_and(&wanted) {
            let rest = self.chunk.get(self.next..).unwrap_or_default();
            let run = rest.split(|byte| !wanted(*byte)).next().unwrap_or_default();
            into.extend_from_slice(run);
            self.next += run.len();
            self.charge_memory(run.len())?;
            check_element(into.len(), self.at())?;
        }
        Ok(())
    }

    fn charge_memory(&mut self, bytes: usize) -> Result<()> {
        self.bytes_left = self
            .bytes_left
            .checked_sub(bytes)
            .ok_or_else(|| too_large(self.at()))?;
        Ok(())
    }

    #[inline]
    fn current(&mut self) -> Result<Option<u8>> {
        if self.next >= self.chunk.len() {
            self.refill()?;
        }
        Ok(self.chunk.get(self.next).copied())
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.chunk.clear();
        self.next = 0;
        loop {
            match self.input.fill_buf() {
                Ok(bytes) => {
                    self.chunk
                        .extend_from_slice(bytes.get(..CHUNK_BYTES).unwrap_or(bytes));
                    self.input.consume(self.chunk.len());
                    return Ok(());
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        self.invalid(match self.chunk.get(self.next) {
            Some(byte) => format!("expected {wanted}, found '{}'", byte.escape_ascii()),
            None => format!("expected {wanted}, found the end of the file"),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, Read, repeat};

    use super::*;

    #[test]
    fn an_endless_string_or_number_stops_at_the_size_limit() {
        for start in [&b"\""[..], b"[1"] {
            let mut input = BufReader::new(start.chain(repeat(b'1')));
            let mut scanner = Scanner {
                bytes_left: 100_000,
                ..Scanner::new(&mut input)
            };
            assert!(matches!(scanner.value(), Err(Error::Limit { .. })));
        }
    }

    #[test]
    fn what_is_charged_covers_what_a_value_holds() {
        fn held(value: &Typed) -> usize {
            let field = |(key, value): &(String, Typed)| key.capacity() + held(value);
            match value {
                Typed::Array(items) => {
                    items.capacity() * size_of::<Typed>() + items.iter().map(held).sum::<usize>()
                }
                Typed::Object(fields) => {
                    fields.capacity() * size_of::<(String, Typed)>()
                        + fields.iter().map(field).sum::<usize>()
                }
                Typed::Text(text) => text.capacity(),
                _ => 0,
            }
        }
        for item in [r#"{"a":0}"#, "[[[0]]]", r#"{"":{"":{"":""}}}"#, "0"] {
            let text = format!("[{}]", vec![item; 1025].join(","));
            let mut input = text.as_bytes();
            let mut scanner = Scanner::new(&mut input);
            let value = scanner.value().unwrap();
            assert!(
                held(&value) <= MAX_RECORD_BYTES - scanner.bytes_left,
                "{item}"
            );
        }
    }
}
