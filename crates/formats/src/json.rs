//! Parses one JSON text from a file, with its depth and number of values bounded beforehand.

use serde_json::{Deserializer, Value};

use crate::limits::{self, exceeded};
use crate::message::invalid;
use crate::{Position, Result};

/// serde_json reads an object whose first key starts with this as a number, not as an object.
const RESERVED_KEY: &str = "$serde_json::private::";

/// `levels` is what the fixed depth of an element's properties comes to for this text.
pub fn parse(text: &[u8], line: u64, levels: usize) -> Result<Value> {
    check_size(text, line, levels)?;
    let mut parser = Deserializer::from_slice(text);
    parser.disable_recursion_limit();
    let mut values = parser.into_iter::<Value>();
    match (values.next(), values.next()) {
        (Some(Ok(value)), None) => Ok(value),
        (Some(Err(error)), _) => {
            let message = error.to_string();
            let cause = message.split(" at line ").next().unwrap_or_default();
            let column = error.column();
            Err(invalid(
                line,
                format!("invalid JSON: {cause} at column {column}"),
            ))
        }
        (Some(Ok(_)), Some(_)) => Err(invalid(line, "invalid JSON: text follows the value")),
        (None, _) => Err(invalid(line, "invalid JSON: no value")),
    }
}

fn check_size(text: &[u8], line: u64, levels: usize) -> Result<()> {
    let at = Position::Line(line);
    let (mut depth, mut values) = (0_usize, 0);
    for token in Tokens(text) {
        match token {
            Token::Open => depth += 1,
            Token::Close => depth = depth.saturating_sub(1),
            Token::Key(key) if is_reserved(key) => {
                return Err(invalid(
                    line,
                    format!("a JSON key may not start with {RESERVED_KEY}"),
                ));
            }
            Token::Key(_) | Token::Comma => {}
        }
        values += usize::from(token != Token::Close);
        if depth > levels {
            return Err(exceeded(at, "the JSON", limits::DEPTH, "levels"));
        }
        if values > limits::VALUES {
            return Err(exceeded(at, "the JSON", limits::VALUES, "keys and values"));
        }
    }
    Ok(())
}

fn is_reserved(key: &[u8]) -> bool {
    if !key.contains(&b'\\') {
        return key.starts_with(RESERVED_KEY.as_bytes());
    }
    let quoted = [b"\"", key, b"\""].concat();
    serde_json::from_slice::<String>(&quoted).is_ok_and(|key| key.starts_with(RESERVED_KEY))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token<'a> {
    Open,
    Close,
    Comma,
    /// An object's key, as written.
    Key(&'a [u8]),
}

/// The structure of a JSON text, which may be cut short or broken.
pub struct Tokens<'a>(pub &'a [u8]);

impl<'a> Tokens<'a> {
    fn rest_of_string(&mut self) -> Option<&'a [u8]> {
        let mut end = 0;
        loop {
            end += memchr::memchr2(b'"', b'\\', self.0.get(end..)?)?;
            if self.0.get(end) == Some(&b'"') {
                let string = self.0.get(..end);
                self.0 = self.0.get(end + 1..)?;
                return string;
            }
            end += 2;
        }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let (byte, rest) = self.0.split_first()?;
            self.0 = rest;
            match byte {
                b'{' | b'[' => return Some(Token::Open),
                b'}' | b']' => return Some(Token::Close),
                b',' => return Some(Token::Comma),
                b'"' => {
                    let string = self.rest_of_string()?;
                    if self.0.trim_ascii_start().starts_with(b":") {
                        return Some(Token::Key(string));
                    }
                }
                _ => {}
            }
        }
    }
}
