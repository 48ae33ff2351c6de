//! Turns `any(v IN list WHERE n.x = v)` into `n.x IN list`, and `'A' IN labels(n)` into `n:A`.

use graph_model::Label;
use graph_value::Value;

use crate::logical::{Comparison, Expr, ExprKind, LabelExpr, Quantifier, Slot, Test};

/// `nodes` are the sorted slots that are sure to hold a node, whose labels and properties can be
/// read without an error.
pub fn apply(condition: &Expr, nodes: &[Slot]) -> Option<Expr> {
    let is_node = |expr: &Expr| {
        expr.as_slot()
            .is_some_and(|slot| nodes.binary_search(&slot).is_ok())
    };
    let kind = match &*condition.kind {
        ExprKind::Comprehension {
            quantifier: Some(Quantifier::Any),
            item,
            list,
            filter: Some(filter),
            ..
        } if let ExprKind::Comparison(left, rest) = &*filter.kind
            && let [(Comparison::Equal, right)] = &rest[..] =>
        {
            let (property, _) =
                [(left, right), (right, left)]
                    .into_iter()
                    .find(|(property, value)| {
                        value.as_slot() == Some(*item)
                            && property
                                .as_property()
                                .is_some_and(|(owner, _)| is_node(owner))
                    })?;
            ExprKind::Test(Test::In, property.clone(), list.clone())
        }
        ExprKind::Test(Test::In, name, list)
            if let ExprKind::Constant(Value::String(name)) = &*name.kind
                && let ExprKind::Call(function, arguments) = &*list.kind
                && let ("labels", [node]) = (function.name, &arguments[..])
                && is_node(node)
                && Label::new(name).is_ok() =>
        {
            ExprKind::HasLabels(node.clone(), LabelExpr::Label(name.clone()))
        }
        _ => return None,
    };
    Some(Expr::new(kind, condition.span))
}
