//! Building and inspecting expressions: their operands, their conjuncts and the slots that they
//! read.

use std::rc::Rc;

use graph_value::{Text, Value};

use super::{Comparison, Expr, ExprKind, Logic, Slot, VOLATILE};
use crate::error::Span;

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        let kind = Rc::new(kind);
        Self { kind, span }
    }

    pub fn slot(slot: Slot, span: Span) -> Self {
        Self::new(ExprKind::Slot(slot), span)
    }

    pub fn equality(left: Self, right: Self, span: Span) -> Self {
        Self::new(
            ExprKind::Comparison(left, vec![(Comparison::Equal, right)]),
            span,
        )
    }

    pub fn as_slot(&self) -> Option<Slot> {
        match *self.kind {
            ExprKind::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    /// The owner and the key of `owner.key` or `owner['key']`.
    pub fn as_property(&self) -> Option<(&Self, &Text)> {
        match &*self.kind {
            ExprKind::Property(owner, key) => Some((owner, key)),
            ExprKind::Index(owner, key)
                if let ExprKind::Constant(Value::String(key)) = &*key.kind =>
            {
                Some((owner, key))
            }
            _ => None,
        }
    }

    /// The condition inside an [`ExprKind::Tentative`], or else the expression itself.
    pub fn without_tentative(&self) -> &Self {
        match &*self.kind {
            ExprKind::Tentative(condition) => condition,
            _ => self,
        }
    }

    /// Whether it can give another value each time.
    pub fn is_volatile(&self) -> bool {
        self.reads().last() == Some(&VOLATILE)
    }

    /// Splits a condition at its ANDs, and appends the parts to `conjuncts`.
    pub fn split_into(self, conjuncts: &mut Vec<Self>) {
        match &*self.kind {
            ExprKind::Logic(Logic::And, operands) => {
                operands
                    .iter()
                    .for_each(|operand| operand.clone().split_into(conjuncts));
            }
            _ => conjuncts.push(self),
        }
    }

    /// The slots that the expression reads, sorted and distinct. Its own loop variables are among
    /// them.
    pub fn reads(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.collect_reads(&mut slots);
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    fn collect_reads(&self, slots: &mut Vec<Slot>) {
        match &*self.kind {
            ExprKind::Slot(slot) => slots.push(*slot),
            ExprKind::Subquery { reads, .. } => slots.extend(reads),
            ExprKind::Path(start, links) => slots.extend(links.iter().chain([start])),
            ExprKind::Call(function, _) if function.volatile => slots.push(VOLATILE),
            ExprKind::Temporal(function, _) if function.is_volatile() => slots.push(VOLATILE),
            _ => {}
        }
        for operand in self.operands() {
            operand.collect_reads(slots);
        }
    }

    pub fn operands(&self) -> Vec<&Self> {
        use ExprKind as E;
        match &*self.kind {
            E::Constant(_) | E::Parameter(_) | E::Slot(_) | E::Subquery { .. } | E::Path(..) => {
                Vec::new()
            }
            E::Property(inner, _)
            | E::HasLabels(inner, _)
            | E::Not(inner)
            | E::Negate(inner)
            | E::IsNull(inner, _)
            | E::IsType(inner, _)
            | E::Tentative(inner)
            | E::SatisfiesMode(inner, _)
            | E::Stride { list: inner, .. } => vec![inner],
            E::List(items)
            | E::Logic(_, items)
            | E::Coalesce(items)
            | E::Call(_, items)
            | E::Temporal(_, items) => items.iter().collect(),
            E::Map(entries) => entries.iter().map(|entry| &entry.1).collect(),
            E::MapProjection {
                source, entries, ..
            } => entries
                .iter()
                .map(|entry| &entry.1)
                .chain([source])
                .collect(),
            E::Index(a, b) | E::Test(_, a, b) => vec![a, b],
            E::Slice(list, from, to) => from.iter().chain(to).chain([list]).collect(),
            E::Arithmetic(first, rest) => rest.iter().map(|pair| &pair.1).chain([first]).collect(),
            E::Comparison(first, rest) => rest.iter().map(|pair| &pair.1).chain([first]).collect(),
            E::Case {
                subject,
                arms,
                otherwise,
            } => {
                let arms = arms
                    .iter()
                    .flat_map(|(tests, result)| tests.iter().chain([result]));
                arms.chain(subject.iter().map(|pair| &pair.1))
                    .chain(otherwise)
                    .collect()
            }
            E::Comprehension {
                list, filter, map, ..
            } => filter.iter().chain(map).chain([list]).collect(),
            E::Reduce {
                initial,
                list,
                step,
                ..
            } => vec![initial, list, step],
            E::RepetitionsHold(path, repeat) => repeat.filters.iter().chain([path]).collect(),
        }
    }
}
