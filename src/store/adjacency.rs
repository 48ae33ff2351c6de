//! Reads the edges and ids of many vertices at once.
//!
//! The vertices' keys rise, and those that lie close together share one descent of the index.

use graph_jsonb::Object;
use graph_model::{Checkpoint, EdgeRef, ElementRef, Key, Label, LabelFilter, Result, Side};

use super::element_row::{self, ElementRow};
use super::read::{Reader, edge_of, missing};
use crate::pg::datum::Value;
use crate::pg::scan::{Is, Scan};

/// Reading past this many entries costs about as much as a descent.
const ENTRIES_PER_DESCENT: i64 = 20;

/// Stretches of `keys` in which none is more than `gap` after the one before.
fn runs(keys: &[Key], gap: i64) -> impl Iterator<Item = (&[Key], [Value<'static>; 2])> {
    let runs = keys.chunk_by(move |a, b| b.0 - a.0 <= gap);
    runs.filter_map(|run| Some((run, [run.first()?.0, run.last()?.0].map(Value::Int))))
}

impl Reader {
    /// Runs `read` on scans that together cover one side of the vertices. The indexes hold the
    /// edges of all graphs, so a scan may span no key but those of `vertices`.
    fn scan_lists(
        &self,
        vertices: &[Key],
        side: Side,
        mut read: impl FnMut(&mut Scan) -> Result<()>,
    ) -> Result<()> {
        let mut scan = self.edge_scan(side)?;
        for (_, [first, last]) in runs(vertices, 1) {
            read(scan.seek(&[(0, Is::AtLeast, first), (0, Is::AtMost, last)]))?;
        }
        Ok(())
    }

    pub(super) fn expand(
        &self,
        vertices: &[Key],
        side: Side,
        labels: &LabelFilter,
        visit: &mut dyn FnMut(EdgeRef),
    ) -> Result<()> {
        self.scan_lists(vertices, side, |scan| {
            while let Some(entry) = scan.next_entry() {
                self.checkpoint()?;
                if labels.is_any() || labels.accepts(&entry.text(3)) {
                    visit(edge_of(&entry, side));
                }
            }
            Ok(())
        })
    }

    pub(super) fn fetch_ids(&self, vertices: &[Key], visit: &mut dyn FnMut(&str)) -> Result<()> {
        let (mut scan, graph) = (self.vertex_scan()?, (0, Is::Equal, self.graph.value()));
        for (run, [first, last]) in runs(vertices, ENTRIES_PER_DESCENT) {
            scan.seek(&[graph, (1, Is::AtLeast, first), (1, Is::AtMost, last)]);
            for &wanted in run {
                self.checkpoint()?;
                let entry = scan.skip_to_entry(1, wanted.0);
                let entry = entry.filter(|entry| entry.int(1) == wanted.0);
                visit(&entry.ok_or_else(|| missing(wanted))?.text(2));
            }
        }
        Ok(())
    }

    /// The edges of a label from one vertex to another. Both ends' lists hold them, so the two are
    /// read side by side, and the shorter decides the cost.
    pub(super) fn edges_between(
        &self,
        source: Key,
        target: Key,
        label: &Label,
    ) -> Result<Vec<EdgeRef>> {
        let open = |vertex: Key, side| {
            let mut scan = self.edge_scan(side)?;
            scan.seek(&[(0, Is::Equal, Value::Int(vertex.0))]);
            Ok::<_, graph_model::Error>((scan, side, Vec::new()))
        };
        let mut lists = [open(source, Side::Out)?, open(target, Side::In)?];
        loop {
            self.checkpoint()?;
            for (scan, side, found) in &mut lists {
                let Some(entry) = scan.next_entry() else {
                    return Ok(std::mem::take(found));
                };
                let edge = edge_of(&entry, *side);
                if (edge.source, edge.target) == (source, target) && entry.text(3) == label.as_str()
                {
                    found.push(edge);
                }
            }
        }
    }

    /// Visits every vertex in key order, with its id, its labels and its props. Without `with_props`
    /// those are empty.
    pub fn for_each_vertex(
        &self,
        with_props: bool,
        mut visit: impl FnMut(Key, &str, &[Label], Object<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut scan = self.new_scan(element_row::VERTICES_BY_KEY)?;
        scan.seek(&[(0, Is::Equal, self.graph.value())]);
        while let Some(row) = scan.next_row().map(ElementRow) {
            let (key, id, labels) = (row.element_ref().key(), row.id(), row.labels());
            match with_props {
                true => row.with_props(|props| visit(key, id.as_str(), &labels, props))?,
                false => visit(key, id.as_str(), &labels, Object::EMPTY)?,
            }
        }
        Ok(())
    }

    /// Visits every edge with its label and its props, in about the order in which they were stored.
    pub fn for_each_edge(
        &self,
        mut visit: impl FnMut(EdgeRef, &str, Object<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut scan = self.new_scan(element_row::EDGES_BY_KEY)?;
        scan.seek(&[(0, Is::Equal, self.graph.value())]);
        while let Some(row) = scan.next_row().map(ElementRow) {
            if let ElementRef::Edge(edge) = row.element_ref() {
                row.with_props(|props| visit(edge, &row.edge_label(), props))?;
            }
        }
        Ok(())
    }

    /// Visits the vertices' outgoing edges, each with its label. Only the index is read.
    pub fn for_each_outgoing(
        &self,
        vertices: &[Key],
        mut visit: impl FnMut(EdgeRef, &str) -> Result<()>,
    ) -> Result<()> {
        self.scan_lists(vertices, Side::Out, |scan| {
            while let Some(entry) = scan.next_entry() {
                visit(edge_of(&entry, Side::Out), &entry.text(3))?;
            }
            Ok(())
        })
    }
}
