//! Sorting that can be cancelled.

use std::cmp::Ordering;

use graph_model::Result;

/// The most items that are sorted between two checkpoints.
const PIECE: usize = 1 << 17;
/// Finding the median of more items than this takes too long to go without checkpoints.
const LONG: usize = 1 << 20;

/// An unstable sort. It halves the items at their median until the pieces are short.
pub(crate) fn sort_by<T>(
    items: &mut [T],
    checkpoint: &dyn Fn() -> Result<()>,
    compare: impl Fn(&T, &T) -> Ordering + Copy,
) -> Result<()> {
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
pub(crate) fn distinct<T: Ord>(
    mut items: Vec<T>,
    checkpoint: &dyn Fn() -> Result<()>,
) -> Result<Vec<T>> {
    // Halving would shuffle what an index has given in order.
    if !items.is_sorted() {
        sort_by(&mut items, checkpoint, Ord::cmp)?;
    }
    items.dedup();
    Ok(items)
}

/// The positions of `texts`, in the order of their bytes.
pub(crate) fn text_order(texts: &[&str], checkpoint: &dyn Fn() -> Result<()>) -> Result<Vec<u32>> {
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
            Ok(())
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
