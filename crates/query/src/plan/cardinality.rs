//! Estimates how many rows each operator of a finished plan gives, over the whole statement.
//!
//! Conditions are taken to be independent, with two exceptions. A filter that repeats the seek
//! before it drops nothing. The labels at the ends of a typed relationship are taken to be those
//! that relationships of that type have.

use std::slice;

use graph_value::{Meter, Text, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Planner;
use super::access::{LIST_LENGTH, rows_per_value};
use super::seek::{DEFAULT_SELECTIVITY, Disjunction, EQUALITY_SELECTIVITY, Seek};
use super::steps::{
    Barrier, ExpandSpec, Lookup, OperatorId, Pipeline, Plan, Step, Strategy, Union, Walk,
};
use crate::Result;
use crate::logical::{Expr, ExprKind, Hop, LabelExpr, SetOperator, Slot, SubqueryKind};

/// The most repetitions of a variable-length relationship that are counted.
const MAX_REPETITIONS: usize = 8;
/// Estimates stop here, so that a long product stays finite.
const MAX_ROWS: f64 = 1e18;

pub(super) struct CardinalityEstimator<'a> {
    planner: Planner<'a>,
    estimates: FxHashMap<OperatorId, f64>,
    /// How often each subquery is evaluated.
    evaluations: FxHashMap<usize, f64>,
    /// The label that a node is known to have.
    labels: FxHashMap<Slot, Text>,
    /// The nodes that were reached over a typed relationship.
    typed_ends: FxHashSet<Slot>,
    /// The properties, and with `None` the ids, by which elements were found.
    sought: FxHashSet<(Slot, Option<Text>)>,
    /// The nodes that were found by a seek for each operand of an OR.
    united: FxHashSet<Slot>,
    /// The probe of the latest hash join, whose equality follows as a filter.
    probe: Option<Expr>,
}

impl<'a> CardinalityEstimator<'a> {
    fn new(planner: Planner<'a>) -> Self {
        Self {
            planner,
            estimates: FxHashMap::default(),
            evaluations: FxHashMap::default(),
            labels: FxHashMap::default(),
            typed_ends: FxHashSet::default(),
            sought: FxHashSet::default(),
            united: FxHashSet::default(),
            probe: None,
        }
    }

    pub fn run_pipeline(
        planner: Planner<'a>,
        pipeline: &Pipeline,
        rows: f64,
    ) -> Result<FxHashMap<OperatorId, f64>> {
        let mut estimator = Self::new(planner);
        estimator
            .pipeline(pipeline, rows)
            .map(|_| estimator.estimates)
    }

    pub fn run(planner: Planner<'a>, plan: &Plan) -> Result<FxHashMap<OperatorId, f64>> {
        let mut estimator = Self::new(planner);
        let rows = estimator.union(&plan.query, 1.0)?;
        estimator.record(OperatorId::Output, rows);
        for (index, (kind, query)) in plan.subqueries.iter().enumerate().rev() {
            let runs = estimator.evaluations.get(&index).copied().unwrap_or(1.0);
            let rows = estimator.union(query, runs)?;
            if *kind == SubqueryKind::Exists {
                estimator.record(OperatorId::Union(query), rows.min(runs));
            }
        }
        Ok(estimator.estimates)
    }

    fn record(&mut self, id: OperatorId, rows: f64) -> f64 {
        let rows = rows.clamp(0.0, MAX_ROWS);
        self.estimates.insert(id, rows);
        rows
    }

    fn union(&mut self, union: &Union, runs: f64) -> Result<f64> {
        let mut total = None;
        for branch in &union.branches {
            let rows = self.pipeline(branch, runs)?;
            total = Some(match (total, union.combination.operator) {
                (None, _) => rows,
                (Some(total), SetOperator::Union) => total + rows,
                (Some(total), SetOperator::Intersect) => rows.min(total),
                (Some(total), SetOperator::Except | SetOperator::Otherwise) => total,
            });
        }
        Ok(self.record(OperatorId::Union(union), total.unwrap_or_default()))
    }

    /// `runs` is how often the pipeline is started.
    fn pipeline(&mut self, pipeline: &Pipeline, runs: f64) -> Result<f64> {
        let mut rows = runs;
        for (steps, barrier) in &pipeline.segments {
            rows = self.steps(steps, rows, runs)?;
            rows = self.barrier(barrier, rows, runs);
            self.record(OperatorId::Barrier(barrier), rows);
        }
        rows = self.steps(&pipeline.steps, rows, runs)?;
        Ok(self.record(OperatorId::Pipeline(pipeline), rows))
    }

    fn barrier(&mut self, barrier: &Barrier, rows: f64, runs: f64) -> f64 {
        match barrier {
            Barrier::Hold(_) | Barrier::Store(_) => rows,
            Barrier::Group(grouping) => {
                let arguments = grouping.aggregates.iter().map(|at| &at.argument);
                for expr in grouping.keys.iter().map(|(_, key)| key).chain(arguments) {
                    self.note_subqueries(expr, rows);
                }
                match grouping.keys.is_empty() {
                    true => runs,
                    false => (rows * runs).sqrt().min(rows),
                }
            }
            Barrier::Sort { keys, top, .. } => {
                (keys.iter()).for_each(|(key, _)| self.note_subqueries(key, rows));
                match top.is_empty() {
                    true => rows,
                    false => rows.min(runs * top.iter().map(row_count).sum::<f64>()),
                }
            }
        }
    }

    fn steps(&mut self, steps: &[Step], mut rows: f64, runs: f64) -> Result<f64> {
        let mut optional = None;
        for step in steps {
            self.planner.interrupts.tick()?;
            rows = match step {
                Step::Optional { .. } => {
                    optional = Some((OperatorId::Step(step), rows));
                    rows
                }
                Step::Matched => match optional.take() {
                    Some((id, input)) => self.record(id, rows.max(input)),
                    None => rows,
                },
                _ => self.step(step, rows, runs)?,
            };
            rows = self.record(OperatorId::Step(step), rows);
        }
        Ok(rows)
    }

    fn step(&mut self, step: &Step, rows: f64, runs: f64) -> Result<f64> {
        Ok(match step {
            Step::Scan(slot, label) => rows * self.vertices(*slot, label.as_ref())?,
            Step::ById {
                slot, ids, many, ..
            } => {
                self.sought.insert((*slot, None));
                rows * if *many { list_length(ids) } else { 1.0 }
            }
            Step::Lookup(lookup) => rows * self.lookup(lookup)?,
            Step::Range(range) => {
                self.sought.insert((range.slot, Some(range.key.clone())));
                let selectivity = DEFAULT_SELECTIVITY.powi(range.bounds.len().min(2) as i32);
                rows * self.vertices(range.slot, range.label.as_ref())? * selectivity
            }
            Step::UnionSeek(slot, seeks) => {
                self.united.insert(*slot);
                let found = seeks
                    .iter()
                    .map(|seek| self.steps(slice::from_ref(seek), rows, runs));
                found.sum::<Result<f64>>()?
            }
            Step::IndexOrder(scan) => {
                let needed = runs * scan.top.iter().map(row_count).sum::<f64>().max(1.0);
                self.step(&scan.unordered, rows, runs)?.min(needed)
            }
            Step::EdgeSeek(slot, seek) => {
                let keys = seek.bounds.iter().map(|at| (*slot, Some(at.key.clone())));
                self.sought.extend(keys);
                rows * self.planner.edges_found(seek)?
            }
            Step::Expand(spec, hop) => rows * self.first_hop(spec, hop)? * self.closing(spec)?,
            Step::ProjectEndpoints(_, hop, false) => rows * hop.direction.sides().len() as f64,
            Step::Walk(walk) => rows * self.walk(walk)?,
            Step::HashJoin { build, probe, .. } => {
                let hashed = self.pipeline(build, 1.0)?;
                self.probe = Some(probe.clone());
                rows * (hashed * EQUALITY_SELECTIVITY).max(hashed.min(1.0))
            }
            Step::Select(all, _) => {
                let matches = self.pipeline(all, rows)?;
                (matches * rows).sqrt().min(matches)
            }
            Step::Filter(condition) | Step::DeferredFilter(condition) => {
                self.note_subqueries(condition, rows);
                rows * self.selectivity(condition)?
            }
            Step::Assign(items) => {
                (items.iter()).for_each(|(_, item)| self.note_subqueries(item, rows));
                rows
            }
            Step::Unwind(unwind) => {
                self.note_subqueries(&unwind.list, rows);
                rows * list_length(&unwind.list)
            }
            Step::Distinct(_) => (rows * DEFAULT_SELECTIVITY).max(runs.min(rows)),
            Step::Skip(count) => rows - runs * row_count(count),
            Step::Limit(count) => rows.min(runs * row_count(count)),
            Step::Merge(find, _) => self.pipeline(find, rows)?.max(rows),
            Step::Call {
                query,
                outputs,
                optional,
            } => match self.union(query, rows)? {
                _ if outputs.is_empty() => rows,
                results if *optional => results.max(rows),
                results => results,
            },
            Step::Procedure(procedure) if !procedure.slots.is_empty() => rows * LIST_LENGTH,
            _ => rows,
        })
    }

    fn note_subqueries(&mut self, expr: &Expr, rows: f64) {
        if let ExprKind::Subquery { index, .. } = *expr.kind {
            *self.evaluations.entry(index).or_default() += rows;
        }
        for operand in expr.operands() {
            self.note_subqueries(operand, rows);
        }
    }

    /// The number of vertices among which a node is found.
    fn vertices(&mut self, slot: Slot, label: Option<&Text>) -> Result<f64> {
        self.labels.extend(label.map(|label| (slot, label.clone())));
        self.planner.count(label)
    }

    fn lookup(&mut self, lookup: &Lookup) -> Result<f64> {
        let keys = lookup.keys.iter();
        self.sought
            .extend(keys.map(|key| (lookup.slot, Some(key.clone()))));
        let count = self.vertices(lookup.slot, lookup.label.as_ref())?;
        let per_value = match &lookup.index {
            Some(index) => rows_per_value(index, lookup.keys.len(), count),
            None => (count * EQUALITY_SELECTIVITY).max(1.0),
        };
        let values = match &lookup.values[..] {
            [list] if lookup.many => list_length(list),
            _ => 1.0,
        };
        Ok((values * per_value).min(count))
    }

    /// How many relationships a link finds at the node that it starts from.
    fn first_hop(&mut self, spec: &ExpandSpec, hop: &Hop) -> Result<f64> {
        let degree = self.planner.degree(hop)?;
        if hop.names.is_empty() {
            return Ok(degree);
        }
        self.typed_ends.insert(spec.to);
        let starts = self.planner.count(self.labels.get(&spec.from))?;
        Ok(degree * self.planner.count(None)? / starts.max(1.0))
    }

    /// The share of a link's matches that end where they must.
    fn closing(&mut self, spec: &ExpandSpec) -> Result<f64> {
        Ok(match spec.into {
            true => 1.0 / self.planner.count(self.labels.get(&spec.to))?.max(1.0),
            false => 1.0,
        })
    }

    fn walk(&mut self, walk: &Walk) -> Result<f64> {
        let mut branching = 1.0;
        for hop in &walk.repeat.hops {
            branching = (branching * self.first_hop(&walk.spec, hop)?).min(MAX_ROWS);
        }
        let bounds = walk.repeat.bounds;
        let longest = bounds.max.unwrap_or(usize::MAX).min(MAX_REPETITIONS);
        let lengths = bounds.min.min(longest)..=longest;
        let paths: f64 = lengths.map(|length| branching.powi(length as i32)).sum();
        let results = match walk.strategy {
            Strategy::AllPaths => paths,
            _ => paths.min(self.planner.count(self.labels.get(&walk.spec.to))?),
        };
        Ok(results * self.closing(&walk.spec)?)
    }

    fn selectivity(&mut self, condition: &Expr) -> Result<f64> {
        if let ExprKind::HasLabels(subject, LabelExpr::Label(label)) = &*condition.kind
            && let Some(slot) = subject.as_slot()
        {
            let is_known = self.labels.insert(slot, label.clone()).as_ref() == Some(label);
            if is_known || self.typed_ends.remove(&slot) {
                return Ok(1.0);
            }
            let share = self.planner.count(Some(label))? / self.planner.count(None)?.max(1.0);
            return Ok(share.min(1.0));
        }
        let united = match &*condition.kind {
            ExprKind::HasLabels(subject, _) => subject.as_slot(),
            _ => Disjunction::all_in(condition).first().map(|at| at.slot),
        };
        if united.is_some_and(|slot| self.united.contains(&slot)) {
            return Ok(1.0);
        }
        let is_join =
            |probe: &mut Expr| condition.operands().iter().any(|at| at.span == probe.span);
        let seeks = Seek::all_in(condition);
        let was_sought = |seek: &Seek| self.sought.contains(&(seek.slot, seek.key.clone()));
        Ok(
            if seeks.iter().any(was_sought) || self.probe.take_if(is_join).is_some() {
                1.0
            } else if seeks.iter().any(Seek::is_exact) {
                EQUALITY_SELECTIVITY
            } else {
                DEFAULT_SELECTIVITY
            },
        )
    }
}

fn integer(expr: &Expr) -> Option<f64> {
    match *expr.kind {
        ExprKind::Constant(Value::Integer(value)) => Some(value as f64),
        _ => None,
    }
}

/// The operand of SKIP or LIMIT.
fn row_count(count: &Expr) -> f64 {
    integer(count).unwrap_or(LIST_LENGTH)
}

fn list_length(list: &Expr) -> f64 {
    match &*list.kind {
        ExprKind::Constant(Value::List(items)) => items.len() as f64,
        ExprKind::List(items) => items.len() as f64,
        ExprKind::Call(function, arguments) if function.name == "range" => {
            match Vec::from_iter(arguments.iter().map(integer))[..] {
                [Some(first), Some(last)] => (last - first + 1.0).max(0.0),
                _ => LIST_LENGTH,
            }
        }
        _ => LIST_LENGTH,
    }
}
