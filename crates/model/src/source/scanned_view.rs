//! The dense view of a source that has none of its own. Vertices are numbered as they are met, so
//! time and memory follow the part of the source that is visited.

use std::ops::Range;

use graph_value::{EdgeRef, ElementRef, Key, sort};
use rustc_hash::FxHashMap;

use super::adjacency_list::{
    AdjacencyList, CHECKPOINT_STRIDE, DenseEdge, EdgeNumbers, ListVisitor, visit_list,
};
use super::dense_view::{DenseView, EdgeSelection};
use super::graph_source::GraphSource;
use super::scan::VertexScan;
use super::weights::read_weights;
use crate::direction::{Direction, Side};
use crate::error::{Error, ErrorKind, Result};
use crate::label_filter::LabelFilter;
use crate::name::Label;
use crate::node_set::Node;

/// The most vertices that one read of the source covers.
const BATCH: usize = 8192;

/// The view that the source lends, or else one that reads it batch by batch.
pub fn dense_view<'s>(
    source: &'s dyn GraphSource,
    edges: EdgeSelection<'s>,
) -> Result<Box<dyn DenseView + 's>> {
    let scanned = || Box::new(ScannedView::new(source, edges.labels)) as Box<dyn DenseView>;
    Ok(source.lend_dense_view(edges)?.unwrap_or_else(scanned))
}

struct ScannedView<'g> {
    source: &'g dyn GraphSource,
    edge_labels: &'g LabelFilter,
    numbers: NodeNumbers,
    /// The lists of the current batch, for each side.
    lists: [Lists; 2],
    id_text: String,
    /// Where each node's id is in `id_text`.
    id_spans: Vec<Option<Range<usize>>>,
    known_labels: FxHashMap<i64, Label>,
}

#[derive(Default)]
struct NodeNumbers {
    nodes: FxHashMap<Key, Node>,
    keys: Vec<Key>,
}

impl NodeNumbers {
    #[inline]
    fn node(&mut self, key: Key) -> Node {
        *self.nodes.entry(key).or_insert_with(|| {
            self.keys.push(key);
            (self.keys.len() - 1) as Node
        })
    }
}

#[derive(Default)]
struct Lists {
    end_keys: Vec<Key>,
    ends: Vec<Node>,
    edge_keys: Vec<i64>,
    /// By position in the batch.
    spans: Vec<Range<usize>>,
}

impl<'g> ScannedView<'g> {
    fn new(source: &'g dyn GraphSource, edge_labels: &'g LabelFilter) -> Self {
        Self {
            source,
            edge_labels,
            numbers: NodeNumbers::default(),
            lists: Default::default(),
            id_text: String::new(),
            id_spans: Vec::new(),
            known_labels: FxHashMap::default(),
        }
    }

    /// The keys of `nodes` in rising order, and the position that each one had.
    fn by_key(&self, nodes: &[Node]) -> Result<(Vec<Key>, Vec<usize>)> {
        let keys = nodes.iter().map(|&node| self.numbers.keys[node as usize]);
        let mut pairs: Vec<(Key, usize)> = keys.zip(0..).collect();
        sort::sort_by(&mut pairs, &|| self.source.checkpoint(), |a, b| {
            a.0.cmp(&b.0)
        })?;
        pairs.dedup_by_key(|pair| pair.0);
        Ok(pairs.into_iter().unzip())
    }

    fn read_lists(&mut self, keys: &[Key], positions: &[usize], side: Side) -> Result<()> {
        let (numbers, lists) = (&mut self.numbers, &mut self.lists[side as usize]);
        lists.end_keys.clear();
        lists.ends.clear();
        lists.edge_keys.clear();
        lists.spans.clear();
        lists.spans.resize(keys.len(), 0..0);
        let mut at = 0;
        let mut add = |edge: EdgeRef| {
            let (near, far) = side.orient(edge.source, edge.target);
            while keys[at] != near {
                at += 1;
            }
            let span = &mut lists.spans[positions[at]];
            if span.end == 0 {
                span.start = lists.end_keys.len();
            }
            lists.end_keys.push(far);
            lists.edge_keys.push(edge.key.0);
            span.end = lists.end_keys.len();
        };
        self.source.expand(keys, side, self.edge_labels, &mut add)?;
        // Apart from the scan, the lookups overlap their waits for memory.
        for keys in lists.end_keys.chunks(BATCH) {
            self.source.checkpoint()?;
            lists.ends.extend(keys.iter().map(|&key| numbers.node(key)));
        }
        self.check_count()
    }

    fn resolve(&self, edge: DenseEdge) -> EdgeRef {
        let [source, target] =
            [edge.source, edge.target].map(|end| self.numbers.keys[end as usize]);
        Side::Out.edge(Key(edge.number), source, target)
    }

    fn check_count(&self) -> Result<()> {
        const LIMIT: usize = i32::MAX as usize;
        if self.numbers.keys.len() <= LIMIT {
            return Ok(());
        }
        Err(ErrorKind::LimitExceeded
            .error(format!("the query meets more than {LIMIT} vertices"))
            .with("limit", LIMIT))
    }
}

impl DenseView for ScannedView<'_> {
    fn source(&self) -> &dyn GraphSource {
        self.source
    }

    fn node(&mut self, vertex: Key) -> Result<Node> {
        Ok(self.numbers.node(vertex))
    }

    fn key(&self, node: Node) -> Result<Key> {
        Ok(self.numbers.keys[node as usize])
    }

    fn edge_ref(&self, edge: DenseEdge) -> Result<Option<EdgeRef>> {
        Ok(Some(self.resolve(edge)))
    }

    fn nodes(&mut self) -> Result<Vec<Node>> {
        let (mut nodes, mut scan) = (
            Vec::new(),
            self.source.scan_vertices(&VertexScan::default())?,
        );
        while let Some(batch) = scan.next_batch()? {
            self.source.checkpoint()?;
            nodes.extend(batch.items.into_iter().map(|key| self.numbers.node(key)));
            self.check_count()?;
        }
        Ok(nodes)
    }

    fn expand(
        &mut self,
        nodes: &[Node],
        direction: Direction,
        visit: &mut ListVisitor<'_>,
    ) -> Result<()> {
        for (number, batch) in nodes.chunks(BATCH).enumerate() {
            self.source.checkpoint()?;
            let (keys, positions) = self.by_key(batch)?;
            for &side in direction.sides() {
                self.read_lists(&keys, &positions, side)?;
            }
            let mut work = 0;
            for (position, &node) in batch.iter().enumerate() {
                if work >= CHECKPOINT_STRIDE {
                    self.source.checkpoint()?;
                    work = 0;
                }
                for &side in direction.sides() {
                    let lists = &self.lists[side as usize];
                    let span = &lists.spans[position];
                    let list = AdjacencyList {
                        node,
                        side,
                        ends: &lists.ends[span.clone()],
                        numbers: EdgeNumbers::Wide(&lists.edge_keys[span.clone()]),
                    };
                    work += span.len();
                    if visit_list(
                        || self.source.checkpoint(),
                        number * BATCH + position,
                        list,
                        visit,
                    )?
                    .is_break()
                    {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn weights(&self, edges: &[DenseEdge], property: &str, weights: &mut Vec<f64>) -> Result<()> {
        let edges = edges
            .iter()
            .map(|&edge| ElementRef::Edge(self.resolve(edge)));
        read_weights(self.source, &Vec::from_iter(edges), property, weights)
    }

    fn edge_label(&mut self, edge: DenseEdge) -> Result<Label> {
        if let Some(label) = self.known_labels.get(&edge.number) {
            return Ok(label.clone());
        }
        let mut labels = self.source.labels(ElementRef::Edge(self.resolve(edge)))?;
        let label = labels.pop().ok_or_else(|| lacks("an edge", "label"))?;
        self.known_labels.insert(edge.number, label.clone());
        Ok(label)
    }

    fn load_ids(&mut self, nodes: &[Node]) -> Result<()> {
        self.id_spans.resize(self.numbers.keys.len(), None);
        let is_new = |node: &Node| self.id_spans[*node as usize].is_none();
        let new: Vec<Node> = nodes.iter().copied().filter(is_new).collect();
        if new.is_empty() {
            return Ok(());
        }
        let (keys, positions) = self.by_key(&new)?;
        let mut positions = positions.into_iter();
        self.source.fetch_ids(&keys, &mut |id| {
            if let Some(position) = positions.next() {
                let start = self.id_text.len();
                self.id_text.push_str(id);
                self.id_spans[new[position] as usize] = Some(start..self.id_text.len());
            }
        })
    }

    fn id(&self, node: Node) -> Result<&str> {
        let span = self.id_spans.get(node as usize).cloned().flatten();
        span.and_then(|span| self.id_text.get(span))
            .ok_or_else(|| lacks("a vertex", "id"))
    }

    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>> {
        self.load_ids(nodes)?;
        let ids: Result<Vec<&str>> = nodes.iter().map(|&node| self.id(node)).collect();
        sort::text_order(&ids?, &|| self.source.checkpoint())
    }
}

fn lacks(element: &str, field: &str) -> Error {
    ErrorKind::DataCorrupted.error(format!("{element} has no {field}"))
}
