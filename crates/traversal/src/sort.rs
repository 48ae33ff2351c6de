//! Sorting that can be cancelled.

use std::cmp::Ordering;

use graph_model::Result;

/// The most items that are sorted between two checkpoints.
const PIECE: usize = 1 << 17;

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
    let (low, _, high) = items.select_nth_unstable_by(items.len() / 2, compare);
    for half in [low, high] {
        checkpoint()?;
        sort_by(half, checkpoint, compare)?;
    }
    Ok(())
}

/// The positions of `texts`, in the order of their bytes.
pub(crate) fn text_order(texts: &[&str], checkpoint: &dyn Fn() -> Result<()>) -> Result<Vec<u32>> {
    // Eight bytes from where the texts start to differ settle most comparisons.
    let first = texts.first().map_or(&[][..], |text| text.as_bytes());
    let shared = texts.iter().fold(first.len(), |shared, text| {
        let pairs = first.iter().zip(text.as_bytes()).take(shared);
        pairs.take_while(|(a, b)| a == b).count()
    });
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
