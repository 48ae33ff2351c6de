//! The operators and options that a logical plan shares with the syntax that it comes from.

use std::cmp::Ordering;

use graph_model::Label;
use graph_value::{Meter, Text, Value};

use crate::{Class, Result};

/// How the branches of a query are combined. The default, UNION ALL, also stands for a single
/// branch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Combination {
    pub operator: SetOperator,
    pub distinct: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum SetOperator {
    #[default]
    Union,
    Except,
    Intersect,
    /// The rows of the first branch that has any.
    Otherwise,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Order {
    pub descending: bool,
    pub nulls_first: bool,
}

impl Order {
    #[inline]
    pub fn compare<M: Meter>(
        self,
        a: &Value,
        b: &Value,
        meter: &M,
    ) -> std::result::Result<Ordering, M::Error> {
        // Null is the greatest value.
        let reversed = if a.is_null() || b.is_null() {
            self.nulls_first
        } else {
            self.descending
        };
        let order = a.order(b, meter)?;
        Ok(if reversed { order.reverse() } else { order })
    }
}

/// Which of the paths between one pair of nodes are kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Selector {
    pub count: usize,
    /// Whether `count` counts lengths, each with all of its paths, rather than paths.
    pub groups: bool,
    /// `shortestPath` and `allShortestPaths`: WHERE takes part in the search, and no path leads
    /// from a node back to itself.
    pub function: bool,
}

/// GQL's path modes, which say what a path may repeat.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mode {
    Walk,
    Trail,
    Simple,
    Acyclic,
}

/// The least and the most repetitions of a part of a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bounds {
    pub min: usize,
    pub max: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Logic {
    And,
    Or,
    Xor,
}

/// The predicates on strings and lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Test {
    In,
    StartsWith,
    EndsWith,
    Contains,
    Matches,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Quantifier {
    All,
    Any,
    None,
    Single,
}

impl Quantifier {
    /// The outcome, if no further item can change it, after the condition has been true for `hits`
    /// items and false for `misses`.
    pub fn decided(self, hits: usize, misses: usize) -> Option<bool> {
        match self {
            Self::All => (misses > 0).then_some(false),
            Self::Any => (hits > 0).then_some(true),
            Self::None => (hits > 0).then_some(false),
            Self::Single => (hits > 1).then_some(false),
        }
    }

    /// The outcome after all items, if it was never decided and the condition was null for none.
    pub fn at_end(self, hits: usize) -> bool {
        matches!(self, Self::All | Self::None) || hits == 1
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SubqueryKind {
    Exists,
    Count,
    Collect,
}

#[derive(Debug, Clone)]
pub enum LabelExpr {
    Label(Text),
    /// Holds for an element with at least one label.
    Any,
    Not(Box<LabelExpr>),
    And(Vec<LabelExpr>),
    Or(Vec<LabelExpr>),
}

/// Whether an element with these labels matches a label expression.
pub fn satisfies(labels: &[Label], wanted: &LabelExpr) -> bool {
    match wanted {
        LabelExpr::Label(name) => labels.iter().any(|label| label.as_str() == &**name),
        LabelExpr::Any => !labels.is_empty(),
        LabelExpr::Not(inner) => !satisfies(labels, inner),
        LabelExpr::And(terms) => terms.iter().all(|term| satisfies(labels, term)),
        LabelExpr::Or(terms) => terms.iter().any(|term| satisfies(labels, term)),
    }
}

/// The count that the operand of SKIP or LIMIT stands for.
pub fn row_count(value: &Value) -> Result<usize> {
    let fault = |found: String| {
        Class::Syntax.error(format!(
            "SKIP and LIMIT take an integer of 0 or more, not {found}"
        ))
    };
    match value {
        Value::Integer(count) => usize::try_from(*count).map_err(|_| fault(count.to_string())),
        other => Err(fault(other.kind().to_string())),
    }
}
