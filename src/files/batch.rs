//! Writes one batch of a file's elements.
//!
//! What becomes of an element depends on who has its id, and another transaction can change that
//! between the look and the write. Where that matters, the batch is undone and decided again.

use graph_formats::{OnConflict, Position, Warnings};
use graph_model::{ElementId, ElementRef, ElementType, Error, GraphRead, Result};

use super::arrival::{Arrival, Naming};
use super::conflict::{self, Verdict};
use super::{at, in_file};
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::read::Reader;
use crate::store::write::bulk::{BulkWriter, Merge};

/// What an element takes on its way through a merge, apart from its props.
const MERGE_BYTES: usize = 1024;

/// What was added or merged.
#[derive(Default)]
pub struct Imported {
    pub vertices: u64,
    pub edges: u64,
    pub warnings: Warnings,
}

pub struct Importer {
    pub writer: BulkWriter,
    pub policy: OnConflict,
    /// The most that the elements which are merged at once may take.
    pub merge_bytes: usize,
    pub imported: Imported,
}

/// What is to be written, by places in the batch.
#[derive(Default)]
struct Decision {
    added: Vec<usize>,
    merged: Vec<Vec<(usize, Merge)>>,
    outcome: Imported,
}

impl Importer {
    pub fn write(&mut self, arrivals: &mut [Arrival]) -> Result<()> {
        let is_implied = |arrival: &Arrival| arrival.naming == Naming::Implied;
        let may_repeat = !transaction::keeps_one_snapshot()
            && (self.policy != OnConflict::Error || arrivals.iter().any(is_implied));
        let mut failed: Option<(Error, Vec<Option<ElementRef>>)> = None;
        loop {
            let graph = Reader::new(self.writer.graph().key, Snapshot::transaction())?;
            let mut holders = conflict::holders(arrivals, &graph)?;
            if let Some((error, _)) = failed.take().filter(|(_, before)| *before == holders) {
                return Err(error);
            }
            let decision = self.decide(arrivals, &mut holders, &graph)?;
            drop(graph);
            let write = |writer: &mut BulkWriter| decision.write(arrivals, writer);
            if !may_repeat || decision.is_empty() {
                write(&mut self.writer)?;
            } else if let Err(error) = self.writer.attempt(write) {
                failed = Some((error, holders));
                continue;
            }
            self.imported.add(&decision.outcome);
            return Ok(());
        }
    }

    fn decide(
        &mut self,
        arrivals: &mut [Arrival],
        holders: &mut [Option<ElementRef>],
        graph: &Reader,
    ) -> Result<Decision> {
        let (mut decision, mut room) = (Decision::default(), 0);
        for (place, (arrival, holder)) in arrivals.iter_mut().zip(holders).enumerate() {
            graph.checkpoint()?;
            let warnings = &mut decision.outcome.warnings;
            let settle = |holder| conflict::settle(arrival, holder, self.policy, graph, warnings);
            let verdict = holder.map_or(Ok(Verdict::Add), settle);
            match verdict.map_err(|error| at(error, arrival.at))? {
                Verdict::Add => decision.added.push(place),
                Verdict::Rename => {
                    let message = "an edge whose id is that of a vertex in the graph gets a new id";
                    self.imported.warnings.add(message);
                    arrival.element.id = ElementId::generate();
                    (arrival.naming, *holder) = (Naming::Generated, None);
                    decision.added.push(place);
                }
                Verdict::Merge(merge, bytes) => {
                    match decision.merged.last_mut().filter(|_| room > 0) {
                        Some(group) => group.push((place, merge)),
                        None => {
                            decision.merged.push(vec![(place, merge)]);
                            room = self.merge_bytes;
                        }
                    }
                    room = room.saturating_sub(MERGE_BYTES + bytes);
                }
                Verdict::Unchanged => {}
                Verdict::Skip => continue,
            }
            match arrival.element.shape.element_type() {
                ElementType::Vertex => decision.outcome.vertices += 1,
                ElementType::Edge => decision.outcome.edges += 1,
            }
        }
        Ok(decision)
    }
}

impl Decision {
    fn is_empty(&self) -> bool {
        self.added.is_empty() && self.merged.is_empty()
    }

    /// Merges go first, since one may give up a unique key that a new element takes.
    fn write(&self, arrivals: &[Arrival], writer: &mut BulkWriter) -> Result<()> {
        for group in &self.merged {
            let merges = group.iter();
            let merges = merges.map(|(place, merge)| (&arrivals[*place].element, merge));
            (writer.merge(&merges.collect::<Vec<_>>()))
                .map_err(|error| locate(error, |index| Some(arrivals[group.get(index)?.0].at)))?;
        }
        let additions = self.added.iter().map(|place| &arrivals[*place].element);
        (writer.add(&additions.collect::<Vec<_>>()))
            .map_err(|error| locate(error, |index| Some(arrivals[*self.added.get(index)?].at)))
    }
}

fn locate(error: Error, position: impl FnOnce(usize) -> Option<Position>) -> Error {
    match error.operation().and_then(position) {
        Some(position) => in_file(error.without_operation(), position),
        None => error,
    }
}

impl Imported {
    pub fn add(&mut self, more: &Self) {
        self.vertices += more.vertices;
        self.edges += more.edges;
        for message in more.warnings.messages() {
            self.warnings.add_counted(&message);
        }
    }
}
