//! The state of one aggregate for all groups.
//!
//! Counts, and the sums and extremes of integers, floats and codes, are kept in arrays. Any other value
//! goes to the row executor's [`AggregateState`], which takes in the arrays' totals at the end.

use graph_model::source::NULL;
use graph_value::{Meter, Value};

use crate::aggregate::{AggregateState, Aggregator};
use crate::chunked::context::Context;
use crate::chunked::data::{Chunk, Codes, Vector};
use crate::error::too_many_rows;
use crate::{Class, Result};

pub struct Accumulator<'v> {
    aggregator: Aggregator,
    counts: Vec<u64>,
    /// The total of each group's integers and of its floats, and how many have gone into it.
    integers: Vec<(i128, u64)>,
    floats: Vec<(f64, u64)>,
    /// Each group's least or greatest code, of the first column that it was given.
    extremes: Option<Codes<'v>>,
    others: Vec<AggregateState>,
}

/// The group of each row, unless there is only one.
type Groups<'a> = Option<&'a [u32]>;

#[inline]
fn group_of(groups: Groups<'_>, row: usize) -> usize {
    groups.map_or(0, |groups| groups[row] as usize)
}

impl<'v> Accumulator<'v> {
    pub fn new(aggregator: Aggregator) -> Self {
        Self {
            aggregator,
            counts: Vec::new(),
            integers: Vec::new(),
            floats: Vec::new(),
            extremes: None,
            others: Vec::new(),
        }
    }

    pub fn counts_repeats(&self) -> bool {
        !matches!(self.aggregator, Aggregator::Min | Aggregator::Max)
    }

    /// Takes values that are not null, with the percentiles that go with them. `rows` has their
    /// number and weights.
    pub fn add(
        &mut self,
        context: &Context<'v>,
        group_count: usize,
        groups: Groups<'_>,
        (values, percentiles): (&Vector<'v>, &Vector<'v>),
        rows: &Chunk<'v>,
    ) -> Result<()> {
        use Aggregator as A;
        let (aggregator, len) = (self.aggregator, rows.len);
        let (sums, is_max) = (matches!(aggregator, A::Sum | A::Avg), aggregator == A::Max);
        if aggregator == A::Count {
            self.counts.resize(group_count, 0);
            match (groups, &rows.weights) {
                (None, None) => self.counts[0] = self.counts[0].saturating_add(len as u64),
                _ => (0..len).for_each(|row| {
                    let count = &mut self.counts[group_of(groups, row)];
                    *count = count.saturating_add(rows.weight(row));
                }),
            }
            return Ok(());
        }
        if let (false, Vector::Codes(codes)) = (self.counts_repeats(), values)
            && codes.exceptions.is_empty()
            && codes.column.is_strictly_ordered()
            && let extremes = self.extremes.get_or_insert_with(|| codes.with(Vec::new()))
            && extremes.has_column(&codes.column)
        {
            extremes.codes.resize(group_count, NULL);
            for (row, code) in codes.codes.iter().enumerate() {
                let best = &mut extremes.codes[group_of(groups, row)];
                // As a signed number, `NULL` is less than every code.
                *best = match is_max {
                    true => (*best as i32).max(*code as i32) as u32,
                    false => (*best).min(*code),
                };
            }
            return Ok(());
        }
        if (sums || !self.counts_repeats())
            && let Some(numbers) = values.integers(len)?
        {
            self.integers.resize(group_count, (0, 0));
            for (row, number) in numbers.values.iter().enumerate() {
                let (total, number) = (
                    &mut self.integers[group_of(groups, row)],
                    i128::from(*number),
                );
                match sums {
                    true => add_integer(total, number, rows.weight(row))?,
                    false if total.1 == 0 || (number > total.0) == is_max => *total = (number, 1),
                    false => {}
                }
            }
            return Ok(());
        }
        if sums && let Some(numbers) = values.floats(len)? {
            self.floats.resize(group_count, (-0.0, 0));
            for (row, number) in numbers.values.iter().enumerate() {
                add_float(
                    &mut self.floats[group_of(groups, row)],
                    *number,
                    rows.weight(row),
                );
            }
            return Ok(());
        }
        self.others
            .resize_with(group_count, AggregateState::default);
        for (row, value) in values.values(len, context.decoder)?.iter().enumerate() {
            let (group, weight) = (group_of(groups, row), rows.weight(row));
            match (value, value.as_float()) {
                (Value::Integer(number), _) if sums => {
                    self.integers.resize(group_count, (0, 0));
                    add_integer(&mut self.integers[group], (*number).into(), weight)?;
                }
                (_, Some(number)) if sums && weight > 1 && !value.is_exact() => {
                    self.floats.resize(group_count, (-0.0, 0));
                    add_float(&mut self.floats[group], number, weight);
                }
                _ => {
                    let percentile = percentiles.value(row, context.decoder)?;
                    for _ in 0..weight {
                        context.interrupts.spend_bytes(value.weight())?;
                        let state = &mut self.others[group];
                        aggregator.add(
                            state,
                            value.clone(),
                            percentile.clone(),
                            context.interrupts,
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The results of some groups.
    pub fn finish(&mut self, context: &Context<'v>, groups: &[u32]) -> Result<Vector<'v>> {
        let (aggregator, each) = (self.aggregator, groups.iter().map(|group| *group as usize));
        if aggregator == Aggregator::Count {
            let count = |group| {
                self.counts
                    .get(group)
                    .map_or(Ok(0), |at| i64::try_from(*at))
            };
            let counts: std::result::Result<_, _> = each.map(count).collect();
            return Ok(Vector::Integers(counts.map_err(|_| too_many_rows())?));
        }
        let code = |codes: &Codes<'v>, group| codes.codes.get(group).copied().unwrap_or(NULL);
        if let Some(extremes) = &self.extremes
            && self.others.is_empty()
            && self.integers.is_empty()
        {
            return Ok(Vector::Codes(
                extremes.with(each.map(|at| code(extremes, at)).collect()),
            ));
        }
        let mut results = Vec::with_capacity(groups.len());
        for group in each {
            context.interrupts.tick()?;
            let mut state = self
                .others
                .get_mut(group)
                .map(std::mem::take)
                .unwrap_or_default();
            let mut add = |total: Value, count: u64| {
                if count > 0 && !total.is_null() {
                    aggregator.add(&mut state, total, Value::Null, context.interrupts)?;
                    let more = i64::try_from(count - 1).map_err(|_| too_many_rows())?;
                    state.count = state.count.saturating_add(more as usize);
                }
                Ok::<_, crate::Error>(())
            };
            if let Some(&(total, count)) = self.integers.get(group) {
                add(integer_total(aggregator, total)?, count)?;
            }
            if let Some(&(total, count)) = self.floats.get(group) {
                // The row executor's mean does not overflow on the way.
                if aggregator == Aggregator::Avg && !total.is_finite() {
                    return Err(overflow());
                }
                add(Value::Float(total), count)?;
            }
            if let Some(extremes) = &self.extremes {
                add(extremes.decode(code(extremes, group))?, 1)?;
            }
            results
                .push((context.rows).check_limits(aggregator.finish(state, context.interrupts)?)?);
        }
        Vector::of(results, context.decoder)
    }
}

fn overflow() -> crate::Error {
    Class::Arithmetic.error("the sum is too large")
}

#[inline]
fn add_integer(total: &mut (i128, u64), number: i128, weight: u64) -> Result<()> {
    // With a count below 2^63, a sum of 64-bit integers fits.
    let count = total.1.checked_add(weight).filter(|count| count >> 63 == 0);
    *total = (
        total.0.wrapping_add(number * i128::from(weight)),
        count.ok_or_else(too_many_rows)?,
    );
    Ok(())
}

#[inline]
fn add_float(total: &mut (f64, u64), number: f64, weight: u64) {
    *total = (
        total.0 + number * weight as f64,
        total.1.saturating_add(weight),
    );
}

fn integer_total(aggregator: Aggregator, total: i128) -> Result<Value> {
    match i64::try_from(total) {
        Ok(total) => Ok(Value::Integer(total)),
        Err(_) if aggregator == Aggregator::Avg => Ok(Value::Float(total as f64)),
        Err(_) => Err(overflow()),
    }
}
