//! Walks, paths and search.

use graph_algo::paths::{self, Step};
use graph_algo::text_search::{Mode, Pattern, Search};
use graph_algo::walk::{Strategy, Uniqueness, Walk};
use graph_jsonb::Jsonb;
use graph_model::source::{DenseView, EdgeSelection};
use graph_model::{
    Checkpoint, ElementRef, ErrorKind, GraphName, GraphSource, Key, LabelFilter, Node, Result,
};

use super::arguments::Arguments;
use crate::cache::{self, Extent};
use crate::pg::backend;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::settings;
use crate::store::graph::Graph;
use crate::store::read::Reader;
use crate::store::source::StoredSource;

sql_functions!(
    traverse,
    traverse_many,
    shortest_path,
    weighted_shortest_path,
    search_vertices
);

pub(super) const DEFAULT_WEIGHT: &str = "weight";

fn open(name: &GraphName) -> Result<(Graph, Reader)> {
    Reader::open(name).map_err(|error| {
        if error.kind() != ErrorKind::InvalidEnvelope || !backend::names_a_relation(name.alias()) {
            return error;
        }
        let literal = name.alias().replace('\'', "''");
        error.with_hint(format!(
            "Text is read as a stored graph's alias. For the table, cast it: '{literal}'::regclass."
        ))
    })
}

/// The rows that `job` makes from a graph's shape.
pub(super) fn rows_of(
    call: &Call,
    name: &GraphName,
    scope: (Extent, EdgeSelection<'_>),
    job: impl Fn(&mut dyn DenseView, &mut Rows) -> Result<()>,
) -> Result<Rows> {
    let (graph, reader) = open(name)?;
    let mut rows = Rows::new(call);
    cache::with_dense_view(&graph, &reader, scope, |view| {
        rows.clear();
        job(view, &mut rows)
    })?;
    Ok(rows)
}

fn element(graph: &dyn GraphSource, vertex: Key) -> Result<Jsonb> {
    graph.checkpoint()?;
    Ok(Jsonb::new(&graph.element(ElementRef::Vertex(vertex))?)?)
}

/// The column `node`.
pub(super) fn hydrated(view: &dyn DenseView, node: Node, wanted: bool) -> Result<Option<Jsonb>> {
    let hydrate = || element(view.source(), view.key(node)?);
    wanted.then(hydrate).transpose()
}

pub(super) fn jsonb(document: &Option<Jsonb>) -> Value<'_> {
    let document = document.as_ref();
    document.map_or(Value::Null, |document| Value::Jsonb(document.as_bytes()))
}

fn traverse(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let start = arguments.required("start_id")?.text();
    walk_from(call, &[&start], arguments)
}

fn traverse_many(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let starts = arguments.texts("start_ids")?;
    let starts: Vec<&str> = starts.iter().map(String::as_str).collect();
    walk_from(call, &starts, arguments)
}

fn walk_from(call: &Call, roots: &[&str], mut arguments: Arguments<'_>) -> Result<Rows> {
    let max_depth = arguments.max_depth_or(5)?;
    let edge_labels = &arguments.labels("edge_types")?;
    let direction = arguments.direction()?;
    let node_labels = arguments.labels("node_labels")?;
    let (filter, through) = (arguments.filter("filter")?, arguments.filter("through")?);
    let strategy = Strategy::parse(&arguments.text_or("bfs"))?;
    let uniqueness = Uniqueness::parse(&arguments.text_or("node_global"))?;
    let [include_start, hydrate, paths] = [true; 3].map(|default| arguments.flag_or(default));
    let walk = Walk {
        max_depth,
        direction,
        node_labels,
        filter,
        through,
        strategy,
        uniqueness,
        include_start,
        paths,
        page: arguments.page_or(1000)?,
        max_nodes: arguments.count_or("max_nodes", 1, settings::max_nodes())?,
        max_frontier: arguments.count_or("max_frontier", 1, settings::max_frontier())?,
    };
    let scope = (Extent::Part, EdgeSelection::unweighted(edge_labels));
    rows_of(call, &arguments.graph_name()?, scope, |view, rows| {
        let roots = roots.iter().map(|id| view.find(id));
        let roots: Vec<Node> = roots.collect::<Result<_>>()?;
        walk.run(view, &roots, &mut |view, row| {
            let (path, edge_path) = match &row.path {
                Some(path) => (
                    Some(Jsonb::new(&path.ids)?),
                    Some(Jsonb::new(&path.edge_labels)?),
                ),
                None => (None, None),
            };
            rows.push(&[
                Value::Text(row.root_id),
                Value::Text(row.node_id),
                Value::Int32(row.depth as i32),
                jsonb(&path),
                jsonb(&edge_path),
                jsonb(&hydrated(view, row.node, hydrate)?),
                Value::Bool(row.capped),
            ]);
            Ok(())
        })?;
        Ok(())
    })
}

fn shortest_path(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let from = arguments.required("from_id")?.text();
    let to = arguments.required("to_id")?.text();
    let max_depth = arguments.max_depth_or(20)?;
    let edge_labels = &arguments.labels("edge_types")?;
    let scope = (Extent::Part, EdgeSelection::unweighted(edge_labels));
    let (direction, hydrate) = (arguments.direction()?, arguments.flag_or(true));
    rows_of(call, &arguments.graph_name()?, scope, |view, rows| {
        let ends = view.find_ends((&from, &to))?;
        let steps = paths::shortest_path(view, ends, direction, max_depth)?;
        for (number, step) in (0..).zip(steps) {
            let node = hydrated(view, step.node, hydrate)?;
            push_step(view, rows, (number, step), &[jsonb(&node)])?;
        }
        Ok(())
    })
}

fn weighted_shortest_path(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let from = arguments.required("from_id")?.text();
    let to = arguments.required("to_id")?.text();
    let weight = arguments.text_or(DEFAULT_WEIGHT);
    let scope = (
        Extent::Part,
        EdgeSelection {
            labels: &arguments.labels("edge_types")?,
            weight: Some(&weight),
        },
    );
    let direction = arguments.direction()?;
    rows_of(call, &arguments.graph_name()?, scope, |view, rows| {
        let ends = view.find_ends((&from, &to))?;
        let steps = paths::dijkstra(view, ends, direction, &weight)?;
        let total = steps.last().map(|last| last.cost);
        for (number, step) in (0..).zip(steps) {
            let costs = [step.weight, Some(step.cost), total];
            let costs = costs.map(|cost| cost.map_or(Value::Null, Value::Float));
            push_step(view, rows, (number, step.step), &costs)?;
        }
        Ok(())
    })
}

/// Adds a row that starts with `step`, `node_id`, `edge_id` and `edge_label`.
fn push_step(
    view: &mut dyn DenseView,
    rows: &mut Rows,
    (number, step): (i32, Step),
    rest: &[Value<'_>],
) -> Result<()> {
    view.checkpoint()?;
    view.load_ids(&[step.node])?;
    let label = step.edge.map(|edge| view.edge_label(edge)).transpose()?;
    let edge = step.edge.map_or(Ok(None), |edge| view.edge_ref(edge))?;
    let id = edge
        .map(|edge| view.source().id(ElementRef::Edge(edge)))
        .transpose()?;
    let edge_id = id
        .as_ref()
        .map_or(Value::Null, |id| Value::Text(id.as_str()));
    let edge_label = label
        .as_ref()
        .map_or(Value::Null, |label| Value::Text(label.as_str()));
    let node_id = Value::Text(view.id(step.node)?);
    rows.push(&[&[Value::Int32(number), node_id, edge_id, edge_label], rest].concat());
    Ok(())
}

fn search_vertices(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::new(call);
    let property = arguments.required("property_key")?.text();
    let text = arguments.required("property_value")?.text();
    let label = arguments.optional().map(Field::text);
    let mode = Mode::parse(&arguments.text_or("contains"))?;
    let budget = settings::budget();
    let search = Search {
        property: &property,
        labels: LabelFilter::only(label.as_deref()),
        pattern: Pattern::new(&text, mode, arguments.flag_or(false), &|| {
            budget.checkpoint()
        })?,
        page: arguments.page_or(100)?,
    };
    let hydrate = arguments.flag_or(true);
    let (graph, reader) = open(&arguments.graph_name()?)?;
    let source = StoredSource::new(&graph, &reader);
    let mut rows = Rows::new(call);
    for (id, key) in search.run(&source)? {
        reader.checkpoint()?;
        rows.push(&[
            Value::Text(&id),
            Value::Text(mode.name()),
            Value::Float(1.0),
            Value::Bool(true),
            jsonb(&hydrate.then(|| element(&source, key)).transpose()?),
        ]);
    }
    Ok(rows)
}
