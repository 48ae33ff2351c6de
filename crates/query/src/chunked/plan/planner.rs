//! What the planner knows as it goes through a query.

use graph_model::LabelFilter;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cardinality::{Estimator, NodeFacts};
use super::demand::Lowering;
use crate::chunked::ops::{Op, OpKind, Subplan};
use crate::logical::{LogicalPlan, Slot, SubqueryKind};
use crate::plan::Planner as RowPlanner;

pub struct Planner<'p, 'v> {
    pub program: &'p LogicalPlan,
    pub estimator: Estimator<'p, 'v>,
    pub rows: RowPlanner<'p>,
    pub lowering: Lowering,
    /// About the node in a slot, or the nodes in its list.
    pub facts: FxHashMap<Slot, NodeFacts>,
    /// The expected length of the list in a slot.
    pub lengths: FxHashMap<Slot, f64>,
    /// The slots that hold a node in every row.
    pub nodes: FxHashSet<Slot>,
    pub subqueries: FxHashMap<(usize, SubqueryKind), Subplan>,
    /// The edges that the plan takes to have no loops.
    pub without_loops: Vec<LabelFilter>,
    /// Whether the number of rows depends on a list, which may be far longer the next time.
    pub has_unwound: bool,
    /// Whether the operators being planned are those of a subplan.
    pub is_in_subplan: bool,
    /// How many operators have been planned.
    pub operators: usize,
}

/// The operators so far, and what holds after the last.
pub struct OpList {
    pub ops: Vec<Op>,
    pub rows: f64,
    pub stops_early: bool,
}

impl OpList {
    pub fn new(rows: f64) -> Self {
        Self {
            ops: Vec::new(),
            rows,
            stops_early: false,
        }
    }
}

impl<'p, 'v> Planner<'p, 'v> {
    pub fn new(
        program: &'p LogicalPlan,
        estimator: Estimator<'p, 'v>,
        rows: RowPlanner<'p>,
    ) -> Self {
        Self {
            program,
            estimator,
            rows,
            lowering: Lowering::of(program),
            facts: FxHashMap::default(),
            lengths: FxHashMap::default(),
            nodes: FxHashSet::default(),
            subqueries: FxHashMap::default(),
            without_loops: Vec::new(),
            has_unwound: false,
            is_in_subplan: false,
            operators: 0,
        }
    }

    /// Runs `work`, which plans a subplan. What holds inside that need not hold after it.
    pub fn in_subplan<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outside = (
            self.nodes.clone(),
            std::mem::replace(&mut self.is_in_subplan, true),
        );
        let result = work(self);
        (self.nodes, self.is_in_subplan) = outside;
        result
    }

    /// Appends an operator that is expected to give this many rows.
    pub fn add(&mut self, list: &mut OpList, kind: OpKind, rows: f64) {
        self.operators += 1;
        list.rows = rows.clamp(0.0, 1e18);
        list.ops.push(Op {
            kind,
            keep: Vec::new(),
            estimated_rows: list.rows,
            stops_early: list.stops_early,
        });
    }
}
