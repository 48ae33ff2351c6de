//! The physical plan of the chunked engine: lists of operators, each of which feeds the next.
//!
//! Every operator gives its results in the order of the rows that they stem from.

use std::rc::Rc;

use graph_model::{Label, LabelFilter};
use rustc_hash::FxHashMap;

use crate::logical::{Bounds, Expr, Grouping, Hop, Order, Slot, SubqueryKind, Unwind};
use crate::plan::steps::{OperatorId, Pipeline};

/// For each of the view's label sets, whether a node may have it.
pub type Accepted = Rc<[bool]>;

pub struct ChunkedPlan {
    /// One for each branch of the query. The row executor runs those that have none.
    pub branches: Vec<Option<Branch>>,
    /// By position in the logical plan, and by what is wanted of it. The row executor runs the others.
    pub subqueries: FxHashMap<(usize, SubqueryKind), Subplan>,
    /// The plan holds only for a view with these label sets.
    pub label_sets: Vec<Vec<Label>>,
    /// It also relies on these edges having no loops.
    pub without_loops: Vec<LabelFilter>,
}

pub struct Branch {
    pub ops: Vec<Op>,
    /// The slots that the operators give.
    pub outputs: Vec<Slot>,
    /// The steps from the first clause that writes.
    pub rest: Option<Pipeline>,
}

pub struct Op {
    pub kind: OpKind,
    /// The slots that are read after it.
    pub keep: Vec<Slot>,
    pub estimated_rows: f64,
    /// Whether what follows may want only the first few rows.
    pub stops_early: bool,
}

pub enum OpKind {
    Scan(Scan),
    /// Runs steps of the row executor on each row. They read the slots that are listed.
    Rows(Pipeline, Vec<Slot>),
    /// Binds a slot to each distinct node in a list.
    Members(Slot, Expr),
    /// Drops the rows in which a slot is null, and fails unless it is a node in the others.
    Require(Slot),
    Expand(Expand),
    VariableLength(VariableLength),
    Filter(Expr),
    Assign(Vec<(Slot, Expr)>),
    Unwind(Unwind),
    /// A left outer join with the rows of a subplan.
    Optional(Subplan),
    /// Multiplies each row's weight by how many rows a subplan gives for it. With `is_optional`, none
    /// counts as one.
    Count {
        subplan: Subplan,
        is_optional: bool,
    },
    /// Makes one row of those that are alike in every kept slot, and adds up their weights.
    Merge,
    Aggregate(Grouping),
    Distinct(Vec<Slot>),
    Sort {
        keys: Vec<(Expr, Order)>,
        /// SKIP and LIMIT, whose sum is all that need be kept. Empty without a limit.
        top: Vec<Expr>,
    },
    Skip(Expr),
    Limit(Expr),
}

/// Operators that run on a chunk of rows at once, and give results for each of them.
pub struct Subplan {
    pub ops: Vec<Op>,
    pub inputs: Vec<Slot>,
    pub outputs: Vec<Slot>,
    /// Whether one result for a row is as good as many.
    pub only_exists: bool,
    /// Whether the count for each distinct input is kept.
    pub is_memoized: bool,
}

pub struct Scan {
    pub slot: Slot,
    pub accepted: Accepted,
    /// The label tests that `accepted` stands for, to be shown.
    pub labels: Vec<Expr>,
    /// They read only the slot, so their outcome serves every input row.
    pub filters: Vec<Expr>,
    /// Whether it is the first operator of a query, and so has only one input row.
    pub runs_once: bool,
}

/// A relationship, as it is followed from a node that is bound.
#[derive(Clone)]
pub struct Leg {
    pub from: Slot,
    pub edge: Slot,
    pub hop: Hop,
}

pub struct Expand {
    /// With two, the nodes that both lead to.
    pub legs: Vec<Leg>,
    pub to: Slot,
    /// Whether `to` is bound already.
    pub into: bool,
    pub accepted: Accepted,
    pub labels: Vec<Expr>,
    /// The nodes that `to` must differ from.
    pub unequal: Vec<Slot>,
    pub used_edges: Vec<UsedEdge>,
    /// Whether a row may stand for many.
    pub is_weighted: bool,
}

/// Relationship uniqueness: an edge that a leg must not take again.
pub struct UsedEdge {
    pub leg: usize,
    pub slot: Slot,
    pub ends: [Slot; 2],
    /// If it is known: for each end, whether the leg has the edge among those that it finds there.
    pub is_found_at: Option<[bool; 2]>,
}

/// The trails of one repeated relationship, without their edges.
pub struct VariableLength {
    pub leg: Leg,
    pub to: Slot,
    pub bounds: Bounds,
    /// The slot of the number of edges.
    pub length: Slot,
    /// Whether only a shortest trail to each node is wanted.
    pub is_reach: bool,
    /// Whether a trail back to the start may be left out.
    pub ignores_cycles: bool,
}

impl Op {
    pub fn id(&self) -> OperatorId {
        OperatorId::Chunked(std::ptr::from_ref(self).cast())
    }
}

impl Expand {
    /// Whether a count of its matches is a degree less some edges that are known to be in it.
    pub fn is_plain_degree(&self) -> bool {
        self.unequal.is_empty() && self.used_edges.iter().all(|at| at.is_found_at.is_some())
    }

    /// Whether its matches need only be counted, when `keep` is all that is read afterwards.
    pub fn only_counts(&self, keep: &[Slot]) -> bool {
        self.is_weighted
            && (self.into || !keep.contains(&self.to))
            && self.legs.iter().all(|leg| !keep.contains(&leg.edge))
    }
}
