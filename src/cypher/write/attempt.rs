//! One attempt at a statement that writes: evaluates it and stores its changes, and evaluates it
//! again with the same locks if its snapshot has become stale.

use graph_cypher::{Changes, PendingRows, Query};
use graph_model::mutation::{Action, Operation};
use graph_model::{ErrorKind, Result, Shape};
use rustc_hash::FxHashSet;

use super::operations::operations;
use crate::cypher::procedures::SqlFunctions;
use crate::cypher::request::Request;
use crate::pg::snapshot::Snapshot;
use crate::pg::transaction;
use crate::store::feed::Feed;
use crate::store::merge_locks;
use crate::store::read::Reader;
use crate::store::write::{AppliedBatch, HeldLocks, Writer};

/// One evaluation finds what MERGE creates, one finds what is changed, and one has all of it
/// locked.
const EVALUATIONS_PER_ATTEMPT: usize = 3;

pub struct Statement<'a> {
    pub request: &'a Request<'a>,
    pub query: &'a Query,
    pub functions: &'a SqlFunctions,
    pub writer: Writer,
}

/// The changes and the result of the statement on one snapshot.
pub struct Evaluation {
    pub snapshot: Snapshot,
    operations: Vec<Operation>,
    /// The patterns that MERGE creates, as sorted hashes.
    merged: Vec<u64>,
    rows: PendingRows,
}

pub struct Applied {
    pub rows: PendingRows,
    pub batch: AppliedBatch,
}

impl Statement<'_> {
    pub fn evaluate(&self) -> Result<Evaluation> {
        let snapshot = Snapshot::transaction();
        let reader = Reader::new(self.writer.graph().key, snapshot.clone())?;
        let (Changes { writes, merged }, rows) = self.run_engine(&reader)?;
        Ok(Evaluation {
            snapshot,
            operations: operations(writes, &reader)?,
            merged,
            rows,
        })
    }

    fn run_engine(&self, reader: &Reader) -> Result<(Changes, PendingRows)> {
        (self.request).with_source((self.writer.graph(), reader), self.query, |source| {
            Ok(self
                .query
                .write(self.request.execution(source, self.functions))?)
        })
    }

    /// Whether another transaction has committed a change to the graph since the snapshot.
    fn has_changed_since(&self, snapshot: &Snapshot) -> Result<bool> {
        let key = self.writer.graph().key;
        let version = |snapshot| Feed::open(key, snapshot).map(|feed| feed.head.version);
        Ok(version(snapshot)? != version(&Snapshot::latest())?)
    }

    /// Whether MERGE would create the same on the latest snapshot.
    fn would_still_merge(&self, merged: &[u64]) -> Result<bool> {
        let reader = Reader::new(self.writer.graph().key, Snapshot::latest())?;
        Ok((self.run_engine(&reader)).is_ok_and(|(changes, _)| changes.merged == merged))
    }
}

impl Evaluation {
    pub fn locks_nothing(&self) -> bool {
        let adds_vertex = |operation: &Operation| {
            matches!(operation.action, Action::Add(Shape::Vertex { .. }, _))
        };
        self.merged.is_empty() && self.operations.iter().all(adds_vertex)
    }
}

/// Up to [`EVALUATIONS_PER_ATTEMPT`] evaluations that share their locks. Locks are taken in one
/// order: the patterns of MERGE, then elements, then unique keys. An attempt never waits for a lock
/// that comes before one that it holds.
pub struct Attempt<'s, 'a> {
    statement: &'s mut Statement<'a>,
    /// Whether the caller rolls the attempt back after a conflict.
    can_roll_back: bool,
    locked_patterns: FxHashSet<u64>,
    locked_elements: HeldLocks,
}

enum Outcome {
    Applied(Applied),
    /// Nothing was stored, and the locks may serve another evaluation.
    Stale,
    Conflict,
}

impl<'s, 'a> Attempt<'s, 'a> {
    pub fn in_transaction(statement: &'s mut Statement<'a>) -> Self {
        Self {
            statement,
            can_roll_back: false,
            locked_patterns: FxHashSet::default(),
            locked_elements: HeldLocks::default(),
        }
    }

    pub fn in_subtransaction(statement: &'s mut Statement<'a>) -> Self {
        Self {
            can_roll_back: true,
            ..Self::in_transaction(statement)
        }
    }

    /// Starts with the evaluation `first`, if that is given. `None` means a conflict.
    pub fn run(mut self, mut first: Option<Evaluation>) -> Result<Option<Applied>> {
        for _ in 0..EVALUATIONS_PER_ATTEMPT {
            let evaluation = first.take().map_or_else(|| self.statement.evaluate(), Ok)?;
            let can_retry = !transaction::uses_transaction_snapshot()
                && !self.statement.functions.had_effects();
            match self.store(evaluation)? {
                Outcome::Applied(applied) => return Ok(Some(applied)),
                Outcome::Stale if can_retry => {}
                Outcome::Stale | Outcome::Conflict => break,
            }
        }
        Ok(None)
    }

    fn store(&mut self, evaluation: Evaluation) -> Result<Outcome> {
        if let Some(outcome) = self.lock_patterns(&evaluation)? {
            return Ok(outcome);
        }
        let Evaluation {
            snapshot,
            operations,
            merged,
            rows,
        } = evaluation;
        // A CREATE takes no lock on a pattern, so MERGE can also lose a race at a unique key.
        // Without a rollback, that must show before anything is stored.
        let races_for_keys = !merged.is_empty() && !transaction::uses_transaction_snapshot();
        let keys_free_in = (races_for_keys && !self.can_roll_back).then_some(&snapshot);
        let error = match (self.statement.writer).apply_with(
            operations,
            &mut self.locked_elements,
            keys_free_in,
        ) {
            Ok(batch) => return Ok(Outcome::Applied(Applied { rows, batch })),
            Err(error) => error,
        };
        let has_changed = || self.statement.has_changed_since(&snapshot);
        match error.kind() {
            // The writer raises these errors before it stores anything, since every new id is a
            // generated one.
            ErrorKind::SerializationFailure => Ok(Outcome::Conflict),
            ErrorKind::MutationConflict | ErrorKind::NotFound => match has_changed()? {
                true => Ok(Outcome::Stale),
                false => Err(error.without_operation().with_hint(
                    "A procedure that the statement calls has changed the same element. \
                     Make the two changes in separate statements.",
                )),
            },
            ErrorKind::UniqueViolation
                if races_for_keys && self.can_roll_back && has_changed()? =>
            {
                Ok(Outcome::Conflict)
            }
            _ => Err(error),
        }
    }

    /// Locks what MERGE is about to create. Returns `None` if the evaluation is still valid.
    fn lock_patterns(&mut self, evaluation: &Evaluation) -> Result<Option<Outcome>> {
        let Evaluation {
            merged, snapshot, ..
        } = evaluation;
        if merged
            .iter()
            .all(|pattern| self.locked_patterns.contains(pattern))
        {
            return Ok(None);
        }
        if self.locked_elements.may_hold_any() || !self.locked_patterns.is_empty() {
            return Ok(Some(Outcome::Conflict));
        }
        let statement = &*self.statement;
        merge_locks::acquire(statement.writer.graph().key, merged)?;
        self.locked_patterns.extend(merged);
        // Above READ COMMITTED there is no second evaluation to store, but one can be compared.
        let holds = !statement.has_changed_since(snapshot)?
            || (transaction::uses_transaction_snapshot()
                && !statement.functions.had_effects()
                && statement.would_still_merge(merged)?);
        Ok((!holds).then_some(Outcome::Stale))
    }
}
