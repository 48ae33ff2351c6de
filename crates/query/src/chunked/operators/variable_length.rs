//! The ends of the trails of one repeated relationship: of each trail, or each end once.

use graph_algo::bfs::Bfs;
use graph_model::source::{Adjacency, Run};
use graph_model::{Direction, Node, NodeSet};
use graph_value::Meter;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{CHUNK_ROWS, Chunk, ChunkSize, Vector};
use crate::chunked::ops::{Op, VariableLength};

/// The first edges of a trail are searched in order, and the rest in a hash set.
const SEARCHED_EDGES: usize = 16;

pub struct TrailSearch<'v> {
    op: &'v Op,
    plan: &'v VariableLength,
    adjacency: Box<dyn Adjacency<'v> + 'v>,
    visited: NodeSet,
    runs: Vec<Run<'v>>,
    /// For each edge of the trail and one more: where the runs of the node before it start, and the
    /// run and the position in it that are to be tried next.
    frames: Vec<[usize; 3]>,
    trail: Vec<u32>,
}

/// The ends that have been found for the rows of one chunk.
struct Ends<'a, 's, 'v> {
    op: &'a Op,
    plan: &'a VariableLength,
    chunk: &'a Chunk<'v>,
    out: &'a mut Sink<'s, 'v>,
    row: u32,
    rows: Vec<u32>,
    nodes: Vec<Node>,
    lengths: Vec<i64>,
    limit: usize,
    size: ChunkSize,
    wants_more: bool,
}

impl Ends<'_, '_, '_> {
    /// Returns whether the row's search is to go on.
    #[inline]
    fn add(&mut self, node: Node, length: usize) -> Result<bool> {
        self.rows.push(self.row);
        self.nodes.push(node);
        self.lengths.push(length as i64);
        if self.rows.len() < self.limit {
            return Ok(true);
        }
        self.flush()?;
        Ok(self.wants_more && !self.chunk.is_settled(self.row as usize))
    }

    fn flush(&mut self) -> Result<()> {
        let mut found = self.chunk.gather(&self.rows, &self.op.keep);
        self.rows.clear();
        self.limit = self.size.next();
        let nodes = std::mem::replace(&mut self.nodes, Vec::with_capacity(found.len));
        found.set(self.plan.to, Vector::Nodes(nodes));
        if self.op.keep.contains(&self.plan.length) {
            found.set(self.plan.length, Vector::Integers(self.lengths.clone()));
        }
        self.lengths.clear();
        self.wants_more = (self.out)(found)?;
        Ok(())
    }
}

impl<'v> TrailSearch<'v> {
    pub fn new(context: &Context<'v>, op: &'v Op, plan: &'v VariableLength) -> Result<Self> {
        let (hop, any) = (&plan.leg.hop, vec![true; context.view.label_sets().len()]);
        Ok(Self {
            op,
            plan,
            adjacency: context.view.adjacency(&hop.types, hop.direction, &any)?,
            visited: NodeSet::default(),
            runs: Vec::new(),
            frames: Vec::new(),
            trail: Vec::new(),
        })
    }

    fn max_length(&self) -> usize {
        self.plan.bounds.max.unwrap_or(usize::MAX)
    }

    /// Lists every trail, depth first.
    fn list(
        &mut self,
        context: &Context<'v>,
        root: Node,
        ends: &mut Ends<'_, '_, 'v>,
    ) -> Result<()> {
        let (min, max) = (self.plan.bounds.min, self.max_length());
        if (min == 0 && !ends.add(root, 0)?) || max == 0 || min > max {
            return Ok(());
        }
        let Self {
            adjacency,
            runs,
            frames,
            trail,
            ..
        } = self;
        runs.clear();
        trail.clear();
        frames.clear();
        frames.push([0; 3]);
        adjacency.runs(&[root], runs)?;
        let mut later_edges = FxHashSet::default();
        while let Some([first, current, position]) = frames.last_mut() {
            context.interrupts.tick()?;
            let Some(&run) = runs.get(*current) else {
                runs.truncate(*first);
                frames.pop();
                if let Some(edge) = trail.pop().filter(|_| trail.len() >= SEARCHED_EDGES) {
                    later_edges.remove(&edge);
                }
                continue;
            };
            let (searched, length) = (&trail[..trail.len().min(SEARCHED_EDGES)], trail.len() + 1);
            let is_used = |edge| searched.contains(&edge) || later_edges.contains(&edge);
            if length == max {
                *current += 1;
                for (at, end) in run.ends.iter().enumerate() {
                    if !is_used(run.edge(at)) && !ends.add(*end, length)? {
                        return Ok(());
                    }
                }
                continue;
            }
            let (end, edge) = (run.ends[*position], run.edge(*position));
            *position += 1;
            if *position == run.ends.len() {
                (*current, *position) = (*current + 1, 0);
            }
            if is_used(edge) {
                continue;
            }
            if length >= min && !ends.add(end, length)? {
                return Ok(());
            }
            trail.push(edge);
            if length > SEARCHED_EDGES {
                later_edges.insert(edge);
            }
            frames.push([runs.len(), runs.len(), 0]);
            adjacency.runs(&[end], runs)?;
        }
        Ok(())
    }

    /// Gives each node once, breadth first. The least length is 0 or 1.
    fn reach(
        &mut self,
        context: &Context<'v>,
        root: Node,
        ends: &mut Ends<'_, '_, 'v>,
    ) -> Result<()> {
        let (plan, max) = (self.plan, self.max_length());
        let is_directed = plan.leg.hop.direction != Direction::Both;
        let mut seeks_root = plan.bounds.min > 0 && !plan.ignores_cycles;
        let mut search: Bfs<Node, ()> = Bfs::new(&[], false);
        self.visited.clear();
        search.visited = std::mem::take(&mut self.visited);
        search.restart(&[root]);
        let mut goes_on = plan.bounds.min > 0 || ends.add(root, 0)?;
        let mut size = ChunkSize::new(self.op.stops_early);
        while goes_on {
            let frontier = search.frontier();
            let length = search.depth(frontier.start) + 1;
            if frontier.is_empty() || length > max {
                break;
            }
            let known = search.tree.nodes().len();
            let nodes = &search.tree.nodes()
                [frontier.start..frontier.end.min(frontier.start + size.next())];
            self.runs.clear();
            search.advance(self.adjacency.runs(nodes, &mut self.runs)?);
            for part in self.runs.iter().flat_map(|run| run.ends.chunks(CHUNK_ROWS)) {
                context.interrupts.spend(1 + part.len() / 8)?;
                for end in part {
                    search.discover(*end, || (0, ()));
                }
                if seeks_root && is_directed && part.contains(&root) {
                    seeks_root = false;
                    goes_on = ends.add(root, length)?;
                }
            }
            for node in &search.tree.nodes()[known..] {
                goes_on = goes_on && ends.add(*node, length)?;
            }
        }
        self.visited = search.visited;
        if goes_on
            && seeks_root
            && !is_directed
            && let Some(length) = self.shortest_cycle(context, root)?
        {
            ends.add(root, length)?;
        }
        Ok(())
    }

    /// Without direction, a trail back to the root is two branches that leave it by different edges,
    /// and meet.
    fn shortest_cycle(&mut self, context: &Context<'v>, root: Node) -> Result<Option<usize>> {
        let mut search: Bfs<Node, u32, FxHashMap<Node, usize>> = Bfs::new(&[root], true);
        let mut shortest = usize::MAX;
        while let Some(visit) = search.advance(1).next() {
            let depth = search.depth(visit);
            if 2 * depth + 1 >= shortest || 2 * depth >= self.max_length() {
                break;
            }
            let branch_of = |search: &Bfs<_, _, _>, visit| Some(search.tree.parent(visit)?.1);
            let own = branch_of(&search, visit);
            self.runs.clear();
            (self.adjacency).runs(&[search.tree.nodes()[visit]], &mut self.runs)?;
            for run in &self.runs {
                for (at, end) in run.ends.iter().enumerate() {
                    context.interrupts.tick()?;
                    let branch = own.unwrap_or(run.edge(at));
                    search.discover(*end, || (visit, branch));
                    let met = search.visited[end];
                    // An edge back to the root is a loop, or was seen from the root itself.
                    if branch_of(&search, met).map_or(depth == 0, |other| other != branch) {
                        shortest = shortest.min(depth + search.depth(met) + 1);
                    }
                }
            }
        }
        Ok((shortest < usize::MAX && shortest <= self.max_length()).then_some(shortest))
    }
}

impl<'v> Operator<'v> for TrailSearch<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let (op, plan) = (self.op, self.plan);
        let mut size = ChunkSize::of(op.stops_early, &chunk);
        let mut ends = Ends {
            op,
            plan,
            chunk: &chunk,
            out,
            row: 0,
            rows: Vec::new(),
            nodes: Vec::new(),
            lengths: Vec::new(),
            limit: size.next(),
            size,
            wants_more: true,
        };
        let roots = chunk.get(plan.leg.from);
        for (row, root) in roots.nodes(chunk.len, context.decoder)?.iter().enumerate() {
            ends.row = row as u32;
            match plan.is_reach {
                _ if chunk.is_settled(row) => {}
                true => self.reach(context, *root, &mut ends)?,
                false => self.list(context, *root, &mut ends)?,
            }
            if !ends.wants_more {
                return Ok(false);
            }
        }
        ends.flush().map(|()| ends.wants_more)
    }
}
