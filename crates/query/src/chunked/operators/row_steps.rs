//! Has the row executor run some steps for each row: index seeks, shortest paths, CALL, and the
//! patterns for which there is no operator here. Rows in succession that give the steps the same input
//! share one run.

use graph_value::{Meter, Value};

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{CHUNK_ROWS, Chunk, Vector, is_identical};
use crate::chunked::ops::Op;
use crate::logical::Slot;
use crate::plan::steps::Pipeline;

/// The most bytes of values that are held, such as the lists of long paths.
const MAX_BYTES: usize = 1 << 20;

pub struct RowSteps<'v> {
    pub op: &'v Op,
    pub steps: &'v Pipeline,
    pub inputs: &'v [Slot],
}

impl<'v> Operator<'v> for RowSteps<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let keep = &self.op.keep;
        let outputs = self.steps.outputs.iter().filter(|slot| keep.contains(slot));
        let slots = Vec::from_iter(outputs.copied());
        let mut columns = Vec::from_iter(slots.iter().map(|slot| (*slot, Vec::<Value>::new())));
        let inputs = Vec::from_iter(self.inputs.iter().map(|slot| (*slot, chunk.get(*slot))));
        let mut flush = |rows: &mut Vec<u32>, columns: &mut [(Slot, Vec<Value>)]| {
            let mut found = chunk.gather(&std::mem::take(rows), keep);
            for (slot, values) in columns {
                found.set(*slot, Vector::of(std::mem::take(values), context.decoder)?);
            }
            out(found)
        };
        // A further row may take any time to find, so none is sought ahead that may not be wanted.
        let mut limit = if self.op.stops_early { 1 } else { CHUNK_ROWS };
        let (mut rows, mut bytes) = (Vec::new(), 0_usize);
        let mut add = |position: usize, values: &[Value]| {
            rows.push(position as u32);
            for ((_, column), value) in columns.iter_mut().zip(values) {
                bytes = bytes.saturating_add(value.weight());
                column.push(value.clone());
            }
            if rows.len() < limit && bytes < MAX_BYTES {
                return Ok(true);
            }
            bytes = 0;
            if chunk.origins.is_none() {
                limit = CHUNK_ROWS.min(2 * limit);
            }
            flush(&mut rows, &mut columns)
        };
        let wants_more = context.with_row(|row| {
            // The results of the last row, if they are all there and few, and how many they are.
            let (mut last, mut last_count) = (Vec::new(), None);
            for position in (0..chunk.len).filter(|at| !chunk.is_settled(*at)) {
                let mut is_repeat = true;
                for (slot, vector) in &inputs {
                    let value = vector.value(position, context.decoder)?;
                    is_repeat &= is_identical(row.get(*slot), &value);
                    row.set(*slot, value);
                }
                let (width, mut wants_more) = (slots.len(), true);
                if let Some(count) = last_count.filter(|_| is_repeat) {
                    context.interrupts.spend(count)?;
                    for result in 0..count {
                        wants_more = wants_more && add(position, &last[result * width..][..width])?;
                    }
                } else {
                    last.clear();
                    last_count = Some(0);
                    context.rows.pipeline(self.steps, row, &mut |row| {
                        let is_small = slots
                            .iter()
                            .all(|slot| row.get(*slot).weight() <= MAX_BYTES / CHUNK_ROWS);
                        last_count = last_count
                            .map(|count| count + 1)
                            .filter(|at| is_small && *at <= CHUNK_ROWS);
                        if last_count.is_none() {
                            last.clear();
                        }
                        last.extend(slots.iter().map(|slot| row.get(*slot).clone()));
                        wants_more = add(position, &last[last.len() - width..])?;
                        last_count.take_if(|_| chunk.is_settled(position));
                        Ok(wants_more && !chunk.is_settled(position))
                    })?;
                }
                if !wants_more {
                    return Ok(false);
                }
            }
            Ok(true)
        })?;
        Ok(wants_more && flush(&mut rows, &mut columns)?)
    }
}
