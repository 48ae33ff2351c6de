//! The trait itself. A source implements the single reads, and overrides the batched ones that it
//! can do faster.

use std::borrow::Cow;
use std::ops::ControlFlow;

use graph_jsonb::Json;
use graph_value::{EdgeRef, ElementRef, Key, Value, sort};

use super::columnar_view::ColumnarView;
use super::dense_view::{DenseView, EdgeSelection};
use super::fetch::{FetchVisitor, Fetched, FieldSet, Hydrated};
use super::scan::{Batch, EdgeScan, Scan, VertexScan};
use super::schema::{Schema, Schemaless};
use super::statistics::{Index, Statistics};
use crate::checkpoint::Checkpoint;
use crate::direction::Side;
use crate::element::{Element, Rev, Shape};
use crate::error::Result;
use crate::index::ScanOrder;
use crate::label_filter::LabelFilter;
use crate::name::{ElementId, Label, Labels, UserId};
use crate::props::Props;
use crate::time::Timestamp;

/// One graph as one snapshot sees it.
///
/// A key that is passed in came from the same source. A source whose keys are the order of
/// insertion scans in that order, which step queries promise to their callers.
pub trait GraphSource: Checkpoint {
    fn statistics(&self) -> &dyn Statistics;

    fn schema(&self) -> &dyn Schema {
        &Schemaless
    }

    fn scan_vertices<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>>;

    /// The same vertices, if they can be found without reading all the others. `index` is the one that
    /// the planner chose. A source that would first have to collect more than `max_matches` declines.
    fn seek_vertices<'s>(
        &'s self,
        _scan: &VertexScan<'s>,
        _index: Option<&'s Index>,
        _max_matches: usize,
    ) -> Result<Option<Scan<'s>>> {
        Ok(None)
    }

    /// The same vertices in the order of ORDER BY on one property, if an index has them so. Maps among
    /// themselves, lists among themselves, and numbers that round to one float may be in any order.
    fn scan_in_order<'s>(
        &'s self,
        _scan: &VertexScan<'s>,
        _order: ScanOrder<'_>,
    ) -> Result<Option<Scan<'s>>> {
        Ok(None)
    }

    /// Finds edges in an index, if one serves. At a vertex, a source that would first have to collect
    /// more than `max_matches` declines.
    fn seek_edges<'s>(
        &'s self,
        _scan: &EdgeScan<'s>,
        _max_matches: usize,
    ) -> Result<Option<Scan<'s, EdgeRef>>> {
        Ok(None)
    }

    /// Every edge once. `limit` is as in [`VertexScan`].
    fn scan_edges(&self, limit: Option<usize>) -> Result<Scan<'_, EdgeRef>> {
        let mut vertices = self.scan_vertices(&VertexScan {
            limit,
            ..VertexScan::default()
        })?;
        Ok(Scan::new(move || {
            let mut keys = vertices.next_batch()?.unwrap_or_default().items;
            keys.sort_unstable();
            let mut items = Vec::new();
            self.expand(&keys, Side::Out, &LabelFilter::ANY, &mut |edge| {
                items.push(edge);
            })?;
            Ok(Batch {
                rows_read: items.len(),
                is_last: vertices.is_exhausted(),
                items,
            })
        }))
    }

    /// Seeks an element by its id.
    fn find(&self, id: &str) -> Result<Option<ElementRef>>;

    /// A page of the edges on one side of a vertex, in key order: up to `limit` whose keys are greater
    /// than `after`. A shorter page is the last.
    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>>;

    /// Visits the edges on one side of all the `vertices`, whose keys rise: vertex by vertex, and each
    /// vertex's edges in key order. The visitor must not call the source.
    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        expand_by_pages(self, vertices, side, labels, visit)
    }

    fn id(&self, element: ElementRef) -> Result<ElementId>;

    /// A vertex's labels, or an edge's one label.
    fn labels(&self, element: ElementRef) -> Result<Vec<Label>>;

    fn props(&self, element: ElementRef) -> Result<Props>;

    /// One property, or null if the element has none, from a source that holds it in memory. `None` if
    /// only [`props`](Self::props) can tell.
    fn cached_property(&self, _element: ElementRef, _key: &str) -> Option<Value> {
        None
    }

    /// The whole element. A source that keeps no revs, times or users gives zeros for them.
    fn element(&self, element: ElementRef) -> Result<Element> {
        compose_element(self, element, self.props(element)?)
    }

    /// Visits the id of each of the `vertices`, whose keys rise.
    fn fetch_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        for &vertex in vertices {
            self.checkpoint()?;
            visit(self.id(ElementRef::Vertex(vertex))?.as_str());
        }
        Ok(())
    }

    /// Visits some fields of elements, in the order given. Rising keys are the fastest.
    fn fetch(
        &self,
        elements: &[ElementRef],
        fields: FieldSet,
        visit: &mut FetchVisitor<'_>,
    ) -> Result<()> {
        fetch_singly(self, elements, fields, visit)
    }

    /// Visits one property of each element, with the element's position.
    fn fetch_column(
        &self,
        elements: &[ElementRef],
        key: &str,
        visit: &mut dyn FnMut(usize, Option<Json<'_>>),
    ) -> Result<()> {
        let (mut positions, labels, props) = (0.., false, true);
        self.fetch(elements, FieldSet { labels, props }, &mut |fetched| {
            let value = fetched.props.as_ref().and_then(|props| props.get(key));
            visit(positions.next().unwrap_or(0), value);
            ControlFlow::Continue(())
        })
    }

    /// Each of some distinct elements as a result shows it, with its props if `with_props`.
    fn hydrate(&self, elements: &[ElementRef], _with_props: bool) -> Result<Vec<Hydrated>> {
        let whole = |&element| self.checkpoint().and_then(|()| self.element(element));
        let hydrated = |element| whole(element).map(Hydrated::Element);
        elements.iter().map(hydrated).collect()
    }

    /// The source's own dense view, if it has one. Callers use [`dense_view`](super::dense_view()),
    /// which builds one otherwise.
    fn lend_dense_view<'s>(
        &'s self,
        _edges: EdgeSelection<'s>,
    ) -> Result<Option<Box<dyn DenseView + 's>>> {
        Ok(None)
    }

    /// The source's arrays, if it has them in memory and its caller can start again after a failure.
    fn lend_columnar_view(&self) -> Result<Option<Box<dyn ColumnarView + '_>>> {
        Ok(None)
    }
}

impl<'s> dyn GraphSource + 's {
    /// The vertices that any of some seeks finds, in key order. `None` unless each is served.
    pub fn seek_union<'a>(
        &'a self,
        scans: impl Iterator<Item = VertexScan<'a>>,
        max_matches: usize,
    ) -> Result<Option<Vec<Key>>> {
        let (mut keys, checkpoint) = (Vec::new(), &|| self.checkpoint());
        for scan in scans {
            match self.seek_vertices(&scan, None, max_matches)? {
                Some(found) => keys.extend(found.into_vec(checkpoint)?),
                None => return Ok(None),
            }
        }
        sort::distinct(keys, checkpoint).map(Some)
    }
}

/// [`GraphSource::expand`] by calls of `incident`.
pub fn expand_by_pages(
    source: &(impl GraphSource + ?Sized),
    vertices: &[Key],
    side: Side,
    labels: &LabelFilter,
    visit: &mut dyn FnMut(EdgeRef),
) -> Result<()> {
    const PAGE: usize = 2048;
    for &vertex in vertices {
        let mut next = Some(Key::START);
        while let Some(after) = next {
            source.checkpoint()?;
            let page = source.incident(vertex, side, labels, after, PAGE)?;
            next = page.get(PAGE - 1).map(|edge| edge.key);
            page.into_iter().for_each(&mut *visit);
        }
    }
    Ok(())
}

/// [`GraphSource::fetch`] by calls of `labels` and `props`.
pub fn fetch_singly(
    source: &(impl GraphSource + ?Sized),
    elements: &[ElementRef],
    fields: FieldSet,
    visit: &mut FetchVisitor<'_>,
) -> Result<()> {
    for &element in elements {
        source.checkpoint()?;
        let props = fields.props.then(|| source.props(element)).transpose()?;
        let fetched = Fetched {
            key: element.key(),
            labels: fields.labels.then(|| source.labels(element)).transpose()?,
            props: props.map(Cow::Owned),
        };
        if visit(fetched).is_break() {
            break;
        }
    }
    Ok(())
}

/// An element that has these props, and no rev, time or user.
pub fn compose_element(
    source: &(impl GraphSource + ?Sized),
    element: ElementRef,
    props: Props,
) -> Result<Element> {
    let mut labels = source.labels(element)?;
    let shape = match element {
        ElementRef::Edge(edge) if let Some(label) = labels.pop() => Shape::Edge {
            label,
            from_id: source.id(ElementRef::Vertex(edge.source))?,
            to_id: source.id(ElementRef::Vertex(edge.target))?,
        },
        _ => Shape::Vertex {
            labels: Labels::from_stored(labels),
        },
    };
    Ok(Element {
        id: source.id(element)?,
        shape,
        props,
        rev: Rev::ABSENT,
        created_at: Timestamp(0),
        updated_at: Timestamp(0),
        user_id: UserId::from_stored(""),
    })
}
