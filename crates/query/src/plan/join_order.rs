//! Join order: the order in which the nodes and links of a pattern are matched.
//!
//! The search is greedy. It takes the cheapest candidate of the highest priority, and places each
//! condition as soon as all the slots that it reads are bound. Candidates wait in a heap, and
//! binding a slot revisits only what depends on it, so the time is near linear in the size of the
//! pattern.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use graph_value::{Kinds, Meter};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Planner;
use super::seek::{Disjunction, NodePredicates, Seek};
use super::steps::{EdgeSeek, EdgeUniqueness, ExpandSpec, Step};
use crate::Result;
use crate::logical::{Expr, ExprKind, Link, Pattern, Route, Slot, VOLATILE};

/// A pattern, or the part of one that is planned together.
pub struct QueryGraph<'p> {
    pub pattern: &'p Pattern,
    pub nodes: Vec<Slot>,
    pub links: Vec<&'p Link>,
    pub predicates: Vec<Expr>,
    /// Whether duplicate rows make no difference to the result.
    pub ignores_duplicates: bool,
}

/// The classes of candidates. An earlier class is taken first, whatever the cost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    /// A link whose relationship, or both of whose ends, are bound.
    ExpandInto,
    /// A seek that finds at most one element.
    UniqueSeek,
    Expand,
    /// The far end of a shortest path, so that the search can run from both.
    ShortestPathTarget,
    ShortestPath,
    Scan,
}

/// What to bind next: a node by its slot, or a link by its index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Candidate {
    Node(Slot),
    Link(usize),
    EdgeById(usize),
    EdgeByIndex(usize),
}

/// A predicate, a seek or a disjunction, by its index, that waits for a slot to be bound.
#[derive(Clone, Copy)]
enum Dependent {
    Predicate(usize),
    Seek(usize),
    Disjunction(usize),
}

pub(super) struct JoinOrderSearch<'p, 'a> {
    pub planner: &'p mut Planner<'a>,
    pub query_graph: &'p QueryGraph<'p>,
    pub steps: &'p mut Vec<Step>,
    pub unbound: FxHashSet<Slot>,
    /// For each predicate, how many of the slots that it reads are unbound.
    pub missing: Vec<usize>,
    seeks: Vec<(Seek, usize)>,
    disjunctions: Vec<(Disjunction, usize)>,
    dependents: FxHashMap<Slot, Vec<Dependent>>,
    node_predicates: FxHashMap<Slot, NodePredicates>,
    /// The links at each node, and the link of each relationship.
    incident: FxHashMap<Slot, Vec<usize>>,
    expanded: Vec<bool>,
    /// The candidates, each with the bits of its cost. Costs are not negative, so the bits sort as
    /// they do.
    candidates: BinaryHeap<Reverse<(Priority, u64, Candidate)>>,
    exclusion: EdgeUniqueness,
}

impl Planner<'_> {
    pub(super) fn pattern(
        &mut self,
        pattern: &Pattern,
        ignores_duplicates: bool,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        self.pattern_where(
            pattern,
            pattern.predicates.clone(),
            ignores_duplicates,
            steps,
        )
    }

    pub(super) fn pattern_where(
        &mut self,
        pattern: &Pattern,
        predicates: Vec<Expr>,
        ignores_duplicates: bool,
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
        let query_graph = QueryGraph {
            pattern,
            nodes,
            links: pattern.links.iter().collect(),
            predicates,
            ignores_duplicates,
        };
        self.plan_hash_joins(query_graph, &EdgeUniqueness::default(), steps)?;
        steps.extend(recheck);
        Ok(())
    }

    pub(super) fn plan_join_order(
        &mut self,
        query_graph: &QueryGraph<'_>,
        exclusion: &EdgeUniqueness,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let elements = query_graph
            .nodes
            .iter()
            .copied()
            .chain(query_graph.links.iter().map(|link| link.slot));
        let mut search = JoinOrderSearch {
            planner: self,
            query_graph,
            steps,
            unbound: elements
                .filter(|slot| *slot >= query_graph.pattern.slots.start)
                .collect(),
            missing: Vec::new(),
            seeks: Vec::new(),
            disjunctions: Vec::new(),
            dependents: FxHashMap::default(),
            node_predicates: FxHashMap::default(),
            incident: FxHashMap::default(),
            expanded: vec![false; query_graph.links.len()],
            candidates: BinaryHeap::new(),
            exclusion: exclusion.clone(),
        };
        // `VOLATILE` is bound last, which places volatile conditions after the whole pattern.
        search.unbound.insert(VOLATILE);
        search.analyze()?;
        while let Some(Reverse((_, _, next))) = search.candidates.pop() {
            search.planner.interrupts.tick()?;
            search.apply(next)?;
        }
        search.bind(VOLATILE)
    }
}

impl JoinOrderSearch<'_, '_> {
    /// Records what each predicate and seek waits for, and queues the first candidates.
    fn analyze(&mut self) -> Result<()> {
        let query_graph = self.query_graph;
        for (index, predicate) in query_graph.predicates.iter().enumerate() {
            self.planner.interrupts.tick()?;
            let mut reads = predicate.reads();
            if !self.planner.optimize && reads.last() != Some(&VOLATILE) {
                reads.push(VOLATILE);
            }
            let missing = self.register(&mut reads, Dependent::Predicate(index));
            self.missing.push(missing);
            match reads[..] {
                [] => self.filter(index),
                [slot] => match &*predicate.without_tentative().kind {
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
                let missing =
                    self.register(&mut seek.value.reads(), Dependent::Seek(self.seeks.len()));
                if missing == 0 {
                    self.node_predicates
                        .entry(seek.slot)
                        .or_default()
                        .learn(&seek);
                }
                self.seeks.push((seek, missing));
            }
            for disjunction in Disjunction::all_in(predicate) {
                if self.planner.optimize && self.unbound.contains(&disjunction.slot) {
                    let index = self.disjunctions.len();
                    let missing =
                        self.register(&mut disjunction.reads(), Dependent::Disjunction(index));
                    self.disjunctions.push((disjunction, missing));
                    self.learn_disjunction(index);
                }
            }
        }
        for (index, link) in query_graph.links.iter().enumerate() {
            for slot in [link.left, link.right, link.slot] {
                self.incident.entry(slot).or_default().push(index);
            }
            self.enqueue_link(index)?;
        }
        query_graph
            .nodes
            .iter()
            .try_for_each(|node| self.enqueue_node(*node, Priority::Scan))
    }

    /// Passes a disjunction on to its node, if its values can be computed by now. Returns that node.
    fn learn_disjunction(&mut self, index: usize) -> Option<Slot> {
        let (disjunction, 0) = self.disjunctions.get_mut(index)? else {
            return None;
        };
        let known = self.node_predicates.entry(disjunction.slot).or_default();
        known
            .disjunctions
            .push(std::mem::take(&mut disjunction.alternatives));
        Some(disjunction.slot)
    }

    fn filter(&mut self, predicate: usize) {
        let condition = self.query_graph.predicates.get(predicate).cloned();
        let filter = |condition| {
            self.planner
                .early_filter(self.query_graph.pattern, condition)
        };
        self.steps.extend(condition.map(filter));
    }

    /// Registers a dependent on the unbound slots in `reads`. Leaves only those, and returns their
    /// number.
    fn register(&mut self, reads: &mut Vec<Slot>, dependent: Dependent) -> usize {
        reads.retain(|slot| self.unbound.contains(slot));
        for slot in reads.iter() {
            self.dependents.entry(*slot).or_default().push(dependent);
        }
        reads.len()
    }

    /// The predicates that read a slot which is still unbound.
    pub fn readers(&self, slot: Slot) -> impl Iterator<Item = (usize, &Expr)> {
        self.dependents
            .get(&slot)
            .into_iter()
            .flatten()
            .filter_map(|dependent| match *dependent {
                Dependent::Predicate(index) => {
                    Some((index, self.query_graph.predicates.get(index)?))
                }
                Dependent::Seek(_) | Dependent::Disjunction(_) => None,
            })
    }

    fn enqueue(&mut self, priority: Priority, cost: f64, next: Candidate) {
        let cost = if self.planner.optimize {
            cost.max(0.0).to_bits()
        } else {
            0
        };
        self.candidates.push(Reverse((priority, cost, next)));
    }

    fn enqueue_node(&mut self, node: Slot, priority: Priority) -> Result<()> {
        if self.unbound.contains(&node) {
            let access = self
                .planner
                .access(node, self.node_predicates.entry(node).or_default())?;
            self.enqueue(
                if access.is_unique_seek {
                    Priority::UniqueSeek
                } else {
                    priority
                },
                access.cost,
                Candidate::Node(node),
            );
        }
        Ok(())
    }

    fn enqueue_link(&mut self, index: usize) -> Result<()> {
        let Some(link) = self.query_graph.links.get(index) else {
            return Ok(());
        };
        let open = |slot| self.unbound.contains(&slot);
        let (left, right, edge) = (open(link.left), open(link.right), open(link.slot));
        let far = if left { link.left } else { link.right };
        let (selectivity, seekable) = self
            .node_predicates
            .get(&far)
            .map_or((1.0, false), |predicates| {
                (predicates.selectivity(), !predicates.seeks.is_empty())
            });
        let identified = self
            .node_predicates
            .get(&link.slot)
            .is_some_and(|predicates| predicates.seeks.iter().any(|seek| seek.key.is_none()));
        match &link.route {
            Route::Single(_) if !edge || (!left && !right) => {
                self.enqueue(Priority::ExpandInto, 0.0, Candidate::Link(index))
            }
            Route::Single(_) if identified => {
                self.enqueue(Priority::UniqueSeek, 0.0, Candidate::EdgeById(index))
            }
            Route::Single(_) if left && right && self.edge_seek(link)?.is_some() => {
                let cost = self.planner.edge_seek_cost()?;
                self.enqueue(Priority::Scan, cost, Candidate::EdgeByIndex(index));
            }
            _ if left && right => {}
            Route::Single(hop) => {
                let cost = self.planner.degree(hop)? * selectivity;
                self.enqueue(Priority::Expand, cost, Candidate::Link(index));
            }
            Route::Repeat(repeat) if repeat.selector.is_some() => {
                self.enqueue(Priority::ShortestPath, 0.0, Candidate::Link(index));
                if seekable {
                    self.enqueue_node(far, Priority::ShortestPathTarget)?;
                }
            }
            Route::Repeat(repeat) => {
                let degree = repeat
                    .hops
                    .first()
                    .map_or(Ok(1.0), |hop| self.planner.degree(hop))?;
                let hops = repeat.bounds.max.unwrap_or(usize::MAX).min(8) as i32;
                self.enqueue(
                    Priority::Expand,
                    (degree + 1.0).powi(hops) * selectivity,
                    Candidate::Link(index),
                );
            }
        }
        Ok(())
    }

    fn edge_seek(&self, link: &Link) -> Result<Option<EdgeSeek>> {
        match (&link.route, self.node_predicates.get(&link.slot)) {
            (Route::Single(hop), Some(known)) => self.planner.edge_seek(hop, known),
            _ => Ok(None),
        }
    }

    fn apply(&mut self, next: Candidate) -> Result<()> {
        match next {
            Candidate::Node(node) if self.unbound.contains(&node) => {
                let access = self
                    .planner
                    .access(node, self.node_predicates.entry(node).or_default())?;
                self.steps.push(access.step);
                self.bind(node)
            }
            Candidate::Node(_) => Ok(()),
            Candidate::EdgeById(index) => {
                let slot = self
                    .query_graph
                    .links
                    .get(index)
                    .map(|link| link.slot)
                    .filter(|slot| self.unbound.contains(slot));
                let mut seeks = slot
                    .and_then(|slot| self.node_predicates.get(&slot))
                    .into_iter()
                    .flat_map(|predicates| &predicates.seeks);
                let Some(seek) = seeks.find(|seek| seek.key.is_none()) else {
                    return Ok(());
                };
                self.steps.push(seek.by_id(Kinds::RELATIONSHIP));
                self.bind(seek.slot)
            }
            Candidate::EdgeByIndex(index) => match self.query_graph.links.get(index) {
                Some(link)
                    if self.unbound.contains(&link.slot)
                        && let Some(seek) = self.edge_seek(link)? =>
                {
                    self.steps.push(Step::EdgeSeek(link.slot, seek));
                    self.bind(link.slot)
                }
                _ => Ok(()),
            },
            Candidate::Link(index) => {
                match (
                    self.query_graph.links.get(index),
                    self.expanded.get_mut(index),
                ) {
                    (Some(link), Some(expanded @ false)) => {
                        *expanded = true;
                        self.expand(link)
                    }
                    _ => Ok(()),
                }
            }
        }
    }

    fn expand(&mut self, link: &Link) -> Result<()> {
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
            seek: None,
            span: link.span,
        };
        let step = match &link.route {
            Route::Single(hop) if self.unbound.contains(&link.slot) => {
                let known = |slot| self.node_predicates.get(&slot);
                let far = known(to).filter(|_| !spec.into).map(|known| (to, known));
                let seek = self.planner.expand_seek(hop, known(link.slot), far)?;
                Step::Expand(ExpandSpec { seek, ..spec }, hop.clone())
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

    /// Marks a slot as bound, places the conditions that waited for it, and queues the new
    /// candidates.
    fn bind(&mut self, slot: Slot) -> Result<()> {
        if !self.unbound.remove(&slot) {
            return Ok(());
        }
        let mut affected_links = self.incident.get(&slot).cloned().unwrap_or_default();
        let mut seekable = Vec::new();
        for dependent in self.dependents.remove(&slot).unwrap_or_default() {
            match dependent {
                Dependent::Predicate(index)
                    if self.missing.get_mut(index).is_some_and(count_down) =>
                {
                    self.filter(index);
                }
                Dependent::Predicate(_) => {}
                Dependent::Disjunction(index) => {
                    if self
                        .disjunctions
                        .get_mut(index)
                        .is_some_and(|(_, missing)| count_down(missing))
                    {
                        seekable.extend(self.learn_disjunction(index));
                    }
                }
                Dependent::Seek(index) => {
                    if let Some((seek, missing)) = self.seeks.get_mut(index)
                        && count_down(missing)
                        && self.unbound.contains(&seek.slot)
                    {
                        self.node_predicates
                            .entry(seek.slot)
                            .or_default()
                            .learn(seek);
                        seekable.push(seek.slot);
                    }
                }
            }
        }
        seekable.sort_unstable();
        seekable.dedup();
        for element in seekable {
            affected_links.extend(self.incident.get(&element).into_iter().flatten());
            if self.query_graph.nodes.binary_search(&element).is_ok() {
                self.enqueue_node(element, Priority::Scan)?;
            }
        }
        affected_links
            .into_iter()
            .try_for_each(|link| self.enqueue_link(link))
    }
}

/// Counts one more slot as bound, and returns whether none is missing any longer.
fn count_down(missing: &mut usize) -> bool {
    *missing = missing.saturating_sub(1);
    *missing == 0
}

impl EdgeUniqueness {
    /// Appends a link's slot, and returns the earlier slots, whose relationships the link must
    /// avoid.
    pub(super) fn admit(&self, slot: Slot) -> Self {
        let mut slots = self.slots.borrow_mut();
        slots.push(slot);
        Self {
            slots: self.slots.clone(),
            count: slots.len() - 1,
        }
    }
}
