//! Writes a graph as a file, from one snapshot and one page of elements at a time.

use std::collections::VecDeque;

use graph_formats::{self as formats, Export, Metadata, Page, Source, Warnings};
use graph_model::{
    Checkpoint, Element, ElementRef, GraphName, Key, LabelFilter, Result, Shape, Side,
};

use super::{admit_tree, from_file_error, to_file_error};
use crate::pg::backend;
use crate::store::listing;
use crate::store::read::Reader;

const PAGE_ELEMENTS: usize = 256;
const PAGE_BYTES: usize = 1 << 20;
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
        let (_, graph) = Reader::open(&self.graph)?;
        let mut source = Pages {
            graph: &graph,
            warnings: &mut self.warnings,
        };
        let mut bytes = 0;
        while bytes < CHUNK_BYTES {
            graph.checkpoint()?;
            let Some(piece) = file.next(&mut source).map_err(from_file_error)? else {
                self.file = None;
                self.warnings
                    .messages()
                    .iter()
                    .for_each(|message| backend::warn(message));
                break;
            };
            bytes += size_of_val(&piece) + piece.len();
            self.ready.push_back(piece);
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

/// A stored element as the formats know it.
pub(super) fn portable(element: &Element) -> formats::Element {
    let (id, props) = (element.id.as_str().into(), element.props.object().to_map());
    let metadata = Some(Metadata {
        rev: element.rev.0,
        created_at: element.created_at.to_string(),
        updated_at: element.updated_at.to_string(),
        user_id: element.user_id.as_str().into(),
    });
    match &element.shape {
        Shape::Vertex { labels } => formats::Element::Vertex(formats::Vertex {
            id,
            labels: (labels.as_slice().iter())
                .map(|label| label.as_str().into())
                .collect(),
            props,
            metadata,
        }),
        Shape::Edge {
            label,
            from_id,
            to_id,
        } => formats::Element::Edge(formats::Edge {
            id: Some(id),
            label: label.as_str().into(),
            from: from_id.as_str().into(),
            to: to_id.as_str().into(),
            props,
            metadata,
        }),
    }
}

struct Pages<'a> {
    graph: &'a Reader,
    warnings: &'a mut Warnings,
}

impl Pages<'_> {
    /// Loads what `list` gives after a key, until the page is full. A page ends at its last key.
    fn page<T>(
        &self,
        from: Option<u64>,
        list: impl FnOnce(Key) -> Result<Vec<ElementRef>>,
        pick: fn(formats::Element) -> Option<T>,
    ) -> formats::Result<Page<T>> {
        let load = || {
            self.graph.checkpoint()?;
            let listed = list(from.map_or(Key::START, |key| Key(key.cast_signed())))?;
            let (mut items, mut bytes) = (Vec::new(), 0);
            for place in listed {
                self.graph.checkpoint()?;
                let element = self.graph.element(place)?;
                bytes += admit_tree(&element.props, self.graph)?;
                items.extend(pick(portable(&element)));
                if items.len() == PAGE_ELEMENTS || bytes >= PAGE_BYTES {
                    let next = Some(place.key().0.cast_unsigned());
                    return Ok(Page { items, next });
                }
            }
            Ok(Page { items, next: None })
        };
        load().map_err(to_file_error)
    }
}

fn as_vertex(element: formats::Element) -> Option<formats::Vertex> {
    match element {
        formats::Element::Vertex(vertex) => Some(vertex),
        formats::Element::Edge(_) => None,
    }
}

fn as_edge(element: formats::Element) -> Option<formats::Edge> {
    match element {
        formats::Element::Vertex(_) => None,
        formats::Element::Edge(edge) => Some(edge),
    }
}

impl Source for Pages<'_> {
    fn vertices(&mut self, from: Option<u64>) -> formats::Result<Page<formats::Vertex>> {
        let list = |after| {
            let keys = self.graph.vertices(after, PAGE_ELEMENTS)?;
            Ok(keys.into_iter().map(ElementRef::Vertex).collect())
        };
        self.page(from, list, as_vertex)
    }

    fn edges(&mut self, from: Option<u64>) -> formats::Result<Page<formats::Edge>> {
        let list = |after| {
            let edges = listing::edges(self.graph, after, PAGE_ELEMENTS)?;
            Ok(edges.into_iter().map(ElementRef::Edge).collect())
        };
        self.page(from, list, as_edge)
    }

    fn incident(
        &mut self,
        vertex: &str,
        side: formats::Side,
        from: Option<u64>,
    ) -> formats::Result<Page<formats::Edge>> {
        let side = match side {
            formats::Side::Out => Side::Out,
            formats::Side::In => Side::In,
        };
        let list = |after| {
            let Some(ElementRef::Vertex(key)) = self.graph.find(vertex)? else {
                return Ok(Vec::new());
            };
            let edges =
                (self.graph).incident(key, side, &LabelFilter::ANY, after, PAGE_ELEMENTS)?;
            Ok(edges.into_iter().map(ElementRef::Edge).collect())
        };
        self.page(from, list, as_edge)
    }

    fn warn(&mut self, message: &str) {
        self.warnings.add(message);
    }

    fn check_interrupts(&mut self) -> formats::Result<()> {
        self.graph.checkpoint().map_err(to_file_error)
    }
}
