//! Sorting and selection that can be cancelled. The standard library's sorts cannot, so they are
//! given only small chunks, with a checkpoint between two chunks.
//!
//! [`sort_by`] is for items that are quick to compare. [`merge_sort`] and [`select`] are for
//! values, of which a single comparison can take long.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use crate::{Meter, Result};

/// The most items that are sorted between two checkpoints.
const CHUNK_ITEMS: usize = 1 << 17;
/// Finding the median of more items than this takes too long to go without checkpoints.
const UNCHECKED_MEDIAN_ITEMS: usize = 1 << 20;

/// An unstable sort. It splits the items at their median until the chunks are short.
pub fn sort_by<T, E>(
    items: &mut [T],
    checkpoint: &dyn Fn() -> Result<(), E>,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<(), E> {
    if items.len() <= CHUNK_ITEMS {
        items.sort_unstable_by(compare);
        return Ok(());
    }
    let middle = items.len() / 2;
    let (low, _, high) = if items.len() <= UNCHECKED_MEDIAN_ITEMS {
        items.select_nth_unstable_by(middle, compare)
    } else {
        // A checkpoint that unwinds, as a cancel in the server does, stops the selection at once.
        // An error that it returns has to wait until the selection ends.
        let (mut count, mut outcome) = (0_usize, Ok(()));
        let halves = items.select_nth_unstable_by(middle, |a, b| {
            count += 1;
            if count.is_multiple_of(CHUNK_ITEMS) && outcome.is_ok() {
                outcome = checkpoint();
            }
            compare(a, b)
        });
        outcome.map(|()| halves)?
    };
    for half in [low, high] {
        checkpoint()?;
        sort_by(half, checkpoint, compare)?;
    }
    Ok(())
}

/// Sorts the items and removes duplicates.
pub fn distinct<T: Ord, E>(
    mut items: Vec<T>,
    checkpoint: &dyn Fn() -> Result<(), E>,
) -> Result<Vec<T>, E> {
    // Input from an index is often sorted already, and splitting it would only shuffle it.
    if !items.is_sorted() {
        sort_by(&mut items, checkpoint, Ord::cmp)?;
    }
    items.dedup();
    Ok(items)
}

/// The positions of `texts`, in the order of their bytes.
pub fn text_order<E>(
    texts: &[&str],
    checkpoint: &dyn Fn() -> Result<(), E>,
) -> Result<Vec<u32>, E> {
    // The eight bytes after the prefix that all texts share decide most comparisons.
    let first = texts.first().map_or(&[][..], |text| text.as_bytes());
    let common_length = texts.iter().fold(first.len(), |common_length, text| {
        let pairs = first.iter().zip(text.as_bytes()).take(common_length);
        pairs.take_while(|(a, b)| a == b).count()
    });
    checkpoint()?;
    let prefix = |text: &str| {
        let mut prefix = [0; 8];
        let rest = text.bytes().skip(common_length);
        prefix
            .iter_mut()
            .zip(rest)
            .for_each(|(to, byte)| *to = byte);
        u64::from_be_bytes(prefix)
    };
    let mut order: Vec<(u64, u32)> = texts.iter().map(|text| prefix(text)).zip(0..).collect();
    checkpoint()?;
    sort_by(&mut order, checkpoint, |a, b| {
        let whole = || texts.get(a.1 as usize).cmp(&texts.get(b.1 as usize));
        a.0.cmp(&b.0).then_with(whole)
    })?;
    Ok(order.into_iter().map(|(_, position)| position).collect())
}

/// [`sort_by`] in the items' own order, for a caller that counts its work on a meter.
pub fn sort_unstable<T: Ord, M: Meter>(items: &mut [T], meter: &M) -> Result<(), M::Error> {
    meter.spend(items.len())?;
    if items.is_sorted() {
        return Ok(());
    }
    sort_by(items, &|| meter.spend(CHUNK_ITEMS), Ord::cmp)
}

/// The most bytes of values that are sorted between two checkpoints.
const CHUNK_BYTES: usize = 1 << 20;

/// A stable sort. `weight` is the most bytes of an item that a comparison reads. `order` sorts each
/// chunk, and `checked_order` is the same order with checkpoints, for merging chunks.
pub fn merge_sort<T, M: Meter>(
    items: Vec<T>,
    weight: impl Fn(&T) -> usize,
    order: impl Fn(&T, &T) -> Ordering,
    checked_order: impl Fn(&T, &T) -> Result<Ordering, M::Error>,
    meter: &M,
) -> Result<Vec<T>, M::Error> {
    let (mut items, mut runs) = (items.into_iter(), Vec::new());
    while items.len() > 0 {
        let count = chunk_length(items.as_slice(), &weight).max(1);
        let mut run: Vec<T> = items.by_ref().take(count).collect();
        meter.spend(count)?;
        meter.spend_bytes(run.iter().map(&weight).sum())?;
        run.sort_by(&order);
        runs.push(run);
    }
    drop(items);
    while runs.len() > 1 {
        let mut pending = std::mem::take(&mut runs).into_iter();
        while let Some(left) = pending.next() {
            let mut left = left.into_iter();
            let mut right = pending.next().unwrap_or_default().into_iter();
            let mut merged = Vec::with_capacity(left.len() + right.len());
            while let (Some(a), Some(b)) = (left.as_slice().first(), right.as_slice().first()) {
                meter.tick()?;
                let side = if checked_order(a, b)?.is_le() {
                    &mut left
                } else {
                    &mut right
                };
                merged.extend(side.next());
            }
            merged.extend(left.chain(right));
            runs.push(merged);
        }
    }
    Ok(runs.pop().unwrap_or_default())
}

/// How many of the first items weigh at most `CHUNK_BYTES` together.
fn chunk_length<T>(items: &[T], weight: impl Fn(&T) -> usize) -> usize {
    let mut room = CHUNK_BYTES;
    let mut fits = |item| {
        room.checked_sub(weight(item))
            .map(|left| room = left)
            .is_some()
    };
    items.iter().take_while(|item| fits(item)).count()
}

/// The item that sorting would put at `rank`. `weight` is as for [`merge_sort`].
pub fn select<'t, T: Ord, M: Meter>(
    mut items: &'t mut [T],
    mut rank: usize,
    weight: impl Fn(&T) -> usize,
    meter: &M,
) -> Result<Option<&'t T>, M::Error> {
    while chunk_length(items, &weight) < items.len() {
        let equal = partition(items, &weight, meter)?;
        if equal.contains(&rank) {
            return Ok(items.get(rank));
        }
        let (less, rest) = items.split_at_mut(equal.start);
        (items, rank) = match rank.checked_sub(equal.end) {
            Some(rank) => (rest.split_at_mut(equal.len()).1, rank),
            None => (less, rank),
        };
    }
    meter.spend(items.len())?;
    Ok((rank < items.len()).then(|| &*items.select_nth_unstable(rank).1))
}

/// Partitions at least one item three ways around an arbitrary pivot. Returns the range of the
/// items that equal the pivot.
fn partition<T: Ord, M: Meter>(
    items: &mut [T],
    weight: impl Fn(&T) -> usize,
    meter: &M,
) -> Result<Range<usize>, M::Error> {
    items.swap(
        0,
        FxBuildHasher.hash_one(items.len()) as usize % items.len(),
    );
    let (mut equal, mut greater) = (0..1, items.len());
    while let (Some(pivot), Some(item)) = (items.get(equal.start), items.get(equal.end))
        && equal.end < greater
    {
        meter.spend_bytes(weight(item))?;
        match item.cmp(pivot) {
            Ordering::Less => {
                items.swap(equal.start, equal.end);
                equal = equal.start + 1..equal.end + 1;
            }
            Ordering::Equal => equal.end += 1,
            Ordering::Greater => {
                greater -= 1;
                items.swap(equal.end, greater);
            }
        }
    }
    Ok(equal)
}
