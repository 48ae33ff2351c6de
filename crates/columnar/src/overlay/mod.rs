//! What has happened to a graph since its snapshot was made.
//!
//! New nodes, edges and edge labels take the numbers after the snapshot's. Keys may lie anywhere among
//! the snapshot's, because transactions do not commit in the order in which they draw keys. A change
//! record holds no props and no vertex labels, so for those an element is only marked as dirty.
//!
//! Every change can be undone, so one overlay serves a transaction's own writes, its savepoints and
//! older snapshots without being copied.

mod bitmap;
mod patch;
mod rows;

use std::cell::RefCell;
use std::collections::BTreeMap;

use graph_model::change::{Action, Change};
use graph_model::{EdgeRef, ElementRef, ElementType, Key, Node, Result, Side};
use rustc_hash::FxHashMap;

use crate::snapshot::{Columns, CsrSnapshot, mismatch};
pub(crate) use bitmap::Bitmap;
pub(crate) use patch::{NewEdge, NewEdges, Patch};
pub(crate) use rows::{DirtyRows, Labelling};

/// It belongs to one snapshot, the one that is passed to [`apply`](Self::apply).
#[derive(Debug, Clone, Default)]
pub struct Overlay {
    pub(crate) vertices: Vec<(Key, Box<str>)>,
    pub(crate) edges: Vec<NewEdge>,
    /// How many of `edges` are loops.
    pub(crate) loops: usize,
    pub(crate) edge_labels: Vec<Box<str>>,
    pub(crate) edge_label_numbers: FxHashMap<Box<str>, u32>,
    new_nodes: FxHashMap<Key, Node>,
    new_edges: FxHashMap<Key, u32>,
    /// The new and the updated vertices, also those that were then deleted.
    pub(crate) written_nodes: BTreeMap<Key, Node>,
    /// For nodes and for edges: those that are new, updated or deleted.
    dirty: [Bitmap; 2],
    deleted: [Bitmap; 2],
    sides: [Patches; 2],
    journal: Vec<Undo>,
    pub(crate) rows: RefCell<DirtyRows>,
}

/// A state of an overlay that it can be taken back to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Savepoint(usize);

/// What it takes to undo one change.
#[derive(Debug, Clone, Copy)]
struct Undo {
    of: ElementType,
    number: u32,
    was_clean: bool,
    step: Step,
}

#[derive(Debug, Clone, Copy)]
enum Step {
    Added,
    UpdatedVertex(Key),
    UpdatedEdge,
    DeletedVertex,
    DeletedEdge([Node; 2]),
}

#[derive(Debug, Clone, Default)]
struct Patches {
    /// The keys of `lists`, for a quicker miss.
    patched: Bitmap,
    /// The nodes that have had a change to an edge with a label. Labels share a bitmap by their remainder.
    by_label: [Bitmap; LABEL_BITMAPS],
    lists: FxHashMap<Node, Patch>,
}

impl Patches {
    fn mark(&mut self, node: Node, label: u32) {
        self.by_label[label as usize % LABEL_BITMAPS].set(node, true);
    }

    fn edit(&mut self, node: Node, edit: impl FnOnce(&mut Patch)) {
        let patch = self.lists.entry(node).or_default();
        edit(patch);
        self.patched.set(node, !patch.is_empty());
        if patch.is_empty() {
            self.lists.remove(&node);
        }
    }
}

const LABEL_BITMAPS: usize = 16;
const SIDES: [Side; 2] = [Side::Out, Side::In];

impl Overlay {
    /// How many changes it holds.
    pub fn changes(&self) -> usize {
        self.journal.len()
    }

    pub fn savepoint(&self) -> Savepoint {
        Savepoint(self.journal.len())
    }

    /// Applies the changes of one version or one batch. After an error it may hold some of them.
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
                checkpoint()?;
                let node = columns.vertex_count() + self.vertices.len() as Node;
                self.vertices.push((key, change.id.into()));
                self.new_nodes.insert(key, node);
                self.written_nodes.insert(key, node);
                self.record(ElementType::Vertex, node, Step::Added);
            }
        }
        for change in changes {
            checkpoint()?;
            let (number, step) = match (change.element, change.action) {
                (ElementRef::Vertex(_), Action::Added(_)) => continue,
                (ElementRef::Vertex(key), Action::Updated(_)) => {
                    let node = self.node(&columns, key)?;
                    self.written_nodes.insert(key, node);
                    (node, Step::UpdatedVertex(key))
                }
                (ElementRef::Vertex(key), Action::Deleted | Action::Replaced) => {
                    let node = self.node(&columns, key)?;
                    self.delete(ElementType::Vertex, node)?;
                    (node, Step::DeletedVertex)
                }
                (ElementRef::Edge(edge), Action::Added(_)) => {
                    let label = self.number_label(snapshot, &columns, change.label)?;
                    (self.add_edge(&columns, edge, label)?, Step::Added)
                }
                (ElementRef::Edge(edge), Action::Updated(_)) => {
                    (self.edge(&columns, edge)?, Step::UpdatedEdge)
                }
                (ElementRef::Edge(edge), Action::Deleted | Action::Replaced) => {
                    let (number, ends) = (self.edge(&columns, edge)?, self.ends(&columns, edge)?);
                    self.delete(ElementType::Edge, number)?;
                    // An added edge has marked its ends already.
                    let label = (number < columns.edge_count())
                        .then(|| columns.edge_label(number))
                        .transpose()?;
                    for (patches, node) in self.sides.iter_mut().zip(ends) {
                        patches.edit(node, |patch| _ = patch.deleted.insert(number));
                        label.inspect(|label| patches.mark(node, *label));
                    }
                    (number, Step::DeletedEdge(ends))
                }
            };
            self.record(change.element.element_type(), number, step);
        }
        Ok(())
    }

    fn delete(&mut self, of: ElementType, number: u32) -> Result<()> {
        let was_live = self.deleted[of as usize].set(number, true);
        was_live.then_some(()).ok_or_else(mismatch)
    }

    fn record(&mut self, of: ElementType, number: u32, step: Step) {
        self.rows.get_mut().forget(of, number);
        self.journal.push(Undo {
            of,
            number,
            was_clean: self.dirty[of as usize].set(number, true),
            step,
        });
    }

    /// Undoes the changes that were applied after the savepoint.
    pub fn roll_back(
        &mut self,
        Savepoint(changes): Savepoint,
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        while self.journal.len() > changes {
            checkpoint()?;
            if let Some(undo) = self.journal.pop() {
                self.undo(undo);
            }
        }
        Ok(())
    }

    fn undo(&mut self, undo: Undo) {
        let Undo { of, number, .. } = undo;
        self.rows.get_mut().forget(of, number);
        self.dirty[of as usize].set(number, !undo.was_clean);
        match (undo.step, of) {
            (Step::Added, ElementType::Vertex) => {
                if let Some((key, _)) = self.vertices.pop() {
                    self.new_nodes.remove(&key);
                    self.written_nodes.remove(&key);
                }
            }
            (Step::Added, ElementType::Edge) => {
                if let Some(edge) = self.edges.pop() {
                    self.new_edges.remove(&edge.key);
                    self.loops -= usize::from(edge.source == edge.target);
                    for (patches, node) in self.sides.iter_mut().zip([edge.source, edge.target]) {
                        patches.edit(node, |patch| patch.remove(number));
                    }
                }
            }
            (Step::UpdatedVertex(key), _) if undo.was_clean => {
                self.written_nodes.remove(&key);
            }
            (Step::UpdatedVertex(_) | Step::UpdatedEdge, _) => {}
            (Step::DeletedVertex, _) => {
                self.deleted[of as usize].set(number, false);
            }
            (Step::DeletedEdge(ends), _) => {
                self.deleted[of as usize].set(number, false);
                for (patches, node) in self.sides.iter_mut().zip(ends) {
                    patches.edit(node, |patch| _ = patch.deleted.remove(&number));
                }
            }
        }
    }

    fn number_label(
        &mut self,
        snapshot: &CsrSnapshot,
        columns: &Columns<'_>,
        label: &str,
    ) -> Result<u32> {
        if let Some(number) = self.edge_label_number(snapshot, label)? {
            return Ok(number);
        }
        let number = (columns.edge_labels.len() + self.edge_labels.len()) as u32;
        self.edge_labels.push(label.into());
        self.edge_label_numbers.insert(label.into(), number);
        Ok(number)
    }

    pub(crate) fn edge_label_number(&self, of: &CsrSnapshot, label: &str) -> Result<Option<u32>> {
        let old = of.edge_label_number(label)?;
        Ok(old.or_else(|| self.edge_label_numbers.get(label).copied()))
    }

    fn add_edge(&mut self, columns: &Columns<'_>, edge: EdgeRef, label: u32) -> Result<u32> {
        let ([source, target], first) = (self.ends(columns, edge)?, columns.edge_count());
        let (number, key) = (first + self.edges.len() as u32, edge.key);
        self.edges.push(NewEdge {
            key,
            source,
            target,
            label,
        });
        self.new_edges.insert(key, number);
        self.loops += usize::from(source == target);
        let edges = &self.edges;
        for (side, node) in SIDES.into_iter().zip([source, target]) {
            let add = |patch: &mut Patch| patch.add(number, side, NewEdges { first, edges });
            self.sides[side as usize].edit(node, add);
            self.sides[side as usize].mark(node, label);
        }
        Ok(number)
    }

    fn ends(&self, columns: &Columns<'_>, edge: EdgeRef) -> Result<[Node; 2]> {
        let source = self.node(columns, edge.source)?;
        Ok([source, self.node(columns, edge.target)?])
    }

    #[inline]
    pub(crate) fn node(&self, columns: &Columns<'_>, key: Key) -> Result<Node> {
        let old = columns.find_node(key)?;
        (old.or_else(|| self.new_nodes.get(&key).copied())).ok_or_else(mismatch)
    }

    pub(crate) fn edge(&self, columns: &Columns<'_>, edge: EdgeRef) -> Result<u32> {
        match self.new_edges.get(&edge.key) {
            Some(&number) => Ok(number),
            None => columns
                .find_edge(self.node(columns, edge.source)?, edge.key)?
                .ok_or_else(mismatch),
        }
    }

    #[inline]
    pub(crate) fn dirty(&self, of: ElementType) -> &Bitmap {
        &self.dirty[of as usize]
    }

    #[inline]
    pub(crate) fn deleted(&self, of: ElementType) -> &Bitmap {
        &self.deleted[of as usize]
    }

    /// Sets that between them have each node whose edges on a side, with one of some labels or with any,
    /// differ from the snapshot's.
    pub(crate) fn patched(&self, side: Side, labels: Option<&[u32]>) -> Vec<&Bitmap> {
        const FEW: usize = 3;
        let Patches {
            patched, by_label, ..
        } = &self.sides[side as usize];
        let mut sets = match labels.filter(|labels| labels.len() <= FEW) {
            Some(labels) => Vec::from_iter(
                labels
                    .iter()
                    .map(|at| &by_label[*at as usize % LABEL_BITMAPS]),
            ),
            None => vec![patched],
        };
        sets.retain(|set| !set.is_empty());
        sets
    }

    #[inline]
    pub(crate) fn patch(&self, node: Node, side: Side) -> Option<&Patch> {
        if !self.sides[side as usize].patched.contains(node) {
            return None;
        }
        self.sides[side as usize].lists.get(&node)
    }
}
