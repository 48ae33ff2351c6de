//! The variables that a part of a query can see, and their types.

use graph_query::logical::{Aggregate, Expr};
use graph_value::{Kinds, Text};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::parse::ast;

/// The static type of an expression: the kinds that it may give besides null and, for a list, the
/// kinds of its items.
#[derive(Debug, Clone, Copy)]
pub struct Type {
    pub kinds: Kinds,
    pub items: Kinds,
}

impl Type {
    pub const ANY: Self = Self::of(Kinds::ANY);

    pub const fn of(kinds: Kinds) -> Self {
        let items = Kinds::ANY;
        Self { kinds, items }
    }

    pub fn list_of(items: Kinds) -> Self {
        let items = if items == Kinds::NONE {
            Kinds::ANY
        } else {
            items
        };
        Self {
            kinds: Kinds::LIST,
            items,
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            kinds: self.kinds.or(other.kinds),
            items: self.items.or(other.items),
        }
    }
}

/// A checked expression and its type. Each variable is one: a slot, or for a path or a group
/// variable the expression that builds it.
#[derive(Debug, Clone)]
pub struct Typed {
    pub expr: Expr,
    pub ty: Type,
}

impl Typed {
    /// The expression, or a syntax error if none of its possible kinds is wanted.
    pub fn expect(self, wanted: Kinds) -> Result<Expr> {
        if self.ty.kinds.intersects(wanted) {
            return Ok(self.expr);
        }
        Err(self
            .expr
            .span
            .syntax(format!("expected {wanted}, found {}", self.ty.kinds)))
    }
}

/// Whether a scope can see the variables of the scopes around it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Visibility {
    Inherited,
    Isolated,
    /// After DISTINCT or an aggregation: naming a variable of the directly enclosing scope is an
    /// error.
    Grouped,
}

#[derive(Debug)]
pub struct Scope {
    pub variables: FxHashMap<Text, Typed>,
    pub visibility: Visibility,
}

/// The state of the projection whose expressions are being checked.
#[derive(Default)]
pub struct AggregationState<'a> {
    /// The grouping keys and aggregates, which can be repeated although their variables are out of
    /// scope.
    pub computed: FxHashMap<&'a ast::Expr, Typed>,
    /// Whether the expression being checked aggregates. It may then use only those grouping keys
    /// that are variables or properties.
    pub is_aggregating: bool,
    /// The number of scopes outside any comprehension.
    pub depth: usize,
    /// The aggregates found so far. `None` where no aggregate is allowed.
    pub aggregates: Option<Vec<Aggregate>>,
}
