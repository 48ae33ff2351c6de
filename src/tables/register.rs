//! Adds and removes registrations. Only a table's owner may.

use graph_model::{Error, ErrorKind, Label, Result, quoted};

use super::description::Description;
use super::registry::{
    self, Definition, EdgeDefinition, EndDefinition, NodeDefinition, Registration,
};
use super::schema::not_a_node_table;
use super::triggers;
use crate::pg::backend;
use crate::pg::datum::{Field, Value};
use crate::pg::relation::{Relation, quote};
use crate::pg::spi;

pub struct NewTable {
    pub relation: Relation,
    pub id: Columns,
    pub columns: Option<Vec<String>>,
    pub tenant: Option<String>,
}

pub struct NewEdge {
    pub from: (Relation, Columns),
    pub to: (Relation, Columns),
    pub label: String,
    pub bidirectional: bool,
    pub weight: Option<String>,
    pub label_column: Option<String>,
}

/// The columns of a key, as a caller names them.
pub enum Columns {
    /// One name, or else several with commas between them.
    Written(String),
    Listed(Vec<String>),
}

impl Columns {
    fn in_table(&self, table: &Description) -> Result<Vec<String>> {
        let names: Vec<String> = match self {
            Self::Listed(names) => names.clone(),
            Self::Written(name) if table.find_column(name).is_some() => vec![name.clone()],
            Self::Written(list) => list.split(',').map(|at| at.trim().to_owned()).collect(),
        };
        for (index, name) in names.iter().enumerate() {
            table.column(name)?;
            if names[..index].contains(name) {
                return Err(invalid(format!("a key names {} twice", quoted(name))));
            }
        }
        if names.is_empty() {
            return Err(invalid("a key needs at least one column"));
        }
        Ok(names)
    }
}

fn invalid(message: impl Into<String>) -> Error {
    ErrorKind::InvalidRequest.error(message)
}

pub fn require_owner(relation: Relation) -> Result<()> {
    match relation.sql_name() {
        Some(name) if !relation.is_owned_by_caller() => Err(ErrorKind::PermissionDenied
            .error(format!("must be the owner of table {name}"))
            .with_hint("Only a table's owner may register, remove or build it.")),
        _ => Ok(()),
    }
}

/// An edge changes every walk from its ends, so only a role that may read both can add one.
fn require_reader(relation: Relation) -> Result<()> {
    let table = Description::of_table(relation)?;
    if table.is_partly_readable() {
        return Ok(());
    }
    Err(ErrorKind::PermissionDenied
        .error(format!("must be able to read table {}", table.sql))
        .with_hint("Edges can be registered only between tables that the caller may read."))
}

fn own_table(relation: Relation) -> Result<Description> {
    require_owner(relation)?;
    let table = Description::of_table(relation)?;
    // The owner may have changed during the wait for the lock.
    require_owner(relation).map(|()| table)
}

/// Edits the registrations, and tells the cache.
pub(super) fn edit<T>(change: impl FnOnce(&mut Vec<Registration>) -> Result<T>) -> Result<T> {
    let (answer, old, new) = registry::edit(|registrations| {
        let old = registrations.clone();
        Ok((change(registrations)?, old, registrations.clone()))
    })?;
    triggers::sync_with_registrations(&old, &new)?;
    Ok(answer)
}

pub fn add_table(new: &NewTable) -> Result<()> {
    let table = own_table(new.relation)?;
    edit(|registrations| put_nodes(registrations, &table, new))
}

pub(super) fn put_nodes(
    registrations: &mut Vec<Registration>,
    table: &Description,
    new: &NewTable,
) -> Result<()> {
    let id = new.id.in_table(table)?;
    require_unique(table, &id)?;
    let mut columns = new.columns.as_ref().map(|_| Vec::new());
    for name in new.columns.iter().flatten() {
        add_column(&mut columns, table, name)?;
    }
    if let Some(tenant) = &new.tenant {
        table.column(tenant)?;
    }
    let tenant = new.tenant.clone();
    let definition = Definition::Nodes(NodeDefinition {
        id,
        columns,
        tenant,
    });
    put(registrations, table, definition, |old| {
        old.nodes().is_some()
    });
    Ok(())
}

fn require_unique(table: &Description, key: &[String]) -> Result<()> {
    if table.is_unique(key) {
        return Ok(());
    }
    let list = Vec::from_iter(key.iter().map(|name| quote(name))).join(", ");
    let name = &table.sql;
    Err(invalid(format!(
        "no primary key or unique index makes ({list}) unique in {name}"
    ))
    .with_hint(format!(
        "Name all the columns of a key, or run: CREATE UNIQUE INDEX ON {name} ({list})"
    )))
}

/// A path into a JSON column registers the whole column.
fn add_column(columns: &mut Option<Vec<String>>, table: &Description, name: &str) -> Result<()> {
    let (column, _) = table.property(name).ok_or_else(|| table.lacks(name))?;
    if let Some(names) = columns.as_mut().filter(|at| !at.contains(&column.name)) {
        names.push(column.name.clone());
    }
    Ok(())
}

/// Adds a registration, in place of the one of that table, or of a dropped table of the same name,
/// that `is_same`.
fn put(
    registrations: &mut Vec<Registration>,
    table: &Description,
    definition: Definition,
    is_same: impl Fn(&Registration) -> bool,
) {
    let is_dropped_namesake =
        |old: &Registration| old.table_name == table.sql && old.relation.name().is_none();
    let is_own = |old: &Registration| old.relation == table.relation();
    let find = |fits: &dyn Fn(&Registration) -> bool| {
        registrations
            .iter()
            .position(|old| fits(old) && is_same(old))
    };
    let replaced = find(&is_own).or_else(|| find(&is_dropped_namesake));
    let key = match replaced {
        Some(position) => registrations.remove(position).key,
        None => registrations.iter().map(|at| at.key).max().unwrap_or(0) + 1,
    };
    registrations.push(Registration {
        key,
        relation: table.relation(),
        table_name: table.sql.clone(),
        definition,
    });
}

pub(super) fn find_nodes(
    registrations: &[Registration],
    relation: Relation,
) -> Option<(i64, &NodeDefinition)> {
    let mut own = registrations.iter().filter(|at| at.relation == relation);
    own.find_map(|at| Some((at.key, at.nodes()?)))
}

fn require_nodes(
    registrations: &[Registration],
    relation: Relation,
) -> Result<(i64, &NodeDefinition)> {
    find_nodes(registrations, relation).ok_or_else(|| not_a_node_table(&relation.display_name()))
}

pub fn add_edge(new: &NewEdge) -> Result<()> {
    let (table, target) = (own_table(new.from.0)?, Description::of_table(new.to.0)?);
    edit(|registrations| put_edges(registrations, (&table, &target), new))
}

pub(super) fn put_edges(
    registrations: &mut Vec<Registration>,
    (table, target_table): (&Description, &Description),
    new: &NewEdge,
) -> Result<()> {
    Label::new(&new.label)?;
    let from = new.from.1.in_table(table)?;
    if (table.unfit_keys.iter()).any(|key| key.has_period && key.columns == from) {
        backend::warn(&format!(
            "({}) of {} is a PERIOD foreign key, but edges join only rows whose ranges are equal",
            from.join(", "),
            table.sql
        ));
    }
    let (source, target) = match find_nodes(registrations, table.relation()) {
        Some((own, _)) => {
            let (nodes, _) = require_nodes(registrations, target_table.relation())?;
            let references = new.to.1.in_table(target_table)?;
            let (no_columns, no_references) = Default::default();
            (
                end(own, no_columns, no_references)?,
                end(nodes, from, references)?,
            )
        }
        None => {
            let declared = table.foreign_keys.iter().find(|key| key.columns == from);
            let source_table = declared.map_or(target_table.relation(), |key| key.table());
            let to = new.to.1.in_table(table).map_err(|error| {
                error.with_hint(
                    "from_table is not a registered node table, so both columns must be its own. \
                     For a foreign key, register it with graph.add_table first.",
                )
            })?;
            let has_foreign_key = table.foreign_keys.iter().any(|key| key.columns == to);
            if declared.is_some() && !has_foreign_key && table.unique_keys.first() == Some(&to) {
                backend::warn(&format!(
                    "{} is not a node table, so it is taken for a junction table. \
                     For its foreign key, remove these edges and call graph.add_table first.",
                    table.sql
                ));
            }
            (
                junction_end(registrations, table, from, source_table)?,
                junction_end(registrations, table, to, target_table.relation())?,
            )
        }
    };
    for key in [source.nodes, target.nodes] {
        let mut ends = registrations
            .iter()
            .filter(|at| at.key == key && at.relation != table.relation());
        ends.try_for_each(|at| require_reader(at.relation))?;
    }
    if let Some(name) = &new.weight
        && !table.column(name)?.is_number()
    {
        let column = quoted(name);
        return Err(invalid(format!(
            "the weight column {column} of {} holds no numbers",
            table.sql
        )));
    }
    if let Some(name) = &new.label_column {
        table.column(name)?;
    }
    let definition = EdgeDefinition {
        label: new.label.clone(),
        bidirectional: new.bidirectional,
        source,
        target,
        weight: new.weight.clone(),
        label_column: new.label_column.clone(),
    };
    // The same edges, or those whose column has been dropped, are replaced.
    let is_same = |old: &Registration| {
        old.edges().is_some_and(|old| {
            let ends = |at: &EdgeDefinition| {
                (
                    at.source.columns.clone(),
                    at.target.columns.clone(),
                    at.target.nodes,
                )
            };
            let mut columns = old.source.columns.iter().chain(&old.target.columns);
            old.label == new.label
                && (ends(old) == ends(&definition)
                    || columns.any(|at| table.find_column(at).is_none()))
        })
    };
    put(
        registrations,
        table,
        Definition::Edges(definition.clone()),
        is_same,
    );
    Ok(())
}

fn end(nodes: i64, columns: Vec<String>, references: Vec<String>) -> Result<EndDefinition> {
    if columns.len() != references.len() {
        let (from, to) = (columns.join(", "), references.join(", "));
        return Err(invalid(format!(
            "({from}) cannot refer to ({to}): the numbers of columns differ"
        ))
        .with_hint("Name all the columns of a composite key, with commas between them."));
    }
    Ok(EndDefinition {
        nodes,
        columns,
        references,
    })
}

/// The columns refer to what their foreign key does, or else to the node table's id.
fn junction_end(
    registrations: &[Registration],
    junction: &Description,
    columns: Vec<String>,
    node_table: Relation,
) -> Result<EndDefinition> {
    let (nodes, definition) = require_nodes(registrations, node_table)?;
    let mut keys = junction.foreign_keys.iter();
    let declared = keys.find(|key| key.columns == columns && key.table() == node_table);
    let references = declared.map_or(&definition.id, |key| &key.references);
    end(nodes, columns, references.clone())
}

pub fn add_filter_column(relation: Relation, name: &str) -> Result<()> {
    let table = own_table(relation)?;
    edit(|registrations| {
        let (key, _) = require_nodes(registrations, relation)?;
        for registration in registrations.iter_mut().filter(|at| at.key == key) {
            if let Definition::Nodes(nodes) = &mut registration.definition {
                add_column(&mut nodes.columns, &table, name)?;
            }
        }
        Ok(())
    })
}

/// The table that a name stands for in the caller's statements.
pub fn resolve(name: &str) -> Result<Option<Relation>> {
    let mut found = None;
    spi::read(
        "SELECT pg_catalog.to_regclass($1)",
        &[Value::Text(name)],
        &mut |row| {
            found = row.optional(0).map(Field::relation);
            Ok(())
        },
    )?;
    Ok(found)
}

/// Removes a table's registrations, and the edges that end at it. `name` finds a dropped table: as
/// it was last known, or without its schema.
pub fn remove_table(relation: Option<Relation>, name: &str) -> Result<()> {
    let was_named = |known: &str| {
        known == name
            || [name, &quote(name)]
                .iter()
                .any(|name| known.ends_with(&format!(".{name}")))
    };
    let is_meant = |at: &Registration| match at.relation.name() {
        Some(_) => Some(at.relation) == relation,
        None => was_named(&at.table_name),
    };
    edit(|registrations| {
        let removed: Vec<_> = registrations.extract_if(.., |at| is_meant(at)).collect();
        if removed.is_empty() {
            return Err(ErrorKind::NotFound
                .error(format!("table {name} is not registered"))
                .with_hint("See graph.registered_tables() and graph.registered_edges()."));
        }
        for registration in removed {
            require_owner(registration.relation)?;
            registrations.retain(|edges| !edges.ends_at(registration.key));
        }
        Ok(())
    })
}

/// Removes all the edge types with that label. The owner of either end may do so too.
pub fn remove_edge(label: &str) -> Result<()> {
    let is_meant = |at: &mut Registration| at.edges().is_some_and(|edges| edges.label == label);
    edit(|registrations| {
        let removed: Vec<_> = registrations.extract_if(.., is_meant).collect();
        if removed.is_empty() {
            return Err(ErrorKind::NotFound
                .error(format!(
                    "no edge is registered with the label {}",
                    quoted(label)
                ))
                .with_hint("See graph.registered_edges()."));
        }
        let own =
            |at: &&Registration| at.relation.name().is_some() && at.relation.is_owned_by_caller();
        let is_at_own_table = |edges: &&Registration| {
            registrations
                .iter()
                .filter(own)
                .any(|at| edges.ends_at(at.key))
        };
        let mut others = removed.iter().filter(|edges| !is_at_own_table(edges));
        others.try_for_each(|edges| require_owner(edges.relation))
    })
}
