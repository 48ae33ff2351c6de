//! The body of the cache's triggers: which nodes a statement has made stale.
//!
//! It runs no SQL and reads no description, so it costs a write little in a schema of any size. What
//! cannot be told exactly makes the cache start over, so nothing about the graph fails a write.

use graph_model::{Result, Side};
use rustc_hash::{FxHashMap, FxHashSet};

use super::description::CanonicalType;
use super::feed::Stale;
use super::registry::{Definition, Registration};
use super::{catalog_cache, feed, key};
use crate::pg::memory::check_for_interrupts;
use crate::pg::relation::Relation;
use crate::pg::trigger::{TransitionTable, WriteStatement};

/// A statement that changes more than this, in bytes of keys, makes the cache start over.
const MAX_CHANGED_BYTES: usize = 256 << 10;

pub fn note(write: &WriteStatement<'_>) -> Result<()> {
    if feed::is_reset() {
        return Ok(());
    }
    let Ok(registrations) = catalog_cache::registrations() else {
        return feed::reset();
    };
    let roles = roles(&registrations, &write.relation().with_ancestors());
    if roles.as_ref().is_some_and(Vec::is_empty) {
        return Ok(());
    }
    match roles.and_then(|roles| stale_nodes(&roles, write.rows()?)) {
        None => feed::reset(),
        Some(entries) if entries.is_empty() => Ok(()),
        Some(entries) => feed::append(
            entries
                .iter()
                .map(|(nodes, stale, id)| (*nodes, *stale, &**id)),
        ),
    }
}

/// One role of a table's rows in the graph: as nodes, as edges, or as the targets of references.
struct TableRole<'r> {
    /// What goes stale with a row: the key of a registration of nodes, which part of one of them,
    /// and how many columns make its id. `None` if a change can make stale what no column names.
    nodes: Option<Vec<(i64, Stale, usize)>>,
    /// All the columns that are read: the columns of those ids, in order, and then the others.
    columns: Vec<&'r String>,
}

/// `None` if the registrations do not fit together.
fn roles<'r>(registrations: &'r [Registration], tables: &[Relation]) -> Option<Vec<TableRole<'r>>> {
    let own = registrations
        .iter()
        .filter(|at| tables.contains(&at.relation));
    let nodes_of = |key: i64| registrations.iter().find(|at| at.key == key)?.nodes();
    let mut roles = Vec::new();
    for registration in own {
        match &registration.definition {
            Definition::Nodes(nodes) => {
                roles.push(TableRole {
                    nodes: Some(vec![(registration.key, Stale::Row, nodes.id.len())]),
                    columns: nodes.id.iter().collect(),
                });
                // Where edges refer to other columns than the id, these rows say where they lead.
                let edges = registrations.iter().filter_map(Registration::edges);
                let ends = edges.flat_map(|at| [&at.source, &at.target]);
                for end in
                    ends.filter(|at| at.nodes == registration.key && at.id_columns(nodes).is_none())
                {
                    let columns = nodes.id.iter().chain(&end.references).collect();
                    roles.push(TableRole {
                        nodes: None,
                        columns,
                    });
                }
            }
            Definition::Edges(edges) => {
                let (mut stale, mut columns) = (Vec::new(), Vec::new());
                for (side, end) in [(Side::Out, &edges.source), (Side::In, &edges.target)] {
                    let id = end.id_columns(nodes_of(end.nodes)?);
                    stale.push(
                        id.as_ref()
                            .map(|id| (end.nodes, Stale::List(side), id.len())),
                    );
                    columns.extend(id.unwrap_or_else(|| end.columns.iter().collect()));
                }
                columns.extend(edges.weight.iter().chain(&edges.label_column));
                roles.push(TableRole {
                    nodes: stale.into_iter().collect(),
                    columns,
                });
            }
        }
    }
    Some(roles)
}

/// The index of a role, and the values that it reads of one row.
type Record = (usize, Vec<Option<Vec<u8>>>);

/// The nodes that the changed rows make stale. `None` if they are too many, or cannot be determined.
fn stale_nodes(
    roles: &[TableRole<'_>],
    rows: [Option<TransitionTable<'_>>; 2],
) -> Option<FxHashSet<(i64, Stale, String)>> {
    let some_rows = rows.iter().flatten().next()?;
    let find = |role: &TableRole<'_>| {
        role.columns
            .iter()
            .map(|name| some_rows.column(name))
            .collect()
    };
    let columns: Vec<Vec<(usize, u32)>> = roles.iter().map(find).collect::<Option<_>>()?;
    let mut entries = FxHashSet::default();
    for (index, values) in changed_records(&columns, rows)? {
        let mut values = columns[index].iter().zip(&values);
        for &(nodes, stale, width) in roles[index].nodes.as_ref()? {
            let parts = Vec::from_iter(values.by_ref().take(width));
            if parts.iter().all(|(_, value)| value.is_some()) {
                let text = |(&(_, of), value): (&(usize, u32), &Option<Vec<u8>>)| {
                    key::text_of_bytes(CanonicalType::of_type(of)?, value.as_ref()?)
                };
                entries.insert((
                    nodes,
                    stale,
                    key::id_of_parts(parts.into_iter().map(text).collect::<Option<_>>()?),
                ));
            }
        }
    }
    Some(entries)
}

/// The records that are not as often among the old rows as among the new. Going through both side
/// by side, an update of other columns takes no memory and leaves nothing.
fn changed_records(
    columns: &[Vec<(usize, u32)>],
    rows: [Option<TransitionTable<'_>>; 2],
) -> Option<Vec<Record>> {
    const OVERHEAD: usize = 8;
    let passes = rows.into_iter().zip([-1, 1]);
    let mut passes = Vec::from_iter(passes.filter_map(|(rows, sign)| Some((rows?, sign))));
    let (mut balances, mut bytes) = (FxHashMap::<Record, i64>::default(), 0);
    while !passes.is_empty() {
        check_for_interrupts();
        passes.retain_mut(|(rows, _)| rows.advance());
        for (rows, sign) in &passes {
            for (index, columns) in columns.iter().enumerate() {
                let is_too_long = |&(at, _): &(usize, u32)| rows.is_longer(at, MAX_CHANGED_BYTES);
                if columns.iter().any(is_too_long) {
                    return None;
                }
                let values = columns
                    .iter()
                    .map(|&(at, _)| rows.bytes(at).map(|at| at.into_owned()));
                let record = (index, Vec::from_iter(values));
                let size = OVERHEAD + record.1.iter().flatten().map(Vec::len).sum::<usize>();
                match balances.remove(&record) {
                    Some(balance) if balance + sign == 0 => bytes -= size,
                    old => {
                        bytes += if old.is_none() { size } else { 0 };
                        balances.insert(record, old.unwrap_or(0) + sign);
                    }
                }
            }
        }
        if bytes > MAX_CHANGED_BYTES {
            return None;
        }
    }
    Some(balances.into_keys().collect())
}
