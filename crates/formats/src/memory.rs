//! A graph in memory, which can receive an import and be exported. It suits small graphs.

use std::collections::HashMap;

use serde_json::Value;

use crate::{
    Destination, Edge, Format, Origin, Page, Projection, Result, Side, Source, Vertex, Warnings,
    export,
};

const PAGE_ITEMS: usize = 100;

#[derive(Debug, Default, Clone)]
pub struct MemoryGraph {
    vertices: Vec<Vertex>,
    edges: Vec<Edge>,
    /// Indexes into `edges`, by source and by target.
    outgoing: HashMap<String, Vec<usize>>,
    incoming: HashMap<String, Vec<usize>>,
    /// What exports have reported.
    pub warnings: Warnings,
}

impl MemoryGraph {
    pub fn add_vertex(&mut self, vertex: Vertex) {
        self.vertices.push(vertex);
    }

    pub fn add_edge(&mut self, edge: Edge) {
        let index = self.edges.len();
        (self.outgoing.entry(edge.from.clone()).or_default()).push(index);
        (self.incoming.entry(edge.to.clone()).or_default()).push(index);
        self.edges.push(edge);
    }

    /// The vertices and the edges, in the order they were added.
    pub fn elements(&self) -> (&[Vertex], &[Edge]) {
        (&self.vertices, &self.edges)
    }

    /// The whole graph as a file.
    pub fn to_file(&mut self, format: Format, options: &Value) -> Result<Vec<u8>> {
        let (mut export, mut file) = (export(format, options)?, Vec::new());
        while let Some(piece) = export.next(self)? {
            file.extend(piece);
            file.extend((!format.is_binary()).then_some(b'\n'));
        }
        Ok(file)
    }
}

impl Destination for MemoryGraph {
    fn vertex(&mut self, vertex: Vertex, _: Origin) -> Result<()> {
        self.add_vertex(vertex);
        Ok(())
    }

    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()> {
        self.vertex(vertex, origin)
    }

    fn edge(&mut self, edge: Edge, _: Origin) -> Result<()> {
        self.add_edge(edge);
        Ok(())
    }
}

impl Source for MemoryGraph {
    fn vertices(&mut self, from: Option<u64>, _: Projection) -> Result<Page<Vertex>> {
        Ok(page(&self.vertices, from, |vertex| Some(vertex.clone())))
    }

    fn edges(&mut self, from: Option<u64>, _: Projection) -> Result<Page<Edge>> {
        Ok(page(&self.edges, from, |edge| Some(edge.clone())))
    }

    fn incident(&mut self, vertex: &str, side: Side, from: Option<u64>) -> Result<Page<Edge>> {
        let indexes = match side {
            Side::Out => self.outgoing.get(vertex),
            Side::In => self.incoming.get(vertex),
        };
        let indexes = indexes.map(Vec::as_slice).unwrap_or_default();
        Ok(page(indexes, from, |index| self.edges.get(*index).cloned()))
    }

    fn warn(&mut self, message: &str) {
        self.warnings.add(message);
    }
}

fn page<T, U>(all: &[T], from: Option<u64>, item: impl Fn(&T) -> Option<U>) -> Page<U> {
    let start = usize::try_from(from.unwrap_or(0)).unwrap_or(usize::MAX);
    let rest = all.get(start..).unwrap_or_default();
    Page {
        items: rest.iter().take(PAGE_ITEMS).filter_map(item).collect(),
        next: (rest.len() > PAGE_ITEMS).then(|| (start + PAGE_ITEMS) as u64),
    }
}
