//! A plan: pipelines of steps over one row of slots.
//!
//! A step that finds candidates may find too many. The conditions that led to it still follow as
//! filters, so an index can change how fast an answer comes and never the answer.

use std::ops;
use std::rc::Rc;

use graph_model::{Direction, LabelFilter};
use graph_value::{Kinds, Text};

use crate::error::Span;
use crate::graph::Index;
use crate::logical::{
    Combination, Expr, Grouping, Hop, Merge, Order, Procedure, Repeat, Selector, Slot,
    SubqueryKind, Unwind, Update,
};

#[derive(Debug)]
pub struct Plan {
    pub query: Union,
    pub subqueries: Vec<(SubqueryKind, Union)>,
    /// Whether a search for vertices may be dropped before its end. Set only for batches.
    pub stops_early: bool,
}

#[derive(Debug)]
pub struct Union {
    pub branches: Vec<Pipeline>,
    pub combination: Combination,
}

#[derive(Debug, Default)]
pub struct Pipeline {
    /// Each runs over all of its rows before the next begins.
    pub segments: Vec<(Vec<Step>, Barrier)>,
    /// What follows the last barrier.
    pub steps: Vec<Step>,
    pub outputs: Vec<Slot>,
}

#[derive(Debug)]
pub enum Barrier {
    /// Keeps reads and writes of different clauses apart.
    Hold(ops::Range<Slot>),
    /// Holds the rows while the changes go to the tables.
    Store(ops::Range<Slot>),
    Group(Rc<Grouping>),
    Sort {
        keep: ops::Range<Slot>,
        keys: Vec<(Expr, Order)>,
        /// SKIP and LIMIT, whose sum is all that need be kept. Empty without a limit.
        top: Vec<Expr>,
    },
}

#[derive(Debug)]
pub enum Step {
    Scan(Slot, Option<Text>),
    ById {
        slot: Slot,
        kind: Kinds,
        ids: Expr,
        many: bool,
    },
    Lookup(Rc<Lookup>),
    Range(Range),
    /// Drops the row unless a variable from an earlier clause holds an element that exists.
    Require(Slot, Kinds, Span),
    Expand(ExpandSpec, Hop),
    /// From a relationship that is bound to its ends. The flag says that `from` is bound too.
    ProjectEndpoints(ExpandSpec, Hop, bool),
    Walk(Box<Walk>),
    /// The first output of `build` is its key. It reads nothing from the row.
    HashJoin {
        id: usize,
        build: Pipeline,
        probe: Expr,
    },
    /// Computes the key of a hash join. A key that fails is marked, so that it rules nothing out.
    JoinKey(Slot, Expr),
    Disjoint(Slot, EdgeUniqueness),
    /// The first output of the pipeline is the path to select by.
    Select(Pipeline, Selector),
    Filter(Expr),
    /// A filter that passes the row if its condition fails, since the pattern may not match anyway.
    DeferredFilter(Expr),
    /// Ends a pattern: once a presumed condition has failed, asks them all again.
    RecheckDeferred(Vec<Expr>),
    Assign(Vec<(Slot, Expr)>),
    Unwind(Unwind),
    Distinct(Vec<Slot>),
    Skip(Expr),
    Limit(Expr),
    /// If no row gets through the next `length` steps, one with nulls goes past them.
    Optional {
        length: usize,
        nulls: ops::Range<Slot>,
    },
    /// The last of the steps that an `Optional` covers.
    Matched,
    Update(Rc<[Update]>),
    Merge(Pipeline, Rc<Merge>),
    Call {
        query: Union,
        outputs: Vec<Slot>,
        optional: bool,
    },
    Procedure(Rc<Procedure>),
    Batch(Batch),
}

/// Gathers rows, has the graph fetch what they are about to read, and passes them on in order.
#[derive(Debug)]
pub struct Batch {
    /// The first `bound` of these are the slots that earlier steps of the segment set.
    pub slots: Rc<std::cell::RefCell<Vec<Slot>>>,
    pub bound: usize,
    pub fetches: Vec<Fetch>,
}

/// A read for all rows of a batch. A slot that is not bound yet stands for all that the fetches
/// before have found for it.
#[derive(Debug)]
pub enum Fetch {
    Props(Slot),
    /// The props of the elements in a value, which takes no reading to compute.
    PropsIn(Expr),
    Edges {
        from: Slot,
        edge: Slot,
        to: Slot,
        direction: Direction,
        types: LabelFilter,
    },
    Lookup(Rc<Lookup>),
}

/// Finds the vertices with a property within bounds: in a declared index, or else by a scan.
#[derive(Debug)]
pub struct Range {
    pub slot: Slot,
    pub label: Option<Text>,
    pub key: Text,
    pub bounds: Vec<(Relation, Expr)>,
    pub index: Option<Index>,
}

/// How a property stands to a value. A bound includes the value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Equal,
    In,
    AtLeast,
    AtMost,
    StartsWith,
}

/// Finds vertices by their properties: in a declared index, or else by a scan, which is hashed if
/// the lookup repeats.
#[derive(Debug)]
pub struct Lookup {
    pub slot: Slot,
    pub label: Option<Text>,
    pub keys: Rc<[Text]>,
    pub values: Vec<Expr>,
    /// Whether the one value is a list of values.
    pub many: bool,
    pub index: Option<Index>,
}

/// A link of a pattern, in the direction in which it is followed.
#[derive(Debug)]
pub struct ExpandSpec {
    pub id: usize,
    pub from: Slot,
    pub to: Slot,
    pub slot: Slot,
    /// Whether it goes from right to left.
    pub reversed: bool,
    /// Whether `to` is bound already.
    pub into: bool,
    pub exclusion: EdgeUniqueness,
    pub span: Span,
}

/// The slots whose relationships may not be used again: a chain that the links of a pattern share.
#[derive(Debug, Clone, Default)]
pub struct EdgeUniqueness {
    pub slots: Rc<std::cell::RefCell<Vec<Slot>>>,
    pub count: usize,
}

#[derive(Debug)]
pub struct Walk {
    pub spec: ExpandSpec,
    pub repeat: Rc<Repeat>,
    pub guards: Vec<HopPredicate>,
    pub strategy: Strategy,
    /// Whether anything reads the list of relationships.
    pub lists: bool,
}

/// `all()` or `none()` over a path's nodes or relationships, asked at each hop.
#[derive(Debug)]
pub struct HopPredicate {
    pub item: Slot,
    pub condition: Expr,
    pub on_nodes: bool,
    pub wanted: bool,
}

#[derive(Debug)]
pub enum Strategy {
    AllPaths,
    /// Each vertex that can be reached, once.
    Reach,
    /// The shortest of the paths that pass the conditions.
    Shortest(Selector, Vec<Expr>),
}

impl Hop {
    pub fn direction_from(&self, reversed: bool) -> Direction {
        if reversed {
            self.direction.reversed()
        } else {
            self.direction
        }
    }
}

impl Walk {
    /// The hop that a path of this many edges takes next.
    pub fn hop_after(&self, edges: usize) -> Option<&Hop> {
        let hops = &self.repeat.hops;
        let position = edges.checked_rem(hops.len())?;
        hops.get(if self.spec.reversed {
            hops.len() - 1 - position
        } else {
            position
        })
    }

    pub fn is_filtered(&self) -> bool {
        !self.guards.is_empty() || !self.repeat.filters.is_empty()
    }
}

impl Repeat {
    /// Whether a hop that is allowed one way is allowed the other way too, or only ever goes one.
    pub fn has_symmetric_filters(&self) -> bool {
        let names_a_node =
            |filter: &Expr| filter.reads().iter().any(|slot| self.nodes.contains(slot));
        self.hops.iter().all(|hop| hop.direction != Direction::Both)
            || !self.filters.iter().any(names_a_node)
    }
}
