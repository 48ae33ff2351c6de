//! Which patterns of consecutive clauses are planned together, and which are left to the row executor.

use crate::logical::{Expr, Hop, Link, Pattern, Route, Slot};
use crate::plan::has_hash_join;

/// The most nodes, and the most links, of one group.
pub const MAX_ELEMENTS: usize = 24;
/// The most conditions, which are numbered by the bits of a word.
const MAX_CONDITIONS: usize = 64;

pub fn hops(link: &Link) -> &[Hop] {
    match &link.route {
        Route::Single(hop) => std::slice::from_ref(hop),
        Route::Repeat(repeat) => &repeat.hops,
    }
}

/// Whether relationship uniqueness could apply to two links of one pattern, by their types.
pub fn may_overlap(a: &Link, b: &Link) -> bool {
    let overlap =
        |a: &Hop, b: &Hop| a.names.is_empty() || a.names.iter().any(|at| b.types.accepts(at));
    a.exclusive
        && b.exclusive
        && a.slot != b.slot
        && hops(a)
            .iter()
            .any(|a| hops(b).iter().any(|b| overlap(a, b)))
}

/// Patterns that can be matched in any order, and the conditions that follow them.
#[derive(Default)]
pub struct PatternGroup<'c> {
    pub patterns: Vec<&'c Pattern>,
    pub filters: Vec<Expr>,
}

impl<'c> PatternGroup<'c> {
    fn has_room(&self, added: &Pattern, conditions: usize) -> bool {
        let all = || self.patterns.iter().copied().chain([added]);
        let mut nodes = Vec::from_iter(all().flat_map(|pattern| &pattern.nodes));
        nodes.sort_unstable();
        nodes.dedup();
        let predicates: usize = all().map(|pattern| pattern.predicates.len()).sum();
        nodes
            .len()
            .max(all().map(|pattern| pattern.links.len()).sum())
            <= MAX_ELEMENTS
            && predicates + self.filters.len() + conditions <= MAX_CONDITIONS
    }

    /// Adds a pattern unless it needs the row executor, or must wait for those before it.
    pub fn try_add(&mut self, pattern: &'c Pattern) -> bool {
        let first = self.patterns.first().unwrap_or(&pattern).slots.start;
        let is_element = |slot: &Slot| {
            pattern.nodes.contains(slot) || pattern.links.iter().any(|link| link.slot == *slot)
        };
        let is_plannable = |link: &Link| match &link.route {
            Route::Single(_) => link.slot >= pattern.slots.start,
            Route::Repeat(repeat) => {
                let mut reads = repeat.filters.iter().flat_map(Expr::reads);
                // A condition takes part in the search for a shortest path if it can be decided by then.
                let own = [link.left, link.right, link.slot];
                let is_shared = |reads: Vec<Slot>| {
                    let is_other =
                        |at: &Slot| is_element(at) || (first..pattern.slots.start).contains(at);
                    reads.contains(&link.slot)
                        && reads.iter().any(|at| is_other(at) && !own.contains(at))
                };
                !(pattern.links.iter().any(|other| may_overlap(link, other))
                    || reads.any(|slot| (first..pattern.slots.start).contains(&slot))
                    || (repeat.selector.is_some()
                        && pattern.predicates.iter().map(Expr::reads).any(is_shared)))
            }
        };
        let fits = pattern.selection.is_none()
            && self.has_room(pattern, 0)
            && pattern.links.iter().all(is_plannable)
            && !has_hash_join(pattern);
        if fits {
            self.patterns.push(pattern);
        }
        fits
    }

    pub fn try_add_condition(&mut self, condition: &Expr) -> bool {
        let mut conjuncts = Vec::new();
        condition.clone().split_into(&mut conjuncts);
        let fits = self.has_room(&Pattern::default(), conjuncts.len());
        self.filters.extend(conjuncts.into_iter().filter(|_| fits));
        fits
    }
}
