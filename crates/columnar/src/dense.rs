//! The dense view of the cache. A list that no change has touched is handed out straight from the
//! snapshot.

use std::ops::ControlFlow;

use graph_model::source::{
    AdjacencyList, CHECKPOINT_STRIDE, DenseEdge, DenseView, EdgeNumbers, ListVisitor, read_weights,
    visit_list,
};
use graph_model::{
    Direction, EdgeRef, ElementRef, GraphSource, Key, Label, LabelFilter, Node, Result, Side,
};
use graph_value::sort;
use rustc_hash::FxHashMap;

use crate::column::partition_point;
use crate::overlaid::{EntryLabel, OverlaidSnapshot};

pub(crate) struct CachedView<'a> {
    cache: &'a OverlaidSnapshot<'a>,
    source: &'a dyn GraphSource,
    edge_labels: &'a LabelFilter,
    /// Whether each of the snapshot's edge labels is chosen; `None` if they all are.
    chosen: Option<Vec<bool>>,
    /// The last filter of vertex labels, and whether it accepts each label set that it has met.
    accepted_sets: (LabelFilter, FxHashMap<u32, bool>),
    /// A list that had to be put together.
    ends: Vec<Node>,
    edges: Vec<u32>,
}

impl<'a> CachedView<'a> {
    /// `source` is what `cache` shows.
    pub fn new(
        cache: &'a OverlaidSnapshot<'a>,
        source: &'a dyn GraphSource,
        edge_labels: &'a LabelFilter,
    ) -> Result<Self> {
        let (names, mut chosen) = (&cache.columns.edge_labels, Vec::new());
        if !edge_labels.is_any() {
            for label in 0..names.len() {
                chosen.push(edge_labels.accepts(names.get(label)?));
            }
        }
        Ok(Self {
            cache,
            source,
            edge_labels,
            chosen: chosen.contains(&false).then_some(chosen),
            accepted_sets: Default::default(),
            ends: Vec::new(),
            edges: Vec::new(),
        })
    }

    /// The list, and how many edges had to be looked at for it.
    #[inline]
    fn list(&mut self, node: Node, side: Side) -> Result<(AdjacencyList<'_>, usize)> {
        let columns = &self.cache.columns;
        let span = self.cache.span(node, side)?;
        let (ends, numbers) =
            if self.chosen.is_none() && self.cache.overlay.patch(node, side).is_none() {
                let numbers = match side {
                    Side::Out => EdgeNumbers::CountingFrom(span.start as u32),
                    Side::In => EdgeNumbers::Narrow(columns.in_edges.slice(span.clone())?),
                };
                (columns.csr(side).ends.slice(span.clone())?, numbers)
            } else {
                self.assemble(node, side)?;
                (&self.ends[..], EdgeNumbers::Narrow(&self.edges))
            };
        let list = AdjacencyList {
            node,
            side,
            ends,
            numbers,
        };
        Ok((list, span.len()))
    }

    fn assemble(&mut self, node: Node, side: Side) -> Result<()> {
        self.ends.clear();
        self.edges.clear();
        let mut work = 0_usize;
        self.cache.entries(node, side, Key::START, |entry| {
            work += 1;
            if work.is_multiple_of(CHECKPOINT_STRIDE) {
                self.source.checkpoint()?;
            }
            let is_chosen = match (entry.label, &self.chosen) {
                (EntryLabel::New(label), _) => self.edge_labels.accepts(label),
                (EntryLabel::InSnapshot(_), None) => true,
                (EntryLabel::InSnapshot(label), Some(chosen)) => {
                    chosen.get(usize::from(label)) == Some(&true)
                }
            };
            if is_chosen {
                self.ends.push(entry.end);
                self.edges.push(entry.edge);
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    fn resolve(&self, edge: DenseEdge) -> Result<EdgeRef> {
        Ok(EdgeRef {
            key: self.cache.edge_key(edge.number as u32)?,
            source: self.cache.key(edge.source)?,
            target: self.cache.key(edge.target)?,
        })
    }

    /// Where the snapshot's values of a property start, if it has them.
    fn weights_start(&self, property: &str) -> Result<Option<usize>> {
        let columns = &self.cache.columns;
        for index in 0..columns.weight_names.len() {
            if columns.weight_names.get(index)? == property {
                return Ok(Some(index * columns.edge_count() as usize));
            }
        }
        Ok(None)
    }
}

impl DenseView for CachedView<'_> {
    fn source(&self) -> &dyn GraphSource {
        self.source
    }

    fn is_resident(&self) -> bool {
        true
    }

    fn node(&mut self, vertex: Key) -> Result<Node> {
        self.cache.node(vertex)
    }

    fn key(&self, node: Node) -> Result<Key> {
        self.cache.key(node)
    }

    fn edge_ref(&self, edge: DenseEdge) -> Result<Option<EdgeRef>> {
        self.resolve(edge).map(Some)
    }

    fn nodes(&mut self) -> Result<Vec<Node>> {
        let (cache, overlay) = (self.cache, self.cache.overlay);
        let is_live = |node: &Node| !overlay.deleted_nodes.contains(*node);
        let first_new = cache.columns.vertex_count();
        // The count comes from the file, so nothing of this size is in memory yet.
        self.source
            .admit(2 * size_of::<Node>() * first_new as usize)?;
        let mut old = Vec::with_capacity(first_new as usize);
        for start in (0..first_new).step_by(CHECKPOINT_STRIDE) {
            self.source.checkpoint()?;
            old.extend((start..first_new).take(CHECKPOINT_STRIDE).filter(is_live));
        }
        let new = overlay.vertices.iter().map(|at| at.0).zip(first_new..);
        let new = new.filter(|(_, node)| is_live(node)).collect();
        merge(self.source, &old, new, |node| cache.key(node))
    }

    fn expand(
        &mut self,
        nodes: &[Node],
        direction: Direction,
        visit: &mut ListVisitor<'_>,
    ) -> Result<()> {
        let (source, mut work) = (self.source, CHECKPOINT_STRIDE);
        for (position, &node) in nodes.iter().enumerate() {
            if work >= CHECKPOINT_STRIDE {
                self.source.checkpoint()?;
                work = 0;
            }
            for &side in direction.sides() {
                let (list, looked_at) = self.list(node, side)?;
                work += 1 + looked_at.max(list.ends.len());
                if visit_list(|| source.checkpoint(), position, list, visit)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn edge_label(&mut self, edge: DenseEdge) -> Result<Label> {
        let columns = &self.cache.columns;
        Ok(Label::from_stored(
            match self.cache.new_edge(edge.number as u32) {
                Some(new) => &new.label,
                None => {
                    let label = columns.outgoing.labels.get(edge.number as usize)?;
                    columns.edge_labels.get(usize::from(label))?
                }
            },
        ))
    }

    fn weights(&self, edges: &[DenseEdge], property: &str, weights: &mut Vec<f64>) -> Result<()> {
        let (columns, overlay) = (&self.cache.columns, self.cache.overlay);
        let start = self.weights_start(property)?;
        for (count, &edge) in (1_usize..).zip(edges) {
            if count.is_multiple_of(CHECKPOINT_STRIDE) {
                self.source.checkpoint()?;
            }
            let number = edge.number as u32;
            let is_current =
                number < columns.edge_count() && !overlay.changed_edges.contains(&number);
            let weight = match start.filter(|_| is_current) {
                Some(start) => columns.weights.get(start + number as usize)?,
                None => f64::NAN,
            };
            if weight.is_nan() {
                let edge = ElementRef::Edge(self.resolve(edge)?);
                read_weights(self.source, &[edge], property, weights)?;
            } else {
                weights.push(weight);
            }
        }
        Ok(())
    }

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool> {
        let Some(set) = self.cache.label_set(node)? else {
            self.checkpoint()?;
            let vertex = ElementRef::Vertex(self.key(node)?);
            return Ok(labels.accepts_one_of(&self.source.labels(vertex)?));
        };
        if self.accepted_sets.0 != *labels {
            self.accepted_sets = (labels.clone(), FxHashMap::default());
        }
        if let Some(&is_accepted) = self.accepted_sets.1.get(&set) {
            return Ok(is_accepted);
        }
        let mut names = self.cache.labels_of_set(set)?;
        let is_accepted = labels.is_any() || names.any(|name| labels.accepts(name));
        self.accepted_sets.1.insert(set, is_accepted);
        Ok(is_accepted)
    }

    fn id(&self, node: Node) -> Result<&str> {
        self.cache.id(node)
    }

    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>> {
        let cache = self.cache;
        self.source.admit(size_of::<u64>() * nodes.len())?;
        // A rank in the upper half of each number, and the position in the lower.
        let (mut old, mut new) = (Vec::with_capacity(nodes.len()), Vec::new());
        for (position, &node) in (0..).zip(nodes) {
            if position as usize % CHECKPOINT_STRIDE == CHECKPOINT_STRIDE - 1 {
                self.source.checkpoint()?;
            }
            match cache.new_vertex(node) {
                Some((_, id)) => new.push((&**id, position)),
                None => {
                    let rank = cache.columns.id_ranks.get(node as usize)?;
                    old.push(u64::from(rank) << 32 | u64::from(position));
                }
            }
        }
        sort::sort_by(&mut old, &|| self.source.checkpoint(), Ord::cmp)?;
        let old: Vec<u32> = old.into_iter().map(|both| both as u32).collect();
        merge(self.source, &old, new, |at| cache.id(nodes[at as usize]))
    }
}

/// Puts the few `new` items, each given after its key, among `old` ones that are in order.
fn merge<K: Ord>(
    source: &dyn GraphSource,
    mut old: &[u32],
    mut new: Vec<(K, u32)>,
    key_of_old: impl Fn(u32) -> Result<K>,
) -> Result<Vec<u32>> {
    sort::sort_by(&mut new, &|| source.checkpoint(), Ord::cmp)?;
    let mut merged = Vec::with_capacity(old.len() + new.len());
    for (key, item) in new {
        source.checkpoint()?;
        let before = partition_point(0..old.len(), |at| Ok(key_of_old(old[at])? < key))?;
        merged.extend(&old[..before]);
        merged.push(item);
        old = &old[before..];
    }
    merged.extend(old);
    Ok(merged)
}
