//! Variables and expressions as a plan shows them.

use crate::error::Span;
use crate::logical::{Comparison, Expr, ExprKind, LabelExpr, LogicalPlan, Slot};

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

impl ExprText<'_> {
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
