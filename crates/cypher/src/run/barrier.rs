//! The operations that need all rows before they give one: holding, grouping and sorting.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use graph_model::Key;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Row, Run};
use crate::Result;
use crate::check::ir::{Expr, Grouping, Slot};
use crate::functions::aggregate::{Aggregator, Gathered};
use crate::parse::ast::Order;
use crate::plan::steps::Barrier;
use crate::value::Value;

/// How many rows are sorted between two checkpoints.
const SORTED_RUN: usize = 1 << 14;

/// The rows that a barrier gives to the next segment.
pub struct Held {
    slots: Vec<Slot>,
    values: std::vec::IntoIter<Value>,
    count: usize,
}

impl Held {
    pub fn new(slots: Vec<Slot>, values: Vec<Value>, count: usize) -> Self {
        let values = values.into_iter();
        Self {
            slots,
            values,
            count,
        }
    }

    /// The row as it stands, once.
    pub fn in_place() -> Self {
        Self::new(Vec::new(), Vec::new(), 1)
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub fn is_spent(&self) -> bool {
        self.count == 0
    }

    pub fn advance(&mut self, row: &mut Row) -> bool {
        if self.is_spent() {
            return false;
        }
        self.count -= 1;
        self.slots
            .iter()
            .zip(&mut self.values)
            .for_each(|(slot, value)| row.set(*slot, value));
        true
    }
}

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
    pub fn new(run: &Run<'_>, barrier: &'p Barrier, row: &mut Row) -> Result<Self> {
        Ok(match barrier {
            Barrier::Hold(slots) | Barrier::Store(slots) => Self::Hold {
                slots: slots.clone(),
                values: Vec::new(),
                count: 0,
            },
            Barrier::Group(grouping) => Self::Group(Groups::new(grouping)),
            Barrier::Sort { keep, keys, top } => {
                let mut wanted = if top.is_empty() { usize::MAX } else { 0 };
                for count in top {
                    wanted = wanted.saturating_add(run.row_count(count, row)?);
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
    pub fn accept(&mut self, run: &Run<'_>, row: &mut Row, only: bool) -> Result<()> {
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
                run.pulse.spend(slots.len())
            }
            Self::Group(groups) => groups.accept(run, row),
            Self::Sort(sorter) => sorter.accept(run, row),
        }
    }

    pub fn finish(self, run: &Run<'_>) -> Result<Held> {
        match self {
            Self::Hold { count: 0, .. } => Ok(Held::new(Vec::new(), Vec::new(), 0)),
            Self::Hold {
                slots,
                values,
                count,
            } => Ok(Held::new(slots.collect(), values, count)),
            Self::Group(groups) => groups.finish(run),
            Self::Sort(mut sorter) => {
                sorter.prune(run)?;
                let (count, keys) = (sorter.rows.len(), sorter.keys.len());
                let values = sorter
                    .rows
                    .into_iter()
                    .flat_map(|row| row.into_iter().skip(keys));
                Ok(Held::new(sorter.keep.collect(), values.collect(), count))
            }
        }
    }
}

pub struct Groups<'p> {
    grouping: &'p Grouping,
    /// In order of first appearance.
    keys: IndexSet<Vec<Value>, FxBuildHasher>,
    /// For each group, one for each aggregate.
    gathered: Vec<Gathered>,
    /// What the DISTINCT aggregates have seen, by their position in `gathered`.
    seen: FxHashSet<(usize, Value)>,
    /// The same for nodes, a bit for each.
    seen_nodes: FxHashMap<(usize, i64), u64>,
    key: Vec<Value>,
    /// The group of the last row, which the next often shares.
    last: usize,
}

impl<'p> Groups<'p> {
    fn new(grouping: &'p Grouping) -> Self {
        let mut groups = Self {
            grouping,
            keys: IndexSet::default(),
            gathered: Vec::new(),
            seen: FxHashSet::default(),
            seen_nodes: FxHashMap::default(),
            key: Vec::new(),
            last: 0,
        };
        if grouping.keys.is_empty() {
            groups.add();
        }
        groups
    }

    fn add(&mut self) -> usize {
        self.gathered
            .extend(self.grouping.aggregates.iter().map(|_| Gathered::default()));
        self.keys.insert_full(self.key.clone()).0
    }

    fn accept(&mut self, run: &Run<'_>, row: &mut Row) -> Result<()> {
        self.key.clear();
        for (_, key) in &self.grouping.keys {
            let key = run.eval(key, row)?;
            run.pulse.spend(key.weight() / 64)?;
            self.key.push(key);
        }
        if !self.key.is_empty() && self.keys.get_index(self.last) != Some(&self.key) {
            self.last = self
                .keys
                .get_index_of(&self.key)
                .unwrap_or_else(|| self.add());
        }
        let group = self.last;
        let aggregates = &self.grouping.aggregates;
        for (position, aggregate) in (group * aggregates.len()..).zip(aggregates) {
            let value = match aggregate.argument.as_slot() {
                Some(slot) => Cow::Borrowed(row.get(slot)),
                None => Cow::Owned(run.eval(&aggregate.argument, row)?),
            };
            run.pulse.spend(value.weight() / 64)?;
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
                _ => self.seen.insert((position, Value::clone(&value))),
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
                .map_or(Ok(Value::Null), |expr| run.eval(expr, row))?;
            aggregate
                .aggregator
                .add(gathered, value, percentile)
                .map_err(|error| error.at(aggregate.span))?;
        }
        Ok(())
    }

    fn finish(self, run: &Run<'_>) -> Result<Held> {
        let Grouping { keys, aggregates } = self.grouping;
        let (count, mut values, mut gathered) =
            (self.keys.len(), Vec::new(), self.gathered.into_iter());
        for key in self.keys {
            run.pulse.tick()?;
            values.extend(key);
            for (aggregate, gathered) in aggregates.iter().zip(&mut gathered) {
                let value = aggregate
                    .aggregator
                    .finish(gathered)
                    .map_err(|error| error.at(aggregate.span))?;
                values.push(run.admit(value)?);
            }
        }
        let slots = keys
            .iter()
            .map(|(slot, _)| *slot)
            .chain(aggregates.iter().map(|aggregate| aggregate.slot));
        Ok(Held::new(slots.collect(), values, count))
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

fn order(keys: &[(Expr, Order)], a: &[Value], b: &[Value]) -> Ordering {
    let mut pairs = keys
        .iter()
        .zip(a.iter().zip(b))
        .map(|((_, order), (a, b))| {
            // Null is the greatest value.
            let reversed = if a.is_null() || b.is_null() {
                order.nulls_first
            } else {
                order.descending
            };
            if reversed { b.cmp(a) } else { a.cmp(b) }
        });
    pairs.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

impl Sorter<'_> {
    fn accept(&mut self, run: &Run<'_>, row: &mut Row) -> Result<()> {
        let mut values = Vec::with_capacity(self.keys.len() + self.keep.len());
        for (key, _) in self.keys {
            values.push(run.eval(key, row)?);
        }
        let worst = self
            .rows
            .get(self.wanted.saturating_sub(1))
            .filter(|_| self.pruned);
        if worst.is_some_and(|worst| order(self.keys, &values, worst).is_ge()) {
            return Ok(());
        }
        values.extend(self.keep.clone().map(|slot| row.get(slot).clone()));
        self.rows.push(values);
        if self.rows.len() > self.wanted.saturating_mul(2).max(64) {
            self.prune(run)?;
        }
        run.pulse.spend(self.keep.len())
    }

    /// Sorts in runs and merges them, because the library's sort cannot be interrupted.
    fn prune(&mut self, run: &Run<'_>) -> Result<()> {
        let keys = self.keys;
        let mut rows = std::mem::take(&mut self.rows).into_iter();
        let mut runs = Vec::new();
        while rows.len() > 0 {
            let mut sorted: Vec<_> = rows.by_ref().take(SORTED_RUN).collect();
            run.pulse.spend(sorted.len())?;
            sorted.sort_by(|a, b| order(keys, a, b));
            runs.push(sorted);
        }
        while runs.len() > 1 {
            let mut pending = std::mem::take(&mut runs)
                .into_iter()
                .map(|rows| rows.into_iter().peekable());
            while let Some(mut left) = pending.next() {
                let mut right = pending
                    .next()
                    .unwrap_or_else(|| Vec::new().into_iter().peekable());
                let mut merged = Vec::with_capacity(left.len() + right.len());
                while let (Some(a), Some(b)) = (left.peek(), right.peek()) {
                    run.pulse.tick()?;
                    merged.extend(if order(keys, a, b).is_le() {
                        left.next()
                    } else {
                        right.next()
                    });
                }
                merged.extend(left.chain(right));
                runs.push(merged);
            }
        }
        self.rows = runs.pop().unwrap_or_default();
        self.rows.truncate(self.wanted);
        self.pruned = true;
        Ok(())
    }
}
