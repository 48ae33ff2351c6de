//! Which of a pattern's conditions can fail on the values of some element.
//!
//! A condition is tested as early as it can be, and so also on elements that will not match. An
//! error on those must not be the statement's. So a condition that fails is presumed to hold, and
//! is asked again once the whole pattern has matched.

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

    /// The step that ends a pattern, unless none of its conditions can fail.
    pub(super) fn recheck(&self, pattern: &Pattern, predicates: &[Expr]) -> Option<Step> {
        let deferred = predicates.iter().filter(|at| self.is_deferred(pattern, at));
        let repeated = pattern.links.iter().filter_map(repeated_filters);
        let conditions: Vec<Expr> = repeated.chain(deferred.cloned()).collect();
        (!conditions.is_empty()).then_some(Step::RecheckDeferred(conditions))
    }

    /// A volatile condition is tested last, and only once. After a write any condition can fail,
    /// since it may read an element that is deleted or not stored yet.
    fn is_deferred(&self, pattern: &Pattern, condition: &Expr) -> bool {
        (self.program.writes || !is_safe_test(condition, pattern.slots.start))
            && !super::is_volatile(condition)
    }
}

/// Holds, unless the filters inside a repeated link fail on its path.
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

/// The slots from `first` on are the pattern's own. An earlier one may hold a value of any type.
fn is_safe_test(expr: &Expr, first: Slot) -> bool {
    use ExprKind as E;
    let all = |holds: fn(&Expr, Slot) -> bool| expr.operands().iter().all(|at| holds(at, first));
    match &*expr.kind {
        E::Not(_) | E::Logic(..) => all(is_safe_test),
        E::Test(Test::In, _, list) => {
            matches!(*list.kind, E::Constant(Value::List(_)) | E::List(_)) && all(is_safe)
        }
        E::Test(Test::Matches, ..) => false,
        E::HasLabels(subject, _) => is_own(subject, first),
        E::Comparison(..) | E::Test(..) | E::IsNull(..) | E::SatisfiesMode(..) => all(is_safe),
        _ => false,
    }
}

fn is_safe(expr: &Expr, first: Slot) -> bool {
    use ExprKind as E;
    match &*expr.kind {
        E::Constant(_) | E::Parameter(_) | E::Slot(_) | E::Path(..) => true,
        E::Property(owner, _) => is_own(owner, first),
        E::Call(function, arguments) => {
            matches!(function.name, "id" | "elementId")
                && arguments.iter().all(|at| is_own(at, first))
        }
        E::List(items) => items.iter().all(|item| is_safe(item, first)),
        _ => is_safe_test(expr, first),
    }
}

fn is_own(expr: &Expr, first: Slot) -> bool {
    expr.as_slot().is_some_and(|slot| slot >= first)
}
