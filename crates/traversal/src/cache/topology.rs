//! The topology of a view. A list that no change has touched is handed out straight from the image.

use std::ops::ControlFlow;

use graph_model::{Direction, EdgeRef, GraphRead, Key, Label, LabelFilter, Result, Side};
use rustc_hash::FxHashMap;

use super::column::partition_point;
use super::view::{EntryLabel, View};
use crate::filter::Filter;
use crate::sort;
use crate::topology::{
    Link, List, ListVisitor, Node, STRIDE, StoredTopology, Tags, Topology, read_has_label,
    read_passes, read_weight, visit_list,
};

pub struct Cached<'a> {
    view: &'a View<'a>,
    graph: &'a dyn GraphRead,
    edge_labels: &'a LabelFilter,
    /// Whether each of the image's edge labels is chosen; `None` if they all are.
    chosen: Option<Vec<bool>>,
    /// The verdicts on label sets, and the filter that gave them.
    verdicts: (LabelFilter, FxHashMap<u32, bool>),
    /// A list that had to be put together.
    ends: Vec<Node>,
    edges: Vec<u32>,
}

impl<'a> Cached<'a> {
    /// `graph` is what `view` shows.
    pub fn new(
        view: &'a View<'a>,
        graph: &'a dyn GraphRead,
        edge_labels: &'a LabelFilter,
    ) -> Result<Self> {
        let (names, mut chosen) = (&view.columns.edge_labels, Vec::new());
        if !edge_labels.is_any() {
            for label in 0..names.len() {
                chosen.push(edge_labels.accepts(names.get(label)?));
            }
        }
        Ok(Self {
            view,
            graph,
            edge_labels,
            chosen: chosen.contains(&false).then_some(chosen),
            verdicts: Default::default(),
            ends: Vec::new(),
            edges: Vec::new(),
        })
    }

    /// The list, and how many edges had to be looked at for it.
    #[inline]
    fn list(&mut self, node: Node, side: Side) -> Result<(List<'_>, usize)> {
        let columns = &self.view.columns;
        let span = self.view.span(node, side)?;
        let (ends, tags) = if self.chosen.is_none() && self.view.overlay.patch(node, side).is_none()
        {
            let tags = match side {
                Side::Out => Tags::CountingFrom(span.start as u32),
                Side::In => Tags::Narrow(columns.in_edges.slice(span.clone())?),
            };
            (columns.rows(side).ends.slice(span.clone())?, tags)
        } else {
            self.assemble(node, side)?;
            (&self.ends[..], Tags::Narrow(&self.edges))
        };
        let list = List {
            node,
            side,
            ends,
            tags,
        };
        Ok((list, span.len()))
    }

    fn assemble(&mut self, node: Node, side: Side) -> Result<()> {
        self.ends.clear();
        self.edges.clear();
        let mut work = 0_usize;
        self.view.entries(node, side, Key::START, |entry| {
            work += 1;
            if work.is_multiple_of(STRIDE) {
                self.graph.checkpoint()?;
            }
            let is_chosen = match (entry.label, &self.chosen) {
                (EntryLabel::New(label), _) => self.edge_labels.accepts(label),
                (EntryLabel::InImage(_), None) => true,
                (EntryLabel::InImage(label), Some(chosen)) => {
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

    /// Where the image's values of a property start, if it has them.
    fn weights_start(&self, property: &str) -> Result<Option<usize>> {
        let columns = &self.view.columns;
        for index in 0..columns.weight_names.len() {
            if columns.weight_names.get(index)? == property {
                return Ok(Some(index * columns.edge_count() as usize));
            }
        }
        Ok(None)
    }
}

impl StoredTopology for Cached<'_> {
    fn graph(&self) -> &dyn GraphRead {
        self.graph
    }

    fn node(&mut self, vertex: Key) -> Result<Node> {
        self.view.node(vertex)
    }

    fn key(&self, node: Node) -> Result<Key> {
        self.view.key(node)
    }

    fn edge(&self, link: Link) -> Result<EdgeRef> {
        Ok(EdgeRef {
            key: self.view.edge_key(link.tag as u32)?,
            source: self.view.key(link.source)?,
            target: self.view.key(link.target)?,
        })
    }
}

impl Topology for Cached<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.graph.checkpoint()
    }

    fn nodes(&mut self) -> Result<Vec<Node>> {
        let (view, overlay) = (self.view, self.view.overlay);
        let is_live = |node: &Node| !overlay.deleted_nodes.contains(*node);
        let first_new = view.columns.vertex_count();
        // The count comes from the file, so nothing of this size is in memory yet.
        self.graph
            .admit(2 * size_of::<Node>() * first_new as usize)?;
        let mut old = Vec::with_capacity(first_new as usize);
        for start in (0..first_new).step_by(STRIDE) {
            self.graph.checkpoint()?;
            old.extend((start..first_new).take(STRIDE).filter(is_live));
        }
        let new = overlay.vertices.iter().map(|at| at.0).zip(first_new..);
        let new = new.filter(|(_, node)| is_live(node)).collect();
        merge(self.graph, &old, new, |node| view.key(node))
    }

    fn expand(
        &mut self,
        nodes: &[Node],
        direction: Direction,
        visit: &mut ListVisitor<'_>,
    ) -> Result<()> {
        let (graph, mut work) = (self.graph, STRIDE);
        for (position, &node) in nodes.iter().enumerate() {
            if work >= STRIDE {
                self.graph.checkpoint()?;
                work = 0;
            }
            for &side in direction.sides() {
                let (list, looked_at) = self.list(node, side)?;
                work += 1 + looked_at.max(list.ends.len());
                if visit_list(|| graph.checkpoint(), position, list, visit)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn passes(&mut self, node: Node, filter: &Filter) -> Result<bool> {
        read_passes(self.graph, self.key(node)?, filter)
    }

    fn edge_label(&mut self, link: Link) -> Result<Label> {
        let columns = &self.view.columns;
        Ok(Label::from_stored(
            match self.view.new_edge(link.tag as u32) {
                Some(new) => &new.label,
                None => {
                    let label = columns.outgoing.labels.get(link.tag as usize)?;
                    columns.edge_labels.get(usize::from(label))?
                }
            },
        ))
    }

    fn weights(&self, links: &[Link], property: &str, weights: &mut Vec<f64>) -> Result<()> {
        let (columns, overlay) = (&self.view.columns, self.view.overlay);
        let start = self.weights_start(property)?;
        for (count, &link) in (1_usize..).zip(links) {
            if count.is_multiple_of(STRIDE) {
                self.graph.checkpoint()?;
            }
            let edge = link.tag as u32;
            let is_current = edge < columns.edge_count() && !overlay.changed_edges.contains(&edge);
            let weight = match start.filter(|_| is_current) {
                Some(start) => columns.weights.get(start + edge as usize)?,
                None => f64::NAN,
            };
            weights.push(if weight.is_nan() {
                read_weight(self.graph, self.edge(link)?, property)?
            } else {
                weight
            });
        }
        Ok(())
    }

    fn has_label(&mut self, node: Node, labels: &LabelFilter) -> Result<bool> {
        let Some(set) = self.view.label_set(node)? else {
            return read_has_label(self.graph, self.view.key(node)?, labels);
        };
        if self.verdicts.0 != *labels {
            self.verdicts = (labels.clone(), FxHashMap::default());
        }
        if let Some(&verdict) = self.verdicts.1.get(&set) {
            return Ok(verdict);
        }
        let mut names = self.view.labels_of_set(set)?;
        let verdict = labels.is_any() || names.any(|name| labels.accepts(name));
        self.verdicts.1.insert(set, verdict);
        Ok(verdict)
    }

    fn load_ids(&mut self, _: &[Node]) -> Result<()> {
        Ok(())
    }

    fn id(&self, node: Node) -> Result<&str> {
        self.view.id(node)
    }

    fn id_order(&mut self, nodes: &[Node]) -> Result<Vec<u32>> {
        let view = self.view;
        self.graph.admit(size_of::<u64>() * nodes.len())?;
        // A rank in the upper half of each number, and the position in the lower.
        let (mut old, mut new) = (Vec::with_capacity(nodes.len()), Vec::new());
        for (position, &node) in (0..).zip(nodes) {
            if position as usize % STRIDE == STRIDE - 1 {
                self.graph.checkpoint()?;
            }
            match view.new_vertex(node) {
                Some((_, id)) => new.push((&**id, position)),
                None => {
                    let rank = view.columns.id_ranks.get(node as usize)?;
                    old.push(u64::from(rank) << 32 | u64::from(position));
                }
            }
        }
        sort::sort_by(&mut old, &|| self.graph.checkpoint(), Ord::cmp)?;
        let old: Vec<u32> = old.into_iter().map(|both| both as u32).collect();
        merge(self.graph, &old, new, |at| view.id(nodes[at as usize]))
    }
}

/// Puts the few `new` items, each given after its key, among `old` ones that are in order.
fn merge<K: Ord>(
    graph: &dyn GraphRead,
    mut old: &[u32],
    mut new: Vec<(K, u32)>,
    key_of_old: impl Fn(u32) -> Result<K>,
) -> Result<Vec<u32>> {
    sort::sort_by(&mut new, &|| graph.checkpoint(), Ord::cmp)?;
    let mut merged = Vec::with_capacity(old.len() + new.len());
    for (key, item) in new {
        graph.checkpoint()?;
        let before = partition_point(0..old.len(), |at| Ok(key_of_old(old[at])? < key))?;
        merged.extend(&old[..before]);
        merged.push(item);
        old = &old[before..];
    }
    merged.extend(old);
    Ok(merged)
}
