//! A stored graph, as the engine plans for it and reads it.

use std::hash::BuildHasher;

use graph_cypher::{Index, Result};

use graph_model::{ElementType, GraphRead, IndexName, Key, Label, Props};
use rustc_hash::FxBuildHasher;

use super::statistics;
use crate::cache;
use crate::store::graph::Graph;
use crate::store::index::definition::{Definitions, Kind};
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
    cache::read(graph, reader, |read| {
        Ok(job(&StoredGraph {
            graph,
            reader,
            read,
        })?)
    })
}

impl graph_cypher::Graph for StoredGraph<'_> {
    fn read(&self) -> &dyn GraphRead {
        self.read
    }

    fn plan_epoch(&self) -> Result<u64> {
        Ok(FxBuildHasher.hash_one((
            self.graph.key,
            self.graph.epoch,
            self.graph.index_count,
            statistics::period(),
        )))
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

    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>> {
        if self.graph.index_count == 0 {
            return Ok(Vec::new());
        }
        let mut definitions = Definitions::open(self.graph.key, &self.reader.snapshot)?;
        let declared = match label {
            Some(label) => definitions.of_label(label)?,
            None => definitions
                .all()?
                .into_iter()
                .map(|(index, _)| index)
                .collect(),
        };
        let on_vertices = declared
            .into_iter()
            .filter(|index| index.kind.element_type() == ElementType::Vertex);
        let described = on_vertices.map(|index| Index {
            name: index.name.as_ref().map_or("", IndexName::as_str).to_owned(),
            label: index.label.as_str().to_owned(),
            keys: index.layout.field_names().map(str::to_owned).collect(),
            unique: index.kind == Kind::UniqueVertex,
        });
        Ok(described.collect())
    }
}
