//! Runs a walk from each root, and turns the visits into a page of rows.

use graph_model::source::DenseView;
use graph_model::{Label, Node, NodeSet, Result};

use super::options::{Uniqueness, Walk};
use super::search::RootSearch;
use super::vertex_filter::VertexFilter;

#[derive(Debug)]
pub struct Row<'a> {
    pub root: Node,
    pub root_id: &'a str,
    pub node: Node,
    pub node_id: &'a str,
    pub depth: u32,
    pub path: Option<Path<'a>>,
    pub capped: bool,
}

#[derive(Debug)]
pub struct Path<'a> {
    /// From the root to the row's vertex.
    pub nodes: Vec<Node>,
    pub ids: Vec<&'a str>,
    pub edge_labels: Vec<Label>,
}

pub type RowSink<'a, V> = dyn FnMut(&V, Row<'_>) -> Result<()> + 'a;

impl Walk {
    /// Gives whether a limit has cut the walk from some root short.
    pub fn run<V: DenseView + ?Sized>(
        &self,
        view: &mut V,
        roots: &[Node],
        sink: &mut RowSink<'_, V>,
    ) -> Result<bool> {
        let (roots, mut is_capped) = (in_id_order(view, roots)?, false);
        let mut search = RootSearch::new(self);
        let mut rows = Pager {
            walk: self,
            filter: VertexFilter::new(&self.node_labels, self.filter.as_ref()),
            listed: (self.uniqueness == Uniqueness::Global && roots.len() > 1)
                .then(NodeSet::default),
            count: 0,
        };
        for root in roots {
            if rows.is_full() {
                break;
            }
            search.run(view, root)?;
            is_capped |= search.is_capped();
            rows.add(view, &search, root, sink)?;
        }
        Ok(is_capped)
    }
}

/// The roots in id order, each once and with its id loaded.
fn in_id_order<V: DenseView + ?Sized>(view: &mut V, roots: &[Node]) -> Result<Vec<Node>> {
    let mut seen = NodeSet::default();
    let roots = Vec::from_iter(roots.iter().copied().filter(|root| seen.insert(*root)));
    let order = view.id_order(&roots)?;
    Ok(order.into_iter().map(|at| roots[at as usize]).collect())
}

/// Rows come in id order, so their nodes lie all over memory. Looking up many in one short loop
/// lets the processor wait for them side by side.
const ROWS_AT_ONCE: usize = 256;

struct Pager<'w> {
    walk: &'w Walk,
    filter: VertexFilter<'w>,
    /// The nodes that earlier roots have reached, if those are to be left out.
    listed: Option<NodeSet>,
    /// The rows so far, with those before the page.
    count: usize,
}

impl Pager<'_> {
    fn is_full(&self) -> bool {
        self.count >= self.walk.page.end()
    }

    fn add<V: DenseView + ?Sized>(
        &mut self,
        view: &mut V,
        search: &RootSearch<'_>,
        root: Node,
        sink: &mut RowSink<'_, V>,
    ) -> Result<()> {
        let root_id = &view.id(root)?.to_owned();
        let (mut visits, mut nodes) = (Vec::new(), Vec::new());
        let levels = search.levels().skip(usize::from(!self.walk.include_start));
        for (depth, level) in levels {
            if self.is_full() {
                break;
            }
            visits.clear();
            nodes.clear();
            for &visit in level {
                let node = search.tree().nodes()[visit as usize];
                if self.listed.as_mut().is_none_or(|set| set.insert(node)) {
                    visits.push(visit);
                    nodes.push(node);
                }
            }
            let order = view.id_order(&nodes)?;
            for positions in order.chunks(ROWS_AT_ONCE) {
                view.checkpoint()?;
                let pick = |&at: &u32| (visits[at as usize], nodes[at as usize]);
                let chosen = self.choose(view, positions.iter().map(pick).collect())?;
                let mut emit = |view: &V, node, node_id: &str, path: Option<Path<'_>>| {
                    let row = Row {
                        root,
                        root_id,
                        node,
                        node_id,
                        depth,
                        path,
                        capped: search.is_capped(),
                    };
                    sink(view, row)
                };
                if self.walk.paths {
                    for (visit, node) in chosen {
                        let path = load_path(view, search, visit)?.with_ids(view)?;
                        emit(view, node, view.id(node)?, Some(path))?;
                    }
                } else {
                    let ids = chosen.iter().map(|&(_, node)| view.id(node));
                    for (id, (_, node)) in ids.collect::<Vec<_>>().into_iter().zip(&chosen) {
                        emit(view, *node, id?, None)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Those of the next visits, each given with its node, that have a row on the page.
    fn choose<V: DenseView + ?Sized>(
        &mut self,
        view: &mut V,
        mut visits: Vec<(u32, Node)>,
    ) -> Result<Vec<(u32, Node)>> {
        if !self.is_full() {
            self.filter.prefetch(view, visits.iter().map(|at| at.1))?;
        }
        let mut kept = 0;
        for index in 0..visits.len() {
            if !self.is_full() && self.filter.accepts(view, visits[index].1)? {
                self.count += 1;
                visits[kept] = visits[index];
                kept += usize::from(self.count > self.walk.page.offset);
            }
        }
        visits.truncate(kept);
        Ok(visits)
    }
}

/// A path whose ids are loaded.
struct LoadedPath {
    nodes: Vec<Node>,
    edge_labels: Vec<Label>,
}

fn load_path<V: DenseView + ?Sized>(
    view: &mut V,
    search: &RootSearch<'_>,
    visit: u32,
) -> Result<LoadedPath> {
    const USUAL_LENGTH: usize = 8;
    let mut nodes = Vec::with_capacity(USUAL_LENGTH);
    nodes.push(search.tree().nodes()[visit as usize]);
    let mut edge_labels = Vec::new();
    for (parent, edge) in search.tree().ancestors(visit as usize) {
        view.checkpoint()?;
        nodes.push(parent);
        edge_labels.push(view.edge_label(edge)?);
    }
    nodes.reverse();
    edge_labels.reverse();
    view.load_ids(&nodes)?;
    Ok(LoadedPath { nodes, edge_labels })
}

impl LoadedPath {
    fn with_ids<V: DenseView + ?Sized>(self, view: &V) -> Result<Path<'_>> {
        let mut ids = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            ids.push(view.id(node)?);
        }
        Ok(Path {
            ids,
            nodes: self.nodes,
            edge_labels: self.edge_labels,
        })
    }
}
