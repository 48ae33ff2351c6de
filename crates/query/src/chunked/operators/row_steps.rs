//! Has the row executor run some steps for each row: index seeks, shortest paths, CALL, and the
//! patterns for which there is no operator here.

use graph_value::Value;

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{CHUNK_ROWS, Chunk, Vector};
use crate::chunked::ops::Op;
use crate::logical::Slot;
use crate::plan::steps::Pipeline;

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
        let mut columns = Vec::from_iter(outputs.map(|slot| (*slot, Vec::<Value>::new())));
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
        let (mut rows, mut wants_more) = (Vec::new(), true);
        context.with_row(|row| {
            for position in (0..chunk.len).filter(|at| !chunk.is_settled(*at)) {
                for (slot, vector) in &inputs {
                    row.set(*slot, vector.value(position, context.decoder)?);
                }
                context.rows.pipeline(self.steps, row, &mut |row| {
                    rows.push(position as u32);
                    for (slot, values) in &mut columns {
                        values.push(row.get(*slot).clone());
                    }
                    if rows.len() >= limit {
                        wants_more = flush(&mut rows, &mut columns)?;
                        if chunk.origins.is_none() {
                            limit = CHUNK_ROWS.min(2 * limit);
                        }
                    }
                    Ok(wants_more && !chunk.is_settled(position))
                })?;
                if !wants_more {
                    return Ok(false);
                }
            }
            flush(&mut rows, &mut columns)
        })
    }
}
