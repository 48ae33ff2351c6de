//! Some rows as columns, and a buffer that gathers many of them.

use std::cell::Cell;
use std::rc::Rc;

use graph_value::Meter;

use super::vector::{Decoder, Shared, Vector};
use crate::Result;
use crate::logical::Slot;

/// About how many rows a chunk has. Its columns then stay in the processor's cache.
pub const CHUNK_ROWS: usize = 2048;

/// Every column has `len` rows. A slot without a column is null.
#[derive(Clone, Default)]
pub struct Chunk<'v> {
    pub len: usize,
    pub columns: Vec<(Slot, Shared<'v>)>,
    /// How many rows each stands for, if not one. `u64::MAX` stands for more than can be counted.
    pub weights: Option<Vec<u64>>,
    pub origins: Option<Origins>,
}

/// Inside a subplan, the row of its input that each row stems from. These never fall.
#[derive(Clone)]
pub struct Origins {
    pub rows: Vec<u32>,
    /// For a subplan that asks only whether there is a row, the input rows that have one.
    pub settled: Option<Rc<[Cell<bool>]>>,
}

/// The positions of the items that pass a test.
#[inline]
pub fn positions<T>(items: &[T], passes: impl Fn(&T) -> bool) -> Vec<u32> {
    // The loop has no branch, which a test that passes half of the items would mispredict.
    let (mut rows, mut count) = (vec![0; items.len()], 0);
    for (row, item) in items.iter().enumerate() {
        rows[count] = row as u32;
        count += usize::from(passes(item));
    }
    rows.truncate(count);
    rows
}

impl<'v> Chunk<'v> {
    /// Rows without columns.
    pub fn blank(len: usize) -> Self {
        Self {
            len,
            ..Self::default()
        }
    }

    pub fn get(&self, slot: Slot) -> Shared<'v> {
        let column = self.columns.iter().find(|(own, _)| *own == slot);
        column.map_or_else(|| Rc::new(Vector::NULL), |(_, vector)| vector.clone())
    }

    pub fn set(&mut self, slot: Slot, vector: impl Into<Shared<'v>>) {
        self.columns.retain(|(own, _)| *own != slot);
        self.columns.push((slot, vector.into()));
    }

    /// Drops all columns but those of some slots.
    pub fn keep(mut self, slots: &[Slot]) -> Self {
        self.columns.retain(|(slot, _)| slots.contains(slot));
        self
    }

    /// Some of the columns, without weights or origins.
    pub fn project(&self, slots: &[Slot]) -> Self {
        let columns = self.columns.iter().filter(|(slot, _)| slots.contains(slot));
        Self {
            columns: columns.cloned().collect(),
            ..Self::blank(self.len)
        }
    }

    /// Some rows, in any order and number, with the columns of `slots`.
    pub fn gather(&self, rows: &[u32], slots: &[Slot]) -> Self {
        let kept = self.columns.iter().filter(|(slot, _)| slots.contains(slot));
        let mut columns = Vec::with_capacity(slots.len());
        columns.extend(kept.map(|(slot, vector)| (*slot, Rc::new(vector.gather(rows)))));
        let rows = || rows.iter().map(|row| *row as usize);
        Self {
            len: rows().len(),
            columns,
            weights: (self.weights.as_ref()).map(|all| rows().map(|row| all[row]).collect()),
            origins: self.origins.as_ref().map(|all| Origins {
                rows: rows().map(|row| all.rows[row]).collect(),
                settled: all.settled.clone(),
            }),
        }
    }

    /// [`gather`](Self::gather) for rows that rise, which costs nothing if they are all there are.
    pub fn select(self, rows: &[u32], slots: &[Slot]) -> Self {
        match rows.len() == self.len {
            true => self.keep(slots),
            false => self.gather(rows, slots),
        }
    }

    /// Multiplies each row's weight, and drops those that then have none.
    pub fn scale(&self, mut factors: Vec<u64>, slots: &[Slot]) -> Self {
        for (factor, weight) in factors.iter_mut().zip(self.weights.iter().flatten()) {
            *factor = factor.saturating_mul(*weight);
        }
        let rows = positions(&factors, |factor| *factor > 0);
        let scaled = Self {
            weights: Some(factors),
            origins: self.origins.clone(),
            ..self.project(slots)
        };
        scaled.select(&rows, slots)
    }

    #[inline]
    pub fn weight(&self, row: usize) -> u64 {
        self.weights.as_ref().map_or(1, |weights| weights[row])
    }

    /// Whether one more result of this row would change nothing.
    #[inline]
    pub fn is_settled(&self, row: usize) -> bool {
        matches!(&self.origins, Some(Origins { rows, settled: Some(settled) })
            if settled[rows[row] as usize].get())
    }
}

/// Any number of rows, with a fixed list of columns.
pub struct Buffer<'v> {
    pub len: usize,
    pub columns: Vec<Vector<'v>>,
}

impl<'v> Buffer<'v> {
    pub fn new(width: usize) -> Self {
        Self {
            len: 0,
            columns: vec![Vector::NULL; width],
        }
    }

    /// Appends some rows of one vector for each column.
    pub fn append(
        &mut self,
        vectors: &[Shared<'v>],
        rows: &[u32],
        decoder: Decoder<'v>,
    ) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        for (column, vector) in self.columns.iter_mut().zip(vectors) {
            decoder.interrupts.spend(rows.len() / 8)?;
            column.append(self.len, &vector.gather(rows), rows.len(), decoder)?;
        }
        self.len += rows.len();
        Ok(())
    }

    /// Some rows of the first columns, which become those of `slots`.
    pub fn chunk(&self, rows: &[u32], slots: &[Slot]) -> Chunk<'v> {
        let vectors = self.columns.iter().map(|at| Rc::new(at.gather(rows)));
        Chunk {
            columns: slots.iter().copied().zip(vectors).collect(),
            ..Chunk::blank(rows.len())
        }
    }

    /// The numbers of its rows, a chunk at a time.
    pub fn pages(&self) -> impl Iterator<Item = Vec<u32>> + use<> {
        let len = self.len;
        let page = move |start: usize| (start as u32..len.min(start + CHUNK_ROWS) as u32).collect();
        (0..len).step_by(CHUNK_ROWS).map(page)
    }
}

/// The sizes of the chunks that an operator gives. Where few rows may be wanted, they start small.
pub struct ChunkSize {
    next: usize,
    most: usize,
}

impl ChunkSize {
    const FIRST: usize = 16;
    /// Where one result settles an input row, a large chunk is mostly wasted work.
    const WHILE_SETTLING: usize = 256;

    pub fn new(stops_early: bool) -> Self {
        Self {
            next: if stops_early { Self::FIRST } else { CHUNK_ROWS },
            most: CHUNK_ROWS,
        }
    }

    /// For the results of one input chunk.
    pub fn of(stops_early: bool, input: &Chunk<'_>) -> Self {
        let settles = (input.origins.as_ref()).is_some_and(|at| at.settled.is_some());
        let size = Self::new(stops_early);
        Self {
            next: size.next.max(input.len),
            most: if settles {
                Self::WHILE_SETTLING
            } else {
                size.most
            },
        }
    }

    pub fn next(&mut self) -> usize {
        let size = self.next.min(self.most);
        self.next = 2 * size;
        size
    }
}
