//! Drives the formats that are a head, a line for each vertex, a line for each edge, and a tail.
//!
//! One page of the graph is in memory at a time.

use std::vec;

use crate::{Edge, Element, Export, Page, Projection, Result, Source, Vertex};

/// The room that a line starts with. Most lines then never have to grow.
pub const LINE_BYTES: usize = 256;

pub trait LineFormat {
    fn selection(&self) -> Selection {
        Selection::All
    }

    fn projection(&self) -> Projection {
        Projection::Endpoints
    }

    /// The first lines. It may read the whole graph to find them.
    fn head(&mut self, _source: &mut dyn Source) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn vertex(&mut self, vertex: Vertex, source: &mut dyn Source) -> Result<String>;

    fn edge(&mut self, edge: Edge, source: &mut dyn Source) -> Result<String>;

    fn tail(&self) -> &'static [&'static str] {
        &[]
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Selection {
    All,
    Vertices,
    Edges,
}

/// The selected elements of a graph, vertices first.
pub struct ElementScan {
    vertices: Pages<Vertex>,
    edges: Pages<Edge>,
    fields: Projection,
}

impl ElementScan {
    pub fn new(selection: Selection, fields: Projection) -> Self {
        Self {
            fields,
            vertices: Pages::new(selection != Selection::Edges),
            edges: Pages::new(selection != Selection::Vertices),
        }
    }

    pub fn next(&mut self, source: &mut dyn Source) -> Result<Option<Element>> {
        if let Some(vertex) = self
            .vertices
            .next(|from| source.vertices(from, self.fields))?
        {
            return Ok(Some(Element::Vertex(vertex)));
        }
        let edge = self.edges.next(|from| source.edges(from, self.fields))?;
        Ok(edge.map(Element::Edge))
    }
}

struct Pages<T> {
    items: vec::IntoIter<T>,
    from: Option<u64>,
    more: bool,
}

impl<T> Pages<T> {
    fn new(wanted: bool) -> Self {
        Self {
            items: Vec::new().into_iter(),
            from: None,
            more: wanted,
        }
    }

    fn next(&mut self, mut fetch: impl FnMut(Option<u64>) -> Result<Page<T>>) -> Result<Option<T>> {
        while self.more && self.items.len() == 0 {
            let page = fetch(self.from)?;
            self.items = page.items.into_iter();
            (self.from, self.more) = (page.next, page.next.is_some());
        }
        Ok(self.items.next())
    }
}

pub struct LineExport<L> {
    format: L,
    head: Option<vec::IntoIter<String>>,
    scan: ElementScan,
    tail: std::slice::Iter<'static, &'static str>,
}

impl<L: LineFormat + 'static> LineExport<L> {
    pub fn boxed(format: L) -> Box<dyn Export> {
        Box::new(Self {
            head: None,
            scan: ElementScan::new(format.selection(), format.projection()),
            tail: format.tail().iter(),
            format,
        })
    }
}

impl<L: LineFormat> Export for LineExport<L> {
    fn next(&mut self, source: &mut dyn Source) -> Result<Option<Vec<u8>>> {
        if self.head.is_none() {
            self.head = Some(self.format.head(source)?.into_iter());
        }
        if let Some(line) = self.head.as_mut().and_then(Iterator::next) {
            return Ok(Some(line.into_bytes()));
        }
        let line = match self.scan.next(source)? {
            Some(Element::Vertex(vertex)) => Some(self.format.vertex(vertex, source)?),
            Some(Element::Edge(edge)) => Some(self.format.edge(edge, source)?),
            None => self.tail.next().map(|line| (*line).to_owned()),
        };
        Ok(line.map(String::into_bytes))
    }
}
