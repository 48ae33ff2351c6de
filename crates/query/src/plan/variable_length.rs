//! How a repeated link is followed: path by path, by reachability, or by a shortest-path search.

use std::rc::Rc;

use super::join_order::JoinOrderSearch;
use super::steps::{ExpandSpec, HopPredicate, Step, Strategy, Walk};
use crate::logical::{
    Expr, ExprKind, Hop, Link, Mode, Quantifier, Repeat, Route, Selector, Slot, VOLATILE,
};

/// In a pattern with more links, types are not compared pair by pair, and are assumed to overlap.
const MAX_COMPARED_LINKS: usize = 16;

impl JoinOrderSearch<'_, '_> {
    pub(super) fn walk(&self, link: &Link, spec: ExpandSpec, repeat: &Rc<Repeat>) -> Step {
        let facts = self.planner.program.slots.get(link.slot);
        let read = facts.is_none_or(|facts| facts.read);
        // A recheck of the filters inside the link reads the list too, and may come after a batch.
        let is_order_read = !self.planner.optimize
            || !repeat.filters.is_empty()
            || facts.is_none_or(|facts| facts.item_reads > 0);
        let needs_uniqueness = link.exclusive && !self.has_disjoint_types(link);
        // The conditions that could be decided as soon as this link is bound.
        let decidable = |(_, predicate): &(usize, &Expr)| {
            let open = |slot: &Slot| {
                self.unbound.contains(slot) && ![link.slot, spec.to, VOLATILE].contains(slot)
            };
            !predicate.reads().iter().any(open)
        };
        let conditions: Vec<Expr> = self
            .readers(link.slot)
            .filter(decidable)
            .map(|(_, predicate)| predicate.clone())
            .collect();
        let prunes =
            self.planner.optimize && repeat.selector.is_none_or(|selector| selector.function);
        let guards = conditions
            .iter()
            .filter(|_| prunes)
            .filter_map(|condition| self.hop_predicate(condition, link));
        let reaches = self.planner.optimize
            && self.query_graph.ignores_duplicates
            && !read
            && !needs_uniqueness
            && repeat.hops.len() == 1
            && (repeat.bounds.min <= 1 || repeat.bounds.max.is_none_or(|max| max > 2))
            && repeat.mode == Mode::Trail
            && repeat.has_symmetric_filters();
        let strategy = match repeat.selector {
            Some(selector) if selector.function => Strategy::Shortest(selector, conditions.clone()),
            Some(selector) => Strategy::Shortest(selector, Vec::new()),
            None if reaches && spec.into => Strategy::Shortest(
                Selector {
                    count: 1,
                    groups: false,
                    function: false,
                },
                Vec::new(),
            ),
            None if reaches => Strategy::Reach,
            None => Strategy::AllPaths,
        };
        Step::Walk(Box::new(Walk {
            guards: guards.collect(),
            spec,
            repeat: repeat.clone(),
            strategy,
            lists: read || needs_uniqueness,
            is_order_read,
        }))
    }

    /// Whether no other link of the pattern can match a relationship that this one can.
    fn has_disjoint_types(&self, link: &Link) -> bool {
        fn hops(link: &Link) -> &[Hop] {
            match &link.route {
                Route::Single(hop) => std::slice::from_ref(hop),
                Route::Repeat(repeat) => &repeat.hops,
            }
        }
        let overlap = |a: &Hop, b: &Hop| {
            a.names.is_empty() || a.names.iter().any(|name| b.types.accepts(name))
        };
        let may_overlap = |other: &Link| {
            other.exclusive
                && other.slot != link.slot
                && hops(link)
                    .iter()
                    .any(|a| hops(other).iter().any(|b| overlap(a, b)))
        };
        let links = &self.query_graph.pattern.links;
        links.len() <= MAX_COMPARED_LINKS && !links.iter().any(may_overlap)
    }

    /// Turns `all()` or `none()` over a link's nodes or relationships into a test at each hop.
    fn hop_predicate(&self, condition: &Expr, link: &Link) -> Option<HopPredicate> {
        let ExprKind::Comprehension {
            quantifier,
            item,
            list,
            filter: Some(filter),
            ..
        } = &*condition.kind
        else {
            return None;
        };
        let wanted = match quantifier {
            Some(Quantifier::All) => true,
            Some(Quantifier::None) => false,
            _ => return None,
        };
        let on_nodes = match &*list.kind {
            ExprKind::Slot(slot) if *slot == link.slot => false,
            ExprKind::Call(function, arguments)
                if matches!(function.name, "nodes" | "relationships") =>
            {
                let ExprKind::Path(_, links) = &*arguments.first()?.kind else {
                    return None;
                };
                links
                    .contains(&link.slot)
                    .then_some(function.name == "nodes")?
            }
            _ => return None,
        };
        let ready = !filter
            .reads()
            .iter()
            .any(|slot| self.unbound.contains(slot));
        ready.then(|| HopPredicate {
            item: *item,
            condition: filter.clone(),
            on_nodes,
            wanted,
        })
    }
}
