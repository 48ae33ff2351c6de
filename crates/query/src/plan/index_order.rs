//! Reads a pipeline's first node in the order of an index, where only the first rows in that order
//! matter: under ORDER BY with LIMIT, and for a lone `min` or `max`.
//!
//! The sort or the aggregate stays, and decides the answer. It only gets fewer rows.

use std::rc::Rc;

use graph_model::source::Index;
use graph_value::Text;

use super::Planner;
use super::steps::{Barrier, BoundOperator, IndexOrder, Pipeline, PropertyBound, Step};
use crate::Result;
use crate::aggregate::Aggregator;
use crate::logical::{Expr, ExprKind, Order, Slot};

/// What a barrier needs of its input.
struct Demand<'p> {
    value: &'p Expr,
    order: Order,
    top: &'p [Expr],
    needs_ties: bool,
}

impl Planner<'_> {
    pub(super) fn use_index_order(&mut self, pipeline: &mut Pipeline) -> Result<()> {
        if self.optimize
            && !self.program.calls_procedures
            && let Some((steps, barrier)) = pipeline.segments.first_mut()
            && let Some(demand) = Demand::of(barrier)
            && self.source.statistics().has_ordered_scans()
            && steps.iter().all(may_get_fewer_rows)
            && let Some(first) = steps.iter().position(|step| !gives_one_row_at_most(step))
            && let Some((slot, key)) = property_behind(demand.value, steps)
            && let Some((label, bounds)) =
                steps.get(first).and_then(|step| sought(step, slot, &key))
            && let indexes = self.indexes_of(Some(&label))?
            && let Some(index) = indexes.iter().find(|index| has_order(index, &bounds, &key))
        {
            let filters = steps.iter().skip(first + 1).map_while(|step| match step {
                Step::Filter(condition) | Step::DeferredFilter(condition) => Some(condition),
                _ => None,
            });
            let rejects_null = |condition: &Expr| {
                matches!(&*condition.kind, ExprKind::IsNull(value, true)
                    if property_behind(value, &[]) == Some((slot, key.clone())))
            };
            let scan = Rc::new(IndexOrder {
                skips_nulls: demand.top.is_empty() || filters.into_iter().any(rejects_null),
                slot,
                index: index.clone(),
                key,
                order: demand.order,
                bounds,
                top: demand.top.to_vec(),
                needs_ties: demand.needs_ties,
                unordered: steps.remove(first),
            });
            steps.insert(first, Step::IndexOrder(scan.clone()));
            steps.push(Step::LimitWithTies(scan));
        }
        Ok(())
    }
}

impl<'p> Demand<'p> {
    fn of(barrier: &'p Barrier) -> Option<Self> {
        match barrier {
            Barrier::Sort { keys, top, .. } if !top.is_empty() => {
                let ((value, order), others) = keys.split_first()?;
                Some(Self {
                    value,
                    order: *order,
                    top,
                    needs_ties: !others.is_empty(),
                })
            }
            Barrier::Group(grouping)
                if let ([], [only]) = (&grouping.keys[..], &grouping.aggregates[..]) =>
            {
                let descending = only.aggregator == Aggregator::Max;
                (descending || only.aggregator == Aggregator::Min).then_some(Self {
                    value: &only.argument,
                    order: Order {
                        descending,
                        nulls_first: false,
                    },
                    top: &[],
                    needs_ties: false,
                })
            }
            _ => None,
        }
    }
}

/// Whether a step neither has effects nor depends on how many rows came before.
fn may_get_fewer_rows(step: &Step) -> bool {
    !matches!(
        step,
        Step::Skip(_) | Step::Limit(_) | Step::Update(_) | Step::Merge(..) | Step::Call { .. }
    )
}

fn gives_one_row_at_most(step: &Step) -> bool {
    matches!(
        step,
        Step::Filter(_) | Step::DeferredFilter(_) | Step::Assign(_)
    )
}

/// The element and the property that an expression reads, through the aliases that `steps` set.
fn property_behind(value: &Expr, steps: &[Step]) -> Option<(Slot, Text)> {
    let read = |value: &Expr| match value.as_property() {
        Some((owner, key)) => Some((owner.as_slot()?, Some(key.clone()))),
        None => Some((value.as_slot()?, None)),
    };
    let (mut slot, mut key) = read(value)?;
    for step in steps.iter().rev() {
        let Step::Assign(items) = step else { continue };
        for (alias, value) in items.iter().rev() {
            if *alias == slot {
                (slot, key) = match (read(value)?, key) {
                    ((_, Some(_)), Some(_)) => return None,
                    ((owner, inner), outer) => (owner, inner.or(outer)),
                };
            }
        }
    }
    Some((slot, key?))
}

/// The label and the conditions by which a step finds a node. `None` if it has a better way than to
/// go through them in the order of `key`.
fn sought(step: &Step, node: Slot, key: &Text) -> Option<(Text, Vec<PropertyBound>)> {
    let bound = |key: &Text, operator, value: &Expr| PropertyBound {
        key: key.clone(),
        operator,
        value: value.clone(),
    };
    let (slot, label, bounds) = match step {
        Step::Scan(slot, label) => (*slot, label, Vec::new()),
        Step::Range(range) if range.key == *key => {
            let bounds = range
                .bounds
                .iter()
                .map(|(operator, value)| bound(key, *operator, value));
            (range.slot, &range.label, bounds.collect())
        }
        Step::Lookup(lookup) if lookup.index.is_some() && !lookup.many => {
            let pairs = lookup.keys.iter().zip(&lookup.values);
            let bounds = pairs.map(|(key, value)| bound(key, BoundOperator::Equal, value));
            (
                lookup.slot,
                &lookup.label,
                bounds.chain(lookup.refinements.clone()).collect(),
            )
        }
        _ => return None,
    };
    Some((label.clone().filter(|_| slot == node)?, bounds))
}

/// Whether the bounds fix exactly the keys of an index before `key`, and else only limit its range.
fn has_order(index: &Index, bounds: &[PropertyBound], key: &str) -> bool {
    let Some(position) = index.keys.iter().position(|at| at == key) else {
        return false;
    };
    let earlier = index.keys.split_at(position).0;
    let fits = |bound: &PropertyBound| match bound.operator {
        BoundOperator::Equal => earlier.iter().any(|at| **at == *bound.key),
        BoundOperator::In => false,
        _ => *bound.key == *key,
    };
    bounds.iter().all(fits)
        && (earlier.iter()).all(|at| bounds.iter().any(|bound| *bound.key == **at))
}
