//! The ways to find a pattern's first node, and what each is thought to cost.

use super::Planner;
use super::steps::{Lookup, Step};
use crate::Result;
use crate::check::ir::{Expr, ExprKind, Hop, Slot};
use crate::graph::Index;
use crate::parse::ast::{Comparison, LabelExpr, Test};
use crate::value::{Kinds, Text};

/// The share of rows that an equality, and any other condition, is taken to keep.
const EQUAL_SHARE: f64 = 0.01;
const OTHER_SHARE: f64 = 0.4;
/// How many values a list after IN is taken to have.
const LIST_LENGTH: f64 = 10.0;
/// What a row costs in the steps after it, against 1 for a vertex that is looked at and dropped.
const ROW_COST: f64 = 10.0;

/// A condition that gives an element's id or one of its properties.
#[derive(Clone)]
pub struct Seek {
    pub slot: Slot,
    /// `None` for the id.
    pub key: Option<Text>,
    pub value: Expr,
    pub many: bool,
}

impl Seek {
    /// The ways in which a condition can be read as a seek.
    pub fn all_in(predicate: &Expr) -> Vec<Self> {
        let sides = match &*predicate.kind {
            ExprKind::Comparison(a, rest) => match &rest[..] {
                [(Comparison::Equal, b)] => vec![(a, b, false), (b, a, false)],
                _ => Vec::new(),
            },
            ExprKind::Test(Test::In, item, list) => vec![(item, list, true)],
            _ => Vec::new(),
        };
        let seek = |(subject, value, many): (&Expr, &Expr, bool)| {
            let (owner, key) = match &*subject.kind {
                ExprKind::Property(owner, key) => (owner, Some(key.clone())),
                ExprKind::Call(function, arguments)
                    if matches!(function.name, "id" | "elementId" | "element_id") =>
                {
                    (arguments.first()?, None)
                }
                _ => return None,
            };
            let (slot, value) = (owner.as_slot()?, value.clone());
            Some(Self {
                slot,
                key,
                value,
                many,
            })
        };
        sides.into_iter().filter_map(seek).collect()
    }

    pub fn by_id(&self, kind: Kinds) -> Step {
        let (slot, ids, many) = (self.slot, self.value.clone(), self.many);
        Step::ById {
            slot,
            kind,
            ids,
            many,
        }
    }
}

/// What the conditions say about one node.
#[derive(Default)]
pub struct Clues {
    pub labels: Vec<Text>,
    /// Those whose values can be computed by now.
    pub seeks: Vec<Seek>,
    /// How many conditions name this node alone.
    pub conditions: i32,
}

impl Clues {
    pub fn require(&mut self, labels: &LabelExpr) {
        match labels {
            LabelExpr::Label(name) => self.labels.push(name.clone()),
            LabelExpr::And(terms) => terms.iter().for_each(|term| self.require(term)),
            _ => {}
        }
    }

    pub fn share(&self) -> f64 {
        let equalities = if self.seeks.is_empty() {
            1.0
        } else {
            EQUAL_SHARE
        };
        equalities * OTHER_SHARE.powi(self.conditions.min(8))
    }
}

pub struct Access {
    pub step: Step,
    pub cost: f64,
    /// Whether it finds at most one vertex, at once.
    pub pinpoints: bool,
}

impl Planner<'_> {
    fn count(&mut self, label: Option<&Text>) -> Result<f64> {
        if let Some(count) = self.counts.get(&label.cloned()) {
            return Ok(*count);
        }
        let count = self.graph.vertex_count(label.map(|label| &**label))? as f64;
        self.counts.insert(label.cloned(), count);
        Ok(count)
    }

    /// How many edges a hop is thought to find at a vertex.
    pub(super) fn degree(&mut self, hop: &Hop) -> Result<f64> {
        let mut total = 0.0;
        let any = hop.names.is_empty().then_some(None);
        for name in hop.names.iter().cloned().map(Some).chain(any) {
            total += match self.degrees.get(&name) {
                Some(degree) => *degree,
                None => {
                    let degree = self.graph.mean_degree(name.as_deref())?;
                    *self.degrees.entry(name).or_insert(degree)
                }
            };
        }
        Ok(total * hop.direction.sides().len() as f64)
    }

    pub(super) fn access(&mut self, slot: Slot, clues: &Clues) -> Result<Access> {
        if let Some(seek) = clues.seeks.iter().find(|seek| seek.key.is_none()) {
            let cost = if seek.many { LIST_LENGTH } else { 0.5 } * ROW_COST;
            return Ok(Access {
                step: seek.by_id(Kinds::NODE),
                cost,
                pinpoints: !seek.many,
            });
        }
        let (mut label, mut count) = (None, self.count(None)?);
        let mut best: Option<Access> = None;
        for name in &clues.labels {
            self.pulse.tick()?;
            let labelled = self.count(Some(name))?;
            if label.is_none() || labelled < count {
                (label, count) = (Some(name.clone()), labelled);
            }
            if !clues.seeks.is_empty() && !self.indexes.contains_key(name) {
                self.indexes.insert(name.clone(), self.graph.indexes(name)?);
            }
            let indexes = self.indexes.get(name).into_iter().flatten();
            let lookups = indexes.filter_map(|index| indexed(slot, name, index, labelled, clues));
            best = best
                .into_iter()
                .chain(lookups)
                .min_by(|a, b| a.cost.total_cmp(&b.cost));
        }
        if let Some(best) = best {
            return Ok(best);
        }
        let equalities: Vec<_> = clues.seeks.iter().filter(|seek| !seek.many).collect();
        let seeks = if equalities.is_empty() {
            clues.seeks.iter().take(1).collect()
        } else {
            equalities
        };
        let step = if seeks.is_empty() {
            Step::Scan(slot, label)
        } else {
            lookup(slot, label, &seeks, None)
        };
        // The constant keeps a scan behind an index even while the graph is tiny.
        let cost = 2.0 * ROW_COST * LIST_LENGTH + (count + 1.0) * (1.0 + clues.share() * ROW_COST);
        Ok(Access {
            step,
            cost,
            pinpoints: false,
        })
    }
}

fn lookup(slot: Slot, label: Option<Text>, seeks: &[&Seek], index: Option<&Index>) -> Step {
    Step::Lookup(Lookup {
        slot,
        label,
        keys: seeks.iter().filter_map(|seek| seek.key.clone()).collect(),
        values: seeks.iter().map(|seek| seek.value.clone()).collect(),
        many: seeks.iter().any(|seek| seek.many),
        index: index.cloned(),
    })
}

fn indexed(slot: Slot, label: &Text, index: &Index, count: f64, clues: &Clues) -> Option<Access> {
    let seek = |key: &str, many: bool| {
        clues
            .seeks
            .iter()
            .find(|seek| seek.key.as_deref() == Some(key) && seek.many == many)
    };
    let mut seeks: Vec<&Seek> = index
        .keys
        .iter()
        .map_while(|key| seek(key, false))
        .collect();
    let many = seeks.is_empty();
    if many {
        seeks.push(seek(index.keys.first()?, true)?);
    }
    let unique = index.unique && seeks.len() == index.keys.len();
    let per_value = if unique {
        1.0
    } else {
        1.0 + (count + 1.0).powf(0.25) / seeks.len() as f64
    };
    Some(Access {
        step: lookup(slot, Some(label.clone()), &seeks, Some(index)),
        cost: per_value * if many { LIST_LENGTH } else { 1.0 } * ROW_COST,
        pinpoints: unique && !many,
    })
}
