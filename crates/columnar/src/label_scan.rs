//! Lists vertices in key order: all of them, those with a label, or those without it.

use graph_model::source::CHECKPOINT_STRIDE;
use graph_model::{Checkpoint, ElementType, Key, Node, Result};
use graph_value::sort;

use crate::column::partition_point;
use crate::overlaid::OverlaidSnapshot;

/// With more label sets or more changed vertices than this, a scan is no slower than a list of
/// exceptions.
const FEW: usize = 1024;

/// A page is put together from the ranges of up to this many label sets. With more, it is picked out of
/// all nodes.
const MAX_MERGED_SETS: usize = 8;

impl OverlaidSnapshot<'_> {
    pub(crate) fn nodes_by_key(&self, limits: &dyn Checkpoint) -> Result<Vec<Node>> {
        let overlay = self.overlay;
        let is_live = |node: &Node| self.is_live(ElementType::Vertex, *node);
        let first_new = self.columns.vertex_count();
        // The count comes from the file, so nothing of this size is in memory yet.
        limits.admit(2 * size_of::<Node>() * first_new as usize)?;
        let mut old = Vec::with_capacity(first_new as usize);
        for start in (0..first_new as usize).step_by(CHECKPOINT_STRIDE) {
            limits.checkpoint()?;
            let piece = start..(start + CHECKPOINT_STRIDE).min(first_new as usize);
            let nodes = self.columns.key_order.slice(piece)?;
            old.extend(nodes.iter().copied().filter(is_live));
        }
        let new = overlay.vertices.iter().map(|at| at.0).zip(first_new..);
        let new = new.filter(|(_, node)| is_live(node)).collect();
        insert_sorted(limits, &old, new, |node| self.key(node))
    }

    /// The rising numbers of the snapshot's label sets that hold a label.
    pub(crate) fn sets_with(&self, limits: &dyn Checkpoint, label: &str) -> Result<Vec<u32>> {
        let mut sets = Vec::new();
        for set in 0..self.columns.label_sets.len() as u32 {
            if set as usize % FEW == FEW - 1 {
                limits.checkpoint()?;
            }
            if self.columns.labels_of_set(set)?.any(|own| own == label) {
                sets.push(set);
            }
        }
        Ok(sets)
    }

    /// A page of the vertices of some label sets, in key order. It also has those whose labels the
    /// snapshot does not know.
    pub(crate) fn in_sets(
        &self,
        limits: &dyn Checkpoint,
        sets: &[u32],
        after: Key,
        limit: usize,
    ) -> Result<Vec<Key>> {
        let (columns, mut keys) = (&self.columns, Vec::new());
        let is_clean = |node: Node| self.is_clean(ElementType::Vertex, node);
        if sets.len() <= MAX_MERGED_SETS {
            for &set in sets {
                let (nodes, all) = (columns.set_nodes.span(set as usize)?, &columns.vertex_keys);
                let start = partition_point(nodes.clone(), |at| Ok(all.get(at)? <= after.0))?;
                let clean = (start..nodes.end).filter(|&node| is_clean(node as Node));
                for node in clean.take(limit) {
                    keys.push(Key(all.get(node)?));
                }
            }
        } else {
            let all = &columns.sorted_keys;
            let start = partition_point(0..all.len(), |at| Ok(all.get(at)? <= after.0))?;
            for at in start..all.len() {
                if keys.len() >= limit {
                    break;
                }
                if at % (1 << 16) == 0 {
                    limits.checkpoint()?;
                }
                let set = self.label_set(columns.key_order.get(at)?)?;
                if set.is_some_and(|set| sets.binary_search(&set).is_ok()) {
                    keys.push(Key(all.get(at)?));
                }
            }
        }
        keys.extend(self.written_vertices(after).take(limit));
        keys.sort();
        keys.truncate(limit);
        Ok(keys)
    }

    /// The vertices after a key whose labels the snapshot does not know, in key order.
    fn written_vertices(&self, after: Key) -> impl Iterator<Item = Key> {
        let written = self.overlay.written_nodes.range(after..);
        written
            .filter(move |&(key, node)| *key > after && self.is_live(ElementType::Vertex, *node))
            .map(|(key, _)| *key)
    }

    /// A few vertices, among which are all that lack the label. `None` if there may be many.
    pub(crate) fn without_label(&self, label: &str) -> Result<Option<Vec<Key>>> {
        let sets = self.columns.label_sets.len();
        if sets.max(self.overlay.written_nodes.len()) > FEW {
            return Ok(None);
        }
        for set in 0..sets as u32 {
            if !self.columns.labels_of_set(set)?.any(|own| own == label) {
                return Ok(None);
            }
        }
        Ok(Some(self.written_vertices(Key::START).collect()))
    }
}

/// Puts the few `new` items, each given after its key, among `old` ones that are in order.
pub(crate) fn insert_sorted<K: Ord>(
    limits: &dyn Checkpoint,
    mut old: &[u32],
    mut new: Vec<(K, u32)>,
    key_of_old: impl Fn(u32) -> Result<K>,
) -> Result<Vec<u32>> {
    sort::sort_by(&mut new, &|| limits.checkpoint(), Ord::cmp)?;
    let mut merged = Vec::with_capacity(old.len() + new.len());
    for (key, item) in new {
        limits.checkpoint()?;
        let before = partition_point(0..old.len(), |at| Ok(key_of_old(old[at])? < key))?;
        merged.extend(&old[..before]);
        merged.push(item);
        old = &old[before..];
    }
    merged.extend(old);
    Ok(merged)
}
