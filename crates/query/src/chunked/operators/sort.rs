//! A stable sort. With a limit, most rows are dropped by their first key alone, before they are copied.

use std::cmp::Ordering;
use std::rc::Rc;

use graph_model::source::NULL;
use graph_value::sort::merge_sort;
use graph_value::{Meter, Unmetered, Value};

use crate::Result;
use crate::chunked::context::{Context, Operator, Sink};
use crate::chunked::data::{Buffer, CHUNK_ROWS, Chunk, Shared, Vector, positions};
use crate::logical::{Expr, Order, Slot};

pub struct Sorter<'v> {
    keys: &'v [(Expr, Order)],
    keep: &'v [Slot],
    wanted: usize,
    /// The kept slots, and then the keys.
    rows: Buffer<'v>,
}

/// One key of all rows.
enum SortColumn<'a> {
    /// Numbers that rise as the rows are to.
    Ranks(Vec<u64>),
    Values(std::borrow::Cow<'a, [Value]>, Order),
}

/// The rank of a row whose value is not in its dictionary, and so could be anywhere.
const UNRANKED: u64 = 0;

/// Numbers that rise as the values are to, where the vector's form gives those.
fn ranks(vector: &Vector<'_>, order: Order) -> Option<Vec<u64>> {
    const SIGN: u64 = 1 << 63;
    let flip = if order.descending { u64::MAX } else { 0 };
    Some(match vector {
        Vector::Integers(numbers) => numbers.iter().map(|at| *at as u64 ^ SIGN ^ flip).collect(),
        Vector::Codes(codes) if codes.column.is_strictly_ordered() => {
            let null = if order.nulls_first {
                UNRANKED + 1
            } else {
                u64::MAX
            };
            let rank = |&code: &u32| match code {
                NULL => null,
                _ if code >= codes.known => UNRANKED,
                _ => u64::from(code) ^ SIGN ^ flip,
            };
            codes.codes.iter().map(rank).collect()
        }
        _ => return None,
    })
}

/// The rows that may be among the first `wanted`, to judge by one key. `None` if that may be any.
fn candidates(key: &Vector<'_>, order: Order, wanted: usize) -> Option<Vec<u32>> {
    let ranks = ranks(key, order)?;
    let mut sorted = ranks.clone();
    if matches!(key, Vector::Codes(codes) if !codes.exceptions.is_empty()) {
        sorted.retain(|rank| *rank != UNRANKED);
    }
    let last = wanted.checked_sub(1).filter(|last| *last < sorted.len())?;
    let worst = *sorted.select_nth_unstable(last).1;
    Some(positions(&ranks, |rank| *rank <= worst))
}

#[inline]
fn compare<M: Meter>(
    keys: &[SortColumn<'_>],
    [a, b]: [usize; 2],
    meter: &M,
) -> std::result::Result<Ordering, M::Error> {
    for key in keys {
        let order = match key {
            SortColumn::Ranks(ranks) => ranks[a].cmp(&ranks[b]),
            SortColumn::Values(values, order) => order.compare(&values[a], &values[b], meter)?,
        };
        if order.is_ne() {
            return Ok(order);
        }
    }
    Ok(Ordering::Equal)
}

impl<'v> Sorter<'v> {
    pub fn new(
        context: &Context<'v>,
        keys: &'v [(Expr, Order)],
        top: &[Expr],
        keep: &'v [Slot],
    ) -> Result<Self> {
        let mut wanted = if top.is_empty() { usize::MAX } else { 0 };
        for count in top {
            wanted = wanted.saturating_add(context.row_count(count)?);
        }
        Ok(Self {
            keys,
            keep,
            wanted,
            rows: Buffer::new(keep.len() + keys.len()),
        })
    }

    /// The numbers of the first rows that are wanted, in order.
    fn sorted(&self, context: &Context<'v>) -> Result<Vec<u32>> {
        let (len, vectors) = (self.rows.len, &self.rows.columns[self.keep.len()..]);
        context
            .interrupts
            .reserve(len * size_of::<u64>() * (1 + vectors.len()))?;
        let first = (len < 1 << 20).then(|| candidates(&vectors[0], self.keys[0].1, self.wanted));
        let rows = first.flatten().unwrap_or_else(|| (0..len as u32).collect());
        let mut keys = Vec::new();
        for (vector, (_, order)) in vectors.iter().zip(self.keys) {
            context.interrupts.checkpoint()?;
            let is_ranked = !matches!(vector, Vector::Codes(codes) if !codes.exceptions.is_empty());
            keys.push(match is_ranked.then(|| ranks(vector, *order)).flatten() {
                Some(ranks) => SortColumn::Ranks(ranks),
                None => SortColumn::Values(vector.values(len, context.decoder)?, *order),
            });
        }
        let weight = |row: &u32| {
            let weight = |key: &SortColumn<'_>| match key {
                SortColumn::Ranks(_) => size_of::<Value>(),
                SortColumn::Values(values, _) => values[*row as usize].weight(),
            };
            keys.iter().map(weight).sum()
        };
        let pair = |a: &u32, b: &u32| [*a as usize, *b as usize];
        let mut rows = merge_sort(
            rows,
            weight,
            |a, b| {
                let Ok(order) = compare(&keys, pair(a, b), &Unmetered);
                order
            },
            |a, b| compare(&keys, pair(a, b), context.interrupts),
            context.interrupts,
        )?;
        rows.truncate(self.wanted);
        Ok(rows)
    }
}

impl<'v> Operator<'v> for Sorter<'v> {
    fn push(
        &mut self,
        context: &Context<'v>,
        chunk: Chunk<'v>,
        _: &mut Sink<'_, 'v>,
    ) -> Result<bool> {
        let mut vectors = Vec::from_iter(self.keep.iter().map(|slot| chunk.get(*slot)));
        for (key, _) in self.keys {
            vectors.push(context.eval(key, &chunk)?);
        }
        let rows = candidates(&vectors[self.keep.len()], self.keys[0].1, self.wanted);
        let rows = rows.unwrap_or_else(|| (0..chunk.len as u32).collect());
        self.rows.append(&vectors, &rows, context.decoder)?;
        if self.rows.len > self.wanted.saturating_mul(2).max(CHUNK_ROWS / 2) {
            let rows = self.sorted(context)?;
            let all = std::mem::replace(&mut self.rows, Buffer::new(vectors.len()));
            let all: Vec<Shared<'v>> = all.columns.into_iter().map(Rc::new).collect();
            for page in rows.chunks(CHUNK_ROWS) {
                self.rows.append(&all, page, context.decoder)?;
            }
        }
        Ok(true)
    }

    fn finish(&mut self, context: &Context<'v>, out: &mut Sink<'_, 'v>) -> Result<()> {
        for page in self.sorted(context)?.chunks(CHUNK_ROWS) {
            if !out(self.rows.chunk(page, self.keep))? {
                break;
            }
        }
        Ok(())
    }
}
