//! Checks the changes of relationships that are foreign keys against what their rows hold.

use std::collections::BTreeMap;

use graph_model::{Error, ErrorKind, Key, Result, quoted};
use rustc_hash::{FxHashMap, FxHashSet};

use super::fold::{Work, is_fixed};
use super::statements::values;
use crate::tables::identity_map::Set;
use crate::tables::source::TableSource;
use crate::tables::source::rows::{has, holder};
use crate::tables::{self, Column, End};

/// By node and edge type, the foreign keys that are deleted, and those that are created.
#[derive(Default)]
pub struct Links<'s> {
    pub cleared: FxHashSet<(Key, usize)>,
    pub linked: FxHashMap<(Key, usize), &'s End>,
}

/// The edge types that the nodes of a table hold in their own rows, each with its columns.
pub fn held_keys<'s>(
    graph: &TableSource<'s>,
    set: Set,
) -> impl Iterator<Item = (usize, &'s tables::Key)> + use<'s> {
    graph
        .schema
        .edges
        .iter()
        .enumerate()
        .filter_map(move |(kind, edges)| {
            let side = holder(edges).filter(|side| Set::Nodes(edges.end(*side).nodes) == set)?;
            Some((kind, &edges.end(side.opposite()).columns))
        })
}

/// Whether a node's column is part of one of its edges.
pub fn is_link(graph: &TableSource<'_>, set: Set, name: &str) -> bool {
    held_keys(graph, set).any(|(kind, key)| {
        let edges = &graph.schema.edges[kind];
        has(key, name)
            || edges
                .weight
                .iter()
                .chain(&edges.label_column)
                .any(|at| at.name == name)
    })
}

pub fn check<'s>(graph: &TableSource<'s>, work: &mut Work<'s>) -> Result<()> {
    require_vacancy(graph, work)?;
    keep_other_keys(graph, work)
}

/// A foreign key holds one edge, and CREATE must not overwrite it. Nor may it change a row's key.
fn require_vacancy<'s>(graph: &TableSource<'s>, work: &mut Work<'s>) -> Result<()> {
    let mut by_kind = BTreeMap::<usize, (&End, Vec<Key>)>::new();
    for (&(owner, kind), &end) in &work.links.linked {
        if work.updates.contains_key(&owner) {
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
            let Some(row) = work.updates.get_mut(&owner) else {
                continue;
            };
            let is_given = |column: &Column| row.values.contains_key(&column.number);
            if held.iter().all(Option::is_some)
                && !work.links.cleared.contains(&(owner, kind))
                && !columns.iter().any(is_given)
            {
                return Err(occupied(graph, kind));
            }
            for (column, value) in columns.iter().zip(held) {
                if let Some(value) = value.filter(|_| is_fixed(graph, row.set, &column.name)) {
                    row.put(column, value.view())?;
                }
            }
        }
    }
    Ok(())
}

/// Foreign keys can share a column, and a change of one must not end or move another. Two edge
/// types on the very same columns are one key, and change together.
fn keep_other_keys<'s>(graph: &TableSource<'s>, work: &mut Work<'s>) -> Result<()> {
    let Work { links, updates, .. } = work;
    let mut by_kind = BTreeMap::<(Set, usize), Vec<Key>>::new();
    for &(owner, kind) in links.cleared.iter().chain(links.linked.keys()) {
        if let Some(row) = updates.get(&owner) {
            by_kind.entry((row.set, kind)).or_default().push(owner);
        }
    }
    for ((set, kind), owners) in by_kind {
        let Some((_, own)) = held_keys(graph, set).find(|(other, _)| *other == kind) else {
            continue;
        };
        for (other, key) in held_keys(graph, set) {
            let shared = key.columns().iter().filter(|at| has(own, &at.name)).count();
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
                    .filter(|at| has(own, &at.0.name))
                {
                    let is_cleared = row
                        .values
                        .get(&column.number)
                        .map(|at| at.1.view().is_null());
                    match (is_cleared, links.linked.contains_key(&(owner, kind))) {
                        (None | Some(true), true) => row.put(column, value.view())?,
                        (Some(true), false) => return Err(needed(graph, other, column)),
                        _ => {}
                    }
                }
            }
        }
    }
    Ok(())
}

fn needed(graph: &TableSource<'_>, kind: usize, column: &Column) -> Error {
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

pub fn occupied(graph: &TableSource<'_>, kind: usize) -> Error {
    let edges = &graph.schema.edges[kind];
    ErrorKind::UniqueViolation
        .error(format!(
            "a row of {} can hold only one relationship {}",
            edges.table.sql,
            quoted(&edges.kind.label)
        ))
        .with_hint("DELETE the one that it has, in the same statement or before.")
}
