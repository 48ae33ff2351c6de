//! Parses one JSON text from a file, within bounds on its depth and its number of values.
//!
//! serde_json reads only the scalars. Given a whole text, it would take an object whose first key
//! is `$serde_json::private::Number` for a number, and could not be cancelled.

mod tokens;

use serde_json::{Map, Value};

use crate::limits::{self, exceeded};
use crate::message::invalid;
use crate::{Error, Position, Result, Sink};
pub use tokens::{Token, Tokens};

const VALUES_PER_TICK: usize = 1024;

/// Parses `text`, which may nest `levels` deep: the limit on props, adjusted for where they lie in
/// it.
pub fn parse(text: &str, line: u64, levels: usize, sink: &mut dyn Sink) -> Result<Value> {
    let mut parser = Parser {
        text,
        next: 0,
        line,
        values: 0,
        sink,
    };
    let value = parser.value(levels)?;
    match parser.peek() {
        None => Ok(value),
        Some(_) => Err(parser.invalid("text follows the value")),
    }
}

struct Parser<'a> {
    text: &'a str,
    next: usize,
    line: u64,
    /// Keys, and the values that are not the first of their container.
    values: usize,
    sink: &'a mut dyn Sink,
}

impl<'a> Parser<'a> {
    fn value(&mut self, levels: usize) -> Result<Value> {
        match (self.peek(), levels.checked_sub(1)) {
            (Some(b'{' | b'['), None) => Err(self.exceeded(limits::DEPTH, "levels")),
            (Some(b'{'), Some(levels)) => self.object(levels),
            (Some(b'['), Some(levels)) => self.array(levels),
            (Some(b'"'), _) => self.string().map(Value::String),
            _ => self.word(),
        }
    }

    fn object(&mut self, levels: usize) -> Result<Value> {
        let mut members = Map::new();
        while self.has_more(b'}', members.is_empty())? {
            if self.peek() != Some(b'"') {
                return Err(self.invalid("expected a key"));
            }
            self.count()?;
            let key = self.string()?;
            if !self.accept(b':') {
                return Err(self.invalid("expected `:`"));
            }
            members.insert(key, self.value(levels)?);
        }
        Ok(Value::Object(members))
    }

    fn array(&mut self, levels: usize) -> Result<Value> {
        let mut items = Vec::new();
        while self.has_more(b']', items.is_empty())? {
            items.push(self.value(levels)?);
        }
        Ok(Value::Array(items))
    }

    /// Whether a container has another member. Consumes its opening, a comma, or its `close`.
    fn has_more(&mut self, close: u8, is_first: bool) -> Result<bool> {
        self.next += usize::from(is_first);
        if is_first || self.accept(b',') {
            self.count()?;
            return Ok(!(is_first && self.accept(close)));
        }
        if self.accept(close) {
            return Ok(false);
        }
        Err(self.invalid(&format!("expected `,` or `{}`", char::from(close))))
    }

    fn string(&mut self) -> Result<String> {
        let rest = self.rest();
        let (mut end, mut is_plain) = (1, true);
        loop {
            match rest.as_bytes().get(end) {
                None => return Err(self.invalid("no end to the string")),
                Some(b'"') => break,
                Some(b'\\') => (end, is_plain) = (end + 2, false),
                Some(byte) => (end, is_plain) = (end + 1, is_plain && *byte >= b' '),
            }
        }
        let string = if is_plain {
            rest.get(1..end).unwrap_or_default().to_owned()
        } else {
            let quoted = rest.get(..=end).unwrap_or_default();
            serde_json::from_str(quoted).map_err(|error| self.invalid_scalar(&error))?
        };
        self.next += end + 1;
        Ok(string)
    }

    fn word(&mut self) -> Result<Value> {
        let rest = self.rest();
        let is_part =
            |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
        let length = rest.bytes().take_while(is_part).count();
        let value = match rest.get(..length).unwrap_or_default() {
            "null" => Value::Null,
            "true" => Value::Bool(true),
            "false" => Value::Bool(false),
            word if word.starts_with(|first| matches!(first, '-' | '0'..='9')) => {
                Value::Number(word.parse().map_err(|error| self.invalid_scalar(&error))?)
            }
            _ => return Err(self.invalid("expected value")),
        };
        self.next += length;
        Ok(value)
    }

    fn rest(&self) -> &'a str {
        self.text.get(self.next..).unwrap_or_default()
    }

    /// The next byte that is not white space. It is not consumed.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.next)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.next += 1,
                byte => return Some(*byte),
            }
        }
    }

    fn accept(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.next += usize::from(is_next);
        is_next
    }

    fn count(&mut self) -> Result<()> {
        self.values += 1;
        if self.values > limits::VALUES {
            return Err(self.exceeded(limits::VALUES, "keys and values"));
        }
        if self.values.is_multiple_of(VALUES_PER_TICK) {
            self.sink.check_interrupts()?;
        }
        Ok(())
    }

    fn exceeded(&self, limit: usize, unit: &str) -> Error {
        exceeded(Position::Line(self.line), "the JSON", limit, unit)
    }

    fn invalid(&self, cause: &str) -> Error {
        let message = format!("invalid JSON: {cause} at column {}", self.next + 1);
        invalid(self.line, message)
    }

    /// An error in a scalar. serde_json counts its position from the start of the scalar.
    fn invalid_scalar(&self, error: &serde_json::Error) -> Error {
        let message = error.to_string();
        self.invalid(message.split(" at line ").next().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct NullSink;

    impl Sink for NullSink {
        fn element(&mut self, _: crate::Element, _: Position) -> Result<()> {
            Ok(())
        }

        fn warn(&mut self, _: &str) {}
    }

    #[test]
    fn damaged_texts_are_accepted_and_read_as_serde_json_does() {
        let valid = r#" {"a": [1, -0, 1.50E+3, true, null, {}, [[]]], "é\n\ud83d\ude00": "x\\", "c": {"b": 1, "b": false}} "#;
        let marks: Vec<char> = "{}[],:\"\\ \t\u{1}-+.e0u1é".chars().collect();
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(7), 0);
        for _ in 0..50_000 {
            let mut text: Vec<char> = valid.chars().collect();
            for _ in 0..random.usize(..3) {
                let (at, mark) = (
                    random.usize(..text.len()),
                    marks[random.usize(..marks.len())],
                );
                match random.u8(..3) {
                    0 => text.insert(at, mark),
                    1 => text[at] = mark,
                    _ => drop(text.remove(at)),
                }
            }
            let text = String::from_iter(text);
            let expected = serde_json::from_str::<Value>(&text).ok();
            accepted += usize::from(expected.is_some());
            assert_eq!(parse(&text, 1, 10, &mut NullSink).ok(), expected, "{text}");
        }
        assert!((10_000..40_000).contains(&accepted), "{accepted}");
    }
}
