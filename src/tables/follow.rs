//! What happens after a DDL command: the registrations follow renames and drops, and the cache
//! starts over if one of its tables may have changed.

use graph_model::Result;

use super::description;
use super::feed;
use super::registry::{self, Definition, Registration};
use crate::pg::relation::{Lock, Relation};
use crate::pg::trigger::Command;

pub fn after(command: &Command) -> Result<()> {
    // The command may be dropping the extension.
    if !registry::exists() {
        return Ok(());
    }
    let old = registry::all()?;
    if old.is_empty() {
        return Ok(());
    }
    let mut new = old.clone();
    follow(&mut new, command);
    if new != old {
        registry::edit(|registrations| {
            follow(registrations, command);
            Ok(())
        })?;
    }
    // A command holds a lock on each table that it has changed.
    let is_touched = |relation: Relation| {
        matches!(command, Command::OnSubscription) || relation.is_locked(Lock::Altering)
    };
    let watched = description::watched()?;
    if watched.into_iter().any(is_touched) {
        feed::start_over()?;
    }
    Ok(())
}

fn follow(registrations: &mut [Registration], command: &Command) {
    for registration in registrations.iter_mut() {
        match registration.relation.sql_name() {
            Some(name) => registration.table_name = name,
            // Another table could be given the number.
            None => registration.relation = Relation::NONE,
        }
    }
    let Command::RenameColumn { from, to } = command else {
        return;
    };
    // This also finds the children of the table that the command names.
    let is_renamed = |at: &&Registration| {
        at.relation.is_locked(Lock::Exclusive)
            && !at.relation.has_column(from)
            && at.relation.has_column(to)
    };
    let renamed = Vec::from_iter(registrations.iter().filter(is_renamed).map(|at| at.key));
    for registration in registrations {
        let is_own = renamed.contains(&registration.key);
        let mut names: Vec<&mut String> = Vec::new();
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
                            .filter(|_| renamed.contains(&end.nodes)),
                    );
                }
                let others = edges.weight.iter_mut().chain(&mut edges.label_column);
                names.extend(others.filter(|_| is_own));
            }
        }
        for name in names.into_iter().filter(|name| *name == from) {
            name.clone_from(to);
        }
    }
}
