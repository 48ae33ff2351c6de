//! The decoded content of a file, as a `BufRead` that counts lines and bounds the size of a record.

use std::io::{self, BufRead, Read};

use super::decode::Decoder;
use super::unpack::{BLOCK_BYTES, Decompressed};
use crate::limits::{self, exceeded};
use crate::message::invalid;
use crate::{Error, Position, Result};

pub struct Reader<'a> {
    bytes: Decompressed<'a>,
    decoder: Decoder,
    raw: Vec<u8>,
    ended: bool,
    text: Vec<u8>,
    /// How much of `text` is consumed, and how much of that `lines` has seen.
    consumed: usize,
    counted: usize,
    lines: LineCount,
    record: Option<Record>,
    /// The original error of a failed read. Parsers see only an `io::Error`, and may reword it.
    failure: Option<Error>,
}

struct Record {
    line: u64,
    bytes: usize,
}

/// A line ends in LF, CRLF or CR.
#[derive(Clone, Copy)]
struct LineCount {
    line: u64,
    last: u8,
}

impl LineCount {
    fn after(self, text: &[u8]) -> Self {
        let mut line = self.line;
        let mut last = self.last;
        if let Some(&end) = text.last() {
            for at in memchr::memchr2_iter(b'\n', b'\r', text) {
                let before = at.checked_sub(1).and_then(|at| text.get(at));
                let is_crlf = text.get(at) == Some(&b'\n') && *before.unwrap_or(&last) == b'\r';
                line += u64::from(!is_crlf);
            }
            last = end;
        }
        Self { line, last }
    }
}

impl<'a> Reader<'a> {
    pub fn new(bytes: Decompressed<'a>, head: Vec<u8>, decoder: Decoder) -> Self {
        Self {
            bytes,
            decoder,
            raw: head,
            ended: false,
            text: Vec::new(),
            consumed: 0,
            counted: 0,
            lines: LineCount { line: 1, last: 0 },
            record: None,
            failure: None,
        }
    }

    /// The line of the next byte.
    pub fn line(&mut self) -> u64 {
        let fresh = self.text.get(self.counted..self.consumed);
        self.lines = self.lines.after(fresh.unwrap_or_default());
        self.counted = self.consumed;
        self.lines.line
    }

    /// Starts a record and returns its line. Reading fails if the record exceeds `RECORD_BYTES`.
    pub fn start_record(&mut self) -> u64 {
        let line = self.line();
        self.record = Some(Record { line, bytes: 0 });
        line
    }

    /// At least a block of what comes next, or all that is left, without consuming it.
    pub fn peek(&mut self) -> Result<&[u8]> {
        while !self.ended && self.unread().len() < BLOCK_BYTES {
            self.refill()?;
        }
        Ok(self.unread())
    }

    /// The warning about an encoding that was assumed. Ask once the file is read.
    pub fn warning(&self) -> Option<&str> {
        self.decoder.warning.as_deref()
    }

    /// The real cause of an error that a parser of this file returned.
    pub fn cause(&mut self, error: Error) -> Error {
        self.failure.take().unwrap_or(error)
    }

    fn unread(&self) -> &[u8] {
        self.text.get(self.consumed..).unwrap_or_default()
    }

    fn refill(&mut self) -> Result<()> {
        self.line();
        self.text.drain(..self.consumed);
        (self.consumed, self.counted) = (0, 0);
        self.ended = !self.bytes.read_block(&mut self.raw)?;
        let decoded = self
            .decoder
            .decode(&mut self.raw, self.ended, &mut self.text);
        decoded.map_err(|message| invalid(self.lines.after(&self.text).line, message))
    }

    #[cold]
    fn refill_when_empty(&mut self) -> io::Result<()> {
        while self.failure.is_none() && !self.ended && self.unread().is_empty() {
            self.failure = match &self.record {
                Some(record) if record.bytes > limits::RECORD_BYTES => Some(exceeded(
                    Position::Line(record.line),
                    "a row, line or token",
                    limits::RECORD_BYTES,
                    "bytes",
                )),
                _ => self.refill().err(),
            };
        }
        match &self.failure {
            Some(failure) => {
                self.text.truncate(self.consumed);
                Err(io::Error::other(failure.to_string()))
            }
            None => Ok(()),
        }
    }
}

impl BufRead for Reader<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.text.len() {
            self.refill_when_empty()?;
        }
        Ok(self.unread())
    }

    #[inline]
    fn consume(&mut self, amount: usize) {
        self.consumed = self.text.len().min(self.consumed + amount);
        if let Some(record) = &mut self.record {
            record.bytes += amount;
        }
    }
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
