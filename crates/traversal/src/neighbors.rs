//! One page of the edges at a set of vertices, with the vertices at their other ends.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};

use graph_model::{Direction, EdgeRef, ElementRef, GraphRead, Key, LabelFilter, Result, Side};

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

/// What is left of one side of one vertex.
struct List {
    vertex: Key,
    side: Side,
    waiting: VecDeque<EdgeRef>,
    /// Where the next read starts; `None` once the list has ended.
    after: Option<Key>,
    read_size: usize,
}

impl List {
    fn next(&mut self, graph: &dyn GraphRead, labels: &LabelFilter) -> Result<Option<EdgeRef>> {
        if let (true, Some(after)) = (self.waiting.is_empty(), self.after) {
            let read = graph.incident(self.vertex, self.side, labels, after, self.read_size)?;
            self.after = read
                .last()
                .filter(|_| read.len() == self.read_size)
                .map(|edge| edge.key);
            self.read_size = (2 * self.read_size).min(MAX_READ);
            self.waiting = read.into();
        }
        Ok(self.waiting.pop_front())
    }
}

/// Merges the vertices' edge lists by key. An id that names no vertex has no edges.
pub fn page(graph: &dyn GraphRead, request: &Request<'_>) -> Result<Page> {
    let mut lists = open_lists(graph, request)?;
    let mut heads = BinaryHeap::new();
    for (index, list) in lists.iter_mut().enumerate() {
        graph.checkpoint()?;
        heads.extend(
            list.next(graph, &request.edge_labels)?
                .map(|edge| Reverse((edge, index))),
        );
    }
    let mut page = Page::default();
    let mut listed = HashSet::new();
    let mut verdicts = HashMap::new();
    while let Some(Reverse((edge, index))) = heads.pop() {
        graph.checkpoint()?;
        let list = &mut lists[index];
        let neighbor = edge.other_end(list.vertex);
        if has_label(graph, neighbor, &request.neighbor_labels, &mut verdicts)? {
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
            list.next(graph, &request.edge_labels)?
                .map(|edge| Reverse((edge, index))),
        );
    }
    Ok(page)
}

fn open_lists(graph: &dyn GraphRead, request: &Request<'_>) -> Result<Vec<List>> {
    let share = request.max_rows / request.from_ids.len().max(1);
    let read_size = share.saturating_add(2).min(MAX_READ);
    let mut seen = HashSet::new();
    let mut lists = Vec::new();
    for id in request.from_ids {
        graph.checkpoint()?;
        if let Some(ElementRef::Vertex(vertex)) = graph.find(id)?
            && seen.insert(vertex)
        {
            lists.extend(request.direction.sides().iter().map(|&side| List {
                vertex,
                side,
                waiting: VecDeque::new(),
                after: Some(request.after),
                read_size,
            }));
        }
    }
    Ok(lists)
}

fn has_label(
    graph: &dyn GraphRead,
    vertex: Key,
    wanted: &LabelFilter,
    verdicts: &mut HashMap<Key, bool>,
) -> Result<bool> {
    if wanted.is_any() {
        return Ok(true);
    }
    if let Some(verdict) = verdicts.get(&vertex) {
        return Ok(*verdict);
    }
    let verdict = wanted.accepts_one_of(&graph.labels(ElementRef::Vertex(vertex))?);
    verdicts.insert(vertex, verdict);
    Ok(verdict)
}
