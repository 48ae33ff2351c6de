//! The ways to bind a node other than by an edge, and what each costs.

use graph_model::source::Index;

use super::planner::Planner;
use super::query_graph::{Mask, QueryGraph, mask_of, members};
use crate::Result;
use crate::logical::{Comparison, Expr, ExprKind, Slot, Test};
use crate::plan::steps::Step;
use crate::plan::{Disjunction, NodePredicates, Seek};

/// Costs are in nanoseconds, roughly.
const SCAN_NODE: f64 = 0.7;
pub const TEST_ROW: f64 = 3.0;
const SEEK: f64 = 2500.0;
const SEEK_MATCH: f64 = 200.0;
const HASH_NODE: f64 = 100.0;
const PROBE: f64 = 300.0;
const LIST_ITEM: f64 = 20.0;
/// What a scan is charged for passing over an index. A plan outlives the counts and the parameters that
/// it was made for, and a seek is the one that stays cheap.
const UNUSED_INDEX: f64 = 50_000.0;

#[derive(Clone)]
pub enum AccessKind {
    /// It tests the conditions of [`Access::conditions`] itself.
    Scan,
    /// A step of the row executor, which may read these conditions.
    Seek(Mask),
    /// The nodes in a list.
    Members(Expr),
}

#[derive(Clone)]
pub struct Access {
    pub kind: AccessKind,
    /// The nodes that must be bound before.
    pub needs: Mask,
    /// The conditions that `matches` takes into account.
    pub conditions: Mask,
    /// How many nodes it gives each row.
    pub matches: f64,
    pub setup_cost: f64,
    pub cost_per_row: f64,
}

/// The expression whose nodes a condition says that a slot is one of.
fn membership(condition: &Expr, slot: Slot) -> Option<Expr> {
    let is_slot = |expr: &Expr| expr.as_slot() == Some(slot);
    let list = |item: &Expr| Expr::new(ExprKind::List(vec![item.clone()]), item.span);
    match &*condition.kind {
        ExprKind::Test(Test::In, item, list) if is_slot(item) => Some(list.clone()),
        ExprKind::Comparison(left, rest) => match &rest[..] {
            [(Comparison::Equal, right)] if is_slot(left) => Some(list(right)),
            [(Comparison::Equal, right)] if is_slot(right) => Some(list(left)),
            _ => None,
        },
        _ => None,
    }
}

impl Planner<'_, '_> {
    /// The ways to bind each node, none for an outer one. `first` is the first slot of the graph's
    /// patterns.
    pub fn accesses(&mut self, graph: &QueryGraph<'_>, first: Slot) -> Result<Vec<Vec<Access>>> {
        let (mut all, mut scan_penalty) = (Vec::new(), 0.0_f64);
        for (position, node) in graph.nodes.iter().enumerate() {
            let (accesses, penalty) = match node.is_outer {
                true => (Vec::new(), 0.0),
                false => self.node_accesses(graph, position, first)?,
            };
            scan_penalty = scan_penalty.max(penalty);
            all.push(accesses);
        }
        for access in all.iter_mut().flatten() {
            if matches!(access.kind, AccessKind::Scan) {
                access.setup_cost += scan_penalty;
            }
        }
        Ok(all)
    }

    /// The ways to bind a node, and what a scan is charged for passing over the node's seek.
    fn node_accesses(
        &mut self,
        graph: &QueryGraph<'_>,
        node: usize,
        first: Slot,
    ) -> Result<(Vec<Access>, f64)> {
        let (own, slot) = (1 << node, graph.nodes[node].slot);
        let (mut accesses, mut needs) = (Vec::new(), vec![graph.outer()]);
        for (position, condition) in graph.conditions.iter().enumerate() {
            let others = condition.nodes & !own;
            if condition.nodes & own == 0 || condition.has_subquery {
                continue;
            }
            if let Some(list) = membership(&condition.expr, slot)
                && graph.dependencies(&list, first).0 & own == 0
            {
                let matches = self.list_length(&list);
                accesses.push(Access {
                    kind: AccessKind::Members(list),
                    needs: others,
                    conditions: 1 << position,
                    matches,
                    setup_cost: 0.0,
                    cost_per_row: LIST_ITEM * (4.0 + matches),
                });
            }
            if !needs.contains(&(others | needs[0])) && !Seek::all_in(&condition.expr).is_empty() {
                needs.push(others | needs[0]);
            }
        }
        let mut penalty = 0.0_f64;
        for bound in needs {
            let (step, access) = self.seek(graph, node, bound, first)?;
            if bound == graph.outer() {
                // A scan for each item of a list is quadratic, so a hash table is always worth its cost.
                let table = access.as_ref().filter(|_| self.has_unwound);
                penalty = table.map_or(0.0, |at| 2.0 * at.setup_cost + UNUSED_INDEX);
                penalty = penalty.max(if step.is_seek() { UNUSED_INDEX } else { 0.0 });
            }
            accesses.extend(access);
        }
        let is_local = |position: &usize| {
            let at = &graph.conditions[*position];
            at.nodes == own && at.links == 0 && !at.reads_values && !at.has_subquery
        };
        let local = Vec::from_iter((0..graph.conditions.len()).filter(is_local));
        let scanned = self.estimator.size(&graph.nodes[node].accepted);
        let (mut matches, mut cost) = (scanned, scanned * SCAN_NODE);
        for position in &local {
            cost += matches * TEST_ROW;
            matches *= graph.conditions[*position].selectivity;
        }
        accesses.push(Access {
            kind: AccessKind::Scan,
            needs: 0,
            conditions: mask_of(local),
            // The nodes that are not likely drop out at the first edge, which is not charged for them.
            matches: matches * graph.nodes[node].size / scanned,
            setup_cost: cost + (matches - graph.nodes[node].filtered).max(0.0) * TEST_ROW,
            cost_per_row: matches,
        });
        Ok((accesses, penalty))
    }

    /// The row executor's way to find a node once some are bound, and its cost unless a scan of columns
    /// would do the same.
    pub fn seek(
        &mut self,
        graph: &QueryGraph<'_>,
        node: usize,
        bound: Mask,
        first: Slot,
    ) -> Result<(Step, Option<Access>)> {
        let (slot, size) = (graph.nodes[node].slot, graph.nodes[node].size);
        let (mut predicates, mut seeks) = (NodePredicates::default(), Vec::new());
        for labels in &graph.nodes[node].labels {
            if let ExprKind::HasLabels(_, wanted) = &*labels.kind {
                predicates.require(wanted);
            }
        }
        for (position, condition) in graph.conditions.iter().enumerate() {
            for seek in Seek::all_in(&condition.expr)
                .into_iter()
                .filter(|at| at.slot == slot)
            {
                let (nodes, _, reads_values) = graph.dependencies(&seek.value, first);
                if nodes & !bound == 0 {
                    predicates.learn(&seek);
                    seeks.push((position, seek, nodes != 0 || reads_values));
                }
            }
        }
        let mut unions = 0;
        for (position, condition) in graph.conditions.iter().enumerate() {
            let is_known = condition.nodes & !bound == 1 << node && condition.links == 0;
            for union in Disjunction::all_in(&condition.expr)
                .into_iter()
                .filter(|at| is_known && at.slot == slot)
            {
                predicates.disjunctions.push(union.alternatives);
                unions |= 1 << position;
            }
        }
        let learned = unions | mask_of(seeks.iter().map(|at| at.0));
        let step = self.rows.access(slot, &predicates)?.step;
        let (keys, index): (Vec<Option<&str>>, Option<&Index>) = match &step {
            Step::UnionSeek(_, parts) => {
                let selectivities = members(learned).map(|at| graph.conditions[at].selectivity);
                let matches = size * selectivities.product::<f64>();
                let access = Access {
                    kind: AccessKind::Seek(learned),
                    needs: bound,
                    conditions: learned,
                    matches,
                    setup_cost: 0.0,
                    cost_per_row: SEEK * parts.len() as f64 + SEEK_MATCH * matches,
                };
                return Ok((step, Some(access)));
            }
            Step::ById { .. } => (vec![None], None),
            Step::Lookup(lookup) => (
                lookup.keys.iter().map(|key| Some(&**key)).collect(),
                lookup.index.as_ref(),
            ),
            Step::Range(range) if range.index.is_some() => {
                (vec![Some(&range.key)], range.index.as_ref())
            }
            _ => return Ok((step, None)),
        };
        seeks.retain(|(_, seek, _)| keys.contains(&seek.key.as_deref()));
        let is_range = matches!(step, Step::Range(_));
        let is_unique = keys == [None]
            || index.is_some_and(|at| !is_range && at.unique && at.keys.len() == keys.len());
        let matches = match is_unique {
            true => seeks
                .iter()
                .filter(|at| at.1.many())
                .map(|at| self.list_length(&at.1.value))
                .fold(1.0, f64::max),
            false => seeks
                .iter()
                .fold(size, |rows, at| rows * graph.conditions[at.0].selectivity),
        };
        let is_correlated = seeks.iter().any(|(.., is_correlated)| *is_correlated);
        let (setup_cost, cost_per_row) = match index.is_some() || is_unique {
            true if !is_correlated => (SEEK + SEEK_MATCH * matches, LIST_ITEM * matches),
            true => (0.0, SEEK + SEEK_MATCH * matches),
            false if is_correlated => (size * HASH_NODE, PROBE + LIST_ITEM * matches),
            false => return Ok((step, None)),
        };
        let access = Access {
            kind: AccessKind::Seek(learned),
            needs: bound,
            conditions: mask_of(seeks.iter().map(|at| at.0)),
            matches,
            setup_cost,
            cost_per_row,
        };
        Ok((step, Some(access)))
    }
}
