//! A query as it was written. Equality and hashing ignore positions.

use std::rc::Rc;

use crate::schema_command::SchemaCommand;
use graph_model::Direction;
use graph_query::error::Span;

pub use graph_query::logical::{
    Bounds, Combination, Logic, Mode, Order, Quantifier, Selector, SetOperator, SubqueryKind, Test,
};
pub use graph_value::{Arithmetic, Comparison, Text};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Name {
    pub text: Text,
    pub span: Span,
}

#[derive(Debug)]
pub enum Statement {
    Query(Query),
    Schema(SchemaCommand),
}

/// One list of clauses, or several whose rows are combined.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Query {
    pub branches: Vec<Vec<Clause>>,
    pub combination: Combination,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub kind: ClauseKind,
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum ClauseKind {
    Match(Match),
    Unwind {
        list: Expr,
        variable: Name,
        /// A variable that counts the items, and the number that it starts from.
        position: Option<(Name, i64)>,
    },
    With(Box<Projection>),
    Return(Box<Projection>),
    Finish,
    Filter(Expr),
    Let(Vec<(Name, Expr)>),
    Create(Vec<Path>),
    Merge {
        path: Path,
        on_create: Vec<SetItem>,
        on_match: Vec<SetItem>,
    },
    /// SET and REMOVE.
    Set(Vec<SetItem>),
    Delete {
        targets: Vec<Expr>,
        detach: bool,
    },
    Foreach {
        variable: Name,
        list: Expr,
        body: Vec<Clause>,
    },
    Subquery {
        imports: Imports,
        query: Query,
        optional: bool,
    },
    Procedure(Box<ProcedureCall>),
    /// A query that NEXT joins to others. Its columns become the only variables of what follows.
    Stage(Query),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Match {
    pub optional: bool,
    pub paths: Vec<Path>,
    pub filter: Option<Expr>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Imports {
    /// `CALL { WITH a ... }`
    LeadingWith,
    All,
    Listed(Vec<Name>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ProcedureCall {
    pub name: Vec<Text>,
    /// Without parentheses, the arguments are the parameters of the same names.
    pub arguments: Option<Vec<Expr>>,
    /// Pairs of a column and a variable.
    pub yields: Vec<(Name, Name)>,
    pub yields_all: bool,
    pub filter: Option<Expr>,
    pub optional: bool,
}

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Projection {
    pub distinct: bool,
    pub star: bool,
    pub items: Vec<Item>,
    pub group_by: Option<Vec<Expr>>,
    pub order: Vec<(Expr, Order)>,
    pub skip: Option<Expr>,
    pub limit: Option<Expr>,
    pub filter: Option<Expr>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Item {
    pub expr: Expr,
    pub alias: Option<Name>,
    /// The item's text, including any parentheses around the expression.
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum SetItem {
    /// `SET n.key = value`, or without a value `REMOVE n.key`.
    Property {
        target: Expr,
        key: Expr,
        value: Option<Expr>,
    },
    Properties {
        target: Expr,
        value: Expr,
        replace: bool,
    },
    Labels {
        target: Expr,
        labels: LabelExpr,
        add: bool,
    },
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Path {
    pub variable: Option<Name>,
    pub selector: Option<Selector>,
    pub mode: Mode,
    /// Starts and ends with a node. Two nodes in a row are the same node.
    pub parts: Vec<Part>,
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Node(ElementPattern),
    Relationship(Relationship),
    Group(Box<Group>),
}

/// What stands inside the brackets of a node or a relationship.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct ElementPattern {
    pub variable: Option<Name>,
    pub labels: Option<LabelExpr>,
    pub properties: Option<Expr>,
    pub filter: Option<Expr>,
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Relationship {
    pub element: ElementPattern,
    pub direction: Arrow,
    pub repeat: Option<Bounds>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arrow {
    Right,
    Left,
    Either,
}

impl From<Arrow> for Direction {
    fn from(arrow: Arrow) -> Self {
        match arrow {
            Arrow::Right => Self::Out,
            Arrow::Left => Self::In,
            Arrow::Either => Self::Both,
        }
    }
}

/// A path in parentheses, with a quantifier.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Group {
    pub parts: Vec<Part>,
    pub filter: Option<Expr>,
    pub repeat: Option<Bounds>,
    pub span: Span,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum LabelExpr {
    Label(Text),
    /// `%`
    Any,
    Not(Box<LabelExpr>),
    And(Vec<LabelExpr>),
    Or(Vec<LabelExpr>),
    /// `$(names)` or `$all(names)`, and with `any`, `$any(names)`. The checker replaces it.
    Computed {
        names: Rc<Expr>,
        any: bool,
    },
}

impl LabelExpr {
    pub fn is_computed(&self) -> bool {
        match self {
            Self::Label(_) | Self::Any => false,
            Self::Not(inner) => inner.is_computed(),
            Self::And(terms) | Self::Or(terms) => terms.iter().any(Self::is_computed),
            Self::Computed { .. } => true,
        }
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    Null,
    Bool(bool),
    Integer(i64),
    /// The bits of a double.
    Float(u64),
    String(Text),
    Parameter(Text),
    Variable(Text),
    List(Vec<Expr>),
    Map(Vec<(Text, Expr)>),
    /// `n {.*, key: value}`
    MapProjection {
        source: Expr,
        all: bool,
        entries: Vec<(Text, Option<Expr>)>,
    },
    Property(Expr, Text),
    Index(Expr, Expr),
    Slice(Expr, Option<Expr>, Option<Expr>),
    HasLabels(Expr, LabelExpr),
    Not(Expr),
    Negate(Expr),
    Plus(Expr),
    /// With `true`, IS NOT NULL.
    IsNull(Expr, bool),
    IsType(Expr, graph_value::ValueType),
    /// IS TRUE, IS FALSE, or IS UNKNOWN.
    IsTruth(Expr, Option<bool>),
    /// The operand of a simple CASE, standing as the left side of each of its tests.
    Subject,
    Logic(Logic, Vec<Expr>),
    /// Operators of one precedence, applied from the left. A long chain is not deep.
    Arithmetic(Expr, Vec<(Arithmetic, Expr)>),
    Comparison(Expr, Vec<(Comparison, Expr)>),
    Test(Test, Expr, Expr),
    Case {
        subject: Option<Expr>,
        arms: Vec<(Vec<Expr>, Expr)>,
        otherwise: Option<Expr>,
    },
    CountAll,
    /// The name is in lower case.
    Call {
        name: String,
        distinct: bool,
        arguments: Vec<Expr>,
    },
    Comprehension {
        quantifier: Option<Quantifier>,
        variable: Name,
        list: Expr,
        filter: Option<Expr>,
        map: Option<Expr>,
    },
    Reduce {
        accumulator: Name,
        initial: Expr,
        variable: Name,
        list: Expr,
        step: Expr,
    },
    /// A pattern as a predicate, or `shortestPath(...)` as a value.
    Pattern(Match),
    PatternComprehension(Match, Expr),
    Subquery(SubqueryKind, Query),
}

impl ExprKind {
    pub fn call(name: &str, arguments: Vec<Expr>) -> Self {
        Self::Call {
            name: name.to_owned(),
            distinct: false,
            arguments,
        }
    }
}

/// The word before a statement that asks for its plan in place of its rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Explain,
    Profile,
}
