//! The topology of any [`GraphRead`]. Vertices are numbered as they are met, so time and memory
//! follow the part of the graph that is visited.

use std::ops::Range;

use graph_model::{
    Direction, EdgeRef, ElementRef, Error, ErrorKind, GraphRead, Key, Label, LabelFilter, Result,
    Side,
};
use rustc_hash::FxHashMap;

use super::{
    Link, List, ListVisitor, Node, STRIDE, StoredTopology, Tags, Topology, read_has_label,
    read_passes, read_weight, visit_list,
};
use crate::filter::Filter;
use crate::sort;

/// The most vertices that one read of the graph covers.
const BATCH: usize = 8192;

pub struct Scanned<'g> {
    graph: &'g dyn GraphRead,
    edge_labels: &'g LabelFilter,
    numbers: Numbers,
    /// The lists of the current batch, for each side.
    lists: [Lists; 2],
    id_text: String,
    /// Where each node's id is in `id_text`.
    id_spans: Vec<Option<Range<usize>>>,
    known_labels: FxHashMap<i64, Label>,
}

#[derive(Default)]
struct Numbers {
    nodes: FxHashMap<Key, Node>,
    keys: Vec<Key>,
}

impl Numbers {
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

impl<'g> Scanned<'g> {
    pub fn new(graph: &'g dyn GraphRead, edge_labels: &'g LabelFilter) -> Self {
        Self {
            graph,
            edge_labels,
            numbers: Numbers::default(),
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
        sort::sort_by(&mut pairs, &|| self.graph.checkpoint(), |a, b| {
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
            let (near, far) = match side {
                Side::Out => (edge.source, edge.target),
                Side::In => (edge.target, edge.source),
            };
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
        self.graph.expand(keys, side, self.edge_labels, &mut add)?;
        // Apart from the scan, the lookups overlap their waits for memory.
        for keys in lists.end_keys.chunks(BATCH) {
            self.graph.checkpoint()?;
            lists.ends.extend(keys.iter().map(|&key| numbers.node(key)));
        }
        self.check_count()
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

impl StoredTopology for Scanned<'_> {
    fn graph(&self) -> &dyn GraphRead {
        self.graph
    }

    fn node(&mut self, vertex: Key) -> Result<Node> {
        Ok(self.numbers.node(vertex))
    }

    fn key(&self, node: Node) -> Result<Key> {
        Ok(self.numbers.keys[node as usize])
    }

    fn edge(&self, link: Link) -> Result<EdgeRef> {
        Ok(EdgeRef {
            key: Key(link.tag),
            source: self.key(link.source)?,
            target: self.key(link.target)?,
        })
    }
}

impl Topology for Scanned<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.graph.checkpoint()
    }

    fn nodes(&mut self) -> Result<Vec<Node>> {
        let (mut nodes, mut next) = (Vec::new(), Some(Key::START));
        while let Some(after) = next {
            self.graph.checkpoint()?;
            let page = self.graph.vertices(after, BATCH)?;
            next = page.get(BATCH - 1).copied();
            nodes.extend(page.into_iter().map(|key| self.numbers.node(key)));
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
            self.graph.checkpoint()?;
            let (keys, positions) = self.by_key(batch)?;
            for &side in direction.sides() {
                self.read_lists(&keys, &positions, side)?;
            }
            let mut work = 0;
            for (position, &node) in batch.iter().enumerate() {
                if work >= STRIDE {
                    self.graph.checkpoint()?;
                    work = 0;
                }
                for &side in direction.sides() {
                    let lists = &self.lists[side as usize];
                    let span = &lists.spans[position];
                    let list = List {
                        node,
                        side,
                        ends: &lists.ends[span.clone()],
                        tags: Tags::Wide(&lists.edge_keys[span.clone()]),
                    };
                    work += span.len();
                    if visit_list(
                        || self.graph.checkpoint(),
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

    fn passes(&mut self, node: Node, filter: &Filter) -> Result<bool> {
        read_passes(self.graph, self.key(node)?, filter)
    }

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool> {
        read_has_label(self.graph, self.key(node)?, labels)
    }

    fn weights(&self, links: &[Link], property: &str, weights: &mut Vec<f64>) -> Result<()> {
        for &link in links {
            weights.push(read_weight(self.graph, self.edge(link)?, property)?);
        }
        Ok(())
    }

    fn edge_label(&mut self, link: Link) -> Result<Label> {
        if let Some(label) = self.known_labels.get(&link.tag) {
            return Ok(label.clone());
        }
        let mut labels = self.graph.labels(ElementRef::Edge(self.edge(link)?))?;
        let label = labels.pop().ok_or_else(|| lacks("an edge", "label"))?;
        self.known_labels.insert(link.tag, label.clone());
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
        self.graph.vertex_ids(&keys, &mut |id| {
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
        sort::text_order(&ids?, &|| self.graph.checkpoint())
    }
}

fn lacks(element: &str, field: &str) -> Error {
    ErrorKind::DataCorrupted.error(format!("{element} has no {field}"))
}
