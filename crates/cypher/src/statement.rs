//! A statement from its text to its rows.

use std::cell::RefCell;
use std::rc::Rc;

use graph_jsonb::{Json, Jsonb, Object};
use graph_model::limits::check_depth;
use graph_model::{Element, GraphRead};
use graph_query::exec::output::Elements;
use graph_query::exec::{Execution, ExecutionContext, Row, View};
use graph_query::graph::{Batches, Changes, Graph, Procedures, SchemaCommand, Signature};
use graph_query::interrupt::InterruptCheck;
use graph_query::logical::{Binding, Program};
use graph_query::plan;
use graph_query::plan::steps::Plan;
use graph_query::tables::Keys;
use graph_value::{Kinds, Meter, Text, Value};

use crate::bind::bind;
use crate::parse::ast;
use crate::{Class, Error, Result, builtin, check, parse};

/// A statement that has been parsed and checked. It belongs to no graph.
pub enum Statement {
    Query(Box<Query>),
    /// For the host to carry out.
    Schema(SchemaCommand),
}

pub struct Query {
    text: Box<str>,
    program: Program,
    optimize: bool,
    /// The last plan, and the epoch of the graph that it was made for.
    plan: RefCell<Option<(u64, Rc<Planned>)>>,
}

struct Planned {
    plan: Plan,
    binding: Binding,
}

/// Checks only the grammar. `watch` is asked for nothing but its checkpoint.
pub fn check_syntax(text: &str, watch: &dyn GraphRead) -> Result<()> {
    parse::parse(text, &InterruptCheck::new(watch))
        .map(drop)
        .map_err(|error| error.placed_in(text))
}

impl Statement {
    /// `watch` is asked for nothing but its checkpoint. Without `optimize`, patterns are matched
    /// as they are written, with no index and no shortcut.
    pub fn prepare(
        text: &str,
        optimize: bool,
        procedures: &dyn Procedures,
        watch: &dyn GraphRead,
    ) -> Result<Self> {
        let (interrupts, placed) = (InterruptCheck::new(watch), |error: Error| {
            error.placed_in(text)
        });
        Ok(match parse::parse(text, &interrupts).map_err(placed)? {
            ast::Statement::Schema(command) => Self::Schema(command),
            ast::Statement::Query(query) => Self::Query(Box::new(Query {
                program: check::check(&query, text, procedures, &interrupts).map_err(placed)?,
                text: text.into(),
                optimize,
                plan: RefCell::new(None),
            })),
        })
    }

    pub fn explain(&self, graph: &dyn Graph) -> Result<String> {
        Ok(match self {
            Self::Query(query) => {
                let planned = query.plan(graph, &InterruptCheck::new(graph.read()))?;
                plan::explain::explain(&planned.plan, &query.program, &query.text)
            }
            Self::Schema(SchemaCommand::Drop { name, .. }) => format!("DropIndex {name}"),
            Self::Schema(SchemaCommand::Create(index)) => {
                let unique = if index.unique { "Unique" } else { "" };
                format!(
                    "Create{unique}Index on :{}({})",
                    index.label,
                    index.keys.join(", ")
                )
            }
        })
    }
}

/// Takes the values of each row, and then `None`.
type Visitor<'v> = dyn FnMut(&ExecutionContext<'_>, Option<&[Value]>) -> Result<()> + 'v;

/// The rows of a statement that writes, which wait for the revs and times of what was stored.
pub struct PendingRows {
    columns: Vec<Text>,
    values: Vec<Value>,
    elements: Elements,
}

impl PendingRows {
    /// `written` holds the elements that were added or updated, as they now are.
    pub fn finish(
        mut self,
        written: Vec<Element>,
        checkpoint: &dyn Fn() -> graph_model::Result<()>,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        self.elements.refresh(written);
        let mut rows = self.values.chunks(self.columns.len().max(1));
        let checkpoint = || Ok(checkpoint()?);
        rows.try_for_each(|values| {
            checkpoint()?;
            emit(self.elements.row(&self.columns, values, &checkpoint)?)
        })
    }
}

impl Query {
    pub fn writes(&self) -> bool {
        self.program.writes
    }

    /// Such a query depends on the procedures' signatures, and running it may have effects.
    pub fn calls_procedures(&self) -> bool {
        self.program.calls_procedures
    }

    pub fn returns_rows(&self) -> bool {
        !self.program.columns.is_empty()
    }

    /// The property keys that the query can read.
    pub fn keys(&self) -> &Keys {
        &self.program.keys
    }

    /// Runs a query that does not write, and gives the rows to `emit` as they are found.
    pub fn read(
        &self,
        execution: Execution<'_>,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        let size = execution.graph.batches().map_or(1, Batches::max_rows);
        self.deliver(execution, size, emit)
    }

    /// Runs a query that writes to [`Graph::tables`]. No row comes before the changes are stored.
    pub fn write_tables(
        &self,
        execution: Execution<'_>,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        self.deliver(execution, usize::MAX, emit)
    }

    /// Gives `emit` the rows, this many at a time.
    fn deliver(
        &self,
        execution: Execution<'_>,
        size: usize,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        let (columns, mut elements) = (
            &self.program.columns,
            Elements::new(execution.settings.hydrate),
        );
        let mut flush = |view: &View<'_>, waiting: &mut Vec<Value>| {
            elements.clear();
            elements.load(view, waiting)?;
            let mut rows = waiting.chunks(columns.len().max(1));
            rows.try_for_each(|values| {
                view.interrupts.tick()?;
                emit(elements.row(columns, values, &|| view.interrupts.checkpoint())?)
            })?;
            waiting.clear();
            Ok(())
        };
        let mut waiting = Vec::new();
        self.run(execution, &mut |context, values| {
            match values {
                Some(values) => waiting.extend_from_slice(values),
                None if self.writes() => context.store()?,
                None => {}
            }
            if values.is_none() || waiting.len() >= size.saturating_mul(columns.len()) {
                flush(&context.view, &mut waiting)
            } else {
                Ok(())
            }
        })
    }

    /// Runs a query that writes. Nothing is stored until the host stores the changes.
    pub fn write(&self, execution: Execution<'_>) -> Result<(Changes, PendingRows)> {
        let mut changes = Changes::default();
        let mut rows = PendingRows {
            columns: self.program.columns.clone(),
            values: Vec::new(),
            elements: Elements::new(execution.settings.hydrate),
        };
        self.run(execution, &mut |context, values| match values {
            Some(values) => {
                rows.values.extend_from_slice(values);
                rows.elements.load(&context.view, values)
            }
            None => context.view.changes().map(|made| changes = made),
        })?;
        Ok((changes, rows))
    }

    fn run(&self, execution: Execution<'_>, each: &mut Visitor<'_>) -> Result<()> {
        let Execution {
            graph,
            parameters,
            settings,
            ..
        } = execution;
        let interrupts = InterruptCheck::new(graph.read());
        let parameters = self
            .parameters(parameters, &interrupts)
            .map_err(|error| error.placed_in(&self.text))?;
        let Planned { plan, binding } = &*self.plan(graph, &interrupts)?;
        let view = View::new(graph, &interrupts, settings.memory_limit);
        let procedures = &WithBuiltins(execution);
        let execution = Execution {
            procedures,
            ..execution
        };
        let context =
            ExecutionContext::new(view, (plan, binding), execution, parameters, &settings);
        let mut emit = |values: &[Value]| {
            if !values.is_empty() {
                interrupts.spend(values.iter().map(|value| value.weight() / 64).sum())?;
                each(&context, Some(values))?;
            }
            Ok(true)
        };
        (context.union(
            &plan.query,
            &mut Row::new(self.program.slots.len()),
            &mut emit,
        ))
        .and_then(|()| each(&context, None))
        .map_err(|error| error.while_running().placed_in(&self.text))
    }

    fn parameters(&self, given: Object<'_>, interrupts: &InterruptCheck) -> Result<Vec<Value>> {
        check_depth(Json::Object(given), "params")?;
        let value = |(name, span): &(Text, _)| {
            let json = given.get(name).ok_or_else(|| {
                let error =
                    Class::ParameterMissing.error(format!("parameter ${name} was not given"));
                error.with_hint("Pass it as a key of params.").at(*span)
            })?;
            Value::from_json(json, interrupts)
        };
        self.program.parameters.iter().map(value).collect()
    }

    fn plan(&self, graph: &dyn Graph, interrupts: &InterruptCheck) -> Result<Rc<Planned>> {
        let (epoch, last) = (graph.plan_epoch()?, self.plan.borrow().clone());
        let planned = match last.filter(|(planned, _)| *planned == epoch) {
            Some((_, planned)) => planned,
            None => {
                let binding = self.bind(graph, interrupts);
                let planned = Rc::new(Planned {
                    binding: binding.map_err(|error| error.placed_in(&self.text))?,
                    plan: plan::plan(&self.program, graph, self.optimize, interrupts)?,
                });
                self.plan.replace(Some((epoch, planned.clone())));
                planned
            }
        };
        if let Some(tables) = graph.tables() {
            let warnings = planned.binding.warnings.iter();
            warnings.for_each(|warning| tables.warn(warning));
        }
        Ok(planned)
    }

    fn bind(&self, graph: &dyn Graph, interrupts: &InterruptCheck) -> Result<Binding> {
        let Some(tables) = graph.tables() else {
            return Ok(Binding::default());
        };
        let binding = bind(&self.program, tables, interrupts)?;
        let mut labels = self.program.labels.iter();
        match labels.find(|(name, _)| !tables.has_label(name)) {
            None => Ok(binding),
            Some((name, span)) => Err(Class::Semantic
                .error(format!("no table or edge is registered as `{name}`"))
                .with_hint("graph.registered_tables() and graph.registered_edges() list the names.")
                .at(*span)),
        }
    }
}

/// The host's procedures and the built-in ones, which run as queries in the same execution.
struct WithBuiltins<'a>(Execution<'a>);

impl Procedures for WithBuiltins<'_> {
    fn signature(&self, name: &[&str], arguments: Option<&[Kinds]>) -> Result<Option<Signature>> {
        builtin::signature(self.0.procedures, name, arguments)
    }

    fn call(&self, signature: &Signature, arguments: &[Jsonb]) -> Result<Vec<Jsonb>> {
        let Self(execution) = *self;
        let Some(text) = builtin::query_text(signature) else {
            return execution.procedures.call(signature, arguments);
        };
        let mut rows = Vec::new();
        if let Statement::Query(query) =
            Statement::prepare(text, true, execution.procedures, execution.graph.read())?
        {
            query.read(execution, &mut |row| {
                let name: Option<Json<'_>> = row.view().as_object().and_then(|row| row.get("x"));
                rows.push(Jsonb::new(&vec![name])?);
                Ok(())
            })?;
        }
        Ok(rows)
    }
}
