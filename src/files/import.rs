//! Imports a file, as a run of batches through the writer's bulk path.
//!
//! The batches belong to the caller's statement, so they are undone together and make one version.

use graph_formats::{Destination, Edge, ImportOptions, Origin, Vertex};
use graph_model::Result;

use super::batch::{ImportSummary, Importer};
use super::record::{IdOrigin, ImportRecord};
use super::{from_file_error, in_file, to_file_error};
use crate::pg::memory::Budget;
use crate::settings;
use crate::store::write::Writer;
use crate::store::write::bulk::BulkWriter;

/// The larger a batch, the closer together its entries lie in the indexes.
const BATCH_BYTES: usize = 64 << 20;

pub fn import(writer: Writer, file: &[u8], mut options: ImportOptions) -> Result<ImportSummary> {
    let memory = settings::query_memory_bytes();
    let has_free_labels = writer.graph().options.has_free_labels();
    if has_free_labels {
        options = options.for_free_labels();
    }
    let batch_bytes = BATCH_BYTES.min(memory / 16);
    let mut buffer = BatchBuffer {
        importer: Importer {
            writer: BulkWriter::new(writer, memory / 4),
            policy: options.on_conflict,
            merge_bytes: batch_bytes / 4,
            imported: ImportSummary::default(),
        },
        budget: settings::budget(),
        has_free_labels,
        buffered: Vec::new(),
        buffered_bytes: 0,
        batch_bytes,
    };
    let options = options.with_edge_memory(memory / 8);
    let summary = graph_formats::import(&[&file], &options, &mut buffer)
        .map_err(|failure| from_file_error(failure.error))?;
    buffer.write_batch()?;
    buffer.importer.writer.finish();
    let mut imported = ImportSummary {
        warnings: summary.warnings,
        ..ImportSummary::default()
    };
    imported.add(&buffer.importer.imported);
    Ok(imported)
}

struct BatchBuffer {
    importer: Importer,
    budget: Budget,
    has_free_labels: bool,
    buffered: Vec<ImportRecord>,
    buffered_bytes: usize,
    batch_bytes: usize,
}

impl BatchBuffer {
    fn receive(
        &mut self,
        record: Result<ImportRecord>,
        origin: Origin,
    ) -> graph_formats::Result<()> {
        let record = record.map_err(|error| to_file_error(in_file(error, origin.at)))?;
        self.buffered_bytes += record.bytes();
        self.buffered.push(record);
        if self.buffered_bytes >= self.batch_bytes {
            self.write_batch().map_err(to_file_error)?;
        }
        Ok(())
    }

    fn write_batch(&mut self) -> Result<()> {
        self.importer.write(&mut self.buffered)?;
        self.buffered.clear();
        self.buffered_bytes = 0;
        Ok(())
    }
}

impl Destination for BatchBuffer {
    fn vertex(&mut self, vertex: Vertex, origin: Origin) -> graph_formats::Result<()> {
        let record = ImportRecord::vertex(vertex, IdOrigin::Given, self.has_free_labels, origin.at);
        self.receive(record, origin)
    }

    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> graph_formats::Result<()> {
        let record =
            ImportRecord::vertex(vertex, IdOrigin::Implied, self.has_free_labels, origin.at);
        self.receive(record, origin)
    }

    fn edge(&mut self, edge: Edge, origin: Origin) -> graph_formats::Result<()> {
        self.receive(ImportRecord::edge(edge, origin.at), origin)
    }

    fn check_interrupts(&mut self) -> graph_formats::Result<()> {
        self.budget.checkpoint().map_err(to_file_error)
    }
}
