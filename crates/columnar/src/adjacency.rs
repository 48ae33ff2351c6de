//! The edges that one step of a pattern follows, as runs that point into the snapshot and the overlay.
//!
//! Nodes are numbered by label set and lists are sorted by neighbour, so the far ends that pass a label
//! test are sub-slices of a list. Only where that does not hold is each edge tested.

use std::cell::Cell;
use std::ops::Range;

use graph_model::source::{Adjacency, EdgeNumbers, Run};
use graph_model::{Checkpoint, Direction, ElementType, LabelFilter, Node, Result, Side};

use crate::node_sets::NodeSets;
use crate::overlaid::{MAX_SORTED_LABELS, is_chosen};
use crate::overlay::{Bitmap, Patch};
use crate::snapshot::{SortedLists, mismatch};

/// A call takes no further node once it has made this many runs.
const MAX_RUNS: usize = 1 << 14;
/// How many edges are tested between two checkpoints.
const TESTS_PER_CHECKPOINT: usize = 1 << 16;

/// How the far ends of one label's lists are tested.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FarTest {
    None,
    Ranges,
    /// Some vertices have changed their labels, or the ranges are too many.
    Each,
}

struct LabelLists<'v> {
    sorted: SortedLists<'v>,
    test: FarTest,
    skips_loops: bool,
}

impl LabelLists<'_> {
    fn is_whole(&self) -> bool {
        self.test == FarTest::None && !self.skips_loops
    }
}

struct SidePlan<'v> {
    side: Side,
    /// `None` if there are too many labels, and the lists of all labels are read.
    lists: Option<Vec<LabelLists<'v>>>,
    /// Whether the other side gives the loops.
    skips_loops: bool,
    patched: Vec<&'v Bitmap>,
}

impl SidePlan<'_> {
    /// False only if the snapshot has a node's edges right.
    #[inline(always)]
    fn may_be_patched(&self, node: Node) -> bool {
        self.patched.iter().any(|set| set.contains(node))
    }
}

pub(crate) struct CachedAdjacency<'v> {
    sets: &'v NodeSets<'v>,
    limits: &'v dyn Checkpoint,
    sides: Vec<SidePlan<'v>>,
    labels: Option<Vec<u32>>,
    /// `None` if every label set is accepted.
    accepted: Option<Vec<bool>>,
    /// The nodes of the snapshot's accepted sets.
    ranges: Vec<Range<Node>>,
    tests: Cell<usize>,
}

impl<'v> CachedAdjacency<'v> {
    pub fn new(
        sets: &'v NodeSets<'v>,
        limits: &'v dyn Checkpoint,
        (labels, direction): (&LabelFilter, Direction),
        accepted: &[bool],
    ) -> Result<Self> {
        let cache = sets.cache;
        let mut adjacency = Self {
            sets,
            limits,
            sides: Vec::new(),
            labels: cache.label_numbers(labels)?,
            accepted: accepted.contains(&false).then(|| accepted.to_vec()),
            ranges: sets.snapshot_ranges(accepted)?,
            tests: Cell::new(0),
        };
        // The sets in which some node's acceptance differs from that of its set in the snapshot.
        let mut mixed = Vec::new();
        for (&[old, new], &count) in &sets.labelling.moves {
            if count > 0 && adjacency.accepts(old) != adjacency.accepts(new) {
                mixed.push(old);
            }
        }
        mixed.sort_unstable();
        for &side in direction.sides() {
            let skips_loops = (direction, side) == (Direction::Both, Side::In);
            adjacency.sides.push(SidePlan {
                side,
                lists: adjacency.plan_lists(side, skips_loops, &mixed)?,
                skips_loops,
                patched: cache.overlay.patched(side, adjacency.labels.as_deref()),
            });
        }
        Ok(adjacency)
    }

    fn plan_lists(
        &self,
        side: Side,
        skips_loops: bool,
        mixed: &[u32],
    ) -> Result<Option<Vec<LabelLists<'v>>>> {
        const MAX_RANGES: usize = 8;
        let (columns, mut lists) = (&self.sets.cache.columns, Vec::new());
        let count = columns.edge_labels.len() as u32;
        let (listed, all) = (self.labels.as_deref()).map_or((&[][..], count), |listed| (listed, 0));
        for label in listed
            .iter()
            .copied()
            .filter(|at| *at < count)
            .chain(0..all)
        {
            let (mut some_pass, mut all_pass, mut is_mixed) = (false, true, false);
            for connection in self.sets.summary.connections(label) {
                let far = connection.ends[side.opposite() as usize];
                some_pass |= self.accepts(far);
                all_pass &= self.accepts(far);
                is_mixed |= mixed.binary_search(&far).is_ok();
            }
            let test = match () {
                () if is_mixed => FarTest::Each,
                () if !some_pass => continue,
                () if all_pass => FarTest::None,
                () if self.ranges.len() > MAX_RANGES => FarTest::Each,
                () => FarTest::Ranges,
            };
            if lists.len() == MAX_SORTED_LABELS {
                return Ok(None);
            }
            let sorted = columns.sorted_lists(label, side)?;
            lists.push(LabelLists {
                skips_loops: skips_loops && sorted.has_loops,
                sorted,
                test,
            });
        }
        Ok(Some(lists))
    }

    #[inline]
    fn accepts(&self, set: u32) -> bool {
        let accepted = self.accepted.as_ref();
        accepted.is_none_or(|accepted| accepted.get(set as usize) == Some(&true))
    }

    #[inline]
    fn accepts_node(&self, node: Node) -> Result<bool> {
        Ok(self.accepted.is_none() || self.accepts(self.sets.of(node)?))
    }

    #[inline]
    fn is_live(&self, edge: u32) -> bool {
        self.sets.cache.is_live(ElementType::Edge, edge)
    }

    /// Visits the runs of one node.
    #[inline(always)]
    fn visit(&self, row: u32, node: Node, emit: &mut impl FnMut(Run<'v>)) -> Result<()> {
        for plan in &self.sides {
            let overlay = self.sets.cache.overlay;
            let patch = plan
                .may_be_patched(node)
                .then(|| overlay.patch(node, plan.side))
                .flatten();
            let Some(lists) = &plan.lists else {
                self.visit_all_labels(plan, row, node, emit)?;
                patch.map_or(Ok(()), |patch| {
                    self.visit_added(plan, patch, row, node, emit)
                })?;
                continue;
            };
            for lists in lists {
                match (list(&lists.sorted, row, node)?, patch) {
                    (None, _) => {}
                    (Some(run), Some(patch)) if !patch.deleted.is_empty() => {
                        self.visit_undeleted(lists, run, (node, patch), emit)?;
                    }
                    (Some(run), _) if lists.is_whole() => emit(run),
                    (Some(run), _)
                        if lists.test == FarTest::Ranges
                            && !lists.skips_loops
                            && let [range] = &self.ranges[..] =>
                    {
                        within(run, range).into_iter().for_each(&mut *emit);
                    }
                    (Some(run), _) => self.visit_parts(lists, run, node, emit)?,
                }
            }
            if let Some(patch) = patch {
                self.visit_added(plan, patch, row, node, emit)?;
            }
        }
        Ok(())
    }

    /// The numbers of a label's edges rise along each of its lists, so a deleted one is found by search.
    fn visit_undeleted(
        &self,
        lists: &LabelLists<'v>,
        mut run: Run<'v>,
        (node, patch): (Node, &Patch),
        emit: &mut impl FnMut(Run<'v>),
    ) -> Result<()> {
        let (first, last) = (run.edge(0), run.edge(run.ends.len() - 1));
        for &deleted in patch.deleted.range(first..=last.max(first)) {
            let at = match run.edges {
                [] => deleted.wrapping_sub(run.first_edge) as usize,
                edges => edges.partition_point(|edge| *edge < deleted),
            };
            if at >= run.ends.len() {
                return Err(mismatch());
            }
            self.spend_test()?;
            if at > 0 {
                self.visit_parts(lists, part(run, 0..at), node, emit)?;
            }
            run = part(run, at + 1..run.ends.len());
        }
        self.visit_parts(lists, run, node, emit)
    }

    #[inline]
    fn spend_test(&self) -> Result<()> {
        self.tests.set(self.tests.get() + 1);
        match self.tests.get().is_multiple_of(TESTS_PER_CHECKPOINT) {
            true => self.limits.checkpoint(),
            false => Ok(()),
        }
    }

    fn visit_parts(
        &self,
        lists: &LabelLists<'v>,
        run: Run<'v>,
        node: Node,
        emit: &mut impl FnMut(Run<'v>),
    ) -> Result<()> {
        if lists.test == FarTest::Each {
            return self.split(run, emit, |at| {
                let end = run.ends[at];
                Ok(!(lists.skips_loops && end == node) && self.accepts_node(end)?)
            });
        }
        let mut emit_range =
            |nodes: Range<Node>| within(run, &nodes).into_iter().for_each(&mut *emit);
        let everything = 0..Node::MAX;
        let ranges = match lists.test {
            FarTest::Ranges => &self.ranges,
            _ => std::slice::from_ref(&everything),
        };
        for nodes in ranges {
            if lists.skips_loops && nodes.contains(&node) && run.ends.binary_search(&node).is_ok() {
                emit_range(nodes.start..node);
                emit_range(node + 1..nodes.end);
            } else {
                emit_range(nodes.clone());
            }
        }
        Ok(())
    }

    fn visit_all_labels(
        &self,
        plan: &SidePlan<'v>,
        row: u32,
        node: Node,
        emit: &mut impl FnMut(Run<'v>),
    ) -> Result<()> {
        let cache = self.sets.cache;
        let (csr, span) = (cache.columns.csr(plan.side), cache.span(node, plan.side)?);
        let EdgeNumbers::Narrow(edges) = cache.columns.edges_at(plan.side, span.clone())? else {
            return Err(mismatch());
        };
        let (ends, labels) = (csr.ends.slice(span.clone())?, csr.labels.slice(span)?);
        let run = listed_run(row, ends, edges);
        self.split(run, emit, |at| {
            self.passes(plan, node, (labels[at].into(), ends[at], edges[at]))
        })
    }

    fn visit_added(
        &self,
        plan: &SidePlan<'v>,
        patch: &'v Patch,
        row: u32,
        node: Node,
        emit: &mut impl FnMut(Run<'v>),
    ) -> Result<()> {
        let new = self.sets.cache.new_edges();
        for level in patch.levels() {
            let mut run = listed_run(row, &patch.ends[level.clone()], &patch.edges[level]);
            if let Some(labels) = &self.labels {
                let (low, high) = (labels.first(), labels.last());
                let start = (run.edges).partition_point(|&at| Some(&new.get(at).label) < low);
                let end = (run.edges).partition_point(|&at| Some(&new.get(at).label) <= high);
                run = part(run, start..end);
            }
            self.split(run, emit, |at| {
                let edge = run.edges[at];
                self.passes(plan, node, (new.get(edge).label, run.ends[at], edge))
            })?;
        }
        Ok(())
    }

    #[inline]
    fn passes(
        &self,
        plan: &SidePlan<'v>,
        node: Node,
        (label, end, edge): (u32, Node, u32),
    ) -> Result<bool> {
        Ok(is_chosen(self.labels.as_deref(), label)
            && self.is_live(edge)
            && !(plan.skips_loops && end == node)
            && self.accepts_node(end)?)
    }

    /// Visits the longest stretches of a list whose edges pass a test and whose far ends do not fall.
    fn split(
        &self,
        list: Run<'v>,
        emit: &mut impl FnMut(Run<'v>),
        passes: impl Fn(usize) -> Result<bool>,
    ) -> Result<()> {
        let mut start = 0;
        for at in 0..list.ends.len() {
            self.spend_test()?;
            let is_kept = passes(at)?;
            if start < at && (!is_kept || list.ends[at] < list.ends[at - 1]) {
                emit(part(list, start..at));
                start = at;
            }
            start += usize::from(!is_kept);
        }
        if start < list.ends.len() {
            emit(part(list, start..list.ends.len()));
        }
        Ok(())
    }

    fn degree(&self, node: Node) -> Result<u32> {
        let mut degree = 0;
        self.visit(0, node, &mut |run| degree += run.ends.len() as u32)?;
        Ok(degree)
    }
}

impl<'v> Adjacency<'v> for CachedAdjacency<'v> {
    fn runs(&self, nodes: &[Node], runs: &mut Vec<Run<'v>>) -> Result<usize> {
        let full = runs.len() + MAX_RUNS;
        runs.reserve(nodes.len().min(MAX_RUNS));
        let sole = match &self.sides[..] {
            [plan] if let Some([lists]) = plan.lists.as_deref() => Some((lists, plan)),
            _ => None,
        };
        let sole = sole.filter(|(lists, _)| lists.is_whole());
        for (row, &node) in (0..).zip(nodes) {
            match sole {
                Some((lists, plan)) if !plan.may_be_patched(node) => {
                    if let Some(run) = list(&lists.sorted, row, node)? {
                        runs.push(run);
                    }
                }
                _ if runs.len() >= full => return Ok(row as usize),
                _ => self.visit(row, node, &mut |run| runs.push(run))?,
            }
        }
        Ok(nodes.len())
    }

    fn degrees(&self, nodes: &[Node], degrees: &mut Vec<u32>) -> Result<()> {
        let start = degrees.len();
        degrees.resize(start + nodes.len(), 0);
        let degrees = &mut degrees[start..];
        let is_whole = |plan: &SidePlan<'_>| {
            (plan.lists.as_ref()).is_some_and(|lists| lists.iter().all(LabelLists::is_whole))
        };
        if !self.sides.iter().all(is_whole) {
            for (degree, &node) in degrees.iter_mut().zip(nodes) {
                *degree = self.degree(node)?;
            }
            return Ok(());
        }
        for lists in self.sides.iter().flat_map(|plan| &plan.lists).flatten() {
            for (degree, &node) in degrees.iter_mut().zip(nodes) {
                *degree += lists.sorted.span(node)?.len() as u32;
            }
        }
        if self.sides.iter().any(|plan| !plan.patched.is_empty()) {
            for (degree, &node) in degrees.iter_mut().zip(nodes) {
                if self.sides.iter().any(|plan| plan.may_be_patched(node)) {
                    *degree = self.degree(node)?;
                }
            }
        }
        Ok(())
    }
}

/// A node's whole list, unless it is empty.
#[inline(always)]
fn list<'v>(sorted: &SortedLists<'v>, row: u32, node: Node) -> Result<Option<Run<'v>>> {
    let span = sorted.span(node)?;
    if span.is_empty() {
        return Ok(None);
    }
    Ok(Some(Run {
        row,
        first_edge: span.start as u32,
        ends: sorted.ends.slice(span.clone())?,
        edges: match &sorted.edges {
            Some(edges) => edges.slice(span)?,
            None => &[],
        },
    }))
}

/// How many of some rising nodes are below `bound`. Most lists lie wholly on one side of a label's bound.
#[inline]
fn count_below(ends: &[Node], bound: Node) -> usize {
    match (ends.first(), ends.last()) {
        (Some(first), _) if *first >= bound => 0,
        (_, Some(last)) if *last < bound => ends.len(),
        _ => ends.partition_point(|&end| end < bound),
    }
}

/// The edges of a run that lead to a range of nodes, if there are any.
#[inline(always)]
fn within<'v>(run: Run<'v>, nodes: &Range<Node>) -> Option<Run<'v>> {
    let [start, end] = [nodes.start, nodes.end].map(|bound| count_below(run.ends, bound));
    (start < end).then(|| part(run, start..end))
}

fn listed_run<'v>(row: u32, ends: &'v [Node], edges: &'v [u32]) -> Run<'v> {
    Run {
        row,
        first_edge: 0,
        ends,
        edges,
    }
}

#[inline]
fn part(run: Run<'_>, range: Range<usize>) -> Run<'_> {
    Run {
        row: run.row,
        first_edge: run.first_edge + range.start as u32,
        ends: &run.ends[range.clone()],
        edges: run.edges.get(range).unwrap_or_default(),
    }
}
