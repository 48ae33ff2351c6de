//! The types of edges, and the lists that one query has read from the tables.

use std::cmp::Ordering;
use std::ops::Range;

use graph_model::{ErrorKind, LabelFilter, Result, Side};
use rustc_hash::FxHashMap;

use super::nodes::Nodes;
use crate::pg::datum::Field;
use crate::tables::read::{Among, ROW, Reader};
use crate::tables::schema::{EdgeKind, Schema};
use graph_model::Node;
use graph_value::sort;

/// Numbers each pair of a kind and a label.
pub(super) struct Types<'a> {
    pub kinds: Vec<&'a EdgeKind>,
    types: Vec<(usize, Box<str>)>,
    /// For each kind.
    numbers: Vec<FxHashMap<Box<str>, u32>>,
}

impl<'a> Types<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let kinds = Vec::from_iter(schema.edges.iter().map(|edges| &edges.kind));
        let numbers = vec![FxHashMap::default(); kinds.len()];
        Self {
            kinds,
            types: Vec::new(),
            numbers,
        }
    }

    pub fn number(&mut self, kind: usize, label: &str) -> u32 {
        if let Some(&number) = self.numbers[kind].get(label) {
            return number;
        }
        self.types.push((kind, label.into()));
        let number = self.types.len() as u32 - 1;
        self.numbers[kind].insert(label.into(), number);
        number
    }

    pub fn all(&self) -> &[(usize, Box<str>)] {
        &self.types
    }

    /// The order of edges between the same two nodes.
    pub fn compare(&self, a: &Edge, b: &Edge) -> Ordering {
        let [first, second] = [a, b].map(|edge| &self.types[edge.of_type as usize]);
        first.cmp(second).then(a.weight.total_cmp(&b.weight))
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Edge {
    /// The node whose list it is in.
    pub near: Node,
    pub far: Node,
    pub of_type: u32,
    /// NaN if it is missing; 1 if its type has no weights, or they were not asked for.
    pub weight: f64,
}

/// What [`read_edges`] is to reader.
pub(super) struct Wanted<'a> {
    pub kind: usize,
    pub lists: (Side, Among<'a>),
    pub weighted: bool,
    pub edge_labels: &'a LabelFilter,
}

pub(super) fn read_edges(
    reader: &Reader,
    (nodes, types): (&mut Nodes<'_>, &mut Types<'_>),
    wanted: &Wanted<'_>,
    edges: &mut Vec<Edge>,
) -> Result<()> {
    let Wanted {
        kind,
        lists,
        weighted,
        edge_labels,
    } = *wanted;
    let facts = types.kinds[kind];
    let usual_type = edge_labels
        .accepts(&facts.label)
        .then(|| types.number(kind, &facts.label));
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
            let source = nodes.number(facts.source, row.source)?;
            let target = nodes.number(facts.target, row.target)?;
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

/// One of the lists that a node has for a walk.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Lane {
    pub side: Side,
    /// Whether it is walked against the direction, which only some kinds of edge allow.
    pub only_bidirectional: bool,
}

/// The edges are numbered by their position.
#[derive(Default)]
pub(super) struct Lists {
    spans: FxHashMap<(Node, Lane), Range<u32>>,
    pub ends: Vec<Node>,
    pub types: Vec<u32>,
    pub weights: Vec<f64>,
}

impl Lists {
    /// `None` if the list has not been reader.
    #[inline]
    pub fn span(&self, node: Node, lane: Lane) -> Option<Range<usize>> {
        let span = self.spans.get(&(node, lane))?;
        Some(span.start as usize..span.end as usize)
    }

    /// How many lists have been reader.
    pub fn count(&self) -> usize {
        self.spans.len()
    }

    /// Takes all the edges in the lists of the `owners`.
    pub fn add(
        &mut self,
        (owners, lane): (&[Node], Lane),
        mut edges: Vec<Edge>,
        (nodes, types): (&Nodes<'_>, &Types<'_>),
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        const LIMIT: usize = i32::MAX as usize;
        if self.ends.len() + edges.len() > LIMIT {
            let problem = format!("the query meets more than {LIMIT} edges");
            return Err(ErrorKind::LimitExceeded.error(problem).with("limit", LIMIT));
        }
        self.spans
            .extend(owners.iter().map(|&node| ((node, lane), 0..0)));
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
                ranked.push(((nodes.rank(edge.far)?, edge.far), position));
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
                .insert((list[0].near, lane), start..self.ends.len() as u32);
        }
        Ok(())
    }
}
