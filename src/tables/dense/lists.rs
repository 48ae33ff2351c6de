//! The adjacency lists that one query has read from the tables.

use std::ops::Range;

use graph_model::{ErrorKind, LabelFilter, Node, Result, Side};
use graph_value::sort;
use rustc_hash::FxHashMap;

use super::edge_types::{Edge, EdgeTypes};
use super::nodes::NodeNumbering;
use crate::pg::datum::Field;
use crate::tables::read::{ROW, Reader, RowSelection};

/// The edges that [`read_edges`] is to read.
pub(super) struct EdgeRequest<'a> {
    pub kind: usize,
    pub lists: (Side, RowSelection<'a>),
    pub weighted: bool,
    pub edge_labels: &'a LabelFilter,
}

pub(super) fn read_edges(
    reader: &Reader,
    (nodes, types): (&mut NodeNumbering<'_>, &mut EdgeTypes<'_>),
    request: &EdgeRequest<'_>,
    edges: &mut Vec<Edge>,
) -> Result<()> {
    let EdgeRequest {
        kind,
        lists,
        weighted,
        edge_labels,
    } = *request;
    let edge_kind = types.kinds[kind];
    let usual_type = edge_labels
        .accepts(&edge_kind.label)
        .then(|| types.number(kind, &edge_kind.label));
    let mut select = reader.select_edges(kind);
    let weight = reader.schema.edges[kind]
        .weight
        .as_ref()
        .filter(|_| weighted);
    let weight = weight.map(|column| {
        select
            .columns
            .push(format!("{}::pg_catalog.float8", column.of(ROW)));
        select.columns.len() - 1
    });
    reader.read_edges(select, kind, lists, |row, columns| {
        let of_type = match row.label {
            None => usual_type,
            Some(label) => edge_labels
                .accepts(label)
                .then(|| types.number(kind, label)),
        };
        if let Some(of_type) = of_type {
            let source = nodes.number(edge_kind.source, row.source)?;
            let target = nodes.number(edge_kind.target, row.target)?;
            let (near, far) = lists.0.orient(source, target);
            edges.push(Edge {
                near,
                far,
                of_type,
                weight: weight.map_or(1.0, |at| {
                    columns.optional(at).map_or(f64::NAN, Field::float)
                }),
            });
        }
        Ok(())
    })
}

/// Identifies one of a node's adjacency lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ListKind {
    pub side: Side,
    /// Whether it is walked against the direction, which only some kinds of edge allow.
    pub only_bidirectional: bool,
}

/// The edges are numbered by their position.
#[derive(Default)]
pub(super) struct FetchedLists {
    spans: FxHashMap<(Node, ListKind), Range<u32>>,
    pub ends: Vec<Node>,
    pub types: Vec<u32>,
    pub weights: Vec<f64>,
}

impl FetchedLists {
    /// `None` if the list has not been read.
    #[inline]
    pub fn span(&self, node: Node, list_kind: ListKind) -> Option<Range<usize>> {
        let span = self.spans.get(&(node, list_kind))?;
        Some(span.start as usize..span.end as usize)
    }

    /// How many lists have been read.
    pub fn count(&self) -> usize {
        self.spans.len()
    }

    /// Takes all the edges in the lists of the `owners`.
    pub fn add(
        &mut self,
        (owners, list_kind): (&[Node], ListKind),
        mut edges: Vec<Edge>,
        (nodes, types): (&NodeNumbering<'_>, &EdgeTypes<'_>),
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        const LIMIT: usize = i32::MAX as usize;
        if self.ends.len() + edges.len() > LIMIT {
            let problem = format!("the query meets more than {LIMIT} edges");
            return Err(ErrorKind::LimitExceeded.error(problem).with("limit", LIMIT));
        }
        self.spans
            .extend(owners.iter().map(|&node| ((node, list_kind), 0..0)));
        if !edges.is_sorted_by_key(|edge| edge.near) {
            sort::sort_by(&mut edges, checkpoint, |a, b| a.near.cmp(&b.near))?;
        }
        let mut ranked = Vec::new();
        for (count, list) in edges.chunk_by(|a, b| a.near == b.near).enumerate() {
            if count % 1024 == 1023 {
                checkpoint()?;
            }
            ranked.clear();
            for (position, edge) in (0_u32..).zip(list) {
                ranked.push(((nodes.sort_prefix(edge.far)?, edge.far), position));
            }
            sort::sort_by(&mut ranked, checkpoint, |a, b| {
                let parallel = || types.compare(&list[a.1 as usize], &list[b.1 as usize]);
                nodes.compare(a.0, b.0).then_with(parallel)
            })?;
            let start = self.ends.len() as u32;
            for edge in ranked.iter().map(|at| &list[at.1 as usize]) {
                self.ends.push(edge.far);
                self.types.push(edge.of_type);
                self.weights.push(edge.weight);
            }
            self.spans
                .insert((list[0].near, list_kind), start..self.ends.len() as u32);
        }
        Ok(())
    }
}
