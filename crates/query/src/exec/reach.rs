//! The step that gives each vertex at the end of a repeated pattern once, with no path to it.

use graph_model::source::EdgeSelection;
use graph_model::{Direction, GraphSource, Key};

use super::bfs::PatternBfs;
use super::context::ExecutionContext;
use super::row::Row;
use crate::Result;
use crate::plan::steps::Walk;

/// A search that has returned more vertices than this is finished on a dense view, if the source has
/// one in memory.
const LAZY_VISITS: usize = 128;

/// Each vertex that a repeated pattern reaches, once.
pub struct Reach<'p> {
    search: PatternBfs<'p>,
    returned: usize,
    root_returned: bool,
    /// The remaining vertices, once a dense view has listed them.
    listed: Option<std::vec::IntoIter<Key>>,
    has_tried_view: bool,
}

impl<'p> Reach<'p> {
    pub fn new(walk: &'p Walk, start: Key) -> Self {
        Self {
            search: PatternBfs::new(walk, start, false, false),
            returned: 1,
            root_returned: false,
            listed: None,
            has_tried_view: false,
        }
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        let walk = self.search.walk;
        loop {
            let root =
                !self.root_returned && (self.search.has_cycle() || walk.repeat.bounds.min == 0);
            self.root_returned |= root;
            if let Some(&vertex) = self
                .search
                .vertices()
                .get(if root { 0 } else { self.returned })
            {
                self.returned += usize::from(!root);
                let mut trail = Vec::new();
                if walk.needs_recheck(context) {
                    trail = self.search.trail(context, vertex, walk.repeat.bounds.min)?;
                }
                walk.emit(context, vertex, &trail, row);
                return Ok(true);
            }
            if self.returned > LAZY_VISITS && !self.has_tried_view {
                self.finish_on_view(context);
            }
            if let Some(listed) = &mut self.listed {
                let new = listed.next();
                return Ok(new
                    .map(|vertex| walk.emit(context, vertex, &[], row))
                    .is_some());
            }
            if !self.search.expand_next(context, row)? {
                return Ok(false);
            }
        }
    }

    /// Removes from `listed`, which is in key order, the vertices that have been returned.
    fn without_returned(&self, mut listed: Vec<Key>) -> Vec<Key> {
        let visits = self
            .search
            .vertices()
            .iter()
            .skip(usize::from(!self.root_returned));
        let mut returned: Vec<Key> = visits.copied().collect();
        returned.sort_unstable();
        let mut returned = returned.into_iter().peekable();
        listed.retain(|vertex| {
            while returned.next_if(|known| known < vertex).is_some() {}
            returned.peek() != Some(vertex)
        });
        listed
    }

    /// A view that fails, as a damaged cache does, leaves the rest to the lazy search.
    fn finish_on_view(&mut self, context: &ExecutionContext<'_>) {
        let walk = self.search.walk;
        let (Some(&root), Some(hop)) = (self.search.vertices().first(), walk.repeat.hops.first())
        else {
            return;
        };
        // Without direction every walk can turn back, so it says nothing about a trail to the root.
        self.has_tried_view = hop.direction != Direction::Both || self.root_returned;
        if self.has_tried_view
            && !walk.is_filtered()
            && let Ok(Some(mut view)) = context
                .source
                .lend_dense_view(EdgeSelection::unweighted(&hop.types))
            && view.is_resident()
        {
            let direction = hop.direction_from(walk.spec.reversed);
            let listed =
                graph_algo::reachable(&mut *view, root, direction, self.search.max_depth());
            self.listed = listed
                .ok()
                .map(|listed| self.without_returned(listed).into_iter());
        }
    }
}
