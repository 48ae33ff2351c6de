//! Locks the rows that are about to change, and checks that they are as the snapshot showed them.

use graph_model::{Error, Key, Result};
use rustc_hash::FxHashMap;

use super::conflict::write_conflict;
use super::plan::WritePlan;
use super::statements::{query_flag, write_suppressed};
use crate::pg::spi;
use crate::pg::table::Row;
use crate::tables::identity_map::ElementSet;
use crate::tables::read::ROW;
use crate::tables::source::TableSource;

/// Tables, and the rows of each, are locked in one order, so two statements cannot deadlock here.
pub fn lock(graph: &TableSource<'_>, plan: &WritePlan<'_>) -> Result<()> {
    let changed = plan
        .updates
        .keys()
        .chain(&plan.node_deletes)
        .chain(&plan.junction_deletes);
    for (set, keys) in graph.by_set(changed.copied())? {
        let is_updated = |key: &Key| plan.updates.contains_key(key);
        let (rows, mut seen) = (graph.mapping(set), FxHashMap::default());
        let version = [rows.version_sql()];
        graph.read_rows(set, &keys, &version, &mut |key, row| {
            seen.insert(key, row.text(1).into_owned());
            Ok(())
        })?;
        let mut confirm = |keys: &[Key], clause: &str| {
            let sql = format!("{} ORDER BY 1 {clause}", rows.select_sql(&version, 1));
            let mut unchanged = |key, row: &Row<'_>| match seen.remove(&key) {
                Some(before) if before == row.text(1) => Ok(()),
                _ => Err(write_conflict()),
            };
            graph.with_rows(set, keys, &mut unchanged, |values, visit| {
                spi::write(&sql, values, visit).map(drop)
            })?;
            Ok::<_, Error>(Vec::from_iter(seen.keys().copied()))
        };
        // A lock needs the right to update, which a role that only deletes may lack.
        let unlocked = match (keys.iter().any(is_updated), keys.iter().all(is_updated)) {
            (_, true) => confirm(&keys, &format!("FOR NO KEY UPDATE OF {ROW}"))?,
            (false, _) if !may_update(graph, set)? => keys,
            _ => confirm(&keys, &format!("FOR UPDATE OF {ROW}"))?,
        };
        if !unlocked.is_empty() && !confirm(&unlocked, "")?.is_empty() {
            return Err(write_conflict());
        }
        if unlocked.iter().any(is_updated) {
            return Err(write_suppressed(graph, set, "updated"));
        }
    }
    Ok(())
}

fn may_update(graph: &TableSource<'_>, set: ElementSet) -> Result<bool> {
    let sql = "SELECT pg_catalog.has_any_column_privilege($1, 'UPDATE')";
    query_flag(graph, sql, set)
}
