//! Walks from one or many roots, as rows in the order of root id, depth and node id.
//!
//! Each root is walked by itself, under limits of its own. Ids, filters and paths cost only as far
//! as the page of rows reaches.

mod reach;
mod rings;
mod sieve;

use graph_model::{Direction, ErrorKind, Label, LabelFilter, Result, quoted};

use crate::Page;
use crate::filter::Filter;
use crate::topology::{Node, NodeSet, Topology};
use reach::Reach;
pub use rings::rings;
use sieve::Sieve;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    BreadthFirst,
    DepthFirst,
}

impl Strategy {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "bfs" => Ok(Self::BreadthFirst),
            "dfs" => Ok(Self::DepthFirst),
            _ => Err(ErrorKind::InvalidRequest
                .error(format!("unknown strategy {}", quoted(text)))
                .with_hint(
                    "The strategies are bfs and dfs. For weights, use graph.weighted_shortest_path.",
                )),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Uniqueness {
    /// A vertex has one row, under the first root that reaches it.
    Global,
    PerRoot,
}

impl Uniqueness {
    pub fn parse(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().as_str() {
            "node_global" => Ok(Self::Global),
            "node_per_root" => Ok(Self::PerRoot),
            _ => Err(ErrorKind::InvalidRequest
                .error(format!("unknown uniqueness {}", quoted(text)))
                .with_hint("The choices are node_global and node_per_root.")),
        }
    }
}

#[derive(Debug)]
pub struct Walk {
    pub max_depth: u32,
    pub direction: Direction,
    pub strategy: Strategy,
    pub uniqueness: Uniqueness,
    /// With `filter`, chooses the rows.
    pub node_labels: LabelFilter,
    pub filter: Option<Filter>,
    /// Chooses the vertices that may be entered. A root is not entered.
    pub through: Option<Filter>,
    pub include_start: bool,
    pub paths: bool,
    pub page: Page,
    /// The most vertices that one root's walk visits, the root included.
    pub max_nodes: usize,
    /// The most vertices at one depth; depth first, the most edges on one path.
    pub max_frontier: usize,
}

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

pub type RowSink<'a, T> = dyn FnMut(&T, Row<'_>) -> Result<()> + 'a;

impl Walk {
    /// Gives whether a limit has cut the walk from some root short.
    pub fn run<T: Topology + ?Sized>(
        &self,
        topology: &mut T,
        roots: &[Node],
        sink: &mut RowSink<'_, T>,
    ) -> Result<bool> {
        let (roots, mut is_capped) = (in_id_order(topology, roots)?, false);
        let mut reach = Reach::new(self);
        let mut rows = Rows {
            walk: self,
            sieve: Sieve::new(&self.node_labels, self.filter.as_ref()),
            listed: (self.uniqueness == Uniqueness::Global && roots.len() > 1)
                .then(NodeSet::default),
            count: 0,
        };
        for root in roots {
            if rows.is_full() {
                break;
            }
            reach.explore(topology, root)?;
            is_capped |= reach.is_capped();
            rows.add(topology, &reach, root, sink)?;
        }
        Ok(is_capped)
    }
}

/// Each once, with its id loaded.
fn in_id_order<T: Topology + ?Sized>(topology: &mut T, roots: &[Node]) -> Result<Vec<Node>> {
    let mut seen = NodeSet::default();
    let roots = Vec::from_iter(roots.iter().copied().filter(|root| seen.insert(*root)));
    let order = topology.id_order(&roots)?;
    Ok(order.into_iter().map(|at| roots[at as usize]).collect())
}

/// Rows come in id order, so their nodes lie all over memory. Looking up many in one short loop
/// lets the processor wait for them side by side.
const ROWS_AT_ONCE: usize = 256;

struct Rows<'w> {
    walk: &'w Walk,
    sieve: Sieve<'w>,
    /// The nodes that earlier roots have reached, if those are to be left out.
    listed: Option<NodeSet>,
    /// The rows so far, with those before the page.
    count: usize,
}

impl Rows<'_> {
    fn is_full(&self) -> bool {
        self.count >= self.walk.page.end()
    }

    fn add<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        reach: &Reach<'_>,
        root: Node,
        sink: &mut RowSink<'_, T>,
    ) -> Result<()> {
        let root_id = &topology.id(root)?.to_owned();
        let (mut visits, mut nodes) = (Vec::new(), Vec::new());
        let levels = reach.levels().skip(usize::from(!self.walk.include_start));
        for (depth, level) in levels {
            if self.is_full() {
                break;
            }
            visits.clear();
            nodes.clear();
            for visit in level {
                let node = reach.node(visit);
                if self.listed.as_mut().is_none_or(|set| set.insert(node)) {
                    visits.push(visit);
                    nodes.push(node);
                }
            }
            let order = topology.id_order(&nodes)?;
            for positions in order.chunks(ROWS_AT_ONCE) {
                topology.checkpoint()?;
                let pick = |&at: &u32| (visits[at as usize], nodes[at as usize]);
                let chosen = self.choose(topology, positions.iter().map(pick).collect())?;
                let mut emit = |topology: &T, node, node_id: &str, path: Option<Path<'_>>| {
                    let row = Row {
                        root,
                        root_id,
                        node,
                        node_id,
                        depth,
                        path,
                        capped: reach.is_capped(),
                    };
                    sink(topology, row)
                };
                if self.walk.paths {
                    for (visit, node) in chosen {
                        let path = trail(topology, reach, visit)?.named(topology)?;
                        emit(topology, node, topology.id(node)?, Some(path))?;
                    }
                } else {
                    let ids = chosen.iter().map(|&(_, node)| topology.id(node));
                    for (id, (_, node)) in ids.collect::<Vec<_>>().into_iter().zip(&chosen) {
                        emit(topology, *node, id?, None)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Those of the next visits, each given with its node, that have a row on the page.
    fn choose<T: Topology + ?Sized>(
        &mut self,
        topology: &mut T,
        mut visits: Vec<(u32, Node)>,
    ) -> Result<Vec<(u32, Node)>> {
        if !self.is_full() {
            self.sieve.prepare(topology, visits.iter().map(|at| at.1))?;
        }
        let mut kept = 0;
        for index in 0..visits.len() {
            if !self.is_full() && self.sieve.passes(topology, visits[index].1)? {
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
struct Trail {
    nodes: Vec<Node>,
    edge_labels: Vec<Label>,
}

fn trail<T: Topology + ?Sized>(topology: &mut T, reach: &Reach<'_>, visit: u32) -> Result<Trail> {
    const USUAL_LENGTH: usize = 8;
    let mut nodes = Vec::with_capacity(USUAL_LENGTH);
    nodes.push(reach.node(visit));
    let mut edge_labels = Vec::new();
    for (parent, link) in reach.ancestors(visit) {
        topology.checkpoint()?;
        nodes.push(parent);
        edge_labels.push(topology.edge_label(link)?);
    }
    nodes.reverse();
    edge_labels.reverse();
    topology.load_ids(&nodes)?;
    Ok(Trail { nodes, edge_labels })
}

impl Trail {
    fn named<T: Topology + ?Sized>(self, topology: &T) -> Result<Path<'_>> {
        let mut ids = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            ids.push(topology.id(node)?);
        }
        Ok(Path {
            ids,
            nodes: self.nodes,
            edge_labels: self.edge_labels,
        })
    }
}
