//! The operators of the chunked engine. Each is pushed a chunk, and pushes its results to the next.

mod accumulator;
mod aggregate;
mod expand;
mod intersect;
mod matches;
mod merge;
mod project;
mod row_steps;
mod scan;
mod sort;
mod subplan;
mod variable_length;

use graph_value::Meter;

use super::context::{Context, Operator, Operators, Sink};
use super::data::Chunk;
use super::ops::{Op, OpKind};
use crate::Result;

impl<'v> Context<'v> {
    pub fn instantiate(&self, ops: &'v [Op]) -> Result<Operators<'v>> {
        ops.iter().map(|op| Ok((op, self.operator(op)?))).collect()
    }

    fn operator(&self, op: &'v Op) -> Result<Box<dyn Operator<'v> + 'v>> {
        let keep = &op.keep[..];
        Ok(match &op.kind {
            OpKind::Scan(scan) => Box::new(scan::Scanner::new(op, scan)),
            OpKind::Rows(steps, inputs) => Box::new(row_steps::RowSteps { op, steps, inputs }),
            OpKind::Expand(expand) => Box::new(expand::Expander::new(self, op, expand)?),
            OpKind::VariableLength(plan) => {
                Box::new(variable_length::TrailSearch::new(self, op, plan)?)
            }
            OpKind::Require(slot) => Box::new(project::Require(*slot, keep)),
            OpKind::Filter(condition) => Box::new(project::Filter(condition, keep)),
            OpKind::Assign(items) => Box::new(project::Assign(items, op)),
            OpKind::Unwind(unwind) => Box::new(project::Unwinder(unwind, op)),
            OpKind::Members(slot, list) => Box::new(project::Members(*slot, list, op)),
            OpKind::Skip(count) => Box::new(project::Skip(self.row_count(count)?, keep)),
            OpKind::Limit(count) => Box::new(project::Limit(self.row_count(count)?, keep)),
            OpKind::Optional(plan) => Box::new(subplan::Optional(self.open(plan)?, keep)),
            OpKind::Count {
                subplan,
                is_optional,
            } => Box::new(subplan::Count(self.open(subplan)?, *is_optional, keep)),
            OpKind::Merge => Box::new(merge::Merger::new(keep)),
            OpKind::Distinct(slots) => Box::new(merge::Distinct::new(slots, keep)),
            OpKind::Aggregate(grouping) => Box::new(aggregate::Aggregation::new(grouping)),
            OpKind::Sort { keys, top } => Box::new(sort::Sorter::new(self, keys, top, keep)?),
        })
    }

    /// Pushes one chunk through operators, and then has each give what it has held back.
    pub fn run(
        &self,
        mut operators: &mut [(&'v Op, Box<dyn Operator<'v> + 'v>)],
        input: Chunk<'v>,
        sink: &mut Sink<'_, 'v>,
    ) -> Result<()> {
        self.push(operators, input, sink)?;
        while let Some(((op, operator), rest)) = operators.split_first_mut() {
            self.timed(op, || {
                operator.finish(self, &mut |chunk| self.pass_on(op, rest, chunk, sink))
            })?;
            operators = rest;
        }
        Ok(())
    }

    fn push(
        &self,
        operators: &mut [(&'v Op, Box<dyn Operator<'v> + 'v>)],
        chunk: Chunk<'v>,
        sink: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        self.interrupts.spend(1 + chunk.len / 4)?;
        match operators.split_first_mut() {
            _ if chunk.len == 0 => Ok(true),
            None => sink(chunk),
            Some(((op, operator), rest)) => self.timed(op, || {
                operator.push(self, chunk, &mut |chunk| {
                    self.pass_on(op, rest, chunk, sink)
                })
            }),
        }
    }

    fn pass_on(
        &self,
        from: &Op,
        operators: &mut [(&'v Op, Box<dyn Operator<'v> + 'v>)],
        chunk: Chunk<'v>,
        sink: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        self.count(from.id(), chunk.len);
        self.push(operators, chunk, sink)
    }

    fn timed<T>(&self, op: &Op, work: impl FnOnce() -> T) -> T {
        let caller = self.enter(op.id());
        let result = work();
        self.enter(caller);
        result
    }
}
