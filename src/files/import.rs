//! Imports a file, as a run of batches through the one writer.
//!
//! The batches belong to the caller's statement, so they are undone together and make one version.

use graph_formats::{
    Destination, Edge, ImportOptions, OnConflict, Origin, Position, Vertex, Warnings,
};
use graph_model::mutation::{Action, Operation, Precondition};
use graph_model::{ElementType, Error, ErrorKind, GraphRead, Key, Result};

use super::arrival::{Arrival, Naming};
use super::conflict::{self, Verdict};
use super::{at, from_file_error, to_file_error};
use crate::pg::memory::Budget;
use crate::pg::snapshot::Snapshot;
use crate::settings;
use crate::store::read::Reader;
use crate::store::write::Writer;
use crate::store::write::bulk::Bulk;

const BATCH_BYTES: usize = 4 << 20;

/// What was added or merged.
#[derive(Default)]
pub struct Imported {
    pub vertices: u64,
    pub edges: u64,
    pub warnings: Warnings,
}

pub fn import(writer: Writer, file: &[u8], mut options: ImportOptions) -> Result<Imported> {
    let memory = settings::query_memory_bytes();
    let is_free = writer.graph().options.has_free_labels();
    if is_free {
        options = options.for_free_labels();
    }
    let graph = Reader::new(writer.graph().key, Snapshot::transaction())?;
    let was_empty = graph.vertices(Key::START, 1)?.is_empty();
    drop(graph);
    let mut loader = Loader {
        writer,
        bulk: Bulk::within(memory / 4),
        budget: settings::budget(),
        policy: options.on_conflict,
        is_free,
        was_empty,
        waiting: Vec::new(),
        waiting_bytes: 0,
        batch_bytes: BATCH_BYTES.min(memory / 16),
        imported: Imported::default(),
    };
    let options = options.with_edge_memory(memory / 8);
    let summary = graph_formats::import(&[&file], &options, &mut loader)
        .map_err(|failure| from_file_error(failure.error))?;
    loader.write_batch()?;
    let mut warnings = summary.warnings;
    for message in loader.imported.warnings.messages() {
        warnings.add_counted(&message);
    }
    Ok(Imported {
        warnings,
        ..loader.imported
    })
}

struct Loader {
    writer: Writer,
    bulk: Bulk,
    budget: Budget,
    policy: OnConflict,
    is_free: bool,
    /// A file's own ids are distinct, so in a graph that was empty none needs looking up.
    was_empty: bool,
    waiting: Vec<Arrival>,
    waiting_bytes: usize,
    batch_bytes: usize,
    imported: Imported,
}

impl Loader {
    fn receive(&mut self, arrival: Result<Arrival>, origin: Origin) -> graph_formats::Result<()> {
        let arrival = arrival.map_err(|error| to_file_error(in_file(error, origin.at)))?;
        self.waiting_bytes += arrival.bytes();
        self.waiting.push(arrival);
        if self.waiting_bytes >= self.batch_bytes {
            self.write_batch().map_err(to_file_error)?;
        }
        Ok(())
    }

    fn write_batch(&mut self) -> Result<()> {
        let graph = Reader::new(self.writer.graph().key, Snapshot::transaction())?;
        let (mut batch, mut places) = (Vec::new(), Vec::new());
        self.waiting_bytes = 0;
        for mut arrival in self.waiting.drain(..) {
            self.budget.checkpoint()?;
            let verdict = if self.was_empty {
                Verdict::Add
            } else {
                let warnings = &mut self.imported.warnings;
                conflict::settle(&mut arrival, self.policy, &graph, warnings)
                    .map_err(|error| at(error, arrival.at))?
            };
            let kind = arrival.shape.element_type();
            let action = match verdict {
                Verdict::Add => Some(Action::Add(arrival.shape, arrival.props)),
                Verdict::Merge => Some(Action::SetProps(kind, arrival.props)),
                Verdict::Unchanged => None,
                Verdict::Skip => continue,
            };
            match kind {
                ElementType::Vertex => self.imported.vertices += 1,
                ElementType::Edge => self.imported.edges += 1,
            }
            if let Some(action) = action {
                let operation = Operation {
                    id: arrival.id,
                    action,
                    precondition: Precondition::default(),
                };
                batch.push((operation, arrival.past));
                places.push(arrival.at);
            }
        }
        drop(graph);
        let written = self.writer.apply_in_bulk(&mut self.bulk, batch);
        written.map_err(
            |error| match error.operation().and_then(|index| places.get(index)) {
                Some(place) => in_file(error.without_operation(), *place),
                None => error,
            },
        )
    }
}

/// The error of one element, as that of the file.
fn in_file(error: Error, position: Position) -> Error {
    let error = match error.kind() {
        ErrorKind::InvalidRequest => error.into_kind(ErrorKind::InvalidFile),
        ErrorKind::NotFound => error
            .into_kind(ErrorKind::InvalidFile)
            .with_hint("Both ends of an edge must be in the file or already in the graph."),
        ErrorKind::ElementExists => {
            error.with_hint("Set the option on_conflict to \"skip\" or \"merge\".")
        }
        _ => error,
    };
    at(error, position)
}

impl Destination for Loader {
    fn vertex(&mut self, vertex: Vertex, origin: Origin) -> graph_formats::Result<()> {
        let arrival = Arrival::vertex(vertex, Naming::Given, self.is_free, origin.at);
        self.receive(arrival, origin)
    }

    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> graph_formats::Result<()> {
        let arrival = Arrival::vertex(vertex, Naming::Implied, self.is_free, origin.at);
        self.receive(arrival, origin)
    }

    fn edge(&mut self, edge: Edge, origin: Origin) -> graph_formats::Result<()> {
        self.receive(Arrival::edge(edge, origin.at), origin)
    }

    fn tick(&mut self) -> graph_formats::Result<()> {
        self.budget.checkpoint().map_err(to_file_error)
    }
}
