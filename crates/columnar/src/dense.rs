//! The dense view of the cache. A list that no change has touched is handed out straight from the
//! snapshot.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use graph_model::source::{
    AdjacencyList, CHECKPOINT_STRIDE, DenseEdge, DenseView, EdgeNumbers, ListVisitor, read_weights,
    visit_list,
};
use graph_model::{
    Direction, EdgeRef, ElementRef, ElementType, GraphSource, Key, Label, LabelFilter, Node,
    Result, Side,
};
use graph_value::sort;
use rustc_hash::FxHashMap;

use crate::label_scan::insert_sorted;
use crate::overlaid::{OverlaidSnapshot, is_chosen};
use crate::property::OpenColumn;

pub(crate) struct CachedView<'a> {
    cache: &'a OverlaidSnapshot<'a>,
    source: &'a dyn GraphSource,
    /// The numbers of the chosen edge labels; `None` if they all are.
    chosen: Option<Vec<u32>>,
    /// The first property that was read as weights, and its column.
    weights: OnceCell<(Box<str>, Option<OpenColumn<'a>>)>,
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
        Ok(Self {
            cache,
            source,
            chosen: cache.label_numbers(edge_labels)?,
            weights: OnceCell::new(),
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
                let numbers = columns.edges_at(side, span.clone())?;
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
        if let Some(chosen) = &self.chosen
            && let Some(entries) = self.cache.rare_entries(node, side, chosen, usize::MAX)?
        {
            self.ends.extend(entries.iter().map(|(_, at)| at.end));
            self.edges.extend(entries.iter().map(|(_, at)| at.edge));
            return Ok(());
        }
        let mut work = 0_usize;
        self.cache.entries(node, side, Key::START, |entry| {
            work += 1;
            if work.is_multiple_of(CHECKPOINT_STRIDE) {
                self.source.checkpoint()?;
            }
            if is_chosen(self.chosen.as_deref(), entry.label) {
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

    fn weight_column(&self, property: &str) -> Option<&OpenColumn<'a>> {
        let (name, column) = self.weights.get_or_init(|| {
            let file = self.cache.property(ElementType::Edge, property);
            (property.into(), file.and_then(|file| file.read().ok()))
        });
        column.as_ref().filter(|_| **name == *property)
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
        self.cache.nodes_by_key(self.source)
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
        let label = self.cache.edge_label(edge.number as u32)?;
        Ok(Label::from_stored(label))
    }

    fn weights(&self, edges: &[DenseEdge], property: &str, weights: &mut Vec<f64>) -> Result<()> {
        let column = self.weight_column(property);
        for (count, &edge) in (1_usize..).zip(edges) {
            if count.is_multiple_of(CHECKPOINT_STRIDE) {
                self.source.checkpoint()?;
            }
            let number = edge.number as u32;
            let column = column.filter(|_| self.cache.is_clean(ElementType::Edge, number));
            // A damaged column leaves the weight to the row.
            let weight = column.and_then(|column| column.weight(number).ok());
            let weight = weight.unwrap_or(f64::NAN);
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
        let mut names = self.cache.columns.labels_of_set(set)?;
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
        insert_sorted(self.source, &old, new, |at| cache.id(nodes[at as usize]))
    }
}
