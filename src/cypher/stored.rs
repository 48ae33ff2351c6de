//! A stored graph, as the engine plans for it and reads it.

use std::hash::BuildHasher;

use graph_cypher::{Index, Result};
use graph_jsonb::Json;
use graph_model::{GraphRead, Key, Label, Props};
use rustc_hash::FxBuildHasher;

use super::statistics;
use crate::store::graph::Graph;
use crate::store::read::Reader;

pub struct StoredGraph<'a> {
    graph: &'a Graph,
    reader: &'a Reader,
    read: &'a dyn GraphRead,
}

pub fn with_graph<T>(
    graph: &Graph,
    reader: &Reader,
    job: impl FnOnce(&StoredGraph<'_>) -> Result<T>,
) -> graph_model::Result<T> {
    Ok(job(&StoredGraph {
        graph,
        reader,
        read: reader,
    })?)
}

impl graph_cypher::Graph for StoredGraph<'_> {
    fn read(&self) -> &dyn GraphRead {
        self.read
    }

    fn plan_epoch(&self) -> Result<u64> {
        Ok(FxBuildHasher.hash_one((self.graph.key, self.graph.epoch, statistics::period())))
    }

    fn vertex_count(&self, label: Option<&str>) -> Result<u64> {
        Ok(statistics::of(self.reader)?.vertex_count(label))
    }

    fn mean_degree(&self, label: Option<&str>) -> Result<f64> {
        Ok(statistics::of(self.reader)?.mean_degree(label))
    }

    fn preload(
        &self,
        vertices: &[Key],
        with_props: bool,
        visit: &mut dyn FnMut(Key, Vec<Label>, Option<Props>) -> bool,
    ) -> Result<()> {
        Ok(self.reader.vertex_rows(vertices, with_props, visit)?)
    }

    fn indexes(&self, _: &str) -> Result<Vec<Index>> {
        Ok(Vec::new())
    }

    fn seek(&self, _: &Index, _: &[Json<'_>]) -> Result<Vec<Key>> {
        Ok(Vec::new())
    }
}
