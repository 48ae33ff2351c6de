//! Tells each operator which columns are read after it, so that it copies no others.

use crate::chunked::ops::{Op, OpKind};
use crate::logical::{Slot, reads_of};

/// The slots that an operator reads, once it knows which to keep.
fn reads(op: &Op) -> Vec<Slot> {
    match &op.kind {
        OpKind::Scan(_) | OpKind::Merge | OpKind::Skip(_) | OpKind::Limit(_) => Vec::new(),
        OpKind::Rows(_, slots) | OpKind::Distinct(slots) => slots.clone(),
        OpKind::Members(_, expr) | OpKind::Filter(expr) => expr.reads(),
        OpKind::Require(slot) => vec![*slot],
        OpKind::Expand(expand) => {
            let mut slots = Vec::from_iter(expand.legs.iter().map(|leg| leg.from));
            slots.extend(
                expand
                    .unequal
                    .iter()
                    .chain(expand.into.then_some(&expand.to)),
            );
            let is_degree = expand.only_counts(&op.keep) && expand.legs.len() == 1 && !expand.into;
            for used in &expand.used_edges {
                slots.extend(used.ends.iter().filter(|_| is_degree));
                slots.extend((!is_degree || !expand.is_plain_degree()).then_some(used.slot));
            }
            slots
        }
        OpKind::VariableLength(trails) => vec![trails.leg.from],
        OpKind::Assign(items) => reads_of(items.iter().map(|(_, item)| item)),
        OpKind::Unwind(unwind) => unwind.list.reads(),
        OpKind::Optional(subplan) | OpKind::Count { subplan, .. } => subplan.inputs.clone(),
        OpKind::Aggregate(grouping) => {
            let aggregates = grouping.aggregates.iter();
            let arguments = aggregates.flat_map(|at| at.percentile.iter().chain([&at.argument]));
            reads_of(grouping.keys.iter().map(|(_, key)| key).chain(arguments))
        }
        OpKind::Sort { keys, .. } => reads_of(keys.iter().map(|(key, _)| key)),
    }
}

fn binds(op: &Op) -> Vec<Slot> {
    match &op.kind {
        OpKind::Scan(scan) => vec![scan.slot],
        OpKind::Rows(steps, _) => steps.outputs.clone(),
        OpKind::Members(slot, _) => vec![*slot],
        OpKind::Expand(expand) => expand
            .legs
            .iter()
            .map(|leg| leg.edge)
            .chain((!expand.into).then_some(expand.to))
            .collect(),
        OpKind::VariableLength(trails) => vec![trails.to, trails.length],
        OpKind::Assign(items) => items.iter().map(|(slot, _)| *slot).collect(),
        OpKind::Unwind(unwind) => unwind
            .position
            .iter()
            .map(|at| at.0)
            .chain([unwind.item])
            .collect(),
        OpKind::Optional(subplan) => subplan.outputs.clone(),
        OpKind::Aggregate(grouping) => {
            let keys = grouping.keys.iter().map(|(slot, _)| *slot);
            keys.chain(grouping.aggregates.iter().map(|at| at.slot))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// Sets what each operator keeps, and leaves in `outputs` those that there are. Returns the slots of
/// `inputs` that are read.
pub fn prune(ops: &mut [Op], inputs: &[Slot], outputs: &mut Vec<Slot>) -> Vec<Slot> {
    let tidy = |slots: &mut Vec<Slot>, bound: &[Slot]| {
        slots.retain(|slot| bound.contains(slot));
        slots.sort_unstable();
        slots.dedup();
    };
    let mut live = outputs.clone();
    for op in ops.iter_mut().rev() {
        op.keep.clone_from(&live);
        if matches!(op.kind, OpKind::Aggregate(_)) {
            live.clear();
        }
        live.extend(reads(op));
        live.sort_unstable();
        live.dedup();
    }
    tidy(&mut live, inputs);
    let mut bound = live.clone();
    for op in ops {
        if let OpKind::Rows(_, inputs) = &mut op.kind {
            tidy(inputs, &bound);
        }
        bound.extend(binds(op));
        tidy(&mut op.keep, &bound);
    }
    tidy(outputs, &bound);
    live
}
