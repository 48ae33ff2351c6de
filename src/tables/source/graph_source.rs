//! [`GraphSource`] for the table graph. A vertex's id is `label:id`, and an edge's a JSON array.

use std::borrow::Cow;

use graph_model::source::{
    DenseView, EdgeSelection, FetchVisitor, Fetched, FieldSet, Hydrated, Index, Scan, Schema,
    Statistics, VertexScan,
};
use graph_model::{
    EdgeRef, ElementId, ElementRef, GraphSource, Key, Label, LabelFilter, Props, Result, Side,
};

use super::state::TableSource;
use crate::tables::dense::{TableCache, TableView, ViewOptions};
use crate::tables::identity_map::{ElementSet, row_not_found};

impl TableSource<'_> {
    fn find_edge(&self, id: &str) -> Result<Option<ElementRef>> {
        let Ok((label, source, _, _)) = serde_json::from_str::<(String, String, usize, String)>(id)
        else {
            return Ok(None);
        };
        let Some(source) = self.find_vertex(&source)? else {
            return Ok(None);
        };
        let labels = LabelFilter::one_of([&*label]);
        for edge in self.edge_page(source, Side::Out, &labels, Key::START, usize::MAX)? {
            if self.id(ElementRef::Edge(edge))?.as_str() == id {
                return Ok(Some(ElementRef::Edge(edge)));
            }
        }
        Ok(None)
    }

    /// Whether the element has columns to read, and they are not kept.
    fn lacks_props(&self, key: Key) -> Result<bool> {
        let kept = self.identity_map.borrow();
        Ok(kept.props(key).is_none() && !self.mapping(kept.get(key)?.set).read.is_empty())
    }

    fn find_vertex(&self, id: &str) -> Result<Option<Key>> {
        for (table, nodes) in self.schema.nodes.iter().enumerate() {
            let own = id
                .strip_prefix(&nodes.label)
                .and_then(|rest| rest.strip_prefix(':'));
            if let Some(key) = own
                .filter(|own| !own.contains('\0'))
                .map(|own| self.find_node(table, own))
                .transpose()?
                .flatten()
            {
                return Ok(Some(key));
            }
        }
        Ok(None)
    }
}

impl GraphSource for TableSource<'_> {
    fn statistics(&self) -> &dyn Statistics {
        self
    }

    fn schema(&self) -> &dyn Schema {
        self
    }

    fn scan_vertices<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>> {
        Ok(self.scan(scan.clone()))
    }

    /// The server's planner chooses among the table's indexes.
    fn seek_vertices<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        _: Option<&'s Index>,
        _: usize,
    ) -> Result<Option<Scan<'s>>> {
        self.scan_vertices(scan).map(Some)
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        match self.find_vertex(id)? {
            Some(key) => Ok(Some(ElementRef::Vertex(key))),
            None => self.find_edge(id),
        }
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        self.edge_page(vertex, side, labels, after, limit)
    }

    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        self.fetch_edges(vertices, side, labels)?;
        let (kinds, mut edges) = (Vec::from_iter(self.kinds(labels)), Vec::new());
        for &vertex in vertices {
            edges.clear();
            self.add_cached_edges(
                (vertex, side),
                (&kinds, labels),
                (Key::START, usize::MAX),
                &mut edges,
            )?;
            edges.iter().copied().for_each(&mut *visit);
        }
        Ok(())
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        let identity = self.identity(element.key())?;
        let label = self.label_of(&identity);
        Ok(ElementId::from_stored(&match (element, identity.set) {
            (ElementRef::Edge(edge), ElementSet::Edges(kind)) => {
                let source = self.id(ElementRef::Vertex(edge.source))?;
                serde_json::json!([label.as_str(), source.as_str(), kind, &*identity.id])
                    .to_string()
            }
            _ => format!("{}:{}", label.as_str(), identity.id),
        }))
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        Ok(vec![
            self.label_of(self.identity_map.borrow().get(element.key())?),
        ])
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        if self
            .mapping(self.identity(element.key())?.set)
            .read
            .is_empty()
        {
            return Ok(Props::default());
        }
        self.fetch_props(&[element])?;
        self.identity_map
            .borrow()
            .props(element.key())
            .cloned()
            .ok_or_else(row_not_found)
    }

    fn fetch(
        &self,
        elements: &[ElementRef],
        fields: FieldSet,
        visit: &mut FetchVisitor<'_>,
    ) -> Result<()> {
        if fields.props {
            self.fetch_props_within(elements, self.capacity / 2)?;
        }
        let empty = Props::default();
        for element in elements {
            if fields.props && self.lacks_props(element.key())? {
                // Rows that were too wide to be kept together are read singly.
                self.fetch_props(&[*element])?;
            }
            let (key, kept) = (element.key(), self.identity_map.borrow());
            let identity = kept.get(key)?;
            let props = || match self.mapping(identity.set).read.is_empty() {
                true => Some(&empty),
                false => kept.props(key),
            };
            let fetched = Fetched {
                key,
                labels: fields.labels.then(|| vec![self.label_of(identity)]),
                props: fields.props.then(props).flatten().map(Cow::Borrowed),
            };
            if visit(fetched).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn hydrate(&self, elements: &[ElementRef], with_props: bool) -> Result<Vec<Hydrated>> {
        let documents = self.render(elements, with_props)?;
        Ok(documents.into_iter().map(Hydrated::Document).collect())
    }

    fn lend_dense_view<'s>(
        &'s self,
        edges: EdgeSelection<'s>,
    ) -> Result<Option<Box<dyn DenseView + 's>>> {
        let options = ViewOptions {
            edge_labels: edges.labels,
            weighted: edges.weight.is_some(),
            as_registered: false,
        };
        Ok(Some(Box::new(self.dense_view(options, None)?)))
    }
}

impl TableSource<'_> {
    /// The dense view, with the options and the cache that only tables have.
    pub fn dense_view<'s>(
        &'s self,
        options: ViewOptions<'s>,
        cache: Option<TableCache<'s>>,
    ) -> Result<TableView<'s>> {
        TableView::new((self, self.reader, &self.identity_map), options, cache)
    }
}
