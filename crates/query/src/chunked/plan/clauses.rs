//! Turns clauses into operators, and OPTIONAL MATCH and subqueries into subplans.

use graph_value::{Meter, Value};

use super::demand::{Demand, Duplicates};
use super::liveness;
use super::pattern_group::PatternGroup;
use super::planner::{OpList, Planner};
use crate::Result;
use crate::aggregate::Aggregator;
use crate::chunked::eval::{as_subquery, evaluates_operands};
use crate::chunked::ops::{Op, OpKind, Subplan};
use crate::logical::{
    Clause, ClauseKind, Expr, ExprKind, Grouping, Pattern, Projection, Slot, SubqueryKind,
    row_count,
};
use crate::plan::steps::Pipeline;

/// How many items a list is taken to have where nothing says more.
pub const LIST_LENGTH: f64 = 10.0;
/// The share of rows that a condition outside a pattern is taken to keep.
const FILTER_SELECTIVITY: f64 = 0.5;

/// A clause, or a part of one.
enum Unit<'c> {
    Pattern(&'c Pattern),
    Filter(&'c Expr),
    Assign(&'c [(Slot, Expr)]),
    Project(Projection),
    Other(&'c Clause),
}

impl Planner<'_, '_> {
    /// The operators of some clauses that are given `rows` rows, and how many rows they give.
    pub fn clauses(
        &mut self,
        clauses: &[Clause],
        mut demand: Demand,
        rows: f64,
    ) -> Result<(Vec<Op>, f64)> {
        self.lowering.learn(clauses);
        let mut units = Vec::new();
        for clause in clauses.iter().rev() {
            let after = demand.clone();
            match &clause.kind {
                ClauseKind::Match {
                    patterns,
                    optional: false,
                    paths,
                } => demand = match_units(patterns, paths, after, &mut units),
                ClauseKind::Project(projection) => {
                    let lowered = self
                        .lowering
                        .projection(projection, &after, self.is_in_subplan);
                    demand = demand.before(&lowered);
                    units.push((Unit::Project(lowered), after));
                }
                kind => {
                    demand = demand.reading(clause.reads());
                    units.push(match kind {
                        ClauseKind::Filter(condition) => (Unit::Filter(condition), after),
                        _ => (Unit::Other(clause), after),
                    });
                }
            }
        }
        self.units(units, rows)
    }

    /// The units are given last first, each with the demand on its output.
    fn units(&mut self, mut units: Vec<(Unit<'_>, Demand)>, rows: f64) -> Result<(Vec<Op>, f64)> {
        let mut list = OpList::new(rows);
        while let Some((unit, mut after)) = units.pop() {
            self.rows.interrupts.tick()?;
            list.stops_early = after.stops_early;
            match unit {
                Unit::Pattern(pattern) => {
                    let mut group = PatternGroup::default();
                    if self.seeks_edges(pattern)? || !group.try_add(pattern) {
                        self.pattern_by_rows(pattern, &after, &mut list)?;
                        continue;
                    }
                    while let Some((_, later)) = units.pop_if(|(unit, _)| match unit {
                        Unit::Pattern(pattern) => {
                            matches!(self.seeks_edges(pattern), Ok(false)) && group.try_add(pattern)
                        }
                        Unit::Filter(condition) => group.try_add_condition(condition),
                        _ => false,
                    }) {
                        after = later;
                    }
                    self.patterns(&group, &after, &mut list)?;
                }
                Unit::Filter(condition) => self.filter(condition, FILTER_SELECTIVITY, &mut list)?,
                Unit::Assign(items) => self.assign(items.to_vec(), &mut list)?,
                Unit::Project(projection) => self.project(projection, &mut list)?,
                Unit::Other(clause) => self.other(clause, after, &mut list)?,
            }
        }
        Ok((list.ops, list.rows))
    }

    pub fn filter(&mut self, condition: &Expr, selectivity: f64, list: &mut OpList) -> Result<()> {
        self.plan_subqueries(condition, list.rows)?;
        self.add(
            list,
            OpKind::Filter(condition.clone()),
            list.rows * selectivity,
        );
        Ok(())
    }

    /// Notes what is known about a slot that is given the value of an expression.
    fn define(&mut self, slot: Slot, value: &Expr, rows: f64) -> Result<()> {
        if let Some(source) = value.as_slot() {
            self.facts
                .extend(self.facts.get(&source).map(|at| (slot, at.clone())));
            self.lengths
                .extend(self.lengths.get(&source).map(|at| (slot, *at)));
            self.nodes.extend(self.nodes.get(&source).map(|_| slot));
        }
        self.plan_subqueries(value, rows)
    }

    pub fn assign(&mut self, items: Vec<(Slot, Expr)>, list: &mut OpList) -> Result<()> {
        for (slot, item) in &items {
            self.define(*slot, item, list.rows)?;
        }
        if !items.is_empty() {
            self.add(list, OpKind::Assign(items), list.rows);
        }
        Ok(())
    }

    /// How many distinct combinations some slots have in `rows` rows.
    fn distinct(&self, slots: impl Iterator<Item = Slot>, rows: f64) -> f64 {
        let values = |slot| {
            self.facts
                .get(&slot)
                .map_or(rows.powf(0.75), |at| at.distinct)
        };
        slots.map(values).product::<f64>().max(1.0).min(rows)
    }

    fn group(&mut self, grouping: Grouping, list: &mut OpList) -> Result<()> {
        for (slot, key) in &grouping.keys {
            self.define(*slot, key, list.rows)?;
        }
        let groups = self
            .distinct(grouping.keys.iter().map(|(slot, _)| *slot), list.rows)
            .max(1.0);
        for aggregate in &grouping.aggregates {
            self.plan_subqueries(&aggregate.argument, list.rows)?;
            if aggregate.aggregator == Aggregator::Collect {
                let items = aggregate
                    .argument
                    .as_slot()
                    .and_then(|at| self.facts.get(&at));
                self.facts
                    .extend(items.map(|at| (aggregate.slot, at.clone())));
                self.lengths.insert(aggregate.slot, list.rows / groups);
            }
        }
        self.add(list, OpKind::Aggregate(grouping), groups);
        Ok(())
    }

    /// The items that a sort does not read are computed after its limit.
    fn project(&mut self, projection: Projection, list: &mut OpList) -> Result<()> {
        let Projection {
            grouping,
            items,
            distinct,
            order,
            skip,
            limit,
            filter,
            keeps_scope,
        } = projection;
        if let Some(grouping) = grouping.and_then(std::rc::Rc::into_inner) {
            self.group(grouping, list)?;
        }
        let sorted_by = Vec::from_iter(order.iter().flat_map(|(key, _)| key.reads()));
        let defers = limit.is_some() && distinct.is_none() && !keeps_scope;
        let is_early = |(slot, _): &(Slot, Expr)| !defers || sorted_by.contains(slot);
        let (early, late) = items.into_iter().partition(is_early);
        self.assign(early, list)?;
        if let Some(slots) = distinct {
            let rows = self.distinct(slots.iter().copied(), list.rows);
            self.add(list, OpKind::Distinct(slots), rows);
        }
        let count = |count: &Option<Expr>| {
            let value = self.estimator.context.constant(count.as_ref()?).ok()?;
            Some(row_count(&value).map_or(LIST_LENGTH, |count| count as f64))
        };
        let (skipped, taken) = (
            count(&skip).unwrap_or(0.0),
            count(&limit).unwrap_or(f64::MAX),
        );
        if !order.is_empty() {
            for (key, _) in &order {
                self.plan_subqueries(key, list.rows)?;
            }
            let top = limit.iter().chain(skip.iter().filter(|_| limit.is_some()));
            let (keys, top) = (order, top.cloned().collect());
            self.add(
                list,
                OpKind::Sort { keys, top },
                list.rows.min(skipped + taken),
            );
        }
        if let Some(skip) = skip {
            self.add(list, OpKind::Skip(skip), list.rows - skipped);
        }
        if let Some(limit) = limit {
            self.add(list, OpKind::Limit(limit), list.rows.min(taken));
        }
        self.assign(late, list)?;
        filter.map_or(Ok(()), |filter| {
            self.filter(&filter, FILTER_SELECTIVITY, list)
        })
    }

    /// How many items a list is expected to have.
    pub fn list_length(&self, list: &Expr) -> f64 {
        let known = match &*list.kind {
            ExprKind::Slot(slot) => self.lengths.get(slot).copied(),
            ExprKind::List(items) => Some(items.len() as f64),
            ExprKind::Call(function, bounds)
                if function.name == "range" && list.reads().is_empty() =>
            {
                let bound = |at: usize| {
                    self.estimator
                        .context
                        .constant(bounds.get(at)?)
                        .ok()?
                        .as_float()
                };
                let span = bound(0).zip(bound(1)).map(|(first, last)| last - first);
                span.map(|span| (span / bound(2).unwrap_or(1.0) + 1.0).min(1e12))
            }
            ExprKind::Constant(_) | ExprKind::Parameter(_) => {
                match self.estimator.context.constant(list) {
                    Ok(Value::List(items)) => Some(items.len() as f64),
                    _ => None,
                }
            }
            _ => None,
        };
        known.unwrap_or(LIST_LENGTH).max(1.0)
    }

    fn other(&mut self, clause: &Clause, after: Demand, list: &mut OpList) -> Result<()> {
        match &clause.kind {
            ClauseKind::Unwind(unwind) => {
                self.has_unwound = true;
                self.plan_subqueries(&unwind.list, list.rows)?;
                let items = unwind.list.as_slot().and_then(|at| self.facts.get(&at));
                self.facts.extend(items.map(|at| (unwind.item, at.clone())));
                let rows = list.rows * self.list_length(&unwind.list);
                self.add(list, OpKind::Unwind(unwind.clone()), rows);
            }
            ClauseKind::Match {
                patterns, paths, ..
            } => {
                let lengths = clause.slots.clone().map(|at| self.lowering.length_slot(at));
                let own = clause.slots.clone().chain(lengths);
                let outputs = Vec::from_iter(own.filter(|slot| after.slots.contains(slot)));
                let only_counts = outputs.is_empty() && after.allows_weights();
                if only_counts && after.duplicates == Duplicates::Ignored {
                    return Ok(());
                }
                let demand = Demand {
                    stops_early: after.stops_early && !only_counts,
                    ..Demand::new(outputs.clone(), after.duplicates)
                };
                let mut units = Vec::new();
                match_units(patterns, paths, demand, &mut units);
                let (ops, found) = self.in_subplan(|planner| planner.units(units, list.rows))?;
                let inputs = clause
                    .reads()
                    .into_iter()
                    .filter(|at| *at < clause.slots.start);
                let mut subplan = Subplan::new(ops, inputs.collect(), outputs);
                if only_counts {
                    subplan.is_memoized = self.is_worth_a_memo(&subplan);
                    let is_optional = true;
                    self.add(
                        list,
                        OpKind::Count {
                            subplan,
                            is_optional,
                        },
                        list.rows,
                    );
                } else {
                    self.add(list, OpKind::Optional(subplan), list.rows.max(found));
                }
            }
            _ => {
                let mut steps = Pipeline::default();
                self.rows
                    .clause(clause, clause.slots.start, false, &mut steps)?;
                steps.outputs = clause.slots.clone().collect();
                self.add(list, OpKind::Rows(steps, clause.reads()), list.rows);
            }
        }
        Ok(())
    }

    /// A memo pays where many rows have one input, unless the count is a degree anyway.
    fn is_worth_a_memo(&self, subplan: &Subplan) -> bool {
        let work = subplan
            .ops
            .iter()
            .filter(|op| !matches!(op.kind, OpKind::Require(_)));
        match subplan.inputs[..] {
            [] => true,
            [only] => self.facts.contains_key(&only) && work.count() > 1,
            _ => false,
        }
    }

    /// Plans the subqueries in an expression that is evaluated for `rows` rows.
    pub fn plan_subqueries(&mut self, expr: &Expr, rows: f64) -> Result<()> {
        let program = self.program;
        let kind_of = |index| program.subqueries.get(index).map(|(kind, _)| *kind);
        let Some((index, kind)) = as_subquery(expr, kind_of) else {
            let operands = expr
                .operands()
                .into_iter()
                .filter(|_| evaluates_operands(expr));
            return operands
                .into_iter()
                .try_for_each(|at| self.plan_subqueries(at, rows));
        };
        let [branch] = &program.subqueries[index].1.branches[..] else {
            return Ok(());
        };
        // An optional match lists all its rows, and so could not stop at the first that settles EXISTS.
        let is_optional = |at: &Clause| matches!(at.kind, ClauseKind::Match { optional: true, .. });
        if self.subqueries.contains_key(&(index, kind))
            || (kind == SubqueryKind::Exists && branch.clauses.iter().any(is_optional))
            || !branch.clauses.iter().all(keeps_rows_apart)
            || program.subqueries[index].1.combination.distinct
        {
            return Ok(());
        }
        let (outputs, duplicates) = match kind {
            SubqueryKind::Exists => (Vec::new(), Duplicates::Ignored),
            SubqueryKind::Count => (Vec::new(), Duplicates::Counted),
            SubqueryKind::Collect => (
                branch.outputs.iter().copied().take(1).collect(),
                Duplicates::Listed,
            ),
        };
        let demand = Demand {
            stops_early: kind == SubqueryKind::Exists,
            ..Demand::new(outputs.clone(), duplicates)
        };
        let outer_links = std::mem::take(&mut self.lowering.repeated_links);
        let (ops, _) = self.in_subplan(|planner| planner.clauses(&branch.clauses, demand, rows))?;
        self.lowering.repeated_links = outer_links;
        let mut subplan = Subplan::new(ops, expr.reads(), outputs);
        subplan.only_exists = kind == SubqueryKind::Exists;
        subplan.is_memoized = self.is_worth_a_memo(&subplan);
        self.subqueries.insert((index, kind), subplan);
        Ok(())
    }
}

impl Subplan {
    /// `inputs` are the slots that its operators may read.
    pub(super) fn new(mut ops: Vec<Op>, inputs: Vec<Slot>, mut outputs: Vec<Slot>) -> Self {
        Self {
            inputs: liveness::prune(&mut ops, &inputs, &mut outputs),
            ops,
            outputs,
            only_exists: false,
            is_memoized: false,
        }
    }
}

/// Appends the parts of a MATCH, last first, and returns the demand on its input.
fn match_units<'c>(
    patterns: &'c [Pattern],
    paths: &'c [(Slot, Expr)],
    mut demand: Demand,
    units: &mut Vec<(Unit<'c>, Demand)>,
) -> Demand {
    if !paths.is_empty() {
        units.push((Unit::Assign(paths), demand.clone()));
        demand = demand.reading(paths.iter().flat_map(|(_, path)| path.reads()));
    }
    for pattern in patterns.iter().rev() {
        units.push((Unit::Pattern(pattern), demand.clone()));
        demand = demand.reading(pattern.reads());
    }
    demand
}

/// Whether a clause's results for one row do not depend on the other rows.
fn keeps_rows_apart(clause: &Clause) -> bool {
    match &clause.kind {
        ClauseKind::Project(projection) => {
            projection.grouping.is_none()
                && projection.distinct.is_none()
                && projection.order.is_empty()
                && projection.skip.is_none()
                && projection.limit.is_none()
        }
        _ => true,
    }
}
