//! Finds the place of a node or an edge in an array that only some of them have an entry in.
//!
//! The dense form has a slot for every number from the first with an entry to the last. The sparse
//! form lists the numbers, for when most of those slots would be empty.

use graph_model::Result;
use graph_model::source::NULL;

use crate::column::Column;

/// The first number, how many slots there are, and where the sparse form's list starts or [`NULL`].
pub(crate) type SlotLayout = [u32; 3];

/// Lays out slots for `count` numbers with these lowest and highest `bounds`. If the dense form would have
/// more than `max_slots`, the caller lists the numbers from `list_start` on.
pub(crate) fn lay_out(
    bounds: Option<(u32, u32)>,
    count: usize,
    max_slots: usize,
    list_start: usize,
) -> SlotLayout {
    match bounds {
        None => [0, 0, NULL],
        Some((first, last)) if ((last - first) as usize) < max_slots => {
            [first, last - first + 1, NULL]
        }
        Some((first, _)) => [first, count as u32, list_start as u32],
    }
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
