//! The ways to find a pattern's first node, and what each is thought to cost.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use graph_model::source::Index;
use graph_value::{Kinds, Meter, Text};

use super::Planner;
use super::seek::{DEFAULT_SELECTIVITY, MAX_DISJUNCTIONS, NodePredicates, Seek};
use super::steps::{Lookup, Range, Step};
use crate::Result;
use crate::logical::{Hop, Slot};

/// How many values a list after IN is taken to have.
pub(super) const LIST_LENGTH: f64 = 10.0;
/// What a row costs in the steps after it, against 1 for a vertex that is looked at and dropped.
pub(super) const ROW_COST: f64 = 10.0;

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

    pub(crate) fn access(
        &mut self,
        slot: Slot,
        node_predicates: &NodePredicates,
    ) -> Result<Access> {
        self.access_within(slot, node_predicates, 2)
    }

    /// `depth` is how many of the ORs may be taken apart.
    fn access_within(
        &mut self,
        slot: Slot,
        known: &NodePredicates,
        depth: usize,
    ) -> Result<Access> {
        let mut best = self.single_access(slot, known)?;
        for position in 0..known.disjunctions.len().min(MAX_DISJUNCTIONS) {
            if depth > 0
                && let Some(union) = self.union_access(slot, known, position, depth)?
                && (union.cost < best.cost || !best.step.is_seek())
            {
                best = union;
            }
        }
        Ok(best)
    }

    /// A seek for each operand of one of the ORs. `None` if any of them would need a scan.
    fn union_access(
        &mut self,
        slot: Slot,
        known: &NodePredicates,
        position: usize,
        depth: usize,
    ) -> Result<Option<Access>> {
        let (mut common, mut steps, mut cost) = (known.clone(), Vec::new(), 0.0);
        common.disjunctions.truncate(MAX_DISJUNCTIONS);
        for alternative in common.disjunctions.remove(position) {
            let mut branch = common.clone();
            self.interrupts
                .spend(branch.labels.len() + branch.seeks.len() + branch.bounds.len())?;
            branch.labels.extend(alternative.labels);
            branch.seeks.extend(alternative.seeks);
            branch.bounds.extend(alternative.bounds);
            branch.disjunctions.extend(alternative.disjunctions);
            let access = self.access_within(slot, &branch, depth - 1)?;
            if !access.step.is_seek() {
                return Ok(None);
            }
            cost += access.cost;
            steps.push(access.step);
        }
        Ok((!steps.is_empty()).then_some(Access {
            step: Step::UnionSeek(slot, steps),
            cost,
            is_unique_seek: false,
        }))
    }

    /// The indexes over the vertices with a label, or with any.
    pub(super) fn indexes_of(&mut self, label: Option<&Text>) -> Result<&[Index]> {
        Ok(match self.indexes.entry(label.cloned()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                place.insert(self.source.statistics().indexes(label.map(|at| &**at))?)
            }
        })
    }

    fn single_access(&mut self, slot: Slot, node_predicates: &NodePredicates) -> Result<Access> {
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
            if !findable {
                continue;
            }
            for index in self.indexes_of(name.as_ref())? {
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
            Step::Lookup(Rc::new(lookup(slot, label, &seeks)))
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

fn lookup(slot: Slot, label: Option<Text>, seeks: &[&Seek]) -> Lookup {
    Lookup {
        slot,
        label,
        keys: seeks.iter().filter_map(|seek| seek.key.clone()).collect(),
        values: seeks.iter().map(|seek| seek.value.clone()).collect(),
        many: seeks.iter().any(|seek| seek.many()),
        index: None,
        refinements: Vec::new(),
    }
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
    let refinements = node_predicates.served_by(index, seeks.len());
    let narrowing = if refinements.is_empty() {
        1.0
    } else {
        DEFAULT_SELECTIVITY
    };
    let per_value = doubt * (narrowing * rows_per_value(index, seeks.len(), count)).max(1.0);
    Some(Access {
        step: Step::Lookup(Rc::new(Lookup {
            index: Some(index.clone()),
            refinements,
            ..lookup(slot, label, &seeks)
        })),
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
