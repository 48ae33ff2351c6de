//! Evaluates an expression for a whole chunk.
//!
//! What an operator means is defined once, on values. The loops here are shortcuts for some forms of
//! vectors, and all else goes to that definition a row at a time.

mod arithmetic;
mod compare;
mod conditional;
mod lists;
mod predicates;

use std::rc::Rc;

use graph_model::ElementType;
use graph_model::source::NULL;
use graph_value::{Meter, Text, Value, negate};

use super::context::Context;
use super::data::{Chunk, Codes, KeyIndex, Sameness, Shared, Vector, positions};
use crate::Result;
use crate::exec::call_temporal;
use crate::logical::{Expr, ExprKind, LabelExpr, Slot, SubqueryKind, satisfies};

/// With fewer rows, looking for repeated arguments costs more than it saves.
const MIN_ROWS_TO_SHARE: usize = 32;

/// The subquery that an expression runs, and what it wants of it.
pub fn as_subquery(
    expr: &Expr,
    kind_of: impl Fn(usize) -> Option<SubqueryKind>,
) -> Option<(usize, SubqueryKind)> {
    match &*expr.kind {
        ExprKind::Subquery { index, .. } => Some((*index, kind_of(*index)?)),
        ExprKind::Call(function, arguments)
            if function.name == "size"
                && let ExprKind::Subquery { index, .. } = *arguments.first()?.kind =>
        {
            (kind_of(index)? == SubqueryKind::Collect).then_some((index, SubqueryKind::Count))
        }
        _ => None,
    }
}

/// Whether an expression's operands are evaluated for a chunk, and not by the row executor.
pub fn evaluates_operands(expr: &Expr) -> bool {
    use ExprKind as E;
    !matches!(
        *expr.kind,
        E::MapProjection { all: true, .. }
            | E::Slice(..)
            | E::IsType(..)
            | E::Stride { .. }
            | E::SatisfiesMode(..)
            | E::RepetitionsHold(..)
    )
}

impl<'v> Context<'v> {
    pub fn eval(&self, expr: &Expr, chunk: &Chunk<'v>) -> Result<Shared<'v>> {
        use ExprKind as E;
        let (rows, len) = (self.rows, chunk.len);
        let kind_of = |index| rows.plan.subqueries.get(index).map(|(kind, _)| *kind);
        if let Some(name) = as_subquery(expr, kind_of).filter(|at| self.subqueries.contains_key(at))
        {
            return self.subquery(name, chunk).map(Rc::new);
        }
        let of_all = |operands: &[&Expr], apply: &dyn Fn(&[Value]) -> Result<Value>| {
            let operands = operands.iter().map(|operand| self.eval(operand, chunk));
            self.map_values(&operands.collect::<Result<Vec<_>>>()?, len, apply)
        };
        let vector = match &*expr.kind {
            E::Slot(slot) => return Ok(chunk.get(*slot)),
            E::Constant(value) => Vector::Constant(value.clone()),
            E::Parameter(index) => {
                Vector::Constant(rows.parameters.get(*index).cloned().unwrap_or_default())
            }
            E::Tentative(condition) => return self.eval(condition, chunk),
            _ if let Some((owner, key)) = expr.as_property() => {
                self.property(self.eval(owner, chunk)?, key, len)?
            }
            E::HasLabels(subject, wanted) => {
                self.has_labels(self.eval(subject, chunk)?, wanted, len)?
            }
            E::Not(inner) => {
                let inner = self.eval(inner, chunk)?;
                let truths = inner.truths(len, self.decoder)?;
                Vector::Truths(truths.iter().map(|at| at.map(|truth| !truth)).collect())
            }
            E::IsNull(inner, negated) => match self.eval(inner, chunk)?.nulls(len) {
                Some(nulls) => Vector::Truths(nulls.iter().map(|at| Some(at != negated)).collect()),
                None => Vector::Constant(Value::Bool(*negated)),
            },
            E::Logic(op, operands) => self.logic(*op, operands, chunk)?,
            E::Case {
                subject,
                arms,
                otherwise,
            } => return self.case(subject.as_ref(), arms, otherwise.as_ref(), chunk),
            E::Coalesce(choices) => return self.coalesce(choices, chunk),
            E::Arithmetic(first, rest) => return self.arithmetic(first, rest, chunk),
            E::Comparison(first, rest) => self.comparison(expr, first, rest, chunk)?,
            E::Test(op, left, right) => {
                let operands = [self.eval(left, chunk)?, self.eval(right, chunk)?];
                self.test(expr, *op, operands, len)?
            }
            E::Negate(inner) => of_all(&[inner], &|values| Ok(negate(&values[0])?))?,
            E::Index(owner, index) => of_all(&[owner, index], &|values| {
                rows.index(&values[0], &values[1])
            })?,
            E::List(_) => of_all(&expr.operands(), &|values| {
                rows.check_limits(Value::list(values.to_vec()))
            })?,
            E::Map(entries)
            | E::MapProjection {
                all: false,
                entries,
                ..
            } => of_all(&expr.operands(), &|values| {
                // A projection's last operand is its source.
                if values.get(entries.len()).is_some_and(Value::is_null) {
                    return Ok(Value::Null);
                }
                let keys = entries.iter().map(|(key, _)| key.clone());
                rows.check_limits(Value::map(keys.zip(values.iter().cloned()).collect()))
            })?,
            E::Call(function, _) => of_all(&expr.operands(), &|values| {
                rows.check_limits(function.call(rows, values)?)
            })?,
            E::Temporal(function, _) => of_all(&expr.operands(), &|values| {
                call_temporal(rows, *function, values)
            })?,
            E::Comprehension { .. } | E::Reduce { .. } => self.iterate(expr, chunk)?,
            _ => self.row_by_row(expr, chunk)?,
        };
        Ok(Rc::new(vector))
    }

    /// Evaluates an expression for some rows, which rise.
    fn eval_at(&self, expr: &Expr, chunk: &Chunk<'v>, rows: &[u32]) -> Result<Shared<'v>> {
        if rows.len() == chunk.len || matches!(*expr.kind, ExprKind::Constant(_)) {
            return self.eval(expr, chunk);
        }
        let slots = expr.reads();
        self.eval(expr, &chunk.project(&slots).gather(rows, &slots))
    }

    /// The rows for which a condition is true.
    pub fn passing(&self, condition: &Expr, chunk: &Chunk<'v>) -> Result<Vec<u32>> {
        let vector = self.eval(condition, chunk)?;
        let truths = vector.truths(chunk.len, self.decoder)?;
        Ok(positions(&truths, |truth| *truth == Some(true)))
    }

    /// The value of an expression that reads no slot.
    pub fn constant(&self, expr: &Expr) -> Result<Value> {
        self.with_row(|row| self.rows.eval(expr, row))
    }

    /// Applies a function to the values of each row: once if they are constant, and once for each
    /// distinct node or code if only that varies.
    fn map_values(
        &self,
        operands: &[Shared<'v>],
        len: usize,
        apply: &dyn Fn(&[Value]) -> Result<Value>,
    ) -> Result<Vector<'v>> {
        let constant = |at: &Shared<'v>| at.as_constant().cloned().unwrap_or_default();
        let mut arguments: Vec<Value> = operands.iter().map(constant).collect();
        let varying = operands.iter().enumerate();
        let varying = Vec::from_iter(varying.filter(|(_, at)| at.as_constant().is_none()));
        let numbered = match varying[..] {
            [] => return apply(&arguments).map(Vector::Constant),
            [(_, only)]
                if len >= MIN_ROWS_TO_SHARE
                    && matches!(**only, Vector::Nodes(_) | Vector::Codes(_)) =>
            {
                let key = std::slice::from_ref(only);
                Some(KeyIndex::new(Sameness::Identical).insert(key, len, self.decoder)?)
            }
            _ => None,
        };
        let count = numbered.as_ref().map_or(len, |at| at.new_rows.len());
        let mut results = Vec::with_capacity(count);
        for position in 0..count {
            self.interrupts.tick()?;
            let row = (numbered.as_ref()).map_or(position, |at| at.new_rows[position] as usize);
            for (place, vector) in &varying {
                arguments[*place] = vector.value(row, self.decoder)?;
            }
            results.push(apply(&arguments)?);
        }
        let results = Vector::of(results, self.decoder)?;
        Ok(match numbered {
            Some(numbered) => results.gather(&numbered.numbers),
            None => results,
        })
    }

    /// Has the row executor evaluate an expression.
    fn row_by_row(&self, expr: &Expr, chunk: &Chunk<'v>) -> Result<Vector<'v>> {
        let slots: Vec<Slot> = expr.reads();
        let operands = Vec::from_iter(slots.iter().map(|slot| chunk.get(*slot)));
        self.map_values(&operands, chunk.len, &|values| {
            self.with_row(|row| {
                for (slot, value) in slots.iter().zip(values) {
                    row.set(*slot, value.clone());
                }
                self.rows.eval(expr, row)
            })
        })
    }

    fn property(&self, owner: Shared<'v>, key: &Text, len: usize) -> Result<Vector<'v>> {
        let all = |is: fn(&Value) -> bool| match &*owner {
            Vector::Constant(value) => is(value),
            Vector::Values(values) => values.iter().all(|at| is(at) || at.is_null()),
            _ => false,
        };
        let count = owner.as_constant().map_or(len, |_| 1);
        let (of, elements) = match &*owner {
            Vector::Nodes(nodes) => (ElementType::Vertex, nodes.into()),
            Vector::Edges(edges) => (ElementType::Edge, edges.into()),
            _ if all(|at| matches!(at, Value::Node(_))) => {
                (ElementType::Vertex, owner.nodes(count, self.decoder)?)
            }
            _ if all(|at| matches!(at, Value::Relationship(_))) => {
                (ElementType::Edge, owner.edges(count, self.decoder)?)
            }
            _ => return self.map_values(&[owner], len, &|at| self.rows.property(&at[0], key)),
        };
        let column = self.column(of, key)?;
        let (mut codes, mut exceptions) = (Vec::with_capacity(count), Vec::new());
        column.gather(&elements, &mut codes, &mut exceptions)?;
        self.interrupts.spend(count / 8 + 8 * exceptions.len())?;
        let codes = Codes {
            known: column.dictionary_len(),
            column,
            codes,
            exceptions: Rc::new(exceptions),
        };
        Ok(match owner.as_constant() {
            Some(_) => Vector::Constant(codes.decode(codes.codes[0])?),
            None => Vector::Codes(codes),
        })
    }

    fn has_labels(
        &self,
        subject: Shared<'v>,
        wanted: &LabelExpr,
        len: usize,
    ) -> Result<Vector<'v>> {
        let nodes = match &*subject {
            Vector::Nodes(nodes) if !nodes.contains(&NULL) => nodes,
            _ => {
                return self
                    .map_values(&[subject], len, &|at| self.rows.has_labels(&at[0], wanted));
            }
        };
        let (all, mut sets) = (self.view.label_sets(), Vec::with_capacity(len));
        self.view.label_sets_of(nodes, &mut sets)?;
        let mut outcomes = vec![None; all.len()];
        let outcome = |set: &u32| {
            let (known, labels) = (outcomes.get_mut(*set as usize)?, all.get(*set as usize)?);
            Some(*known.get_or_insert_with(|| satisfies(labels, wanted)))
        };
        Ok(Vector::Truths(sets.iter().map(outcome).collect()))
    }
}
