//! One section of a file as numbers. Nothing is handed out before its block has passed its
//! checksum, and no offset is trusted.

use std::cell::Cell;
use std::ops::Range;

use bytemuck::Pod;
use graph_model::{Error, ErrorKind, Result};

use crate::layout::BLOCK_BYTES;

#[derive(Clone, Copy)]
pub struct Column<'a, T> {
    pub items: &'a [T],
    pub checksums: &'a [u32],
    pub verified: &'a [Cell<bool>],
    /// For a column of `u32`, a number that all its items are below.
    pub bound: Option<usize>,
    pub damaged: &'a Cell<bool>,
}

/// Marks the file as damaged, so that it is not used again.
#[cold]
pub(crate) fn damage(flag: &Cell<bool>) -> Error {
    flag.set(true);
    ErrorKind::DataCorrupted.error("the adjacency cache is damaged")
}

impl<'a, T: Pod> Column<'a, T> {
    const PER_BLOCK: usize = BLOCK_BYTES / size_of::<T>();

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Result<T> {
        match self.items.get(index) {
            Some(item) if self.is_verified(index) => Ok(*item),
            _ => Ok(self.verified_slice(index..index + 1)?[0]),
        }
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Result<&'a [T]> {
        // A short slice lies within the blocks of its two ends.
        match self.items.get(range.clone()) {
            Some([]) => Ok(&[]),
            Some(items)
                if items.len() <= Self::PER_BLOCK
                    && self.is_verified(range.start)
                    && self.is_verified(range.end - 1) =>
            {
                Ok(items)
            }
            _ => self.verified_slice(range),
        }
    }

    pub fn all(&self) -> Result<&'a [T]> {
        self.slice(0..self.len())
    }

    #[inline(always)]
    fn is_verified(&self, index: usize) -> bool {
        (self.verified.get(index / Self::PER_BLOCK)).is_some_and(Cell::get)
    }

    #[cold]
    fn verified_slice(&self, range: Range<usize>) -> Result<&'a [T]> {
        let blocks = range.start / Self::PER_BLOCK..range.end.div_ceil(Self::PER_BLOCK);
        let items = self.items.get(range).ok_or_else(|| damage(self.damaged))?;
        for block in blocks.filter(|block| !self.is_verified(block * Self::PER_BLOCK)) {
            self.verify(block).ok_or_else(|| damage(self.damaged))?;
        }
        Ok(items)
    }

    #[cold]
    fn verify(&self, block: usize) -> Option<()> {
        let items = self.items.chunks(Self::PER_BLOCK).nth(block)?;
        if crc32fast::hash(bytemuck::cast_slice(items)) != *self.checksums.get(block)? {
            return None;
        }
        if let Some(bound) = self.bound {
            let numbers: &[u32] = bytemuck::try_cast_slice(items).ok()?;
            if numbers.iter().fold(0, |most, &at| most.max(at)) as usize >= bound {
                return None;
            }
        }
        self.verified.get(block)?.set(true);
        Some(())
    }
}

impl Column<'_, u32> {
    /// The run that a column of starts gives to `index`.
    #[inline(always)]
    pub fn span(&self, index: usize) -> Result<Range<usize>> {
        match *self.slice(index..index + 2)? {
            [start, end] if start <= end => Ok(start as usize..end as usize),
            _ => Err(damage(self.damaged)),
        }
    }
}

/// Texts by number.
#[derive(Clone, Copy)]
pub struct Texts<'a> {
    pub starts: Column<'a, u32>,
    pub text: Column<'a, u8>,
}

impl<'a> Texts<'a> {
    pub fn len(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Result<&'a str> {
        let bytes = self.text.slice(self.starts.span(index)?)?;
        str::from_utf8(bytes).map_err(|_| damage(self.text.damaged))
    }
}

/// The first index of `range` that `is_before` does not hold for.
pub fn partition_point(
    mut range: Range<usize>,
    mut is_before: impl FnMut(usize) -> Result<bool>,
) -> Result<usize> {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        if is_before(middle)? {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    Ok(range.start)
}
