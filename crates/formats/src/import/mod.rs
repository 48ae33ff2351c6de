//! Plans an import: reads files in an order that gives every edge its vertices first.
//!
//! An edge's id can be judged only when every vertex is known, so there are three rounds: the
//! vertices that files define, those that plain edge lists imply, and the edges. Edges met early
//! wait in memory, and a file is parsed again only if they outgrow it.

mod check;
mod delivery;
mod held;
mod ids;
mod options;

use std::cell::RefCell;
use std::fmt;

pub use delivery::{EDGE_LABEL, VERTEX_LABEL};
pub use options::{ImportOptions, OnConflict};

use crate::csv::{Contents, Table};
use crate::input::{self, Input, Reader, Syntax};
use crate::tinkerpop::{graphson, gryo};
use crate::{Edge, Error, Position, Result, Sink, Vertex, Warnings, graphml, jsonl};
use delivery::{Delivery, Edges, Pass};
use held::Held;

/// Where an element was found. `file` is an index into the inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Origin {
    pub file: usize,
    pub at: Position,
}

/// Receives an import. After an error it must undo what it has received.
///
/// Ids and labels are 1 to 512 bytes long, labels are distinct, and no text holds a NUL.
pub trait Destination {
    /// All of these come first. An id comes twice only if two files define it.
    fn vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()>;

    /// An endpoint in a plain edge list that no file defines: create it if it is missing. Each
    /// comes once, before the first edge that needs it.
    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()>;

    /// An edge whose id is `None` needs a new one; any other id is unique in the import. An
    /// endpoint that was not delivered is for the destination to find or refuse.
    fn edge(&mut self, edge: Edge, origin: Origin) -> Result<()>;

    /// Called for each 64 kB that is read, for each element, and often within a large one.
    /// An error cancels the import.
    fn tick(&mut self) -> Result<()> {
        Ok(())
    }
}

/// What was delivered.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Summary {
    pub vertices: u64,
    pub implied_vertices: u64,
    pub edges: u64,
    pub warnings: Warnings,
}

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
    let mut plan = Plan {
        options,
        tick: &|| destination.borrow_mut().tick(),
        delivery: Delivery::new(&destination, options),
        room: options.edge_memory,
    };
    let mut files: Vec<_> = inputs.iter().map(|input| (*input, Left::All)).collect();
    for round in [Round::Vertices, Round::ImpliedVertices, Round::Edges] {
        for (file, (input, left)) in files.iter_mut().enumerate() {
            plan.delivery.start_file(file, input.name());
            let before = std::mem::replace(left, Left::Nothing);
            *left = plan.advance(round, *input, before).map_err(|error| {
                let name = input.name();
                ImportError { file, name, error }
            })?;
        }
    }
    Ok(plan.delivery.finish())
}

#[derive(Clone, Copy)]
enum Round {
    Vertices,
    ImpliedVertices,
    Edges,
}

/// What a file has yet to deliver.
enum Left {
    All,
    /// The edges of a CSV file, which have not been parsed.
    EdgeTable,
    /// The same, where the endpoints imply vertices.
    EdgeList {
        has_ids: bool,
    },
    HeldEdges(Held),
    /// Edges that were too many to hold.
    SkippedEdges,
    Nothing,
}

struct Plan<'a, 'd> {
    options: &'a ImportOptions,
    tick: input::Tick<'a>,
    delivery: Delivery<'a, 'd>,
    /// The bytes that held edges may still take.
    room: usize,
}

impl Plan<'_, '_> {
    fn advance(&mut self, round: Round, input: &dyn Input, left: Left) -> Result<Left> {
        let hold = Edges::Hold(Held::new(self.room));
        match (round, left) {
            (Round::Vertices, Left::All) => self.read(input, Pass::First, hold),
            (Round::ImpliedVertices, Left::EdgeList { has_ids }) => {
                let edges = if has_ids { hold } else { Edges::Deliver };
                self.read(input, Pass::EdgeList, edges)
            }
            (Round::Edges, Left::EdgeTable) => self.read(input, Pass::EdgeTable, Edges::Deliver),
            (Round::Edges, Left::SkippedEdges) => self.read(input, Pass::Again, Edges::Deliver),
            (Round::Edges, Left::HeldEdges(held)) => {
                held.replay(|edge, at| self.delivery.held_edge(edge, at))?;
                Ok(Left::Nothing)
            }
            (_, left) => Ok(left),
        }
    }

    fn read(&mut self, input: &dyn Input, pass: Pass, edges: Edges) -> Result<Left> {
        let (options, tick) = (self.options, self.tick);
        let open = || input::open(input, options.syntax, options.encoding, tick);
        let (syntax, mut reader) = open()?;
        self.delivery.start_pass(pass, edges);
        let sink = &mut self.delivery;
        let read = match syntax {
            Syntax::GraphMl => graphml::read(&mut reader, &options.label_keys, sink),
            Syntax::GraphSon(version) => graphson::read(&mut reader, version, sink),
            Syntax::Gryo(version) => gryo::read(&mut reader, version, sink, tick),
            Syntax::Jsonl => jsonl::read(&mut reader, sink),
            Syntax::Csv => match Table::open(&mut reader, &options.csv) {
                Ok(table) => match (pass, table.contents()) {
                    (Pass::First, Contents::Edges) => return Ok(Left::EdgeTable),
                    (Pass::First, Contents::Mixed) => {
                        let read = table.read_mixed_vertices(&mut reader, sink);
                        read.map_err(|error| reader.cause(error))?;
                        return Ok(Left::EdgeTable);
                    }
                    (Pass::First, Contents::EdgeList { has_ids }) => {
                        return Ok(Left::EdgeList { has_ids });
                    }
                    _ => table.read(&mut reader, &|| Ok(open()?.1), sink),
                },
                Err(error) => Err(error),
            },
        };
        self.end_pass(&mut reader, read)
    }

    fn end_pass(&mut self, reader: &mut Reader, read: Result<()>) -> Result<Left> {
        // A parser may stop at the end of its document, but gzip's checksum comes after that.
        let drain = |()| Ok(std::io::copy(reader, &mut std::io::sink())?);
        read.and_then(drain).map_err(|error| reader.cause(error))?;
        if let Some(warning) = reader.warning() {
            self.delivery.warn(warning);
        }
        Ok(match self.delivery.end_pass() {
            Edges::Hold(held) => {
                self.room = held.room();
                Left::HeldEdges(held)
            }
            Edges::Skip => Left::SkippedEdges,
            Edges::Deliver => Left::Nothing,
        })
    }
}
