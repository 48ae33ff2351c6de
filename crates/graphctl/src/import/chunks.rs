//! Gathers elements into chunks of `jsonl`, each of which the server imports as a file of its own.
//!
//! A chunk never spans two files. So where two of them define one vertex, the server meets it as
//! one that the graph already has, and `on_conflict` decides.

use std::sync::mpsc::SyncSender;

use graph_formats::{Destination, Edge, Element, Error, Origin, Result, Vertex, jsonl_line};
use uuid::Uuid;

const CHUNK_BYTES: usize = 8 << 20;

#[derive(Default)]
pub struct Chunk {
    pub lines: String,
    /// Where each line came from.
    pub origins: Vec<Origin>,
    /// Whether the chunk holds the endpoints of a plain edge list, which are added only if the
    /// graph lacks them.
    pub is_implied: bool,
}

impl Chunk {
    /// Adds an element, and returns whether the chunk is full.
    fn push(&mut self, element: Element, origin: Origin) -> bool {
        self.lines.extend([&jsonl_line(element), "\n"]);
        self.origins.push(origin);
        self.lines.len() >= CHUNK_BYTES
    }
}

pub struct Chunker {
    sender: SyncSender<Chunk>,
    implied: Chunk,
    defined: Chunk,
}

impl Chunker {
    pub fn new(sender: SyncSender<Chunk>) -> Self {
        Self {
            sender,
            implied: Chunk::default(),
            defined: Chunk::default(),
        }
    }

    /// Implied vertices go first, since the waiting edges may need them.
    pub fn flush(&mut self) -> Result<()> {
        self.implied.is_implied = true;
        for chunk in [&mut self.implied, &mut self.defined].map(std::mem::take) {
            if !chunk.origins.is_empty() {
                let sent = self.sender.send(chunk);
                sent.map_err(|_| Error::Request("the upload has stopped".into()))?;
            }
        }
        Ok(())
    }

    fn define(&mut self, element: Element, origin: Origin) -> Result<()> {
        let last = self.defined.origins.last();
        if last.is_some_and(|last| last.file != origin.file) {
            self.flush()?;
        }
        if self.defined.push(element, origin) {
            self.flush()?;
        }
        Ok(())
    }
}

impl Destination for Chunker {
    fn vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()> {
        self.define(Element::Vertex(vertex), origin)
    }

    fn implied_vertex(&mut self, vertex: Vertex, origin: Origin) -> Result<()> {
        if self.implied.push(Element::Vertex(vertex), origin) {
            self.flush()?;
        }
        Ok(())
    }

    fn edge(&mut self, mut edge: Edge, origin: Origin) -> Result<()> {
        // An id that the server generated would be reported a second time.
        edge.id.get_or_insert_with(|| Uuid::now_v7().to_string());
        self.define(Element::Edge(edge), origin)
    }
}
