//! Which of a pattern's conditions can fail on the values of some element.
//!
//! A condition is tested as early as it can be, and so also on elements that will not match. An
//! error on those must not be the statement's.

use super::steps::Step;
use crate::check::ir::{Expr, ExprKind};
use crate::parse::ast::Test;

/// The step that tests a condition before its pattern is complete.
pub fn early_filter(condition: Expr) -> Step {
    if is_presumed(&condition) {
        Step::Presume(condition)
    } else {
        Step::Filter(condition)
    }
}

/// A volatile condition is tested last, and only once.
pub fn is_presumed(condition: &Expr) -> bool {
    !is_safe_test(condition) && !super::is_volatile(condition)
}

fn is_safe_test(expr: &Expr) -> bool {
    use ExprKind as E;
    let all = |holds: fn(&Expr) -> bool| expr.operands().into_iter().all(holds);
    match &*expr.kind {
        E::Not(_) | E::Logic(..) => all(is_safe_test),
        E::Test(Test::In, _, list) => {
            matches!(*list.kind, E::Constant(_) | E::Parameter(_) | E::List(_)) && all(is_safe)
        }
        E::Test(Test::Matches, ..) => false,
        E::Comparison(..) | E::Test(..) | E::IsNull(..) | E::HasLabels(..) | E::Obeys(..) => {
            all(is_safe)
        }
        _ => false,
    }
}

fn is_safe(expr: &Expr) -> bool {
    use ExprKind as E;
    let of_slots = || expr.operands().iter().all(|at| at.as_slot().is_some());
    match &*expr.kind {
        E::Constant(_) | E::Parameter(_) | E::Slot(_) | E::Path(..) => true,
        E::Property(..) => of_slots(),
        E::Call(function, _) => matches!(function.name, "id" | "elementId") && of_slots(),
        E::List(items) => items.iter().all(is_safe),
        _ => is_safe_test(expr),
    }
}
