//! The weak components of the rows that the caller can read.

use graph_algo::{Components, Connectivity, Page};
use graph_model::{LabelFilter, Result};

use super::{TableCall, locate};
use crate::api::analysis::{DEFAULT_PAGE, push_sizes, push_stats};
use crate::api::arguments::Arguments;
use crate::pg::call::Call;
use crate::pg::datum::Value;
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::tables::dense::{TableView, ViewOptions};

sql_functions!(
    table_component_stats,
    table_connected_components,
    table_components,
    table_component,
    table_largest_component,
    table_isolated_nodes
);

fn component_rows(
    call: &Call,
    job: impl Fn(&TableCall, &mut TableView<'_>, &Components, &mut Rows) -> Result<()>,
) -> Result<Rows> {
    let context = TableCall::open(None)?;
    let options = ViewOptions {
        edge_labels: &LabelFilter::ANY,
        weighted: false,
        as_registered: false,
    };
    context.rows(call, options, |view, rows| {
        let found = Components::find(view, &LabelFilter::ANY, Connectivity::Weak)?;
        job(&context, view, &found, rows)
    })
}

fn table_component_stats(call: &Call) -> Result<Rows> {
    component_rows(call, |_, _, found, rows| {
        push_stats(found, rows);
        Ok(())
    })
}

fn table_components(call: &Call) -> Result<Rows> {
    let page = Arguments::from_first(call).page_or(DEFAULT_PAGE)?;
    component_rows(call, |_, view, found, rows| {
        push_sizes(view, found, page, rows)
    })
}

fn table_connected_components(call: &Call) -> Result<Rows> {
    component_rows(call, |context, view, found, rows| {
        let nodes = found.vertices(view, &|_| true, Page::ALL)?;
        context.each_hydrated(
            &nodes,
            false,
            |at| locate(view, at.0),
            |&(node, number), _| {
                let [table, _, id] = context.node_ref_of(view, node)?.values();
                rows.push(&[
                    table,
                    id,
                    Value::Int(number.into()),
                    Value::Int(found.size(number).into()),
                ]);
                Ok(())
            },
        )
    })
}

fn table_component(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let wanted = arguments.required("component_id")?.int();
    members(call, arguments, |_, number| i64::from(number) == wanted)
}

fn table_largest_component(call: &Call) -> Result<Rows> {
    members(call, Arguments::from_first(call), |_, number| number == 1)
}

fn table_isolated_nodes(call: &Call) -> Result<Rows> {
    members(call, Arguments::from_first(call), |found, number| {
        found.size(number) == 1
    })
}

/// A page of the nodes in the components that are `wanted`.
fn members(
    call: &Call,
    mut arguments: Arguments<'_>,
    wanted: impl Fn(&Components, u32) -> bool,
) -> Result<Rows> {
    let (page, hydrate) = (arguments.page_or(DEFAULT_PAGE)?, arguments.flag_or(true));
    component_rows(call, |context, view, found, rows| {
        let nodes = found.vertices(view, &|at| wanted(found, at), page)?;
        context.each_hydrated(
            &nodes,
            hydrate,
            |at| locate(view, at.0),
            |&(node, number), document| {
                let [table, _, id] = context.node_ref_of(view, node)?.values();
                rows.push(&[Value::Int(number.into()), table, id, document]);
                Ok(())
            },
        )
    })
}
