//! What would make the table graph faster: indexes that it lacks, and what keeps its cache off.

use std::collections::BTreeSet;

use graph_model::{Side, quoted};

use super::description::{Column, Description, Member};
use super::key::Key;
use super::schema::Schema;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct MissingIndex {
    pub table: String,
    pub columns: Vec<String>,
    pub statement: String,
}

/// Each key that a hop looks rows up by, and of which no column leads an index.
pub fn missing_indexes(schema: &Schema) -> BTreeSet<MissingIndex> {
    let mut keys: Vec<(&Description, &Key)> = Vec::new();
    keys.extend(schema.nodes.iter().map(|nodes| (&*nodes.table, &nodes.id)));
    for edges in &schema.edges {
        for end in [&edges.source, &edges.target]
            .into_iter()
            .filter(|end| !end.is_own_row)
        {
            keys.push((&edges.table, &end.columns));
            keys.push((&schema.nodes[end.nodes].table, &end.references));
        }
    }
    keys.retain(|(_, key)| !key.columns().iter().any(|column| column.leads_index));
    let missing = |(table, key): (&Description, &Key)| {
        let list = Vec::from_iter(key.columns().iter().map(|at| at.sql.as_str())).join(", ");
        MissingIndex {
            table: table.sql.clone(),
            columns: key.columns().iter().map(|at| at.name.clone()).collect(),
            statement: format!("CREATE INDEX ON {} ({list})", table.sql),
        }
    };
    keys.into_iter().map(missing).collect()
}

/// Whether every table has the cache's triggers.
pub fn is_watched(schema: &Schema) -> bool {
    schema.members().all(|member| member.is_watched)
}

/// Why no caller can use the cache, if that is so.
pub fn cache_disabled_reason(schema: &Schema) -> Option<String> {
    let name = |member: &Member| member.relation().sql_name().unwrap_or_default();
    cache_unsupported_reason(schema).or_else(|| {
        let member = schema.members().find(|member| !member.is_watched)?;
        Some(format!(
            "{} lacks its triggers: its owner adds them with graph.build()",
            name(member)
        ))
    })
}

/// Why the cache cannot be used, if `build()` cannot remedy that.
pub fn cache_unsupported_reason(schema: &Schema) -> Option<String> {
    if let Some((member, reason)) = schema
        .members()
        .find_map(|at| Some((at, at.unsupported_reason.as_ref()?)))
    {
        return Some(format!(
            "{} {reason}",
            member.relation().sql_name().unwrap_or_default()
        ));
    }
    if let Some(reason) = unfit_column(schema) {
        return Some(reason);
    }
    for edges in &schema.edges {
        // A trigger knows the types of its own table alone.
        if [&edges.source, &edges.target]
            .iter()
            .any(|end| end.refers_to_id && !end.is_direct)
        {
            let (table, label) = (&edges.table.sql, quoted(&edges.kind.label));
            return Some(format!(
                "the edges {label} of {table} have keys of another type than their nodes' ids"
            ));
        }
    }
    None
}

fn unfit_column(schema: &Schema) -> Option<String> {
    // The text of other types can depend on the caller's settings, and a trigger does not get the
    // value of a virtual column.
    let is_canonical = |column: &Column| column.canonical_type().is_some() && !column.is_virtual;
    let ids = schema.nodes.iter().flat_map(|nodes| {
        let columns = nodes.id.columns().iter();
        columns
            .filter(|at| !is_canonical(at))
            .map(|at| (&nodes.table, at))
    });
    let others = schema.edges.iter().flat_map(|edges| {
        let keys = [Side::Out, Side::In].into_iter().flat_map(|side| {
            let end = edges.end(side);
            let own = end.columns.columns().iter().map(|at| (&edges.table, at));
            let nodes = &schema.nodes[end.nodes].table;
            own.chain(end.references.columns().iter().map(move |at| (nodes, at)))
        });
        let label = edges.label_column.iter().filter(|at| {
            at.is_virtual
                || (at.category != 'S' && at.category != 'E' && at.canonical_type().is_none())
        });
        let weight = edges
            .weight
            .iter()
            .filter(|at| at.is_virtual || !at.is_number());
        keys.filter(|at| !is_canonical(at.1))
            .chain(label.chain(weight).map(|at| (&edges.table, at)))
    });
    let (table, column) = ids.chain(others).next()?;
    Some(format!(
        "column {} of {} is not a stored integer, uuid or text",
        column.sql, table.sql
    ))
}
