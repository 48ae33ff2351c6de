//! The chunked engine: runs the reading clauses of a query on a [`ColumnarView`], a chunk of rows at a
//! time.
//!
//! It tests conditions in any order and on rows that may never match, and works ahead of a limit. So it
//! can meet an error that the query does not have. Its caller then starts again with the row executor,
//! which decides: see [`Error::may_be_spurious`](crate::Error::may_be_spurious).

// Every column of a chunk has the chunk's length, and a plan's positions come from the plan itself.
#![allow(clippy::indexing_slicing)]

mod context;
mod data;
mod eval;
mod explain;
mod operators;
mod ops;
mod plan;

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::GraphSource;
use graph_model::source::{ColumnarView, Rules};
use graph_value::Meter;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::exec::{BufferedRows, Emit, ExecutionContext, Row};
use crate::logical::LogicalPlan;
use crate::plan::steps::{OperatorId, Pipeline, Plan};
use crate::plan::{Describer, PlanRow};
use context::Context;
use data::Chunk;
use explain::Printer;
use ops::Branch;
pub use ops::ChunkedPlan;

/// A view, and the plan to run on it.
pub type Opened<'s> = (Rc<ChunkedPlan>, Box<dyn ColumnarView + 's>);

/// The chunked plan of one query, for as long as its source's epoch lasts.
pub struct PlanCache {
    may_apply: bool,
    plan: RefCell<Option<Rc<ChunkedPlan>>>,
}

impl PlanCache {
    pub fn new(program: &LogicalPlan, optimize: bool, source: &dyn GraphSource) -> Self {
        Self {
            may_apply: optimize
                && source.schema().rules() == Rules::default()
                && plan::may_apply(program),
            plan: RefCell::default(),
        }
    }

    /// `None` if the row executor is to run the whole query. The source is asked for its view only
    /// if that may be of use.
    pub fn open<'s>(
        &self,
        program: &LogicalPlan,
        rows: &ExecutionContext<'s>,
    ) -> Result<Option<Opened<'s>>> {
        let known = self.plan.borrow().clone();
        if !self.may_apply || known.as_ref().is_some_and(|plan| plan.is_empty()) {
            return Ok(None);
        }
        let Some(view) = rows.source.base.lend_columnar_view()? else {
            return Ok(None);
        };
        let plan = match known.filter(|plan| plan.holds_for(&*view)) {
            Some(plan) => plan,
            None => Rc::new(plan::plan(program, rows, &*view)?),
        };
        self.plan.replace(Some(plan.clone()));
        Ok((!plan.is_empty()).then_some((plan, view)))
    }

    /// The plan that [`open`](Self::open) would give. One that is made now, without the values of the
    /// parameters, is not kept.
    pub fn peek(
        &self,
        program: &LogicalPlan,
        rows: &ExecutionContext<'_>,
    ) -> Result<Option<Rc<ChunkedPlan>>> {
        let known = self.plan.borrow().clone();
        let opened = self.open(program, rows);
        self.plan.replace(known);
        match opened {
            Err(error) if error.may_be_spurious() => Ok(None),
            opened => Ok(opened?.map(|(plan, _)| plan)),
        }
    }
}

impl ChunkedPlan {
    /// Whether it leaves the whole query to the row executor.
    fn is_empty(&self) -> bool {
        self.branches.iter().all(Option::is_none)
    }

    fn holds_for(&self, view: &dyn ColumnarView) -> bool {
        let has_none = |edges| view.may_have_loops(edges).is_ok_and(|may| !may);
        self.label_sets == view.label_sets() && self.without_loops.iter().all(has_none)
    }

    /// Runs the query of `rows`, whose own plan serves for the branches that this one lacks.
    pub fn run<'v>(
        &'v self,
        rows: &'v ExecutionContext<'v>,
        view: &'v dyn ColumnarView,
        width: usize,
        emit: &mut Emit<'_>,
    ) -> Result<()> {
        let (context, query) = (
            Context::new(rows, view, &self.subqueries, width),
            &rows.plan.query,
        );
        rows.union_by(query, emit, &mut |steps: &Pipeline, emit| {
            let position = query.branches.iter().position(|at| std::ptr::eq(at, steps));
            match position.and_then(|at| self.branches.get(at)?.as_ref()) {
                // The view does not show what an earlier branch has written.
                Some(branch) if rows.source.writes.borrow().all.is_empty() => {
                    run_branch(&context, branch, steps, emit)
                }
                _ => rows.branch(steps, BufferedRows::in_place(), &mut Row::new(width), emit),
            }
        })
    }

    /// The operators of the row executor's `plan`, with these in the place of those that they replace.
    pub fn describe(&self, plan: &Plan, describer: &Describer<'_>) -> Result<Vec<PlanRow>> {
        let mut replaced = FxHashMap::default();
        let print = |ops, rest: Option<&Pipeline>| {
            let rows = Vec::new();
            let mut printer = Printer { describer, rows };
            printer.ops(ops, 0, 1.0)?;
            let rows = ops.last().map_or(1.0, |op| op.estimated_rows);
            if let Some(rest) = rest {
                printer.rows.push(PlanRow {
                    estimated_rows: rows,
                    measured: ops.last().and_then(|op| describer.measurement(op.id())),
                    ..PlanRow::new(0, "Eager", "")
                });
                printer.rows.extend(describer.pipeline(rest, 0, rows)?);
            }
            Ok::<_, crate::Error>(printer.rows)
        };
        for (steps, branch) in plan.query.branches.iter().zip(&self.branches) {
            if let Some(branch) = branch {
                replaced.insert(
                    OperatorId::Pipeline(steps),
                    print(&branch.ops, branch.rest.as_ref())?,
                );
            }
        }
        for ((index, _), subplan) in &self.subqueries {
            let steps = &plan.subqueries[*index].1.branches[0];
            replaced.insert(OperatorId::Pipeline(steps), print(&subplan.ops, None)?);
        }
        describer.plan(plan, replaced)
    }
}

/// `steps` is the row executor's plan of the branch.
fn run_branch<'v>(
    context: &Context<'v>,
    branch: &'v Branch,
    steps: &Pipeline,
    emit: &mut Emit<'_>,
) -> Result<()> {
    let slots = if branch.rest.is_some() {
        &branch.outputs
    } else {
        &steps.outputs
    };
    let (mut values, mut count) = (Vec::new(), 0);
    let (caller, mut wants_more) = (context.enter(OperatorId::Pipeline(steps)), true);
    context.run(
        &mut context.instantiate(&branch.ops)?,
        Chunk::blank(1),
        &mut |chunk| {
            let vectors = Vec::from_iter(slots.iter().map(|slot| chunk.get(*slot)));
            let operator = context.enter(caller);
            for row in 0..chunk.len {
                context.interrupts.spend(1 + slots.len())?;
                for vector in &vectors {
                    values.push(vector.value(row, context.decoder)?);
                }
                count += 1;
                if branch.rest.is_none() {
                    wants_more = wants_more && emit(&values)?;
                    values.clear();
                }
            }
            context.enter(operator);
            Ok(wants_more)
        },
    )?;
    context.enter(caller);
    let Some(rest) = &branch.rest else {
        context.count(OperatorId::Pipeline(steps), count);
        return Ok(());
    };
    let input = BufferedRows::new(slots.clone(), values, count);
    context
        .rows
        .branch(rest, input, &mut Row::new(context.width), emit)
}
