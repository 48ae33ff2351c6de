//! A range of integers that is never held as a list.

use crate::{Error, Result, Value};

/// The numbers of `range()`, which UNWIND takes one at a time.
pub struct IntegerRange {
    next: i64,
    step: i64,
    remaining: i128,
}

impl IntegerRange {
    /// Takes the start, the inclusive end and an optional step. `None` if one is null.
    pub fn new(args: &[Value]) -> Result<Option<Self>> {
        let mut numbers = [0, 0, 1];
        for (number, argument) in numbers.iter_mut().zip(args) {
            *number = match argument {
                Value::Integer(value) => *value,
                Value::Null => return Ok(None),
                other => {
                    let found = other.kind();
                    return Err(Error::Argument(format!(
                        "range() takes integers, not {found}"
                    )));
                }
            };
        }
        let [next, end, step] = numbers;
        if step == 0 {
            return Err(Error::Argument("the step of range() must not be 0".into()));
        }
        let distance = (i128::from(end) - i128::from(next)) * i128::from(step.signum());
        let remaining = (distance.div_euclid(i128::from(step).abs()) + 1).max(0);
        Ok(Some(Self {
            next,
            step,
            remaining,
        }))
    }
}

impl Iterator for IntegerRange {
    type Item = i64;

    #[inline]
    fn next(&mut self) -> Option<i64> {
        (self.remaining > 0).then(|| {
            self.remaining -= 1;
            let following = self.next.wrapping_add(self.step);
            std::mem::replace(&mut self.next, following)
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let count = usize::try_from(self.remaining).ok();
        (count.unwrap_or(usize::MAX), count)
    }
}
