//! Runs a statement that writes.
//!
//! The engine works on a snapshot, and its changes go to the writer as one batch in which every
//! element must still be as the snapshot showed it. If one is not, then under READ COMMITTED the
//! statement runs again until it succeeds:
//!
//! - It waits for locks only in the writer's order, so it cannot deadlock. When it needs a lock out
//!   of that order, its [`Attempt`] ends, and rolling back a subtransaction releases its locks.
//! - After a failed attempt it blocks new writers of the graph. Only those already at work can then
//!   conflict with it, and each of them only once, so it cannot starve.
//! - It does not keep the graph waiting for a transaction that stays open: after a short wait it
//!   lets the others go on, and waits alone.

mod attempt;
mod operations;

use std::time::Duration;

use graph_cypher::Query;
use graph_model::{GraphName, Result};

use super::procedures::SqlFunctions;
use super::request::{Emit, Request};
use crate::pg::{modify, timeout, transaction};
use crate::store::graph_locks;
use crate::store::write::Writer;
use attempt::{Applied, Attempt, Evaluation, Statement};

/// The lock timeout while new writers are blocked. It doubles each time that it expires.
const FIRST_LOCK_TIMEOUT: Duration = Duration::from_millis(100);

/// Past 64 subtransactions that write, a transaction slows down every snapshot of the server.
const MAX_GRAPHS_WITH_SUBTRANSACTIONS: usize = 16;

pub fn run(
    name: &GraphName,
    request: &Request<'_>,
    query: &Query,
    functions: &SqlFunctions,
    emit: &mut Emit<'_>,
) -> Result<()> {
    let mut statement = Statement {
        request,
        query,
        functions,
        writer: Writer::open(name)?,
    };
    let Applied { rows, batch } = match first_attempt(&mut statement)? {
        Some(applied) => applied,
        None if transaction::uses_transaction_snapshot() => {
            return Err(transaction::serialization_failure());
        }
        None => retry_until_applied(&mut statement)?,
    };
    let budget = crate::settings::budget();
    Ok(rows.finish(batch.into_elements(), &|| budget.checkpoint(), emit)?)
}

/// The first attempt, which runs in a subtransaction only where a rollback could release locks or
/// undo the effects of a procedure.
fn first_attempt(statement: &mut Statement<'_>) -> Result<Option<Applied>> {
    if transaction::uses_transaction_snapshot() {
        return Attempt::in_transaction(statement).run(None);
    }
    if statement.functions.may_have_effects() {
        return attempt_in_subtransaction(statement, None);
    }
    let evaluation = statement.evaluate()?;
    // A transaction that has written before keeps those locks anyway, in whatever order.
    if evaluation.locks_nothing()
        || !statement.writer.is_first_write()
        || graph_locks::count() > MAX_GRAPHS_WITH_SUBTRANSACTIONS
    {
        return Attempt::in_transaction(statement).run(Some(evaluation));
    }
    // The snapshot must be released outside the subtransaction, where it was taken.
    let _snapshot = evaluation.snapshot.clone();
    attempt_in_subtransaction(statement, Some(evaluation))
}

/// Makes attempts until one succeeds, blocking new writers of the graph meanwhile.
fn retry_until_applied(statement: &mut Statement<'_>) -> Result<Applied> {
    let mut lock_timeout = FIRST_LOCK_TIMEOUT;
    loop {
        let with_priority = || {
            let _writer_lock = statement.writer.block_new_writers();
            loop {
                if let Some(applied) = attempt_in_subtransaction(statement, None)? {
                    return Ok(applied);
                }
            }
        };
        if let Some(outcome) = timeout::try_with_lock_timeout(lock_timeout, with_priority) {
            return outcome;
        }
        if let Some(applied) = attempt_in_subtransaction(statement, None)? {
            return Ok(applied);
        }
        lock_timeout = lock_timeout.saturating_mul(2);
    }
}

/// An attempt that is rolled back, locks included, if it ends in a conflict.
fn attempt_in_subtransaction(
    statement: &mut Statement<'_>,
    first: Option<Evaluation>,
) -> Result<Option<Applied>> {
    let attempt = Attempt::in_subtransaction(statement);
    match modify::in_subtransaction(|| attempt.run(first).map_err(Some)?.ok_or(None)) {
        Ok(applied) => Ok(Some(applied)),
        Err(None) => Ok(None),
        Err(Some(error)) => Err(error),
    }
}
