//! Both shortest paths, `path` and `connection`.

use graph_algo::Page;
use graph_algo::paths::{self, Step};
use graph_model::source::DenseView;
use graph_model::{ErrorKind, Label, Node, Result};

use super::search::{MatchOptions, SearchTerm};
use super::{EdgeOptions, TableCall, locate};
use crate::api::arguments::Arguments;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::rows::Rows;
use crate::tables::dense::{TableView, ViewOptions};

sql_functions!(
    table_shortest_path,
    table_weighted_shortest_path,
    table_path,
    table_connection
);

/// A path's source and target, as a caller names them.
struct Ends([(Relation, String); 2]);

impl Ends {
    fn take(arguments: &mut Arguments<'_>) -> Result<Self> {
        let mut end = |table, id| -> Result<_> {
            Ok((
                arguments.required(table)?.relation(),
                arguments.required(id)?.text().into_owned(),
            ))
        };
        Ok(Self([
            end("source_table", "source_id")?,
            end("target_table", "target_id")?,
        ]))
    }

    fn find(&self, context: &TableCall, view: &mut TableView<'_>) -> Result<(Node, Node)> {
        let mut find = |(table, id): &(Relation, String)| view.find_row(context.table(*table)?, id);
        Ok((find(&self.0[0])?, find(&self.0[1])?))
    }
}

struct Path {
    nodes: Vec<Node>,
    /// One for each node after the first.
    edge_labels: Vec<Label>,
}

impl Path {
    fn new(view: &mut TableView<'_>, steps: &[Step]) -> Result<Self> {
        let labels = steps
            .iter()
            .filter_map(|step| step.edge)
            .map(|edge| view.edge_label(edge));
        Ok(Self {
            edge_labels: labels.collect::<Result<_>>()?,
            nodes: steps.iter().map(|step| step.node).collect(),
        })
    }

    /// Visits `step`, `node_table`, `node_table_name`, `node_id`, `edge_label` and `node`.
    fn each_step(
        &self,
        (context, view): (&TableCall, &TableView<'_>),
        hydrate: bool,
        mut visit: impl FnMut(usize, [Value<'_>; 6]),
    ) -> Result<()> {
        let steps = Vec::from_iter(self.nodes.iter().copied().enumerate());
        context.each_hydrated(
            &steps,
            hydrate,
            |step| locate(view, step.1),
            |&(step, node), document| {
                let [table, table_name, id] = context.node_ref_of(view, node)?.values();
                let label = step
                    .checked_sub(1)
                    .map_or(Value::Null, |at| Value::Text(self.edge_labels[at].as_str()));
                visit(
                    step,
                    [
                        Value::Int32(step as i32),
                        table,
                        table_name,
                        id,
                        label,
                        document,
                    ],
                );
                Ok(())
            },
        )
    }

    /// Adds rows with the columns `before`, and then those of `graph.path`.
    fn push_readable(
        &self,
        at: (&TableCall, &TableView<'_>),
        hydrate: bool,
        before: &[Value<'_>],
        rows: &mut Rows,
    ) -> Result<()> {
        let readable = at.0.readable_path(at.1, &self.nodes, &self.edge_labels)?;
        self.each_step(at, hydrate, |_, [coordinates @ .., node]| {
            rows.push(&[before, &coordinates, &[Value::Text(&readable), node]].concat());
        })
    }
}

/// The arguments from `max_depth` to `tenant`.
struct PathOptions {
    max_depth: u32,
    hydrate: bool,
    edges: EdgeOptions,
    context: TableCall,
}

impl PathOptions {
    fn take(arguments: &mut Arguments<'_>, default_depth: usize) -> Result<Self> {
        Ok(Self {
            max_depth: arguments.max_depth_or(default_depth)?,
            hydrate: arguments.flag_or(true),
            edges: EdgeOptions::take(arguments)?,
            context: TableCall::open(arguments.text().as_deref())?,
        })
    }

    fn between(&self, view: &mut TableView<'_>, ends: (Node, Node)) -> Result<Path> {
        let steps = paths::shortest_path(view, ends, self.edges.direction, self.max_depth)?;
        Path::new(view, &steps)
    }
}

fn one_path(
    call: &Call,
    push: fn(&Path, &PathOptions, &TableView<'_>, &mut Rows) -> Result<()>,
) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let (ends, path_options) = (
        Ends::take(&mut arguments)?,
        PathOptions::take(&mut arguments, 20)?,
    );
    path_options
        .context
        .rows(call, path_options.edges.options(), |view, rows| {
            let ends = ends.find(&path_options.context, view)?;
            push(
                &path_options.between(view, ends)?,
                &path_options,
                view,
                rows,
            )
        })
}

fn table_shortest_path(call: &Call) -> Result<Rows> {
    one_path(call, |path, path_options, view, rows| {
        path.each_step(
            (&path_options.context, view),
            path_options.hydrate,
            |_, [step, table, table_name, id, label, node]| {
                rows.push(&[step, table, id, label, node, table_name]);
            },
        )
    })
}

fn table_path(call: &Call) -> Result<Rows> {
    one_path(call, |path, path_options, view, rows| {
        path.push_readable(
            (&path_options.context, view),
            path_options.hydrate,
            &[],
            rows,
        )
    })
}

fn table_connection(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let mut term = [
        SearchTerm::take(&mut arguments, "source")?,
        SearchTerm::take(&mut arguments, "target")?,
    ];
    for end in &mut term {
        end.table = arguments.optional().map(Field::relation);
    }
    let counts = [
        arguments.count_or("source_k", 1, 3)?,
        arguments.count_or("target_k", 1, 3)?,
    ];
    let (path_options, matching) = (
        PathOptions::take(&mut arguments, 6)?,
        MatchOptions::take(&mut arguments)?,
    );
    let context = &path_options.context;
    let search = |end: usize| term[end].run(context, matching, Page::first(counts[end]));
    let (sources, targets) = (search(0)?, search(1)?);
    context.rows(call, path_options.edges.options(), |view, rows| {
        for (source, target) in sources
            .iter()
            .flat_map(|source| targets.iter().map(move |target| (source, target)))
        {
            let ends = (
                view.find_row(source.0, &source.1)?,
                view.find_row(target.0, &target.1)?,
            );
            let path = path_options.between(view, ends)?;
            if !path.nodes.is_empty() {
                let [[_, source_name, source_id], [_, target_name, target_id]] =
                    [source, target].map(|(table, id)| context.node_ref_at(*table, id).values());
                let hops = Value::Int32(path.edge_labels.len() as i32);
                let before = [source_name, source_id, target_name, target_id, hops];
                return path.push_readable((context, view), path_options.hydrate, &before, rows);
            }
        }
        Ok(())
    })
}

fn table_weighted_shortest_path(call: &Call) -> Result<Rows> {
    /// Below this, a float8 holds every whole number.
    const MAX_COST: i64 = 1 << 53;
    let mut arguments = Arguments::from_first(call);
    let (ends, edges) = (
        Ends::take(&mut arguments)?,
        EdgeOptions::take(&mut arguments)?,
    );
    let context = TableCall::open(arguments.text().as_deref())?;
    context.rows(
        call,
        ViewOptions {
            weighted: true,
            ..edges.options()
        },
        |view, rows| {
            let ends = ends.find(&context, view)?;
            let steps = paths::dijkstra(view, ends, edges.direction, "")?;
            let total = steps.last().map_or(0.0, |last| last.cost);
            if total >= MAX_COST as f64 {
                return Err(ErrorKind::LimitExceeded
                    .error(format!("the cost of the path is {MAX_COST} or more"))
                    .with("limit", MAX_COST)
                    .with_hint("Scale the weights down."));
            }
            let path = Path::new(view, &Vec::from_iter(steps.iter().map(|at| at.step)))?;
            path.each_step((&context, view), false, |step, [coordinates @ .., _]| {
                let costs = [steps[step].weight, Some(steps[step].cost), Some(total)];
                let costs =
                    costs.map(|cost| cost.map_or(Value::Null, |cost| Value::Int(cost as i64)));
                rows.push(&[&coordinates[..], &costs].concat());
            })
        },
    )
}
