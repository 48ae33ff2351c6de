//! Lists the vertices with a label, or without it, from the snapshot's column of label sets.

use graph_model::{Checkpoint, Key, Result};
use rustc_hash::FxHashMap;

use crate::column::partition_point;
use crate::overlaid::OverlaidSnapshot;

/// With more label sets or more changed vertices than this, a scan is no slower than a list of
/// exceptions.
const FEW: usize = 1024;

impl OverlaidSnapshot<'_> {
    /// A page of the vertices with a label, in key order. It also has those whose labels the snapshot
    /// does not know.
    pub(crate) fn with_label(
        &self,
        limits: &dyn Checkpoint,
        label: &str,
        after: Key,
        limit: usize,
    ) -> Result<Vec<Key>> {
        let (first_new, overlay) = (self.columns.vertex_count(), self.overlay);
        let start = partition_point(0..first_new as usize, |node| {
            Ok(self.key(node as u32)? <= after)
        })?;
        let (mut keys, mut by_set, mut last) = (Vec::new(), FxHashMap::default(), None);
        for node in start as u32..first_new {
            if keys.len() >= limit {
                break;
            }
            if node % (1 << 16) == 0 {
                limits.checkpoint()?;
            }
            let may_have = match (self.label_set(node)?, last) {
                (None, _) => true,
                (Some(set), Some((known, has_label))) if set == known => has_label,
                (Some(set), _) => {
                    let mut labels = self.labels_of_set(set)?;
                    let has_label = by_set
                        .entry(set)
                        .or_insert_with(|| labels.any(|own| own == label));
                    last.insert((set, *has_label)).1
                }
            };
            if may_have && !overlay.deleted_nodes.contains(node) {
                keys.push(self.key(node)?);
            }
        }
        let new = overlay
            .vertices
            .iter()
            .zip(first_new..)
            .filter(|((key, _), node)| *key > after && !overlay.deleted_nodes.contains(*node));
        keys.extend(new.map(|((key, _), _)| *key));
        keys.sort();
        keys.truncate(limit);
        Ok(keys)
    }

    /// A few vertices, among which are all that lack the label. `None` if there may be many.
    pub(crate) fn without_label(&self, label: &str) -> Result<Option<Vec<Key>>> {
        let (sets, overlay) = (self.columns.label_sets.len(), self.overlay);
        if sets.max(overlay.changes()) > FEW {
            return Ok(None);
        }
        for set in 0..sets as u32 {
            if !self.labels_of_set(set)?.any(|own| own == label) {
                return Ok(None);
            }
        }
        let first_new = self.columns.vertex_count();
        let new = first_new..first_new + overlay.vertices.len() as u32;
        let unsure = overlay.changed_nodes.iter().chain(new);
        let present = unsure.filter(|node| !overlay.deleted_nodes.contains(*node));
        present
            .map(|node| self.key(node))
            .collect::<Result<_>>()
            .map(Some)
    }
}
