//! Turns `n.x = 1 OR n.x = $y` into `n.x IN [1, $y]`, and `n:A OR n:B` into `n:A|B`. An OR inside an
//! OR is first merged into it.

use graph_value::Value;

use crate::logical::{Comparison, Expr, ExprKind, LabelExpr, Logic, Test};

pub fn apply(condition: &Expr) -> Option<Expr> {
    let ExprKind::Logic(Logic::Or, operands) = &*condition.kind else {
        return None;
    };
    let flat = Vec::from_iter(operands.iter().flat_map(|operand| match &*operand.kind {
        ExprKind::Logic(Logic::Or, inner) => inner,
        _ => std::slice::from_ref(operand),
    }));
    let merged = || {
        let is_longer = flat.len() > operands.len();
        is_longer.then(|| ExprKind::Logic(Logic::Or, flat.iter().copied().cloned().collect()))
    };
    let kind = one_list(&flat, condition).or_else(|| one_label_test(&flat));
    Some(Expr::new(kind.or_else(merged)?, condition.span))
}

fn one_list(operands: &[&Expr], whole: &Expr) -> Option<ExprKind> {
    let property = |expr: &Expr| {
        let (owner, key) = expr.as_property()?;
        Some((owner.as_slot()?, key.clone()))
    };
    let (mut subject, mut items) = (None, Vec::new());
    for operand in operands {
        let (tested, values) = choices(operand)?;
        if property(subject.get_or_insert(tested))? != property(tested)? {
            return None;
        }
        items.extend(values);
    }
    let constant = |item: &Expr| match &*item.kind {
        ExprKind::Constant(value) => Some(value.clone()),
        _ => None,
    };
    let list = match items.iter().map(constant).collect() {
        Some(values) => ExprKind::Constant(Value::list(values)),
        None => ExprKind::List(items),
    };
    Some(ExprKind::Test(
        Test::In,
        subject?.clone(),
        Expr::new(list, whole.span),
    ))
}

/// What a condition tests, and the values that it accepts. OR stops at its first true operand and a
/// list does not, so only values that cannot fail will do.
fn choices(condition: &Expr) -> Option<(&Expr, Vec<Expr>)> {
    let is_given =
        |value: &Expr| matches!(*value.kind, ExprKind::Constant(_) | ExprKind::Parameter(_));
    match &*condition.kind {
        ExprKind::Comparison(left, rest) => match &rest[..] {
            [(Comparison::Equal, right)] if is_given(right) => Some((left, vec![right.clone()])),
            [(Comparison::Equal, right)] if is_given(left) => Some((right, vec![left.clone()])),
            _ => None,
        },
        ExprKind::Test(Test::In, tested, list) => match &*list.kind {
            ExprKind::List(items) if items.iter().all(is_given) => Some((tested, items.clone())),
            ExprKind::Constant(Value::List(values)) => {
                let item = |value: &Value| Expr::new(ExprKind::Constant(value.clone()), list.span);
                Some((tested, values.iter().map(item).collect()))
            }
            _ => None,
        },
        _ => None,
    }
}

fn one_label_test(operands: &[&Expr]) -> Option<ExprKind> {
    let (mut subject, mut terms) = (None, Vec::new());
    for operand in operands {
        let ExprKind::HasLabels(tested, labels) = &*operand.kind else {
            return None;
        };
        if subject.get_or_insert(tested).as_slot()? != tested.as_slot()? {
            return None;
        }
        terms.push(labels.clone());
    }
    Some(ExprKind::HasLabels(subject?.clone(), LabelExpr::Or(terms)))
}
