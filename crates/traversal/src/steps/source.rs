//! Traversers that are still to be made. A source reads the graph only as far as it is asked.

use graph_model::{ElementRef, ElementType, GraphRead, Key, LabelFilter, Result, Side};

use super::item::{Item, Origin, Traverser};

/// Reads start small, in case a `limit` follows, and grow while they come back full.
const FIRST_READ: usize = 32;
const MAX_READ: usize = 2048;

pub(super) enum Source<'q> {
    Ready(std::vec::IntoIter<Traverser>),
    Ids(ElementType, std::slice::Iter<'q, String>),
    Vertices(std::vec::IntoIter<Key>),
    Listing(Listing<'q>),
}

pub(super) enum List<'q> {
    All(ElementType),
    /// The edges of a vertex, or with `far_ends` the vertices that they lead to.
    Incident {
        vertex: Key,
        sides: &'static [Side],
        labels: &'q LabelFilter,
        far_ends: bool,
    },
}

pub(super) struct Listing<'q> {
    list: List<'q>,
    origin: Origin,
    waiting: std::vec::IntoIter<ElementRef>,
    /// Where the next read starts; `None` once the list has ended.
    after: Option<Key>,
    read_size: usize,
}

impl<'q> Source<'q> {
    pub fn listing(list: List<'q>, origin: Origin) -> Self {
        let (waiting, after) = (Vec::new().into_iter(), Some(Key::START));
        Self::Listing(Listing {
            list,
            origin,
            waiting,
            after,
            read_size: FIRST_READ,
        })
    }

    pub fn next(&mut self, graph: &dyn GraphRead) -> Result<Option<Traverser>> {
        match self {
            Self::Ready(traversers) => Ok(traversers.next()),
            Self::Ids(kind, ids) => {
                for id in ids {
                    graph.checkpoint()?;
                    if let Some(found) = graph.find(id)?.filter(|at| at.element_type() == *kind) {
                        return Ok(Some(Origin::default().reach(Item::Element(found), None)));
                    }
                }
                Ok(None)
            }
            Self::Vertices(keys) => {
                let start =
                    |key| Origin::default().reach(Item::Element(ElementRef::Vertex(key)), None);
                Ok(keys.next().map(start))
            }
            Self::Listing(listing) => listing.next(graph),
        }
    }
}

impl Listing<'_> {
    fn next(&mut self, graph: &dyn GraphRead) -> Result<Option<Traverser>> {
        loop {
            if let Some(element) = self.waiting.next() {
                let (element, via) = match (&self.list, element) {
                    (
                        &List::Incident {
                            vertex,
                            far_ends: true,
                            ..
                        },
                        ElementRef::Edge(edge),
                    ) => (ElementRef::Vertex(edge.other_end(vertex)), None),
                    (&List::Incident { vertex, .. }, _) => (element, Some(vertex)),
                    (List::All(_), _) => (element, None),
                };
                return Ok(Some(self.origin.reach(Item::Element(element), via)));
            }
            match (self.after, &mut self.list) {
                (Some(after), _) => self.read(graph, after)?,
                (None, List::Incident { sides, .. }) if sides.len() > 1 => {
                    *sides = &sides[1..];
                    self.after = Some(Key::START);
                }
                (None, _) => return Ok(None),
            }
        }
    }

    fn read(&mut self, graph: &dyn GraphRead, after: Key) -> Result<()> {
        let size = self.read_size;
        let read: Vec<ElementRef> = match self.list {
            List::All(ElementType::Vertex) => graph
                .vertices(after, size)?
                .into_iter()
                .map(ElementRef::Vertex)
                .collect(),
            List::All(ElementType::Edge) => graph
                .edges(after, size)?
                .into_iter()
                .map(ElementRef::Edge)
                .collect(),
            List::Incident {
                vertex,
                sides,
                labels,
                ..
            } => {
                let edges = graph.incident(vertex, sides[0], labels, after, size)?;
                edges.into_iter().map(ElementRef::Edge).collect()
            }
        };
        self.after = read
            .last()
            .filter(|_| read.len() == size)
            .map(|last| last.key());
        if self.after.is_some() {
            self.read_size = (4 * size).min(MAX_READ);
        }
        self.waiting = read.into_iter();
        Ok(())
    }
}
