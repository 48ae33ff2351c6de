//! Defers the errors of a pattern's conditions until the whole pattern has matched.
//!
//! A condition is tested as early as it can be, and so also on elements that will not match. An
//! error on those must not fail the statement. So a condition that can raise an error becomes a
//! deferred filter, which passes the row on an error, and is evaluated again after the last step of
//! the pattern.

use graph_value::Value;

use super::Planner;
use super::steps::Step;
use crate::logical::{Expr, ExprKind, Link, Logic, Pattern, Route, Slot, Test};

impl Planner<'_> {
    /// The step that tests a condition before its pattern is complete.
    pub(super) fn early_filter(&self, pattern: &Pattern, condition: Expr) -> Step {
        if self.is_deferred(pattern, &condition) {
            Step::DeferredFilter(condition)
        } else {
            Step::Filter(condition)
        }
    }

    /// The step that evaluates a pattern's deferred conditions again. `None` if it has none.
    pub(super) fn recheck(&self, pattern: &Pattern, predicates: &[Expr]) -> Option<Step> {
        let deferred = predicates.iter().filter(|at| self.is_deferred(pattern, at));
        let repeated = pattern.links.iter().filter_map(repeated_filters);
        let conditions: Vec<Expr> = repeated.chain(deferred.cloned()).collect();
        (!conditions.is_empty()).then_some(Step::RecheckDeferred(conditions))
    }

    /// Whether a condition's error must be deferred. A volatile condition is tested last and only
    /// once, so its error never is. In a statement that writes, any condition can raise one, since
    /// it may read an element that is deleted or not stored yet.
    fn is_deferred(&self, pattern: &Pattern, condition: &Expr) -> bool {
        (self.program.writes || !is_infallible_condition(condition, pattern.slots.start))
            && !condition.is_volatile()
    }
}

/// A condition that is always true, but raises any error of the filters inside a repeated link.
fn repeated_filters(link: &Link) -> Option<Expr> {
    let Route::Repeat(repeat) = &link.route else {
        return None;
    };
    let expr = |kind| Expr::new(kind, link.span);
    (!repeat.filters.is_empty()).then(|| {
        let path = expr(ExprKind::Path(link.left, vec![link.slot]));
        let again = expr(ExprKind::RepetitionsHold(path, repeat.clone()));
        let anyway = expr(ExprKind::Constant(Value::Bool(true)));
        expr(ExprKind::Logic(Logic::Or, vec![again, anyway]))
    })
}

/// Whether a condition can never raise an error. The slots from `first` on are the pattern's
/// elements, and an earlier slot may hold a value of any type.
pub(crate) fn is_infallible_condition(expr: &Expr, first: Slot) -> bool {
    use ExprKind as E;
    let all = |holds: fn(&Expr, Slot) -> bool| expr.operands().iter().all(|at| holds(at, first));
    match &*expr.kind {
        E::Not(_) | E::Logic(..) => all(is_infallible_condition),
        E::Test(Test::In, _, list) => {
            matches!(*list.kind, E::Constant(Value::List(_)) | E::List(_)) && all(is_infallible)
        }
        E::Test(Test::Matches, ..) => false,
        E::Tentative(_) => true,
        E::HasLabels(subject, _) => is_pattern_element(subject, first),
        E::Comparison(..) | E::Test(..) | E::IsNull(..) | E::SatisfiesMode(..) => {
            all(is_infallible)
        }
        _ => false,
    }
}

/// Whether an operand can never raise an error.
fn is_infallible(expr: &Expr, first: Slot) -> bool {
    use ExprKind as E;
    match &*expr.kind {
        E::Constant(_) | E::Parameter(_) | E::Slot(_) | E::Path(..) => true,
        E::Property(owner, _) => is_pattern_element(owner, first),
        E::Call(function, arguments) => {
            matches!(function.name, "id" | "elementId")
                && arguments.iter().all(|at| is_pattern_element(at, first))
        }
        E::List(items) => items.iter().all(|item| is_infallible(item, first)),
        _ => is_infallible_condition(expr, first),
    }
}

fn is_pattern_element(expr: &Expr, first: Slot) -> bool {
    expr.as_slot().is_some_and(|slot| slot >= first)
}
