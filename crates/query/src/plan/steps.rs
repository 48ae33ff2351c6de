//! The physical plan: pipelines of steps over one row of slots.
//!
//! A step that finds candidates may find too many. The conditions that led to it still follow as
//! filters, so an index can change the speed of a query and never its result.

use std::ops;
use std::rc::Rc;

use graph_model::{Direction, LabelFilter};
use graph_value::{Kinds, Text};

use crate::error::Span;
use crate::logical::{
    Combination, Expr, Grouping, Hop, Merge, Order, Procedure, Repeat, Selector, Slot,
    SubqueryKind, Unwind, Update,
};
use graph_model::source::Index;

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
    /// Lists of steps that each end in a barrier. A segment takes all of its rows before the next
    /// begins.
    pub segments: Vec<(Vec<Step>, Barrier)>,
    /// The steps after the last barrier.
    pub steps: Vec<Step>,
    pub outputs: Vec<Slot>,
}

/// Names an operator by its address, for as long as its plan lives.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum OperatorId {
    Step(*const Step),
    Barrier(*const Barrier),
    Pipeline(*const Pipeline),
    Union(*const Union),
    /// An operator of the chunked engine.
    Chunked(*const ()),
    /// Hands the statement's rows to the host.
    #[default]
    Output,
}

/// A pipeline breaker: an operator that needs all of its input before it gives a row.
#[derive(Debug)]
pub enum Barrier {
    /// Buffers the rows, so that one clause's reads and another's writes do not interleave.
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
    /// The vertices that any of some seeks finds, each once.
    UnionSeek(Slot, Vec<Step>),
    IndexOrder(Rc<IndexOrder>),
    /// Ends the segment once the rows that an `IndexOrder` has yet to give cannot be among the first.
    LimitWithTies(Rc<IndexOrder>),
    /// Finds relationships in an index, before either of their ends is known.
    EdgeSeek(Slot, EdgeSeek),
    /// Drops the row unless a variable from an earlier clause holds an element that exists.
    Require(Slot, Kinds, Span),
    Expand(ExpandSpec, Hop),
    /// Binds the ends of a relationship that is bound. The flag says that `from` is bound too.
    ProjectEndpoints(ExpandSpec, Hop, bool),
    Walk(Box<Walk>),
    /// A hash join. `build` reads nothing from the row, and its first output is its key.
    HashJoin {
        id: usize,
        build: Pipeline,
        probe: Expr,
    },
    /// Computes the key of a hash join. A key that raises an error is marked to match every row.
    JoinKey(Slot, Expr),
    /// Drops the row if the relationships in a slot repeat one from the earlier links.
    Disjoint(Slot, EdgeUniqueness),
    /// Keeps the shortest matches of a pipeline, whose first output is the path to select by.
    Select(Pipeline, Selector),
    Filter(Expr),
    /// A filter that passes the row if its condition raises an error, since the pattern may not
    /// match anyway.
    DeferredFilter(Expr),
    /// Ends a pattern. If a deferred filter has met an error, evaluates the conditions again to
    /// raise it.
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
    pub bounds: Vec<(BoundOperator, Expr)>,
    pub index: Option<Index>,
}

/// Lists vertices in the order of a property, for a sort or an aggregate that needs only the first.
#[derive(Debug)]
pub struct IndexOrder {
    pub slot: Slot,
    pub index: Index,
    pub key: Text,
    pub order: Order,
    pub bounds: Vec<PropertyBound>,
    pub skips_nulls: bool,
    /// SKIP and LIMIT, whose sum is how many rows are needed. If there are none, one row is.
    pub top: Vec<Expr>,
    /// Whether further sort keys decide among rows with equal values.
    pub needs_ties: bool,
    /// The step that finds the same vertices in any order, for when the index cannot serve.
    pub unordered: Step,
}

/// Conditions that an index on relationships serves.
#[derive(Debug)]
pub struct EdgeSeek {
    pub index: Index,
    pub bounds: Vec<PropertyBound>,
}

/// The ways to find a link's matches at a hub without reading all of the hub's relationships.
#[derive(Debug)]
pub struct ExpandSeek {
    /// A step that finds the far node in an index.
    pub far_node: Option<Step>,
    pub edge: Option<EdgeSeek>,
    /// A label of the far node.
    pub label: Option<Text>,
    /// The properties that must equal a value: those of the far node, and those of the relationship.
    pub equalities: [Vec<PropertyBound>; 2],
}

/// A condition on one property.
#[derive(Debug, Clone)]
pub struct PropertyBound {
    pub key: Text,
    pub operator: BoundOperator,
    pub value: Expr,
}

/// How a property must relate to a value. `AtLeast` and `AtMost` include the value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BoundOperator {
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
    /// Conditions on the later properties of the index, which narrow the seek.
    pub refinements: Vec<PropertyBound>,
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
    pub seek: Option<Box<ExpandSeek>>,
    pub span: Span,
}

/// Relationship uniqueness: a link must not reuse the relationships in the first `count` of
/// `slots`. The links of a pattern share that list.
#[derive(Debug, Clone, Default)]
pub struct EdgeUniqueness {
    pub slots: Rc<std::cell::RefCell<Vec<Slot>>>,
    pub count: usize,
}

/// The expansion of a repeated link.
#[derive(Debug)]
pub struct Walk {
    pub spec: ExpandSpec,
    pub repeat: Rc<Repeat>,
    pub guards: Vec<HopPredicate>,
    pub strategy: Strategy,
    /// Whether anything reads the list of relationships.
    pub lists: bool,
    /// Whether the order of that list matters, as it does not to its length or to uniqueness.
    pub is_order_read: bool,
}

/// `all()` or `none()` over a path's nodes or relationships, asked at each hop.
#[derive(Debug)]
pub struct HopPredicate {
    pub item: Slot,
    pub condition: Expr,
    pub on_nodes: bool,
    /// What the condition must give at each hop: true for `all()`, and false for `none()`.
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

impl Step {
    /// Whether it finds its vertices without reading the others.
    pub fn is_seek(&self) -> bool {
        match self {
            Self::ById { .. } | Self::UnionSeek(..) => true,
            Self::Lookup(lookup) => lookup.index.is_some() && lookup.label.is_some(),
            Self::Range(range) => range.index.is_some(),
            _ => false,
        }
    }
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
    /// Whether the filters judge an edge alike from both ends, or no hop can follow one both ways.
    pub fn has_symmetric_filters(&self) -> bool {
        let names_a_node =
            |filter: &Expr| filter.reads().iter().any(|slot| self.nodes.contains(slot));
        self.hops.iter().all(|hop| hop.direction != Direction::Both)
            || !self.filters.iter().any(names_a_node)
    }
}
