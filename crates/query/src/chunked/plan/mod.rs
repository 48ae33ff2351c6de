//! Plans the clauses of a query that only read as chunked operators.
//!
//! | Rule | Is in |
//! | --- | --- |
//! | What later clauses read, and whether they count or ignore repeated rows | `demand.rs` |
//! | Joining the patterns of consecutive clauses | `pattern_group.rs` |
//! | Where uniqueness can matter, and where paths become reachability | `query_graph.rs` |
//! | Inferring labels from edges, and estimating rows | `estimates.rs` |
//! | Seeks and scans; hops and intersections | `access.rs`, `bindings.rs` |
//! | Join order, counting instead of listing, merging rows | `join_order.rs` |
//! | Subqueries and OPTIONAL MATCH as joins, top-k with late properties | `clauses.rs` |
//! | Dropping columns that are no longer read | `liveness.rs` |

mod access;
mod bindings;
mod cardinality;
mod clauses;
mod demand;
mod estimates;
mod join_order;
mod liveness;
mod moves;
mod pattern_group;
mod patterns;
mod planner;
mod query_graph;

use std::rc::Rc;

use graph_model::GraphSource;
use graph_model::source::ColumnarView;
use rustc_hash::FxHashMap;

use super::context::Context;
use super::ops::{Branch, ChunkedPlan, Op, OpKind};
use crate::Result;
use crate::exec::ExecutionContext;
use crate::logical::{self, Clause, LogicalPlan, VOLATILE};
use crate::plan::Planner as RowPlanner;
use crate::plan::steps::{Pipeline, Step};
use cardinality::Estimator;
use demand::{Demand, Duplicates};
use planner::Planner;

/// Operators call each other, so a longer query could exhaust the stack. The row executor takes it.
const MAX_CLAUSES: usize = 48;
const MAX_SLOTS: usize = 256;
const MAX_SUBQUERIES: usize = 16;
const MAX_OPERATORS: usize = 192;

/// Whether a plan could have chunked operators, to judge without the graph.
pub fn may_apply(program: &LogicalPlan) -> bool {
    let matches = |clause: &Clause| matches!(clause.kind, logical::ClauseKind::Match { .. });
    let mut clauses = program.query.branches.iter().flat_map(|at| &at.clauses);
    !program.calls_procedures
        && program.slots.len() <= MAX_SLOTS
        && program.subqueries.len() <= MAX_SUBQUERIES
        && (clauses.any(matches) || !program.subqueries.is_empty())
}

/// The values of the parameters in `rows` steer the plan, which holds for any others too.
pub fn plan<'v>(
    program: &'v LogicalPlan,
    rows: &'v ExecutionContext<'v>,
    view: &'v dyn ColumnarView,
) -> Result<ChunkedPlan> {
    let (source, none) = (rows.source.base, FxHashMap::default());
    let summary = source.statistics().summary()?.unwrap_or_else(Rc::default);
    let context = Context::new(rows, view, &none, program.slots.len());
    let row_planner = RowPlanner::beside(program, source as &dyn GraphSource, rows.interrupts);
    let mut planner = Planner::new(program, Estimator::new(&context, &summary), row_planner);
    let ignores_duplicates = program.query.combination.distinct;
    let mut branches = Vec::new();
    for (branch, steps) in program.query.branches.iter().zip(&rows.plan.query.branches) {
        let planned = planner.branch(branch, ignores_duplicates)?;
        branches.push(planned.filter(|planned| !is_faster_in_index_order(steps, &planned.ops)));
    }
    if planner.operators > MAX_OPERATORS {
        branches.clear();
    }
    Ok(ChunkedPlan {
        branches,
        subqueries: planner.subqueries,
        without_loops: planner.without_loops,
        label_sets: view.label_sets().to_vec(),
    })
}

impl Planner<'_, '_> {
    /// `None` if the row executor is to run all of it.
    fn branch(
        &mut self,
        branch: &logical::Branch,
        ignores_duplicates: bool,
    ) -> Result<Option<Branch>> {
        let first_write = branch.clauses.iter().position(|clause| clause.writes);
        let (reading, rest) = branch
            .clauses
            .split_at(first_write.unwrap_or(branch.clauses.len()));
        // How often a volatile function is called is part of a query's meaning.
        if reading.len() > MAX_CLAUSES || reading.iter().any(|at| at.reads().contains(&VOLATILE)) {
            return Ok(None);
        }
        let mut outputs = Vec::from_iter(rest.iter().flat_map(Clause::reads));
        outputs.extend(&branch.outputs);
        let duplicates = match ignores_duplicates && rest.is_empty() {
            true => Duplicates::Ignored,
            false => Duplicates::Listed,
        };
        let subqueries = self.subqueries.len();
        let (mut ops, _) = self.clauses(reading, Demand::new(outputs.clone(), duplicates), 1.0)?;
        if let Some(OpKind::Scan(scan)) = ops.first_mut().map(|op| &mut op.kind) {
            scan.runs_once = true;
        }
        if !ops.iter().any(reads_arrays) && self.subqueries.len() == subqueries {
            return Ok(None);
        }
        liveness::prune(&mut ops, &[], &mut outputs);
        let rest = first_write.map(|first| self.rows.pipeline_from(branch, first, false));
        let rest = rest.transpose()?;
        Ok(Some(Branch { ops, outputs, rest }))
    }
}

/// Seeks alone gain nothing from chunks.
fn reads_arrays(op: &Op) -> bool {
    match &op.kind {
        OpKind::Scan(_) | OpKind::Expand(_) | OpKind::VariableLength(_) => true,
        OpKind::Optional(subplan) | OpKind::Count { subplan, .. } => {
            subplan.ops.iter().any(reads_arrays)
        }
        _ => false,
    }
}

/// Whether the row executor's `steps` read in the order of an index, and are likely to stop after so few
/// vertices that they beat a scan of columns.
fn is_faster_in_index_order(steps: &Pipeline, ops: &[Op]) -> bool {
    /// How many rows a scan of columns takes in the time of one from an index.
    const ROWS_PER_SEEK: f64 = 200.0;
    const FEW: f64 = 100.0;
    let first = steps.segments.first().map_or(&[][..], |(steps, _)| steps);
    let is_barrier = |op: &Op| matches!(op.kind, OpKind::Sort { .. } | OpKind::Aggregate(_));
    let Some(barrier @ 1..) = ops.iter().position(is_barrier) else {
        return false;
    };
    let (matches, wanted) = (ops[barrier - 1].estimated_rows, ops[barrier].estimated_rows);
    first.iter().any(|step| matches!(step, Step::IndexOrder(_)))
        && (matches >= ROWS_PER_SEEK * wanted || (wanted <= FEW && barrier <= 2))
}
