//! A graph in maps. It is the smallest whole [`GraphSource`], and every engine runs on it.

use std::cell::Cell;
use std::collections::BTreeMap;

use graph_model::index::{Layout, ScanOrder};
use graph_model::predicate::Condition;
use graph_model::source::{
    Batch, EdgeScan, FetchVisitor, FieldSet, Index, Scan, Statistics, VertexScan, expand_by_pages,
    fetch_singly,
};
use graph_model::{
    Checkpoint, EdgeRef, Element, ElementId, ElementRef, ErrorKind, GraphSource, Key, Label,
    LabelFilter, Labels, Props, Result, Rev, Shape, Side, Timestamp, UserId,
};

#[derive(Default)]
pub struct MemoryGraph {
    pub elements: BTreeMap<Key, (ElementRef, Element)>,
    pub indexes: Vec<Index>,
    pub edge_indexes: Vec<Index>,
    /// With this, engines run their rows in batches.
    pub batch_rows: Option<usize>,
    /// How many batched reads there have been.
    pub fetches: Cell<usize>,
    /// How many props, edges and vertices have been read. A seek reads only what it finds.
    pub reads: Cell<usize>,
    /// With this, the query is cancelled after so many checkpoints.
    pub checkpoints_left: Cell<Option<usize>>,
    ids: BTreeMap<ElementId, ElementRef>,
    /// For each side, by vertex and the edge's key.
    lists: [BTreeMap<(Key, Key), EdgeRef>; 2],
}

impl MemoryGraph {
    /// Adds an element, or replaces the one with its key. An edge has one label.
    pub fn put(
        &mut self,
        at: ElementRef,
        id: &str,
        labels: &[impl AsRef<str>],
        props: Props,
    ) -> &Element {
        let mut labels = labels
            .iter()
            .map(|label| Label::from_stored(label.as_ref()));
        let shape = match at {
            ElementRef::Vertex(_) => Shape::Vertex {
                labels: Labels::from_stored(labels.collect()),
            },
            ElementRef::Edge(edge) => {
                self.lists[Side::Out as usize].insert((edge.source, edge.key), edge);
                self.lists[Side::In as usize].insert((edge.target, edge.key), edge);
                let [from_id, to_id] =
                    [edge.source, edge.target].map(|end| self.elements[&end].1.id.clone());
                let label = labels.next().expect("an edge has a label");
                Shape::Edge {
                    label,
                    from_id,
                    to_id,
                }
            }
        };
        let element = Element {
            id: ElementId::from_stored(id),
            shape,
            props,
            rev: (self.elements.get(&at.key())).map_or(Rev::FIRST, |(_, old)| old.rev.next()),
            created_at: Timestamp(1),
            updated_at: Timestamp(1),
            user_id: UserId::from_stored("test"),
        };
        self.ids.insert(element.id.clone(), at);
        self.elements.insert(at.key(), (at, element));
        &self.elements[&at.key()].1
    }

    /// A vertex's edges are left for the caller to remove.
    pub fn remove(&mut self, key: Key) {
        let (at, element) = self.elements.remove(&key).expect("the element exists");
        self.ids.remove(&element.id);
        if let ElementRef::Edge(edge) = at {
            self.lists[Side::Out as usize].remove(&(edge.source, key));
            self.lists[Side::In as usize].remove(&(edge.target, key));
        }
    }

    fn get(&self, element: ElementRef) -> &Element {
        let (at, whole) = &self.elements[&element.key()];
        assert_eq!(*at, element, "the handle is of another graph");
        whole
    }

    fn count_reads(&self, count: usize) {
        self.reads.set(self.reads.get() + count);
    }

    /// A scan that counts each item as it is taken.
    fn counted<'s, T: 's>(&'s self, items: Vec<T>) -> Scan<'s, T> {
        let mut items = items.into_iter();
        Scan::new(move || {
            self.count_reads(1);
            Ok(Batch::page(Vec::from_iter(items.next()), 1))
        })
    }

    /// The elements with a label that meet some conditions.
    fn matching<'a>(
        &'a self,
        edges: bool,
        label: Option<&str>,
        conditions: &'a [Condition],
    ) -> impl Iterator<Item = &'a (ElementRef, Element)> + use<'a> {
        let holds = |props: &Props| conditions.iter().all(|at| at.holds(props.object()));
        self.after(Key::START, edges, label)
            .filter(move |(_, element)| holds(&element.props))
    }

    /// The vertices or the edges after a key that have a label.
    fn after<'a>(
        &'a self,
        key: Key,
        edges: bool,
        label: Option<&str>,
    ) -> impl Iterator<Item = &'a (ElementRef, Element)> + use<'a> {
        let (rest, labels) = (
            self.elements.range(Key(key.0 + 1)..),
            LabelFilter::only(label),
        );
        rest.map(|(_, entry)| entry).filter(move |(at, element)| {
            matches!(at, ElementRef::Edge(_)) == edges
                && labels.accepts_one_of(element.shape.labels())
        })
    }
}

impl Checkpoint for MemoryGraph {
    fn checkpoint(&self) -> Result<()> {
        match self.checkpoints_left.get() {
            Some(0) => return Err(ErrorKind::LimitExceeded.error("cancelled")),
            left => self.checkpoints_left.set(left.map(|left| left - 1)),
        }
        Ok(())
    }

    fn admit(&self, _: usize) -> Result<()> {
        Ok(())
    }
}

impl GraphSource for MemoryGraph {
    fn statistics(&self) -> &dyn Statistics {
        self
    }

    fn scan_vertices<'s>(&'s self, scan: &VertexScan<'s>) -> Result<Scan<'s>> {
        let VertexScan {
            label,
            conditions,
            limit,
        } = scan.clone();
        let pages = Scan::paged(limit, move |after, size| {
            let holds = |props: &Props| conditions.iter().all(|at| at.holds(props.object()));
            let found = self
                .after(*after, false, label)
                .inspect(|_| self.count_reads(1))
                .filter(|(_, element)| holds(&element.props));
            let keys = found.map(|(at, _)| at.key()).take(size).collect();
            Ok(Batch::of_keys(keys, after, size))
        });
        Ok(pages.with_exact((0..scan.conditions.len()).collect()))
    }

    fn seek_vertices<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        index: Option<&'s Index>,
        _: usize,
    ) -> Result<Option<Scan<'s>>> {
        let is_indexed =
            index.is_some() || (self.indexes.iter()).any(|at| scan.label == Some(&at.label));
        let found = self.matching(false, scan.label, &scan.conditions);
        Ok(is_indexed.then(|| {
            let keys = found.map(|(at, _)| at.key()).collect();
            self.counted(keys)
                .with_exact((0..scan.conditions.len()).collect())
        }))
    }

    fn scan_in_order<'s>(
        &'s self,
        scan: &VertexScan<'s>,
        order: ScanOrder<'_>,
    ) -> Result<Option<Scan<'s>>> {
        let layout = Layout::ascending(&[order.key.to_owned()])?;
        let (intervals, is_backward) = layout
            .ordered_intervals(&[], order)
            .expect("the first field");
        let found = self.matching(false, scan.label, &scan.conditions);
        let mut entries =
            Vec::from_iter(found.map(|(at, element)| (layout.values(&element.props), at.key())));
        entries.sort_by(|a, b| {
            if is_backward {
                b.0.cmp(&a.0)
            } else {
                a.0.cmp(&b.0)
            }
        });
        entries.sort_by_key(|(values, _)| intervals.iter().position(|at| at.contains(values)));
        Ok(Some(self.counted(
            entries.into_iter().map(|(_, key)| key).collect(),
        )))
    }

    fn seek_edges<'s>(
        &'s self,
        scan: &EdgeScan<'s>,
        max_matches: usize,
    ) -> Result<Option<Scan<'s, EdgeRef>>> {
        let is_at = |edge: &EdgeRef| {
            scan.at
                .is_none_or(|(vertex, side)| side.orient(edge.source, edge.target).0 == vertex)
        };
        let found = self.matching(true, Some(scan.label), &scan.conditions);
        let edges = Vec::from_iter(found.filter_map(|(at, _)| match at {
            ElementRef::Edge(edge) => Some(*edge).filter(is_at),
            ElementRef::Vertex(_) => None,
        }));
        let is_indexed = self.edge_indexes.iter().any(|at| at.label == scan.label);
        Ok((is_indexed && edges.len() <= max_matches).then(|| self.counted(edges)))
    }

    fn find(&self, id: &str) -> Result<Option<ElementRef>> {
        Ok(self.ids.get(id).copied())
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let list =
            self.lists[side as usize].range((vertex, Key(after.0 + 1))..=(vertex, Key(i64::MAX)));
        let is_chosen = |edge: &EdgeRef| {
            labels.accepts_one_of(self.get(ElementRef::Edge(*edge)).shape.labels())
        };
        Ok(list
            .map(|(_, edge)| *edge)
            .filter(is_chosen)
            .take(limit)
            .inspect(|_| self.count_reads(1))
            .collect())
    }

    fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        self.fetches.set(self.fetches.get() + 1);
        expand_by_pages(self, vertices, side, labels, visit)
    }

    fn fetch(
        &self,
        elements: &[ElementRef],
        fields: FieldSet,
        visit: &mut FetchVisitor<'_>,
    ) -> Result<()> {
        self.fetches.set(self.fetches.get() + 1);
        fetch_singly(self, elements, fields, visit)
    }

    fn id(&self, element: ElementRef) -> Result<ElementId> {
        Ok(self.get(element).id.clone())
    }

    fn labels(&self, element: ElementRef) -> Result<Vec<Label>> {
        Ok(self.get(element).shape.labels().to_vec())
    }

    fn props(&self, element: ElementRef) -> Result<Props> {
        self.count_reads(1);
        Ok(self.get(element).props.clone())
    }

    fn element(&self, element: ElementRef) -> Result<Element> {
        Ok(self.get(element).clone())
    }
}

impl Statistics for MemoryGraph {
    fn epoch(&self) -> Result<u64> {
        Ok((self.indexes.len() + self.edge_indexes.len()) as u64)
    }

    fn vertex_count(&self, label: Option<&str>) -> Result<u64> {
        Ok(self.after(Key::START, false, label).count() as u64)
    }

    fn mean_degree(&self, label: Option<&str>) -> Result<f64> {
        let edges = self.after(Key::START, true, label).count();
        Ok(edges as f64 / self.vertex_count(None)?.max(1) as f64)
    }

    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>> {
        let is_on_label = |index: &&Index| label.is_none_or(|label| index.label == label);
        Ok(self.indexes.iter().filter(is_on_label).cloned().collect())
    }

    fn edge_indexes(&self, label: &str) -> Result<Vec<Index>> {
        Ok(self
            .edge_indexes
            .iter()
            .filter(|index| index.label == label)
            .cloned()
            .collect())
    }

    fn has_ordered_scans(&self) -> bool {
        true
    }

    fn batch_size(&self) -> usize {
        self.batch_rows.unwrap_or(1)
    }
}
