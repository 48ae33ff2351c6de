//! The sink of an import: repairs ids and labels, and delivers or buffers each element.
//!
//! An edge is checked when a pass first keeps it, and gets its final id when it is delivered.

use std::cell::RefCell;
use std::collections::HashSet;

use super::edge_buffer::EdgeBuffer;
use super::ids::{Ids, Owner};
use super::{Destination, ImportOptions, OnConflict, Origin, Summary, check};
use crate::message::vertex_name;
use crate::{Edge, Element, Error, Position, Props, Result, Sink, Vertex};

/// The labels of elements that a file gives none.
pub const VERTEX_LABEL: &str = "vertex";
pub const EDGE_LABEL: &str = "edge";

/// Why a file is being read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    First,
    /// For edges whose endpoints imply vertices.
    EdgeList,
    EdgeTable,
    /// For the edges that an earlier pass skipped. That pass has reported everything else.
    Again,
}

/// What becomes of the edges in this pass.
pub enum EdgeHandling {
    Deliver,
    Buffer(EdgeBuffer),
    Skip,
}

pub struct ImportSink<'a, 'd> {
    destination: &'a RefCell<&'d mut dyn Destination>,
    options: &'a ImportOptions,
    ids: Ids,
    file: usize,
    name: Option<String>,
    pass: Pass,
    edges: EdgeHandling,
    summary: Summary,
    new_ids: u64,
    unlabelled_vertices: u64,
    unlabelled_edges: u64,
}

impl<'a, 'd> ImportSink<'a, 'd> {
    pub fn new(
        destination: &'a RefCell<&'d mut dyn Destination>,
        options: &'a ImportOptions,
    ) -> Self {
        Self {
            destination,
            options,
            ids: Ids::new(),
            file: 0,
            name: None,
            pass: Pass::First,
            edges: EdgeHandling::Skip,
            summary: Summary::default(),
            new_ids: 0,
            unlabelled_vertices: 0,
            unlabelled_edges: 0,
        }
    }

    pub fn start_file(&mut self, file: usize, name: Option<String>) {
        (self.file, self.name) = (file, name);
    }

    pub fn start_pass(&mut self, pass: Pass, edges: EdgeHandling) {
        (self.pass, self.edges) = (pass, edges);
    }

    pub fn end_pass(&mut self) -> EdgeHandling {
        std::mem::replace(&mut self.edges, EdgeHandling::Skip)
    }

    pub fn buffered_edge(&mut self, edge: Edge, at: Position) -> Result<()> {
        self.check_interrupts()?;
        self.deliver_edge(edge, at)
    }

    pub fn finish(mut self) -> Summary {
        let repairs = [
            (
                self.new_ids,
                "an edge whose id is missing, repeated or also a vertex's gets a new id",
            ),
            (
                self.unlabelled_vertices,
                "a vertex without a label gets the label \"vertex\"",
            ),
            (
                self.unlabelled_edges,
                "an edge without a label gets the label \"edge\"",
            ),
        ];
        for (times, message) in repairs.into_iter().filter(|(times, _)| *times > 0) {
            self.summary.warnings.add_times(message, times);
        }
        self.summary
    }

    fn origin(&self, at: Position) -> Origin {
        let file = self.file;
        Origin { file, at }
    }

    fn default_labels(&mut self) -> Vec<String> {
        match &self.options.vertex_label {
            Some(label) => vec![label.clone()],
            None if self.options.keep_unlabelled == Some(true) => Vec::new(),
            None => {
                self.unlabelled_vertices += 1;
                vec![VERTEX_LABEL.to_owned()]
            }
        }
    }

    fn vertex(&mut self, mut vertex: Vertex, at: Position) -> Result<()> {
        vertex.labels.retain(|label| !label.trim().is_empty());
        if vertex.labels.is_empty() {
            vertex.labels = self.default_labels();
        } else if vertex.labels.len() > 1 {
            let mut distinct = HashSet::new();
            for label in std::mem::take(&mut vertex.labels) {
                self.check_interrupts()?;
                if distinct.insert(label.clone()) {
                    vertex.labels.push(label);
                }
            }
        }
        check::vertex(&vertex, at)?;
        let owner = Owner::vertex_of(self.file);
        if let Some(earlier) = self.ids.register(&vertex.id, owner)?
            && std::mem::replace(earlier, owner) == owner
        {
            let message = format!("{} is defined twice", vertex_name(&vertex.id));
            return Err(Error::Invalid { at, message });
        }
        self.summary.vertices += 1;
        (self.destination.borrow_mut()).vertex(vertex, self.origin(at))
    }

    fn imply_vertex(&mut self, id: &str, at: Position) -> Result<()> {
        if self.ids.register(id, Owner::IMPLIED_VERTEX)?.is_some() {
            return Ok(());
        }
        let vertex = Vertex {
            id: id.to_owned(),
            labels: self.default_labels(),
            props: Props::new(),
            metadata: None,
        };
        check::vertex(&vertex, at)?;
        self.summary.implied_vertices += 1;
        (self.destination.borrow_mut()).implied_vertex(vertex, self.origin(at))
    }

    fn edge(&mut self, mut edge: Edge, at: Position) -> Result<()> {
        edge.id.take_if(|id| id.is_empty());
        if edge.label.trim().is_empty() {
            let given = self.options.edge_label.as_deref();
            edge.label = given.unwrap_or(EDGE_LABEL).to_owned();
            self.unlabelled_edges += u64::from(given.is_none() && self.pass != Pass::Again);
        }
        check::edge(&edge, at)?;
        if self.pass == Pass::EdgeList {
            self.imply_vertex(&edge.from, at)?;
            self.imply_vertex(&edge.to, at)?;
        }
        match &mut self.edges {
            EdgeHandling::Deliver => self.deliver_edge(edge, at)?,
            EdgeHandling::Buffer(buffer) => {
                if !buffer.push(edge, at) {
                    self.edges = EdgeHandling::Skip;
                }
            }
            EdgeHandling::Skip => {}
        }
        Ok(())
    }

    fn deliver_edge(&mut self, mut edge: Edge, at: Position) -> Result<()> {
        let (owner, merges) = (
            Owner::edge_of(self.file),
            self.options.on_conflict == OnConflict::Merge,
        );
        if let Some(id) = &edge.id
            && let Some(earlier) = self.ids.register(id, owner)?
        {
            // An edge of an earlier file is then one that the destination already has.
            if merges && earlier.is_edge() && *earlier != owner {
                *earlier = owner;
            } else {
                edge.id = None;
            }
        }
        self.new_ids += u64::from(edge.id.is_none());
        self.summary.edges += 1;
        self.destination.borrow_mut().edge(edge, self.origin(at))
    }
}

impl Sink for ImportSink<'_, '_> {
    fn element(&mut self, element: Element, at: Position) -> Result<()> {
        self.check_interrupts()?;
        match element {
            Element::Vertex(_) if self.pass == Pass::Again => Ok(()),
            Element::Vertex(vertex) => self.vertex(vertex, at),
            Element::Edge(edge) => self.edge(edge, at),
        }
    }

    fn warn(&mut self, message: &str) {
        match &self.name {
            _ if self.pass == Pass::Again => {}
            Some(name) => self.summary.warnings.add(&format!("{name}: {message}")),
            None => self.summary.warnings.add(message),
        }
    }

    fn check_interrupts(&mut self) -> Result<()> {
        self.destination.borrow_mut().check_interrupts()
    }
}
