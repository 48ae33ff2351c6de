//! What a scan is asked for, and the batches in which it answers.

use std::rc::Rc;

use crate::direction::Side;
use crate::error::Result;
use crate::predicate::Condition;
use graph_value::Key;

/// What is pushed down into a scan of vertices. A source applies as much of it as it can, and gives
/// each vertex at most once. It may give too many vertices, but never too few.
#[derive(Debug, Clone, Default)]
pub struct VertexScan<'a> {
    pub label: Option<&'a str>,
    /// All of them must hold.
    pub conditions: Rc<[Condition]>,
    /// How many vertices the caller asks for first, if it may stop before the last.
    pub limit: Option<usize>,
}

/// The edges with one label that meet some conditions. A source may give too many, but never too few.
#[derive(Debug, Clone)]
pub struct EdgeScan<'a> {
    pub label: &'a str,
    pub conditions: Rc<[Condition]>,
    /// With this, only the edges on one side of a vertex, in key order.
    pub at: Option<(Key, Side)>,
}

pub struct Batch<T> {
    pub items: Vec<T>,
    /// How many rows the source read to find the items.
    pub rows_read: usize,
    pub is_last: bool,
}

/// An empty last batch.
impl<T> Default for Batch<T> {
    fn default() -> Self {
        Self::page(Vec::new(), 1)
    }
}

impl<T> Batch<T> {
    /// The answer to a request for `size` items. Fewer than that end the scan.
    pub fn page(items: Vec<T>, size: usize) -> Self {
        Self {
            rows_read: items.len(),
            is_last: items.len() < size,
            items,
        }
    }
}

type Reader<'s, T> = Box<dyn FnMut() -> Result<Batch<T>> + 's>;

/// An open scan. It reads no further than its items are asked for.
pub struct Scan<'s, T = Key> {
    /// What is left of the last batch.
    items: std::vec::IntoIter<T>,
    /// `None` after the last batch.
    read: Option<Reader<'s, T>>,
    /// The positions of the [conditions](VertexScan::conditions) that every item meets, so that the
    /// caller need not test them again. They rise.
    pub exact: Vec<usize>,
}

impl<'s, T: 's> Scan<'s, T> {
    const FIRST_PAGE: usize = 64;
    const MAX_PAGE: usize = 4096;

    /// A scan of items that are already in hand.
    pub fn listed(items: Vec<T>) -> Self {
        Self {
            items: items.into_iter(),
            read: None,
            exact: Vec::new(),
        }
    }

    pub fn new(read: impl FnMut() -> Result<Batch<T>> + 's) -> Self {
        Self {
            read: Some(Box::new(read)),
            ..Self::listed(Vec::new())
        }
    }

    /// A scan in key order. `read` takes the key to go on after, which it advances, and how many
    /// rows to read. Pages start small, for the sake of a limit, and grow.
    pub fn paged(
        limit: Option<usize>,
        mut read: impl FnMut(&mut Key, usize) -> Result<Batch<T>> + 's,
    ) -> Self {
        let first = limit.unwrap_or(Self::FIRST_PAGE).clamp(1, Self::MAX_PAGE);
        let (mut after, mut size) = (Key::START, first);
        Self::new(move || {
            let batch = read(&mut after, size);
            size = (4 * size).min(Self::MAX_PAGE);
            batch
        })
    }

    /// The next batch, which may be empty, or `None` after the last.
    pub fn next_batch(&mut self) -> Result<Option<Batch<T>>> {
        if self.items.len() > 0 {
            return Ok(Some(Batch {
                rows_read: self.items.len(),
                items: std::mem::take(&mut self.items).collect(),
                is_last: self.read.is_none(),
            }));
        }
        let batch = self.read.as_mut().map(|read| read()).transpose()?;
        self.read
            .take_if(|_| batch.as_ref().is_some_and(|batch| batch.is_last));
        Ok(batch)
    }

    /// The next item. A checkpoint stands before each read.
    #[inline]
    pub fn next_item(&mut self, checkpoint: &dyn Fn() -> Result<()>) -> Result<Option<T>> {
        while self.items.len() == 0 && self.read.is_some() {
            checkpoint()?;
            self.items = self.next_batch()?.unwrap_or_default().items.into_iter();
        }
        Ok(self.items.next())
    }

    /// Whether it is known, without reading, that no item is left.
    pub fn is_exhausted(&self) -> bool {
        self.items.len() == 0 && self.read.is_none()
    }

    /// The scan whose batches are these after `edit`. It claims no condition as exact.
    pub fn map(mut self, mut edit: impl FnMut(&mut Batch<T>) -> Result<()> + 's) -> Result<Self> {
        let is_listed = self.read.is_none();
        let mut read = move || {
            let mut batch = self.next_batch()?.unwrap_or_default();
            edit(&mut batch).map(|()| batch)
        };
        Ok(if is_listed {
            Self::listed(read()?.items)
        } else {
            Self::new(read)
        })
    }

    #[must_use]
    pub fn with_exact(self, exact: Vec<usize>) -> Self {
        Self { exact, ..self }
    }

    pub fn into_vec(mut self, checkpoint: &dyn Fn() -> Result<()>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while let Some(batch) = self.next_batch()? {
            checkpoint()?;
            all.extend(batch.items);
        }
        Ok(all)
    }
}

impl Batch<Key> {
    /// A [page](Self::page) of rising keys, whose last is where the scan goes on `after`.
    pub fn of_keys(keys: Vec<Key>, after: &mut Key, size: usize) -> Self {
        *after = keys.last().copied().unwrap_or(*after);
        Self::page(keys, size)
    }
}
