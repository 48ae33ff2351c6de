//! Checks the changes of relationships that are foreign keys against what their rows hold.

use std::collections::BTreeMap;

use graph_model::{Error, ErrorKind, Key, Result, quoted};

use super::plan::WritePlan;
use super::statements::values;
use crate::tables::identity_map::ElementSet;
use crate::tables::source::TableSource;
use crate::tables::source::row_mapping::{foreign_key_side, has_column};
use crate::tables::{self, Column, Endpoint};

/// The edge types that the nodes of a table hold in their own rows, each with its columns.
pub fn foreign_keys<'s>(
    graph: &TableSource<'s>,
    set: ElementSet,
) -> impl Iterator<Item = (usize, &'s tables::Key)> + use<'s> {
    graph
        .schema
        .edges
        .iter()
        .enumerate()
        .filter_map(move |(kind, edges)| {
            let side = foreign_key_side(edges)
                .filter(|side| ElementSet::Nodes(edges.end(*side).nodes) == set)?;
            Some((kind, &edges.end(side.opposite()).columns))
        })
}

/// Whether a node's column is part of one of its edges.
pub fn is_edge_column(graph: &TableSource<'_>, set: ElementSet, name: &str) -> bool {
    foreign_keys(graph, set).any(|(kind, key)| {
        let edges = &graph.schema.edges[kind];
        has_column(key, name)
            || edges
                .weight
                .iter()
                .chain(&edges.label_column)
                .any(|at| at.name == name)
    })
}

/// Whether a column is part of a row's key, or its tenant.
pub fn is_immutable(graph: &TableSource<'_>, set: ElementSet, name: &str) -> bool {
    let is_tenant = matches!(set, ElementSet::Nodes(table) if graph.schema.nodes[table].tenant.iter().any(|column| column.name == name));
    is_tenant
        || graph
            .mapping(set)
            .key
            .iter()
            .any(|key| has_column(key, name))
}

pub fn check<'s>(graph: &TableSource<'s>, plan: &mut WritePlan<'s>) -> Result<()> {
    require_unset_foreign_keys(graph, plan)?;
    keep_other_keys(graph, plan)
}

/// A foreign key holds one edge, and CREATE must not overwrite it. Nor may it change a row's key.
fn require_unset_foreign_keys<'s>(graph: &TableSource<'s>, plan: &mut WritePlan<'s>) -> Result<()> {
    let mut by_kind = BTreeMap::<usize, (&Endpoint, Vec<Key>)>::new();
    for (&(owner, kind), &end) in &plan.links.linked {
        if plan.updates.contains_key(&owner) {
            by_kind
                .entry(kind)
                .or_insert((end, Vec::new()))
                .1
                .push(owner);
        }
    }
    for (kind, (end, owners)) in by_kind {
        let columns = end.columns.columns();
        for (owner, held) in values(graph, &owners, columns)? {
            let Some(row) = plan.updates.get_mut(&owner) else {
                continue;
            };
            let is_given = |column: &Column| row.values.contains_key(&column.number);
            if held.iter().all(Option::is_some)
                && !plan.links.cleared.contains(&(owner, kind))
                && !columns.iter().any(is_given)
            {
                return Err(foreign_key_in_use(graph, kind));
            }
            for (column, value) in columns.iter().zip(held) {
                if let Some(value) = value.filter(|_| is_immutable(graph, row.set, &column.name)) {
                    row.put(column, value.view())?;
                }
            }
        }
    }
    Ok(())
}

/// Foreign keys can share a column, and a change of one must not end or move another. Two edge
/// types on the very same columns are one key, and change together.
fn keep_other_keys<'s>(graph: &TableSource<'s>, plan: &mut WritePlan<'s>) -> Result<()> {
    let WritePlan { links, updates, .. } = plan;
    let mut by_kind = BTreeMap::<(ElementSet, usize), Vec<Key>>::new();
    for &(owner, kind) in links.cleared.iter().chain(links.linked.keys()) {
        if let Some(row) = updates.get(&owner) {
            by_kind.entry((row.set, kind)).or_default().push(owner);
        }
    }
    for ((set, kind), owners) in by_kind {
        let Some((_, own)) = foreign_keys(graph, set).find(|(other, _)| *other == kind) else {
            continue;
        };
        for (other, key) in foreign_keys(graph, set) {
            let shared = key
                .columns()
                .iter()
                .filter(|at| has_column(own, &at.name))
                .count();
            if shared == 0 || [own, key].iter().all(|at| at.columns().len() == shared) {
                continue;
            }
            for (owner, held) in values(graph, &owners, key.columns())? {
                let stays = !links.cleared.contains(&(owner, other));
                let held = held
                    .into_iter()
                    .collect::<Option<Vec<_>>>()
                    .filter(|_| stays);
                let (Some(held), Some(row)) = (held, updates.get_mut(&owner)) else {
                    continue;
                };
                for (column, value) in key
                    .columns()
                    .iter()
                    .zip(held)
                    .filter(|at| has_column(own, &at.0.name))
                {
                    let is_cleared = row
                        .values
                        .get(&column.number)
                        .map(|at| at.1.view().is_null());
                    match (is_cleared, links.linked.contains_key(&(owner, kind))) {
                        (None | Some(true), true) => row.put(column, value.view())?,
                        (Some(true), false) => return Err(shared_column(graph, other, column)),
                        _ => {}
                    }
                }
            }
        }
    }
    Ok(())
}

fn shared_column(graph: &TableSource<'_>, kind: usize, column: &Column) -> Error {
    let (column, label) = (
        quoted(&column.name),
        quoted(&graph.schema.edges[kind].kind.label),
    );
    ErrorKind::InvalidQuery
        .error(format!(
            "the column {column} also holds the row's relationship {label}"
        ))
        .with_hint("DELETE that relationship too.")
}

pub fn foreign_key_in_use(graph: &TableSource<'_>, kind: usize) -> Error {
    let edges = &graph.schema.edges[kind];
    ErrorKind::UniqueViolation
        .error(format!(
            "a row of {} can hold only one relationship {}",
            edges.table.sql,
            quoted(&edges.kind.label)
        ))
        .with_hint("DELETE the one that it has, in the same statement or before.")
}
