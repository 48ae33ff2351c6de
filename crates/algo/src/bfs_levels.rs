//! The nodes around several roots, by their distance from the nearest.

use graph_model::source::DenseView;
use graph_model::{Direction, Node, Result};

use crate::bfs::Bfs;

/// The nodes at each distance from 1 on, and whether there were more than `limit` of them.
pub fn bfs_levels(
    view: &mut dyn DenseView,
    roots: &[Node],
    direction: Direction,
    (max_depth, limit): (u32, usize),
) -> Result<(Vec<Vec<Node>>, bool)> {
    let mut search: Bfs = Bfs::new(roots, false);
    let full = search.tree.nodes().len().saturating_add(limit);
    for _ in 0..max_depth {
        if search.frontier().is_empty() || search.tree.nodes().len() > full {
            break;
        }
        search.expand_level(view, direction, |_, visits| visits > full)?;
    }
    let is_cut = search.tree.nodes().len() > full;
    search.tree.truncate(full);
    let levels = search.levels().skip(1).filter(|level| !level.is_empty());
    let levels = levels.map(|level| search.tree.nodes()[level].to_vec());
    Ok((levels.collect(), is_cut))
}
