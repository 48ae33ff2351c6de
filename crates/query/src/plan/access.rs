//! The ways to find a pattern's first node, and what each is thought to cost.

use std::rc::Rc;

use graph_model::source::Index;
use graph_value::{Kinds, Meter, Text};

use super::Planner;
use super::steps::{BoundOperator, Lookup, Range, Step};
use crate::Result;
use crate::logical::{Comparison, Expr, ExprKind, Hop, LabelExpr, Slot, Test};

/// The share of rows that an equality, and any other condition, is taken to keep.
pub(super) const EQUALITY_SELECTIVITY: f64 = 0.01;
pub(super) const DEFAULT_SELECTIVITY: f64 = 0.4;
/// How many values a list after IN is taken to have.
pub(super) const LIST_LENGTH: f64 = 10.0;
/// What a row costs in the steps after it, against 1 for a vertex that is looked at and dropped.
const ROW_COST: f64 = 10.0;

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
            _ => Vec::new(),
        };
        let seek = |(subject, value, relation): (&Expr, &Expr, BoundOperator)| {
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
                relation,
            })
        };
        sides.into_iter().filter_map(seek).collect()
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.relation, BoundOperator::Equal | BoundOperator::In)
    }

    fn many(&self) -> bool {
        self.relation == BoundOperator::In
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
#[derive(Default)]
pub struct NodePredicates {
    pub labels: Vec<Text>,
    /// Those whose values can be computed by now.
    pub seeks: Vec<Seek>,
    pub bounds: Vec<Seek>,
    /// How many conditions name this node alone.
    pub conditions: i32,
}

impl NodePredicates {
    pub fn require(&mut self, labels: &LabelExpr) {
        match labels {
            LabelExpr::Label(name) => self.labels.push(name.clone()),
            LabelExpr::And(terms) => terms.iter().for_each(|term| self.require(term)),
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

    pub fn selectivity(&self) -> f64 {
        let equalities = if self.seeks.is_empty() {
            1.0
        } else {
            EQUALITY_SELECTIVITY
        };
        equalities * DEFAULT_SELECTIVITY.powi(self.conditions.min(8))
    }
}

pub struct Access {
    pub step: Step,
    pub cost: f64,
    /// Whether it finds at most one vertex, at once.
    pub is_unique_seek: bool,
}

impl Planner<'_> {
    pub(super) fn count(&mut self, label: Option<&Text>) -> Result<f64> {
        if let Some(count) = self.counts.get(&label.cloned()) {
            return Ok(*count);
        }
        let count = self
            .source
            .statistics()
            .vertex_count(label.map(|label| &**label))? as f64;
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
                    let degree = self.source.statistics().mean_degree(name.as_deref())?;
                    *self.degrees.entry(name).or_insert(degree)
                }
            };
        }
        Ok(total * hop.direction.sides().len() as f64)
    }

    pub(super) fn access(
        &mut self,
        slot: Slot,
        node_predicates: &NodePredicates,
    ) -> Result<Access> {
        if let Some(seek) = node_predicates.seeks.iter().find(|seek| seek.key.is_none()) {
            let cost = if seek.many() { LIST_LENGTH } else { 0.5 } * ROW_COST;
            return Ok(Access {
                step: seek.by_id(Kinds::NODE),
                cost,
                is_unique_seek: !seek.many(),
            });
        }
        let (mut label, mut count) = (None, self.count(None)?);
        let mut choices = Vec::new();
        let unlabelled = node_predicates.labels.is_empty().then_some(None);
        for name in node_predicates
            .labels
            .iter()
            .cloned()
            .map(Some)
            .chain(unlabelled)
        {
            self.interrupts.tick()?;
            let labelled = self.count(name.as_ref())?;
            if label.is_none() || labelled < count {
                (label, count) = (name.clone(), labelled);
            }
            let findable = !node_predicates.seeks.is_empty() || !node_predicates.bounds.is_empty();
            if findable && !self.indexes.contains_key(&name) {
                self.indexes.insert(
                    name.clone(),
                    self.source.statistics().indexes(name.as_deref())?,
                );
            }
            for index in self.indexes.get(&name).into_iter().flatten() {
                choices.extend(indexed(
                    slot,
                    name.clone(),
                    index,
                    labelled,
                    node_predicates,
                ));
                choices.extend(
                    name.as_ref()
                        .and_then(|_| bounded(slot, index, labelled, node_predicates)),
                );
            }
        }
        if let Some(best) = choices.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost)) {
            return Ok(best);
        }
        let equalities: Vec<_> = node_predicates
            .seeks
            .iter()
            .filter(|seek| !seek.many())
            .collect();
        let seeks = if equalities.is_empty() {
            node_predicates.seeks.iter().take(1).collect()
        } else {
            equalities
        };
        let step = if seeks.is_empty() {
            let key = node_predicates
                .bounds
                .iter()
                .find_map(|seek| seek.key.as_deref());
            let range = key.and_then(|key| range(slot, label.clone(), key, None, node_predicates));
            range.map_or(Step::Scan(slot, label), Step::Range)
        } else {
            lookup(slot, label, &seeks, None)
        };
        // The constant keeps a scan behind an index even while the graph is tiny.
        let cost = 2.0 * ROW_COST * LIST_LENGTH
            + (count + 1.0) * (1.0 + node_predicates.selectivity() * ROW_COST);
        Ok(Access {
            step,
            cost,
            is_unique_seek: false,
        })
    }
}

fn lookup(slot: Slot, label: Option<Text>, seeks: &[&Seek], index: Option<&Index>) -> Step {
    Step::Lookup(Rc::new(Lookup {
        slot,
        label,
        keys: seeks.iter().filter_map(|seek| seek.key.clone()).collect(),
        values: seeks.iter().map(|seek| seek.value.clone()).collect(),
        many: seeks.iter().any(|seek| seek.many()),
        index: index.cloned(),
    }))
}

/// How many of `count` vertices are thought to share values for the first `keys` of an index.
pub(super) fn rows_per_value(index: &Index, keys: usize, count: f64) -> f64 {
    if index.unique && keys == index.keys.len() {
        1.0
    } else {
        1.0 + (count + 1.0).powf(0.25) / keys as f64
    }
}

/// Without a label, the index serves only while all but a few vertices have its own.
fn indexed(
    slot: Slot,
    label: Option<Text>,
    index: &Index,
    count: f64,
    node_predicates: &NodePredicates,
) -> Option<Access> {
    let seek = |key: &str, many: bool| {
        node_predicates
            .seeks
            .iter()
            .find(|seek| seek.key.as_deref() == Some(key) && seek.many() == many)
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
    let unique = index.unique && label.is_some() && seeks.len() == index.keys.len();
    let doubt = if label.is_some() { 1.0 } else { LIST_LENGTH };
    let per_value = doubt * rows_per_value(index, seeks.len(), count);
    Some(Access {
        step: lookup(slot, label, &seeks, Some(index)),
        cost: per_value * if many { LIST_LENGTH } else { 1.0 } * ROW_COST,
        is_unique_seek: unique && !many,
    })
}

fn range(
    slot: Slot,
    label: Option<Text>,
    key: &str,
    index: Option<&Index>,
    node_predicates: &NodePredicates,
) -> Option<Range> {
    let on_key = node_predicates
        .bounds
        .iter()
        .filter(|seek| seek.key.as_deref() == Some(key));
    let bounds: Vec<_> = on_key
        .map(|seek| (seek.relation, seek.value.clone()))
        .collect();
    (!bounds.is_empty()).then(|| Range {
        slot,
        label,
        key: key.into(),
        bounds,
        index: index.cloned(),
    })
}

fn bounded(
    slot: Slot,
    index: &Index,
    count: f64,
    node_predicates: &NodePredicates,
) -> Option<Access> {
    let range = range(
        slot,
        Some(index.label.as_str().into()),
        index.keys.first()?,
        Some(index),
        node_predicates,
    )?;
    let selectivity = DEFAULT_SELECTIVITY.powi(range.bounds.len().min(2) as i32);
    Some(Access {
        step: Step::Range(range),
        cost: ROW_COST * LIST_LENGTH
            + count * (selectivity + node_predicates.selectivity() * ROW_COST),
        is_unique_seek: false,
    })
}
