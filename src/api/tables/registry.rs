//! Registration, and the type in which its tables are stored.

use std::ffi::CString;

use graph_model::Result;

use crate::api::arguments::Arguments;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::rows::Rows;
use crate::pg::trigger::{Command, TriggerResult};
use crate::tables::register::{self, Columns, NewEdge, NewTable};
use crate::tables::registry::{self, Registration};
use crate::tables::{ddl, discover};

sql_functions!(
    add_table,
    add_table_by_columns,
    add_edge,
    add_filter_column,
    remove_table,
    remove_table_by_name,
    remove_edge,
    registered_tables,
    registered_edges,
    auto_discover,
    follow_ddl,
    table_ref_in,
    table_ref_out
);

fn written(arguments: &mut Arguments<'_>, name: &str) -> Result<Columns> {
    Ok(Columns::Written(arguments.required(name)?.text().into()))
}

fn add_table(call: &Call) -> Result<()> {
    add_table_with(call, |arguments| written(arguments, "id_column"))
}

fn add_table_by_columns(call: &Call) -> Result<()> {
    add_table_with(call, |arguments| {
        arguments.texts("id_columns").map(Columns::Listed)
    })
}

fn add_table_with(call: &Call, id: fn(&mut Arguments<'_>) -> Result<Columns>) -> Result<()> {
    let mut arguments = Arguments::from_first(call);
    register::add_table(&NewTable {
        relation: arguments.required("table_name")?.relation(),
        id: id(&mut arguments)?,
        columns: arguments.optional_texts("columns")?,
        tenant: arguments.text().map(String::from),
    })
}

fn add_edge(call: &Call) -> Result<()> {
    let mut arguments = Arguments::from_first(call);
    let mut end = |table, column| -> Result<_> {
        Ok((
            arguments.required(table)?.relation(),
            written(&mut arguments, column)?,
        ))
    };
    register::add_edge(&NewEdge {
        from: end("from_table", "from_column")?,
        to: end("to_table", "to_column")?,
        label: arguments.required("label")?.text().into(),
        bidirectional: arguments.flag_or(true),
        weight: arguments.text().map(String::from),
        label_column: arguments.text().map(String::from),
    })
}

fn add_filter_column(call: &Call) -> Result<()> {
    let relation = call.required(0, "table_name")?.relation();
    register::add_filter_column(relation, &call.required(1, "column_name")?.text())
}

fn remove_table(call: &Call) -> Result<()> {
    let relation = call.required(0, "table_name")?.relation();
    register::remove_table(Some(relation), &relation.display_name())
}

fn remove_table_by_name(call: &Call) -> Result<()> {
    let name = call.required(0, "table_name")?.text();
    register::remove_table(register::resolve(&name)?, &name)
}

fn remove_edge(call: &Call) -> Result<()> {
    register::remove_edge(&call.required(0, "label")?.text())
}

fn table_name(registration: &Registration) -> String {
    match registration.relation.name() {
        Some(_) => registration.relation.display_name(),
        None => registration.table_name.clone(),
    }
}

fn text(name: &Option<String>) -> Value<'_> {
    name.as_deref().map_or(Value::Null, Value::Text)
}

fn registered_tables(call: &Call) -> Result<Rows> {
    let mut rows = Rows::new(call);
    for registration in registry::all()? {
        if let Some(nodes) = registration.nodes() {
            let id = Vec::from_iter(nodes.id.iter().map(String::as_str));
            let columns = nodes
                .columns
                .as_ref()
                .map(|all| Vec::from_iter(all.iter().map(String::as_str)));
            rows.push(&[
                Value::Text(&table_name(&registration)),
                Value::Texts(&id),
                columns.as_deref().map_or(Value::Null, Value::Texts),
                text(&nodes.tenant),
            ]);
        }
    }
    Ok(rows)
}

fn registered_edges(call: &Call) -> Result<Rows> {
    let (registrations, mut rows) = (registry::all()?, Rows::new(call));
    for registration in &registrations {
        if let Some(edges) = registration.edges() {
            let (source, target) = (&edges.source, &edges.target);
            let (from, to) = match source.columns.is_empty() {
                true => (&target.columns, &target.references),
                false => (&source.columns, &target.columns),
            };
            let to_table = registrations.iter().find(|at| at.key == target.nodes);
            rows.push(&[
                Value::Text(&table_name(registration)),
                Value::Text(&from.join(", ")),
                text(&to_table.map(table_name)),
                Value::Text(&to.join(", ")),
                Value::Text(&edges.label),
                Value::Bool(edges.bidirectional),
                text(&edges.weight),
                text(&edges.label_column),
            ]);
        }
    }
    Ok(rows)
}

fn auto_discover(call: &Call) -> Result<Rows> {
    let schema = call.optional(0).map_or("public".into(), Field::text);
    let mut rows = Rows::new(call);
    for finding in discover::discover(&schema)? {
        rows.push(&[finding.kind, &finding.name, &finding.details].map(Value::Text));
    }
    Ok(rows)
}

fn follow_ddl(call: &Call) -> Result<TriggerResult> {
    ddl::after(&Command::of(call)?).map(|()| TriggerResult)
}

/// A name that is no table's reads as a dropped table, so that it cannot fail a restore.
fn table_ref_in(call: &Call) -> Result<Relation> {
    let name = serde_json::from_slice(call.required(0, "name")?.c_string().to_bytes());
    Ok(
        name.map_or(Relation::NONE, |(schema, name): (String, String)| {
            Relation::named(&schema, &name)
        }),
    )
}

fn table_ref_out(call: &Call) -> Result<CString> {
    let name = call.required(0, "table")?.relation().name();
    let name = name.map(|(schema, name)| serde_json::json!([schema, name]).to_string());
    Ok(name
        .and_then(|name| CString::new(name).ok())
        .unwrap_or_default())
}
