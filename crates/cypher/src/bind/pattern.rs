//! Which tables the elements of a pattern can be rows of: by their labels, and by the tables that
//! the relationships between them join.

use graph_model::Direction;
use graph_query::error::Span;
use graph_query::logical::{Expr, ExprKind, Hop, LabelExpr, Link, Pattern, Repeat, Route, Slot};
use graph_value::Meter;

use super::Binder;
use super::origin::{Item, Origin, TableSet, union};
use crate::{Class, Result};

impl Binder<'_> {
    pub(super) fn pattern(&mut self, pattern: &Pattern) -> Result<()> {
        let singles = pattern.links.iter();
        let singles = singles.filter(|link| matches!(link.route, Route::Single(_)));
        let edges = Vec::from_iter(singles.map(|link| link.slot));
        // What holds inside an optional pattern or a subquery need not hold after it.
        let earlier = pattern.nodes.iter().chain(&edges).copied();
        let earlier = earlier.filter(|slot| !pattern.slots.contains(slot));
        let earlier = Vec::from_iter(earlier.map(|slot| (slot, self.get(slot))));
        self.declare(&pattern.nodes, &edges, &pattern.predicates)?;
        for link in pattern.links.iter().chain(pattern.links.iter().rev()) {
            self.link(link)?;
        }
        for link in &pattern.links {
            if let Route::Repeat(repeat) = &link.route {
                self.visit(&repeat.filters)?;
            }
        }
        self.visit(&pattern.predicates)?;
        for (slot, origin) in earlier {
            self.set(slot, origin);
        }
        Ok(())
    }

    fn declare(&mut self, nodes: &[Slot], edges: &[Slot], conditions: &[Expr]) -> Result<()> {
        for (slots, all) in [(nodes, self.nodes.clone()), (edges, self.edges.clone())] {
            for &slot in slots {
                if self.get(slot).tables().is_none() {
                    self.set(slot, Item::Element(all.clone()));
                }
            }
        }
        for condition in conditions {
            if let ExprKind::HasLabels(subject, labels) = &*condition.kind
                && let Some(slot) = subject.as_slot()
                && (nodes.contains(&slot) || edges.contains(&slot))
            {
                self.interrupts.spend(self.tables.len() + nodes.len())?;
                self.require_unambiguous(&self.get(slot), labels, condition.span)?;
                let fitting = self.keep(&self.tables_of(slot), |table| {
                    table.has_row_labels || fits(table.label, labels)
                });
                self.set(slot, Item::Element(fitting));
            }
        }
        Ok(())
    }

    fn tables_of(&self, slot: Slot) -> TableSet {
        self.get(slot).tables().cloned().unwrap_or_default()
    }

    fn link(&mut self, link: &Link) -> Result<()> {
        match &link.route {
            Route::Single(hop) => self.hop(hop, [link.left, link.slot, link.right]),
            Route::Repeat(repeat) => self.repeat(link, repeat),
        }
    }

    fn repeat(&mut self, link: &Link, repeat: &Repeat) -> Result<()> {
        self.declare(&repeat.nodes, &repeat.edges, &repeat.filters)?;
        let mut edges = TableSet::default();
        let ends = repeat.nodes.iter().zip(repeat.nodes.iter().skip(1));
        for ((hop, &edge), (&left, &right)) in repeat.hops.iter().zip(&repeat.edges).zip(ends) {
            self.hop(hop, [left, edge, right])?;
            edges = union(&edges, &self.tables_of(edge));
        }
        self.set(link.slot, Origin::from(Item::Element(edges)).in_list());
        let inner = [repeat.nodes.first(), repeat.nodes.last()];
        for (outer, inner) in [link.left, link.right].into_iter().zip(inner) {
            if let Some(&inner) = inner.filter(|_| repeat.bounds.min > 0) {
                self.narrow(outer, &self.tables_of(inner));
            }
        }
        Ok(())
    }

    /// Leaves each of the three slots the tables that one registered edge can join.
    fn hop(&mut self, hop: &Hop, slots: [Slot; 3]) -> Result<()> {
        self.interrupts.spend(self.tables.len())?;
        let [lefts, edges, rights] = slots.map(|slot| self.tables_of(slot));
        let mut found = [Vec::new(), Vec::new(), Vec::new()];
        for &edge in edges.iter() {
            let table = self.tables.get(edge);
            let table = table.filter(|at| at.has_row_labels || hop.types.accepts(at.label));
            let Some([from, to]) = table.and_then(|table| table.ends) else {
                continue;
            };
            for (left, right, against) in [(from, to, Direction::In), (to, from, Direction::Out)] {
                if hop.direction != against
                    && lefts.binary_search(&left).is_ok()
                    && rights.binary_search(&right).is_ok()
                {
                    for (list, position) in found.iter_mut().zip([left, edge, right]) {
                        list.push(position);
                    }
                }
            }
        }
        for (slot, found) in slots.into_iter().zip(found) {
            self.narrow(slot, &union(&found, &[]));
        }
        Ok(())
    }

    fn narrow(&mut self, slot: Slot, allowed: &[usize]) {
        let tables = self.tables_of(slot);
        let kept = tables.iter().filter(|at| allowed.binary_search(at).is_ok());
        self.set(slot, Item::Element(kept.copied().collect()));
    }

    /// A relationship's type may be the name of any number of tables.
    pub(super) fn require_unambiguous(
        &self,
        subject: &Origin,
        labels: &LabelExpr,
        span: Span,
    ) -> Result<()> {
        let is_edge = |position: &usize| self.edges.binary_search(position).is_ok();
        match labels {
            _ if subject.tables().is_some_and(|all| all.iter().all(is_edge)) => Ok(()),
            LabelExpr::Label(name) => self.require_one_table(name, span),
            LabelExpr::Not(inner) => self.require_unambiguous(subject, inner, span),
            LabelExpr::And(terms) | LabelExpr::Or(terms) => terms
                .iter()
                .try_for_each(|term| self.require_unambiguous(subject, term, span)),
            LabelExpr::Any => Ok(()),
        }
    }

    pub(super) fn require_one_table(&self, name: &str, span: Span) -> Result<()> {
        self.interrupts.spend(self.nodes.len())?;
        let nodes = || self.tables.iter().filter(|at| at.ends.is_none());
        let namesakes = nodes().filter(|table| table.name == name);
        let labels = Vec::from_iter(namesakes.map(|table| format!("`{}`", table.label)));
        match &labels[..] {
            [first, _, ..] if nodes().all(|table| table.label != name) => Err(Class::Semantic
                .error(format!(
                    "`{name}` is the name of several registered tables: {}",
                    labels.join(", ")
                ))
                .with_hint(format!(
                    "Write the label with its schema, as in (:{first})."
                ))
                .at(span)),
            _ => Ok(()),
        }
    }
}

/// Whether an element that has only this label passes.
fn fits(label: &str, wanted: &LabelExpr) -> bool {
    graph_query::logical::satisfies(&[graph_model::Label::from_stored(label)], wanted)
}
