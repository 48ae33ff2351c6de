//! One hop from each row's node. A hop whose far end is only counted is a degree.

use graph_model::Direction;
use graph_model::source::{Adjacency, NULL, Run};
use graph_value::Meter;

use super::intersect::{Lists, Marks, equal_range, expand_into, intersect};
use super::matches::Matches;
use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{Chunk, Shared};
use crate::chunked::ops::{Expand, Leg, Op, UsedEdge};

pub struct Expander<'v> {
    op: &'v Op,
    plan: &'v Expand,
    /// One for each leg. Between bound nodes: the leg's own, and then the one from its far end.
    adjacencies: Vec<Box<dyn Adjacency<'v> + 'v>>,
    marks: Marks,
}

impl<'v> Expander<'v> {
    pub fn new(context: &Context<'v>, op: &'v Op, plan: &'v Expand) -> Result<Self> {
        let open = |leg: &Leg, direction: Direction| {
            (context.view).adjacency(&leg.hop.types, direction, &plan.accepted)
        };
        let mut adjacencies = Vec::new();
        for leg in &plan.legs {
            adjacencies.push(open(leg, leg.hop.direction)?);
            if plan.into {
                adjacencies.push(open(leg, leg.hop.direction.reversed())?);
            }
        }
        Ok(Self {
            op,
            plan,
            adjacencies,
            marks: Marks::default(),
        })
    }

    /// Visits the runs of some nodes, with their rows, until `visit` returns false.
    fn each_run(
        &self,
        context: &Context<'v>,
        nodes: &[u32],
        mut visit: impl FnMut(u32, &Run<'v>) -> Result<bool>,
    ) -> Result<bool> {
        let (mut runs, mut done) = (Vec::with_capacity(nodes.len()), 0);
        while done < nodes.len() {
            runs.clear();
            let count = self.adjacencies[0].runs(&nodes[done..], &mut runs)?;
            context.interrupts.spend(runs.len() / 4)?;
            for run in &runs {
                if !visit(done as u32 + run.row, run)? {
                    return Ok(false);
                }
            }
            done += count;
        }
        Ok(true)
    }

    fn list(
        &self,
        nodes: &[u32],
        mut matches: Matches<'_, 'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let (context, chunk) = (matches.context, matches.chunk);
        let wants_more = self.each_run(context, nodes, |row, run| {
            let mut start = 0;
            while start < run.ends.len() && !chunk.is_settled(row as usize) {
                let end = run
                    .ends
                    .len()
                    .min(start + matches.limit - matches.rows.len());
                if end == start + 1 {
                    matches.rows.push(row);
                    matches.ends.push(run.ends[start]);
                } else {
                    matches.ends.extend_from_slice(&run.ends[start..end]);
                    matches.rows.resize(matches.ends.len(), row);
                }
                match (&mut matches.edges[0], run.edges) {
                    (None, _) => {}
                    (Some(edges), []) => edges.extend(run.edge(start)..run.edge(end)),
                    (Some(edges), listed) => edges.extend_from_slice(&listed[start..end]),
                }
                start = end;
                if matches.rows.len() == matches.limit && !matches.flush(out)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })?;
        Ok(wants_more && matches.finish(out)?)
    }

    /// Each row's degree, less the edges that it has used and those to the nodes that it excludes.
    fn count(&self, context: &Context<'v>, chunk: &Chunk<'v>, nodes: &[u32]) -> Result<Vec<u64>> {
        let (plan, len, decoder) = (self.plan, chunk.len, context.decoder);
        let nodes_in = |slot| Ok(chunk.get(slot).nodes(len, decoder)?.into_owned());
        let mut used = Vec::new();
        for edge in &plan.used_edges {
            let [a, b]: [Result<Vec<u32>>; 2] = edge.ends.map(nodes_in);
            used.push((edge, a?, b?));
        }
        if plan.is_plain_degree() {
            let mut degrees = Vec::with_capacity(len);
            self.adjacencies[0].degrees(nodes, &mut degrees)?;
            for (edge, a, b) in &used {
                let [at_a, at_b] = edge.is_found_at.unwrap_or_default();
                for ((degree, node), (a, b)) in degrees.iter_mut().zip(nodes).zip(a.iter().zip(b)) {
                    *degree -= u32::from((at_a & (a == node)) | (at_b & (b == node)));
                }
            }
            return Ok(degrees.into_iter().map(u64::from).collect());
        }
        let unequal = plan.unequal.iter().copied().map(nodes_in);
        let unequal: Vec<Vec<u32>> = unequal.collect::<Result<_>>()?;
        let edges_in =
            |at: &(&UsedEdge, _, _)| Ok(chunk.get(at.0.slot).edges(len, decoder)?.into_owned());
        let edges: Vec<Vec<u32>> = used.iter().map(edges_in).collect::<Result<_>>()?;
        let mut counts = vec![0; len];
        self.each_run(context, nodes, |row, run| {
            let (row, mut count) = (row as usize, run.ends.len());
            let is_excluded = |end, among: &[Vec<u32>]| among.iter().any(|at| at[row] == end);
            for (position, others) in unequal.iter().enumerate() {
                if !is_excluded(others[row], &unequal[..position]) {
                    count -= equal_range(run.ends, others[row]).len();
                }
            }
            for ((_, a, b), edges) in used.iter().zip(&edges) {
                let end = match nodes[row] {
                    node if node == a[row] => b[row],
                    node if node == b[row] => a[row],
                    _ => NULL,
                };
                if end != NULL && !is_excluded(end, &unequal) {
                    let mut parallel = equal_range(run.ends, end);
                    context.interrupts.spend(parallel.len() / 16)?;
                    count -= usize::from(parallel.any(|at| run.edge(at) == edges[row]));
                }
            }
            counts[row] += count as u64;
            Ok(true)
        })?;
        Ok(counts)
    }
}

impl<'v> Operator<'v> for Expander<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let (op, plan) = (self.op, self.plan);
        let slots = plan.legs.iter().map(|leg| leg.from);
        let slots = slots.chain(plan.into.then_some(plan.to));
        let vectors: Vec<Shared<'v>> = slots.map(|slot| chunk.get(slot)).collect();
        let nodes = vectors
            .iter()
            .map(|at| at.nodes(chunk.len, context.decoder));
        let nodes: Vec<_> = nodes.collect::<Result<_>>()?;
        let matches = || Matches::new(context, &chunk, op, plan);
        let lists = |side: usize| Lists {
            adjacency: &*self.adjacencies[side],
            nodes: &nodes[side],
        };
        match &nodes[..] {
            [from] if plan.only_counts(&op.keep) => {
                out(chunk.scale(self.count(context, &chunk, from)?, &op.keep))
            }
            [from] => self.list(from, matches(), out),
            _ if plan.into => expand_into([0, 1].map(lists), &mut self.marks, matches(), out),
            _ => intersect([0, 1].map(lists), &mut self.marks, matches(), out),
        }
    }
}
