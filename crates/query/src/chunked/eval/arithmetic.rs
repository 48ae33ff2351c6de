//! Arithmetic, as loops over integers and floats where the operands are those.

use std::rc::Rc;

use graph_value::{Value, float_arithmetic, integer_arithmetic};

use crate::Result;
use crate::chunked::context::Context;
use crate::chunked::data::{Chunk, Numbers, Shared, Vector};
use crate::logical::{Arithmetic, Expr};

impl<'v> Context<'v> {
    pub(super) fn arithmetic(
        &self,
        first: &Expr,
        rest: &[(Arithmetic, Expr)],
        chunk: &Chunk<'v>,
    ) -> Result<Shared<'v>> {
        let mut left = self.eval(first, chunk)?;
        for (op, operand) in rest {
            let right = self.eval(operand, chunk)?;
            left = Rc::new(match self.on_numbers(*op, &left, &right, chunk.len)? {
                Some(result) => result,
                None => self.map_values(&[left, right], chunk.len, &|values| {
                    (self.rows).check_limits(self.rows.operate(*op, &values[0], &values[1])?)
                })?,
            });
        }
        Ok(left)
    }

    fn on_numbers(
        &self,
        op: Arithmetic,
        left: &Vector<'v>,
        right: &Vector<'v>,
        len: usize,
    ) -> Result<Option<Vector<'v>>> {
        if op == Arithmetic::Concatenate || left.as_constant().and(right.as_constant()).is_some() {
            return Ok(None);
        }
        let (result, nulls) = match (left.integers(len)?, right.integers(len)?) {
            (Some(a), Some(b)) if op != Arithmetic::Power => {
                let mut results = vec![0; len];
                for (result, (a, b)) in results.iter_mut().zip(a.values.iter().zip(&*b.values)) {
                    // The number that stands in a null row may fail. Values then decide.
                    match integer_arithmetic(op, *a, *b) {
                        Ok(number) => *result = number,
                        Err(_) => return Ok(None),
                    }
                }
                (Vector::Integers(results), [a.nulls, b.nulls])
            }
            (a, b) => {
                let (Some(a), Some(b)) = (as_floats(a, left, len)?, as_floats(b, right, len)?)
                else {
                    return Ok(None);
                };
                let pairs = a.values.iter().zip(&*b.values);
                let results = pairs.map(|(a, b)| float_arithmetic(op, *a, *b)).collect();
                (Vector::Floats(results), [a.nulls, b.nulls])
            }
        };
        if nulls.iter().all(Vec::is_empty) {
            return Ok(Some(result));
        }
        let mut values = result.values(len, self.decoder)?.into_owned();
        for row in nulls.concat() {
            values[row as usize] = Value::Null;
        }
        Ok(Some(Vector::Values(values)))
    }
}

fn as_floats<'a>(
    integers: Option<Numbers<'_, i64>>,
    vector: &'a Vector<'_>,
    len: usize,
) -> Result<Option<Numbers<'a, f64>>> {
    let Some(Numbers { values, nulls }) = integers else {
        return vector.floats(len);
    };
    let values = values.iter().map(|number| *number as f64).collect();
    Ok(Some(Numbers { values, nulls }))
}
