//! Evaluates expressions against the row.

use std::rc::Rc;

use graph_value::{Collection, Kinds, Meter, Path, Text, Value, negate, temporal};
use rustc_hash::FxHashSet;

use super::context::ExecutionContext;
use super::functions::call_temporal;
use super::row::Row;
use crate::function::FunctionContext;
use crate::logical::{
    Arithmetic, Comparison, Expr, ExprKind, LabelExpr, Logic, Mode, Quantifier, Slot, satisfies,
};
use crate::{Error, Result};

impl ExecutionContext<'_> {
    #[inline]
    pub(crate) fn eval(&self, expr: &Expr, row: &mut Row) -> Result<Value> {
        match &*expr.kind {
            ExprKind::Slot(slot) => Ok(row.get(*slot).clone()),
            ExprKind::Constant(value) => Ok(value.clone()),
            kind => self.compute(kind, row).map_err(|error| error.at(expr.span)),
        }
    }

    pub(super) fn truth(&self, expr: &Expr, row: &mut Row) -> Result<Option<bool>> {
        match self.eval(expr, row)? {
            Value::Bool(truth) => Ok(Some(truth)),
            Value::Null => Ok(None),
            other => Err(Error::from(other.mismatch(Kinds::BOOLEAN)).at(expr.span)),
        }
    }

    pub(super) fn all_hold(&self, conditions: &[Expr], row: &mut Row) -> Result<bool> {
        for condition in conditions {
            if self.truth(condition, row)? != Some(true) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn eval_all(&self, exprs: &[Expr], row: &mut Row) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.eval(expr, row)).collect()
    }

    /// A list, or `None` for null.
    pub(super) fn list(&self, expr: &Expr, row: &mut Row) -> Result<Option<Rc<Collection<Value>>>> {
        match self.eval(expr, row)? {
            Value::List(list) => Ok(Some(list)),
            Value::Null => Ok(None),
            other => Err(Error::from(other.mismatch(Kinds::LIST)).at(expr.span)),
        }
    }

    fn compute(&self, kind: &ExprKind, row: &mut Row) -> Result<Value> {
        use ExprKind as E;
        self.interrupts.tick()?;
        match kind {
            E::Slot(slot) => Ok(row.get(*slot).clone()),
            E::Constant(value) => Ok(value.clone()),
            E::Parameter(index) => Ok(self.parameters.get(*index).cloned().unwrap_or_default()),
            E::List(items) => self.check_limits(Value::list(self.eval_all(items, row)?)),
            E::Map(entries) => self.map(Vec::new(), entries, row),
            E::MapProjection {
                source,
                all,
                entries,
            } => self.project_map(source, *all, entries, row),
            E::Property(owner, key) => self.property(&self.eval(owner, row)?, key),
            E::Index(owner, index) => self.index(&self.eval(owner, row)?, &self.eval(index, row)?),
            E::Slice(list, from, to) => self.slice(list, [from, to], row),
            E::HasLabels(subject, wanted) => self.has_labels(&self.eval(subject, row)?, wanted),
            E::Not(inner) => Ok(self.truth(inner, row)?.map(|truth| !truth).into()),
            E::Negate(inner) => Ok(negate(&self.eval(inner, row)?)?),
            E::IsNull(inner, negated) => self.is_null(inner, *negated, row).map(Value::Bool),
            E::IsType(inner, of) => of
                .admits(&self.eval(inner, row)?, self.interrupts)
                .map(Value::Bool),
            E::Logic(op, operands) => self.logic(*op, operands, row).map(Value::from),
            E::Arithmetic(first, rest) => self.arithmetic(first, rest, row),
            E::Comparison(first, rest) => self.comparison(first, rest, row).map(Value::from),
            E::Test(op, left, right) => self
                .test(*op, &self.eval(left, row)?, &self.eval(right, row)?)
                .map(Value::from),
            E::Case {
                subject,
                arms,
                otherwise,
            } => self.case(subject.as_ref(), arms, otherwise.as_ref(), row),
            E::Coalesce(choices) => {
                let mut values = choices.iter().map(|choice| self.eval(choice, row));
                values
                    .find(|value| !matches!(value, Ok(Value::Null)))
                    .unwrap_or(Ok(Value::Null))
            }
            E::Call(function, arguments) => {
                if let [argument] = &arguments[..]
                    && let E::Path(start, links) = &*argument.kind
                    && function.is_length()
                {
                    return Ok(path_length(*start, links, row));
                }
                self.check_limits(function.call(self, &self.eval_all(arguments, row)?)?)
            }
            E::Temporal(function, arguments) => {
                call_temporal(self, *function, &self.eval_all(arguments, row)?)
            }
            E::Comprehension {
                quantifier,
                item,
                list,
                filter,
                map,
            } => match (self.list(list, row)?, quantifier, filter) {
                (None, ..) => Ok(Value::Null),
                (Some(list), Some(quantifier), Some(filter)) => self
                    .quantify(*quantifier, *item, &list, filter, row)
                    .map(Value::from),
                (Some(list), ..) => {
                    self.comprehend(*item, &list, filter.as_slice(), map.as_ref(), row)
                }
            },
            E::Reduce {
                accumulator,
                initial,
                item,
                list,
                step,
            } => self.reduce((*accumulator, *item), initial, list, step, row),
            E::Subquery { index, .. } => self.subquery(*index, row),
            E::Path(start, links) => self.check_limits(path(*start, links, row)),
            E::Stride {
                list,
                offset,
                stride,
                trim,
            } => Ok(self.list(list, row)?.map_or(Value::Null, |list| {
                list.iter()
                    .take(list.len().saturating_sub(*trim))
                    .skip(*offset)
                    .step_by(*stride)
                    .cloned()
                    .collect()
            })),
            E::Tentative(condition) => match self.truth(condition, row) {
                Ok(truth) => Ok(truth.into()),
                Err(error) => error.ignore_fault().map(|()| Value::Bool(true)),
            },
            E::SatisfiesMode(path, mode) => Ok(Value::Bool(
                matches!(self.eval(path, row)?, Value::Path(path) if obeys(&path, *mode)),
            )),
            E::RepetitionsHold(path, repeat) => match self.eval(path, row)? {
                Value::Path(path) => self.repeats(repeat, &path, row).map(Value::Bool),
                _ => Ok(Value::Null),
            },
        }
    }

    fn map(
        &self,
        mut pairs: Vec<(Text, Value)>,
        entries: &[(Text, Expr)],
        row: &mut Row,
    ) -> Result<Value> {
        for (key, value) in entries {
            pairs.push((key.clone(), self.eval(value, row)?));
        }
        self.check_limits(Value::map(pairs))
    }

    fn project_map(
        &self,
        source: &Expr,
        all: bool,
        entries: &[(Text, Expr)],
        row: &mut Row,
    ) -> Result<Value> {
        match self.eval(source, row)? {
            Value::Null => Ok(Value::Null),
            source if all => match self.properties(&source)? {
                Value::Map(map) => self.map(map.to_vec(), entries, row),
                _ => Ok(Value::Null),
            },
            _ => self.map(Vec::new(), entries, row),
        }
    }

    pub(crate) fn property(&self, owner: &Value, key: &str) -> Result<Value> {
        match (owner, owner.as_element()) {
            (_, Some(element)) => match self.source.property(element, key)? {
                Value::Null => self
                    .source
                    .require_stored(element, Some(key))
                    .map(|()| Value::Null),
                value => Ok(value),
            },
            (Value::Map(map), _) => Ok(map.value(key).cloned().unwrap_or_default()),
            (Value::Temporal(value), _) => Ok(temporal::component(value, key)?),
            (Value::Null, _) => Ok(Value::Null),
            // The documents of a jsonb column need not all have one shape.
            _ if self.source.rules.document_properties => Ok(Value::Null),
            _ => Err(owner.mismatch(Kinds::KEYED).into()),
        }
    }

    pub(crate) fn index(&self, owner: &Value, index: &Value) -> Result<Value> {
        match (owner, index) {
            (Value::Null, _) | (_, Value::Null) => Ok(Value::Null),
            (Value::List(list), Value::Integer(index)) => {
                let position = usize::try_from(from_start(*index, list.len())).ok();
                Ok(position
                    .and_then(|position| list.get(position))
                    .cloned()
                    .unwrap_or_default())
            }
            (Value::List(_), _) => Err(index.mismatch(Kinds::INTEGER).into()),
            (_, Value::String(key)) => {
                self.interrupts.spend_bytes(key.len())?;
                self.property(owner, key)
            }
            _ if owner.kind().intersects(Kinds::KEYED) => Err(index.mismatch(Kinds::STRING).into()),
            _ => Err(owner.mismatch(Kinds::LIST).into()),
        }
    }

    fn slice(&self, list: &Expr, bounds: [&Option<Expr>; 2], row: &mut Row) -> Result<Value> {
        let Some(list) = self.list(list, row)? else {
            return Ok(Value::Null);
        };
        let mut range = [0, list.len()];
        for (position, bound) in range.iter_mut().zip(bounds) {
            match bound
                .as_ref()
                .map(|bound| self.eval(bound, row))
                .transpose()?
            {
                None => {}
                Some(Value::Null) => return Ok(Value::Null),
                Some(Value::Integer(index)) => {
                    *position = usize::try_from(from_start(index, list.len())).unwrap_or(0)
                }
                Some(other) => return Err(other.mismatch(Kinds::INTEGER).into()),
            }
        }
        let [from, to] = range;
        self.check_limits(Value::copied_list(
            list.iter().take(to).skip(from),
            self.interrupts,
        )?)
    }

    fn is_null(&self, inner: &Expr, negated: bool, row: &mut Row) -> Result<bool> {
        let is_null = self.eval(inner, row)?.is_null();
        Ok(if negated {
            !is_null
        } else {
            is_null && !self.is_missing(inner, row)?
        })
    }

    pub(crate) fn has_labels(&self, subject: &Value, wanted: &LabelExpr) -> Result<Value> {
        match subject.as_element() {
            Some(element) => Ok(Value::Bool(satisfies(
                &self.source.shared_labels(element)?,
                wanted,
            ))),
            None if subject.is_null() => Ok(Value::Null),
            None => Err(subject.mismatch(Kinds::ELEMENT).into()),
        }
    }

    fn logic(&self, op: Logic, operands: &[Expr], row: &mut Row) -> Result<Option<bool>> {
        let mut verdict = Some(op == Logic::And);
        for operand in operands {
            match (op, self.truth(operand, row)?) {
                (_, None) => verdict = None,
                (Logic::And, Some(false)) => return Ok(Some(false)),
                (Logic::Or, Some(true)) => return Ok(Some(true)),
                (Logic::Xor, Some(truth)) => verdict = verdict.map(|so_far| so_far != truth),
                _ => {}
            }
        }
        Ok(verdict)
    }

    fn arithmetic(
        &self,
        first: &Expr,
        rest: &[(Arithmetic, Expr)],
        row: &mut Row,
    ) -> Result<Value> {
        let (mut left, mut first) = (self.eval(first, row)?, Some(first));
        for (op, operand) in rest {
            let mut right = self.eval(operand, row)?;
            if self.binding.has_temporal_operands() {
                let operands = [(first.take(), left), (Some(operand), right)];
                [left, right] = self.read_temporal_columns(*op, operands)?;
            }
            left = self.operate(*op, &left, &right)?;
        }
        self.check_limits(left)
    }

    fn comparison(
        &self,
        first: &Expr,
        rest: &[(Comparison, Expr)],
        row: &mut Row,
    ) -> Result<Option<bool>> {
        let (mut left, mut verdict) = (self.eval(first, row)?, Some(true));
        for (op, operand) in rest {
            let right = self.eval(operand, row)?;
            if self.source.rules.temporal_as_text {
                self.interrupts
                    .spend_bytes(left.weight().saturating_add(right.weight()))?;
            }
            let read = (
                self.coerce_like(&left, &right),
                self.coerce_like(&right, &left),
            );
            let (a, b) = (
                read.0.as_ref().unwrap_or(&left),
                read.1.as_ref().unwrap_or(&right),
            );
            match op.evaluate(a, b, self.interrupts)? {
                Some(false) => return Ok(Some(false)),
                Some(true) => {}
                None => verdict = None,
            }
            left = right;
        }
        Ok(verdict)
    }

    fn case(
        &self,
        subject: Option<&(Slot, Expr)>,
        arms: &[(Vec<Expr>, Expr)],
        otherwise: Option<&Expr>,
        row: &mut Row,
    ) -> Result<Value> {
        if let Some((slot, subject)) = subject {
            let value = self.eval(subject, row)?;
            row.set(*slot, value);
        }
        for (tests, result) in arms {
            for test in tests {
                if self.truth(test, row)? == Some(true) {
                    return self.eval(result, row);
                }
            }
        }
        otherwise.map_or(Ok(Value::Null), |otherwise| self.eval(otherwise, row))
    }

    fn comprehend(
        &self,
        item: Slot,
        list: &[Value],
        filter: &[Expr],
        map: Option<&Expr>,
        row: &mut Row,
    ) -> Result<Value> {
        let mut results = Vec::new();
        for value in list {
            self.interrupts.tick()?;
            row.set(item, value.clone());
            if self.all_hold(filter, row)? {
                results.push(map.map_or_else(|| Ok(value.clone()), |map| self.eval(map, row))?);
            }
        }
        self.check_limits(Value::list(results))
    }

    fn quantify(
        &self,
        quantifier: Quantifier,
        item: Slot,
        list: &[Value],
        filter: &Expr,
        row: &mut Row,
    ) -> Result<Option<bool>> {
        let (mut hits, mut misses) = (0, 0);
        for value in list {
            self.interrupts.tick()?;
            row.set(item, value.clone());
            let truth = self.truth(filter, row)?;
            hits += usize::from(truth == Some(true));
            misses += usize::from(truth == Some(false));
            if let Some(outcome) = quantifier.decided(hits, misses) {
                return Ok(Some(outcome));
            }
        }
        Ok((hits + misses == list.len()).then_some(quantifier.at_end(hits)))
    }

    fn reduce(
        &self,
        (accumulator, item): (Slot, Slot),
        initial: &Expr,
        list: &Expr,
        step: &Expr,
        row: &mut Row,
    ) -> Result<Value> {
        let mut total = self.eval(initial, row)?;
        let Some(list) = self.list(list, row)? else {
            return Ok(Value::Null);
        };
        for value in list.iter() {
            self.interrupts.tick()?;
            row.set(accumulator, total);
            row.set(item, value.clone());
            total = self.eval(step, row)?;
        }
        Ok(total)
    }
}

/// A negative index counts from the end.
fn from_start(index: i64, length: usize) -> i64 {
    if index < 0 {
        index.saturating_add_unsigned(length as u64)
    } else {
        index
    }
}

/// Null if an optional match left any part unbound.
fn path(start: Slot, links: &[Slot], row: &Row) -> Value {
    match row.node(start) {
        Some(start) if !links.iter().any(|link| row.get(*link).is_null()) => {
            let edges = links
                .iter()
                .flat_map(|link| row.get(*link).edges())
                .collect();
            Value::Path(Rc::new(Path { start, edges }))
        }
        _ => Value::Null,
    }
}

/// The length of that path, without putting it together.
fn path_length(start: Slot, links: &[Slot], row: &Row) -> Value {
    let links = links.iter().map(|link| row.get(*link));
    if row.node(start).is_none() || links.clone().any(Value::is_null) {
        return Value::Null;
    }
    links.map(|link| link.items().len()).sum::<usize>().into()
}

fn obeys(path: &Path, mode: Mode) -> bool {
    let closed =
        mode == Mode::Simple && !path.edges.is_empty() && path.nodes().last() == Some(path.start);
    let mut seen = FxHashSet::default();
    path.nodes()
        .skip(usize::from(closed))
        .all(|node| seen.insert(node))
}
