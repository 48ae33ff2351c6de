//! New ids that are taken to be free without a look, since inserting them finds out anyway.
//!
//! That spares one index descent for each new element. If the batch then fails for any reason, the
//! ids are looked up after all, so the error is the one that a look beforehand would have given.

use graph_model::mutation::{Claim, Need, Precondition};
use graph_model::{ElementId, Error, GraphRead, Result};

use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::graph::GraphKey;
use crate::store::read::Reader;

/// Each id with the operation that adds it.
pub struct Presumed(Vec<(usize, ElementId, Precondition)>);

impl Presumed {
    pub fn take_from(claims: &mut Vec<Claim<'_>>) -> Self {
        // An id that is deleted again is never inserted. And above READ COMMITTED an insert can
        // succeed although the transaction's snapshot still shows an element with that id.
        let deletes = |claim: &Claim<'_>| claim.as_vertex.max(claim.as_edge) == Need::Delete;
        if transaction::keeps_one_snapshot() || claims.iter().any(deletes) {
            return Self(Vec::new());
        }
        let added = claims.extract_if(.., |claim| claim.first_added.is_some());
        let added = added.filter_map(|claim| {
            let (index, precondition) = claim.first_added?;
            Some((index, claim.id.clone(), precondition))
        });
        Self(added.collect())
    }

    /// The error of the first operation whose id is taken, unless `error` comes from an earlier one.
    pub fn first_error(mut self, graph: GraphKey, error: Error) -> Error {
        self.0
            .retain(|(index, ..)| error.operation().is_none_or(|failed| *index <= failed));
        self.0.sort_unstable_by_key(|(index, ..)| *index);
        self.check(graph).err().unwrap_or(error)
    }

    /// The batch's own rows belong to a command that has not finished, so the snapshot hides them.
    fn check(&self, graph: GraphKey) -> Result<()> {
        let reader = Reader::new(graph, Snapshot::transaction())?;
        self.0.iter().try_for_each(|(index, id, precondition)| {
            reader.checkpoint()?;
            let holder = reader.with_id(id.as_str(), |row| Ok((row.rev(), row.created_at())))?;
            precondition
                .check_absent(id, holder)
                .map_err(|error| error.at_operation(*index))
        })
    }
}
