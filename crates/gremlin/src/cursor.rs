//! Traversers that are still to be made. A cursor reads the graph only as far as it is asked.

use graph_model::source::Scan;
use graph_model::{EdgeRef, ElementRef, ElementType, GraphSource, Key, LabelFilter, Result, Side};

use crate::item::{Item, PathPrefix, Traverser};

/// Reads start this small, in case a `limit` follows, and grow while they come back full.
pub(crate) const FIRST_READ: usize = 32;
const MAX_READ: usize = 2048;

pub(crate) enum Cursor<'q> {
    Ready(std::vec::IntoIter<Traverser>),
    Ids(ElementType, std::slice::Iter<'q, String>),
    Vertices(Scan<'q>),
    Edges(Scan<'q, EdgeRef>),
    Incident(IncidentEdges<'q>),
}

/// The edges at a vertex, or the vertices that they lead to.
pub(crate) struct IncidentEdges<'q> {
    vertex: Key,
    /// Those that are not read to their end.
    sides: &'static [Side],
    labels: &'q LabelFilter,
    gives_far_ends: bool,
    prefix: PathPrefix,
    page: std::vec::IntoIter<EdgeRef>,
    after: Key,
    read_size: usize,
}

impl Cursor<'_> {
    pub fn next(&mut self, graph: &dyn GraphSource) -> Result<Option<Traverser>> {
        let checkpoint = &|| graph.checkpoint();
        let start = match self {
            Self::Ready(traversers) => return Ok(traversers.next()),
            Self::Incident(edges) => return edges.next(graph),
            Self::Vertices(scan) => scan.next_item(checkpoint)?.map(ElementRef::Vertex),
            Self::Edges(scan) => scan.next_item(checkpoint)?.map(ElementRef::Edge),
            Self::Ids(kind, ids) => loop {
                graph.checkpoint()?;
                let Some(id) = ids.next() else { break None };
                if let Some(found) = graph.find(id)?.filter(|at| at.element_type() == *kind) {
                    break Some(found);
                }
            },
        };
        Ok(start.map(|element| PathPrefix::default().extend(Item::Element(element), None)))
    }
}

impl<'q> IncidentEdges<'q> {
    pub fn new(
        vertex: Key,
        (sides, labels): (&'static [Side], &'q LabelFilter),
        gives_far_ends: bool,
        prefix: PathPrefix,
    ) -> Self {
        Self {
            vertex,
            sides,
            labels,
            gives_far_ends,
            prefix,
            page: Default::default(),
            after: Key::START,
            read_size: FIRST_READ,
        }
    }

    fn next(&mut self, graph: &dyn GraphSource) -> Result<Option<Traverser>> {
        loop {
            if let Some(edge) = self.page.next() {
                let (element, via) = if self.gives_far_ends {
                    (ElementRef::Vertex(edge.other_end(self.vertex)), None)
                } else {
                    (ElementRef::Edge(edge), Some(self.vertex))
                };
                return Ok(Some(self.prefix.extend(Item::Element(element), via)));
            }
            let Some((&side, rest)) = self.sides.split_first() else {
                return Ok(None);
            };
            let size = self.read_size;
            let page = graph.incident(self.vertex, side, self.labels, self.after, size)?;
            match page.get(size - 1) {
                Some(last) => (self.after, self.read_size) = (last.key, (4 * size).min(MAX_READ)),
                None => (self.after, self.sides) = (Key::START, rest),
            }
            self.page = page.into_iter();
        }
    }
}
