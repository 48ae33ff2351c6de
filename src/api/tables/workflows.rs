//! `expand`, `find_related` and `neighborhood`: walks with shorter calls and ready-made results.

use graph_algo::walk::Walk;
use graph_algo::{Page, bfs_levels};
use graph_jsonb::Jsonb;
use graph_model::predicate::Predicate;
use graph_model::source::DenseView;
use graph_model::{LabelFilter, Result};

use super::search::{MatchOptions, SearchTerm};
use super::walks::{WalkRow, default_walk, find_all, reach};
use super::{EdgeOptions, TableCall, count};
use crate::api::arguments::Arguments;
use crate::pg::call::Call;
use crate::pg::datum::{Field, Value};
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::tables::dense::TableView;

sql_functions!(table_expand, table_find_related, table_neighborhood);

const DEFAULT_LIMIT: usize = 10_000;

/// The arguments from `max_depth` to `hydrate`, which `expand` and `find_related` share.
struct Expansion {
    context: TableCall,
    edges: EdgeOptions,
    /// With no choice of rows yet.
    walk: Walk,
    tables: LabelFilter,
    filter: Option<Predicate>,
    page: Page,
    hydrate: bool,
}

impl Expansion {
    fn take(arguments: &mut Arguments<'_>) -> Result<Self> {
        let (max_depth, edges) = (arguments.max_depth_or(3)?, EdgeOptions::take(arguments)?);
        let target = arguments.optional().map(|table| [Field::relation(table)]);
        let filter = arguments.filter("where_node")?;
        let context = TableCall::open(arguments.text().as_deref())?;
        let page = arguments.page_or(100)?;
        let walk = Walk {
            include_start: arguments.flag_or(false),
            ..default_walk(max_depth, &edges)
        };
        let tables = context.selection(target.as_ref().map(|one| &one[..]), filter.as_ref())?;
        Ok(Self {
            context,
            edges,
            walk,
            tables,
            filter,
            page,
            hydrate: arguments.flag_or(true),
        })
    }

    /// Adds the page of `reached`, which starts at its first row. `more` ends each row.
    fn push(
        &self,
        (view, rows): (&TableView<'_>, &mut Rows),
        (reached, is_cut): (&[WalkRow], bool),
        more: &[Value<'_>],
    ) -> Result<()> {
        let truncated = Value::Bool(is_cut || reached.len() > self.page.rows);
        let (page, mut rank) = (
            &reached[..reached.len().min(self.page.rows)],
            self.page.offset,
        );
        self.context
            .each_row(view, (page, self.hydrate), |row, columns| {
                let readable = self
                    .context
                    .readable_path(view, &row.path, &row.edge_labels)?;
                rank += 1;
                rows.push(
                    &[
                        columns,
                        &[count(rank), Value::Text(&readable), truncated],
                        more,
                    ]
                    .concat(),
                );
                Ok(())
            })
    }
}

/// One row more than the page, which tells whether it is the last.
fn with_lookahead(page: Page) -> Page {
    Page {
        rows: page.rows.saturating_add(1),
        ..page
    }
}

fn table_expand(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let table = arguments.required("seed_table")?.relation();
    let id = arguments.required("seed_id")?.text().into_owned();
    let mut expansion = Expansion::take(&mut arguments)?;
    expansion.walk.node_labels = expansion.tables.clone();
    expansion.walk.filter = expansion.filter.take();
    expansion.walk.page = with_lookahead(expansion.page);
    let Expansion {
        context,
        edges,
        walk,
        ..
    } = &expansion;
    let roots = [(context.table(table)?, id)];
    context.rows(call, edges.options(), |view, rows| {
        let (reached, is_capped) = reach(view, walk, &roots)?;
        expansion.push((view, rows), (&reached, is_capped), &[])
    })
}

fn table_find_related(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let term = SearchTerm::take_with_table(&mut arguments)?;
    let mut expansion = Expansion::take(&mut arguments)?;
    let matching = MatchOptions::take(&mut arguments)?;
    let limit = arguments.count_or("candidate_limit", 1, DEFAULT_LIMIT)?;
    let include_counts = arguments.flag_or(true);
    expansion.walk.page = with_lookahead(Page::first(limit));
    let Expansion {
        context,
        edges,
        walk,
        tables,
        filter,
        page,
        ..
    } = &expansion;
    let mut roots = term.run(context, matching, with_lookahead(Page::first(limit)))?;
    let has_more_roots = roots.len() > limit;
    roots.truncate(limit);
    context.rows(call, edges.options(), |view, rows| {
        let (mut candidates, is_capped) = reach(view, walk, &roots)?;
        let is_cut = is_capped || has_more_roots || candidates.len() > limit;
        candidates.truncate(limit);
        let (candidate_count, mut kept) = (candidates.len(), Vec::new());
        candidates.retain(|row| view.has_label(row.node, tables).unwrap_or(false));
        if let Some(filter) = filter {
            view.prefetch_matches(
                &Vec::from_iter(candidates.iter().map(|row| row.node)),
                filter,
            )?;
        }
        for row in candidates {
            if filter
                .as_ref()
                .map_or(Ok(true), |filter| view.matches(row.node, filter))?
            {
                kept.push(row);
            }
        }
        let [candidates, filtered] = [candidate_count, kept.len()].map(|all| {
            if include_counts {
                count(all)
            } else {
                Value::Null
            }
        });
        let from_offset = kept.get(page.offset..).unwrap_or_default();
        expansion.push(
            (view, rows),
            (from_offset, is_cut),
            &[Value::Float(1.0), candidates, filtered],
        )
    })
}

fn table_neighborhood(call: &Call) -> Result<Rows> {
    let mut arguments = Arguments::from_first(call);
    let term = SearchTerm::take_with_table(&mut arguments)?;
    let (max_depth, edges) = (
        arguments.max_depth_or(4)?,
        EdgeOptions::take(&mut arguments)?,
    );
    let context = TableCall::open(arguments.text().as_deref())?;
    let samples = arguments.count_or("sample_k", 0, 5)?;
    let limit = arguments.count_or("node_limit", 1, DEFAULT_LIMIT)?;
    let mut roots = term.run(
        &context,
        MatchOptions::take(&mut arguments)?,
        with_lookahead(Page::first(limit)),
    )?;
    let has_more_roots = roots.len() > limit;
    roots.truncate(limit);
    context.rows(call, edges.options(), |view, rows| {
        let roots = find_all(view, &roots)?;
        let (levels, is_cut) = bfs_levels(view, &roots, edges.direction, (max_depth, limit))?;
        for (depth, level) in (1..).zip(levels) {
            let level = Vec::from_iter(
                view.id_order(&level)?
                    .into_iter()
                    .map(|at| level[at as usize]),
            );
            for nodes in level.chunk_by(|a, b| view.table(*a) == view.table(*b)) {
                let node_refs = nodes
                    .iter()
                    .take(samples)
                    .map(|&node| context.node_ref_of(view, node));
                let sample = Jsonb::new(&node_refs.collect::<Result<Vec<_>>>()?)?;
                let [table, table_name, _] = context.node_ref_of(view, nodes[0])?.values();
                let (sample, truncated) = (
                    Value::Jsonb(sample.as_bytes()),
                    Value::Bool(is_cut || has_more_roots),
                );
                rows.push(&[
                    Value::Int32(depth),
                    table,
                    table_name,
                    count(nodes.len()),
                    sample,
                    truncated,
                ]);
            }
        }
        Ok(())
    })
}
