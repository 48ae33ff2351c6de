//! One call of Cypher: its statement, prepared once for each connection, and what its execution needs.

use std::cell::RefCell;
use std::rc::Rc;

use graph_cypher::{Clock, Execution, Query, Settings, Statement, StatementCache, StatementRng};
use graph_jsonb::{Jsonb, Object};
use graph_model::{Checkpoint, GraphSource, Result};

use super::procedures::SqlFunctions;
use crate::pg::{backend, transaction};
use crate::store::graph::Graph;
use crate::store::read::Reader;
use crate::{cache, settings};

thread_local! {
    static STATEMENTS: RefCell<StatementCache> = RefCell::default();
}

pub struct Request<'a> {
    pub text: &'a str,
    pub parameters: Object<'a>,
    pub hydrate: bool,
    pub rng: &'a StatementRng,
    /// Takes back the rows that have been emitted.
    pub discard_rows: &'a dyn Fn(),
}

/// Takes each row of the result.
pub type Emit<'e> = dyn FnMut(Jsonb) -> graph_cypher::Result<()> + 'e;

pub(super) fn prepare(
    text: &str,
    functions: &SqlFunctions,
    limits: &dyn Checkpoint,
) -> Result<Rc<Statement>> {
    let optimize = settings::cypher_optimizer_is_on();
    if optimize && let Some(statement) = STATEMENTS.with_borrow_mut(|cache| cache.get(text)) {
        return Ok(statement);
    }
    let statement = Rc::new(Statement::prepare(text, optimize, functions, limits)?);
    if optimize {
        STATEMENTS.with_borrow_mut(|cache| cache.put(text, &statement));
    }
    Ok(statement)
}

impl<'a> Request<'a> {
    /// Runs `job` on a stored graph. It may be run again from its start, unless the query calls
    /// procedures, which may have effects.
    pub(super) fn with_source<T>(
        &self,
        (graph, reader): (&Graph, &Reader),
        query: &Query,
        mut job: impl FnMut(&dyn GraphSource) -> Result<T>,
    ) -> Result<T> {
        if query.calls_procedures() {
            return cache::with_source(graph, reader, job);
        }
        let mut has_run = false;
        cache::with_columns(graph, reader, query.keys(), |source| {
            if std::mem::replace(&mut has_run, true) {
                (self.discard_rows)();
            }
            job(source)
        })
    }

    pub(super) fn execution(
        &self,
        source: &'a dyn GraphSource,
        functions: &'a SqlFunctions,
    ) -> Execution<'a> {
        let (transaction, statement) = transaction::start_times();
        Execution {
            source,
            writer: None,
            warn: &backend::warn,
            discard_rows: self.discard_rows,
            procedures: functions,
            parameters: self.parameters,
            rng: self.rng,
            settings: Settings {
                clock: Clock {
                    transaction_micros: transaction.unix_microseconds(),
                    statement_micros: statement.unix_microseconds(),
                },
                memory_limit: settings::query_memory_bytes(),
                hydrate: self.hydrate,
            },
        }
    }
}
