//! Gives a condition of a later clause to the MATCH that binds what it reads, where it can choose an
//! index and the order of the joins.
//!
//! A condition passes the clauses that treat each row alone and have no effects. It passes DISTINCT
//! and grouping if it reads only elements, since the rows of a group have the same ones. One that
//! cannot fail in its new place moves there. Any other stays, and the MATCH gets a tentative copy.

use graph_value::Meter;

use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::logical::{Clause, ClauseKind, Expr, ExprKind, Logic, Pattern, Projection, Route, Slot};
use crate::plan::{Disjunction, Seek, is_infallible_condition};

/// The most clauses that a condition passes, which keeps the rule linear in the statement's size.
const MAX_DISTANCE: usize = 16;

/// `writes` says whether the statement does. Returns whether any condition was pushed down.
pub fn apply(clauses: &mut [Clause], writes: bool, interrupts: &InterruptCheck) -> Result<bool> {
    let mut has_changed = false;
    for position in 1..clauses.len() {
        let Some((earlier, [clause, ..])) = clauses.split_at_mut_checked(position) else {
            break;
        };
        let first = clause.slots.start;
        // Returns whether the condition has moved.
        let mut push = |condition: Option<PushedFilter>| {
            interrupts.spend(MAX_DISTANCE)?;
            let outcome = condition.and_then(|condition| condition.push_into(earlier, writes));
            has_changed |= outcome.is_some();
            Ok(outcome == Some(Outcome::Moved))
        };
        match &mut clause.kind {
            ClauseKind::Match {
                patterns,
                optional: false,
                ..
            } => {
                for pattern in patterns {
                    let is_outer = |at: &Expr| at.reads().last().is_some_and(|last| *last < first);
                    keep_unmoved(&mut pattern.predicates, |at| {
                        push(is_outer(at).then(|| PushedFilter::new(at)))
                    })?;
                }
            }
            ClauseKind::Filter(condition) => {
                if let Some(rest) = rest_of(condition, |at| push(Some(PushedFilter::new(at))))? {
                    *condition = rest.unwrap_or_else(|| {
                        Expr::new(ExprKind::Constant(Some(true).into()), condition.span)
                    });
                }
            }
            ClauseKind::Project(projection) => {
                if let Some(condition) = &projection.filter
                    && let Some(rest) = rest_of(condition, |at| {
                        push(PushedFilter::new(at).through(projection))
                    })?
                {
                    projection.filter = rest;
                }
            }
            _ => {}
        }
    }
    Ok(has_changed)
}

fn keep_unmoved(
    conjuncts: &mut Vec<Expr>,
    mut moves: impl FnMut(&Expr) -> Result<bool>,
) -> Result<()> {
    for conjunct in std::mem::take(conjuncts) {
        if !moves(&conjunct)? {
            conjuncts.push(conjunct);
        }
    }
    Ok(())
}

/// If any of a condition's conjuncts move, what is left of it.
fn rest_of(
    condition: &Expr,
    moves: impl FnMut(&Expr) -> Result<bool>,
) -> Result<Option<Option<Expr>>> {
    let mut conjuncts = Vec::new();
    condition.clone().split_into(&mut conjuncts);
    let count = conjuncts.len();
    keep_unmoved(&mut conjuncts, moves)?;
    Ok((conjuncts.len() < count).then(|| match conjuncts.len() {
        0 | 1 => conjuncts.pop(),
        _ => Some(Expr::new(
            ExprKind::Logic(Logic::And, conjuncts),
            condition.span,
        )),
    }))
}

#[derive(PartialEq, Eq)]
enum Outcome {
    Moved,
    Copied,
}

/// A condition on its way to earlier clauses, in terms of the slots there.
struct PushedFilter {
    condition: Expr,
    /// Whether it has passed DISTINCT or a grouping.
    is_grouped: bool,
}

impl PushedFilter {
    fn new(condition: &Expr) -> Self {
        Self {
            condition: condition.clone(),
            is_grouped: false,
        }
    }

    fn push_into(mut self, earlier: &mut [Clause], writes: bool) -> Option<Outcome> {
        for clause in earlier.iter_mut().rev().take(MAX_DISTANCE) {
            if let ClauseKind::Project(projection) = &clause.kind {
                self = self.through(projection)?;
                continue;
            }
            let reads = self.condition.reads();
            match &mut clause.kind {
                _ if clause.writes => return None,
                _ if reads.last().is_none_or(|last| *last < clause.slots.start) => {}
                ClauseKind::Match {
                    patterns,
                    optional: false,
                    ..
                } => {
                    return self.join(patterns.last_mut()?, &reads, writes);
                }
                _ => return None,
            }
        }
        None
    }

    /// The condition in terms of a projection's input.
    fn through(self, projection: &Projection) -> Option<Self> {
        if projection.skip.is_some() || projection.limit.is_some() {
            return None;
        }
        let is_grouped =
            self.is_grouped || projection.distinct.is_some() || projection.grouping.is_some();
        let mut condition = substitute(&self.condition, &projection.items, is_grouped)?;
        if let Some(grouping) = &projection.grouping {
            condition = substitute(&condition, &grouping.keys, is_grouped)?;
        }
        Some(Self {
            condition,
            is_grouped,
        })
    }

    fn join(self, pattern: &mut Pattern, reads: &[Slot], writes: bool) -> Option<Outcome> {
        let is_element = |slot: &Slot| {
            let mut singles = pattern
                .links
                .iter()
                .filter(|link| matches!(link.route, Route::Single(_)));
            pattern.nodes.contains(slot) || singles.any(|link| link.slot == *slot)
        };
        // This rules out aggregates, random values, and the lists that a shortest path is chosen by.
        let is_allowed =
            |slot: &Slot| is_element(slot) || (*slot < pattern.slots.start && !self.is_grouped);
        if !reads.iter().all(is_allowed) {
            return None;
        }
        let condition = self.condition;
        if !writes && is_infallible_condition(&condition, pattern.slots.start) {
            pattern.predicates.push(condition);
            return Some(Outcome::Moved);
        }
        let helps = matches!(*condition.kind, ExprKind::HasLabels(..))
            || !Seek::all_in(&condition).is_empty()
            || !Disjunction::all_in(&condition).is_empty();
        helps.then(|| {
            let span = condition.span;
            pattern
                .predicates
                .push(Expr::new(ExprKind::Tentative(condition), span));
            Outcome::Copied
        })
    }
}

/// An expression with the aliases of `items`, whose slots rise, replaced by what they stand for. `None`
/// for an expression with a scope of its own, and for an alias of more than a variable or, unless
/// `only_variables`, a property or a given value.
fn substitute(expr: &Expr, items: &[(Slot, Expr)], only_variables: bool) -> Option<Expr> {
    use ExprKind as E;
    let one = |operand: &Expr| substitute(operand, items, only_variables);
    let all = |operands: &[Expr]| operands.iter().map(one).collect::<Option<Vec<_>>>();
    let kind = match &*expr.kind {
        E::Slot(slot) if let Ok(at) = items.binary_search_by_key(slot, |item| item.0) => {
            let (_, value) = items.get(at)?;
            return match &*value.kind {
                E::Slot(_) => Some(value),
                E::Constant(_) | E::Parameter(_) if !only_variables => Some(value),
                E::Property(owner, _) if !only_variables => owner.as_slot().map(|_| value),
                _ => None,
            }
            // The span stays, since the binding knows an operand by it.
            .map(|value| Expr {
                kind: value.kind.clone(),
                span: expr.span,
            });
        }
        E::Slot(_) | E::Constant(_) | E::Parameter(_) => return Some(expr.clone()),
        E::Property(owner, key) => E::Property(one(owner)?, key.clone()),
        E::Index(owner, index) => E::Index(one(owner)?, one(index)?),
        E::HasLabels(subject, labels) => E::HasLabels(one(subject)?, labels.clone()),
        E::Not(inner) => E::Not(one(inner)?),
        E::Negate(inner) => E::Negate(one(inner)?),
        // On tables, `n.a.b IS NULL` tells a missing key from a null, which an alias of it does not.
        E::IsNull(inner, negated) => E::IsNull(substitute(inner, items, true)?, *negated),
        E::Test(op, left, right) => E::Test(*op, one(left)?, one(right)?),
        E::List(operands) => E::List(all(operands)?),
        E::Coalesce(operands) => E::Coalesce(all(operands)?),
        E::Logic(op, operands) => E::Logic(*op, all(operands)?),
        E::Call(function, operands) => E::Call(function, all(operands)?),
        E::Temporal(function, operands) => E::Temporal(*function, all(operands)?),
        E::Comparison(first, rest) => {
            let rest = rest.iter().map(|(op, operand)| Some((*op, one(operand)?)));
            E::Comparison(one(first)?, rest.collect::<Option<_>>()?)
        }
        E::Arithmetic(first, rest) => {
            let rest = rest.iter().map(|(op, operand)| Some((*op, one(operand)?)));
            E::Arithmetic(one(first)?, rest.collect::<Option<_>>()?)
        }
        _ => return None,
    };
    Some(Expr::new(kind, expr.span))
}
