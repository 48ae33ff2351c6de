//! Writes a graph as a file, from one snapshot and one page of elements at a time.

use std::collections::VecDeque;

use graph_formats::{Export, Warnings};
use graph_model::{GraphName, Result};

use super::from_file_error;
use super::pages::Pages;
use crate::cache;
use crate::pg::backend;
use crate::store::read::Reader;

/// How many bytes of the file are produced each time the graph is opened.
const CHUNK_BYTES: usize = 64 << 10;

/// The lines or blocks of a file. The warnings are sent when it is complete.
///
/// No scan or snapshot stays open between two chunks. The graph is opened again under the calling
/// query's snapshot.
pub struct ExportChunks {
    graph: GraphName,
    /// `None` once the whole file has been produced.
    file: Option<Box<dyn Export>>,
    ready: VecDeque<Vec<u8>>,
    warnings: Warnings,
}

impl ExportChunks {
    pub fn new(graph: GraphName, file: Box<dyn Export>) -> Self {
        Self {
            graph,
            file: Some(file),
            ready: VecDeque::new(),
            warnings: Warnings::default(),
        }
    }

    fn fill_buffer(&mut self) -> Result<()> {
        let Some(file) = &mut self.file else {
            return Ok(());
        };
        let (graph, reader) = Reader::open(&self.graph)?;
        let is_complete = cache::with_source(&graph, &reader, |source| {
            let (mut pages, mut bytes) = (Pages::new(&reader, source, &mut self.warnings), 0);
            while bytes < CHUNK_BYTES {
                source.checkpoint()?;
                let Some(piece) = file.next(&mut pages).map_err(from_file_error)? else {
                    return Ok(true);
                };
                bytes += size_of_val(&piece) + piece.len();
                self.ready.push_back(piece);
            }
            Ok(false)
        })?;
        if is_complete {
            self.file = None;
            (self.warnings.messages().iter()).for_each(|message| backend::warn(message));
        }
        Ok(())
    }
}

impl Iterator for ExportChunks {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty()
            && let Err(error) = self.fill_buffer()
        {
            return Some(Err(error));
        }
        self.ready.pop_front().map(Ok)
    }
}
