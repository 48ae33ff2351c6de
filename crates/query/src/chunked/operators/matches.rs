//! The edges that an expansion has found for the rows of one chunk, on their way to the next operator.
//!
//! They are checked here for relationship uniqueness, and then listed, or only counted.

use std::borrow::Cow;

use crate::Result;
use crate::chunked::context::{Context, Sink};
use crate::chunked::data::{Chunk, ChunkSize, Vector, positions};
use crate::chunked::ops::{Expand, Op};

pub struct Matches<'a, 'v> {
    pub context: &'a Context<'v>,
    pub chunk: &'a Chunk<'v>,
    op: &'a Op,
    plan: &'a Expand,
    /// For each match: the input row, which never falls, and the node that it leads to.
    pub rows: Vec<u32>,
    pub ends: Vec<u32>,
    /// For each leg, its edges, if anything needs them.
    pub edges: [Option<Vec<u32>>; 2],
    /// How many matches are passed on at once.
    pub limit: usize,
    size: ChunkSize,
    /// For each input row, if its matches are only counted.
    counts: Option<Vec<u64>>,
}

impl<'a, 'v> Matches<'a, 'v> {
    pub fn new(
        context: &'a Context<'v>,
        chunk: &'a Chunk<'v>,
        op: &'a Op,
        plan: &'a Expand,
    ) -> Self {
        let is_needed = |leg: usize| {
            let slot = plan.legs.get(leg)?.edge;
            let is_compared = (plan.used_edges.iter()).any(|at| at.leg == leg || at.slot == slot);
            (is_compared || op.keep.contains(&slot)).then(Vec::new)
        };
        let mut size = ChunkSize::of(op.stops_early, chunk);
        Self {
            context,
            chunk,
            op,
            plan,
            rows: Vec::new(),
            ends: Vec::new(),
            edges: [0, 1].map(is_needed),
            limit: size.next(),
            size,
            counts: plan.only_counts(&op.keep).then(|| vec![0; chunk.len]),
        }
    }

    /// Returns whether more are wanted.
    #[inline]
    pub fn add(
        &mut self,
        row: u32,
        end: u32,
        edges: [u32; 2],
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        self.rows.push(row);
        self.ends.push(end);
        for (all, edge) in self.edges.iter_mut().zip(edges) {
            if let Some(all) = all {
                all.push(edge);
            }
        }
        if self.rows.len() < self.limit {
            return Ok(true);
        }
        self.flush(out)
    }

    /// Drops the matches that lead to an excluded node, or repeat an edge.
    fn exclude(&mut self) -> Result<()> {
        let (plan, chunk, decoder) = (self.plan, self.chunk, self.context.decoder);
        if plan.unequal.is_empty() && plan.used_edges.is_empty() {
            return Ok(());
        }
        let mut stays = vec![true; self.rows.len()];
        let mut differ = |own: &[u32], others: Cow<'_, [u32]>, is_by_row: bool| {
            let each = stays.iter_mut().zip(own);
            match is_by_row {
                true => (each.zip(&self.rows))
                    .for_each(|((stays, own), row)| *stays &= *own != others[*row as usize]),
                false => {
                    (each.zip(&*others)).for_each(|((stays, own), other)| *stays &= own != other)
                }
            }
        };
        for slot in &plan.unequal {
            differ(
                &self.ends,
                chunk.get(*slot).nodes(chunk.len, decoder)?,
                true,
            );
        }
        let edges_of = |leg: usize| self.edges[leg].as_deref().unwrap_or_default();
        for used in &plan.used_edges {
            match plan.legs.iter().position(|leg| leg.edge == used.slot) {
                Some(other) => differ(edges_of(used.leg), edges_of(other).into(), false),
                None => differ(
                    edges_of(used.leg),
                    chunk.get(used.slot).edges(chunk.len, decoder)?,
                    true,
                ),
            }
        }
        if stays.contains(&false) {
            let kept = positions(&stays, |stays| *stays);
            let columns = [&mut self.rows, &mut self.ends].into_iter();
            for column in columns.chain(self.edges.iter_mut().flatten()) {
                *column = kept.iter().map(|at| column[*at as usize]).collect();
            }
        }
        Ok(())
    }

    /// Passes on those that it holds, and returns whether more are wanted.
    pub fn flush(&mut self, out: &mut Sink<'_, 'v>) -> Result<bool> {
        if self.rows.is_empty() {
            return Ok(true);
        }
        self.exclude()?;
        let (keep, count) = (&self.op.keep, self.rows.len());
        let take = |column: &mut Vec<u32>| std::mem::replace(column, Vec::with_capacity(count));
        let mut found = Chunk::default();
        if let Some(counts) = &mut self.counts {
            self.rows.iter().for_each(|row| counts[*row as usize] += 1);
            self.context.interrupts.checkpoint()?;
        } else {
            found = self.chunk.gather(&self.rows, keep);
            if !self.plan.into && keep.contains(&self.plan.to) {
                found.set(self.plan.to, Vector::Nodes(take(&mut self.ends)));
            }
            for (leg, edges) in self.plan.legs.iter().zip(&mut self.edges) {
                if let Some(edges) = edges.as_mut().filter(|_| keep.contains(&leg.edge)) {
                    found.set(leg.edge, Vector::Edges(take(edges)));
                }
            }
        }
        let columns = [&mut self.rows, &mut self.ends].into_iter();
        columns
            .chain(self.edges.iter_mut().flatten())
            .for_each(Vec::clear);
        self.limit = self.size.next();
        out(found)
    }

    pub fn finish(mut self, out: &mut Sink<'_, 'v>) -> Result<bool> {
        let wants_more = self.flush(out)?;
        match self.counts {
            Some(counts) => out(self.chunk.scale(counts, &self.op.keep)),
            None => Ok(wants_more),
        }
    }
}
