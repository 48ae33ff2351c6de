//! The steps and expressions that run another pipeline or a procedure for each row.

use std::rc::Rc;
use std::slice;

use graph_model::Key;
use graph_model::limits::check_depth;
use graph_value::{Encoded, Kinds, Meter, Value, convert};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::caches::JoinTable;
use super::context::ExecutionContext;
use super::output::HydratedElements;
use super::row::{Row, StepRows};
use super::temporal_text::is_temporal;
use crate::logical::{Expr, Procedure, Selector, Slot, SubqueryKind};
use crate::plan::steps::{Pipeline, Union};
use crate::{Error, Result};

/// Stands for a join key that could not be computed. No vertex has this key.
const FAILED_KEY: Value = Value::Node(Key::START);

fn has_failed(key: &Value) -> bool {
    matches!(key, Value::Node(Key::START))
}

impl ExecutionContext<'_> {
    pub(super) fn subquery(&self, index: usize, row: &mut Row) -> Result<Value> {
        let Some((kind, query)) = self.plan.subqueries.get(index) else {
            return Ok(Value::Null);
        };
        let (mut count, mut items) = (0_usize, Vec::new());
        self.union(query, row, &mut |values| {
            count += 1;
            items.extend(
                values
                    .first()
                    .filter(|_| *kind == SubqueryKind::Collect)
                    .cloned(),
            );
            Ok(*kind != SubqueryKind::Exists)
        })?;
        match kind {
            SubqueryKind::Exists => Ok(Value::Bool(count > 0)),
            SubqueryKind::Count => Ok(count.into()),
            SubqueryKind::Collect => self.check_limits(Value::list(items)),
        }
    }

    pub(super) fn gather<'p>(
        &self,
        pipeline: &Pipeline,
        slots: &'p [Slot],
        row: &mut Row,
    ) -> Result<StepRows<'p>> {
        let (mut values, mut count) = (Vec::new(), 0);
        self.pipeline(pipeline, row, &mut |row| {
            count += 1;
            values.extend(slots.iter().map(|slot| row.get(*slot).clone()));
            Ok(true)
        })?;
        Ok(StepRows::new(slots, values, count))
    }

    /// `None` if the subquery returns nothing, and so leaves the rows as they are.
    pub(super) fn call<'p>(
        &self,
        query: &Union,
        outputs: &'p [Slot],
        row: &mut Row,
    ) -> Result<Option<StepRows<'p>>> {
        let (mut values, mut count) = (Vec::new(), 0);
        self.union(query, row, &mut |result| {
            count += 1;
            values.extend_from_slice(result);
            Ok(true)
        })?;
        Ok((!outputs.is_empty()).then(|| StepRows::new(outputs, values, count)))
    }

    /// The filter that follows the join raises the error, if the rest of the pattern matches.
    pub(super) fn join_key(&self, key: &Expr, row: &mut Row) -> Result<Value> {
        (self.eval(key, row)).or_else(|error| error.ignore_fault().map(|()| FAILED_KEY))
    }

    fn hash_rows(&self, build: &Pipeline, row: &mut Row) -> Result<JoinTable> {
        let (key, slots) = build.outputs.split_first().unwrap_or((&0, &[]));
        let mut table = JoinTable::default();
        self.pipeline(build, row, &mut |row| {
            let (key, values) = (
                row.get(*key),
                slots.iter().map(|slot| row.get(*slot).clone()),
            );
            if has_failed(key) {
                table.unkeyed.extend(values);
            } else if !key.is_null() {
                table.has_temporal |= is_temporal(key);
                match table
                    .rows
                    .get_mut(table.keys.insert(slice::from_ref(key), self.interrupts)?.0)
                {
                    Some(rows) => rows.extend(values),
                    None => table.rows.push(values.collect()),
                }
            }
            Ok(true)
        })?;
        Ok(table)
    }

    pub(super) fn join<'p>(
        &self,
        id: usize,
        build: &'p Pipeline,
        probe: &Expr,
        row: &mut Row,
    ) -> Result<StepRows<'p>> {
        let slots = build.outputs.get(1..).unwrap_or_default();
        let version = self.source.writes.borrow().version;
        let known = self
            .joins
            .borrow()
            .get(&id)
            .filter(|(built, _)| *built == version)
            .cloned();
        let table = match known {
            Some((_, table)) => table,
            None => {
                let table = Rc::new(self.hash_rows(build, row)?);
                self.joins.borrow_mut().insert(id, (version, table.clone()));
                table
            }
        };
        let probe = self.join_key(probe, row)?;
        // Where times are given as text, a string can equal a temporal value, so the filter that
        // follows must see all.
        let converts = matches!(probe, Value::String(_) | Value::Temporal(_))
            && self.source.rules.temporal_as_text
            && (is_temporal(&probe) || table.has_temporal);
        let mut values = if converts || has_failed(&probe) {
            table.rows.concat()
        } else {
            let found = table.keys.find(slice::from_ref(&probe), self.interrupts)?;
            found
                .and_then(|at| table.rows.get(at))
                .cloned()
                .unwrap_or_default()
        };
        values.extend_from_slice(&table.unkeyed);
        self.interrupts.spend(values.len())?;
        let count = values.len() / slots.len().max(1);
        Ok(StepRows::new(slots, values, count))
    }

    /// Lists every match, and keeps the shortest between each pair of ends.
    pub(super) fn select<'p>(
        &self,
        all: &'p Pipeline,
        selector: Selector,
        row: &mut Row,
    ) -> Result<StepRows<'p>> {
        let (path, slots) = all.outputs.split_first().unwrap_or((&0, &[]));
        let mut by_ends: IndexMap<_, Vec<(usize, Vec<Value>)>, FxBuildHasher> = IndexMap::default();
        self.pipeline(all, row, &mut |row| {
            if let Value::Path(path) = row.get(*path) {
                let kept = by_ends
                    .entry((path.start, path.nodes().last()))
                    .or_default();
                let values = slots.iter().map(|slot| row.get(*slot).clone()).collect();
                let length = path.edges.len();
                kept.insert(
                    kept.partition_point(|(other, _)| *other <= length),
                    (length, values),
                );
                let lengths = kept.chunk_by(|a, b| a.0 == b.0).take(selector.count);
                let room = if selector.groups {
                    lengths.map(<[_]>::len).sum()
                } else {
                    selector.count
                };
                kept.truncate(room);
                self.interrupts.spend(kept.len())?;
            }
            Ok(true)
        })?;
        let count = by_ends.values().map(Vec::len).sum();
        let values = by_ends
            .into_values()
            .flatten()
            .flat_map(|(_, values)| values);
        Ok(StepRows::new(slots, values.collect(), count))
    }

    /// `None` if the procedure has no columns, and so leaves the rows as they are.
    pub(super) fn procedure<'p>(
        &self,
        procedure: &'p Procedure,
        row: &mut Row,
    ) -> Result<Option<StepRows<'p>>> {
        let signature = &procedure.signature;
        let (mut arguments, mut elements) = (Vec::new(), HydratedElements::new(true));
        for (argument, (_, kinds)) in procedure.arguments.iter().zip(&signature.parameters) {
            let value = self.eval(argument, row)?;
            if !value.kind().intersects(kinds.or(Kinds::NULL)) {
                return Err(Error::from(value.mismatch(*kinds)).at(argument.span));
            }
            elements.load(&self.source, slice::from_ref(&value))?;
            arguments.push(self.interrupts.serialize(&Encoded(&value, &elements))?);
        }
        let results = self.execution.procedures.call(signature, &arguments)?;
        let mut values = Vec::new();
        for result in &results {
            self.interrupts.tick()?;
            check_depth(result.view(), "a procedure's result")?;
            for column in &procedure.columns {
                let cell = result
                    .view()
                    .as_array()
                    .and_then(|cells| cells.get(*column));
                let value = cell.map_or(Ok(Value::Null), |cell| {
                    Value::from_json(cell, self.interrupts)
                })?;
                // JSON shows a whole float as an integer, and NaN as a string.
                let is_float = signature
                    .columns
                    .get(*column)
                    .is_some_and(|(_, kinds)| *kinds == Kinds::FLOAT);
                values.push(if is_float {
                    convert::float(&value)
                } else {
                    value
                });
            }
        }
        let rows =
            StepRows::new(&procedure.slots, values, results.len()).or_nulls(procedure.optional);
        Ok((!signature.columns.is_empty()).then_some(rows))
    }
}
