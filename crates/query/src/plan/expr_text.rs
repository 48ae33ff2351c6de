//! Variables, expressions and the operators that both engines have, as a plan shows them.

use graph_model::Direction;

use crate::error::Span;
use crate::logical::{
    Bounds, Comparison, Expr, ExprKind, Grouping, Hop, LabelExpr, LogicalPlan, Order, Slot, Unwind,
};

/// The most bytes of query text that are shown for one expression.
const EXCERPT_BYTES: usize = 100;

#[derive(Clone, Copy)]
pub struct ExprText<'a> {
    pub program: &'a LogicalPlan,
    /// The statement that `program` was made from.
    pub text: &'a str,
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

pub fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

impl ExprText<'_> {
    pub fn labels(&self, expr: &LabelExpr) -> String {
        labels(expr)
    }

    pub fn filter(&self, condition: &Expr) -> String {
        format!("Filter {}", self.expr(condition))
    }

    pub fn projection(&self, items: &[(Slot, Expr)]) -> String {
        format!(
            "Project {}",
            joined(items.iter().map(|(_, item)| self.expr(item)))
        )
    }

    pub fn unwind(&self, unwind: &Unwind) -> String {
        format!(
            "Unwind {} AS {}",
            self.expr(&unwind.list),
            self.name(unwind.item)
        )
    }

    pub fn grouping(&self, grouping: &Grouping) -> String {
        let keys = joined(grouping.keys.iter().map(|(_, key)| self.expr(key)));
        let aggregates = joined(grouping.aggregates.iter().map(|at| self.excerpt(at.span)));
        let word = if keys.is_empty() { "" } else { " by " };
        format!("Aggregate {aggregates}{word}{keys}")
    }

    pub fn sort(&self, keys: &[(Expr, Order)], is_limited: bool) -> String {
        let key = |(key, order): &(Expr, Order)| {
            self.expr(key) + if order.descending { " DESC" } else { "" }
        };
        let name = if is_limited { "Top" } else { "Sort" };
        format!("{name} {}", joined(keys.iter().map(key)))
    }

    /// A relationship pattern, as it is followed in a direction.
    pub fn hop(&self, edge: Slot, hop: &Hop, direction: Direction, length: &str) -> String {
        let (left, right) = match direction {
            Direction::Out => ("-", "->"),
            Direction::In => ("<-", "-"),
            Direction::Both => ("-", "-"),
        };
        let colon = if hop.names.is_empty() { "" } else { ":" };
        format!(
            "{left}[{}{colon}{}{length}]{right}",
            self.name(edge),
            hop.names.join("|")
        )
    }

    pub fn bounds(&self, Bounds { min, max }: Bounds) -> String {
        format!(
            "*{min}..{}",
            max.map(|max| max.to_string()).unwrap_or_default()
        )
    }

    /// A variable's name, or a made-up one for an anonymous element.
    pub fn name(&self, slot: Slot) -> String {
        let name = self
            .program
            .slots
            .get(slot)
            .and_then(|facts| facts.name.as_ref());
        name.map_or_else(|| format!("_{slot}"), ToString::to_string)
    }

    /// The start of a part of the query, on one line.
    pub fn excerpt(&self, span: Span) -> String {
        let whole = span.of(self.text);
        let (shown, cut) = whole.split_at(whole.floor_char_boundary(EXCERPT_BYTES));
        let words: Vec<&str> = shown.split_whitespace().collect();
        words.join(" ") + if cut.is_empty() { "" } else { "..." }
    }

    /// The text of an expression. A condition that a pattern implies has none in the query, and is
    /// spelled out.
    pub fn expr(&self, expr: &Expr) -> String {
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
            ExprKind::Tentative(condition) => self.expr(condition),
            ExprKind::SatisfiesMode(_, mode) => format!("the path is {mode:?}"),
            _ => self.excerpt(expr.span),
        }
    }

    fn subject(&self, expr: &Expr) -> String {
        expr.as_slot()
            .map_or_else(|| self.expr(expr), |slot| self.name(slot))
    }
}
