//! Runs a plan over a snapshot, and gathers what it would write.

mod barrier;
mod batch;
mod bfs;
mod cursor;
mod deferred;
mod documents;
mod driver;
mod eval;
mod expand;
mod functions;
mod lookup;
mod operators;
pub mod output;
mod pushdown;
mod reach;
mod shortest;
mod subquery;
mod temporal_text;
mod union;
mod update;
mod walk;

use std::cell::{Cell, RefCell};

use graph_jsonb::Object;
use graph_model::GraphSource;
use graph_model::limits::MAX_DEPTH;
use graph_temporal::Clock;
use graph_value::Value;

use crate::error::too_deep;
use crate::function::FunctionContext;
use crate::interrupt::InterruptCheck;
use crate::logical::{Binding, Slot};
use crate::pending::PendingSource;
use crate::plan::steps::Plan;
use crate::procedure::Procedures;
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

/// All that one execution draws on.
#[derive(Clone, Copy)]
pub struct Execution<'a> {
    pub source: &'a dyn GraphSource,
    /// For a query that writes to a source with generated values.
    pub writer: Option<&'a dyn RowWriter>,
    /// Takes each warning about the query.
    pub warn: &'a dyn Fn(&str),
    pub procedures: &'a dyn Procedures,
    pub parameters: Object<'a>,
    pub settings: Settings,
    /// One for all runs of the statement.
    pub rng: &'a StatementRng,
}

/// The one row of a statement. A step overwrites its own slots for each of its results.
pub struct Row(Vec<Value>);

impl Row {
    pub fn new(width: usize) -> Self {
        Self(vec![Value::Null; width])
    }

    #[inline]
    fn get(&self, slot: Slot) -> &Value {
        self.0.get(slot).unwrap_or(&Value::Null)
    }

    #[inline]
    fn set(&mut self, slot: Slot, value: Value) {
        if let Some(place) = self.0.get_mut(slot) {
            *place = value;
        }
    }

    /// The node in a slot that an earlier step has bound or checked.
    #[inline]
    fn node(&self, slot: Slot) -> Option<graph_model::Key> {
        match self.get(slot) {
            Value::Node(key) => Some(*key),
            _ => None,
        }
    }
}

/// One execution of one statement.
pub struct ExecutionContext<'a> {
    pub source: PendingSource<'a>,
    pub interrupts: &'a InterruptCheck<'a>,
    pub settings: &'a Settings,
    plan: &'a Plan,
    binding: &'a Binding,
    execution: Execution<'a>,
    parameters: Vec<Value>,
    draws: Cell<u64>,
    /// Whether a condition has failed on a row, which then was passed on.
    has_deferred_error: Cell<bool>,
    operators: RefCell<operators::OperatorCache>,
    lookups: RefCell<lookup::LookupCache>,
    neighbours: RefCell<expand::NeighbourCache>,
    joins: RefCell<subquery::HashJoinCache>,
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

    /// Every list, map and string that a query builds passes through here.
    fn admit(&self, value: Value) -> Result<Value> {
        if value.depth() > MAX_DEPTH {
            return Err(too_deep("a value"));
        }
        self.check_size(value.weight()).map(|()| value)
    }
}
