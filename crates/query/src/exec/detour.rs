//! Finds which of the vertices that are nearer than a pattern's lower bound have a trail within its
//! bounds all the same.
//!
//! Such a trail is a prefix that is one edge short of the lower bound, and then at least one more
//! edge. If any trail leads on from a prefix to a vertex, so does a shortest one that avoids the
//! prefix's edges. So only prefixes are listed, each followed by a breadth-first search, and only
//! until every vertex has been found.

use graph_model::Key;
use graph_value::Meter;
use rustc_hash::FxHashSet;

use super::bfs::PatternBfs;
use super::context::ExecutionContext;
use super::row::Row;
use super::walk::PathEnumerator;
use crate::Result;
use crate::plan::steps::Walk;

pub struct Detours<'p> {
    walk: &'p Walk,
    wanted: FxHashSet<Key>,
    prefixes: PathEnumerator<'p>,
    /// The search from the current prefix, and how many of its vertices have been looked at.
    search: Option<(PatternBfs<'p>, usize)>,
}

impl<'p> Detours<'p> {
    pub fn new(walk: &'p Walk, start: Key, wanted: FxHashSet<Key>) -> Self {
        let length = walk.repeat.bounds.min.saturating_sub(1);
        Self {
            walk,
            wanted,
            prefixes: PathEnumerator::new(walk, start).of_length(length),
            search: None,
        }
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        while !self.wanted.is_empty() {
            context.interrupts.tick()?;
            let Some((search, seen)) = &mut self.search else {
                let Some(end) = self.prefixes.next(context, row, None)? else {
                    break;
                };
                self.search = Some((PatternBfs::after(self.walk, &self.prefixes.edges, end), 1));
                continue;
            };
            let root = search.vertices().first().filter(|_| search.has_cycle());
            let vertex = match (root, search.vertices().get(*seen)) {
                (Some(root), _) if self.wanted.contains(root) => *root,
                (_, Some(vertex)) => {
                    *seen += 1;
                    *vertex
                }
                (_, None) => {
                    if !search.expand_next(context, row)? {
                        self.search = None;
                    }
                    continue;
                }
            };
            if self.wanted.remove(&vertex) {
                let mut trail = Vec::new();
                if self.walk.needs_recheck(context) {
                    trail.clone_from(&self.prefixes.edges);
                    trail.extend(search.trail(context, vertex, 1)?);
                }
                self.walk.emit(context, vertex, &trail, row);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
