//! The order in which a pattern is matched.
//!
//! The search is greedy: of the moves that are possible, take the cheapest, and place each
//! condition as soon as all that it reads is bound. Moves wait in a heap, and a binding wakes
//! only what mentions it, so the time is near linear in the pattern.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use graph_value::{Kinds, Meter};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Planner;
use super::access::{NodePredicates, Seek};
use super::steps::{EdgeUniqueness, ExpandSpec, Step};
use crate::Result;
use crate::logical::{Expr, ExprKind, Link, Pattern, Route, Slot, VOLATILE};

/// A pattern, or the part of one that is planned together.
pub struct Problem<'p> {
    pub pattern: &'p Pattern,
    pub nodes: Vec<Slot>,
    pub links: Vec<&'p Link>,
    pub predicates: Vec<Expr>,
    pub as_set: bool,
}

/// Kinds of move, the most urgent first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Close,
    Pinpoint,
    Follow,
    /// The far end of a shortest path, so that the search can run from both.
    Target,
    Search,
    Start,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Move {
    Node(Slot),
    Link(usize),
    EdgeById(usize),
}

#[derive(Clone, Copy)]
enum Waiter {
    Predicate(usize),
    Seek(usize),
}

pub(super) struct Search<'p, 'a> {
    pub planner: &'p mut Planner<'a>,
    pub problem: &'p Problem<'p>,
    pub steps: &'p mut Vec<Step>,
    pub unbound: FxHashSet<Slot>,
    /// For each predicate, how many of the slots that it reads are unbound.
    pub missing: Vec<usize>,
    seeks: Vec<(Seek, usize)>,
    waiters: FxHashMap<Slot, Vec<Waiter>>,
    node_predicates: FxHashMap<Slot, NodePredicates>,
    /// The links at each node, and the link of each relationship.
    incident: FxHashMap<Slot, Vec<usize>>,
    followed: Vec<bool>,
    /// Costs are not negative, so their bits sort as they do.
    moves: BinaryHeap<Reverse<(Rank, u64, Move)>>,
    exclusion: EdgeUniqueness,
}

impl Planner<'_> {
    pub(super) fn pattern(
        &mut self,
        pattern: &Pattern,
        as_set: bool,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        self.pattern_where(pattern, pattern.predicates.clone(), as_set, steps)
    }

    pub(super) fn pattern_where(
        &mut self,
        pattern: &Pattern,
        predicates: Vec<Expr>,
        as_set: bool,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let mut nodes = pattern.nodes.clone();
        nodes.sort_unstable();
        nodes.dedup();
        let outer = |slot: &Slot| *slot < pattern.slots.start;
        let require = |kind| move |slot| Step::Require(slot, kind, pattern.span);
        steps.extend(
            nodes
                .iter()
                .copied()
                .filter(outer)
                .map(require(Kinds::NODE)),
        );
        steps.extend(
            pattern
                .links
                .iter()
                .map(|link| link.slot)
                .filter(outer)
                .map(require(Kinds::RELATIONSHIP)),
        );
        let recheck = self.recheck(pattern, &predicates);
        let problem = Problem {
            pattern,
            nodes,
            links: pattern.links.iter().collect(),
            predicates,
            as_set,
        };
        self.joined(problem, &EdgeUniqueness::default(), steps)?;
        steps.extend(recheck);
        Ok(())
    }

    pub(super) fn ordered(
        &mut self,
        problem: &Problem<'_>,
        exclusion: &EdgeUniqueness,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let elements = problem
            .nodes
            .iter()
            .copied()
            .chain(problem.links.iter().map(|link| link.slot));
        let mut search = Search {
            planner: self,
            problem,
            steps,
            unbound: elements
                .filter(|slot| *slot >= problem.pattern.slots.start)
                .collect(),
            missing: Vec::new(),
            seeks: Vec::new(),
            waiters: FxHashMap::default(),
            node_predicates: FxHashMap::default(),
            incident: FxHashMap::default(),
            followed: vec![false; problem.links.len()],
            moves: BinaryHeap::new(),
            exclusion: exclusion.clone(),
        };
        // Bound last of all, so that whatever must come last can wait for it.
        search.unbound.insert(VOLATILE);
        search.study()?;
        while let Some(Reverse((_, _, next))) = search.moves.pop() {
            search.planner.interrupts.tick()?;
            search.make(next)?;
        }
        search.bind(VOLATILE)
    }
}

impl Search<'_, '_> {
    fn study(&mut self) -> Result<()> {
        let problem = self.problem;
        for (index, predicate) in problem.predicates.iter().enumerate() {
            self.planner.interrupts.tick()?;
            let mut reads = predicate.reads();
            if !self.planner.optimize && reads.last() != Some(&VOLATILE) {
                reads.push(VOLATILE);
            }
            let missing = self.wait(&mut reads, Waiter::Predicate(index));
            self.missing.push(missing);
            match reads[..] {
                [] => self.filter(index),
                [slot] => match &*predicate.kind {
                    ExprKind::HasLabels(subject, labels) if subject.as_slot() == Some(slot) => {
                        self.node_predicates
                            .entry(slot)
                            .or_default()
                            .require(labels);
                    }
                    _ => self.node_predicates.entry(slot).or_default().conditions += 1,
                },
                _ => {}
            }
            for seek in Seek::all_in(predicate) {
                if !self.planner.optimize || !self.unbound.contains(&seek.slot) {
                    continue;
                }
                let missing = self.wait(&mut seek.value.reads(), Waiter::Seek(self.seeks.len()));
                if missing == 0 {
                    self.node_predicates
                        .entry(seek.slot)
                        .or_default()
                        .learn(&seek);
                }
                self.seeks.push((seek, missing));
            }
        }
        for (index, link) in problem.links.iter().enumerate() {
            for slot in [link.left, link.right, link.slot] {
                self.incident.entry(slot).or_default().push(index);
            }
            self.offer_link(index)?;
        }
        problem
            .nodes
            .iter()
            .try_for_each(|node| self.offer_node(*node, Rank::Start))
    }

    fn filter(&mut self, predicate: usize) {
        let condition = self.problem.predicates.get(predicate).cloned();
        let filter = |condition| self.planner.early_filter(self.problem.pattern, condition);
        self.steps.extend(condition.map(filter));
    }

    /// Leaves in `reads` the slots that are unbound, and returns how many they are.
    fn wait(&mut self, reads: &mut Vec<Slot>, waiter: Waiter) -> usize {
        reads.retain(|slot| self.unbound.contains(slot));
        for slot in reads.iter() {
            self.waiters.entry(*slot).or_default().push(waiter);
        }
        reads.len()
    }

    /// The predicates that read a slot which is still unbound.
    pub fn readers(&self, slot: Slot) -> impl Iterator<Item = (usize, &Expr)> {
        self.waiters
            .get(&slot)
            .into_iter()
            .flatten()
            .filter_map(|waiter| match *waiter {
                Waiter::Predicate(index) => Some((index, self.problem.predicates.get(index)?)),
                Waiter::Seek(_) => None,
            })
    }

    fn offer(&mut self, rank: Rank, cost: f64, next: Move) {
        let cost = if self.planner.optimize {
            cost.max(0.0).to_bits()
        } else {
            0
        };
        self.moves.push(Reverse((rank, cost, next)));
    }

    fn offer_node(&mut self, node: Slot, rank: Rank) -> Result<()> {
        if self.unbound.contains(&node) {
            let access = self
                .planner
                .access(node, self.node_predicates.entry(node).or_default())?;
            self.offer(
                if access.pinpoints {
                    Rank::Pinpoint
                } else {
                    rank
                },
                access.cost,
                Move::Node(node),
            );
        }
        Ok(())
    }

    fn offer_link(&mut self, index: usize) -> Result<()> {
        let Some(link) = self.problem.links.get(index) else {
            return Ok(());
        };
        let open = |slot| self.unbound.contains(&slot);
        let (left, right, edge) = (open(link.left), open(link.right), open(link.slot));
        let far = if left { link.left } else { link.right };
        let (selectivity, findable) =
            self.node_predicates
                .get(&far)
                .map_or((1.0, false), |node_predicates| {
                    (
                        node_predicates.selectivity(),
                        !node_predicates.seeks.is_empty(),
                    )
                });
        let identified = self
            .node_predicates
            .get(&link.slot)
            .is_some_and(|node_predicates| {
                node_predicates.seeks.iter().any(|seek| seek.key.is_none())
            });
        match &link.route {
            Route::Single(_) if !edge || (!left && !right) => {
                self.offer(Rank::Close, 0.0, Move::Link(index))
            }
            Route::Single(_) if identified => {
                self.offer(Rank::Pinpoint, 0.0, Move::EdgeById(index))
            }
            _ if left && right => {}
            Route::Single(hop) => {
                let cost = self.planner.degree(hop)? * selectivity;
                self.offer(Rank::Follow, cost, Move::Link(index));
            }
            Route::Repeat(repeat) if repeat.selector.is_some() => {
                self.offer(Rank::Search, 0.0, Move::Link(index));
                if findable {
                    self.offer_node(far, Rank::Target)?;
                }
            }
            Route::Repeat(repeat) => {
                let degree = repeat
                    .hops
                    .first()
                    .map_or(Ok(1.0), |hop| self.planner.degree(hop))?;
                let hops = repeat.bounds.max.unwrap_or(usize::MAX).min(8) as i32;
                self.offer(
                    Rank::Follow,
                    (degree + 1.0).powi(hops) * selectivity,
                    Move::Link(index),
                );
            }
        }
        Ok(())
    }

    fn make(&mut self, next: Move) -> Result<()> {
        match next {
            Move::Node(node) if self.unbound.contains(&node) => {
                let access = self
                    .planner
                    .access(node, self.node_predicates.entry(node).or_default())?;
                self.steps.push(access.step);
                self.bind(node)
            }
            Move::Node(_) => Ok(()),
            Move::EdgeById(index) => {
                let slot = self
                    .problem
                    .links
                    .get(index)
                    .map(|link| link.slot)
                    .filter(|slot| self.unbound.contains(slot));
                let mut seeks = slot
                    .and_then(|slot| self.node_predicates.get(&slot))
                    .into_iter()
                    .flat_map(|node_predicates| &node_predicates.seeks);
                let Some(seek) = seeks.find(|seek| seek.key.is_none()) else {
                    return Ok(());
                };
                self.steps.push(seek.by_id(Kinds::RELATIONSHIP));
                self.bind(seek.slot)
            }
            Move::Link(index) => {
                match (self.problem.links.get(index), self.followed.get_mut(index)) {
                    (Some(link), Some(followed @ false)) => {
                        *followed = true;
                        self.follow(link)
                    }
                    _ => Ok(()),
                }
            }
        }
    }

    fn follow(&mut self, link: &Link) -> Result<()> {
        let reversed = self.unbound.contains(&link.left);
        let (from, to) = if reversed {
            (link.right, link.left)
        } else {
            (link.left, link.right)
        };
        let spec = ExpandSpec {
            id: self.planner.next_id(),
            from,
            to,
            slot: link.slot,
            reversed,
            into: !self.unbound.contains(&to) || from == to,
            exclusion: if link.exclusive {
                self.exclusion.admit(link.slot)
            } else {
                EdgeUniqueness::default()
            },
            span: link.span,
        };
        let step = match &link.route {
            Route::Single(hop) if self.unbound.contains(&link.slot) => {
                Step::Expand(spec, hop.clone())
            }
            Route::Single(hop) => {
                Step::ProjectEndpoints(spec, hop.clone(), !self.unbound.contains(&from))
            }
            Route::Repeat(repeat) => self.walk(link, spec, repeat),
        };
        self.steps.push(step);
        [link.slot, from, to]
            .into_iter()
            .try_for_each(|slot| self.bind(slot))
    }

    fn bind(&mut self, slot: Slot) -> Result<()> {
        if !self.unbound.remove(&slot) {
            return Ok(());
        }
        let mut woken = self.incident.get(&slot).cloned().unwrap_or_default();
        let mut findable = Vec::new();
        for waiter in self.waiters.remove(&slot).unwrap_or_default() {
            match waiter {
                Waiter::Predicate(index) if self.missing.get_mut(index).is_some_and(count_down) => {
                    self.filter(index);
                }
                Waiter::Predicate(_) => {}
                Waiter::Seek(index) => {
                    if let Some((seek, missing)) = self.seeks.get_mut(index)
                        && count_down(missing)
                        && self.unbound.contains(&seek.slot)
                    {
                        self.node_predicates
                            .entry(seek.slot)
                            .or_default()
                            .learn(seek);
                        findable.push(seek.slot);
                    }
                }
            }
        }
        findable.sort_unstable();
        findable.dedup();
        for element in findable {
            woken.extend(self.incident.get(&element).into_iter().flatten());
            if self.problem.nodes.binary_search(&element).is_ok() {
                self.offer_node(element, Rank::Start)?;
            }
        }
        woken.into_iter().try_for_each(|link| self.offer_link(link))
    }
}

/// Whether the last thing that was missing has come.
fn count_down(missing: &mut usize) -> bool {
    *missing = missing.saturating_sub(1);
    *missing == 0
}

impl EdgeUniqueness {
    /// Adds a link's slot to the chain, and returns the part of the chain before it.
    pub(super) fn admit(&self, slot: Slot) -> Self {
        let mut slots = self.slots.borrow_mut();
        slots.push(slot);
        Self {
            slots: self.slots.clone(),
            count: slots.len() - 1,
        }
    }
}
