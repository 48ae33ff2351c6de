//! What MERGE looks for in tables.

use rustc_hash::FxHashMap;

use crate::function::AS_STORED;
use crate::logical::{Expr, ExprKind, Merge, Pattern, Slot, UpdateKind};
use crate::tables::Tables;

/// An element to create.
struct Target<'a> {
    label: &'a str,
    /// The properties that alone find it, if the pattern has a node's whole key.
    identity: Option<Vec<&'a str>>,
}

/// The conditions that tell the pattern's rows from others, with values as their columns hold them.
pub fn conditions(tables: &dyn Tables, pattern: &Pattern, merge: &Merge) -> Vec<Expr> {
    let targets = merge
        .create
        .iter()
        .filter_map(|update| target(tables, &update.kind));
    let targets: FxHashMap<Slot, Target<'_>> = targets.collect();
    let condition = |predicate: &Expr| {
        if let ExprKind::Comparison(property, rest) = &*predicate.kind
            && let (ExprKind::Property(owner, key), [(_, value)]) = (&*property.kind, &rest[..])
            && let Some(Target { label, identity }) =
                owner.as_slot().and_then(|at| targets.get(&at))
        {
            let span = value.span;
            let text = |text: &str| Expr::new(ExprKind::Constant(text.into()), span);
            let stored = ExprKind::Call(&AS_STORED, vec![text(label), text(key), value.clone()]);
            let tells = identity.as_ref().is_none_or(|keys| keys.contains(&&**key));
            return tells.then(|| Expr::equality(property.clone(), Expr::new(stored, span), span));
        }
        Some(predicate.clone())
    };
    pattern.predicates.iter().filter_map(condition).collect()
}

fn target<'a>(tables: &'a dyn Tables, update: &'a UpdateKind) -> Option<(Slot, Target<'a>)> {
    match update {
        UpdateKind::CreateNode {
            slot,
            labels,
            properties,
        } => {
            let (label, map) = (labels.named.first()?.as_str(), properties.as_ref()?);
            let is_given = |key: &&str| matches!(&*map.kind, ExprKind::Map(entries) if entries.iter().any(|at| *at.0 == **key));
            let mut keys = tables.identity(label);
            let is_whole = !keys.is_empty() && keys.iter().all(is_given);
            keys.extend(tables.tenant_key(label));
            let identity = is_whole.then_some(keys);
            Some((*slot, Target { label, identity }))
        }
        UpdateKind::CreateEdge { slot, label, .. } => {
            let (label, identity) = (label.named.first()?.as_str(), None);
            Some((*slot, Target { label, identity }))
        }
        _ => None,
    }
}
