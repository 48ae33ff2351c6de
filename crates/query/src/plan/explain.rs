//! Lists a plan's operators from first to last, each followed by those that it contains.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::expr_text::{ExprText, joined};
use super::plan_row::{Measured, PlanRow};
use super::steps::{
    Barrier, EdgeSeek, ExpandSpec, Lookup, OperatorId, Pipeline, Plan, Range, Step, Strategy,
    Union, Walk,
};
use crate::logical::{Combination, Hop, SetOperator, Update, UpdateKind};

pub struct Printer<'a> {
    text: ExprText<'a>,
    estimates: &'a FxHashMap<OperatorId, f64>,
    measured: Option<&'a FxHashMap<OperatorId, Measured>>,
    /// The time of steps that have no row, such as a batch. It goes to the operator after them.
    unlisted_time: Duration,
    replaced: FxHashMap<OperatorId, Vec<PlanRow>>,
    rows: Vec<PlanRow>,
}

impl<'a> Printer<'a> {
    /// `measured` is given for a plan that has run.
    pub fn new(
        text: ExprText<'a>,
        estimates: &'a FxHashMap<OperatorId, f64>,
        measured: Option<&'a FxHashMap<OperatorId, Measured>>,
    ) -> Self {
        Self {
            text,
            estimates,
            measured,
            unlisted_time: Duration::ZERO,
            replaced: FxHashMap::default(),
            rows: Vec::new(),
        }
    }

    pub fn plan(
        mut self,
        plan: &Plan,
        replaced: FxHashMap<OperatorId, Vec<PlanRow>>,
    ) -> Vec<PlanRow> {
        self.replaced = replaced;
        self.union(&plan.query, 0);
        let columns = &self.text.program.columns;
        if !columns.is_empty() {
            self.line(
                0,
                &format!("Return {}", columns.join(", ")),
                OperatorId::Output,
            );
        }
        for (index, (kind, query)) in plan.subqueries.iter().enumerate() {
            let line = format!("Subquery {} ({kind:?})", index + 1);
            self.line(0, &line, OperatorId::Union(query));
            self.union(query, 1);
        }
        self.rows
    }

    pub fn alone(mut self, pipeline: &Pipeline, depth: usize) -> Vec<PlanRow> {
        self.pipeline(pipeline, depth);
        self.rows
    }

    fn measurement(&self, id: OperatorId) -> Option<Measured> {
        Some(self.measured?.get(&id).copied().unwrap_or_default())
    }

    /// Adds a row. The first word of `line` is the operator.
    fn line(&mut self, depth: usize, line: &str, id: OperatorId) {
        let (operator, details) = line.split_once(' ').unwrap_or((line, ""));
        let unlisted_time = std::mem::take(&mut self.unlisted_time);
        self.rows.push(PlanRow {
            estimated_rows: self.estimates.get(&id).copied().unwrap_or_default(),
            measured: self.measurement(id).map(|Measured { rows, time }| {
                let time = time + unlisted_time;
                Measured { rows, time }
            }),
            ..PlanRow::new(depth, operator, details)
        });
    }

    fn union(&mut self, union: &Union, depth: usize) {
        if let [only] = &union.branches[..] {
            return self.pipeline(only, depth);
        }
        let Combination { operator, distinct } = union.combination;
        let all = if distinct || operator == SetOperator::Otherwise {
            ""
        } else {
            "All"
        };
        self.line(
            depth,
            &format!("{operator:?}{all}"),
            OperatorId::Union(union),
        );
        for branch in &union.branches {
            self.line(depth + 1, "Branch", OperatorId::Pipeline(branch));
            self.pipeline(branch, depth + 2);
        }
    }

    fn pipeline(&mut self, pipeline: &Pipeline, depth: usize) {
        if let Some(rows) = self.replaced.remove(&OperatorId::Pipeline(pipeline)) {
            let deeper = |row: PlanRow| PlanRow {
                depth: depth + row.depth,
                ..row
            };
            return self.rows.extend(rows.into_iter().map(deeper));
        }
        for (steps, barrier) in &pipeline.segments {
            self.steps(steps, depth);
            self.line(depth, &self.barrier(barrier), OperatorId::Barrier(barrier));
        }
        self.steps(&pipeline.steps, depth);
    }

    fn steps(&mut self, steps: &[Step], mut depth: usize) {
        let mut optional = 0;
        for step in steps {
            let id = OperatorId::Step(step);
            let measured = self.measurement(id).unwrap_or_default();
            match self.step(step) {
                Some(line) => self.line(depth, &line, id),
                None => self.unlisted_time += measured.time,
            }
            match step {
                Step::Optional { .. } => (optional, depth) = (self.rows.len() - 1, depth + 1),
                Step::Matched => {
                    depth = depth.saturating_sub(1);
                    // The `Optional` step itself counts only its rows of nulls.
                    if let Some(row) = self.rows.get_mut(optional)
                        && let Some(total) = &mut row.measured
                    {
                        total.rows += measured.rows;
                    }
                }
                Step::HashJoin { build: inner, .. }
                | Step::Select(inner, _)
                | Step::Merge(inner, _) => {
                    self.pipeline(inner, depth + 1);
                }
                Step::UnionSeek(_, seeks) => self.steps(seeks, depth + 1),
                Step::Call { query, .. } => self.union(query, depth + 1),
                _ => {}
            }
        }
    }

    fn barrier(&self, barrier: &Barrier) -> String {
        match barrier {
            Barrier::Hold(_) => "Eager".to_owned(),
            Barrier::Store(_) => "Store".to_owned(),
            Barrier::Group(grouping) => self.text.grouping(grouping),
            Barrier::Sort { keys, top, .. } => self.text.sort(keys, !top.is_empty()),
        }
    }

    fn step(&self, step: &Step) -> Option<String> {
        Some(match step {
            Step::Require(..)
            | Step::LimitWithTies(_)
            | Step::Matched
            | Step::RecheckDeferred(_)
            | Step::Batch(_) => {
                return None;
            }
            Step::Scan(slot, None) => format!("AllNodesScan ({})", self.text.name(*slot)),
            Step::Scan(slot, Some(label)) => {
                format!("LabelScan ({}:{label})", self.text.name(*slot))
            }
            Step::ById { slot, ids, .. } => {
                format!(
                    "IdSeek {} by {}",
                    self.text.name(*slot),
                    self.text.expr(ids)
                )
            }
            Step::Lookup(lookup) => self.lookup(lookup),
            Step::Range(Range {
                slot,
                index: Some(index),
                ..
            }) => format!(
                "IndexRange ({}:{}) using index {}",
                self.text.name(*slot),
                index.label,
                index.name
            ),
            Step::Range(range) => format!(
                "RangeScan ({}) on {}",
                self.text.name(range.slot),
                range.key
            ),
            Step::UnionSeek(slot, _) => format!("UnionSeek ({})", self.text.name(*slot)),
            Step::IndexOrder(scan) => format!(
                "IndexOrder ({}:{}) by {}{} using index {}",
                self.text.name(scan.slot),
                scan.index.label,
                scan.key,
                if scan.order.descending { " DESC" } else { "" },
                scan.index.name
            ),
            Step::EdgeSeek(slot, EdgeSeek { index, .. }) => format!(
                "EdgeIndexScan [{}:{}] using index {}",
                self.text.name(*slot),
                index.label,
                index.name
            ),
            Step::Expand(spec, hop) => {
                let name = if spec.into { "ExpandInto" } else { "Expand" };
                let indexes = spec.seek.iter().flat_map(|seek| {
                    let far_node = seek.far_node.iter().flat_map(index_names);
                    far_node.chain(seek.edge.iter().map(|edge| edge.index.name.clone()))
                });
                let indexes = joined(indexes);
                let using = if indexes.is_empty() {
                    ""
                } else {
                    ", at a hub using index "
                };
                format!("{name} {}{using}{indexes}", self.expansion(spec, hop, ""))
            }
            Step::ProjectEndpoints(spec, hop, _) => {
                format!("Endpoints {}", self.expansion(spec, hop, ""))
            }
            Step::Walk(walk) => self.walk(walk)?,
            Step::HashJoin { probe, .. } => format!("HashJoin on {}", self.text.expr(probe)),
            Step::JoinKey(_, key) => format!("Project {}", self.text.expr(key)),
            Step::Disjoint(slot, _) => {
                format!("Filter {} is not used elsewhere", self.text.name(*slot))
            }
            Step::Select(..) => "SelectShortest".to_owned(),
            Step::Filter(condition) | Step::DeferredFilter(condition) => {
                self.text.filter(condition)
            }
            Step::Assign(items) => self.text.projection(items),
            Step::Unwind(unwind) => self.text.unwind(unwind),
            Step::Distinct(slots) => format!(
                "Distinct {}",
                joined(slots.iter().map(|slot| self.text.name(*slot)))
            ),
            Step::Skip(count) => format!("Skip {}", self.text.expr(count)),
            Step::Limit(count) => format!("Limit {}", self.text.expr(count)),
            Step::Optional { .. } => "Optional".to_owned(),
            Step::Update(updates) => joined(updates.iter().map(|update| self.update(update))),
            Step::Merge(_, merge) => format!(
                "Merge else {}",
                joined(merge.create.iter().map(|update| self.update(update)))
            ),
            Step::Call { .. } => "Call".to_owned(),
            Step::Procedure(procedure) => {
                format!("Procedure {}", self.text.excerpt(procedure.span))
            }
        })
    }

    fn lookup(&self, lookup: &Lookup) -> String {
        let label = lookup
            .label
            .as_ref()
            .map(|label| format!(":{label}"))
            .unwrap_or_default();
        let sign = if lookup.many { "IN" } else { "=" };
        let pairs = lookup.keys.iter().zip(&lookup.values);
        let pairs =
            joined(pairs.map(|(key, value)| format!("{key} {sign} {}", self.text.expr(value))));
        let node = format!("({}{label}) where {pairs}", self.text.name(lookup.slot));
        match &lookup.index {
            Some(index) if lookup.label.is_none() => {
                format!(
                    "IndexSeek {node} using index {} if the cache shows that all nodes are :{}, else HashLookup",
                    index.name, index.label
                )
            }
            Some(index) => format!("IndexSeek {node} using index {}", index.name),
            None => format!("HashLookup {node}"),
        }
    }

    fn expansion(&self, spec: &ExpandSpec, hop: &Hop, length: &str) -> String {
        let hop = self
            .text
            .hop(spec.slot, hop, hop.direction_from(spec.reversed), length);
        format!(
            "({}){hop}({})",
            self.text.name(spec.from),
            self.text.name(spec.to)
        )
    }

    fn walk(&self, walk: &Walk) -> Option<String> {
        let name = match &walk.strategy {
            Strategy::AllPaths => "VarLengthExpand",
            Strategy::Reach => "Reach",
            Strategy::Shortest(..) => "ShortestPath",
        };
        let length = self.text.bounds(walk.repeat.bounds);
        let shape = match &walk.repeat.hops[..] {
            [hop] => self.expansion(&walk.spec, hop, &length),
            _ => format!(
                "from {} along {}",
                self.text.name(walk.spec.from),
                self.text.excerpt(walk.spec.span)
            ),
        };
        let checks = walk
            .repeat
            .filters
            .iter()
            .chain(walk.guards.iter().map(|guard| &guard.condition));
        let checks = joined(checks.map(|check| self.text.expr(check)));
        Some(format!(
            "{name} {shape}{}{checks}",
            if checks.is_empty() { "" } else { " checking " }
        ))
    }

    fn update(&self, update: &Update) -> String {
        let verb = match update.kind {
            UpdateKind::CreateNode { .. } | UpdateKind::CreateEdge { .. } => "Create",
            UpdateKind::Delete { detach: true, .. } => "DetachDelete",
            UpdateKind::Delete { .. } => "Delete",
            _ => "Set",
        };
        format!("{verb} {}", self.text.excerpt(update.span))
    }
}

/// The indexes in which a step seeks vertices.
fn index_names(step: &Step) -> Vec<String> {
    let index = match step {
        Step::UnionSeek(_, seeks) => return seeks.iter().flat_map(index_names).collect(),
        Step::Lookup(lookup) => &lookup.index,
        Step::Range(range) => &range.index,
        _ => &None,
    };
    index.iter().map(|index| index.name.clone()).collect()
}
