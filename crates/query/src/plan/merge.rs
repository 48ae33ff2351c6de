//! What MERGE looks for: a typed property as it would be stored, and a vertex by its primary key alone.

use graph_model::source::Schema;
use rustc_hash::FxHashMap;

use crate::function::AS_STORED;
use crate::logical::{Expr, ExprKind, Merge, Pattern, Slot, UpdateKind};

/// An element to create.
struct Target<'a> {
    label: &'a str,
    /// The properties that alone find it, if the pattern has a node's whole key.
    primary_key: Option<Vec<&'a str>>,
}

/// The conditions that tell the pattern's rows from others, with values as their columns hold them.
pub fn conditions(schema: &dyn Schema, pattern: &Pattern, merge: &Merge) -> Vec<Expr> {
    if !schema.rules().typed_properties {
        return pattern.predicates.clone();
    }
    let targets = merge
        .create
        .iter()
        .filter_map(|update| target(schema, &update.kind));
    let targets: FxHashMap<Slot, Target<'_>> = targets.collect();
    let condition = |predicate: &Expr| {
        if let ExprKind::Comparison(property, rest) = &*predicate.kind
            && let (ExprKind::Property(owner, key), [(_, value)]) = (&*property.kind, &rest[..])
            && let Some(Target { label, primary_key }) =
                owner.as_slot().and_then(|at| targets.get(&at))
        {
            let span = value.span;
            let text = |text: &str| Expr::new(ExprKind::Constant(text.into()), span);
            let stored = ExprKind::Call(&AS_STORED, vec![text(label), text(key), value.clone()]);
            let identifies = primary_key
                .as_ref()
                .is_none_or(|keys| keys.contains(&&**key));
            return identifies
                .then(|| Expr::equality(property.clone(), Expr::new(stored, span), span));
        }
        Some(predicate.clone())
    };
    pattern.predicates.iter().filter_map(condition).collect()
}

fn target<'a>(schema: &'a dyn Schema, update: &'a UpdateKind) -> Option<(Slot, Target<'a>)> {
    match update {
        UpdateKind::CreateNode {
            slot,
            labels,
            properties,
        } => {
            let (label, map) = (labels.named.first()?.as_str(), properties.as_ref()?);
            let is_given = |key: &&str| matches!(&*map.kind, ExprKind::Map(entries) if entries.iter().any(|at| *at.0 == **key));
            let mut keys = schema.primary_key(label);
            let is_whole = !keys.is_empty() && keys.iter().all(is_given);
            keys.extend(schema.tenant_key(label));
            let primary_key = is_whole.then_some(keys);
            Some((*slot, Target { label, primary_key }))
        }
        UpdateKind::CreateEdge { slot, label, .. } => {
            let (label, primary_key) = (label.named.first()?.as_str(), None);
            Some((*slot, Target { label, primary_key }))
        }
        _ => None,
    }
}
