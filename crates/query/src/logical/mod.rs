//! A checked query: names are slots of one row, and functions are resolved.
//!
//! Slots are numbered in the order of the text and never used again. So a slot below a clause's
//! first was bound before it, and the variables in scope always lie in one range.

mod binding;
mod operators;
mod reads;

use std::ops::Range;
use std::rc::Rc;

use graph_model::{Direction, Label, LabelFilter};
use graph_value::{Text, Value, ValueType};

use crate::aggregate::Aggregator;
use crate::error::Span;
use crate::function::Function;
use crate::graph::Signature;
use crate::tables::Keys;
pub use binding::Binding;
pub use graph_value::{Arithmetic, Comparison};
pub use operators::{
    Bounds, Combination, LabelExpr, Logic, Mode, Order, Quantifier, Selector, SetOperator,
    SubqueryKind, Test, row_count, satisfies,
};

pub type Slot = usize;

/// Stands among the slots that an expression reads if its value can change by itself.
pub const VOLATILE: Slot = Slot::MAX;

#[derive(Debug)]
pub struct Program {
    pub query: Query,
    pub columns: Vec<Text>,
    /// The queries inside expressions, each after those inside it.
    pub subqueries: Vec<(SubqueryKind, Query)>,
    pub parameters: Vec<(Text, Span)>,
    pub slots: Vec<SlotInfo>,
    /// A slot for a value that is taken as soon as it is set.
    pub scratch: Slot,
    pub keys: Keys,
    /// The labels and types that patterns name.
    pub labels: Vec<(Text, Span)>,
    pub writes: bool,
    pub calls_procedures: bool,
}

#[derive(Debug, Default)]
pub struct SlotInfo {
    pub name: Option<Text>,
    /// Whether the query mentions it after binding it.
    pub read: bool,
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
        /// Named paths that need a slot, in which a failed match can leave null.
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
        /// MERGE matches it in either direction.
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
    /// Each gives a string or a list of them.
    pub computed: Vec<Expr>,
}

/// Nodes, the links between them, and conditions, in no order of execution.
#[derive(Debug, Default)]
pub struct Pattern {
    pub slots: Range<Slot>,
    pub nodes: Vec<Slot>,
    pub links: Vec<Link>,
    pub predicates: Vec<Expr>,
    /// Keeps only the shortest matches of a path that no search can find directly.
    pub selection: Option<(Selector, Expr)>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Link {
    pub left: Slot,
    pub right: Slot,
    /// Holds the relationship, or the list of them from left to right.
    pub slot: Slot,
    pub route: Route,
    /// Whether it may share no relationship with the pattern's other exclusive links.
    pub exclusive: bool,
    pub span: Span,
}

#[derive(Debug)]
pub enum Route {
    Single(Hop),
    Repeat(Rc<Repeat>),
}

#[derive(Debug, Clone)]
pub struct Hop {
    pub types: LabelFilter,
    /// The types again, to count and to show. Empty for any.
    pub names: Vec<Text>,
    pub direction: Direction,
}

#[derive(Debug)]
pub struct Repeat {
    pub hops: Vec<Hop>,
    /// The slots through which `filters` see one repetition.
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
        /// The tests of a simple CASE find its value in the slot.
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
    /// From a node along the relationships in some links' slots.
    Path(Slot, Vec<Slot>),
    /// Every `stride`th item of a list from `offset`, `trim` items short of its end.
    Stride {
        list: Expr,
        offset: usize,
        stride: usize,
        trim: usize,
    },
    /// Whether a path repeats no node that its mode forbids.
    SatisfiesMode(Expr, Mode),
    /// Whether each repetition in a path passes the filters.
    RepetitionsHold(Expr, Rc<Repeat>),
}
