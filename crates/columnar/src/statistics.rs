//! The planner's statistics from a snapshot's exact counts.

use std::hash::BuildHasher;
use std::rc::Rc;

use graph_model::source::{GraphSummary, Index, Statistics};
use graph_model::{GraphSource, Result};
use rustc_hash::FxBuildHasher;

use crate::overlaid::OverlaidSnapshot;
use crate::summary::Summary;

pub(crate) struct CachedStatistics<'a> {
    pub cache: &'a OverlaidSnapshot<'a>,
    pub store: &'a dyn GraphSource,
}

impl CachedStatistics<'_> {
    /// `None` if the counts are damaged, or so much has changed since that an estimate is better.
    fn counts(&self) -> Option<&Summary> {
        let summary = self.cache.snapshot.summary(&|| self.store.checkpoint());
        summary.ok().filter(|_| self.is_representative())
    }

    fn is_representative(&self) -> bool {
        let (header, overlay) = (self.cache.header(), self.cache.overlay);
        header.has_sorted_lists()
            && overlay.vertices.len() <= header.vertex_count()
            && overlay.edges.len() <= header.edge_count()
    }
}

impl Statistics for CachedStatistics<'_> {
    fn epoch(&self) -> Result<u64> {
        let cache = (self.cache.header().identity, self.is_representative());
        Ok(FxBuildHasher.hash_one((self.store.statistics().epoch()?, cache)))
    }

    fn vertex_count(&self, label: Option<&str>) -> Result<u64> {
        let counted = self.counts().map(|counts| match label {
            None => self.cache.header().vertex_count() as u64,
            Some(label) => {
                // Any vertex that has been written since may have a label that the counts lack.
                let written = self.cache.overlay.written_nodes.len() as u64;
                *counts.vertices_by_label.get(label).unwrap_or(&written)
            }
        });
        counted.map_or_else(|| self.store.statistics().vertex_count(label), Ok)
    }

    fn mean_degree(&self, label: Option<&str>) -> Result<f64> {
        let (header, Some(counts)) = (self.cache.header(), self.counts()) else {
            return self.store.statistics().mean_degree(label);
        };
        let added = self.cache.overlay.edges.len() as u64;
        let edges = label.map_or(header.edge_count() as u64, |label| {
            *counts.edges_by_label.get(label).unwrap_or(&added)
        });
        Ok(edges as f64 / header.vertex_count().max(1) as f64)
    }

    fn summary(&self) -> Result<Option<Rc<GraphSummary>>> {
        match self.counts() {
            Some(counts) => Ok(Some(Rc::clone(&counts.counts))),
            None => self.store.statistics().summary(),
        }
    }

    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>> {
        self.store.statistics().indexes(label)
    }

    fn edge_indexes(&self, label: &str) -> Result<Vec<Index>> {
        self.store.statistics().edge_indexes(label)
    }

    fn has_ordered_scans(&self) -> bool {
        self.store.statistics().has_ordered_scans()
    }

    fn batch_size(&self) -> usize {
        self.store.statistics().batch_size()
    }
}
