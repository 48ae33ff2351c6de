//! AND, OR, CASE and `coalesce()`. An operand is evaluated only for the rows that still need it.

use std::rc::Rc;

use graph_value::Value;

use crate::Result;
use crate::chunked::context::Context;
use crate::chunked::data::{Chunk, Shared, Vector, positions};
use crate::logical::{Expr, Logic, Slot};

/// The values of some rows of a chunk, which rise.
type Part<'v> = (Vec<u32>, Shared<'v>);

/// Takes out of `rows` those whose flag is set, and returns them.
fn take_rows(rows: &mut Vec<u32>, is_taken: impl Fn(usize) -> bool) -> Vec<u32> {
    let (mut taken, mut left) = (vec![0; rows.len()], 0);
    for position in 0..rows.len() {
        let row = rows[position];
        (taken[position - left], rows[left]) = (row, row);
        left += usize::from(!is_taken(position));
    }
    taken.truncate(rows.len() - left);
    rows.truncate(left);
    taken
}

impl<'v> Context<'v> {
    pub(super) fn logic(
        &self,
        op: Logic,
        operands: &[Expr],
        chunk: &Chunk<'v>,
    ) -> Result<Vector<'v>> {
        let mut verdicts = vec![Some(op == Logic::And); chunk.len];
        let decisive = (op != Logic::Xor).then_some(op == Logic::Or);
        for operand in operands {
            let open = positions(&verdicts, |at| decisive.is_none() || *at != decisive);
            if open.is_empty() {
                break;
            }
            let vector = self.eval_at(operand, chunk, &open)?;
            for (row, truth) in open.iter().zip(&*vector.truths(open.len(), self.decoder)?) {
                let verdict = &mut verdicts[*row as usize];
                *verdict = match (decisive, *truth) {
                    (None, Some(truth)) => verdict.map(|so_far| so_far != truth),
                    (_, truth) if truth.is_none() || truth == decisive => truth,
                    _ => *verdict,
                };
            }
        }
        Ok(Vector::Truths(verdicts))
    }

    pub(super) fn case(
        &self,
        subject: Option<&(Slot, Expr)>,
        arms: &[(Vec<Expr>, Expr)],
        otherwise: Option<&Expr>,
        chunk: &Chunk<'v>,
    ) -> Result<Shared<'v>> {
        let mut chunk = Chunk {
            columns: chunk.columns.clone(),
            ..Chunk::blank(chunk.len)
        };
        if let Some((slot, subject)) = subject {
            chunk.set(*slot, self.eval(subject, &chunk)?);
        }
        let (mut open, mut parts) = (Vec::from_iter(0..chunk.len as u32), Vec::new());
        for (tests, result) in arms {
            for test in tests {
                if open.is_empty() {
                    break;
                }
                let vector = self.eval_at(test, &chunk, &open)?;
                let truths = vector.truths(open.len(), self.decoder)?;
                let rows = take_rows(&mut open, |at| truths[at] == Some(true));
                if !rows.is_empty() {
                    let values = self.eval_at(result, &chunk, &rows)?;
                    parts.push((rows, values));
                }
            }
        }
        if !open.is_empty() {
            let values = otherwise.map(|at| self.eval_at(at, &chunk, &open));
            parts.push((open, values.unwrap_or_else(|| Ok(Rc::new(Vector::NULL)))?));
        }
        self.assemble(parts, chunk.len)
    }

    pub(super) fn coalesce(&self, choices: &[Expr], chunk: &Chunk<'v>) -> Result<Shared<'v>> {
        let (mut open, mut parts) = (Vec::from_iter(0..chunk.len as u32), Vec::new());
        for (position, choice) in choices.iter().enumerate() {
            let values = self.eval_at(choice, chunk, &open)?;
            let nulls = values.nulls(open.len()).filter(|at| at.contains(&true));
            let Some(nulls) = nulls.filter(|_| position + 1 < choices.len()) else {
                parts.push((open, values));
                break;
            };
            let given = values.gather(&positions(&nulls, |is_null| !is_null));
            parts.push((take_rows(&mut open, |at| !nulls[at]), Rc::new(given)));
        }
        parts.retain(|(rows, _)| !rows.is_empty());
        self.assemble(parts, chunk.len)
    }

    /// One vector from parts that between them have each row once.
    fn assemble(&self, mut parts: Vec<Part<'v>>, len: usize) -> Result<Shared<'v>> {
        if let [_] = parts[..]
            && let Some((_, only)) = parts.pop()
        {
            return Ok(only);
        }
        let constants: Option<Vec<Value>> =
            (parts.iter().map(|(_, at)| at.as_constant().cloned())).collect();
        let (mut places, mut all, mut count) = (vec![0; len], Vector::NULL, 0);
        for (part, (rows, values)) in (0..).zip(&parts) {
            for (place, row) in (count as u32..).zip(rows) {
                places[*row as usize] = if constants.is_some() { part } else { place };
            }
            if constants.is_none() {
                all.append(count, values, rows.len(), self.decoder)?;
                count += rows.len();
            }
        }
        let all = match (constants, all) {
            (Some(values), _) | (None, Vector::Values(values)) => Vector::of(values, self.decoder)?,
            (None, all) => all,
        };
        Ok(Rc::new(all.gather(&places)))
    }
}
