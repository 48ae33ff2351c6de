//! Reads a CSV file: its header, the types that the header leaves open, and its rows.

use std::io::BufRead;

use super::header::{Column, Contents, Dialect, Header, Property};
use super::infer::TypeInference;
use super::record::{Cell, Record};
use super::row::Schema;
use super::{ReadOptions, locate};
use crate::input::Reader;
use crate::message::invalid;
use crate::{Position, Result, Sink};

/// A file whose header has been read.
pub struct Table<'a> {
    schema: Schema<'a>,
    delimiter: u8,
    /// The header as written, which recurs in files that were joined end to end.
    header_row: Record,
}

impl<'a> Table<'a> {
    pub fn open(input: &mut Reader, options: &'a ReadOptions) -> Result<Self> {
        let start = match &options.columns {
            Some(names) => locate::first_row(input.peek()?, options.delimiter, names.len()),
            None => locate::header(input.peek()?, options.delimiter),
        };
        input.consume(start.skip);
        let line = input.start_record();
        let mut header_row = Record::default();
        match &options.columns {
            Some(names) => header_row = Record::of(names),
            None => drop(header_row.read(input, start.delimiter, line)?),
        }
        let cells = Vec::from_iter(header_row.cells());
        let mut header = Header::parse(&cells, line)?;
        if start.has_title {
            let first = if options.columns.is_some() {
                "first row"
            } else {
                "header"
            };
            let warning = format!("the text above the {first} on line {line} is left out");
            header.warnings.push(warning);
        }
        Ok(Self {
            schema: Schema {
                contents: header.contents(),
                header,
                options,
            },
            delimiter: start.delimiter,
            header_row,
        })
    }

    pub fn contents(&self) -> Contents {
        self.schema.contents
    }

    /// Reads the vertices of a mixed file. Passing over its edges costs less than holding them.
    pub fn read_mixed_vertices(self, input: &mut Reader, sink: &mut dyn Sink) -> Result<()> {
        let mut record = Record::default();
        let mut among_edges = false;
        while let Some(line) = self.next_row(input, &mut record)? {
            if !self.schema.is_vertex(&record) {
                among_edges |= !record.repeats(&self.header_row);
                continue;
            }
            // A vertex among edges may well be an edge that lost its endpoints, or a row of totals.
            if among_edges {
                sink.warn("a row without endpoints below an edge is read as a vertex");
            }
            let vertex = self.schema.element(&record, line, sink)?;
            sink.element(vertex, Position::Line(line))?;
        }
        Ok(())
    }

    /// Reads the rest of `input`, but for the vertices of a mixed file. `reopen` serves to find the
    /// types that a plain header leaves open.
    pub fn read<'r>(
        mut self,
        input: &mut Reader,
        reopen: &dyn Fn() -> Result<Reader<'r>>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        if self.schema.header.dialect == Dialect::Plain && self.schema.options.infer_types {
            self.infer_types(reopen)?;
        }
        for warning in &self.schema.header.warnings {
            sink.warn(warning);
        }
        let is_mixed = self.contents() == Contents::Mixed;
        let mut record = Record::default();
        while let Some(line) = self.next_row(input, &mut record)? {
            if record.repeats(&self.header_row) {
                sink.warn("a row that repeats the header is left out");
            } else if !(is_mixed && self.schema.is_vertex(&record)) {
                let element = self.schema.element(&record, line, sink)?;
                sink.element(element, Position::Line(line))?;
            }
        }
        Ok(())
    }

    /// Reads the next row that is not blank, and returns its line.
    fn next_row(&self, input: &mut Reader, record: &mut Record) -> Result<Option<u64>> {
        let width = self.schema.header.columns.len();
        loop {
            let line = input.start_record();
            if !record.read(input, self.delimiter, line)? {
                return Ok(None);
            }
            if record.is_blank() {
                continue;
            }
            if record.is_permutation_of(&self.header_row) {
                let message = "the row is the header in another order; import each part by itself";
                return Err(invalid(line, message));
            }
            let is_named = |column: &Column| column.role.is_some() || column.property.is_some();
            if record.len() != width
                && (self
                    .schema
                    .header
                    .columns
                    .iter()
                    .skip(record.len())
                    .any(is_named)
                    || !record.cells().skip(width).all(Cell::is_blank))
            {
                let cells = record.len();
                let message = format!("the header has {width} cells, but this row has {cells}");
                return Err(invalid(line, message));
            }
            return Ok(Some(line));
        }
    }

    fn infer_types<'r>(&mut self, reopen: &dyn Fn() -> Result<Reader<'r>>) -> Result<()> {
        let is_untyped =
            |column: &Column| matches!(column.property, Some(Property { kind: None, .. }));
        let columns = self.schema.header.columns.iter();
        let mut inference: Vec<_> = columns
            .map(|column| is_untyped(column).then(TypeInference::default))
            .collect();
        if inference.iter().all(Option::is_none) {
            return Ok(());
        }
        let mut input = reopen()?;
        let surveyed = self.scan_cells(&mut input, &mut inference);
        surveyed.map_err(|error| input.cause(error))?;
        for (column, inference) in self.schema.header.columns.iter_mut().zip(inference) {
            if let (Some(property), Some(inference)) = (&mut column.property, inference) {
                let (kind, warning) = inference.inferred_kind(&property.key);
                property.kind = Some(kind);
                self.schema.header.warnings.extend(warning);
            }
        }
        Ok(())
    }

    fn scan_cells(
        &self,
        input: &mut Reader,
        inference: &mut [Option<TypeInference>],
    ) -> Result<()> {
        Self::open(input, self.schema.options)?;
        let mut record = Record::default();
        while !inference.iter().flatten().all(TypeInference::is_final)
            && let Some(line) = self.next_row(input, &mut record)?
        {
            if record.repeats(&self.header_row) {
                continue;
            }
            for (cell, inference) in record.cells().zip(&mut *inference) {
                if let Some(inference) = inference {
                    inference.add(&self.schema.with_decimal_point(cell.text), line);
                }
            }
        }
        Ok(())
    }
}
