//! The set of vertices that walks of bounded length reach, with neither distances nor paths.

use std::ops::ControlFlow;

use graph_model::source::DenseView;
use graph_model::{Direction, Key, Result};
use graph_value::sort;

use crate::bfs::Bfs;

/// Each vertex at the end of a walk of 1 to `max_depth` edges, in key order.
pub fn reachable(
    view: &mut dyn DenseView,
    start: Key,
    direction: Direction,
    max_depth: usize,
) -> Result<Vec<Key>> {
    let mut search: Bfs = Bfs::new(&[view.node(start)?], false);
    // The start counts only if a walk leads back to it.
    search.visited.clear();
    for _ in 1..max_depth {
        if search.frontier().is_empty() {
            break;
        }
        search.expand_level(view, direction, |_, _| false)?;
        // Lists that are read in the order of their nodes lie side by side.
        let frontier = search.tree.nodes_mut(search.frontier());
        sort::sort_by(frontier, &|| view.checkpoint(), Ord::cmp)?;
    }
    let last = search.advance(if max_depth > 0 { usize::MAX } else { 0 });
    let mut words = search.visited.into_words();
    // The last level has most of the edges. Nothing is expanded after it, so its ends need no test.
    view.expand(&search.tree.nodes()[last], direction, &mut |_, list| {
        for &end in list.ends {
            match words.get_mut(end as usize / 64) {
                Some(word) => *word |= 1 << (end % 64),
                None => {
                    words.resize(end as usize / 64, 0);
                    words.push(1 << (end % 64));
                }
            }
        }
        ControlFlow::Continue(())
    })?;
    let count: usize = words.iter().map(|word| word.count_ones() as usize).sum();
    view.source().admit(size_of::<Key>() * count)?;
    let mut keys = Vec::with_capacity(count);
    for (first, mut word) in (0..).step_by(64).zip(words) {
        if first % (1 << 16) == 0 {
            view.checkpoint()?;
        }
        while word != 0 {
            keys.push(view.key(first + word.trailing_zeros())?);
            word &= word - 1;
        }
    }
    // The cache numbers all but its newest vertices in key order, and a stable sort merges such runs.
    keys.sort();
    Ok(keys)
}
