//! A statement from its text to its rows.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use graph_jsonb::{Json, Jsonb, Object};
use graph_model::limits::check_depth;
use graph_model::source::PropertyKeys;
use graph_model::{Checkpoint, Element, GraphSource};
use graph_query::StatementRng;
use graph_query::chunked::{self, ChunkedPlan};
use graph_query::exec::output::HydratedElements;
use graph_query::exec::{Execution, ExecutionContext, Profile, Row};
use graph_query::interrupt::InterruptCheck;
use graph_query::logical::{Binding, LogicalPlan};
use graph_query::pending::PendingSource;
use graph_query::plan::steps::{OperatorId, Plan};
use graph_query::plan::{self, Describer, ExprText, Measured, PlanRow};
use graph_query::procedure::{Procedures, Signature};
use graph_query::rewrite::rewrite;
use graph_query::writer::Changes;
use graph_value::{Kinds, Meter, Text, Value};
use rustc_hash::FxHashMap;

use crate::bind::bind;
use crate::parse::ast::{self, Prefix};
use crate::schema_command::SchemaCommand;
use crate::{Class, Error, Result, builtin, check, parse};

/// A statement that has been parsed and checked. It belongs to no graph.
pub enum Statement {
    Query(Box<Query>),
    /// For the host to carry out.
    Schema(SchemaCommand),
    /// `EXPLAIN` before a schema command. Its result is [`PendingRows::of_plan`].
    SchemaPlan(PlanRow),
}

pub struct Query {
    text: Box<str>,
    program: LogicalPlan,
    /// The plan as it is written, if rules have rewritten it. Names are checked against this one.
    original: Option<LogicalPlan>,
    optimize: bool,
    prefix: Option<Prefix>,
    /// The last plan, and the epoch of the graph that it was made for.
    plan: RefCell<Option<(u64, Rc<Planned>)>>,
}

struct Planned {
    plan: Plan,
    binding: Binding,
    chunked: chunked::PlanCache,
}

/// Checks only the grammar.
pub fn check_syntax(text: &str, limits: &dyn Checkpoint) -> Result<()> {
    parse::parse(text, &InterruptCheck::new(limits))
        .map(drop)
        .map_err(|error| error.with_position_in(text))
}

impl Statement {
    /// Without `optimize`, patterns are matched
    /// as they are written, with no index and no shortcut.
    pub fn prepare(
        text: &str,
        optimize: bool,
        procedures: &dyn Procedures,
        limits: &dyn Checkpoint,
    ) -> Result<Self> {
        let (interrupts, placed) = (InterruptCheck::new(limits), |error: Error| {
            error.with_position_in(text)
        });
        Ok(match parse::parse(text, &interrupts).map_err(placed)? {
            (None, ast::Statement::Schema(command)) => Self::Schema(command),
            (Some(_), ast::Statement::Schema(command)) => Self::SchemaPlan(command.describe()),
            (prefix, ast::Statement::Query(query)) => {
                let lower = || check::check(&query, text, procedures, &interrupts).map_err(placed);
                let mut program = lower()?;
                let is_rewritten = optimize && rewrite(&mut program, &interrupts)?;
                Self::Query(Box::new(Query {
                    program,
                    original: is_rewritten.then(lower).transpose()?,
                    text: text.into(),
                    optimize,
                    prefix,
                    plan: RefCell::new(None),
                }))
            }
        })
    }

    pub fn explain(&self, source: &dyn GraphSource, warn: &dyn Fn(&str)) -> Result<String> {
        Ok(match self {
            Self::Query(query) => PlanRow::text(&query.describe(source, warn)?),
            Self::Schema(command) => command.describe().to_string(),
            Self::SchemaPlan(row) => row.to_string(),
        })
    }
}

/// The engine that an execution may use, and then the one that it has used.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Engine {
    Chunked,
    Rows,
}

/// Makes an attempt, and a second with the row executor if that has the last word on an error.
fn with_fallback<T>(
    execution: Execution<'_>,
    mut attempt: impl FnMut(&Cell<Engine>) -> Result<T>,
) -> Result<T> {
    let engine = Cell::new(Engine::Chunked);
    match attempt(&engine) {
        Err(error)
            if engine.replace(Engine::Rows) == Engine::Chunked && error.may_be_spurious() =>
        {
            (execution.discard_rows)();
            attempt(&engine)
        }
        outcome => outcome,
    }
}

/// Takes the values of each row, and then `None`.
type Visitor<'v> = dyn FnMut(&ExecutionContext<'_>, Option<&[Value]>) -> Result<()> + 'v;

/// The rows of a statement that writes, which wait for the revs and times of what was stored.
pub struct PendingRows {
    columns: Vec<Text>,
    values: Vec<Value>,
    elements: HydratedElements,
}

impl PendingRows {
    /// The result of `EXPLAIN` or `PROFILE`.
    pub fn of_plan(plan: &[PlanRow]) -> Self {
        let (columns, values) = PlanRow::table(plan);
        Self {
            columns,
            values,
            elements: HydratedElements::new(false),
        }
    }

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
    /// Whether running it writes, which it never does under `EXPLAIN`.
    pub fn writes(&self) -> bool {
        self.program.writes && self.prefix != Some(Prefix::Explain)
    }

    /// Such a query depends on the procedures' signatures, and running it may have effects.
    pub fn calls_procedures(&self) -> bool {
        self.program.calls_procedures
    }

    pub fn returns_rows(&self) -> bool {
        !self.program.columns.is_empty()
    }

    /// The property keys that the query can read.
    pub fn keys(&self) -> &PropertyKeys {
        &self.program.keys
    }

    /// Runs a query that does not write, and gives the rows to `emit` as they are found.
    pub fn read(
        &self,
        execution: Execution<'_>,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        let size = execution.source.statistics().batch_size();
        with_fallback(execution, |engine| {
            self.deliver(execution, engine, size, emit)
        })
    }

    /// Runs a query that writes through [`Execution::writer`]. No row comes before the changes are
    /// stored.
    pub fn write_through(
        &self,
        execution: Execution<'_>,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        self.deliver(execution, &Cell::new(Engine::Rows), usize::MAX, emit)
    }

    /// Gives `emit` the rows, this many at a time.
    fn deliver(
        &self,
        execution: Execution<'_>,
        engine: &Cell<Engine>,
        size: usize,
        emit: &mut dyn FnMut(Jsonb) -> Result<()>,
    ) -> Result<()> {
        let (columns, mut elements) = (
            &self.program.columns,
            HydratedElements::new(execution.settings.hydrate),
        );
        let mut flush = |source: &PendingSource<'_>, buffered: &mut Vec<Value>| {
            elements.clear();
            let mut rows = buffered.chunks(columns.len().max(1));
            // Elements that do not fit in memory together are read row by row.
            let is_loaded = match elements.load(source, buffered) {
                Err(error) if error.is_limit() && rows.len() > 1 => false,
                outcome => outcome.map(|()| true)?,
            };
            rows.try_for_each(|values| {
                if !is_loaded {
                    elements.clear();
                    elements.load(source, values)?;
                }
                source.interrupts.tick()?;
                let row = elements.row(columns, values, &|| source.interrupts.checkpoint())?;
                if self.prefix.is_none() {
                    emit(row)
                } else {
                    Ok(())
                }
            })?;
            buffered.clear();
            Ok(())
        };
        let (mut buffered, mut bytes) = (Vec::new(), 0_usize);
        let plan = self.run(execution, engine, &mut |context, values| {
            match values {
                Some(values) => buffered.extend_from_slice(values),
                None if self.writes() => context.flush()?,
                None => {}
            }
            let weights = values.unwrap_or_default().iter().map(Value::weight);
            bytes = weights.fold(bytes, usize::saturating_add);
            if values.is_none()
                || buffered.len() >= size.saturating_mul(columns.len())
                || (bytes > execution.settings.batch_bytes() && !self.writes())
            {
                bytes = 0;
                flush(&context.source, &mut buffered)
            } else {
                Ok(())
            }
        })?;
        plan.map_or(Ok(()), |plan| {
            PendingRows::of_plan(&plan).finish(Vec::new(), &|| execution.source.checkpoint(), emit)
        })
    }

    /// Runs a query that writes. Nothing is stored until the host stores the changes.
    pub fn write(&self, execution: Execution<'_>) -> Result<(Changes, PendingRows)> {
        with_fallback(execution, |engine| self.collect_changes(execution, engine))
    }

    fn collect_changes(
        &self,
        execution: Execution<'_>,
        engine: &Cell<Engine>,
    ) -> Result<(Changes, PendingRows)> {
        let mut changes = Changes::default();
        let mut rows = PendingRows {
            columns: self.program.columns.clone(),
            values: Vec::new(),
            elements: HydratedElements::new(execution.settings.hydrate),
        };
        let plan = self.run(execution, engine, &mut |context, values| match values {
            Some(values) => {
                rows.values.extend_from_slice(values);
                rows.elements.load(&context.source, values)
            }
            None => context.source.changes().map(|made| changes = made),
        })?;
        Ok((
            changes,
            plan.map_or(rows, |plan| PendingRows::of_plan(&plan)),
        ))
    }

    /// The plan's operators, without running it.
    fn describe(&self, source: &dyn GraphSource, warn: &dyn Fn(&str)) -> Result<Vec<PlanRow>> {
        let interrupts = InterruptCheck::new(source);
        let planned = self.plan(source, &interrupts, warn)?;
        let rng = StatementRng::default();
        let execution = Execution::for_planning(source, &rng);
        let pending = PendingSource::new(source, &interrupts, execution.settings.memory_limit);
        let plans = (&planned.plan, &planned.binding);
        let context =
            ExecutionContext::new(pending, plans, execution, Vec::new(), &execution.settings);
        let chunked = planned.chunked.peek(&self.program, &context)?;
        self.list_operators(&planned.plan, chunked.as_deref(), None, &context)
    }

    fn list_operators(
        &self,
        plan: &Plan,
        chunked: Option<&ChunkedPlan>,
        measured: Option<&FxHashMap<OperatorId, Measured>>,
        context: &ExecutionContext<'_>,
    ) -> Result<Vec<PlanRow>> {
        let describer = Describer {
            text: ExprText {
                program: &self.program,
                text: &self.text,
            },
            measured,
            source: &context.source,
            interrupts: context.interrupts,
        };
        match chunked {
            Some(chunked) => chunked.describe(plan, &describer),
            None => describer.plan(plan, FxHashMap::default()),
        }
    }

    /// Returns the plan if a prefix asks for it.
    fn run(
        &self,
        execution: Execution<'_>,
        engine: &Cell<Engine>,
        each: &mut Visitor<'_>,
    ) -> Result<Option<Vec<PlanRow>>> {
        if self.prefix == Some(Prefix::Explain) {
            return self.describe(execution.source, execution.warn).map(Some);
        }
        let Execution {
            source,
            parameters,
            settings,
            ..
        } = execution;
        let interrupts = InterruptCheck::new(source);
        let parameters = self
            .parameters(parameters, &interrupts)
            .map_err(|error| error.with_position_in(&self.text))?;
        let Planned {
            plan,
            binding,
            chunked,
        } = &*self.plan(source, &interrupts, execution.warn)?;
        let source = PendingSource::new(source, &interrupts, settings.memory_limit);
        let procedures = &WithBuiltins(execution);
        let execution = Execution {
            procedures,
            ..execution
        };
        let profile = self.prefix.map(|_| Profile::start());
        let mut context =
            ExecutionContext::new(source, (plan, binding), execution, parameters, &settings);
        context.profile = profile.as_ref();
        let mut results = 0;
        let mut emit = |values: &[Value]| {
            results += 1;
            if !values.is_empty() {
                interrupts.spend(values.iter().map(|value| value.weight() / 64).sum())?;
                each(&context, Some(values))?;
            }
            Ok(true)
        };
        let width = self.program.slots.len();
        let chunked = match engine.get() {
            Engine::Chunked => chunked.open(&self.program, &context)?,
            Engine::Rows => None,
        };
        match &chunked {
            Some((chunked, view)) => chunked.run(&context, &**view, width, &mut emit),
            None => {
                engine.set(Engine::Rows);
                context.union(&plan.query, &mut Row::new(width), &mut emit)
            }
        }
        .and_then(|()| each(&context, None))
        .map_err(|error| error.while_running().with_position_in(&self.text))?;
        let describe = |profile: &Profile| {
            let chunked = chunked.as_ref().map(|(chunked, _)| &**chunked);
            self.list_operators(plan, chunked, Some(&profile.finish(results)), &context)
        };
        profile.as_ref().map(describe).transpose()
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

    fn plan(
        &self,
        source: &dyn GraphSource,
        interrupts: &InterruptCheck,
        warn: &dyn Fn(&str),
    ) -> Result<Rc<Planned>> {
        let (epoch, last) = (source.statistics().epoch()?, self.plan.borrow().clone());
        let planned = match last.filter(|(planned, _)| *planned == epoch) {
            Some((_, planned)) => planned,
            None => {
                let original = self.original.as_ref().unwrap_or(&self.program);
                let binding = bind(original, source.schema(), interrupts);
                let planned = Rc::new(Planned {
                    binding: binding.map_err(|error| error.with_position_in(&self.text))?,
                    chunked: chunked::PlanCache::new(&self.program, self.optimize, source),
                    plan: plan::plan(&self.program, source, self.optimize, interrupts)?,
                });
                self.plan.replace(Some((epoch, planned.clone())));
                planned
            }
        };
        planned
            .binding
            .warnings
            .iter()
            .for_each(|warning| warn(warning));
        Ok(planned)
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
            Statement::prepare(text, true, execution.procedures, execution.source)?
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
