//! A snapshot with its overlay: the graph as one transaction sees it.

use std::cell::OnceCell;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use graph_model::{
    Checkpoint, EdgeRef, ElementRef, ElementType, Key, Label, LabelFilter, Node, Result, Side,
};

use crate::column::partition_point;
use crate::layout::Header;
use crate::overlay::{NewEdge, NewEdges, Overlay};
use crate::property::{ColumnBuilder, ColumnName, EXCEPTION, PropertyFile, PropertyFiles};
use crate::segment::EncodedSegment;
use crate::snapshot::{Columns, CsrSnapshot};

/// Up to this many labels are read from their own lists, and more from the lists of all labels.
pub(crate) const MAX_SORTED_LABELS: usize = 8;

/// The most properties that one call reads from columns.
const MAX_OPEN_FILES: usize = 512;

/// A list that grows without moving its items, so that they can be lent meanwhile.
struct OpenFile {
    name: ColumnName,
    file: Option<Rc<PropertyFile>>,
    next: OnceCell<Box<OpenFile>>,
}

pub struct OverlaidSnapshot<'a> {
    pub(crate) snapshot: &'a CsrSnapshot,
    pub(crate) columns: Columns<'a>,
    pub(crate) overlay: &'a Overlay,
    files: Option<&'a dyn PropertyFiles>,
    /// The properties that have been asked for.
    open_files: OnceCell<Box<OpenFile>>,
}

/// One edge of a list.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub end: Node,
    pub edge: u32,
    pub label: u32,
}

impl<'a> OverlaidSnapshot<'a> {
    pub fn new(snapshot: &'a CsrSnapshot, overlay: &'a Overlay) -> Result<Self> {
        Ok(Self {
            snapshot,
            columns: snapshot.columns()?,
            overlay,
            files: None,
            open_files: OnceCell::new(),
        })
    }

    #[must_use]
    pub fn with_properties(self, files: &'a dyn PropertyFiles) -> Self {
        let files = Some(files);
        Self { files, ..self }
    }

    pub fn header(&self) -> &'a Header {
        self.snapshot.header()
    }

    /// A property's column, if it has been built for this snapshot and is not known to be damaged.
    pub fn property(&self, of: ElementType, key: &str) -> Option<&PropertyFile> {
        let (files, mut link) = (self.files?, &self.open_files);
        for _ in 0..MAX_OPEN_FILES {
            let open = link.get_or_init(|| {
                Box::new(OpenFile {
                    name: ColumnName::new(of, key),
                    file: (files.open(of, key)).filter(|file| file.belongs_to(self.header())),
                    next: OnceCell::new(),
                })
            });
            if open.name.is(of, key) {
                return open.file.as_deref().filter(|file| !file.is_damaged());
            }
            link = &open.next;
        }
        None
    }

    /// Encodes a column that was read from the graph that this shows, under the elements'
    /// [numbers](Self::number). What has changed since the snapshot becomes an exception.
    pub fn finish_column(
        &self,
        mut column: ColumnBuilder,
        limits: &dyn Checkpoint,
    ) -> Result<EncodedSegment> {
        let dirty = self.overlay.dirty(column.name().of);
        let count = match column.name().of {
            ElementType::Vertex => self.columns.vertex_count(),
            ElementType::Edge => self.columns.edge_count(),
        };
        column.entries.retain(|(at, _)| !dirty.contains(*at));
        let changed = dirty.iter().take_while(|&at| at < count);
        column.entries.extend(changed.map(|at| (at, EXCEPTION)));
        column.finish(self.header(), &|_, element| element, limits)
    }

    /// Whether the snapshot's columns may hold an element's props: it is neither new nor changed.
    #[inline]
    pub(crate) fn is_clean(&self, of: ElementType, element: u32) -> bool {
        !self.overlay.dirty(of).contains(element)
    }

    #[inline]
    pub(crate) fn is_live(&self, of: ElementType, element: u32) -> bool {
        !self.overlay.deleted(of).contains(element)
    }

    #[inline]
    pub(crate) fn node(&self, key: Key) -> Result<Node> {
        self.overlay.node(&self.columns, key)
    }

    /// A vertex's node, or an edge's number.
    #[inline]
    pub fn number(&self, element: ElementRef) -> Result<u32> {
        match element {
            ElementRef::Vertex(key) => self.node(key),
            ElementRef::Edge(edge) => self.overlay.edge(&self.columns, edge),
        }
    }

    #[inline]
    pub(crate) fn new_vertex(&self, node: Node) -> Option<&'a (Key, Box<str>)> {
        let index = node.checked_sub(self.columns.vertex_count())?;
        self.overlay.vertices.get(index as usize)
    }

    #[inline]
    pub(crate) fn new_edge(&self, edge: u32) -> Option<&'a NewEdge> {
        let index = edge.checked_sub(self.columns.edge_count())?;
        self.overlay.edges.get(index as usize)
    }

    #[inline]
    pub(crate) fn new_edges(&self) -> NewEdges<'a> {
        NewEdges {
            first: self.columns.edge_count(),
            edges: &self.overlay.edges,
        }
    }

    #[inline]
    pub(crate) fn key(&self, node: Node) -> Result<Key> {
        match self.new_vertex(node) {
            Some((key, _)) => Ok(*key),
            None => self.columns.vertex_keys.get(node as usize).map(Key),
        }
    }

    #[inline]
    pub(crate) fn id(&self, node: Node) -> Result<&'a str> {
        match self.new_vertex(node) {
            Some((_, id)) => Ok(id),
            None => self.columns.ids.get(node as usize),
        }
    }

    #[inline]
    pub(crate) fn edge_key(&self, edge: u32) -> Result<Key> {
        match self.new_edge(edge) {
            Some(new) => Ok(new.key),
            None => self.columns.edge_keys.get(edge as usize).map(Key),
        }
    }

    /// It needs a snapshot with sorted lists.
    #[inline]
    pub(crate) fn edge_ref(&self, edge: u32) -> Result<EdgeRef> {
        let (source, target) = match self.new_edge(edge) {
            Some(new) => (new.source, new.target),
            None => (
                self.columns.edge_sources.get(edge as usize)?,
                self.columns.edge_targets.get(edge as usize)?,
            ),
        };
        Ok(Side::Out.edge(self.edge_key(edge)?, self.key(source)?, self.key(target)?))
    }

    pub(crate) fn edge_label(&self, edge: u32) -> Result<&'a str> {
        self.label_name(match self.new_edge(edge) {
            Some(new) => new.label,
            None => self.columns.edge_label(edge)?,
        })
    }

    pub(crate) fn label_name(&self, label: u32) -> Result<&'a str> {
        let (label, old) = (label as usize, &self.columns.edge_labels);
        let index = label.checked_sub(old.len());
        match index.and_then(|index| self.overlay.edge_labels.get(index)) {
            Some(name) => Ok(name),
            None => old.get(label),
        }
    }

    /// The rising numbers of the edge labels that a filter accepts; `None` if it accepts all.
    pub(crate) fn label_numbers(&self, labels: &LabelFilter) -> Result<Option<Vec<u32>>> {
        let Some(names) = labels.listed() else {
            return Ok(None);
        };
        let mut numbers = Vec::new();
        for name in names {
            numbers.extend(self.overlay.edge_label_number(self.snapshot, name)?);
        }
        numbers.sort_unstable();
        let all = self.columns.edge_labels.len() + self.overlay.edge_labels.len();
        Ok((numbers.len() < all).then_some(numbers))
    }

    /// The number of a node's set of labels, unless they may have changed since the snapshot.
    #[inline]
    pub(crate) fn label_set(&self, node: Node) -> Result<Option<u32>> {
        if !self.is_clean(ElementType::Vertex, node) {
            return Ok(None);
        }
        self.columns.vertex_label_sets.get(node as usize).map(Some)
    }

    /// `None` if the labels may have changed since the snapshot.
    pub(crate) fn labels(&self, element: ElementRef) -> Result<Option<Vec<Label>>> {
        let number = self.number(element)?;
        if let ElementRef::Edge(_) = element {
            return Ok(Some(vec![Label::from_stored(self.edge_label(number)?)]));
        }
        let Some(set) = self.label_set(number)? else {
            return Ok(None);
        };
        let labels = self.columns.labels_of_set(set)?;
        Ok(Some(labels.map(Label::from_stored).collect()))
    }

    /// As [`GraphSource::incident`](graph_model::GraphSource::incident).
    pub(crate) fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> Result<Vec<EdgeRef>> {
        let (node, chosen) = (self.node(vertex)?, self.label_numbers(labels)?);
        let edge_ref = |edge, end| Ok(side.edge(self.edge_key(edge)?, vertex, self.key(end)?));
        if let Some(chosen) = &chosen
            && let Some(entries) = self.rare_entries(node, side, chosen, limit)?
        {
            let rest = &entries[entries.partition_point(|(key, _)| *key <= after)..];
            let page = rest.iter().take(limit);
            return page.map(|(_, at)| edge_ref(at.edge, at.end)).collect();
        }
        let mut edges = Vec::with_capacity(self.span(node, side)?.len().min(limit));
        self.entries(node, side, after, |entry| {
            if edges.len() >= limit {
                return Ok(ControlFlow::Break(()));
            }
            if is_chosen(chosen.as_deref(), entry.label) {
                edges.push(edge_ref(entry.edge, entry.end)?);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(edges)
    }

    /// A list's edges with some labels, in key order, if sorting the labels' own lists is quicker than
    /// finding `wanted` of them in the whole list.
    pub(crate) fn rare_entries(
        &self,
        node: Node,
        side: Side,
        labels: &[u32],
        wanted: usize,
    ) -> Result<Option<Vec<(Key, Entry)>>> {
        const SHORT_LIST: usize = 64;
        /// Sorting an edge costs about as much as passing over this many.
        const SORT_COST: usize = 16;
        /// Sorting more would take too long without a checkpoint.
        const MAX_SORTED: usize = 1 << 16;
        let (columns, all) = (&self.columns, self.span(node, side)?.len());
        if all <= SHORT_LIST || labels.len() > MAX_SORTED_LABELS || !columns.has_sorted_lists {
            return Ok(None);
        }
        let mut lists = Vec::new();
        for &label in labels {
            if (label as usize) < columns.edge_labels.len() {
                let sorted = columns.sorted_lists(label, side)?;
                lists.push((label, sorted.span(node)?, sorted));
            }
        }
        let own: usize = lists.iter().map(|(_, span, _)| span.len()).sum();
        let passed = all.min(wanted.saturating_mul(all / own.max(1)));
        if own * SORT_COST > passed || own > MAX_SORTED {
            return Ok(None);
        }
        let mut entries = Vec::with_capacity(own);
        for (label, span, sorted) in lists {
            for (at, &end) in span.clone().zip(sorted.ends.slice(span)?) {
                let edge = (sorted.edges.as_ref()).map_or(Ok(at as u32), |edges| edges.get(at))?;
                entries.push((self.edge_key(edge)?, Entry { end, edge, label }));
            }
        }
        let added = self.overlay.patch(node, side).map(|patch| &patch.by_key);
        let added = (added.into_iter().flatten()).map(|&edge| self.added_entry(edge, side));
        entries.extend(added.filter(|(_, entry)| labels.contains(&entry.label)));
        entries.retain(|(_, entry)| self.is_live(ElementType::Edge, entry.edge));
        entries.sort_unstable_by_key(|(key, _)| *key);
        Ok(Some(entries))
    }

    #[inline]
    fn added_entry(&self, edge: u32, side: Side) -> (Key, Entry) {
        let new = self.new_edges().get(edge);
        let (end, label) = (new.far_end(side), new.label);
        (new.key, Entry { end, edge, label })
    }

    /// The positions of a node's list in the snapshot's CSR.
    #[inline]
    pub(crate) fn span(&self, node: Node, side: Side) -> Result<Range<usize>> {
        if node >= self.columns.vertex_count() {
            return Ok(0..0);
        }
        self.columns.csr(side).starts.span(node as usize)
    }

    /// Visits, in key order, the edges of a list whose keys are greater than `after`.
    pub(crate) fn entries(
        &self,
        node: Node,
        side: Side,
        after: Key,
        mut visit: impl FnMut(Entry) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let columns = &self.columns;
        let first_after = |span: &Range<usize>, key: Key| {
            partition_point(span.clone(), |at| {
                Ok(self.edge_key(columns.edge_at(side, at)?)? <= key)
            })
        };
        let mut span = self.span(node, side)?;
        if after != Key::START {
            span.start = first_after(&span, after)?;
        }
        let patch = self.overlay.patch(node, side);
        let has_deletions = patch.is_some_and(|patch| !patch.deleted.is_empty());
        let mut offer = |entry: Entry| {
            if has_deletions && !self.is_live(ElementType::Edge, entry.edge) {
                return Ok(ControlFlow::Continue(()));
            }
            visit(entry)
        };
        let added = patch.map_or(&[][..], |patch| &patch.by_key);
        let passed = added.partition_point(|&edge| self.new_edges().get(edge).key <= after);
        let mut added = added[passed..].iter();
        loop {
            let next = added.next().map(|&edge| self.added_entry(edge, side));
            let stop = next.map_or(Ok(span.end), |(key, _)| first_after(&span, key))?;
            let (csr, run) = (columns.csr(side), span.start..stop);
            let (ends, labels) = (csr.ends.slice(run.clone())?, csr.labels.slice(run.clone())?);
            for ((at, &end), &label) in run.zip(ends).zip(labels) {
                let (edge, label) = (columns.edge_at(side, at)?, label.into());
                if offer(Entry { end, edge, label })?.is_break() {
                    return Ok(());
                }
            }
            span.start = stop;
            match next {
                Some((_, entry)) if offer(entry)?.is_continue() => {}
                _ => return Ok(()),
            }
        }
    }
}

/// Whether a label is among those that [`OverlaidSnapshot::label_numbers`] gave.
#[inline]
pub(crate) fn is_chosen(chosen: Option<&[u32]>, label: u32) -> bool {
    match chosen {
        None => true,
        Some(&[only]) => label == only,
        Some(labels) => labels.binary_search(&label).is_ok(),
    }
}
