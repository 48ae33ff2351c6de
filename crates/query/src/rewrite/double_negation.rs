//! Moves a NOT inward until it cancels: `NOT NOT a` is `a`, `NOT a <> b` is `a = b`, and
//! `NOT (a <> 1 OR b <> 2)` is `a = 1 AND b = 2`.
//!
//! `NOT a < b` stays, since it differs from `a >= b` for NaN.

use crate::logical::{Comparison, Expr, ExprKind, Logic};

/// The result is for a place that takes a truth value, where any other value is an error as it is
/// under NOT.
pub fn apply(condition: &Expr) -> Option<Expr> {
    match &*condition.kind {
        ExprKind::Not(inner) => negated(inner, condition),
        _ => None,
    }
}

/// The opposite of `inner`, if that has fewer negations. `whole` gives the span of what is new.
fn negated(inner: &Expr, whole: &Expr) -> Option<Expr> {
    let new = |kind| Expr::new(kind, whole.span);
    match &*inner.kind {
        ExprKind::Not(condition) => Some(apply(condition).unwrap_or_else(|| condition.clone())),
        ExprKind::Comparison(left, rest) if let [(Comparison::NotEqual, right)] = &rest[..] => {
            Some(Expr::equality(left.clone(), right.clone(), whole.span))
        }
        ExprKind::Logic(op @ (Logic::And | Logic::Or), operands) => {
            let opposites = Vec::from_iter(operands.iter().map(|operand| negated(operand, whole)));
            opposites.iter().any(Option::is_some).then(|| {
                let operands = opposites
                    .into_iter()
                    .zip(operands)
                    .map(|(opposite, operand)| {
                        opposite.unwrap_or_else(|| new(ExprKind::Not(operand.clone())))
                    });
                let dual = if *op == Logic::And {
                    Logic::Or
                } else {
                    Logic::And
                };
                new(ExprKind::Logic(dual, operands.collect()))
            })
        }
        _ => None,
    }
}
