//! A plan as text: steps from first to last, with what they contain indented below them.

use graph_model::Direction;

use super::steps::{
    Barrier, ExpandSpec, Lookup, Pipeline, Plan, Range, Step, Strategy, Union, Walk,
};
use crate::error::Span;
use crate::logical::{
    Combination, Comparison, Expr, ExprKind, Hop, LabelExpr, LogicalPlan, SetOperator, Slot,
    Update, UpdateKind,
};

/// The most bytes of query text that are shown for one expression.
const EXCERPT_BYTES: usize = 100;

pub fn explain(plan: &Plan, program: &LogicalPlan, text: &str) -> String {
    let mut printer = Printer {
        program,
        text,
        lines: Vec::new(),
    };
    printer.union(&plan.query, 0);
    if !program.columns.is_empty() {
        printer.line(0, format!("Return {}", program.columns.join(", ")));
    }
    for (index, (kind, query)) in plan.subqueries.iter().enumerate() {
        printer.line(0, format!("Subquery {} ({kind:?})", index + 1));
        printer.union(query, 1);
    }
    printer.lines.join("\n")
}

struct Printer<'a> {
    program: &'a LogicalPlan,
    text: &'a str,
    lines: Vec<String>,
}

fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn labels(expr: &LabelExpr) -> String {
    let all = |terms: &[LabelExpr], sign| terms.iter().map(labels).collect::<Vec<_>>().join(sign);
    match expr {
        LabelExpr::Label(name) => name.to_string(),
        LabelExpr::Any => "%".to_owned(),
        LabelExpr::Not(inner) => format!("!{}", labels(inner)),
        LabelExpr::And(terms) => format!("({})", all(terms, "&")),
        LabelExpr::Or(terms) => format!("({})", all(terms, "|")),
    }
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, text: String) {
        self.lines
            .push(format!("{}{}", "  ".repeat(depth), text.replace('\0', "")));
    }

    fn name(&self, slot: Slot) -> String {
        let name = self
            .program
            .slots
            .get(slot)
            .and_then(|facts| facts.name.as_ref());
        name.map_or_else(|| format!("_{slot}"), ToString::to_string)
    }

    fn excerpt(&self, span: Span) -> String {
        let whole = span.of(self.text);
        let (shown, cut) = whole.split_at(whole.floor_char_boundary(EXCERPT_BYTES));
        let words: Vec<&str> = shown.split_whitespace().collect();
        words.join(" ") + if cut.is_empty() { "" } else { "..." }
    }

    /// The text of an expression. A condition that a pattern implies has none in the query, and is
    /// spelled out.
    fn expr(&self, expr: &Expr) -> String {
        match &*expr.kind {
            ExprKind::Slot(slot)
                if self
                    .program
                    .slots
                    .get(*slot)
                    .is_some_and(|facts| facts.name.is_some()) =>
            {
                self.name(*slot)
            }
            ExprKind::HasLabels(subject, wanted) => {
                format!("{}:{}", self.subject(subject), labels(wanted))
            }
            ExprKind::Property(subject, key) => format!("{}.{key}", self.subject(subject)),
            ExprKind::Comparison(left, rest) => match &rest[..] {
                [(Comparison::Equal, right)] => {
                    format!("{} = {}", self.expr(left), self.expr(right))
                }
                _ => self.excerpt(expr.span),
            },
            ExprKind::Subquery { index, .. } => {
                format!("{} [subquery {}]", self.excerpt(expr.span), index + 1)
            }
            ExprKind::SatisfiesMode(_, mode) => format!("the path is {mode:?}"),
            _ => self.excerpt(expr.span),
        }
    }

    fn subject(&self, expr: &Expr) -> String {
        expr.as_slot()
            .map_or_else(|| self.expr(expr), |slot| self.name(slot))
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
        self.line(depth, format!("{operator:?}{all}"));
        for branch in &union.branches {
            self.line(depth + 1, "Branch".to_owned());
            self.pipeline(branch, depth + 2);
        }
    }

    fn pipeline(&mut self, pipeline: &Pipeline, depth: usize) {
        for (steps, barrier) in &pipeline.segments {
            self.steps(steps, depth);
            self.line(depth, self.barrier(barrier));
        }
        self.steps(&pipeline.steps, depth);
    }

    fn barrier(&self, barrier: &Barrier) -> String {
        match barrier {
            Barrier::Hold(_) => "Eager".to_owned(),
            Barrier::Store(_) => "Store".to_owned(),
            Barrier::Group(grouping) => {
                let keys = joined(grouping.keys.iter().map(|(_, key)| self.expr(key)));
                let aggregates = joined(
                    grouping
                        .aggregates
                        .iter()
                        .map(|aggregate| self.excerpt(aggregate.span)),
                );
                format!(
                    "Aggregate {aggregates}{}{keys}",
                    if keys.is_empty() { "" } else { " by " }
                )
            }
            Barrier::Sort { keys, top, .. } => {
                let keys = keys.iter().map(|(key, order)| {
                    self.expr(key) + if order.descending { " DESC" } else { "" }
                });
                format!(
                    "{} {}",
                    if top.is_empty() { "Sort" } else { "Top" },
                    joined(keys)
                )
            }
        }
    }

    fn steps(&mut self, steps: &[Step], mut depth: usize) {
        for step in steps {
            if let Some(text) = self.step(step) {
                self.line(depth, text);
            }
            match step {
                Step::Optional { .. } => depth += 1,
                Step::Matched => depth = depth.saturating_sub(1),
                Step::HashJoin { build: inner, .. }
                | Step::Select(inner, _)
                | Step::Merge(inner, _) => {
                    self.pipeline(inner, depth + 1);
                }
                Step::Call { query, .. } => self.union(query, depth + 1),
                _ => {}
            }
        }
    }

    fn step(&self, step: &Step) -> Option<String> {
        Some(match step {
            Step::Require(..) | Step::Matched | Step::RecheckDeferred(_) | Step::Batch(_) => {
                return None;
            }
            Step::Scan(slot, None) => format!("AllNodesScan ({})", self.name(*slot)),
            Step::Scan(slot, Some(label)) => format!("LabelScan ({}:{label})", self.name(*slot)),
            Step::ById { slot, ids, .. } => {
                format!("IdSeek {} by {}", self.name(*slot), self.expr(ids))
            }
            Step::Lookup(lookup) => self.lookup(lookup),
            Step::Range(Range {
                slot,
                index: Some(index),
                ..
            }) => format!(
                "IndexRange ({}:{}) using index {}",
                self.name(*slot),
                index.label,
                index.name
            ),
            Step::Range(range) => format!("RangeScan ({}) on {}", self.name(range.slot), range.key),
            Step::Expand(spec, hop) if spec.into => {
                format!("ExpandInto {}", self.expansion(spec, hop, ""))
            }
            Step::Expand(spec, hop) => format!("Expand {}", self.expansion(spec, hop, "")),
            Step::ProjectEndpoints(spec, hop, _) => {
                format!("Endpoints {}", self.expansion(spec, hop, ""))
            }
            Step::Walk(walk) => self.walk(walk)?,
            Step::HashJoin { probe, .. } => format!("HashJoin on {}", self.expr(probe)),
            Step::JoinKey(_, key) => format!("Project {}", self.expr(key)),
            Step::Disjoint(slot, _) => format!("Filter {} is not used elsewhere", self.name(*slot)),
            Step::Select(..) => "SelectShortest".to_owned(),
            Step::Filter(condition) | Step::DeferredFilter(condition) => {
                format!("Filter {}", self.expr(condition))
            }
            Step::Assign(items) => format!(
                "Project {}",
                joined(items.iter().map(|(_, item)| self.expr(item)))
            ),
            Step::Unwind(unwind) => format!(
                "Unwind {} AS {}",
                self.expr(&unwind.list),
                self.name(unwind.item)
            ),
            Step::Distinct(slots) => format!(
                "Distinct {}",
                joined(slots.iter().map(|slot| self.name(*slot)))
            ),
            Step::Skip(count) => format!("Skip {}", self.expr(count)),
            Step::Limit(count) => format!("Limit {}", self.expr(count)),
            Step::Optional { .. } => "Optional".to_owned(),
            Step::Update(updates) => joined(updates.iter().map(|update| self.update(update))),
            Step::Merge(_, merge) => format!(
                "Merge, else {}",
                joined(merge.create.iter().map(|update| self.update(update)))
            ),
            Step::Call { .. } => "Call".to_owned(),
            Step::Procedure(procedure) => format!("Procedure {}", self.excerpt(procedure.span)),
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
        let pairs = joined(pairs.map(|(key, value)| format!("{key} {sign} {}", self.expr(value))));
        let node = format!("({}{label}) where {pairs}", self.name(lookup.slot));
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
        let (left, right) = match hop.direction_from(spec.reversed) {
            Direction::Out => ("-", "->"),
            Direction::In => ("<-", "-"),
            Direction::Both => ("-", "-"),
        };
        let colon = if hop.names.is_empty() { "" } else { ":" };
        let (from, edge, to, types) = (
            self.name(spec.from),
            self.name(spec.slot),
            self.name(spec.to),
            hop.names.join("|"),
        );
        format!("({from}){left}[{edge}{colon}{types}{length}]{right}({to})")
    }

    fn walk(&self, walk: &Walk) -> Option<String> {
        let name = match &walk.strategy {
            Strategy::AllPaths => "VarLengthExpand",
            Strategy::Reach => "Reach",
            Strategy::Shortest(..) => "ShortestPath",
        };
        let bounds = walk.repeat.bounds;
        let length = format!(
            "*{}..{}",
            bounds.min,
            bounds.max.map(|max| max.to_string()).unwrap_or_default()
        );
        let shape = match &walk.repeat.hops[..] {
            [hop] => self.expansion(&walk.spec, hop, &length),
            _ => format!(
                "from {} along {}",
                self.name(walk.spec.from),
                self.excerpt(walk.spec.span)
            ),
        };
        let checks = walk
            .repeat
            .filters
            .iter()
            .chain(walk.guards.iter().map(|guard| &guard.condition));
        let checks = joined(checks.map(|check| self.expr(check)));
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
        format!("{verb} {}", self.excerpt(update.span))
    }
}
