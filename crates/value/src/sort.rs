//! Sorting and selection that pass checkpoints. The standard library's cannot be interrupted, so it
//! is given only small parts.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use crate::{Meter, Result};

/// How many bytes are sorted between two checkpoints.
const PART_BYTES: usize = 1 << 20;

/// A stable sort. `weight` is the most bytes of an item that a comparison reads. `order` is for
/// light items, and `checked_order` is the same order with checkpoints.
pub fn merge_sort<T, M: Meter>(
    items: Vec<T>,
    weight: impl Fn(&T) -> usize,
    order: impl Fn(&T, &T) -> Ordering,
    checked_order: impl Fn(&T, &T) -> Result<Ordering, M::Error>,
    meter: &M,
) -> Result<Vec<T>, M::Error> {
    let (mut items, mut runs) = (items.into_iter(), Vec::new());
    while items.len() > 0 {
        let count = light_prefix(items.as_slice(), &weight).max(1);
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

/// How many of the first items make up one part.
fn light_prefix<T>(items: &[T], weight: impl Fn(&T) -> usize) -> usize {
    let mut room = PART_BYTES;
    let mut fits = |item| {
        room.checked_sub(weight(item))
            .map(|left| room = left)
            .is_some()
    };
    items.iter().take_while(|item| fits(item)).count()
}

/// For items that are quick to compare.
pub fn sort_unstable<T: Ord, M: Meter>(items: &mut [T], meter: &M) -> Result<(), M::Error> {
    if size_of_val(items) <= PART_BYTES || items.is_sorted() {
        meter.spend(items.len())?;
        items.sort_unstable();
        return Ok(());
    }
    let mut parts = vec![items];
    while let Some(part) = parts.pop() {
        if size_of_val(part) <= PART_BYTES {
            sort_unstable(part, meter)?;
            continue;
        }
        let equal = partition(part, |_| 0, meter)?;
        let (less, rest) = part.split_at_mut(equal.start);
        parts.extend([less, rest.split_at_mut(equal.len()).1]);
    }
    Ok(())
}

/// The item that sorting would put at `rank`. `weight` is as for [`merge_sort`].
pub fn select<'t, T: Ord, M: Meter>(
    mut items: &'t mut [T],
    mut rank: usize,
    weight: impl Fn(&T) -> usize,
    meter: &M,
) -> Result<Option<&'t T>, M::Error> {
    while light_prefix(items, &weight) < items.len() {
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

/// Puts the items that equal an arbitrary one after the lesser and before the greater, and says
/// where they are. There is at least one item.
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

/// The most items that are sorted between two checkpoints.
const PIECE: usize = 1 << 17;
/// Finding the median of more items than this takes too long to go without checkpoints.
const LONG: usize = 1 << 20;

/// An unstable sort. It halves the items at their median until the pieces are short.
pub fn sort_by<T, E>(
    items: &mut [T],
    checkpoint: &dyn Fn() -> Result<(), E>,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<(), E> {
    if items.len() <= PIECE {
        items.sort_unstable_by(compare);
        return Ok(());
    }
    let middle = items.len() / 2;
    let (low, _, high) = if items.len() <= LONG {
        items.select_nth_unstable_by(middle, compare)
    } else {
        // A cancel unwinds at once. Any other failure has to wait for the end of this step.
        let (mut count, mut outcome) = (0_usize, Ok(()));
        let halves = items.select_nth_unstable_by(middle, |a, b| {
            count += 1;
            if count.is_multiple_of(PIECE) && outcome.is_ok() {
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

/// The items in order, each once.
pub fn distinct<T: Ord, E>(
    mut items: Vec<T>,
    checkpoint: &dyn Fn() -> Result<(), E>,
) -> Result<Vec<T>, E> {
    // Halving would shuffle what an index has given in order.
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
    // Eight bytes from where the texts start to differ settle most comparisons.
    let first = texts.first().map_or(&[][..], |text| text.as_bytes());
    let shared = texts.iter().fold(first.len(), |shared, text| {
        let pairs = first.iter().zip(text.as_bytes()).take(shared);
        pairs.take_while(|(a, b)| a == b).count()
    });
    checkpoint()?;
    let head = |text: &str| {
        let mut head = [0; 8];
        let rest = text.bytes().skip(shared);
        head.iter_mut().zip(rest).for_each(|(to, byte)| *to = byte);
        u64::from_be_bytes(head)
    };
    let mut order: Vec<(u64, u32)> = texts.iter().map(|text| head(text)).zip(0..).collect();
    checkpoint()?;
    sort_by(&mut order, checkpoint, |a, b| {
        let whole = || texts[a.1 as usize].cmp(texts[b.1 as usize]);
        a.0.cmp(&b.0).then_with(whole)
    })?;
    Ok(order.into_iter().map(|(_, position)| position).collect())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_long_sort_is_right_and_never_goes_long_without_a_checkpoint() {
        let count = 4 * LONG as u64;
        let mut items: Vec<u64> = (0..count).map(|at| at * 1_000_003 % count).collect();
        let (since, longest) = (Cell::new(0), Cell::new(0));
        let checkpoint = || {
            longest.set(longest.get().max(since.take()));
            Ok::<(), ()>(())
        };
        let compare = |a: &u64, b: &u64| {
            since.set(since.get() + 1);
            a.cmp(b)
        };
        assert!(sort_by(&mut items, &checkpoint, compare).is_ok());
        assert!(items.into_iter().eq(0..count));
        assert!(longest.get() < 4 * LONG, "{}", longest.get());
    }
}
