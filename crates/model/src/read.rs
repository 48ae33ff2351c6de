//! The trait that every query engine reads a graph through.

use crate::index::Condition;
use crate::{
    EdgeRef, Element, ElementId, ElementRef, ErrorKind, Key, Label, Props, Result, quoted,
};

/// One of a vertex's two lists of edges.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Out,
    In,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Out,
    In,
    Both,
}

impl Direction {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "out" => Ok(Self::Out),
            "in" => Ok(Self::In),
            "both" | "any" => Ok(Self::Both),
            _ => Err(ErrorKind::InvalidRequest
                .error(format!("unknown direction {}", quoted(text)))
                .with_hint("The directions are out, in and both.")),
        }
    }

    #[must_use]
    pub fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }

    pub fn sides(self) -> &'static [Side] {
        match self {
            Self::Out => &[Side::Out],
            Self::In => &[Side::In],
            Self::Both => &[Side::Out, Side::In],
        }
    }
}

/// Which labels pass.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LabelFilter(Option<Vec<Box<str>>>);

impl LabelFilter {
    pub const ANY: Self = Self(None);

    pub fn one_of<'a>(labels: impl IntoIterator<Item = &'a str>) -> Self {
        let mut labels: Vec<Box<str>> = labels.into_iter().map(Box::from).collect();
        labels.sort_unstable();
        labels.dedup();
        Self(Some(labels))
    }

    /// The labels that pass, unless all do.
    pub fn listed(&self) -> Option<impl Iterator<Item = &str>> {
        Some(self.0.as_ref()?.iter().map(|label| &**label))
    }

    pub fn is_any(&self) -> bool {
        self.0.is_none()
    }

    pub fn accepts(&self, label: &str) -> bool {
        let listed = |labels: &Vec<Box<str>>| labels.binary_search_by(|at| (**at).cmp(label));
        self.0.as_ref().is_none_or(|labels| listed(labels).is_ok())
    }

    pub fn accepts_one_of(&self, labels: &[Label]) -> bool {
        self.is_any() || labels.iter().any(|label| self.accepts(label.as_str()))
    }
}

/// One graph as one snapshot sees it. Nothing changes while a query holds it.
///
/// Listings come in pages, in key order: up to `limit` items whose keys are greater than `after`.
/// A shorter page is the last. A handle that is passed in came from the same graph.
pub trait GraphRead {
    /// Fails if the query was cancelled or has outgrown its memory. Every long loop calls it.
    fn checkpoint(&self) -> Result<()>;

    /// Fails unless there is room for `bytes` more. A checkpoint notices memory only once it is
    /// taken, so a step that can take far more than is in use asks here first.
    fn admit(&self, bytes: usize) -> Result<()>;

    fn find(&self, id: &str) -> Result<Option<ElementRef>>;

    fn vertices(&self, after: Key, limit: usize) -> Result<Vec<Key>>;

    fn edges(&self, after: Key, limit: usize) -> Result<Vec<EdgeRef>>;

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>>;

    /// Visits the edges on one side of all the `vertices`, whose keys rise: vertex by vertex, and
    /// each vertex's edges in key order.
    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        const PAGE: usize = 2048;
        for &vertex in vertices {
            let mut next = Some(Key::START);
            while let Some(after) = next {
                self.checkpoint()?;
                let page = self.incident(vertex, side, labels, after, PAGE)?;
                next = page.get(PAGE - 1).map(|edge| edge.key);
                page.into_iter().for_each(&mut *visit);
            }
        }
        Ok(())
    }

    /// Visits the id of each of the `vertices`, whose keys rise.
    fn vertex_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        for &vertex in vertices {
            self.checkpoint()?;
            visit(self.id(ElementRef::Vertex(vertex))?.as_str());
        }
        Ok(())
    }

    fn element(&self, element: ElementRef) -> Result<Element>;

    /// From an index: vertices with the label, in key order, among which are all that meet the
    /// conditions. `None` if no index helps, or if it would give more than `at_most`.
    fn candidates(
        &self,
        _label: &str,
        _conditions: &[Condition],
        _at_most: usize,
    ) -> Result<Option<Vec<Key>>> {
        Ok(None)
    }

    /// Looks at a page of vertices. Gives some of them, among which are all that meet the
    /// conditions, and the key to go on after unless the page was the last.
    fn sift(
        &self,
        _conditions: &[Condition],
        after: Key,
        limit: usize,
    ) -> Result<(Vec<Key>, Option<Key>)> {
        let page = self.vertices(after, limit)?;
        let next = page.last().copied().filter(|_| page.len() == limit);
        Ok((page, next))
    }

    /// Like [`vertices`](Self::vertices), without most of those that lack the label. `None` unless
    /// there is a faster way than to read each.
    fn labelled(&self, _label: &str, _after: Key, _limit: usize) -> Result<Option<Vec<Key>>> {
        Ok(None)
    }

    /// A few vertices, among which are all that lack the label. `None` if that takes a scan.
    fn lacking_label(&self, _label: &str) -> Result<Option<Vec<Key>>> {
        Ok(None)
    }

    /// Each vertex at the end of a walk of 1 to `max_depth` edges, in key order. `None` unless
    /// there is a faster way than to read their lists.
    fn reachable(
        &self,
        _start: Key,
        _direction: Direction,
        _labels: &LabelFilter,
        _max_depth: usize,
    ) -> Result<Option<Vec<Key>>> {
        Ok(None)
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        Ok(self.element(element)?.id)
    }

    /// A vertex's labels, or an edge's one label.
    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        Ok(self.element(element)?.shape.labels().to_vec())
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        Ok(self.element(element)?.props)
    }
}
