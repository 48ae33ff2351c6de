//! Runs a plan over a snapshot, and gathers what it would write.

mod barrier;
mod batch;
mod changes;
mod columns;
mod cursor;
mod draft;
mod eval;
mod expand;
mod index;
mod lookup;
mod machine;
pub mod operators;
pub mod output;
mod presume;
mod search;
mod stored;
mod subquery;
mod tables;
mod temporal_columns;
mod union;
mod update;
mod view;
mod walk;

use std::cell::{Cell, RefCell};

use graph_model::limits::MAX_DEPTH;
use graph_temporal::Clock;

use crate::bind::Binding;
use crate::check::ir::Slot;
use crate::error::too_deep;
use crate::plan::steps::Plan;
use crate::pulse::{Meter, Pulse};
use crate::statement::Execution;
use crate::value::Value;
use crate::{Chance, Class, Error, Result};
pub use eval::satisfies;
pub use view::View;

/// What the host decides for one execution.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub clock: Clock,
    /// The most bytes that one value may take. The total is for the graph's checkpoint to watch.
    pub memory_limit: usize,
    /// Whether nodes may lack labels, and labels may change.
    pub free_labels: bool,
    /// Whether returned elements have their props.
    pub hydrate: bool,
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
pub struct Run<'a> {
    pub view: View<'a>,
    pub pulse: &'a Pulse<'a>,
    pub settings: &'a Settings,
    plan: &'a Plan,
    binding: &'a Binding,
    execution: Execution<'a>,
    parameters: Vec<Value>,
    draws: Cell<u64>,
    /// Whether a condition has failed on a row, which then was passed on.
    has_presumed: Cell<bool>,
    operators: RefCell<operators::Memo>,
    lookups: RefCell<lookup::Memo>,
    neighbours: RefCell<expand::Memo>,
    joins: RefCell<subquery::Memo>,
    searches: RefCell<tables::Memo>,
    /// Whether the changes have gone to the tables.
    stored: Cell<bool>,
}

impl<'a> Run<'a> {
    pub fn new(
        view: View<'a>,
        (plan, binding): (&'a Plan, &'a Binding),
        execution: Execution<'a>,
        parameters: Vec<Value>,
        settings: &'a Settings,
    ) -> Self {
        Self {
            pulse: view.pulse,
            view,
            settings,
            plan,
            binding,
            execution,
            parameters,
            draws: Cell::new(0),
            has_presumed: Cell::new(false),
            operators: RefCell::default(),
            lookups: RefCell::default(),
            neighbours: RefCell::default(),
            joins: RefCell::default(),
            searches: RefCell::default(),
            stored: Cell::new(false),
        }
    }

    pub fn random_bits(&self) -> u128 {
        self.chance().draw(self.draws.replace(self.draws.get() + 1))
    }

    pub fn chance(&self) -> &Chance {
        self.execution.chance
    }

    /// Refuses a value of this weight, whether or not it shares its parts.
    pub fn check_size(&self, bytes: usize) -> Result<()> {
        let limit = self.settings.memory_limit;
        if bytes <= limit {
            return self.pulse.spend_bytes(bytes);
        }
        Err(Error::value_limit(
            format!("a value needs more than graph.max_query_memory, {limit} bytes"),
            limit,
            "Ask for less, or have a superuser raise graph.max_query_memory.",
        ))
    }

    /// Room to put a string of this length together, and then to copy it into a value.
    pub fn string_buffer(&self, length: usize) -> Result<String> {
        self.check_size(length)?;
        self.pulse.reserve(length.saturating_mul(2))?;
        Ok(String::with_capacity(length))
    }

    /// Every list, map and string that a query builds passes through here.
    fn admit(&self, value: Value) -> Result<Value> {
        if value.depth() > MAX_DEPTH {
            return Err(too_deep("a value"));
        }
        self.check_size(value.weight()).map(|()| value)
    }
}

/// The number that SKIP or LIMIT is given.
pub fn row_count(value: &Value) -> Result<usize> {
    let fault = |found: String| {
        Class::Syntax.error(format!(
            "SKIP and LIMIT take an integer of 0 or more, not {found}"
        ))
    };
    match value {
        Value::Integer(count) => usize::try_from(*count).map_err(|_| fault(count.to_string())),
        other => Err(fault(other.kind().to_string())),
    }
}
