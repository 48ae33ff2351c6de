//! Plans an import: reads files in an order that gives every edge its vertices first.
//!
//! An edge's id can be checked only when every vertex is known, so there are three phases: the
//! vertices that files define, those that plain edge lists imply, and the edges. Edges met early
//! are buffered, and a file is parsed again only if they outgrow the buffer.

mod check;
mod destination;
mod detect;
mod edge_buffer;
mod ids;
mod options;
mod sink;

use std::cell::RefCell;
use std::fmt;

pub use destination::{Destination, Origin, Summary};
pub use options::{ImportOptions, OnConflict};
pub use sink::{EDGE_LABEL, VERTEX_LABEL};

use crate::csv::{Contents, Table};
use crate::input::{Input, Reader};
use crate::tinkerpop::{graphson, gryo};
use crate::{Error, InterruptCheck, Result, Sink, graphml, jsonl};
use detect::Syntax;
use edge_buffer::EdgeBuffer;
use sink::{EdgeHandling, ImportSink, Pass};

/// An error, and the input that was being read.
#[derive(Debug)]
pub struct ImportError {
    pub file: usize,
    pub name: Option<String>,
    pub error: Error,
}

impl fmt::Display for ImportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name}: {}", self.error),
            None => self.error.fmt(f),
        }
    }
}

impl std::error::Error for ImportError {}

/// Reads `inputs`, in any order and any mix of formats, as one graph.
pub fn import(
    inputs: &[&dyn Input],
    options: &ImportOptions,
    destination: &mut dyn Destination,
) -> std::result::Result<Summary, ImportError> {
    let destination = RefCell::new(destination);
    let mut importer = Importer {
        options,
        check_interrupts: &|| destination.borrow_mut().check_interrupts(),
        sink: ImportSink::new(&destination, options),
        bytes_left: options.edge_memory,
    };
    let mut files: Vec<_> = inputs
        .iter()
        .map(|input| (*input, Remaining::All))
        .collect();
    for phase in [Phase::Vertices, Phase::ImpliedVertices, Phase::Edges] {
        for (file, (input, remaining)) in files.iter_mut().enumerate() {
            importer.sink.start_file(file, input.name());
            let before = std::mem::replace(remaining, Remaining::Nothing);
            *remaining = importer.advance(phase, *input, before).map_err(|error| {
                let name = input.name();
                ImportError { file, name, error }
            })?;
        }
    }
    Ok(importer.sink.finish())
}

#[derive(Clone, Copy)]
enum Phase {
    Vertices,
    ImpliedVertices,
    Edges,
}

/// What a file has yet to deliver.
enum Remaining {
    All,
    /// The edges of a CSV file, which have not been parsed.
    EdgeTable,
    /// The unparsed edges of a CSV file whose endpoints imply vertices.
    EdgeList {
        has_ids: bool,
    },
    BufferedEdges(EdgeBuffer),
    /// Edges that did not fit in the buffer, so the file must be parsed again.
    SkippedEdges,
    Nothing,
}

struct Importer<'a, 'd> {
    options: &'a ImportOptions,
    check_interrupts: InterruptCheck<'a>,
    sink: ImportSink<'a, 'd>,
    /// The memory that buffered edges may still take.
    bytes_left: usize,
}

impl Importer<'_, '_> {
    fn advance(
        &mut self,
        phase: Phase,
        input: &dyn Input,
        remaining: Remaining,
    ) -> Result<Remaining> {
        let buffering = EdgeHandling::Buffer(EdgeBuffer::new(self.bytes_left));
        match (phase, remaining) {
            (Phase::Vertices, Remaining::All) => self.read(input, Pass::First, buffering),
            (Phase::ImpliedVertices, Remaining::EdgeList { has_ids }) => {
                let edges = if has_ids {
                    buffering
                } else {
                    EdgeHandling::Deliver
                };
                self.read(input, Pass::EdgeList, edges)
            }
            (Phase::Edges, Remaining::EdgeTable) => {
                self.read(input, Pass::EdgeTable, EdgeHandling::Deliver)
            }
            (Phase::Edges, Remaining::SkippedEdges) => {
                self.read(input, Pass::Again, EdgeHandling::Deliver)
            }
            (Phase::Edges, Remaining::BufferedEdges(buffer)) => {
                buffer.replay(|edge, at| self.sink.buffered_edge(edge, at))?;
                Ok(Remaining::Nothing)
            }
            (_, remaining) => Ok(remaining),
        }
    }

    fn read(&mut self, input: &dyn Input, pass: Pass, edges: EdgeHandling) -> Result<Remaining> {
        let (options, check_interrupts) = (self.options, self.check_interrupts);
        let open = || detect::open(input, options.syntax, options.encoding, check_interrupts);
        let (syntax, mut reader) = open()?;
        self.sink.start_pass(pass, edges);
        let sink = &mut self.sink;
        let read = match syntax {
            Syntax::GraphMl => graphml::read(&mut reader, &options.label_keys, sink),
            Syntax::GraphSon(version) => graphson::read(&mut reader, version, sink),
            Syntax::Gryo(version) => gryo::read(&mut reader, version, sink, check_interrupts),
            Syntax::Jsonl => jsonl::read(&mut reader, sink),
            Syntax::Csv => match Table::open(&mut reader, &options.csv) {
                Ok(table) => match (pass, table.contents()) {
                    (Pass::First, Contents::Edges) => return Ok(Remaining::EdgeTable),
                    (Pass::First, Contents::Mixed) => {
                        let read = table.read_mixed_vertices(&mut reader, sink);
                        read.map_err(|error| reader.cause(error))?;
                        return Ok(Remaining::EdgeTable);
                    }
                    (Pass::First, Contents::EdgeList { has_ids }) => {
                        return Ok(Remaining::EdgeList { has_ids });
                    }
                    _ => table.read(&mut reader, &|| Ok(open()?.1), sink),
                },
                Err(error) => Err(error),
            },
        };
        self.end_pass(&mut reader, read)
    }

    fn end_pass(&mut self, reader: &mut Reader, read: Result<()>) -> Result<Remaining> {
        // A parser may stop at the end of its document, but gzip's checksum comes after that.
        let drain = |()| Ok(std::io::copy(reader, &mut std::io::sink())?);
        read.and_then(drain).map_err(|error| reader.cause(error))?;
        if let Some(warning) = reader.warning() {
            self.sink.warn(warning);
        }
        Ok(match self.sink.end_pass() {
            EdgeHandling::Buffer(buffer) => {
                self.bytes_left = buffer.bytes_left();
                Remaining::BufferedEdges(buffer)
            }
            EdgeHandling::Skip => Remaining::SkippedEdges,
            EdgeHandling::Deliver => Remaining::Nothing,
        })
    }
}
