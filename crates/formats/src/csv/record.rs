//! Splits CSV into rows and cells.
//!
//! The `csv` crate would not do: it takes an unclosed quote for a cell that runs to the end of the
//! file, and does not tell `""` (an empty string) from nothing (no value).

use std::io::BufRead;

use crate::limits::{self, exceeded};
use crate::message::invalid;
use crate::{Position, Result};

const MARK: char = '\u{feff}';

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub quoted: bool,
}

impl Cell<'_> {
    pub fn is_blank(self) -> bool {
        self.text.trim().is_empty()
    }
}

/// One row, in buffers that the next row reuses.
#[derive(Default)]
pub struct Record {
    text: String,
    /// Where each cell ends in `text`, and whether it was quoted.
    ends: Vec<(usize, bool)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Nothing but spaces in the cell so far.
    Start,
    Bare,
    Quoted,
    /// Just after a quote in a quoted cell, which either ends it or is doubled.
    Quote,
    Closed,
}

impl Record {
    pub fn of(names: &[String]) -> Self {
        let mut record = Self::default();
        for name in names {
            record.text.push_str(name);
            record.ends.push((record.text.len(), false));
        }
        record
    }

    /// Reads the row that starts on `line`. False at the end of the input.
    pub fn read(&mut self, input: &mut impl BufRead, delimiter: u8, line: u64) -> Result<bool> {
        let mut row = Splitter {
            bytes: std::mem::take(&mut self.text).into_bytes(),
            ends: &mut self.ends,
            state: State::Start,
            delimiter,
            line,
        };
        row.bytes.clear();
        row.ends.clear();
        let found = row.read(input);
        let text = String::from_utf8(row.bytes);
        self.text = text.map_err(|_| invalid(line, "the row is not valid UTF-8"))?;
        found
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        let mut start = 0;
        self.ends.iter().map(move |&(end, quoted)| {
            let text = self.text.get(start..end).unwrap_or_default();
            start = end;
            Cell { text, quoted }
        })
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim_start().is_empty()
            && self
                .cells()
                .all(|cell| !cell.quoted || cell.text.is_empty())
    }

    /// Whether this row is the header again, perhaps after the byte-order mark of another file.
    pub fn repeats(&self, header: &Self) -> bool {
        if self.text.starts_with(MARK) {
            return self.cells_without_bom().eq(header.cells());
        }
        self.text == header.text && self.ends == header.ends
    }

    /// Whether this row has the header's cells, in another order.
    pub fn is_permutation_of(&self, header: &Self) -> bool {
        if !self.text.starts_with(MARK) && self.text.len() != header.text.len() {
            return false;
        }
        let is_name = |cell| header.cells().any(|name| name == cell);
        if !self.cells_without_bom().take(1).all(is_name) || self.repeats(header) {
            return false;
        }
        let [mut own, mut names] = [
            Vec::from_iter(self.cells_without_bom()),
            Vec::from_iter(header.cells()),
        ];
        own.sort_unstable();
        names.sort_unstable();
        own == names
    }

    /// The cells without a leading byte-order mark, and without the quotes of the first cell, which
    /// the mark caused to be read as text.
    fn cells_without_bom(&self) -> impl Iterator<Item = Cell<'_>> {
        self.cells().map(|cell| {
            let Some(text) = cell.text.strip_prefix(MARK).filter(|_| !cell.quoted) else {
                return cell;
            };
            let inner = text
                .strip_prefix('"')
                .and_then(|text| text.strip_suffix('"'));
            Cell {
                text: inner.unwrap_or(text),
                quoted: inner.is_some(),
            }
        })
    }
}

struct Splitter<'a> {
    bytes: Vec<u8>,
    ends: &'a mut Vec<(usize, bool)>,
    state: State,
    delimiter: u8,
    line: u64,
}

impl Splitter<'_> {
    fn read(&mut self, input: &mut impl BufRead) -> Result<bool> {
        let mut found = false;
        loop {
            let chunk = input.fill_buf()?;
            if chunk.is_empty() {
                if self.state == State::Quoted {
                    return Err(invalid(self.line, "a quoted cell is never closed"));
                }
                self.end_cell()?;
                return Ok(found);
            }
            found = true;
            let (length, end) = (chunk.len(), self.split(chunk)?);
            input.consume(end.unwrap_or(length));
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    /// How many bytes of `chunk` belong to the row, if it ends there.
    fn split(&mut self, chunk: &[u8]) -> Result<Option<usize>> {
        let (mut rest, delimiter) = (chunk, self.delimiter);
        while let Some((&byte, after)) = rest.split_first() {
            let here = std::mem::replace(&mut rest, after);
            match (self.state, byte) {
                (State::Quoted, b'"') => self.state = State::Quote,
                (State::Quoted, _) => rest = self.copy_until(here, |byte| byte == b'"'),
                _ if byte == delimiter => self.end_cell()?,
                (_, b'\n' | b'\r') => {
                    self.end_cell()?;
                    return Ok(Some(chunk.len() - rest.len()));
                }
                (State::Start, b' ' | b'\t') => self.bytes.push(byte),
                (State::Start, b'"') => {
                    let start = self.ends.last().map_or(0, |(end, _)| *end);
                    self.bytes.truncate(start);
                    self.state = State::Quoted;
                }
                (State::Start | State::Bare, _) => {
                    rest = self.copy_until(here, |b| b == delimiter || b == b'\n' || b == b'\r');
                    self.state = State::Bare;
                }
                (State::Quote, b'"') => {
                    self.bytes.push(byte);
                    self.state = State::Quoted;
                }
                (State::Quote | State::Closed, b' ' | b'\t') => self.state = State::Closed,
                (State::Quote | State::Closed, _) => {
                    let message = "text follows a closing quote; write a quote in a cell as \"\"";
                    return Err(invalid(self.line, message));
                }
            }
        }
        Ok(None)
    }

    fn copy_until<'c>(&mut self, bytes: &'c [u8], stops: impl Fn(u8) -> bool) -> &'c [u8] {
        let end = bytes.iter().position(|byte| stops(*byte));
        let (run, rest) = bytes.split_at(end.unwrap_or(bytes.len()));
        self.bytes.extend_from_slice(run);
        rest
    }

    #[inline]
    fn end_cell(&mut self) -> Result<()> {
        if self.ends.len() == limits::KEYS {
            let at = Position::Line(self.line);
            return Err(exceeded(at, "the row", limits::KEYS, "cells"));
        }
        let quoted = matches!(self.state, State::Quote | State::Closed);
        self.ends.push((self.bytes.len(), quoted));
        self.state = State::Start;
        Ok(())
    }
}
