//! Skips the lookup of a batch's new ids, since the unique index checks them at the insert anyway.
//!
//! That saves one index descent for each new element. If the batch then fails for any reason, the
//! ids are looked up after all, so the error is the one that an earlier lookup would have given.

use graph_model::mutation::{LockMode, LockRequest, Precondition};
use graph_model::{Checkpoint, ElementId, Error, Result};

use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::graph::GraphKey;
use crate::store::read::Reader;

/// Each unchecked id, with the index and the precondition of the operation that adds it.
#[derive(Default)]
pub struct DeferredIdChecks(Vec<(usize, ElementId, Precondition)>);

impl DeferredIdChecks {
    pub fn take_from(requests: &mut Vec<LockRequest<'_>>) -> Self {
        // An id that is deleted again is never inserted. And above READ COMMITTED an insert can
        // succeed although the transaction's snapshot still shows an element with that id.
        let deletes =
            |request: &LockRequest<'_>| request.as_vertex.max(request.as_edge) == LockMode::Delete;
        if transaction::uses_transaction_snapshot() || requests.iter().any(deletes) {
            return Self::default();
        }
        let added = requests.extract_if(.., |request| request.first_added.is_some());
        let added = added.filter_map(|request| {
            let (index, precondition) = request.first_added?;
            Some((index, request.id.clone(), precondition))
        });
        Self(added.collect())
    }

    /// The error of the first operation whose id is taken, unless `error` comes from an earlier one.
    pub fn first_error(&self, graph: GraphKey, error: Error) -> Error {
        let checked = self.check_up_to(graph, error.operation().unwrap_or(usize::MAX));
        checked.err().unwrap_or(error)
    }

    /// The batch's own rows belong to a command that has not finished, so the snapshot hides them.
    fn check_up_to(&self, graph: GraphKey, last: usize) -> Result<()> {
        let mut ids: Vec<_> = self.0.iter().filter(|(index, ..)| *index <= last).collect();
        if ids.is_empty() {
            return Ok(());
        }
        ids.sort_unstable_by_key(|(index, ..)| *index);
        let reader = Reader::new(graph, Snapshot::transaction())?;
        ids.into_iter().try_for_each(|(index, id, precondition)| {
            reader.checkpoint()?;
            let existing = reader.with_id(id.as_str(), |row| Ok((row.rev(), row.created_at())))?;
            precondition
                .check_absent(id, existing)
                .map_err(|error| error.at_operation(*index))
        })
    }
}
