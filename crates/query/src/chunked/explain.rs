//! Lists chunked operators as the rows of a plan, in the row executor's words where they do the same.

use super::ops::{Expand, Leg, Op, OpKind, Scan, VariableLength};
use crate::Result;
use crate::logical::{Expr, ExprKind, Slot};
use crate::plan::{Describer, PlanRow};

pub struct Printer<'a, 'd> {
    pub describer: &'a Describer<'d>,
    pub rows: Vec<PlanRow>,
}

impl Printer<'_, '_> {
    /// `input_rows` is how many rows the first operator is expected to be given.
    pub fn ops(&mut self, ops: &[Op], depth: usize, mut input_rows: f64) -> Result<()> {
        for op in ops {
            if let Some(line) = self.line(op) {
                let (operator, details) = line.split_once(' ').unwrap_or((&line, ""));
                self.rows.push(PlanRow {
                    estimated_rows: op.estimated_rows,
                    measured: self.describer.measurement(op.id()),
                    ..PlanRow::new(depth, operator, details)
                });
            }
            match &op.kind {
                OpKind::Rows(steps, _) => self
                    .rows
                    .extend(self.describer.pipeline(steps, depth, input_rows)?),
                OpKind::Optional(subplan) | OpKind::Count { subplan, .. } => {
                    self.ops(&subplan.ops, depth + 1, input_rows)?;
                }
                _ => {}
            }
            input_rows = op.estimated_rows;
        }
        Ok(())
    }

    fn line(&self, op: &Op) -> Option<String> {
        let text = self.describer.text;
        let names =
            |slots: &[Slot]| Vec::from_iter(slots.iter().map(|slot| text.name(*slot))).join(", ");
        Some(match &op.kind {
            OpKind::Rows(..) | OpKind::Require(_) => return None,
            OpKind::Scan(scan) => self.scan(scan),
            OpKind::Members(slot, list) => {
                format!("NodesInList ({}) in {}", text.name(*slot), text.expr(list))
            }
            OpKind::Expand(expand) => self.expand(expand, op),
            OpKind::VariableLength(trails) => self.trails(trails),
            OpKind::Filter(condition) => text.filter(condition),
            OpKind::Assign(items) => text.projection(items),
            OpKind::Unwind(unwind) => text.unwind(unwind),
            OpKind::Optional(_) => "Optional".to_owned(),
            OpKind::Count {
                subplan,
                is_optional,
            } => {
                let name = match (subplan.only_exists, is_optional) {
                    (true, _) => "SemiJoin",
                    (_, true) => "CountOptional",
                    _ => "CountMatches",
                };
                match (subplan.is_memoized, &subplan.inputs[..]) {
                    (false, _) => name.to_owned(),
                    (true, []) => format!("{name} once"),
                    (true, inputs) => format!("{name} once for each {}", names(inputs)),
                }
            }
            OpKind::Merge => format!("MergeRows {}", names(&op.keep)),
            OpKind::Aggregate(grouping) => text.grouping(grouping),
            OpKind::Distinct(slots) => format!("Distinct {}", names(slots)),
            OpKind::Sort { keys, top } => text.sort(keys, !top.is_empty()),
            OpKind::Skip(count) => format!("Skip {}", text.expr(count)),
            OpKind::Limit(count) => format!("Limit {}", text.expr(count)),
        })
    }

    /// A node with the labels that it is tested for.
    fn node(&self, slot: Slot, tests: &[Expr]) -> String {
        let labels = tests.iter().filter_map(|test| match &*test.kind {
            ExprKind::HasLabels(_, wanted) => {
                Some(format!(":{}", self.describer.text.labels(wanted)))
            }
            _ => None,
        });
        format!(
            "({}{})",
            self.describer.text.name(slot),
            String::from_iter(labels)
        )
    }

    fn scan(&self, scan: &Scan) -> String {
        let name = if scan.labels.is_empty() {
            "AllNodesScan"
        } else {
            "LabelScan"
        };
        let filters = Vec::from_iter(scan.filters.iter().map(|at| self.describer.text.expr(at)));
        let word = if filters.is_empty() { "" } else { " where " };
        format!(
            "{name} {}{word}{}",
            self.node(scan.slot, &scan.labels),
            filters.join(" AND ")
        )
    }

    fn leg(&self, Leg { from, edge, hop }: &Leg, length: &str, to: &str) -> String {
        let text = self.describer.text;
        format!(
            "({}){}{to}",
            text.name(*from),
            text.hop(*edge, hop, hop.direction, length)
        )
    }

    fn expand(&self, expand: &Expand, op: &Op) -> String {
        let name = match (expand.only_counts(&op.keep), expand.into, expand.legs.len()) {
            (false, true, _) => "ExpandInto",
            (true, true, _) => "CountEdges",
            (false, _, 1) => "Expand",
            (true, _, 1) => "Degree",
            (false, ..) => "Intersect",
            (true, ..) => "CountIntersection",
        };
        let (text, to) = (self.describer.text, self.node(expand.to, &expand.labels));
        let legs = Vec::from_iter(expand.legs.iter().map(|leg| self.leg(leg, "", &to)));
        let others = (expand.unequal.iter()).chain(expand.used_edges.iter().map(|used| &used.slot));
        let others = Vec::from_iter(others.map(|slot| text.name(*slot)));
        let word = if others.is_empty() { "" } else { " except " };
        format!("{name} {}{word}{}", legs.join(", "), others.join(", "))
    }

    fn trails(&self, trails: &VariableLength) -> String {
        let name = if trails.is_reach {
            "Reach"
        } else {
            "VarLengthExpand"
        };
        let (length, to) = (
            self.describer.text.bounds(trails.bounds),
            self.node(trails.to, &[]),
        );
        format!("{name} {}", self.leg(&trails.leg, &length, &to))
    }
}
