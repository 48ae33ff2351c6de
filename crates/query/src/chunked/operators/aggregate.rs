//! Grouping. Groups come out in the order in which they first appeared.

use std::rc::Rc;

use super::accumulator::Accumulator;
use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{Buffer, Chunk, KeyIndex, Sameness, Shared, Vector, positions};
use crate::logical::Grouping;

pub struct Aggregation<'v> {
    grouping: &'v Grouping,
    index: KeyIndex<'v>,
    keys: Buffer<'v>,
    /// For each aggregate: its state, and for DISTINCT the pairs of group and value that it has seen.
    aggregates: Vec<(Accumulator<'v>, KeyIndex<'v>)>,
}

impl<'v> Aggregation<'v> {
    pub fn new(grouping: &'v Grouping) -> Self {
        let index = || KeyIndex::new(Sameness::Equivalent);
        let aggregates = grouping.aggregates.iter();
        Self {
            grouping,
            index: index(),
            keys: Buffer::new(grouping.keys.len()),
            aggregates: Vec::from_iter(
                aggregates.map(|at| (Accumulator::new(at.aggregator), index())),
            ),
        }
    }
}

/// The columns of the chunk in which one aggregate's input is put together.
const GROUP: usize = 0;
const ARGUMENT: usize = 1;
const PERCENTILE: usize = 2;

impl<'v> Operator<'v> for Aggregation<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        _: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        const ALL: &[usize] = &[GROUP, ARGUMENT, PERCENTILE];
        let (Grouping { keys, aggregates }, decoder) = (self.grouping, context.decoder);
        let mut groups: Option<Shared<'v>> = None;
        if !keys.is_empty() {
            let key = keys.iter().map(|(_, key)| context.eval(key, &chunk));
            let key: Vec<_> = key.collect::<Result<_>>()?;
            let numbered = self.index.insert(&key, chunk.len, decoder)?;
            self.keys.append(&key, &numbered.new_rows, decoder)?;
            groups = Some(Rc::new(Vector::Nodes(numbered.numbers)));
        }
        for (aggregate, (accumulator, seen)) in aggregates.iter().zip(&mut self.aggregates) {
            let mut input = Chunk::blank(chunk.len);
            input.columns.extend(groups.clone().map(|at| (GROUP, at)));
            input.set(ARGUMENT, context.eval(&aggregate.argument, &chunk)?);
            if let Some(percentile) = &aggregate.percentile {
                input.set(PERCENTILE, context.eval(percentile, &chunk)?);
            }
            if !aggregate.distinct && accumulator.counts_repeats() {
                input.weights.clone_from(&chunk.weights);
            }
            if let Some(nulls) = input.get(ARGUMENT).nulls(input.len) {
                input = input.select(&positions(&nulls, |is_null| !is_null), ALL);
            }
            if aggregate.distinct && input.len > 0 {
                let columns = input.columns.iter().filter(|at| at.0 != PERCENTILE);
                let key = Vec::from_iter(columns.map(|at| at.1.clone()));
                let new_rows = seen.insert(&key, input.len, decoder)?.new_rows;
                input = input.select(&new_rows, ALL);
            }
            if input.len > 0 {
                let (groups, argument) = (input.get(GROUP), input.get(ARGUMENT));
                let groups = match &*groups {
                    Vector::Nodes(groups) => Some(&groups[..]),
                    _ => None,
                };
                let values = (&*argument, &*input.get(PERCENTILE));
                accumulator.add(context, self.keys.len.max(1), groups, values, &input)?;
            }
        }
        Ok(true)
    }

    fn finish(&mut self, context: &Context<'v>, out: &mut Sink<'_, 'v>) -> Result<()> {
        let Grouping { keys, aggregates } = self.grouping;
        if keys.is_empty() {
            self.keys.len = 1;
        }
        self.index = KeyIndex::new(Sameness::Equivalent);
        let slots = Vec::from_iter(keys.iter().map(|(slot, _)| *slot));
        for page in self.keys.pages() {
            let mut chunk = self.keys.chunk(&page, &slots);
            for (aggregate, (accumulator, _)) in aggregates.iter().zip(&mut self.aggregates) {
                chunk.set(aggregate.slot, accumulator.finish(context, &page)?);
            }
            if !out(chunk)? {
                break;
            }
        }
        Ok(())
    }
}
