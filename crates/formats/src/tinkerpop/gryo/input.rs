//! Kryo's primitives, read from a stream.
//!
//! The bytes of the current record are kept, so that a reference to an earlier object can be
//! resolved by reading it again. Memory is taken only for bytes that have really arrived.

use std::io::{BufRead, ErrorKind};

use crate::tinkerpop::limits::{MAX_RECORD_BYTES, too_large};
use crate::{Error, Position, Result};

const CHUNK_BYTES: usize = 1 << 16;
/// A record's bytes are kept beside its values, which take several times as much.
const MAX_BUFFER_BYTES: usize = MAX_RECORD_BYTES / 4;

pub struct Input<'a> {
    stream: &'a mut dyn BufRead,
    buffer: Vec<u8>,
    /// The offset in the file of the first kept byte.
    base: u64,
    /// The index in `buffer` of the next byte.
    pub cursor: usize,
}

impl<'a> Input<'a> {
    pub fn new(stream: &'a mut dyn BufRead) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            base: 0,
            cursor: 0,
        }
    }

    pub fn at(&self) -> Position {
        Position::Offset(self.base + self.cursor as u64)
    }

    pub fn invalid(&self, message: impl Into<String>) -> Error {
        Error::Invalid {
            at: self.at(),
            message: message.into(),
        }
    }

    /// Discards the bytes read so far. Earlier values of `cursor` become invalid.
    pub fn discard_consumed(&mut self) {
        if self.cursor >= CHUNK_BYTES {
            self.buffer.drain(..self.cursor);
            self.base += std::mem::take(&mut self.cursor) as u64;
        }
    }

    pub fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.cursor == self.buffer.len() && !self.fetch()?)
    }

    fn fetch(&mut self) -> Result<bool> {
        if self.buffer.len() > MAX_BUFFER_BYTES {
            return Err(too_large(self.at()));
        }
        loop {
            match self.stream.fill_buf() {
                Ok(bytes) => {
                    let chunk = bytes.get(..CHUNK_BYTES).unwrap_or(bytes);
                    let length = chunk.len();
                    self.buffer.extend_from_slice(chunk);
                    self.stream.consume(length);
                    return Ok(length > 0);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    pub fn bytes(&mut self, length: usize) -> Result<&[u8]> {
        let start = self.cursor;
        while self.buffer.len() - start < length {
            if !self.fetch()? {
                return Err(self.invalid("the file ends in the middle of a value"));
            }
        }
        self.cursor += length;
        Ok(self.buffer.get(start..self.cursor).unwrap_or_default())
    }

    pub fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.bytes(N)?.try_into().unwrap_or([0; N]))
    }

    pub fn byte(&mut self) -> Result<u8> {
        self.fixed().map(u8::from_be_bytes)
    }

    pub fn boolean(&mut self) -> Result<bool> {
        match self.byte()? {
            0 => Ok(false),
            1 => Ok(true),
            other => Err(self.invalid(format!("{other} is not a boolean"))),
        }
    }

    pub fn int(&mut self) -> Result<i32> {
        self.fixed().map(i32::from_be_bytes)
    }

    pub fn long(&mut self) -> Result<i64> {
        self.fixed().map(i64::from_be_bytes)
    }

    pub fn varint(&mut self) -> Result<u32> {
        let value = self.varlong()?;
        u32::try_from(value).map_err(|_| self.invalid(format!("{value} is too large for an int")))
    }

    /// Seven bits a byte, lowest first. A ninth byte gives all its eight.
    pub fn varlong(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..56).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte & 0x80 == 0 {
                return Ok(value);
            }
        }
        Ok(value | u64::from(self.byte()?) << 56)
    }

    pub fn signed_varint(&mut self) -> Result<i32> {
        self.varint().map(|n| (n >> 1) as i32 ^ -((n & 1) as i32))
    }

    pub fn signed_varlong(&mut self) -> Result<i64> {
        self.varlong().map(|n| (n >> 1) as i64 ^ -((n & 1) as i64))
    }

    /// The length of an array, which is written plus one so that zero can mean null.
    pub fn array_length(&mut self) -> Result<usize> {
        let length = self.varint()?.checked_sub(1);
        Ok(length.ok_or_else(|| self.invalid("an array is null"))? as usize)
    }

    /// Either ASCII with the top bit set on its last byte, or a count of UTF-16 units plus one,
    /// and then each unit in one to three bytes.
    pub fn string(&mut self) -> Result<String> {
        let first = self.byte()?;
        if first & 0x80 == 0 {
            let mut text = String::from(char::from(first));
            loop {
                let byte = self.byte()?;
                text.push(char::from(byte & 0x7F));
                if byte & 0x80 != 0 {
                    return Ok(text);
                }
            }
        }
        let high = if first & 0x40 == 0 { 0 } else { self.varint()? };
        let count = (u64::from(high) << 6 | u64::from(first & 0x3F)).checked_sub(1);
        let mut units = Vec::new();
        for _ in 0..count.ok_or_else(|| self.invalid("a string is null"))? {
            units.push(self.code_unit()?);
        }
        self.utf16(&units)
    }

    pub fn utf16(&self, units: &[u16]) -> Result<String> {
        String::from_utf16(units).map_err(|_| self.invalid("text holds half of a surrogate pair"))
    }

    fn code_unit(&mut self) -> Result<u16> {
        let (mut unit, following) = match self.byte()? {
            byte @ 0x00..=0x7F => (u16::from(byte), 0),
            byte @ 0xC0..=0xDF => (u16::from(byte & 0x1F), 1),
            byte @ 0xE0..=0xEF => (u16::from(byte & 0x0F), 2),
            _ => return Err(self.invalid("a string is not validly encoded")),
        };
        for _ in 0..following {
            match self.byte()? {
                byte @ 0x80..=0xBF => unit = unit << 6 | u16::from(byte & 0x3F),
                _ => return Err(self.invalid("a string is not validly encoded")),
            }
        }
        Ok(unit)
    }
}
