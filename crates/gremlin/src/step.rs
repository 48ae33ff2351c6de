//! A query after parsing: `repeat` is unrolled, so the steps form a flat list.

use std::rc::Rc;

use graph_model::predicate::Condition;
use graph_model::{Direction, ElementType, LabelFilter};

#[derive(Debug)]
pub struct Query {
    pub(crate) start: ElementType,
    /// `None` starts from every element of the type.
    pub(crate) start_ids: Option<Vec<String>>,
    pub(crate) steps: Vec<Rc<Step>>,
    /// How many sets of seen items the `dedup` steps need.
    pub(crate) dedup_sets: usize,
}

#[derive(Debug)]
pub(crate) enum Step {
    Adjacent(Direction, LabelFilter),
    Incident(Direction, LabelFilter),
    Ends(Direction),
    OtherEnd,
    HasLabel(LabelFilter),
    /// The ids are sorted.
    HasId(Vec<String>),
    Has(Condition),
    /// No keys means all of them.
    Values(Vec<String>),
    /// The props object, or the part of it with the given keys.
    Properties(Option<Vec<String>>),
    Id,
    Label,
    /// The rounds of a `repeat` share one set, as they do in Gremlin.
    Dedup {
        set: usize,
    },
    Range {
        low: u64,
        high: Option<u64>,
    },
    Path,
    SimplePath,
    Barrier(Barrier),
}

/// A step that must see all of its input before it gives any output.
#[derive(Debug)]
pub(crate) enum Barrier {
    Order {
        key: Option<String>,
        descending: bool,
    },
    Count,
    GroupCount {
        key: Option<String>,
    },
    Tree,
    /// Changes nothing, but finishes one round of a `repeat` before the next begins.
    EndOfIteration,
}

impl Step {
    pub(crate) fn reads_path(&self) -> bool {
        matches!(
            self,
            Self::Path | Self::SimplePath | Self::Barrier(Barrier::Tree)
        )
    }
}
