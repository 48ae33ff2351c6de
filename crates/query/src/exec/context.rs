//! The state of one execution of a plan, and what the host supplies for it.

use std::cell::{Cell, RefCell};

use graph_jsonb::Object;
use graph_model::GraphSource;
use graph_model::limits::MAX_DEPTH;
use graph_temporal::Clock;
use graph_value::Value;

use super::caches::{HashJoinCache, LookupCache, NeighbourCache, OperatorCache};
use super::profile::Profile;
use crate::error::too_deep;
use crate::function::FunctionContext;
use crate::interrupt::InterruptCheck;
use crate::logical::Binding;
use crate::pending::PendingSource;
use crate::plan::steps::Plan;
use crate::procedure::{NoProcedures, Procedures};
use crate::writer::RowWriter;
use crate::{Result, StatementRng};

/// What the host decides for one execution.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub clock: Clock,
    /// The most bytes that one value may take. The total is for the graph's checkpoint to watch.
    pub memory_limit: usize,
    /// Whether returned elements have their props.
    pub hydrate: bool,
}

impl Settings {
    /// A batch of rows is passed on once its values take more memory than this.
    pub fn batch_bytes(&self) -> usize {
        self.memory_limit / 16
    }
}

/// All that one execution draws on.
#[derive(Clone, Copy)]
pub struct Execution<'a> {
    pub source: &'a dyn GraphSource,
    /// For a query that writes to a source with generated values.
    pub writer: Option<&'a dyn RowWriter>,
    /// Takes each warning about the query.
    pub warn: &'a dyn Fn(&str),
    /// Takes back the rows that the statement has given, because it starts again.
    pub discard_rows: &'a dyn Fn(),
    pub procedures: &'a dyn Procedures,
    pub parameters: Object<'a>,
    pub settings: Settings,
    /// One for all runs of the statement.
    pub rng: &'a StatementRng,
}

impl<'a> Execution<'a> {
    /// For a plan that is only shown. It has no parameters, and its clock stands at zero.
    pub fn for_planning(source: &'a dyn GraphSource, rng: &'a StatementRng) -> Self {
        const MEMORY_LIMIT: usize = 1 << 20;
        Self {
            source,
            writer: None,
            warn: &|_| {},
            discard_rows: &|| {},
            procedures: &NoProcedures,
            parameters: Object::EMPTY,
            settings: Settings {
                clock: Clock {
                    transaction_micros: 0,
                    statement_micros: 0,
                },
                memory_limit: MEMORY_LIMIT,
                hydrate: false,
            },
            rng,
        }
    }
}

/// One execution of one statement.
pub struct ExecutionContext<'a> {
    pub source: PendingSource<'a>,
    pub interrupts: &'a InterruptCheck<'a>,
    pub settings: &'a Settings,
    /// Set to measure the operators.
    pub profile: Option<&'a Profile>,
    pub(crate) plan: &'a Plan,
    pub(super) binding: &'a Binding,
    pub(super) execution: Execution<'a>,
    pub(crate) parameters: Vec<Value>,
    pub(super) draws: Cell<u64>,
    /// Whether a condition has failed on a row, which then was passed on.
    pub(super) has_deferred_error: Cell<bool>,
    pub(super) operators: RefCell<OperatorCache>,
    pub(super) lookups: RefCell<LookupCache>,
    pub(super) neighbours: RefCell<NeighbourCache>,
    pub(super) joins: RefCell<HashJoinCache>,
    /// Whether the pending writes have gone to the writer.
    is_flushed: Cell<bool>,
}

impl<'a> ExecutionContext<'a> {
    pub fn new(
        source: PendingSource<'a>,
        (plan, binding): (&'a Plan, &'a Binding),
        execution: Execution<'a>,
        parameters: Vec<Value>,
        settings: &'a Settings,
    ) -> Self {
        Self {
            interrupts: source.interrupts,
            source,
            settings,
            profile: None,
            plan,
            binding,
            execution,
            parameters,
            draws: Cell::new(0),
            has_deferred_error: Cell::new(false),
            operators: RefCell::default(),
            lookups: RefCell::default(),
            neighbours: RefCell::default(),
            joins: RefCell::default(),
            is_flushed: Cell::new(false),
        }
    }

    /// Hands the pending writes to the writer, unless that has been done.
    pub fn flush(&self) -> Result<()> {
        if let Some(writer) = self.execution.writer
            && !self.is_flushed.replace(true)
        {
            self.source.flush(writer)?;
            self.lookups.take();
        }
        Ok(())
    }

    pub fn rng(&self) -> &StatementRng {
        self.execution.rng
    }

    /// Checks the depth and the size of a list, map or string that the query has built.
    pub(crate) fn check_limits(&self, value: Value) -> Result<Value> {
        if value.depth() > MAX_DEPTH {
            return Err(too_deep("a value"));
        }
        self.check_size(value.weight()).map(|()| value)
    }
}
