//! Components, topological order and PageRank: the functions that read a whole graph.

use graph_algo::{Components, Connectivity, Damping, Page};
use graph_model::source::{DenseView, EdgeSelection};
use graph_model::{LabelFilter, Result};

use super::arguments::Arguments;
use super::walks::{hydrated, jsonb, rows_of};
use crate::cache::Extent;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;

sql_functions!(
    component_stats,
    connected_components,
    components,
    component,
    largest_component,
    isolated_nodes,
    topological_sort,
    pagerank
);

pub(super) const DEFAULT_PAGE: usize = 100;

fn whole_graph(edge_labels: &LabelFilter) -> (Extent, EdgeSelection<'_>) {
    (Extent::Whole, EdgeSelection::unweighted(edge_labels))
}

/// Every component function ends in `edge_types`, `node_labels`, `strong` and `session_id`.
fn component_rows(
    call: &Call,
    mut arguments: Arguments<'_>,
    job: impl Fn(&mut dyn DenseView, &Components, &mut Rows) -> Result<()>,
) -> Result<Rows> {
    let edge_labels = arguments.labels("edge_types")?;
    let node_labels = arguments.labels("node_labels")?;
    let connectivity = if arguments.flag_or(false) {
        Connectivity::Strong
    } else {
        Connectivity::Weak
    };
    let (name, scope) = (arguments.graph_name()?, whole_graph(&edge_labels));
    rows_of(call, &name, scope, |view, rows| {
        let found = Components::find(view, &node_labels, connectivity)?;
        job(view, &found, rows)
    })
}

fn component_stats(call: &Call) -> Result<Rows> {
    component_rows(call, Arguments::new(call), |_, found, rows| {
        push_stats(found, rows);
        Ok(())
    })
}

pub(super) fn push_stats(found: &Components, rows: &mut Rows) {
    let counts = [
        found.sizes().len(),
        found.size(1) as usize,
        found.isolated_count(),
        found.vertex_count(),
    ];
    rows.push(&counts.map(|count| Value::Int(count as i64)));
}

fn connected_components(call: &Call) -> Result<Rows> {
    component_rows(call, Arguments::new(call), |view, found, rows| {
        for (node, number) in found.vertices(view, &|_| true, Page::ALL)? {
            view.checkpoint()?;
            rows.push(&[
                Value::Text(view.id(node)?),
                Value::Int(number.into()),
                Value::Int(found.size(number).into()),
            ]);
        }
        Ok(())
    })
}

fn components(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let page = arguments.page_or(DEFAULT_PAGE)?;
    component_rows(call, arguments, |view, found, rows| {
        push_sizes(view, found, page, rows)
    })
}

pub(super) fn push_sizes(
    view: &dyn DenseView,
    found: &Components,
    page: Page,
    rows: &mut Rows,
) -> Result<()> {
    for (number, &size) in page.of((1..).zip(found.sizes())) {
        view.checkpoint()?;
        rows.push(&[number, size.into(), number].map(Value::Int));
    }
    Ok(())
}

fn component(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let wanted = arguments.required("component_id")?.int();
    members(call, arguments, |_, number| i64::from(number) == wanted)
}

fn largest_component(call: &Call) -> Result<Rows> {
    members(call, Arguments::new(call), |_, number| number == 1)
}

fn isolated_nodes(call: &Call) -> Result<Rows> {
    members(call, Arguments::new(call), |found, number| {
        found.size(number) == 1
    })
}

/// A page of the vertices in the components that are `wanted`.
fn members(
    call: &Call,
    mut arguments: Arguments<'_>,
    wanted: impl Fn(&Components, u32) -> bool,
) -> Result<Rows> {
    let (page, hydrate) = (arguments.page_or(DEFAULT_PAGE)?, arguments.flag_or(true));
    component_rows(call, arguments, |view, found, rows| {
        for (node, number) in found.vertices(view, &|at| wanted(found, at), page)? {
            view.checkpoint()?;
            rows.push(&[
                Value::Int(number.into()),
                Value::Text(view.id(node)?),
                jsonb(&hydrated(view, node, hydrate)?),
            ]);
        }
        Ok(())
    })
}

fn topological_sort(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let edge_labels = arguments.labels("edge_types")?;
    let (name, scope) = (arguments.graph_name()?, whole_graph(&edge_labels));
    rows_of(call, &name, scope, |view, rows| {
        for (step, node) in (0..).zip(graph_algo::topological_sort(view)?) {
            view.checkpoint()?;
            rows.push(&[Value::Int32(step), Value::Text(view.id(node)?)]);
        }
        Ok(())
    })
}

fn pagerank(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let edge_labels = arguments.labels("edge_types")?;
    let damping = Damping::new(arguments.optional().map_or(0.85, Field::float))?;
    let (name, scope) = (arguments.graph_name()?, whole_graph(&edge_labels));
    rows_of(call, &name, scope, |view, rows| {
        for (node, score) in graph_algo::pagerank(view, damping)? {
            view.checkpoint()?;
            rows.push(&[Value::Text(view.id(node)?), Value::Float(score)]);
        }
        Ok(())
    })
}
