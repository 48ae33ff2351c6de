//! Writes one batch of a file's elements.
//!
//! Whether a record is added, merged or skipped depends on the stored element with its id, and
//! another transaction can change that between the lookup and the write. Where that matters, the
//! batch is rolled back and planned again.

use graph_formats::{OnConflict, Position, Warnings};
use graph_model::{Checkpoint, ElementId, ElementRef, ElementType, Error, Result};

use super::conflict::{self, ConflictAction};
use super::record::{IdOrigin, ImportRecord};
use super::{at, in_file};
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::read::Reader;
use crate::store::write::bulk::{BulkWriter, MergeTarget};

/// The memory that merging one element takes, apart from its props.
const MERGE_BYTES: usize = 1024;

/// The numbers of elements that were added or merged, and the warnings.
#[derive(Default)]
pub struct ImportSummary {
    pub vertices: u64,
    pub edges: u64,
    pub warnings: Warnings,
}

pub struct Importer {
    pub writer: BulkWriter,
    pub policy: OnConflict,
    /// The memory limit for the elements that are merged in one batch.
    pub merge_bytes: usize,
    pub imported: ImportSummary,
}

/// The records to add and to merge, by their positions in the batch.
#[derive(Default)]
struct WritePlan {
    added: Vec<usize>,
    merged: Vec<Vec<(usize, MergeTarget)>>,
    outcome: ImportSummary,
}

impl Importer {
    pub fn write(&mut self, records: &mut [ImportRecord]) -> Result<()> {
        let is_implied = |record: &ImportRecord| record.id_origin == IdOrigin::Implied;
        let may_retry = !transaction::uses_transaction_snapshot()
            && (self.policy != OnConflict::Error || records.iter().any(is_implied));
        let mut failed: Option<(Error, Vec<Option<ElementRef>>)> = None;
        loop {
            let graph = Reader::new(self.writer.graph().key, Snapshot::transaction())?;
            let mut existing = conflict::find_existing(records, &graph)?;
            if let Some((error, _)) = failed.take().filter(|(_, before)| *before == existing) {
                return Err(error);
            }
            let plan = self.plan(records, &mut existing, &graph)?;
            drop(graph);
            let write = |writer: &mut BulkWriter| plan.write(records, writer);
            if !may_retry || plan.is_empty() {
                write(&mut self.writer)?;
            } else if let Err(error) = self.writer.in_subtransaction(write) {
                failed = Some((error, existing));
                continue;
            }
            self.imported.add(&plan.outcome);
            return Ok(());
        }
    }

    fn plan(
        &mut self,
        records: &mut [ImportRecord],
        existing: &mut [Option<ElementRef>],
        graph: &Reader,
    ) -> Result<WritePlan> {
        let (mut plan, mut bytes_left) = (WritePlan::default(), 0);
        for (position, (record, stored)) in records.iter_mut().zip(existing).enumerate() {
            graph.checkpoint()?;
            let warnings = &mut plan.outcome.warnings;
            let resolve_conflict =
                |stored| conflict::resolve_conflict(record, stored, self.policy, graph, warnings);
            let action = stored.map_or(Ok(ConflictAction::Add), resolve_conflict);
            match action.map_err(|error| at(error, record.at))? {
                ConflictAction::Add => plan.added.push(position),
                ConflictAction::Rename => {
                    let message = "an edge whose id is that of a vertex in the graph gets a new id";
                    self.imported.warnings.add(message);
                    record.element.id = ElementId::generate();
                    (record.id_origin, *stored) = (IdOrigin::Generated, None);
                    plan.added.push(position);
                }
                ConflictAction::Merge(merge, bytes) => {
                    match plan.merged.last_mut().filter(|_| bytes_left > 0) {
                        Some(group) => group.push((position, merge)),
                        None => {
                            plan.merged.push(vec![(position, merge)]);
                            bytes_left = self.merge_bytes;
                        }
                    }
                    bytes_left = bytes_left.saturating_sub(MERGE_BYTES + bytes);
                }
                ConflictAction::Unchanged => {}
                ConflictAction::Skip => continue,
            }
            match record.element.shape.element_type() {
                ElementType::Vertex => plan.outcome.vertices += 1,
                ElementType::Edge => plan.outcome.edges += 1,
            }
        }
        Ok(plan)
    }
}

impl WritePlan {
    fn is_empty(&self) -> bool {
        self.added.is_empty() && self.merged.is_empty()
    }

    /// Merges go first, since one may give up a unique key that a new element takes.
    fn write(&self, records: &[ImportRecord], writer: &mut BulkWriter) -> Result<()> {
        for group in &self.merged {
            let merges = group.iter();
            let merges = merges.map(|(position, merge)| (&records[*position].element, merge));
            (writer.merge(&merges.collect::<Vec<_>>()))
                .map_err(|error| locate(error, |index| Some(records[group.get(index)?.0].at)))?;
        }
        let added = self
            .added
            .iter()
            .map(|position| &records[*position].element);
        (writer.add(&added.collect::<Vec<_>>()))
            .map_err(|error| locate(error, |index| Some(records[*self.added.get(index)?].at)))
    }
}

fn locate(error: Error, position: impl FnOnce(usize) -> Option<Position>) -> Error {
    match error.operation().and_then(position) {
        Some(position) => in_file(error.without_operation(), position),
        None => error,
    }
}

impl ImportSummary {
    pub fn add(&mut self, more: &Self) {
        self.vertices += more.vertices;
        self.edges += more.edges;
        for message in more.warnings.messages() {
            self.warnings.add_counted(&message);
        }
    }
}
