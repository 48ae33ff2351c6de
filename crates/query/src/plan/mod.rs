//! Checked program to plan: clauses become steps, with barriers where all rows must be seen.

mod access;
mod batch;
mod cardinality;
mod deferred_filter;
mod describe;
mod edge_seek;
mod explain;
mod expr_text;
mod hash_join;
mod index_order;
mod join_order;
mod merge;
mod plan_row;
mod seek;
pub mod steps;
mod variable_length;

use std::ops::Range;

use graph_model::GraphSource;
use graph_model::source::Index;
use graph_value::{Meter, Text};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::aggregate::Aggregator;
use crate::interrupt::InterruptCheck;
use crate::logical::{
    Branch, Clause, ClauseKind, Combination, Expr, ExprKind, LogicalPlan, Pattern, Projection,
    Query, SetOperator, Slot, SubqueryKind, UpdateKind,
};
pub(crate) use deferred_filter::is_infallible_condition;
pub use describe::Describer;
pub use expr_text::ExprText;
pub(crate) use hash_join::has_hash_join;
pub use plan_row::{Measured, PlanRow};
pub(crate) use seek::{Disjunction, NodePredicates, Seek};
use steps::{Barrier, Pipeline, Plan, Step, Union};

/// Without `optimize`, patterns are matched as they are written and filtered afterwards.
pub fn plan(
    program: &LogicalPlan,
    source: &dyn GraphSource,
    optimize: bool,
    interrupts: &InterruptCheck,
) -> Result<Plan> {
    let mut planner = Planner::new(program, source, optimize, interrupts);
    let mut subqueries = Vec::new();
    for (kind, query) in &program.subqueries {
        subqueries.push((*kind, planner.union(query, *kind == SubqueryKind::Exists)?));
    }
    let query = planner.union(&program.query, false)?;
    let mut plan = Plan {
        query,
        subqueries,
        stops_early: false,
    };
    if optimize && source.statistics().batch_size() > 1 {
        batch::add_batches(&mut plan, interrupts)?;
    }
    Ok(plan)
}

pub(crate) struct Planner<'a> {
    program: &'a LogicalPlan,
    source: &'a dyn GraphSource,
    optimize: bool,
    pub interrupts: &'a InterruptCheck<'a>,
    /// How many steps have been given a number, under which they keep things while they run.
    ids: usize,
    counts: FxHashMap<Option<Text>, f64>,
    degrees: FxHashMap<Option<Text>, f64>,
    indexes: FxHashMap<Option<Text>, Vec<Index>>,
}

impl Pipeline {
    fn close(&mut self, barrier: Barrier) {
        self.segments
            .push((std::mem::take(&mut self.steps), barrier));
    }

    fn hold(&mut self, slots: Range<Slot>) {
        if !self.steps.is_empty() {
            self.close(Barrier::Hold(slots));
        }
    }
}

impl<'a> Planner<'a> {
    fn new(
        program: &'a LogicalPlan,
        source: &'a dyn GraphSource,
        optimize: bool,
        interrupts: &'a InterruptCheck<'a>,
    ) -> Self {
        Self {
            program,
            source,
            optimize,
            interrupts,
            ids: 0,
            counts: FxHashMap::default(),
            degrees: FxHashMap::default(),
            indexes: FxHashMap::default(),
        }
    }

    /// A planner of further steps for an execution that has a plan.
    pub(crate) fn beside(
        program: &'a LogicalPlan,
        source: &'a dyn GraphSource,
        interrupts: &'a InterruptCheck<'a>,
    ) -> Self {
        Self {
            ids: usize::MAX / 2,
            ..Self::new(program, source, true, interrupts)
        }
    }

    fn next_id(&mut self) -> usize {
        self.ids += 1;
        self.ids
    }

    /// `ignores_duplicates` says that whoever takes the rows does not care how often each comes.
    fn union(&mut self, query: &Query, ignores_duplicates: bool) -> Result<Union> {
        let Combination { operator, distinct } = query.combination;
        let ignores_duplicates =
            distinct || (ignores_duplicates && operator != SetOperator::Except);
        let branches = query
            .branches
            .iter()
            .map(|branch| self.pipeline_from(branch, 0, ignores_duplicates));
        Ok(Union {
            branches: branches.collect::<Result<_>>()?,
            combination: query.combination,
        })
    }

    /// The steps of a branch's clauses, from the one at `first`.
    pub(crate) fn pipeline_from(
        &mut self,
        branch: &Branch,
        first: usize,
        mut ignores_duplicates: bool,
    ) -> Result<Pipeline> {
        let mut sets = Vec::new();
        for clause in branch.clauses.iter().rev() {
            sets.push(ignores_duplicates);
            ignores_duplicates = ignores_duplicate_input(clause, ignores_duplicates);
        }
        let mut out = Pipeline::default();
        let mut scope = branch
            .clauses
            .first()
            .map_or(0, |clause| clause.slots.start);
        let mut previous: Option<&Clause> = None;
        let is_whole =
            matches!(&self.program.query.branches[..], [only] if std::ptr::eq(only, branch));
        let stores = is_whole && self.source.schema().rules().generated_values;
        let last_write = branch
            .clauses
            .iter()
            .rfind(|clause| stores && clause.writes);
        let clauses = branch.clauses.iter().zip(sets.into_iter().rev());
        for (position, (clause, ignores_duplicates)) in clauses.enumerate() {
            self.interrupts.tick()?;
            let independent = previous.is_some_and(only_creates) && only_creates(clause);
            if previous
                .zip(last_write)
                .is_some_and(|(a, b)| std::ptr::eq(a, b))
            {
                out.close(Barrier::Store(scope..clause.slots.start));
            } else if (clause.writes || previous.is_some_and(|clause| clause.writes))
                && !independent
            {
                out.hold(scope..clause.slots.start);
            }
            if position >= first {
                self.clause(clause, scope, ignores_duplicates, &mut out)?;
            }
            if matches!(&clause.kind, ClauseKind::Project(projection) if !projection.keeps_scope) {
                scope = clause.slots.start;
            }
            previous = Some(clause);
        }
        self.use_index_order(&mut out)?;
        out.outputs.clone_from(&branch.outputs);
        Ok(out)
    }

    pub(crate) fn clause(
        &mut self,
        clause: &Clause,
        scope: Slot,
        ignores_duplicates: bool,
        out: &mut Pipeline,
    ) -> Result<()> {
        let step = match &clause.kind {
            ClauseKind::Match {
                patterns,
                optional,
                paths,
            } => {
                let mut steps = Vec::new();
                for pattern in patterns {
                    self.selected_pattern(pattern, ignores_duplicates, &mut steps)?;
                }
                if !paths.is_empty() {
                    steps.push(Step::Assign(paths.clone()));
                }
                if *optional {
                    steps.push(Step::Matched);
                    let (length, nulls) = (steps.len(), clause.slots.clone());
                    out.steps.push(Step::Optional { length, nulls });
                }
                out.steps.append(&mut steps);
                return Ok(());
            }
            ClauseKind::Project(projection) => {
                project(projection, scope, &clause.slots, out);
                return Ok(());
            }
            ClauseKind::Unwind(unwind) => Step::Unwind(unwind.clone()),
            ClauseKind::Filter(condition) => Step::Filter(condition.clone()),
            ClauseKind::Update(updates) => Step::Update(updates.clone()),
            ClauseKind::Procedure(procedure) => Step::Procedure(procedure.clone()),
            ClauseKind::Merge(pattern, merge) => {
                let mut find = Pipeline::default();
                if !merge.draws.is_empty() {
                    find.steps.push(Step::Assign(merge.draws.clone()));
                }
                let predicates = merge::conditions(self.source.schema(), pattern, merge);
                self.pattern_where(pattern, predicates, false, &mut find.steps)?;
                find.outputs = pattern.slots.clone().collect();
                Step::Merge(find, merge.clone())
            }
            ClauseKind::Call {
                query,
                outputs,
                optional,
            } => Step::Call {
                query: self.union(query, false)?,
                outputs: outputs.clone(),
                optional: *optional,
            },
        };
        out.steps.push(step);
        Ok(())
    }

    pub(crate) fn selected_pattern(
        &mut self,
        pattern: &Pattern,
        ignores_duplicates: bool,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let Some((selector, path)) = &pattern.selection else {
            return self.pattern(pattern, ignores_duplicates, steps);
        };
        let mut all = Pipeline::default();
        self.pattern(pattern, false, &mut all.steps)?;
        let scratch = self.program.scratch;
        all.steps.push(Step::Assign(vec![(scratch, path.clone())]));
        all.outputs = std::iter::once(scratch)
            .chain(pattern.slots.clone())
            .collect();
        steps.push(Step::Select(all, *selector));
        Ok(())
    }
}

fn project(projection: &Projection, scope: Slot, slots: &Range<Slot>, out: &mut Pipeline) {
    if let Some(grouping) = &projection.grouping {
        out.close(Barrier::Group(grouping.clone()));
    }
    if !projection.items.is_empty() {
        out.steps.push(Step::Assign(projection.items.clone()));
    }
    out.steps
        .extend(projection.distinct.clone().map(Step::Distinct));
    if !projection.order.is_empty() {
        let sees_earlier = projection.keeps_scope || projection.filter.is_some();
        let mut top: Vec<Expr> = projection
            .limit
            .iter()
            .chain(&projection.skip)
            .cloned()
            .collect();
        if projection.limit.is_none() || top.iter().any(Expr::is_volatile) {
            top.clear();
        }
        out.close(Barrier::Sort {
            keep: if sees_earlier { scope } else { slots.start }..slots.end,
            keys: projection.order.clone(),
            top,
        });
    }
    out.steps.extend(projection.skip.clone().map(Step::Skip));
    out.steps.extend(projection.limit.clone().map(Step::Limit));
    out.steps
        .extend(projection.filter.clone().map(Step::Filter));
}

/// Whether a clause's outcome is the same however often each row comes to it.
fn ignores_duplicate_input(clause: &Clause, ignores_duplicate_output: bool) -> bool {
    match &clause.kind {
        ClauseKind::Match { .. } | ClauseKind::Unwind(_) | ClauseKind::Filter(_) => {
            ignores_duplicate_output
        }
        ClauseKind::Project(projection) => match &projection.grouping {
            Some(grouping) => grouping.aggregates.iter().all(|aggregate| {
                aggregate.distinct
                    || matches!(aggregate.aggregator, Aggregator::Min | Aggregator::Max)
            }),
            None if projection.items.iter().any(|(_, item)| item.is_volatile()) => false,
            None => {
                projection.distinct.is_some()
                    || (ignores_duplicate_output
                        && projection.skip.is_none()
                        && projection.limit.is_none())
            }
        },
        _ => false,
    }
}

/// Whether a clause only adds elements, and looks at none that it did not name.
fn only_creates(clause: &Clause) -> bool {
    fn searches(expr: &Expr) -> bool {
        matches!(*expr.kind, ExprKind::Subquery { .. }) || expr.operands().into_iter().any(searches)
    }
    let ClauseKind::Update(updates) = &clause.kind else {
        return false;
    };
    updates.iter().all(|update| match &update.kind {
        UpdateKind::CreateNode { properties, .. } | UpdateKind::CreateEdge { properties, .. } => {
            !properties.iter().any(searches)
        }
        _ => false,
    })
}
