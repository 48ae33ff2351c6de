//! Finds the vertices and edges in any layout of a GraphSON file, holding one at a time.
//!
//! A file is a run of JSON documents. Each is a record, an array of records, or an object with
//! `vertices` and `edges`, which may itself lie inside one wrapper such as `tinker:graph`.

use std::io::BufRead;

use super::legacy::{Legacy, is_legacy};
use super::scan::Scanner;
use super::{jackson, record};
use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::star_reader::{Entries, StarReader};
use crate::tinkerpop::typed::{TYPE, VALUE};
use crate::tinkerpop::{Typed, Version};
use crate::{Position, Result, Sink};

/// Reads a graph file. Each value shows how it is typed, so every version is read whichever is
/// named; a `version` that the file contradicts gives a warning.
pub fn read(input: &mut dyn BufRead, version: Option<Version>, sink: &mut dyn Sink) -> Result<()> {
    let mut reader = Reader {
        scanner: Scanner::new(input),
        stars: StarReader::new(sink, Position::Line(1)),
        legacy: Legacy::default(),
        version,
    };
    while let Some(first) = reader.scanner.peek()? {
        if first == b'[' {
            reader.records(None)?;
        } else {
            reader.document()?;
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Vertex,
    Edge,
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    stars: StarReader<'a>,
    legacy: Legacy,
    version: Option<Version>,
}

impl Reader<'_> {
    fn document(&mut self) -> Result<()> {
        let at = self.scanner.at();
        self.scanner.start_record();
        if let Some(record) = self.object(true)? {
            self.stars.at = at;
            self.record(record, None)?;
        }
        Ok(())
    }

    /// Reads an object. If it holds a graph, that is passed on; otherwise the object is returned.
    fn object(&mut self, outermost: bool) -> Result<Option<Typed>> {
        self.scanner.expect(b'{')?;
        let mut fields = Entries::new();
        let mut is_graph = false;
        // After an id, the names that a graph uses are the properties of a legacy vertex.
        let mut has_id = false;
        while self.scanner.more(b'}', fields.is_empty() && !is_graph)? {
            let key = self.scanner.key()?;
            has_id |= key == "_id" && !is_graph;
            let value = match (key.as_str(), self.scanner.peek()?) {
                _ if has_id => Some(self.scanner.value()?),
                ("vertices", Some(b'[')) => self.records(Some(Kind::Vertex))?,
                ("edges", Some(b'[')) => self.records(Some(Kind::Edge))?,
                (VALUE | "graph", Some(b'{')) if outermost => self.object(false)?,
                _ => Some(self.scanner.value()?),
            };
            if let Some(value) = &value
                && !has_id
            {
                self.note_mode(&key, value)?;
            }
            is_graph |= value.is_none();
            fields.extend(value.map(|value| (key, value)));
            if is_graph {
                self.leave_out(std::mem::take(&mut fields));
            }
        }
        if is_graph {
            return Ok(None);
        }
        Typed::from_object(fields)
            .map(Some)
            .map_err(|message| self.scanner.invalid(message))
    }

    fn leave_out(&mut self, fields: Entries) {
        for (key, _) in fields {
            if ![TYPE, jackson::CLASS, "mode", "embeddedTypes"].contains(&key.as_str()) {
                self.stars.warn(&format!(
                    "the field {} of the graph is left out",
                    quoted(&key)
                ));
            }
        }
    }

    fn note_mode(&mut self, key: &str, value: &Typed) -> Result<()> {
        let extended = match (key, value) {
            ("mode", Typed::Text(mode)) if mode == "EXTENDED" => true,
            ("mode", Typed::Text(mode)) if mode == "NORMAL" || mode == "COMPACT" => false,
            ("embeddedTypes", Typed::Bool(embedded)) => *embedded,
            _ => return Ok(()),
        };

        self.stars.at = self.scanner.at();
        self.legacy.set_mode(extended, &self.stars)
    }

    /// Passes on the records of an array, so that nothing of it is left to return.
    fn records(&mut self, kind: Option<Kind>) -> Result<Option<Typed>> {
        self.scanner.expect(b'[')?;
        // Typed GraphSON 1.0 writes a list as ["java.util.ArrayList", [...]].
        let named = self.scanner.peek()? == Some(b'"');
        if named {
            self.scanner.value()?;
            self.scanner.expect(b',')?;
            self.scanner.expect(b'[')?;
        }
        let mut first = true;
        while self.scanner.more(b']', std::mem::take(&mut first))? {
            self.scanner.peek()?;
            self.stars.at = self.scanner.at();
            self.scanner.start_record();
            let record = self.scanner.value()?;
            self.record(record, kind)?;
        }
        if named {
            self.scanner.expect(b']')?;
        }
        Ok(None)
    }

    fn record(&mut self, record: Typed, kind: Option<Kind>) -> Result<()> {
        let mut record = match record {
            Typed::Object(mut fields) if matches!(&*fields, [(key, _)] if key == "starVertex") => {
                fields.pop().map_or(Typed::Null, |(_, vertex)| vertex)
            }
            other => other,
        };
        record = record.untag("g:Vertex").untag("g:Edge");
        let legacy = is_legacy(&record);
        if !legacy && record.get(jackson::CLASS).is_some() {
            if matches!(self.version, Some(Version::V2 | Version::V3)) {
                self.stars
                    .warn("the file is typed GraphSON 1.0, and is read as that");
            }
            let stripped = jackson::strip(record, &mut |message| self.stars.warn(message));
            record = stripped.map_err(|message| self.stars.invalid(message))?;
        }
        let has_ends = record.get(if legacy { "_outV" } else { "outV" }).is_some();
        let is_edge = kind.map_or(has_ends, |kind| kind == Kind::Edge);
        match (legacy, is_edge) {
            (true, true) => self.legacy.edge(record, None, &mut self.stars),
            (true, false) => self.legacy.vertex(record, &mut self.stars),
            (false, true) => record::edge(record, &mut self.stars),
            (false, false) => record::vertex(record, &mut self.stars),
        }
    }
}
