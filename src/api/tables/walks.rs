//! The three forms of `traverse`, and what the workflow functions share with them.

use graph_algo::Page;
use graph_algo::walk::{Row, Strategy, Uniqueness, Walk};
use graph_jsonb::{Builder, Jsonb, With};
use graph_model::predicate::Predicate;
use graph_model::{Error, ErrorKind, Label, LabelFilter, Node, Result};

use super::{EdgeOptions, NodeRef, TableCall, locate};
use crate::api::arguments::Arguments;
use crate::api::walks::jsonb;
use crate::pg::backend;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::rows::{Record, Rows};
use crate::settings;
use crate::tables::dense::TableView;

sql_functions!(
    table_traverse,
    table_traverse_arrays,
    table_traverse_refs,
    node_ref
);

const DEFAULT_ROWS: usize = 1000;

/// One row of a walk.
pub(super) struct WalkRow {
    pub root: Node,
    pub node: Node,
    pub depth: u32,
    /// From the root. Empty unless the walk keeps paths.
    pub path: Vec<Node>,
    pub edge_labels: Vec<Label>,
}

/// A breadth-first walk that gives all that it reaches, with paths but without its roots.
pub(super) fn default_walk(max_depth: u32, edges: &EdgeOptions) -> Walk {
    Walk {
        max_depth,
        direction: edges.direction,
        strategy: Strategy::BreadthFirst,
        uniqueness: Uniqueness::Global,
        node_labels: LabelFilter::ANY,
        filter: None,
        through: None,
        include_start: false,
        paths: true,
        page: Page::ALL,
        max_nodes: settings::max_nodes(),
        max_frontier: settings::max_frontier(),
    }
}

/// A root is a table and an id.
pub(super) fn find_all(view: &mut TableView<'_>, roots: &[(usize, String)]) -> Result<Vec<Node>> {
    roots
        .iter()
        .map(|(table, id)| view.find_row(*table, id))
        .collect()
}

/// The rows, and whether a limit has cut the walk short.
pub(super) fn reach(
    view: &mut TableView<'_>,
    walk: &Walk,
    roots: &[(usize, String)],
) -> Result<(Vec<WalkRow>, bool)> {
    let (roots, mut reached) = (find_all(view, roots)?, Vec::new());
    let is_capped = walk.run(view, &roots, &mut |_, row| {
        let (path, edge_labels) = row
            .path
            .map(|at| (at.nodes, at.edge_labels))
            .unwrap_or_default();
        reached.push(WalkRow {
            root: row.root,
            node: row.node,
            depth: row.depth,
            path,
            edge_labels,
        });
        Ok(())
    })?;
    Ok((reached, is_capped))
}

impl TableCall {
    /// The labels of those tables, or of all. The filter must name columns that one of them has.
    pub(super) fn selection(
        &self,
        tables: Option<&[Relation]>,
        filter: Option<&Predicate>,
    ) -> Result<LabelFilter> {
        let schema = &self.reader.schema;
        let chosen: Vec<usize> = match tables {
            None => (0..schema.nodes.len()).collect(),
            Some(tables) => tables
                .iter()
                .map(|at| self.table(*at))
                .collect::<Result<_>>()?,
        };
        for key in filter.into_iter().flat_map(Predicate::keys) {
            schema.require_property(&chosen, key)?;
        }
        let labels = chosen.iter().map(|&at| schema.nodes[at].label.as_str());
        Ok(tables.map_or(LabelFilter::ANY, |_| LabelFilter::one_of(labels)))
    }

    /// Visits each row with the columns of `traverse` for it.
    pub(super) fn each_row(
        &self,
        view: &TableView<'_>,
        (reached, hydrate): (&[WalkRow], bool),
        mut visit: impl FnMut(&WalkRow, &[Value<'_>]) -> Result<()>,
    ) -> Result<()> {
        let locate = |row: &WalkRow| locate(view, row.node);
        self.each_hydrated(reached, hydrate, locate, |row, node| {
            let path = row.path.iter().map(|&node| self.node_ref_of(view, node));
            let path = Some(path.collect::<Result<Vec<_>>>()?).filter(|at| !at.is_empty());
            let ends = [
                self.node_ref_of(view, row.root)?,
                self.node_ref_of(view, row.node)?,
            ];
            let path = path
                .as_deref()
                .map(|node_refs| (node_refs, &row.edge_labels));
            with_columns((ends, row.depth), path, node, |columns| visit(row, columns))?
        })
    }

    /// Adds a row as soon as the walk gives it, which is quicker where no batch has to be hydrated.
    fn push_bare(&self, view: &TableView<'_>, row: &Row<'_>, rows: &mut Rows) -> Result<()> {
        let node_ref_at = |(&node, &id)| self.node_ref_at(view.table(node), id);
        let ends = [(&row.root, &row.root_id), (&row.node, &row.node_id)].map(node_ref_at);
        let node_refs = row
            .path
            .as_ref()
            .map(|path| Vec::from_iter(path.nodes.iter().zip(&path.ids).map(node_ref_at)));
        let path = node_refs
            .as_deref()
            .zip(row.path.as_ref().map(|path| &path.edge_labels));
        with_columns((ends, row.depth), path, Value::Null, |columns| {
            rows.push(columns)
        })
    }
}

/// Visits the columns of `traverse`, for a root and a node at some depth from it.
#[inline]
fn with_columns<T>(
    ([root, node], depth): ([NodeRef<'_>; 2], u32),
    path: Option<(&[NodeRef<'_>], &Vec<Label>)>,
    document: Value<'_>,
    visit: impl FnOnce(&[Value<'_>]) -> T,
) -> Result<T> {
    let ([root_table, root_table_name, root_id], [table, table_name, id]) =
        (root.values(), node.values());
    let (mut node_refs, mut labels) = (None, None);
    if let Some((path, edge_labels)) = path {
        node_refs = Some(Jsonb::new(&With(|out: &mut Builder| {
            out.array(path.iter())
        }))?);
        labels = Some(Jsonb::new(edge_labels)?);
    }
    let (depth, path, edge_path) = (
        Value::Int32(depth as i32),
        jsonb(&node_refs),
        jsonb(&labels),
    );
    Ok(visit(&[
        root_table,
        root_id,
        table,
        id,
        depth,
        path,
        edge_path,
        document,
        root_table_name,
        table_name,
    ]))
}

fn holds_null(name: &str) -> Error {
    ErrorKind::InvalidRequest.error(format!("argument \"{name}\" must not contain NULL"))
}

pub(super) fn relations(array: Field<'_>, name: &str) -> Result<Vec<Relation>> {
    let relations: Option<_> = array.relations().into_iter().collect();
    relations.ok_or_else(|| holds_null(name))
}

fn node_ref(call: &Call) -> Result<Record> {
    let table = call.required(0, "node_table")?.relation();
    Ok(Record::new(
        call,
        &[
            Value::Relation(table),
            Value::Text(&call.required(1, "node_id")?.text()),
        ],
    ))
}

fn table_traverse(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let table = arguments.required("seed_table")?.relation();
    let seed = (table, arguments.required("seed_id")?.text().into_owned());
    let max_depth = arguments.max_depth_or(5)?;
    traverse(call, vec![seed], (max_depth, None), arguments)
}

fn table_traverse_arrays(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let tables = relations(arguments.required("seed_tables")?, "seed_tables")?;
    let ids = arguments.texts("seed_ids")?;
    if tables.len() != ids.len() {
        let (tables, ids) = (tables.len(), ids.len());
        return Err(ErrorKind::InvalidRequest
            .error(format!(
                "seed_tables has {tables} elements, but seed_ids has {ids}"
            ))
            .with_hint("Give a table for each id."));
    }
    let max_depth = arguments.max_depth_or(5)?;
    traverse(
        call,
        tables.into_iter().zip(ids).collect(),
        (max_depth, None),
        arguments,
    )
}

fn table_traverse_refs(call: &Call) -> Result<Rows> {
    let (mut arguments, mut seeds) = (Arguments::from_first(call), Vec::new());
    arguments.required("seeds")?.for_each_pair(|[table, id]| {
        seeds.push(
            table
                .map(Field::relation)
                .zip(id.map(|id| id.text().into_owned())),
        );
    });
    let seeds: Option<_> = seeds.into_iter().collect();
    let limits = (
        arguments.max_depth_or(5)?,
        Some(arguments.count_or("max_rows", 0, DEFAULT_ROWS)?),
    );
    traverse(
        call,
        seeds.ok_or_else(|| holds_null("seeds"))?,
        limits,
        arguments,
    )
}

/// `max_rows` is given if it has been taken already.
fn traverse(
    call: &Call,
    seeds: Vec<(Relation, String)>,
    (max_depth, max_rows): (u32, Option<usize>),
    mut arguments: Arguments<'_>,
) -> Result<Rows> {
    let edges = EdgeOptions::take(&mut arguments)?;
    let tables = arguments
        .optional()
        .map(|at| relations(at, "node_tables"))
        .transpose()?;
    let filter = arguments.filter("filter")?;
    let context = TableCall::open(arguments.text().as_deref())?;
    let strategy = Strategy::parse(&arguments.text_or("bfs"))?;
    let uniqueness = Uniqueness::parse(&arguments.text_or("node_global"))?;
    let [include_start, hydrate] = [true; 2].map(|default| arguments.flag_or(default));
    let walk = Walk {
        strategy,
        uniqueness,
        node_labels: context.selection(tables.as_deref(), filter.as_ref())?,
        filter,
        include_start,
        page: Page {
            rows: max_rows.map_or_else(|| arguments.count_or("max_rows", 0, DEFAULT_ROWS), Ok)?,
            offset: arguments.count_or("row_offset", 0, 0)?,
        },
        max_nodes: arguments.count_or("max_nodes", 1, settings::max_nodes())?,
        max_frontier: arguments.count_or("max_frontier", 1, settings::max_frontier())?,
        paths: arguments.flag_or(true),
        ..default_walk(max_depth, &edges)
    };
    let roots = seeds
        .into_iter()
        .map(|(table, id)| Ok((context.table(table)?, id)));
    let roots: Vec<_> = roots.collect::<Result<_>>()?;
    context.rows(call, edges.options(), |view, rows| {
        let is_capped = if hydrate {
            let (reached, is_capped) = reach(view, &walk, &roots)?;
            context.each_row(view, (&reached, true), |_, columns| {
                rows.push(columns);
                Ok(())
            })?;
            is_capped
        } else {
            let roots = find_all(view, &roots)?;
            walk.run(view, &roots, &mut |view, row| {
                context.push_bare(view, &row, rows)
            })?
        };
        if is_capped {
            backend::warn(
                "graph.traverse stopped at max_nodes or max_frontier, so it may lack rows",
            );
        }
        Ok(())
    })
}
