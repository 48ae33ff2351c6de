//! The logical plan: what a query means, in no order of execution. Variables are slots of one row,
//! and functions are resolved.
//!
//! Slots are numbered in the order of the text and never reused. So a slot below a clause's first
//! was bound before that clause, and the variables in scope always lie in one range.

mod binding;
mod expr;
mod operators;
mod reads;

use std::ops::Range;
use std::rc::Rc;

use graph_model::{Direction, Label, LabelFilter};
use graph_value::{Text, Value, ValueType};

use crate::aggregate::Aggregator;
use crate::error::Span;
use crate::function::Function;
use crate::procedure::Signature;
pub use binding::Binding;
use graph_model::source::PropertyKeys;
pub use graph_value::{Arithmetic, Comparison};
pub use operators::{
    Bounds, Combination, LabelExpr, Logic, Mode, Order, Quantifier, Selector, SetOperator,
    SubqueryKind, Test, row_count, satisfies,
};
pub(crate) use reads::reads_of;

pub type Slot = usize;

/// A pseudo-slot that [`Expr::reads`] lists for an expression that can give another value each
/// time.
pub const VOLATILE: Slot = Slot::MAX;

#[derive(Debug)]
pub struct LogicalPlan {
    pub query: Query,
    pub columns: Vec<Text>,
    /// The queries inside expressions, each after those inside it.
    pub subqueries: Vec<(SubqueryKind, Query)>,
    pub parameters: Vec<(Text, Span)>,
    pub slots: Vec<SlotInfo>,
    /// A slot for a temporary value that the very next step reads, such as a join key.
    pub scratch: Slot,
    pub keys: PropertyKeys,
    /// The labels and types that patterns name.
    pub labels: Vec<(Text, Span)>,
    pub writes: bool,
    pub calls_procedures: bool,
}

#[derive(Debug, Default)]
pub struct SlotInfo {
    pub name: Option<Text>,
    /// Whether the query reads the slot after binding it.
    pub read: bool,
    /// How many of those reads need more than the length of the list or path that it is part of.
    pub item_reads: usize,
}

#[derive(Debug)]
pub struct Query {
    pub branches: Vec<Branch>,
    pub combination: Combination,
}

#[derive(Debug)]
pub struct Branch {
    pub clauses: Vec<Clause>,
    pub outputs: Vec<Slot>,
}

#[derive(Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    pub slots: Range<Slot>,
    pub writes: bool,
}

#[derive(Debug)]
pub enum ClauseKind {
    /// The patterns are matched one after the other.
    Match {
        patterns: Vec<Pattern>,
        optional: bool,
        /// The named paths that get a slot of their own, so that a failed OPTIONAL MATCH can make
        /// them null.
        paths: Vec<(Slot, Expr)>,
    },
    Unwind(Unwind),
    Filter(Expr),
    Project(Projection),
    Update(Rc<[Update]>),
    Merge(Pattern, Rc<Merge>),
    Call {
        query: Query,
        outputs: Vec<Slot>,
        optional: bool,
    },
    Procedure(Rc<Procedure>),
}

#[derive(Debug, Clone)]
pub struct Unwind {
    pub list: Expr,
    pub item: Slot,
    pub position: Option<(Slot, i64)>,
}

#[derive(Debug, Default)]
pub struct Projection {
    pub grouping: Option<Rc<Grouping>>,
    pub items: Vec<(Slot, Expr)>,
    pub distinct: Option<Vec<Slot>>,
    pub order: Vec<(Expr, Order)>,
    pub skip: Option<Expr>,
    pub limit: Option<Expr>,
    pub filter: Option<Expr>,
    /// Whether the earlier variables stay in scope.
    pub keeps_scope: bool,
}

#[derive(Debug, Default)]
pub struct Grouping {
    pub keys: Vec<(Slot, Expr)>,
    pub aggregates: Vec<Aggregate>,
}

#[derive(Debug)]
pub struct Aggregate {
    pub slot: Slot,
    pub aggregator: Aggregator,
    pub distinct: bool,
    pub argument: Expr,
    pub percentile: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Procedure {
    pub signature: Signature,
    pub arguments: Vec<Expr>,
    /// The positions of the columns that are taken, and their slots.
    pub columns: Vec<usize>,
    pub slots: Vec<Slot>,
    pub optional: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Merge {
    /// The pattern's random values. Each is drawn once for a row, so that what is created is what
    /// was looked for.
    pub draws: Vec<(Slot, Expr)>,
    pub create: Vec<Update>,
    pub on_create: Vec<Update>,
    pub on_match: Vec<Update>,
}

#[derive(Debug)]
pub struct Update {
    pub kind: UpdateKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum UpdateKind {
    CreateNode {
        slot: Slot,
        labels: NewLabels,
        properties: Option<Expr>,
    },
    CreateEdge {
        slot: Slot,
        label: NewLabels,
        source: Slot,
        target: Slot,
        /// Whether MERGE matches the edge in either direction.
        undirected: bool,
        properties: Option<Expr>,
    },
    SetProperty {
        target: Expr,
        key: Expr,
        value: Expr,
    },
    SetProperties {
        target: Expr,
        value: Expr,
        replace: bool,
    },
    SetLabels {
        target: Expr,
        labels: NewLabels,
        add: bool,
    },
    Delete {
        target: Expr,
        detach: bool,
    },
}

/// Labels or a type to write.
#[derive(Debug, Default)]
pub struct NewLabels {
    pub named: Vec<Label>,
    /// Expressions that each give a label or a list of labels.
    pub computed: Vec<Expr>,
}

/// Nodes, the links between them, and conditions, in no order of execution.
#[derive(Debug, Default)]
pub struct Pattern {
    pub slots: Range<Slot>,
    pub nodes: Vec<Slot>,
    pub links: Vec<Link>,
    pub predicates: Vec<Expr>,
    /// A selector and the path that it selects by, where no shortest-path search applies and all
    /// matches must be listed first.
    pub selection: Option<(Selector, Expr)>,
    pub span: Span,
}

/// A relationship, or a repeated part of a path, between two nodes of a pattern.
#[derive(Debug)]
pub struct Link {
    pub left: Slot,
    pub right: Slot,
    /// The slot of the relationship, or of the list of them from left to right.
    pub slot: Slot,
    pub route: Route,
    /// Whether relationship uniqueness applies: exclusive links of a pattern share no relationship.
    pub exclusive: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum Route {
    Single(Hop),
    Repeat(Rc<Repeat>),
}

/// The types and the direction of one relationship in a pattern.
#[derive(Debug, Clone)]
pub struct Hop {
    pub types: LabelFilter,
    /// The names in `types`, for statistics and EXPLAIN. Empty if any type matches.
    pub names: Vec<Text>,
    pub direction: Direction,
}

/// A variable-length relationship or a quantified path: a sequence of hops that repeats.
#[derive(Debug)]
pub struct Repeat {
    pub hops: Vec<Hop>,
    /// With `edges`, the slots that hold one repetition's elements while `filters` are evaluated.
    pub nodes: Vec<Slot>,
    pub edges: Vec<Slot>,
    pub filters: Vec<Expr>,
    pub bounds: Bounds,
    pub mode: Mode,
    pub selector: Option<Selector>,
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub kind: Rc<ExprKind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Constant(Value),
    Parameter(usize),
    Slot(Slot),
    List(Vec<Expr>),
    Map(Vec<(Text, Expr)>),
    MapProjection {
        source: Expr,
        all: bool,
        entries: Vec<(Text, Expr)>,
    },
    Property(Expr, Text),
    Index(Expr, Expr),
    Slice(Expr, Option<Expr>, Option<Expr>),
    HasLabels(Expr, LabelExpr),
    Not(Expr),
    Negate(Expr),
    /// With `true`, IS NOT NULL.
    IsNull(Expr, bool),
    IsType(Expr, ValueType),
    Logic(Logic, Vec<Expr>),
    Arithmetic(Expr, Vec<(Arithmetic, Expr)>),
    Comparison(Expr, Vec<(Comparison, Expr)>),
    Test(Test, Expr, Expr),
    Case {
        /// The operand of a simple CASE, and the slot from which its tests read it.
        subject: Option<(Slot, Expr)>,
        arms: Vec<(Vec<Expr>, Expr)>,
        otherwise: Option<Expr>,
    },
    Coalesce(Vec<Expr>),
    Call(&'static Function, Vec<Expr>),
    Temporal(graph_temporal::Function, Vec<Expr>),
    Comprehension {
        quantifier: Option<Quantifier>,
        item: Slot,
        list: Expr,
        filter: Option<Expr>,
        map: Option<Expr>,
    },
    Reduce {
        accumulator: Slot,
        initial: Expr,
        item: Slot,
        list: Expr,
        step: Expr,
    },
    Subquery {
        index: usize,
        reads: Vec<Slot>,
    },
    /// The path that starts at a node's slot and follows the relationships in some links' slots.
    Path(Slot, Vec<Slot>),
    /// Every `stride`th item of a list from `offset`, `trim` items short of its end.
    Stride {
        list: Expr,
        offset: usize,
        stride: usize,
        trim: usize,
    },
    /// A condition that is true wherever evaluating it fails. It drops rows early for a later clause,
    /// which tests the same condition and raises the error.
    Tentative(Expr),
    /// Whether a path repeats no node that its mode forbids.
    SatisfiesMode(Expr, Mode),
    /// Whether each repetition in a path passes the filters.
    RepetitionsHold(Expr, Rc<Repeat>),
}
