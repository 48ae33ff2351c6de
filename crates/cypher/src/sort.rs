//! Sorting and selection that pass checkpoints. The standard library's cannot be interrupted, so it
//! is given only small parts.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use crate::Result;
use crate::pulse::{Meter, Pulse};

/// How many bytes are sorted between two checkpoints.
const PART_BYTES: usize = 1 << 20;

/// A stable sort. `weight` is the most bytes of an item that a comparison reads. `order` is for
/// light items, and `checked_order` is the same order with checkpoints.
pub fn merge_sort<T>(
    items: Vec<T>,
    weight: impl Fn(&T) -> usize,
    order: impl Fn(&T, &T) -> Ordering,
    checked_order: impl Fn(&T, &T) -> Result<Ordering>,
    pulse: &Pulse,
) -> Result<Vec<T>> {
    let (mut items, mut runs) = (items.into_iter(), Vec::new());
    while items.len() > 0 {
        let count = light_prefix(items.as_slice(), &weight).max(1);
        let mut run: Vec<T> = items.by_ref().take(count).collect();
        pulse.spend(count)?;
        pulse.spend_bytes(run.iter().map(&weight).sum())?;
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
                pulse.tick()?;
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
pub fn sort_unstable<T: Ord>(items: &mut [T], pulse: &Pulse) -> Result<()> {
    if size_of_val(items) <= PART_BYTES || items.is_sorted() {
        pulse.spend(items.len())?;
        items.sort_unstable();
        return Ok(());
    }
    let mut parts = vec![items];
    while let Some(part) = parts.pop() {
        if size_of_val(part) <= PART_BYTES {
            sort_unstable(part, pulse)?;
            continue;
        }
        let equal = partition(part, |_| 0, pulse)?;
        let (less, rest) = part.split_at_mut(equal.start);
        parts.extend([less, rest.split_at_mut(equal.len()).1]);
    }
    Ok(())
}

/// The item that sorting would put at `rank`. `weight` is as for [`merge_sort`].
pub fn select<'t, T: Ord>(
    mut items: &'t mut [T],
    mut rank: usize,
    weight: impl Fn(&T) -> usize,
    pulse: &Pulse,
) -> Result<Option<&'t T>> {
    while light_prefix(items, &weight) < items.len() {
        let equal = partition(items, &weight, pulse)?;
        if equal.contains(&rank) {
            return Ok(items.get(rank));
        }
        let (less, rest) = items.split_at_mut(equal.start);
        (items, rank) = match rank.checked_sub(equal.end) {
            Some(rank) => (rest.split_at_mut(equal.len()).1, rank),
            None => (less, rank),
        };
    }
    pulse.spend(items.len())?;
    Ok((rank < items.len()).then(|| &*items.select_nth_unstable(rank).1))
}

/// Puts the items that equal an arbitrary one after the lesser and before the greater, and says
/// where they are. There is at least one item.
fn partition<T: Ord>(
    items: &mut [T],
    weight: impl Fn(&T) -> usize,
    pulse: &Pulse,
) -> Result<Range<usize>> {
    items.swap(
        0,
        FxBuildHasher.hash_one(items.len()) as usize % items.len(),
    );
    let (mut equal, mut greater) = (0..1, items.len());
    while let (Some(pivot), Some(item)) = (items.get(equal.start), items.get(equal.end))
        && equal.end < greater
    {
        pulse.spend_bytes(weight(item))?;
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
