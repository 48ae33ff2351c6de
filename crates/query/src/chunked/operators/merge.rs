//! The operators that make one row of several that are alike.

use std::rc::Rc;

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{Buffer, Chunk, KeyIndex, Origins, Sameness, Vector};
use crate::logical::Slot;

/// The most rows that a merge holds. It then passes them on and starts again, which costs only speed.
const MAX_ROWS: usize = 1 << 18;
/// A key of one node needs no hash table, so more of those fit in the same memory.
const MAX_NODES: usize = 1 << 20;
/// A merge that has filled up without dropping one row in this many is not worth its cost.
const MIN_SAVING: usize = 4;

/// Adds up the weights of rows that nothing could tell apart.
pub struct Merger<'v> {
    keep: &'v [Slot],
    index: KeyIndex<'v>,
    rows: Buffer<'v>,
    weights: Vec<u64>,
    origins: Option<Origins>,
    /// How many rows have gone into those that it holds.
    taken: usize,
    is_bypassed: bool,
}

impl<'v> Merger<'v> {
    pub fn new(keep: &'v [Slot]) -> Self {
        Self {
            keep,
            index: KeyIndex::new(Sameness::Identical),
            rows: Buffer::new(keep.len()),
            weights: Vec::new(),
            origins: None,
            taken: 0,
            is_bypassed: false,
        }
    }

    fn drain(&mut self, out: &mut Sink<'_, 'v>) -> Result<bool> {
        let Self {
            rows,
            weights,
            origins,
            ..
        } = std::mem::replace(self, Self::new(self.keep));
        for page in rows.pages() {
            let range = page[0] as usize..page[0] as usize + page.len();
            let chunk = Chunk {
                weights: Some(weights[range.clone()].to_vec()),
                origins: origins.as_ref().map(|all| Origins {
                    rows: all.rows[range].to_vec(),
                    settled: all.settled.clone(),
                }),
                ..rows.chunk(&page, self.keep)
            };
            if !out(chunk)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl<'v> Operator<'v> for Merger<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        if self.is_bypassed {
            return out(chunk.keep(self.keep));
        }
        let mut key = Vec::from_iter(self.keep.iter().map(|slot| chunk.get(*slot)));
        let origins = chunk.origins.as_ref();
        key.extend(origins.map(|at| Rc::new(Vector::Nodes(at.rows.clone()))));
        let numbered = self.index.insert(&key, chunk.len, context.decoder)?;
        self.rows
            .append(&key, &numbered.new_rows, context.decoder)?;
        if let Some(Origins { rows, settled }) = origins {
            let own = self.origins.get_or_insert_with(|| Origins {
                rows: Vec::new(),
                settled: settled.clone(),
            });
            (own.rows).extend(numbered.new_rows.iter().map(|row| rows[*row as usize]));
        }
        self.weights.resize(self.rows.len, 0);
        for (row, number) in numbered.numbers.iter().enumerate() {
            let weight = &mut self.weights[*number as usize];
            *weight = weight.saturating_add(chunk.weight(row));
        }
        self.taken += chunk.len;
        if self.rows.len < if key.len() > 1 { MAX_ROWS } else { MAX_NODES } {
            return Ok(true);
        }
        let is_useless = (self.taken - self.rows.len) * MIN_SAVING < self.taken;
        let wants_more = self.drain(out)?;
        self.is_bypassed = is_useless && key.len() > 1;
        Ok(wants_more)
    }

    fn finish(&mut self, _: &Context<'v>, out: &mut Sink<'_, 'v>) -> Result<()> {
        self.drain(out).map(drop)
    }
}

/// Passes the first row of each distinct key.
pub struct Distinct<'v> {
    key: &'v [Slot],
    keep: &'v [Slot],
    index: KeyIndex<'v>,
}

impl<'v> Distinct<'v> {
    pub fn new(key: &'v [Slot], keep: &'v [Slot]) -> Self {
        let index = KeyIndex::new(Sameness::Equivalent);
        Self { key, keep, index }
    }
}

impl<'v> Operator<'v> for Distinct<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        mut chunk: Chunk<'v>,
        out: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let key = Vec::from_iter(self.key.iter().map(|slot| chunk.get(*slot)));
        let numbered = self.index.insert(&key, chunk.len, context.decoder)?;
        chunk.weights = None;
        out(chunk.select(&numbered.new_rows, self.keep))
    }
}
