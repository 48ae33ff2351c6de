//! Imports a file, as a run of batches through the writer's bulk path.
//!
//! The batches belong to the caller's statement, so they are undone together and make one version.

use graph_formats::{Destination, Edge, ImportOptions, Origin, Vertex};
use graph_model::Result;

use super::arrival::{Arrival, Naming};
use super::batch::{Imported, Importer};
use super::{from_file_error, in_file, to_file_error};
use crate::pg::memory::Budget;
use crate::settings;
use crate::store::write::Writer;
use crate::store::write::bulk::BulkWriter;

/// The larger a batch, the closer together its entries lie in the indexes.
const BATCH_BYTES: usize = 64 << 20;

pub fn import(writer: Writer, file: &[u8], mut options: ImportOptions) -> Result<Imported> {
    let memory = settings::query_memory_bytes();
    let is_free = writer.graph().options.has_free_labels();
    if is_free {
        options = options.for_free_labels();
    }
    let batch_bytes = BATCH_BYTES.min(memory / 16);
    let mut loader = Loader {
        importer: Importer {
            writer: BulkWriter::new(writer, memory / 4),
            policy: options.on_conflict,
            merge_bytes: batch_bytes / 4,
            imported: Imported::default(),
        },
        budget: settings::budget(),
        is_free,
        waiting: Vec::new(),
        waiting_bytes: 0,
        batch_bytes,
    };
    let options = options.with_edge_memory(memory / 8);
    let summary = graph_formats::import(&[&file], &options, &mut loader)
        .map_err(|failure| from_file_error(failure.error))?;
    loader.write_batch()?;
    loader.importer.writer.finish();
    let mut imported = Imported {
        warnings: summary.warnings,
        ..Imported::default()
    };
    imported.add(&loader.importer.imported);
    Ok(imported)
}

struct Loader {
    importer: Importer,
    budget: Budget,
    is_free: bool,
    waiting: Vec<Arrival>,
    waiting_bytes: usize,
    batch_bytes: usize,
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
        self.importer.write(&mut self.waiting)?;
        self.waiting.clear();
        self.waiting_bytes = 0;
        Ok(())
    }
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
