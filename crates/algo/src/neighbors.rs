//! One page of the edges at a set of vertices, with the vertices at their other ends.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};

use graph_model::{Direction, EdgeRef, ElementRef, GraphSource, Key, LabelFilter, Result, Side};

pub struct Request<'a> {
    pub from_ids: &'a [&'a str],
    pub direction: Direction,
    pub edge_labels: LabelFilter,
    pub neighbor_labels: LabelFilter,
    pub after: Key,
    pub max_rows: usize,
}

#[derive(Debug, Default)]
pub struct Page {
    /// In order of insertion, each once.
    pub edges: Vec<EdgeRef>,
    /// In order of first appearance, each once.
    pub vertices: Vec<Key>,
    pub more: bool,
}

/// The most edges that one list reads at a time.
const MAX_READ: usize = 1024;

/// The edges on one side of one vertex that the merge has yet to take.
struct EdgeCursor {
    vertex: Key,
    side: Side,
    buffered: VecDeque<EdgeRef>,
    /// Where the next read starts; `None` once the list has ended.
    after: Option<Key>,
    read_size: usize,
}

impl EdgeCursor {
    fn next(&mut self, source: &dyn GraphSource, labels: &LabelFilter) -> Result<Option<EdgeRef>> {
        if let (true, Some(after)) = (self.buffered.is_empty(), self.after) {
            let read = source.incident(self.vertex, self.side, labels, after, self.read_size)?;
            self.after = read
                .last()
                .filter(|_| read.len() == self.read_size)
                .map(|edge| edge.key);
            self.read_size = (2 * self.read_size).min(MAX_READ);
            self.buffered = read.into();
        }
        Ok(self.buffered.pop_front())
    }
}

/// Merges the vertices' edge lists by key. An id that names no vertex has no edges.
pub fn page(source: &dyn GraphSource, request: &Request<'_>) -> Result<Page> {
    let mut lists = open_lists(source, request)?;
    let mut heads = BinaryHeap::new();
    for (index, list) in lists.iter_mut().enumerate() {
        source.checkpoint()?;
        heads.extend(
            list.next(source, &request.edge_labels)?
                .map(|edge| Reverse((edge, index))),
        );
    }
    let mut page = Page::default();
    let mut listed = HashSet::new();
    let mut accepted = HashMap::new();
    while let Some(Reverse((edge, index))) = heads.pop() {
        source.checkpoint()?;
        let list = &mut lists[index];
        let neighbor = edge.other_end(list.vertex);
        if has_label(source, neighbor, &request.neighbor_labels, &mut accepted)? {
            // An edge between two of the vertices comes up twice in a row.
            if page.edges.last() != Some(&edge) {
                if page.edges.len() == request.max_rows {
                    page.more = true;
                    break;
                }
                page.edges.push(edge);
            }
            if listed.insert(neighbor) {
                page.vertices.push(neighbor);
            }
        }
        heads.extend(
            list.next(source, &request.edge_labels)?
                .map(|edge| Reverse((edge, index))),
        );
    }
    Ok(page)
}

fn open_lists(source: &dyn GraphSource, request: &Request<'_>) -> Result<Vec<EdgeCursor>> {
    let share = request.max_rows / request.from_ids.len().max(1);
    let read_size = share.saturating_add(2).min(MAX_READ);
    let mut seen = HashSet::new();
    let mut lists = Vec::new();
    for id in request.from_ids {
        source.checkpoint()?;
        if let Some(ElementRef::Vertex(vertex)) = source.find(id)?
            && seen.insert(vertex)
        {
            lists.extend(request.direction.sides().iter().map(|&side| EdgeCursor {
                vertex,
                side,
                buffered: VecDeque::new(),
                after: Some(request.after),
                read_size,
            }));
        }
    }
    Ok(lists)
}

fn has_label(
    source: &dyn GraphSource,
    vertex: Key,
    wanted: &LabelFilter,
    accepted: &mut HashMap<Key, bool>,
) -> Result<bool> {
    if wanted.is_any() {
        return Ok(true);
    }
    if let Some(is_accepted) = accepted.get(&vertex) {
        return Ok(*is_accepted);
    }
    let is_accepted = wanted.accepts_one_of(&source.labels(ElementRef::Vertex(vertex))?);
    accepted.insert(vertex, is_accepted);
    Ok(is_accepted)
}
