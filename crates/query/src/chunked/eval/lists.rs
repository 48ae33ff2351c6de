//! List comprehensions, quantifiers and `reduce()`. The items of all rows' lists are put in chunks
//! of their own, so that what is asked of each item is asked of many at once.

use std::ops::Range;

use graph_value::{Kinds, Meter, Value};

use crate::Result;
use crate::chunked::context::Context;
use crate::chunked::data::{CHUNK_ROWS, Chunk, Vector};
use crate::logical::{Expr, ExprKind, Quantifier, Slot};

/// Whether an expression reads the graph, which is what makes chunks of items worth their cost.
fn reads_graph(expr: &Expr) -> bool {
    matches!(
        *expr.kind,
        ExprKind::Property(..) | ExprKind::Subquery { .. }
    ) || expr.operands().into_iter().any(reads_graph)
}

impl<'v> Context<'v> {
    pub(super) fn iterate(&self, expr: &Expr, chunk: &Chunk<'v>) -> Result<Vector<'v>> {
        if !reads_graph(expr) {
            return self.row_by_row(expr, chunk);
        }
        let slots = expr.reads();
        let mut chunk = chunk.project(&slots);
        let is_constant = chunk.columns.iter().all(|at| at.1.as_constant().is_some());
        if is_constant {
            chunk.len = 1;
        }
        let mut results = match &*expr.kind {
            ExprKind::Comprehension {
                quantifier: Some(quantifier),
                item,
                list,
                filter: Some(filter),
                ..
            } => self.quantify(*quantifier, (*item, list), filter, (&chunk, &slots))?,
            ExprKind::Comprehension {
                item,
                list,
                filter,
                map,
                ..
            } => self.comprehend(
                (*item, list),
                filter.as_ref(),
                map.as_ref(),
                (&chunk, &slots),
            )?,
            ExprKind::Reduce {
                accumulator,
                initial,
                item,
                list,
                step,
            } => self.reduce(
                (*accumulator, initial),
                (*item, list),
                step,
                (&chunk, &slots),
            )?,
            _ => return self.row_by_row(expr, &chunk),
        };
        match results.pop_if(|_| is_constant) {
            Some(only) => Ok(Vector::Constant(only)),
            None => Vector::of(results, self.decoder),
        }
    }

    /// Each row's list, or null.
    fn lists(&self, list: &Expr, chunk: &Chunk<'v>) -> Result<Vec<Value>> {
        let vector = self.eval(list, chunk)?;
        let lists = vector.values(chunk.len, self.decoder)?.into_owned();
        match lists
            .iter()
            .find(|at| !matches!(at, Value::List(_) | Value::Null))
        {
            Some(other) => Err(other.mismatch(Kinds::LIST).into()),
            None => Ok(lists),
        }
    }

    /// Visits chunks that have a row for each item at some positions, with the row of `chunk` that each belongs to.
    fn each_item(
        &self,
        item: Slot,
        (lists, positions): (&[Value], Range<usize>),
        (chunk, slots): (&Chunk<'v>, &[Slot]),
        mut visit: impl FnMut(Chunk<'v>, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let given = (0..).zip(lists).filter(|(_, list)| !list.is_null());
        let mut items = given.flat_map(|(row, list)| {
            let items = list
                .items()
                .iter()
                .take(positions.end)
                .skip(positions.start);
            items.map(move |at| (row, at.clone()))
        });
        loop {
            let (rows, values): (Vec<u32>, Vec<_>) = items.by_ref().take(CHUNK_ROWS).unzip();
            if rows.is_empty() {
                return Ok(());
            }
            self.interrupts.spend(rows.len())?;
            let mut inner = chunk.gather(&rows, slots);
            inner.set(item, Vector::of(values, self.decoder)?);
            visit(inner, &rows)?;
        }
    }

    fn comprehend(
        &self,
        (item, list): (Slot, &Expr),
        filter: Option<&Expr>,
        map: Option<&Expr>,
        input: (&Chunk<'v>, &[Slot]),
    ) -> Result<Vec<Value>> {
        let lists = self.lists(list, input.0)?;
        let mut results = vec![Vec::new(); lists.len()];
        self.each_item(item, (&lists, 0..usize::MAX), input, |inner, rows| {
            let kept = match filter {
                Some(filter) => self.passing(filter, &inner)?,
                None => (0..inner.len as u32).collect(),
            };
            let vector = match map {
                _ if kept.is_empty() => return Ok(()),
                Some(map) => self.eval_at(map, &inner, &kept)?,
                None => inner.get(item).gather(&kept).into(),
            };
            for (position, at) in kept.iter().enumerate() {
                results[rows[*at as usize] as usize].push(vector.value(position, self.decoder)?);
            }
            Ok(())
        })?;
        let result = |(list, items): (&Value, _)| match list {
            Value::Null => Ok(Value::Null),
            _ => self.rows.check_limits(Value::list(items)),
        };
        lists.iter().zip(results).map(result).collect()
    }

    fn quantify(
        &self,
        quantifier: Quantifier,
        (item, list): (Slot, &Expr),
        filter: &Expr,
        input: (&Chunk<'v>, &[Slot]),
    ) -> Result<Vec<Value>> {
        let lists = self.lists(list, input.0)?;
        let mut tallies = vec![[0; 3]; lists.len()];
        // Each round takes more items than the last, of the lists that are still open.
        let (mut open, mut positions) = (lists.clone(), 0..4);
        while open.iter().any(|list| !list.is_null()) {
            self.each_item(item, (&open, positions.clone()), input, |inner, rows| {
                let vector = self.eval(filter, &inner)?;
                for (row, truth) in rows.iter().zip(&*vector.truths(inner.len, self.decoder)?) {
                    tallies[*row as usize][truth.map_or(2, usize::from)] += 1;
                }
                Ok(())
            })?;
            for (list, [misses, hits, _]) in open.iter_mut().zip(&tallies) {
                if list.items().len() <= positions.end
                    || quantifier.decided(*hits, *misses).is_some()
                {
                    *list = Value::Null;
                }
            }
            positions = positions.end..2 * positions.end;
        }
        let result = |(list, [misses, hits, unknown]): (&Value, [usize; 3])| match list {
            Value::Null => Value::Null,
            _ => (quantifier.decided(hits, misses))
                .or((unknown == 0).then_some(quantifier.at_end(hits)))
                .into(),
        };
        Ok(lists.iter().zip(tallies).map(result).collect())
    }

    /// Takes the first item of every row's list, then the second, and so on.
    fn reduce(
        &self,
        (accumulator, initial): (Slot, &Expr),
        (item, list): (Slot, &Expr),
        step: &Expr,
        (chunk, slots): (&Chunk<'v>, &[Slot]),
    ) -> Result<Vec<Value>> {
        let (lists, initial) = (self.lists(list, chunk)?, self.eval(initial, chunk)?);
        let mut totals = initial.values(chunk.len, self.decoder)?.into_owned();
        let mut rows = Vec::new();
        for (row, list) in (0..).zip(&lists) {
            match list {
                Value::Null => totals[row as usize] = Value::Null,
                _ => rows.push(row),
            }
        }
        for position in 0.. {
            rows.retain(|row| position < lists[*row as usize].items().len());
            if rows.is_empty() {
                break;
            }
            self.interrupts.spend(8 + rows.len())?;
            let items = (rows.iter()).map(|row| lists[*row as usize].items()[position].clone());
            let so_far = (rows.iter()).map(|row| std::mem::take(&mut totals[*row as usize]));
            let mut inner = chunk.gather(&rows, slots);
            inner.set(item, Vector::of(items.collect(), self.decoder)?);
            inner.set(accumulator, Vector::of(so_far.collect(), self.decoder)?);
            let next = self.eval(step, &inner)?;
            for (position, row) in rows.iter().enumerate() {
                totals[*row as usize] = next.value(position, self.decoder)?;
            }
        }
        Ok(totals)
    }
}
