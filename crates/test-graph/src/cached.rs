//! The columnar cache of a [`MemoryGraph`], in memory.

use std::collections::BTreeMap;
use std::rc::Rc;

use graph_columnar::{
    CachedSource, ColumnBuilder, ColumnName, ColumnSelection, ColumnsBuilder, CsrSnapshot,
    EncodedSegment, Layout, Merge, Origin, OverlaidSnapshot, Overlay, PropertyFile, Savepoint,
    SnapshotBuilder,
};
use graph_model::change::{Action, Change, Version};
use graph_model::{Element, ElementRef, ElementType, Key, Label};

use crate::memory::MemoryGraph;

pub struct MemoryCache {
    pub snapshot: CsrSnapshot,
    pub overlay: Overlay,
    pub columns: Vec<Rc<PropertyFile>>,
    /// The graph that the overlay has reached.
    elements: BTreeMap<Key, (ElementRef, Element)>,
}

/// The bytes of a snapshot and of its columns.
pub struct CacheFiles {
    pub snapshot: Vec<u8>,
    pub columns: Vec<Vec<u8>>,
}

impl CacheFiles {
    pub const ORIGIN: Origin = Origin {
        epoch: 7 << 100 | 9,
        storage: 11,
        version: Version(13),
        commit_time: -17,
    };

    /// With columns of vertices and of edges for the `keys`, or else for every key that the graph has.
    pub fn new(graph: &MemoryGraph, keys: Option<&[&str]>, layout: Layout) -> Self {
        let mut builder = SnapshotBuilder::default();
        let mut columns = ColumnsBuilder::new(&selection(keys));
        let mut elements = Vec::from_iter(graph.elements.values());
        elements.sort_by_key(|(at, _)| at.element_type() == ElementType::Edge);
        for (at, element) in elements {
            let mut labels = element.shape.labels().iter().map(Label::as_str);
            let position = match *at {
                ElementRef::Vertex(key) => builder.add_vertex(key, element.id.as_str(), labels),
                ElementRef::Edge(edge) => builder.add_edge(edge, labels.next().unwrap()),
            };
            columns.add(at.element_type(), position.unwrap(), element.props.object());
        }
        Self::finish(builder, columns.take(), layout)
    }

    fn finish(builder: SnapshotBuilder, columns: Vec<ColumnBuilder>, layout: Layout) -> Self {
        let limits = &MemoryGraph::default();
        let built = builder.finish(Self::ORIGIN, layout, limits).unwrap();
        let (snapshot, numbers) = built.into_parts();
        let (header, columns) = (snapshot.header(), columns.into_iter());
        let columns = columns.map(|at| bytes(at.finish(&header, &numbers, limits).unwrap()));
        Self {
            snapshot: bytes(snapshot),
            columns: columns.collect(),
        }
    }
}

fn selection(keys: Option<&[&str]>) -> ColumnSelection {
    let names =
        |key: &&str| [ElementType::Vertex, ElementType::Edge].map(|of| ColumnName::new(of, key));
    keys.map_or_else(ColumnSelection::all, |keys| {
        ColumnSelection::of(keys.iter().flat_map(names).collect())
    })
}

fn bytes(file: EncodedSegment) -> Vec<u8> {
    file.into_bytes(&MemoryGraph::default()).unwrap()
}

impl MemoryCache {
    /// With columns of vertices and of edges for the `keys`, or else for every key that the graph has.
    pub fn new(graph: &MemoryGraph, keys: Option<&[&str]>) -> Self {
        Self::open(graph, CacheFiles::new(graph, keys, Layout::SortedLists)).unwrap()
    }

    /// `None` if the snapshot does not open. A column that does not is left out.
    pub fn open(graph: &MemoryGraph, files: CacheFiles) -> Option<Self> {
        let open = |bytes: Vec<u8>| PropertyFile::open(Box::new(bytes)).map(Rc::new);
        Some(Self {
            snapshot: CsrSnapshot::open(Box::new(files.snapshot))?,
            overlay: Overlay::default(),
            columns: files.columns.into_iter().filter_map(open).collect(),
            elements: graph.elements.clone(),
        })
    }

    /// Adds to the overlay how the graph has changed since the cache last saw it. A key must never come
    /// back, nor pass to another element.
    pub fn catch_up(&mut self, graph: &MemoryGraph) {
        fn change((at, element): &(ElementRef, Element), action: Action) -> Change<'_> {
            Change {
                id: element.id.as_str(),
                element: *at,
                action,
                label: element.shape.labels().first().map_or("", Label::as_str),
            }
        }
        let old = std::mem::replace(&mut self.elements, graph.elements.clone());
        let deleted = old
            .iter()
            .filter(|(key, _)| !graph.elements.contains_key(key));
        let mut changes = Vec::from_iter(deleted.map(|(_, at)| change(at, Action::Deleted)));
        for (key, new) in &graph.elements {
            match old.get(key) {
                None => changes.push(change(new, Action::Added(new.1.rev))),
                Some(old) if old != new => changes.push(change(new, Action::Updated(new.1.rev))),
                Some(_) => {}
            }
        }
        (self.overlay.apply(&self.snapshot, &changes, &|| Ok(()))).unwrap();
    }

    /// Takes the overlay back to a savepoint, at which it showed `graph`.
    pub fn roll_back(&mut self, savepoint: Savepoint, graph: &MemoryGraph) {
        self.overlay.roll_back(savepoint, &|| Ok(())).unwrap();
        self.elements = graph.elements.clone();
    }

    fn overlaid(&self) -> OverlaidSnapshot<'_> {
        let cache = OverlaidSnapshot::new(&self.snapshot, &self.overlay).unwrap();
        cache.with_properties(&self.columns)
    }

    /// Runs `job` on a source that lends the columnar view. The cache has caught up with `graph`.
    pub fn with_source<T>(
        &self,
        graph: &MemoryGraph,
        job: impl FnOnce(&CachedSource<'_>) -> T,
    ) -> T {
        let cache = self.overlaid();
        job(&CachedSource::new(graph, Some(&cache)).restartable(&|_| Ok(())))
    }

    /// Builds further columns for the old snapshot from `graph`, which the cache has caught up with.
    pub fn add_columns(&mut self, graph: &MemoryGraph, keys: &[&str]) {
        let (cache, mut columns) = (self.overlaid(), ColumnsBuilder::new(&selection(Some(keys))));
        for (at, element) in graph.elements.values() {
            let number = cache.number(*at).unwrap();
            columns.add(at.element_type(), number, element.props.object());
        }
        let built = columns.take().into_iter();
        let built = Vec::from_iter(built.map(|at| bytes(cache.finish_column(at, graph).unwrap())));
        let open = |bytes: Vec<u8>| Rc::new(PropertyFile::open(Box::new(bytes)).unwrap());
        self.columns.extend(built.into_iter().map(open));
    }

    /// The next files, merged from the present ones and the overlay.
    pub fn merged(&self, graph: &MemoryGraph) -> CacheFiles {
        let names = self.columns.iter().map(|at| at.name().clone()).collect();
        let (cache, mut builder) = (self.overlaid(), SnapshotBuilder::default());
        let mut columns = ColumnsBuilder::new(&ColumnSelection::of(names));
        let merge = Merge::new((&cache, graph), (&mut builder, &mut columns), graph).unwrap();
        let mut columns = columns.take();
        (columns.iter_mut()).for_each(|column| merge.complete(column).unwrap());
        CacheFiles::finish(builder, columns, Layout::SortedLists)
    }
}
