//! What has happened to a graph since its snapshot was made.
//!
//! New nodes and edges take the numbers after the snapshot's. Their keys may lie anywhere among the
//! snapshot's, because transactions do not commit in the order in which they draw keys. A change
//! record holds no props and no vertex labels, so for those an element is only marked as changed.

use graph_model::change::{Action, Change};
use graph_model::{EdgeRef, ElementRef, Key, Node, NodeSet, Result, Side};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::snapshot::{Columns, CsrSnapshot, mismatch};

/// It belongs to one snapshot, the one that is passed to [`apply`](Self::apply).
#[derive(Debug, Clone, Default)]
pub struct Overlay {
    pub(crate) vertices: Vec<(Key, Box<str>)>,
    pub(crate) edges: Vec<NewEdge>,
    new_nodes: FxHashMap<Key, Node>,
    new_edges: FxHashMap<Key, u32>,
    pub(crate) deleted_nodes: NodeSet,
    pub(crate) changed_nodes: NodeSet,
    pub(crate) deleted_edges: FxHashSet<u32>,
    pub(crate) changed_edges: FxHashSet<u32>,
    sides: [Patches; 2],
    changes: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct NewEdge {
    pub key: Key,
    pub label: Box<str>,
}

#[derive(Debug, Clone, Default)]
struct Patches {
    /// The keys of `lists`, for a quicker miss.
    patched: NodeSet,
    lists: FxHashMap<Node, Patch>,
}

/// How one list differs from the snapshot's.
#[derive(Debug, Clone, Default)]
pub(crate) struct Patch {
    /// In key order. An edge that is deleted again stays here.
    pub added: Vec<Addition>,
    pub has_deletions: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Addition {
    pub key: Key,
    pub end: Node,
    pub edge: u32,
}

impl Overlay {
    /// How many changes have been applied.
    pub fn changes(&self) -> usize {
        self.changes
    }

    /// Applies the changes of one version or one batch. After an error the overlay is of no use.
    pub fn apply(
        &mut self,
        snapshot: &CsrSnapshot,
        changes: &[Change<'_>],
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let columns = snapshot.columns()?;
        // An edge's record may stand before that of its endpoint.
        for change in changes {
            if let (ElementRef::Vertex(key), Action::Added(_)) = (change.element, change.action) {
                let node = columns.vertex_count() + self.vertices.len() as Node;
                self.vertices.push((key, change.id.into()));
                self.new_nodes.insert(key, node);
            }
        }
        let mut unsorted = FxHashSet::default();
        for change in changes {
            checkpoint()?;
            match (change.element, change.action) {
                (ElementRef::Vertex(_), Action::Added(_)) => {}
                (ElementRef::Vertex(key), Action::Updated(_)) => {
                    self.changed_nodes.insert(self.node(&columns, key)?);
                }
                (ElementRef::Vertex(key), Action::Deleted | Action::Replaced) => {
                    self.deleted_nodes.insert(self.node(&columns, key)?);
                }
                (ElementRef::Edge(edge), Action::Added(_)) => {
                    self.add_edge(&columns, edge, change.label, &mut unsorted)?;
                }
                (ElementRef::Edge(edge), Action::Updated(_)) => {
                    self.changed_edges.insert(self.edge(&columns, edge)?);
                }
                (ElementRef::Edge(edge), Action::Deleted | Action::Replaced) => {
                    self.deleted_edges.insert(self.edge(&columns, edge)?);
                    for (side, end) in [(Side::Out, edge.source), (Side::In, edge.target)] {
                        let node = self.node(&columns, end)?;
                        self.patch_mut(node, side).has_deletions = true;
                    }
                }
            }
        }
        for (node, side) in unsorted {
            checkpoint()?;
            self.patch_mut(node, side).added.sort_by_key(|at| at.key);
        }
        self.changes += changes.len();
        Ok(())
    }

    fn add_edge(
        &mut self,
        columns: &Columns<'_>,
        EdgeRef {
            key,
            source,
            target,
        }: EdgeRef,
        label: &str,
        unsorted: &mut FxHashSet<(Node, Side)>,
    ) -> Result<()> {
        let (source, target) = (self.node(columns, source)?, self.node(columns, target)?);
        let edge = columns.edge_count() + self.edges.len() as u32;
        let label = label.into();
        self.edges.push(NewEdge { key, label });
        self.new_edges.insert(key, edge);
        for (side, node, end) in [(Side::Out, source, target), (Side::In, target, source)] {
            let added = &mut self.patch_mut(node, side).added;
            if added.last().is_some_and(|last| last.key > key) {
                unsorted.insert((node, side));
            }
            added.push(Addition { key, end, edge });
        }
        Ok(())
    }

    pub(crate) fn node(&self, columns: &Columns<'_>, key: Key) -> Result<Node> {
        match self.new_nodes.get(&key) {
            Some(&node) => Ok(node),
            None => columns.find_node(key)?.ok_or_else(mismatch),
        }
    }

    fn edge(&self, columns: &Columns<'_>, edge: EdgeRef) -> Result<u32> {
        match self.new_edges.get(&edge.key) {
            Some(&number) => Ok(number),
            None => columns
                .find_edge(self.node(columns, edge.source)?, edge.key)?
                .ok_or_else(mismatch),
        }
    }

    #[inline]
    pub(crate) fn patch(&self, node: Node, side: Side) -> Option<&Patch> {
        let patches = &self.sides[side as usize];
        if !patches.patched.contains(node) {
            return None;
        }
        patches.lists.get(&node)
    }

    fn patch_mut(&mut self, node: Node, side: Side) -> &mut Patch {
        let patches = &mut self.sides[side as usize];
        patches.patched.insert(node);
        patches.lists.entry(node).or_default()
    }
}
