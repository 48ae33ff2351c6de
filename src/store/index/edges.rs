//! Counts, gets and scans the edges of one label at a vertex.

use std::ops::ControlFlow::{Break, Continue};

use graph_model::index::Interval;
use graph_model::predicate::Condition;
use graph_model::{
    EdgeRef, ElementRef, ErrorKind, IndexName, Key, Label, LabelFilter, Props, Result, Side,
};

use super::counts::Counter;
use super::definition::{Definitions, Index, Kind};
use super::entry::{self, List};
use super::scan::ListScan;
pub use super::scan::Position;
use crate::pg::datum::Value;
use crate::pg::scan::{Is, Scan};
use crate::pg::table::Table;
use crate::store::graph::Graph;
use crate::store::read::Reader;

pub struct Edges<'a> {
    reader: &'a Reader,
    label: &'a Label,
    indexes: Vec<Index>,
}

/// An index, and the parts of each of its lists that some ranges select.
pub struct Selection<'a> {
    reader: &'a Reader,
    pub index: &'a Index,
    intervals: Vec<Interval>,
}

pub struct Page {
    pub edges: Vec<EdgeRef>,
    /// Where the page ends, if another follows.
    pub end: Option<Position>,
}

impl<'a> Edges<'a> {
    pub fn open(graph: &Graph, reader: &'a Reader, label: &'a Label) -> Result<Self> {
        let indexes = match graph.index_count {
            0 => Vec::new(),
            _ => Definitions::open(graph.key, &reader.snapshot)?.of_label(label.as_str())?,
        };
        Ok(Self {
            reader,
            label,
            indexes,
        })
    }

    fn edge_indexes(&self) -> impl Iterator<Item = &Index> {
        self.indexes.iter().filter(|index| index.kind == Kind::Edge)
    }

    pub fn count(&self, vertex: Key, side: Side) -> Result<i64> {
        if self.edge_indexes().next().is_some() {
            return Counter::new(vertex, side, self.label)
                .read(self.reader.graph, &self.reader.snapshot);
        }
        let mut count = 0;
        let label = LabelFilter::one_of([self.label.as_str()]);
        self.reader
            .expand(&[vertex], side, &label, &mut |_| count += 1)?;
        Ok(count)
    }

    pub fn select(&self, name: &IndexName, ranges: &[Condition]) -> Result<Selection<'_>> {
        let index = self
            .edge_indexes()
            .find(|index| index.name.as_ref() == Some(name));
        let index = index.ok_or_else(|| {
            ErrorKind::NotFound
                .error(format!("label {} has no edge index {name}", self.label))
                .with_hint(
                    "Create it with graph.create_edge_index; graph.indexes lists the others.",
                )
        })?;
        self.selection(index, ranges)
    }

    /// By the first index that can serve the ranges.
    pub fn select_by_any(&self, ranges: &[Condition]) -> Result<Selection<'_>> {
        let mut attempts: Vec<&Index> = self.edge_indexes().collect();
        // If none can, the error comes from the one that came closest.
        attempts.sort_by_key(|index| index.layout.usable(ranges).len());
        let attempts = attempts
            .into_iter()
            .map(|index| self.selection(index, ranges));
        attempts
            .reduce(|best, next| if best.is_ok() { best } else { next })
            .unwrap_or_else(|| {
                Err(ErrorKind::InvalidRequest
                    .error(format!(
                        "ranges need an edge index, and label {} has none",
                        self.label
                    ))
                    .with_hint("Create one on the ranges' fields with graph.create_edge_index."))
            })
    }

    fn selection<'s>(&'s self, index: &'s Index, ranges: &[Condition]) -> Result<Selection<'s>> {
        Ok(Selection {
            reader: self.reader,
            index,
            intervals: index.layout.intervals(ranges)?,
        })
    }

    /// The edges from one vertex to another, in order of insertion.
    pub fn between(&self, source: Key, target: Key) -> Result<Vec<EdgeRef>> {
        let Some(index) = self
            .indexes
            .iter()
            .find(|index| index.kind == Kind::UniqueEdge)
        else {
            return self.reader.edges_between(source, target, self.label);
        };
        let (table, pair) = (
            Table::for_reading(entry::TABLE)?,
            entry::pair(index, source, target),
        );
        let mut scan = Scan::new(&table, entry::IN_ORDER, &self.reader.snapshot)?;
        scan.seek(&[
            (0, Is::Equal, self.reader.graph.value()),
            (1, Is::Equal, Value::Bytes(&pair)),
        ]);
        Ok(Vec::from_iter(scan.next_entry().map(|row| EdgeRef {
            key: Key(row.int(2)),
            source,
            target,
        })))
    }
}

pub fn passes(filters: &[Condition], props: &Props) -> bool {
    filters.iter().all(|filter| filter.holds(props.object()))
}

impl Selection<'_> {
    pub fn count(&self, vertex: Key, side: Side, filters: &[Condition]) -> Result<i64> {
        let mut count = 0;
        self.list(vertex, side)?
            .in_any_order()
            .run(&self.intervals, None, &mut |_, edge| {
                count += i64::from(self.keeps(edge, filters)?);
                Ok(Continue(()))
            })?;
        Ok(count)
    }

    pub fn page(
        &self,
        (vertex, side): (Key, Side),
        filters: &[Condition],
        after: Option<&Position>,
        max_rows: usize,
    ) -> Result<Page> {
        let (mut page, mut last) = (
            Page {
                edges: Vec::new(),
                end: None,
            },
            None,
        );
        self.list(vertex, side)?
            .run(&self.intervals, after, &mut |values, element| {
                let (ElementRef::Edge(edge), true) = (element, self.keeps(element, filters)?)
                else {
                    return Ok(Continue(()));
                };
                if page.edges.len() == max_rows {
                    page.end = last.take();
                    return Ok(Break(()));
                }
                page.edges.push(edge);
                if page.edges.len() == max_rows {
                    last = Some(Position {
                        values: values.to_vec(),
                        key: edge.key,
                    });
                }
                Ok(Continue(()))
            })?;
        Ok(page)
    }

    fn list(&self, vertex: Key, side: Side) -> Result<ListScan<'_>> {
        ListScan::open(self.reader, self.index, List::Edges(vertex, side))
    }

    fn keeps(&self, edge: ElementRef, filters: &[Condition]) -> Result<bool> {
        Ok(filters.is_empty() || passes(filters, &self.reader.props(edge)?))
    }
}
