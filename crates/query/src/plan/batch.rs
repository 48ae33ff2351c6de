//! Puts a `Batch` before each step that reads the graph.
//!
//! What runs once for each row, such as an optional match or a subquery, has batches of its own,
//! but they hold only what comes of that one row. So the batch before it also fetches what it
//! would read if none of its filters dropped anything.

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::{Direction, LabelFilter};
use graph_value::Meter;
use rustc_hash::FxHashSet;

use super::steps::{Barrier, Batch, ExpandSpec, Fetch, Pipeline, Plan, Step, Strategy, Union};
use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::logical::{Expr, ExprKind, Hop, Slot, SubqueryKind, Update, UpdateKind, VOLATILE};

/// How many hops of a repeated pattern are fetched before its paths are listed.
const HOPS_AHEAD: usize = 3;
/// How many steps one batch looks at. It keeps the planning of nested queries linear.
const STEPS_AHEAD: usize = 64;

pub fn add_batches(plan: &mut Plan, interrupts: &InterruptCheck) -> Result<()> {
    let (mut done, mut stops_early) = (Vec::new(), false);
    for (kind, mut query) in std::mem::take(&mut plan.subqueries) {
        let mut pass = BatchPass {
            subqueries: &done,
            interrupts,
            stops_early: &mut stops_early,
        };
        pass.union(&mut query, kind == SubqueryKind::Exists)?;
        done.push((kind, query));
    }
    BatchPass {
        subqueries: &done,
        interrupts,
        stops_early: &mut stops_early,
    }
    .union(&mut plan.query, false)?;
    (plan.subqueries, plan.stops_early) = (done, stops_early);
    Ok(())
}

struct BatchPass<'a> {
    subqueries: &'a [(SubqueryKind, Union)],
    interrupts: &'a InterruptCheck<'a>,
    stops_early: &'a mut bool,
}

impl BatchPass<'_> {
    /// `stops` says that whoever takes the rows may not want them all.
    fn union(&mut self, union: &mut Union, stops: bool) -> Result<()> {
        union
            .branches
            .iter_mut()
            .try_for_each(|branch| self.pipeline(branch, stops))
    }

    fn pipeline(&mut self, pipeline: &mut Pipeline, stops: bool) -> Result<()> {
        for (steps, barrier) in &mut pipeline.segments {
            self.segment(steps, Some(barrier), false)?;
        }
        self.segment(&mut pipeline.steps, None, stops)
    }

    fn segment(
        &mut self,
        steps: &mut Vec<Step>,
        barrier: Option<&Barrier>,
        stops: bool,
    ) -> Result<()> {
        let last_limit = steps
            .iter()
            .rposition(|step| matches!(step, Step::Limit(_)));
        let (slots, mut with_props) = (Rc::<RefCell<Vec<Slot>>>::default(), FxHashSet::default());
        let mut batch = |mut fetches: Vec<Fetch>| {
            // A batch that looks ahead may leave some of that out, so only one of props counts.
            if fetches.iter().all(|fetch| matches!(fetch, Fetch::Props(_))) {
                fetches.retain(
                    |fetch| matches!(fetch, Fetch::Props(slot) if with_props.insert(*slot)),
                );
            }
            let (bound, slots) = (slots.borrow().len(), slots.clone());
            (!fetches.is_empty()).then_some(Step::Batch(Batch {
                slots,
                bound,
                fetches,
            }))
        };
        let (mut rest, mut optional) = (std::mem::take(steps).into_iter(), 0);
        for position in 0.. {
            self.interrupts.tick()?;
            let mut lookahead = Lookahead::new(self.subqueries);
            let length = match rest.as_slice().first() {
                Some(Step::Optional { length, .. }) => 1 + length,
                // A batch between two writes would change their order.
                Some(Step::Update(_)) if position > 0 => 0,
                _ => 1,
            };
            lookahead.steps(rest.as_slice().get(..length).unwrap_or_default());
            let Some(mut step) = rest.next() else { break };
            steps.extend(batch(lookahead.fetches));
            match &mut step {
                Step::Scan(..) | Step::Lookup(_) | Step::Range(_) => {
                    *self.stops_early |= stops || last_limit > Some(position);
                }
                Step::HashJoin { build: inner, .. }
                | Step::Select(inner, _)
                | Step::Merge(inner, _) => self.pipeline(inner, false)?,
                Step::Call { query, .. } => self.union(query, false)?,
                Step::Optional { .. } => optional = steps.len(),
                Step::Matched => {
                    let covered = steps.len() - optional;
                    if let Some(Step::Optional { length, .. }) = steps.get_mut(optional) {
                        *length = covered;
                    }
                }
                _ => {}
            }
            slots.borrow_mut().extend(step.sets());
            steps.push(step);
        }
        let mut lookahead = Lookahead::new(self.subqueries);
        barrier.inspect(|barrier| lookahead.barrier(barrier));
        steps.extend(batch(lookahead.fetches));
        Ok(())
    }
}

impl Step {
    /// The slots that later steps may read after this one has set them.
    fn sets(&self) -> Vec<Slot> {
        let ends = |spec: &ExpandSpec| vec![spec.from, spec.slot, spec.to];
        match self {
            Self::Scan(slot, _)
            | Self::ById { slot, .. }
            | Self::UnionSeek(slot, _)
            | Self::EdgeSeek(slot, _) => vec![*slot],
            Self::IndexOrder(scan) => vec![scan.slot],
            Self::Lookup(lookup) => vec![lookup.slot],
            Self::Range(range) => vec![range.slot],
            Self::Expand(spec, _) | Self::ProjectEndpoints(spec, ..) => ends(spec),
            Self::Walk(walk) => ends(&walk.spec),
            Self::HashJoin { build: inner, .. }
            | Self::Select(inner, _)
            | Self::Merge(inner, _) => inner.outputs.clone(),
            Self::Assign(items) => items.iter().map(|(slot, _)| *slot).collect(),
            Self::Unwind(unwind) => unwind
                .position
                .iter()
                .map(|(slot, _)| *slot)
                .chain([unwind.item])
                .collect(),
            Self::Update(updates) => {
                let created = |update: &Update| match update.kind {
                    UpdateKind::CreateNode { slot, .. } | UpdateKind::CreateEdge { slot, .. } => {
                        Some(slot)
                    }
                    _ => None,
                };
                updates.iter().filter_map(created).collect()
            }
            Self::JoinKey(slot, _) => vec![*slot],
            Self::Call { outputs, .. } => outputs.clone(),
            Self::Procedure(procedure) => procedure.slots.clone(),
            Self::Require(..)
            | Self::Disjoint(..)
            | Self::Filter(_)
            | Self::DeferredFilter(_)
            | Self::RecheckDeferred(_)
            | Self::Distinct(_)
            | Self::Skip(_)
            | Self::Limit(_)
            | Self::LimitWithTies(_)
            | Self::Optional { .. }
            | Self::Matched
            | Self::Batch(_) => Vec::new(),
        }
    }
}

/// Collects what some steps will read, for a batch to prefetch.
struct Lookahead<'a> {
    subqueries: &'a [(SubqueryKind, Union)],
    fetches: Vec<Fetch>,
    /// The slots that those steps set themselves, so that the batch has no values for them.
    later: FxHashSet<Slot>,
    steps_left: usize,
}

impl<'a> Lookahead<'a> {
    fn new(subqueries: &'a [(SubqueryKind, Union)]) -> Self {
        Self {
            subqueries,
            fetches: Vec::new(),
            later: FxHashSet::from_iter([VOLATILE]),
            steps_left: STEPS_AHEAD,
        }
    }

    fn is_known(&self, expr: &Expr) -> bool {
        !expr.reads().iter().any(|slot| self.later.contains(slot))
    }

    fn union(&mut self, union: &Union) {
        union
            .branches
            .iter()
            .for_each(|branch| self.pipeline(branch));
    }

    /// Only the first segment: a barrier may leave few of its rows.
    fn pipeline(&mut self, pipeline: &Pipeline) {
        match pipeline.segments.first() {
            Some((steps, barrier)) => {
                if self.steps(steps) {
                    self.barrier(barrier);
                }
            }
            None => drop(self.steps(&pipeline.steps)),
        }
    }

    /// Returns whether it got to the end.
    fn steps(&mut self, steps: &[Step]) -> bool {
        for step in steps {
            if self.steps_left == 0 || matches!(step, Step::Limit(_)) {
                return false;
            }
            self.steps_left -= 1;
            self.step(step);
            let given = match step {
                Step::Expand(spec, _) | Step::ProjectEndpoints(spec, ..) => Some(spec.from),
                Step::Walk(walk) => Some(walk.spec.from),
                _ => None,
            };
            self.later
                .extend(step.sets().into_iter().filter(|slot| Some(*slot) != given));
        }
        true
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Lookup(lookup) => {
                lookup.values.iter().for_each(|value| self.expr(value));
                if lookup.values.iter().all(|value| self.is_known(value)) {
                    self.fetches.push(Fetch::Lookup(lookup.clone()));
                }
            }
            Step::UnionSeek(_, seeks) => seeks.iter().for_each(|seek| self.step(seek)),
            Step::Range(range) => range.bounds.iter().for_each(|(_, bound)| self.expr(bound)),
            Step::Expand(spec, hop) => self.edges(spec.from, spec, hop),
            Step::Walk(walk) => {
                let repeat = &walk.repeat;

                let hops = match (&walk.strategy, repeat.bounds.max) {
                    (Strategy::AllPaths, max) if !walk.is_filtered() && repeat.hops.len() == 1 => {
                        max.unwrap_or(HOPS_AHEAD).min(HOPS_AHEAD)
                    }
                    _ => 1,
                };
                for (done, hop) in (0..hops).filter_map(|done| Some((done, walk.hop_after(done)?)))
                {
                    self.edges(
                        if done == 0 {
                            walk.spec.from
                        } else {
                            walk.spec.to
                        },
                        &walk.spec,
                        hop,
                    );
                }
            }
            Step::Filter(expr)
            | Step::DeferredFilter(expr)
            | Step::JoinKey(_, expr)
            | Step::ById { ids: expr, .. }
            | Step::HashJoin { probe: expr, .. } => self.expr(expr),
            Step::Assign(items) => items.iter().for_each(|(_, item)| self.expr(item)),
            Step::Unwind(unwind) => self.expr(&unwind.list),
            Step::Procedure(procedure) => procedure
                .arguments
                .iter()
                .for_each(|argument| self.expr(argument)),
            Step::Update(updates) => self.updates(updates),
            Step::Merge(find, merge) => {
                self.pipeline(find);
                self.updates(&merge.on_match);
            }
            Step::Select(all, _) => self.pipeline(all),
            Step::Call { query, .. } => self.union(query),
            _ => {}
        }
    }

    fn edges(&mut self, from: Slot, spec: &ExpandSpec, hop: &Hop) {
        let (edge, to, types) = (spec.slot, spec.to, hop.types.clone());
        let direction = hop.direction_from(spec.reversed);
        self.fetches.push(Fetch::Edges {
            from,
            edge,
            to,
            direction,
            types,
        });
    }

    fn updates(&mut self, updates: &[Update]) {
        for update in updates {
            match &update.kind {
                UpdateKind::CreateNode { properties, .. }
                | UpdateKind::CreateEdge { properties, .. } => {
                    properties.iter().for_each(|map| self.expr(map));
                }
                UpdateKind::SetProperty { target, value, .. }
                | UpdateKind::SetProperties { target, value, .. } => {
                    self.props_of(target);
                    self.expr(target);
                    self.expr(value);
                }
                UpdateKind::Delete {
                    target,
                    detach: true,
                } => {
                    let all = |from| Fetch::Edges {
                        from,
                        edge: VOLATILE,
                        to: VOLATILE,
                        direction: Direction::Both,
                        types: LabelFilter::ANY,
                    };
                    self.fetches.extend(target.as_slot().map(all));
                }
                UpdateKind::SetLabels { .. } | UpdateKind::Delete { .. } => {}
            }
        }
    }

    fn barrier(&mut self, barrier: &Barrier) {
        match barrier {
            Barrier::Group(grouping) => {
                grouping.keys.iter().for_each(|(_, key)| self.expr(key));
                grouping
                    .aggregates
                    .iter()
                    .for_each(|aggregate| self.expr(&aggregate.argument));
            }
            Barrier::Sort { keys, .. } => keys.iter().for_each(|(key, _)| self.expr(key)),
            Barrier::Hold(_) | Barrier::Store(_) => {}
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &*expr.kind {
            ExprKind::Property(owner, _) | ExprKind::MapProjection { source: owner, .. } => {
                self.props_of(owner)
            }
            ExprKind::Call(function, owners) if function.reads_all_properties() => {
                owners.iter().for_each(|owner| self.props_of(owner))
            }
            ExprKind::RepetitionsHold(path, _) => self.props_of(path),
            ExprKind::Comprehension { item, list, .. } | ExprKind::Reduce { item, list, .. } => {
                let before = self.fetches.len();
                self.later.insert(*item);
                expr.operands()
                    .into_iter()
                    .for_each(|operand| self.expr(operand));
                let of_item = |fetch: &Fetch| matches!(fetch, Fetch::Props(slot) if slot == item);
                if self.fetches.iter().skip(before).any(of_item) {
                    self.props_of(list);
                }
                return;
            }
            ExprKind::Subquery { index, .. } => {
                if let Some((_, query)) = self.subqueries.get(*index) {
                    self.union(query);
                }
            }
            _ => {}
        }
        expr.operands()
            .into_iter()
            .for_each(|operand| self.expr(operand));
    }

    fn props_of(&mut self, owner: &Expr) {
        fn is_plain(expr: &Expr) -> bool {
            match &*expr.kind {
                ExprKind::Slot(_) | ExprKind::Path(..) | ExprKind::Constant(_) => true,
                ExprKind::Call(function, _) if function.reads_all_properties() => false,
                ExprKind::Call(..)
                | ExprKind::Index(..)
                | ExprKind::Slice(..)
                | ExprKind::Stride { .. } => expr.operands().into_iter().all(is_plain),
                _ => false,
            }
        }
        match owner.as_slot() {
            Some(slot) => self.fetches.push(Fetch::Props(slot)),
            None if is_plain(owner) && self.is_known(owner) => {
                self.fetches.push(Fetch::PropsIn(owner.clone()))
            }
            None => {}
        }
    }
}
