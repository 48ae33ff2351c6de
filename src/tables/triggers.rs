//! The statement triggers that `build()` puts on the tables.

use graph_model::Result;

use super::description::{self, Description, Member};
use super::feed;
use super::registry::Registration;
use crate::pg::relation::{Lock, Relation};
use crate::pg::{spi, trigger};

/// A trigger with transition tables can have one event only.
const TRIGGERS: [(&str, &str, &str); 4] = [
    (
        "graph_cache_insert",
        "INSERT",
        "REFERENCING NEW TABLE AS new_rows",
    ),
    (
        "graph_cache_update",
        "UPDATE",
        "REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows",
    ),
    (
        "graph_cache_delete",
        "DELETE",
        "REFERENCING OLD TABLE AS old_rows",
    ),
    ("graph_cache_truncate", "TRUNCATE", ""),
];

fn run(sql: &str) -> Result<()> {
    spi::write(sql, &[], &mut |_| Ok(())).map(drop)
}

/// Gives the table and its partitions the triggers that they lack.
pub fn install(table: &Description) -> Result<()> {
    let lacks = |member: &&Member| !member.is_watched && member.unsupported_reason.is_none();
    for name in table
        .members
        .iter()
        .filter(lacks)
        .filter_map(|at| at.relation().sql_name())
    {
        for (trigger, event, transitions) in TRIGGERS {
            run(&format!(
                "CREATE OR REPLACE TRIGGER {trigger} AFTER {event} ON {name} {transitions}
                 FOR EACH STATEMENT EXECUTE FUNCTION graph.note_changes()"
            ))?;
            run(&format!(
                "ALTER TABLE ONLY {name} ENABLE ALWAYS TRIGGER {trigger}"
            ))?;
        }
    }
    Ok(())
}

/// Takes the triggers off those of the tables that the caller owns.
fn remove(tables: impl IntoIterator<Item = Relation>) -> Result<()> {
    for table in tables {
        if let Some(name) = table.sql_name().filter(|_| table.is_owned_by_caller()) {
            while let Some((_, trigger)) = description::triggers(table)?.pop() {
                // The event trigger may drop the others meanwhile.
                run(&format!("DROP TRIGGER {trigger} ON {name}"))?;
            }
        }
    }
    Ok(())
}

/// Takes the triggers off a table that the caller need not own.
pub fn remove_as_anyone(table: Relation) -> Result<()> {
    table.lock(Lock::Exclusive);
    for (oid, _) in description::triggers(table)? {
        trigger::drop_trigger(oid);
    }
    Ok(())
}

/// Takes the triggers off all the caller's tables, also off one that was a partition once.
pub fn remove_all() -> Result<()> {
    remove(description::watched()?)
}

/// A writer that is still open has noted its changes by the old registrations, so it is waited for.
/// A table that is no longer registered loses its triggers.
pub(super) fn sync_with_registrations(old: &[Registration], new: &[Registration]) -> Result<()> {
    if description::watched()?.is_empty() {
        return Ok(());
    }
    let changed = |a: &'_ [Registration], b: &[Registration]| {
        Vec::from_iter(
            a.iter()
                .filter(|at| !b.contains(at))
                .map(|at| (at.key, at.relation)),
        )
    };
    let changed = [changed(old, new), changed(new, old)].concat();
    if changed.is_empty() {
        return Ok(());
    }
    let neighbours = new
        .iter()
        .filter(|at| changed.iter().any(|(key, _)| at.ends_at(*key)));
    let affected = changed
        .iter()
        .map(|at| at.1)
        .chain(neighbours.map(|at| at.relation));
    let members = |tables: Vec<Description>| {
        let members = tables.into_iter().flat_map(|table| table.members);
        Vec::from_iter(members.filter(|at| at.has_triggers).map(|at| at.relation()))
    };
    let mut affected = members(description::describe(affected)?);
    for table in &affected {
        table.lock(Lock::AgainstWriters);
    }
    let needed = members(description::describe(new.iter().map(|at| at.relation))?);
    affected.retain(|table| !needed.contains(table));
    remove(affected)?;
    feed::reset()
}
