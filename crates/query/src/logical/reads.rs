//! The slots that a part of a query mentions. Those that it binds itself are among them.

use super::{Clause, ClauseKind, Expr, NewLabels, Pattern, Query, Route, Slot, Update, UpdateKind};

/// The slots that some expressions read, with repeats.
pub fn reads_of<'e>(exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Slot> {
    exprs.into_iter().flat_map(Expr::reads).collect()
}

impl Pattern {
    pub fn reads(&self) -> Vec<Slot> {
        let mut slots = self.nodes.clone();
        for link in &self.links {
            slots.extend([link.left, link.right, link.slot]);
            if let Route::Repeat(repeat) = &link.route {
                slots.extend(reads_of(&repeat.filters));
            }
        }
        let path = self.selection.iter().map(|(_, path)| path);
        slots.extend(reads_of(path.chain(&self.predicates)));
        slots
    }
}

impl Update {
    fn reads(&self) -> Vec<Slot> {
        let with_labels = |labels: &NewLabels, other| reads_of(labels.computed.iter().chain(other));
        match &self.kind {
            UpdateKind::CreateNode {
                labels, properties, ..
            } => with_labels(labels, properties.as_ref()),
            UpdateKind::CreateEdge {
                label,
                source,
                target,
                properties,
                ..
            } => [
                with_labels(label, properties.as_ref()),
                vec![*source, *target],
            ]
            .concat(),
            UpdateKind::SetProperty { target, key, value } => reads_of([target, key, value]),
            UpdateKind::SetProperties { target, value, .. } => reads_of([target, value]),
            UpdateKind::SetLabels { target, labels, .. } => with_labels(labels, Some(target)),
            UpdateKind::Delete { target, .. } => target.reads(),
        }
    }
}

impl Query {
    fn reads(&self) -> Vec<Slot> {
        let clauses = self.branches.iter().flat_map(|branch| &branch.clauses);
        let outputs = self.branches.iter().flat_map(|branch| &branch.outputs);
        clauses
            .flat_map(Clause::reads)
            .chain(outputs.copied())
            .collect()
    }
}

impl Clause {
    /// In no order, and with repeats.
    pub fn reads(&self) -> Vec<Slot> {
        match &self.kind {
            ClauseKind::Match {
                patterns, paths, ..
            } => {
                let paths = reads_of(paths.iter().map(|(_, path)| path));
                patterns
                    .iter()
                    .flat_map(Pattern::reads)
                    .chain(paths)
                    .collect()
            }
            ClauseKind::Unwind(unwind) => unwind.list.reads(),
            ClauseKind::Filter(condition) => condition.reads(),
            ClauseKind::Project(projection) => {
                let grouping = projection.grouping.iter();
                let aggregates = grouping.clone().flat_map(|at| &at.aggregates);
                let named = grouping.flat_map(|at| &at.keys).chain(&projection.items);
                let exprs = (named.map(|(_, expr)| expr))
                    .chain(aggregates.flat_map(|at| at.percentile.iter().chain([&at.argument])))
                    .chain(projection.order.iter().map(|(key, _)| key))
                    .chain(&projection.skip)
                    .chain(&projection.limit)
                    .chain(&projection.filter);
                [
                    reads_of(exprs),
                    projection.distinct.clone().unwrap_or_default(),
                ]
                .concat()
            }
            ClauseKind::Update(updates) => updates.iter().flat_map(Update::reads).collect(),
            ClauseKind::Merge(pattern, merge) => {
                let updates = [&merge.create, &merge.on_create, &merge.on_match];
                let updates = updates.into_iter().flatten().flat_map(Update::reads);
                let draws = reads_of(merge.draws.iter().map(|(_, draw)| draw));
                updates.chain(pattern.reads()).chain(draws).collect()
            }
            ClauseKind::Call { query, .. } => query.reads(),
            ClauseKind::Procedure(procedure) => reads_of(&procedure.arguments),
        }
    }
}
