//! Finds the place of a node or an edge in an array that only some of them have an entry in.
//!
//! The dense form has a slot for every number from the first with an entry to the last. The sparse
//! form lists the numbers, for when most of those slots would be empty.

use graph_model::Result;
use graph_model::source::NULL;

use crate::column::Column;

/// The first number, how many slots there are, and where the sparse form's list starts or [`NULL`].
pub(crate) type SlotLayout = [u32; 3];

/// Lays out slots for distinct rising `numbers`. If the dense form would have more than `max_slots`,
/// they are appended to `listed`.
pub(crate) fn lay_out(numbers: &[u32], max_slots: usize, listed: &mut Vec<u32>) -> SlotLayout {
    let (Some(&first), Some(&last)) = (numbers.first(), numbers.last()) else {
        return [0, 0, NULL];
    };
    if ((last - first) as usize) < max_slots {
        return [first, last - first + 1, NULL];
    }
    let start = listed.len() as u32;
    listed.extend(numbers);
    [first, numbers.len() as u32, start]
}

#[derive(Clone, Copy)]
pub(crate) enum Slots<'a> {
    Dense { first: u32, count: u32 },
    Sparse(&'a [u32]),
}

impl<'a> Slots<'a> {
    #[inline]
    pub fn open([first, count, start]: SlotLayout, listed: &Column<'a, u32>) -> Result<Self> {
        Ok(match start {
            NULL => Self::Dense { first, count },
            _ => Self::Sparse(listed.slice(start as usize..start as usize + count as usize)?),
        })
    }

    #[inline(always)]
    pub fn find(&self, number: u32) -> Option<usize> {
        match *self {
            Self::Dense { first, count } => {
                let slot = number.wrapping_sub(first);
                (slot < count).then_some(slot as usize)
            }
            Self::Sparse(numbers) => numbers.binary_search(&number).ok(),
        }
    }

    /// The number that each slot is for.
    pub fn numbers(self) -> impl Iterator<Item = u32> {
        let (range, listed) = match self {
            Self::Dense { first, count } => (first..first.saturating_add(count), &[][..]),
            Self::Sparse(numbers) => (0..0, numbers),
        };
        range.chain(listed.iter().copied())
    }
}
