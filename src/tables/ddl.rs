//! What happens after a DDL command: the registrations follow renames and drops, and the cache
//! starts over if one of its tables may have changed.

use graph_model::Result;

use super::registry::{self, Definition, Registration};
use super::{catalog_cache, description, feed, triggers};
use crate::pg::backend;
use crate::pg::relation::{Lock, Relation};
use crate::pg::snapshot::Snapshot;
use crate::pg::trigger::Command;

pub fn after(command: &Command) -> Result<()> {
    // The command may be dropping the extension.
    if registry::relation() == Relation::NONE {
        return Ok(());
    }
    // A command that commits on its way, such as DROP INDEX CONCURRENTLY, ends with no snapshot.
    Snapshot::statement().activate(|| {
        match catalog_cache::registrations() {
            Ok(registrations) if registrations.is_empty() => return Ok(()),
            Ok(registrations) => update_names(command, &registrations)?,
            Err(error) => backend::warn(&format!("{error}. {}", error.hint())),
        }
        invalidate_cache(command)
    })
}

fn update_names(command: &Command, registrations: &[Registration]) -> Result<()> {
    if registrations
        .iter()
        .any(|at| current_table(at) != (at.relation, at.table_name.clone()))
    {
        registry::amend(|at| (at.relation, at.table_name) = current_table(at))?;
    }
    if let Command::RenameColumn { from, to } = command {
        // This also finds the children of the table that the command names.
        let is_renamed = |table: Relation| {
            table.is_locked(Lock::Exclusive) && !table.has_column(from) && table.has_column(to)
        };
        let renamed = registrations.iter().filter(|at| is_renamed(at.relation));
        let renamed = Vec::from_iter(renamed.map(|at| at.key));
        registry::amend(|registration| {
            for name in column_names(registration, &renamed)
                .into_iter()
                .filter(|at| *at == from)
            {
                name.clone_from(to);
            }
        })?;
    }
    Ok(())
}

fn invalidate_cache(command: &Command) -> Result<()> {
    let watched = description::watched()?;
    if watched.is_empty() {
        return Ok(());
    }
    // With transition tables, such a parent would refuse writes to its foreign table.
    for table in description::above_foreign_tables()? {
        if watched.contains(&table) {
            triggers::remove_as_anyone(table)?;
        }
    }
    // A command holds a lock on each table that it has changed.
    let is_touched = |relation: Relation| {
        matches!(command, Command::OnSubscription) || relation.is_locked(Lock::Altering)
    };
    if watched.into_iter().any(is_touched) {
        feed::reset()?;
    }
    Ok(())
}

/// Its table and that table's name. A dropped table's number could be given to another.
fn current_table(registration: &Registration) -> (Relation, String) {
    match registration.relation.sql_name() {
        Some(name) => (registration.relation, name),
        None => (Relation::NONE, registration.table_name.clone()),
    }
}

/// The names that a registration holds of columns of the tables that are registered under `keys`.
fn column_names<'r>(registration: &'r mut Registration, keys: &[i64]) -> Vec<&'r mut String> {
    let (is_own, mut names) = (keys.contains(&registration.key), Vec::new());
    match &mut registration.definition {
        Definition::Nodes(nodes) if is_own => {
            names.extend(nodes.id.iter_mut().chain(&mut nodes.tenant));
            names.extend(nodes.columns.iter_mut().flatten());
        }
        Definition::Nodes(_) => {}
        Definition::Edges(edges) => {
            for end in [&mut edges.source, &mut edges.target] {
                names.extend(end.columns.iter_mut().filter(|_| is_own));
                names.extend(
                    end.references
                        .iter_mut()
                        .filter(|_| keys.contains(&end.nodes)),
                );
            }
            let others = edges.weight.iter_mut().chain(&mut edges.label_column);
            names.extend(others.filter(|_| is_own));
        }
    }
    names
}
