//! What conditions say about an element: its labels, and the values by which it can be sought.

use graph_model::source::Index;
use graph_value::{Kinds, Text};

use super::steps::{BoundOperator, PropertyBound, Step};
use crate::logical::{Comparison, Expr, ExprKind, LabelExpr, Logic, Slot, Test};

/// The share of rows that an equality, and any other condition, is taken to keep.
pub(super) const EQUALITY_SELECTIVITY: f64 = 0.01;
pub(super) const DEFAULT_SELECTIVITY: f64 = 0.4;
/// The most operands of an OR that are sought one by one.
const MAX_ALTERNATIVES: usize = 64;
/// How many of the ORs about one node are considered.
pub(super) const MAX_DISJUNCTIONS: usize = 4;

/// A condition that gives or bounds an element's id or one of its properties.
#[derive(Clone)]
pub struct Seek {
    pub slot: Slot,
    /// `None` for the id.
    pub key: Option<Text>,
    pub value: Expr,
    pub relation: BoundOperator,
}

impl Seek {
    /// The ways in which a condition can be read as a seek.
    pub fn all_in<'e>(predicate: &'e Expr) -> Vec<Self> {
        let sides = match &*predicate.kind {
            ExprKind::Comparison(first, rest) => {
                let lefts = std::iter::once(first).chain(rest.iter().map(|(_, right)| right));
                let both_ways = |(a, (op, b)): (&'e Expr, &'e (Comparison, Expr))| match op {
                    Comparison::Equal => {
                        vec![(a, b, BoundOperator::Equal), (b, a, BoundOperator::Equal)]
                    }
                    Comparison::Less | Comparison::LessOrEqual => {
                        vec![
                            (a, b, BoundOperator::AtMost),
                            (b, a, BoundOperator::AtLeast),
                        ]
                    }
                    Comparison::Greater | Comparison::GreaterOrEqual => {
                        vec![
                            (a, b, BoundOperator::AtLeast),
                            (b, a, BoundOperator::AtMost),
                        ]
                    }
                    Comparison::NotEqual => Vec::new(),
                };
                lefts.zip(rest).flat_map(both_ways).collect()
            }
            ExprKind::Test(Test::In, item, list) => vec![(item, list, BoundOperator::In)],
            ExprKind::Test(Test::StartsWith, text, start) => {
                vec![(text, start, BoundOperator::StartsWith)]
            }
            ExprKind::Tentative(condition) => return Self::all_in(condition),
            _ => Vec::new(),
        };
        let seek = |(subject, value, relation): (&Expr, &Expr, BoundOperator)| {
            let (owner, key) = match &*subject.kind {
                _ if let Some((owner, key)) = subject.as_property() => (owner, Some(key.clone())),
                ExprKind::Call(function, arguments) if function.gives_id() => {
                    (arguments.first()?, None)
                }
                _ => return None,
            };
            let (slot, value) = (owner.as_slot()?, value.clone());
            Some(Self {
                slot,
                key,
                value,
                relation,
            })
        };
        sides.into_iter().filter_map(seek).collect()
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.relation, BoundOperator::Equal | BoundOperator::In)
    }

    pub fn many(&self) -> bool {
        self.relation == BoundOperator::In
    }

    /// `None` for a seek by id.
    pub fn bound(&self) -> Option<PropertyBound> {
        Some(PropertyBound {
            key: self.key.clone()?,
            operator: self.relation,
            value: self.value.clone(),
        })
    }

    pub fn by_id(&self, kind: Kinds) -> Step {
        let (slot, ids, many) = (self.slot, self.value.clone(), self.many());
        Step::ById {
            slot,
            kind,
            ids,
            many,
        }
    }
}

/// What the conditions say about one node.
#[derive(Default, Clone)]
pub struct NodePredicates {
    pub labels: Vec<Text>,
    /// Those whose values can be computed by now.
    pub seeks: Vec<Seek>,
    pub bounds: Vec<Seek>,
    /// How many conditions name this node alone.
    pub conditions: i32,
    /// For each OR, what each of its operands says.
    pub disjunctions: Vec<Vec<Self>>,
}

impl NodePredicates {
    pub fn require(&mut self, labels: &LabelExpr) {
        match labels {
            LabelExpr::Label(name) => self.labels.push(name.clone()),
            LabelExpr::And(terms) => terms.iter().for_each(|term| self.require(term)),
            LabelExpr::Or(terms) if terms.len() <= MAX_ALTERNATIVES => {
                let mut alternatives = vec![Self::default(); terms.len()];
                (alternatives.iter_mut().zip(terms)).for_each(|(at, term)| at.require(term));
                self.disjunctions.push(alternatives);
            }
            _ => {}
        }
    }

    pub fn learn(&mut self, seek: &Seek) {
        if seek.is_exact() {
            &mut self.seeks
        } else {
            &mut self.bounds
        }
        .push(seek.clone());
    }

    /// The conditions that an index serves, from its key at position `first` on.
    pub fn served_by(&self, index: &Index, first: usize) -> Vec<PropertyBound> {
        let mut served = Vec::new();
        for key in index.keys.iter().skip(first) {
            let is_on_key = |seek: &&Seek| seek.key.as_deref() == Some(key);
            match self
                .seeks
                .iter()
                .filter(is_on_key)
                .min_by_key(|seek| seek.many())
            {
                Some(seek) => served.extend(seek.bound()),
                None => {
                    served.extend(self.bounds.iter().filter(is_on_key).filter_map(Seek::bound));
                    break;
                }
            }
        }
        served
    }

    pub fn selectivity(&self) -> f64 {
        let equalities = if self.seeks.is_empty() {
            1.0
        } else {
            EQUALITY_SELECTIVITY
        };
        equalities * DEFAULT_SELECTIVITY.powi(self.conditions.min(8))
    }
}

/// An OR of which each operand says something about one node.
pub struct Disjunction {
    pub slot: Slot,
    pub alternatives: Vec<NodePredicates>,
}

impl Disjunction {
    /// The ways in which a condition can be read as one.
    pub fn all_in(predicate: &Expr) -> Vec<Self> {
        let operands = match &*predicate.kind {
            ExprKind::Tentative(condition) => return Self::all_in(condition),
            ExprKind::Logic(Logic::Or, operands) if operands.len() <= MAX_ALTERNATIVES => operands,
            _ => return Vec::new(),
        };
        let about = |slot: Slot| {
            let alternatives = operands
                .iter()
                .map(|operand| Self::alternative(slot, operand));
            let alternatives = alternatives.collect::<Option<_>>()?;
            Some(Self { slot, alternatives })
        };
        let slots = operands.first().map(Expr::reads).unwrap_or_default();
        slots
            .into_iter()
            .take(MAX_DISJUNCTIONS)
            .filter_map(about)
            .collect()
    }

    fn alternative(slot: Slot, operand: &Expr) -> Option<NodePredicates> {
        let (mut conjuncts, mut said) = (Vec::new(), NodePredicates::default());
        operand.clone().split_into(&mut conjuncts);
        for conjunct in &conjuncts {
            if let ExprKind::HasLabels(subject, labels) = &*conjunct.kind
                && subject.as_slot() == Some(slot)
            {
                said.require(labels);
            }
            let is_usable = |seek: &&Seek| seek.slot == slot && !seek.value.reads().contains(&slot);
            (Seek::all_in(conjunct).iter().filter(is_usable)).for_each(|seek| said.learn(seek));
        }
        (said.labels.len() + said.seeks.len() + said.bounds.len() > 0).then_some(said)
    }

    /// The slots that the values to seek by read, sorted and distinct.
    pub fn reads(&self) -> Vec<Slot> {
        let seeks = (self.alternatives.iter()).flat_map(|at| at.seeks.iter().chain(&at.bounds));
        let mut slots = Vec::from_iter(seeks.flat_map(|seek| seek.value.reads()));
        slots.sort_unstable();
        slots.dedup();
        slots
    }
}
