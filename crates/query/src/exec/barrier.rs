//! The operations that need all rows before they give one: holding, grouping and sorting.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use graph_model::Key;
use graph_value::sort::merge_sort;
use graph_value::{Meter, RowSet, Unmetered, Value};
use rustc_hash::FxHashMap;

use super::context::ExecutionContext;
use super::row::{BufferedRows, Row};
use crate::Result;
use crate::aggregate::{AggregateState, Aggregator};
use crate::logical::{Expr, Grouping, Order, Slot};
use crate::plan::steps::Barrier;

pub enum Collector<'p> {
    Hold {
        slots: Range<Slot>,
        values: Vec<Value>,
        count: usize,
    },
    Group(Groups<'p>),
    Sort(Sorter<'p>),
}

impl<'p> Collector<'p> {
    pub fn new(
        context: &ExecutionContext<'_>,
        barrier: &'p Barrier,
        row: &mut Row,
    ) -> Result<Self> {
        Ok(match barrier {
            Barrier::Hold(slots) | Barrier::Store(slots) => Self::Hold {
                slots: slots.clone(),
                values: Vec::new(),
                count: 0,
            },
            Barrier::Group(grouping) => Self::Group(Groups::new(context, grouping)?),
            Barrier::Sort { keep, keys, top } => {
                let mut wanted = if top.is_empty() { usize::MAX } else { 0 };
                for count in top {
                    wanted = wanted.saturating_add(context.row_count(count, row)?);
                }
                Self::Sort(Sorter {
                    keep: keep.clone(),
                    keys,
                    wanted,
                    rows: Vec::new(),
                    pruned: false,
                })
            }
        })
    }

    /// `only` says that this row is both the first and the last.
    pub fn accept(
        &mut self,
        context: &ExecutionContext<'_>,
        row: &mut Row,
        only: bool,
    ) -> Result<()> {
        match self {
            Self::Hold {
                slots,
                values,
                count,
            } => {
                // A script's one row stays where it is, or each clause would copy every variable.
                if only {
                    *slots = 0..0;
                }
                *count += 1;
                values.extend(slots.clone().map(|slot| row.get(slot).clone()));
                context.interrupts.spend(slots.len())
            }
            Self::Group(groups) => groups.accept(context, row),
            Self::Sort(sorter) => sorter.accept(context, row),
        }
    }

    pub fn finish(self, context: &ExecutionContext<'_>) -> Result<BufferedRows> {
        match self {
            Self::Hold { count: 0, .. } => Ok(BufferedRows::new(Vec::new(), Vec::new(), 0)),
            Self::Hold {
                slots,
                values,
                count,
            } => Ok(BufferedRows::new(slots.collect(), values, count)),
            Self::Group(groups) => groups.finish(context),
            Self::Sort(mut sorter) => {
                sorter.prune(context)?;
                let (count, keys) = (sorter.rows.len(), sorter.keys.len());
                let mut values = Vec::with_capacity(count * sorter.keep.len());
                for row in sorter.rows {
                    context.interrupts.spend(row.len())?;
                    values.extend(row.into_iter().skip(keys));
                }
                Ok(BufferedRows::new(sorter.keep.collect(), values, count))
            }
        }
    }
}

pub struct Groups<'p> {
    grouping: &'p Grouping,
    /// In order of first appearance.
    keys: RowSet,
    /// For each group, one for each aggregate.
    gathered: Vec<AggregateState>,
    /// What the DISTINCT aggregates have seen, by their position in `gathered`.
    seen: RowSet,
    /// The same for nodes, a bit for each.
    seen_nodes: FxHashMap<(usize, i64), u64>,
    key: Vec<Value>,
    /// The group of the last row, which the next often shares.
    last: usize,
}

impl<'p> Groups<'p> {
    fn new(context: &ExecutionContext<'_>, grouping: &'p Grouping) -> Result<Self> {
        let mut groups = Self {
            grouping,
            keys: RowSet::default(),
            gathered: Vec::new(),
            seen: RowSet::default(),
            seen_nodes: FxHashMap::default(),
            key: Vec::new(),
            last: 0,
        };
        if grouping.keys.is_empty() {
            groups.enter(context)?;
        }
        Ok(groups)
    }

    /// Finds or adds the group of `key`, which becomes the last.
    fn enter(&mut self, context: &ExecutionContext<'_>) -> Result<()> {
        let is_new;
        (self.last, is_new) = self.keys.insert(&self.key, context.interrupts)?;
        if is_new {
            let aggregates = self.grouping.aggregates.iter();
            self.gathered
                .extend(aggregates.map(|_| AggregateState::default()));
        }
        Ok(())
    }

    fn accept(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<()> {
        self.key.clear();
        for (_, key) in &self.grouping.keys {
            self.key.push(context.eval(key, row)?);
        }
        if !self.key.is_empty() && !self.keys.has_at(self.last, &self.key, context.interrupts)? {
            self.enter(context)?;
        }
        let group = self.last;
        let aggregates = &self.grouping.aggregates;
        for (position, aggregate) in (group * aggregates.len()..).zip(aggregates) {
            let value = match aggregate.argument.as_slot() {
                Some(slot) => Cow::Borrowed(row.get(slot)),
                None => Cow::Owned(context.eval(&aggregate.argument, row)?),
            };
            context.interrupts.spend(value.weight() / 64)?;
            let counts = match &*value {
                Value::Null => false,
                _ if !aggregate.distinct => true,
                Value::Node(Key(key)) => {
                    let (word, bit) = (
                        self.seen_nodes.entry((position, key >> 6)).or_default(),
                        1 << (key & 63),
                    );
                    std::mem::replace(word, *word | bit) & bit == 0
                }
                _ => {
                    self.seen
                        .insert_in(position, std::slice::from_ref(&value), context.interrupts)?
                        .1
                }
            };
            let Some(gathered) = self.gathered.get_mut(position).filter(|_| counts) else {
                continue;
            };
            if aggregate.aggregator == Aggregator::Count {
                gathered.count += 1;
                continue;
            }
            let value = value.into_owned();
            let percentile = aggregate
                .percentile
                .as_ref()
                .map_or(Ok(Value::Null), |expr| context.eval(expr, row))?;
            aggregate
                .aggregator
                .add(gathered, value, percentile, context.interrupts)
                .map_err(|error| error.at(aggregate.span))?;
        }
        Ok(())
    }

    fn finish(self, context: &ExecutionContext<'_>) -> Result<BufferedRows> {
        let Grouping { keys, aggregates } = self.grouping;
        let (count, mut values, mut gathered) =
            (self.keys.len(), Vec::new(), self.gathered.into_iter());
        let mut key_values = self.keys.into_values().into_iter();
        for _ in 0..count {
            context.interrupts.tick()?;
            values.extend(key_values.by_ref().take(keys.len()));
            for (aggregate, gathered) in aggregates.iter().zip(&mut gathered) {
                let value = aggregate
                    .aggregator
                    .finish(gathered, context.interrupts)
                    .map_err(|error| error.at(aggregate.span))?;
                values.push(context.check_limits(value)?);
            }
        }
        let slots = keys
            .iter()
            .map(|(slot, _)| *slot)
            .chain(aggregates.iter().map(|aggregate| aggregate.slot));
        Ok(BufferedRows::new(slots.collect(), values, count))
    }
}

/// A stable sort that keeps no more than about twice the rows that are wanted.
pub struct Sorter<'p> {
    keep: Range<Slot>,
    keys: &'p [(Expr, Order)],
    wanted: usize,
    /// The keys, and then the slots.
    rows: Vec<Vec<Value>>,
    /// Whether the first `wanted` rows are in order, so that the last of them is the one to beat.
    pruned: bool,
}

#[inline]
fn order<M: Meter>(
    keys: &[(Expr, Order)],
    a: &[Value],
    b: &[Value],
    meter: &M,
) -> std::result::Result<Ordering, M::Error> {
    for ((_, order), (a, b)) in keys.iter().zip(a.iter().zip(b)) {
        match order.compare(a, b, meter)? {
            Ordering::Equal => {}
            decided => return Ok(decided),
        }
    }
    Ok(Ordering::Equal)
}

impl Sorter<'_> {
    fn accept(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<()> {
        let mut values = Vec::with_capacity(self.keys.len() + self.keep.len());
        for (key, _) in self.keys {
            values.push(context.eval(key, row)?);
        }
        let worst = self
            .rows
            .get(self.wanted.saturating_sub(1))
            .filter(|_| self.pruned);
        if let Some(worst) = worst
            && order(self.keys, &values, worst, context.interrupts)?.is_ge()
        {
            return Ok(());
        }
        values.extend(self.keep.clone().map(|slot| row.get(slot).clone()));
        self.rows.push(values);
        if self.rows.len() > self.wanted.saturating_mul(2).max(64) {
            self.prune(context)?;
        }
        context.interrupts.spend(self.keep.len())
    }

    fn prune(&mut self, context: &ExecutionContext<'_>) -> Result<()> {
        let keys = self.keys;
        self.rows = merge_sort(
            std::mem::take(&mut self.rows),
            |row| row.iter().take(keys.len()).map(Value::weight).sum(),
            |a, b| {
                let Ok(order) = order(keys, a, b, &Unmetered);
                order
            },
            |a, b| order(keys, a, b, context.interrupts),
            context.interrupts,
        )?;
        self.rows.truncate(self.wanted);
        self.pruned = true;
        Ok(())
    }
}
