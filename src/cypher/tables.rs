//! Runs a statement on the table graph. Every read and write is SQL that runs as the caller.
//!
//! A statement that writes computes its changes on a snapshot. If a row that it changes is no
//! longer as the snapshot showed it, or somebody else has created what it merges, nothing has been
//! written yet, and it runs again with the locks that it took.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use graph_cypher::{Execution, Query, Statement};
use graph_model::source::PropertyKeys;
use graph_model::{Error, ErrorKind, Result};
use rustc_hash::FxHashSet;

use super::procedures::SqlFunctions;
use super::request::{Emit, Request, prepare};
use crate::pg::snapshot::{self, Snapshot};
use crate::pg::{backend, transaction};
use crate::settings;
use crate::store::graph::GraphKey;
use crate::store::merge_locks;
use crate::tables::write::{MergeGuard, TableWriter, write_conflict};
use crate::tables::{Reader, Schema, TableSource, Tenant};

/// How often a statement that writes may run, if others keep changing what it read.
const MAX_ATTEMPTS: usize = 100;

/// No stored graph has this key, so the table graph's locks go under it.
const MERGE_LOCKS: GraphKey = GraphKey(0);

pub fn run(request: &Request<'_>, emit: &mut Emit<'_>) -> Result<()> {
    let snapshot = snapshot::with_own_writes(Snapshot::statement);
    let (schema, functions) = (snapshot.activate(Schema::required)?, SqlFunctions::new());
    let tenant = Tenant::new(&schema, None)?;
    let reader = Reader::new(schema.clone(), tenant.clone(), snapshot);
    let statement = prepare(request.text, &functions, &reader)?;
    let Statement::Query(query) = &*statement else {
        return Err(no_schema_commands());
    };
    if !query.writes() {
        let source = TableSource::new(&reader, query.keys());
        return Ok(query.read(request.execution(&source, &functions), emit)?);
    }
    if !settings::tables_are_mutable() {
        return Err(ErrorKind::PermissionDenied
            .error(
                "the statement writes to the registered tables, and graph.mutable_enabled is off",
            )
            .with_hint("SET graph.mutable_enabled = on."));
    }
    transaction::require_writable();
    let write = Write {
        request,
        query,
        functions: &functions,
        schema: &schema,
        tenant: &tenant,
        locked: RefCell::default(),
    };
    for attempt in 0..MAX_ATTEMPTS {
        let guard = |merged: &[u64]| write.lock_merges(merged, attempt == 0);
        match write.attempt(Snapshot::transaction(), &guard, emit) {
            Err(error) if error.kind() == ErrorKind::MutationConflict => {}
            outcome => return outcome,
        }
        if transaction::uses_transaction_snapshot() || functions.had_effects() {
            break;
        }
    }
    Err(transaction::serialization_failure())
}

pub fn explain(text: &str) -> Result<String> {
    let reader = Reader::new(Schema::required()?, Tenant::ALL, Snapshot::statement());
    match &*prepare(text, &SqlFunctions::new(), &reader)? {
        Statement::Schema(_) | Statement::SchemaPlan(_) => Err(no_schema_commands()),
        query => Ok(query.explain(
            &TableSource::new(&reader, &PropertyKeys::default()),
            &backend::warn,
        )?),
    }
}

fn no_schema_commands() -> Error {
    ErrorKind::FeatureNotSupported
        .error("Cypher does not change the indexes or constraints of the registered tables")
        .with_hint("Use SQL's CREATE INDEX, or name a stored graph with alias => '...'.")
}

struct Write<'a> {
    request: &'a Request<'a>,
    query: &'a Query,
    functions: &'a SqlFunctions,
    schema: &'a Rc<Schema>,
    tenant: &'a Tenant,
    /// The patterns of MERGE that have been locked.
    locked: RefCell<FxHashSet<u64>>,
}

impl Write<'_> {
    fn attempt(
        &self,
        snapshot: Snapshot,
        guard: &MergeGuard<'_>,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let reader = Reader::new(self.schema.clone(), self.tenant.clone(), snapshot);
        let source = TableSource::new(&reader, self.query.keys());
        let writer = TableWriter {
            graph: &source,
            guard,
            returns_rows: self.query.returns_rows(),
        };
        let execution = Execution {
            writer: Some(&writer),
            ..self.request.execution(&source, self.functions)
        };
        Ok(self.query.write_through(execution, emit)?)
    }

    /// Locks what MERGE is about to create, and looks whether somebody was first.
    fn lock_merges(&self, merged: &[u64], is_first_attempt: bool) -> Result<bool> {
        let is_new = |pattern: &u64| self.locked.borrow_mut().insert(*pattern);
        let unlocked: Vec<u64> = merged.iter().copied().filter(is_new).collect();
        if unlocked.is_empty() {
            return Ok(false);
        }
        merge_locks::acquire(MERGE_LOCKS, &unlocked)?;
        if self.functions.had_effects() {
            return Ok(false);
        }
        // A pattern with the real time is another each time, and then only their number can agree.
        let is_exact = self.request.rng.is_repeatable();
        let agrees = Cell::new(false);
        let compare = |latest: &[u64]| {
            agrees.set(if is_exact {
                latest == merged
            } else {
                latest.len() == merged.len()
            });
            Err(write_conflict())
        };
        match self.attempt(Snapshot::latest(), &compare, &mut |_| Ok(())) {
            Err(error) if error.kind() == ErrorKind::LimitExceeded => Err(error),
            _ if agrees.get() => Ok(is_first_attempt),
            _ => Err(write_conflict()),
        }
    }
}
