//! The step that gives each vertex at the end of a repeated pattern once, with no path to it.

use graph_model::source::EdgeSelection;
use graph_model::{Direction, GraphSource, Key};
use rustc_hash::FxHashSet;

use super::bfs::PatternBfs;
use super::context::ExecutionContext;
use super::detour::Detours;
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
    /// The vertices that are nearer than the lower bound. They come last, if a longer trail leads
    /// to them.
    too_near: FxHashSet<Key>,
    detours: Option<Detours<'p>>,
}

impl<'p> Reach<'p> {
    pub fn new(walk: &'p Walk, start: Key) -> Self {
        Self {
            search: PatternBfs::new(walk, start, false, false),
            returned: 1,
            // Under a lower bound above 1, the root is left to the detours.
            root_returned: walk.repeat.bounds.min > 1,
            too_near: FxHashSet::default(),
            detours: None,
            listed: None,
            has_tried_view: false,
        }
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        if let Some(detours) = &mut self.detours {
            return detours.advance(context, row);
        }
        let (walk, found) = (self.search.walk, self.next_by_distance(context, row)?);
        match self.search.vertices().first() {
            Some(&root) if !found && walk.repeat.bounds.min > 1 => {
                let mut wanted = std::mem::take(&mut self.too_near);
                wanted.extend((self.search.has_cycle() || self.listed.is_some()).then_some(root));
                let detours = self.detours.insert(Detours::new(walk, root, wanted));
                detours.advance(context, row)
            }
            _ => Ok(found),
        }
    }

    fn is_too_near(&self, visit: usize) -> bool {
        let min = self.search.walk.repeat.bounds.min;
        min > 1 && self.search.depth(visit) < min
    }

    /// Gives the next vertex whose shortest trail is within the bounds.
    fn next_by_distance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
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
                if self.is_too_near(self.returned - 1) {
                    self.too_near.insert(vertex);
                    continue;
                }
                let mut trail = Vec::new();
                if walk.needs_recheck(context) {
                    trail = self.search.trail(context, vertex, walk.repeat.bounds.min)?;
                }
                walk.emit(context, vertex, &trail, row);
                return Ok(true);
            }
            if self.returned > LAZY_VISITS
                && !self.has_tried_view
                && !self.is_too_near(self.returned - 1)
            {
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
