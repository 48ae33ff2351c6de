//! The INSERT, UPDATE and DELETE of many rows at once. Values travel as one jsonb parameter, and
//! the server converts each to its column's type.

use graph_jsonb::{Json, Jsonb, With};
use graph_model::{Checkpoint, Error, ErrorKind, Key, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::conflict::write_conflict;
use super::plan::RowWrite;
use crate::pg::datum::Value;
use crate::pg::snapshot::Snapshot;
use crate::pg::{spi, transaction};
use crate::tables::identity_map::{ElementSet, row_not_found};
use crate::tables::read::{Planning, ROW, json_sql};
use crate::tables::source::TableSource;
use crate::tables::{CanonicalType, Column, Endpoint};

/// The most rows in one statement.
const ROWS: usize = 4096;

pub fn write_suppressed(graph: &TableSource<'_>, set: ElementSet, done: &str) -> Error {
    ErrorKind::PermissionDenied
        .error(format!(
            "a row policy or a trigger kept a row of {} from being {done}",
            graph.mapping(set).table.sql
        ))
        .with_hint("Nothing was written. Match only rows that may be written.")
}

/// Runs a boolean query about the table `$1`.
pub fn query_flag(graph: &TableSource<'_>, sql: &str, set: ElementSet) -> Result<bool> {
    let mut answer = false;
    graph.reader.query(
        sql,
        &[Value::Relation(graph.mapping(set).table.relation())],
        Planning::Generic,
        &mut |row| {
            answer = row.get(0).boolean();
            Ok(())
        },
    )?;
    Ok(answer)
}

/// Some columns of nodes that are in one table.
pub fn values(
    graph: &TableSource<'_>,
    nodes: &[Key],
    columns: &[Column],
) -> Result<FxHashMap<Key, Vec<Option<Jsonb>>>> {
    let (mut found, selected) = (
        FxHashMap::default(),
        Vec::from_iter(columns.iter().map(json_sql)),
    );
    for (set, keys) in graph.by_set(nodes.iter().copied())? {
        graph.read_rows(set, &keys, &selected, &mut |key, row| {
            let cell = |at| Some(Jsonb::from_document(&row.optional(at)?.jsonb()));
            found.insert(key, (1..=columns.len()).map(cell).collect());
            Ok(())
        })?;
    }
    Ok(found)
}

/// Fills in the rows' foreign keys from the nodes that they refer to.
fn resolve<'s>(graph: &TableSource<'_>, rows: &mut [RowWrite<'s>]) -> Result<()> {
    let mut wanted = FxHashMap::<*const Endpoint, (&Endpoint, Vec<Key>)>::default();
    for link in rows.iter().flat_map(|row| &row.links) {
        wanted
            .entry(link.end)
            .or_insert((link.end, Vec::new()))
            .1
            .push(link.node);
    }
    let mut found = FxHashMap::default();
    for (name, (end, nodes)) in wanted {
        found.insert(name, values(graph, &nodes, end.references.columns())?);
    }
    for row in rows {
        graph.checkpoint()?;
        for link in std::mem::take(&mut row.links) {
            let held = found
                .get(&std::ptr::from_ref(link.end))
                .and_then(|found| found.get(&link.node));
            let held = held.ok_or_else(transaction::serialization_failure)?;
            for (column, value) in link.end.columns.columns().iter().zip(held) {
                let value = value.as_ref().ok_or_else(|| {
                    ErrorKind::InvalidQuery.error(format!(
                        "a relationship cannot refer to a node by NULL, in {}",
                        column.sql
                    ))
                })?;
                row.require(column, value.view())?;
            }
        }
    }
    Ok(())
}

/// Runs of rows that have one table and the same columns.
fn runs<'r, 's>(rows: &'r [RowWrite<'s>]) -> impl Iterator<Item = &'r [RowWrite<'s>]> {
    let alike = rows.chunk_by(|a, b| a.set == b.set && a.values.keys().eq(b.values.keys()));
    alike.flat_map(|run| run.chunks(ROWS))
}

/// The FROM item `k`, with each row's `place` in `$1`, its values as `v0` and on, and `keys` as
/// `k0` and on.
fn source_sql(first: &RowWrite<'_>, keys: &[&str]) -> String {
    let values = first
        .values
        .values()
        .map(|(column, _)| &column.type_sql)
        .enumerate();
    let values = values.map(|(at, of)| format!(", v{at} {of}"));
    let keys = keys
        .iter()
        .enumerate()
        .map(|(at, of)| format!(", k{at} pg_catalog.{of}"));
    format!(
        "pg_catalog.jsonb_to_recordset($1) k (place pg_catalog.int8{})",
        String::from_iter(values.chain(keys))
    )
}

fn document(graph: &TableSource<'_>, run: &[RowWrite<'_>], keys: &[Vec<String>]) -> Result<Jsonb> {
    // The values are copied into their records, and those into one list.
    let values = run.iter().flat_map(|row| row.values.values());
    graph.admit(2 * values.map(|at| at.1.as_bytes().len()).sum::<usize>())?;
    let record = |(place, row): (usize, &RowWrite<'_>)| {
        let (own, place) = (
            keys.get(place).into_iter().flatten(),
            Jsonb::new(&(place as u64))?,
        );
        let values = row
            .values
            .values()
            .enumerate()
            .map(|(at, (_, value))| (format!("v{at}"), value.view()));
        let own = own
            .enumerate()
            .map(|(at, part)| (format!("k{at}"), Json::String(part)));
        let pairs = Vec::from_iter(
            values
                .chain(own)
                .chain([("place".to_owned(), place.view())]),
        );
        Jsonb::new(&With(|out| out.object(&mut pairs.clone())))
    };
    let records: std::result::Result<Vec<Jsonb>, _> = run.iter().enumerate().map(record).collect();
    Ok(Jsonb::new(&records?)?)
}

/// With `retry_on_conflict`, a unique conflict makes the statement run again instead of failing.
pub fn insert(
    graph: &TableSource<'_>,
    mut rows: Vec<RowWrite<'_>>,
    retry_on_conflict: bool,
) -> Result<()> {
    const TAKES_ON_CONFLICT: &str = "
        SELECT NOT relhasrules AND NOT EXISTS (
            SELECT FROM pg_catalog.pg_index WHERE indrelid OPERATOR(pg_catalog.=) $1 AND NOT indimmediate)
        FROM pg_catalog.pg_class WHERE oid OPERATOR(pg_catalog.=) $1";
    resolve(graph, &mut rows)?;
    for run in runs(&rows) {
        let (first, table) = (&run[0], graph.mapping(run[0].set));
        let names =
            Vec::from_iter(first.values.values().map(|(column, _)| &*column.sql)).join(", ");
        let names = if names.is_empty() {
            names
        } else {
            format!("({names})")
        };
        let values =
            Vec::from_iter((0..first.values.len()).map(|at| format!("k.v{at}"))).join(", ");
        let retry_on_conflict =
            retry_on_conflict && query_flag(graph, TAKES_ON_CONFLICT, first.set)?;
        let sql = format!(
            "INSERT INTO {} AS {ROW} {names} SELECT {values} FROM {} ORDER BY k.place {} RETURNING {}",
            table.table.sql,
            source_sql(first, &[]),
            if retry_on_conflict {
                "ON CONFLICT DO NOTHING"
            } else {
                ""
            },
            table.id_sql(),
        );
        let mut keys = run.iter().map(|row| row.key);
        let count = spi::write(
            &sql,
            &[Value::Jsonb(document(graph, run, &[])?.as_bytes())],
            &mut |row| {
                let id = row.optional(0).ok_or_else(|| {
                    ErrorKind::InvalidQuery
                        .error(format!("a new node of {} has no id", table.table.sql))
                })?;
                graph.identity_map.borrow_mut().name(
                    keys.next().ok_or_else(row_not_found)?,
                    first.set,
                    &id.text(),
                );
                Ok(())
            },
        )?;
        if count != run.len() as u64 {
            return Err(if retry_on_conflict {
                write_conflict()
            } else {
                write_suppressed(graph, first.set, "inserted")
            });
        }
        refresh_snapshot(graph);
    }
    Ok(())
}

pub fn update(graph: &TableSource<'_>, mut rows: Vec<RowWrite<'_>>) -> Result<()> {
    resolve(graph, &mut rows)?;
    rows.sort_by(|a, b| {
        a.set
            .cmp(&b.set)
            .then_with(|| a.values.keys().cmp(b.values.keys()))
    });
    for run in runs(&rows) {
        let (first, table) = (&run[0], graph.mapping(run[0].set));
        let type_of = |column: &Column| {
            if column.canonical_type() == Some(CanonicalType::Integer) {
                "int8"
            } else {
                "text"
            }
        };
        let types = table.key.as_ref().map_or(vec!["text"], |key| {
            key.columns().iter().map(type_of).collect()
        });
        let parts = |row: &RowWrite<'_>| {
            let id = graph.identity(row.key)?.id;
            let parts = table
                .key
                .as_ref()
                .map_or(Some(vec![(*id).into()]), |key| key.parts(&id));
            Ok(parts
                .ok_or_else(row_not_found)?
                .into_iter()
                .map(String::from)
                .collect())
        };
        let keys: Vec<Vec<String>> = run.iter().map(parts).collect::<Result<_>>()?;
        let assignments = first
            .values
            .values()
            .enumerate()
            .map(|(at, (column, _))| format!("{} = k.v{at}", column.sql));
        let sql = format!(
            "UPDATE {} {ROW} SET {} FROM {} WHERE {} RETURNING k.place, {}",
            table.table.sql,
            Vec::from_iter(assignments).join(", "),
            source_sql(first, &types),
            table.named_sql(),
            table.id_sql(),
        );
        let count = spi::write(
            &sql,
            &[Value::Jsonb(document(graph, run, &keys)?.as_bytes())],
            &mut |row| {
                graph.identity_map.borrow_mut().name(
                    run[row.int(0) as usize].key,
                    first.set,
                    &row.text(1),
                );
                Ok(())
            },
        )?;
        if count != run.len() as u64 {
            return Err(write_suppressed(graph, first.set, "updated"));
        }
        refresh_snapshot(graph);
    }
    Ok(())
}

pub fn delete(graph: &TableSource<'_>, elements: &[Key]) -> Result<()> {
    // The rows of one table can be edges of two types.
    let mut named = FxHashSet::default();
    for (set, all) in graph.by_set(elements.iter().copied())? {
        let (rows, mut count) = (graph.mapping(set), 0);
        let ids = graph.ids(&all)?.into_iter().zip(all);
        let is_new = |(id, key)| named.insert((rows.table.relation(), id)).then_some(key);
        let keys = Vec::from_iter(ids.filter_map(is_new));
        let sql = format!(
            "DELETE FROM {} {ROW} USING {} WHERE {}",
            rows.table.sql,
            rows.list_sql(1),
            rows.named_sql()
        );
        graph.with_rows(set, &keys, &mut |_, _| Ok(()), |values, visit| {
            spi::write(&sql, values, visit).map(|deleted| count = deleted)
        })?;
        refresh_snapshot(graph);
        // A cascade may have been first, and then nothing is left.
        if count != keys.len() as u64 {
            graph.read_rows(set, &keys, &[], &mut |_, _| {
                Err(write_suppressed(graph, set, "deleted"))
            })?;
            // Without a key, a row that was updated meanwhile cannot be told from one that is gone.
            if rows.key.is_none() {
                return Err(transaction::serialization_failure());
            }
        }
    }
    Ok(())
}

/// Lets the graph's reads see what has just been written.
fn refresh_snapshot(graph: &TableSource<'_>) {
    transaction::advance_command_counter();
    graph.reader.snapshot.replace(Snapshot::transaction());
}
