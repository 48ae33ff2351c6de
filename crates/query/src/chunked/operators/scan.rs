//! Gives each input row every node with some labels that passes some filters.

use std::ops::Range;

use graph_value::Meter;

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{Chunk, ChunkSize, Vector};
use crate::chunked::ops::{Op, Scan};

pub struct Scanner<'v> {
    op: &'v Op,
    scan: &'v Scan,
    /// The nodes that have not been tested, the next last. `None` before the first row.
    untested: Option<Vec<Range<u32>>>,
    /// Those that have passed. They are kept unless the plan has only the one row that it starts with.
    passed: Vec<u32>,
    size: ChunkSize,
}

impl<'v> Scanner<'v> {
    pub fn new(op: &'v Op, scan: &'v Scan) -> Self {
        Self {
            op,
            scan,
            untested: None,
            passed: Vec::new(),
            size: ChunkSize::new(op.stops_early),
        }
    }

    /// Tests some more nodes. Returns whether there were any.
    fn advance(&mut self, context: &Context<'v>) -> Result<bool> {
        let untested = match &mut self.untested {
            Some(untested) => untested,
            none => none.insert(
                context
                    .view
                    .nodes(&self.scan.accepted)?
                    .into_iter()
                    .rev()
                    .collect(),
            ),
        };
        let size = self.size.next();
        let mut nodes = Vec::with_capacity(size);
        while let Some(range) = untested.last_mut().filter(|_| nodes.len() < size) {
            let count = range.len().min(size - nodes.len()) as u32;
            nodes.extend(range.start..range.start + count);
            range.start += count;
            untested.pop_if(|range| range.start >= range.end);
        }
        let (slot, mut chunk) = (self.scan.slot, Chunk::blank(nodes.len()));
        let is_progress = chunk.len > 0;
        context.interrupts.spend(1 + chunk.len / 4)?;
        chunk.set(slot, Vector::Nodes(nodes));
        for filter in &self.scan.filters {
            if chunk.len > 0 {
                let rows = context.passing(filter, &chunk)?;
                chunk = chunk.select(&rows, &[slot]);
            }
        }
        self.passed
            .extend(&*chunk.get(slot).nodes(chunk.len, context.decoder)?);
        Ok(is_progress)
    }
}

impl<'v> Operator<'v> for Scanner<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let (op, slot) = (self.op, self.scan.slot);
        let mut size = ChunkSize::of(op.stops_early, &chunk);
        let (mut rows, mut nodes, mut limit) = (Vec::new(), Vec::new(), size.next());
        let mut flush = |rows: &mut Vec<u32>, nodes: &mut Vec<u32>| {
            let mut found = chunk.gather(rows, &op.keep);
            rows.clear();
            found.set(slot, Vector::Nodes(std::mem::take(nodes)));
            out(found)
        };
        for row in 0..chunk.len {
            let mut given = 0;
            while !chunk.is_settled(row) {
                let count = (self.passed.len() - given).min(limit - nodes.len());
                nodes.extend(&self.passed[given..given + count]);
                rows.resize(nodes.len(), row as u32);
                given += count;
                let is_drained = given == self.passed.len();
                // A limit must not wait for a chunk to fill from a scan that passes few nodes.
                let is_due = op.stops_early && is_drained && chunk.len == 1 && count > 0;
                if nodes.len() == limit || is_due {
                    limit = size.next();
                    if !flush(&mut rows, &mut nodes)? {
                        return Ok(false);
                    }
                } else if is_drained {
                    if self.scan.runs_once {
                        self.passed.clear();
                        given = 0;
                    }
                    if !self.advance(context)? {
                        break;
                    }
                }
            }
        }
        flush(&mut rows, &mut nodes)
    }
}
