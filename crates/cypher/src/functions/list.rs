//! Functions of lists, and those that take a list or a string alike.

use super::{Function, argument, function, items};
use crate::run::Run;
use crate::text::chunks;
use crate::value::{Kinds as K, Value};
use crate::{Class, Result};

const SEQUENCE: K = K::LIST.or(K::STRING);

pub const FUNCTIONS: &[Function] = &[
    function("size", &[SEQUENCE], K::INTEGER, size),
    function("cardinality", &[K::LIST], K::INTEGER, size),
    function("char_length", &[K::STRING], K::INTEGER, size),
    function("character_length", &[K::STRING], K::INTEGER, size),
    function("head", &[K::LIST], K::ANY, |_, args| {
        Ok(argument(items(args, 0), 0))
    }),
    function("last", &[K::LIST], K::ANY, |_, args| {
        Ok(items(args, 0).last().cloned().unwrap_or_default())
    }),
    function("tail", &[K::LIST], K::LIST, |run, args| {
        Value::copied_list(items(args, 0).iter().skip(1), run.pulse)
    }),
    function("reverse", &[SEQUENCE], SEQUENCE, reverse),
    function("isEmpty", &[SEQUENCE.or(K::MAP)], K::BOOLEAN, |_, args| {
        Ok(Value::Bool(match args {
            [Value::String(text)] => text.is_empty(),
            [Value::Map(map)] => map.is_empty(),
            _ => items(args, 0).is_empty(),
        }))
    }),
    function(
        "nullIf",
        &[K::ANY, K::ANY],
        K::ANY,
        |run, args| match args {
            [value, other] if value.equals(other, run.pulse)? != Some(true) => Ok(value.clone()),
            _ => Ok(Value::Null),
        },
    ),
    function("range", &[K::ANY, K::ANY, K::ANY], K::LIST, range).requiring(2),
];

fn size(_: &Run<'_>, args: &[Value]) -> Result<Value> {
    match args {
        [Value::String(text)] => Ok(text.chars().count().into()),
        _ => Ok(items(args, 0).len().into()),
    }
}

fn reverse(run: &Run<'_>, args: &[Value]) -> Result<Value> {
    let [Value::String(text)] = args else {
        return Value::copied_list(items(args, 0).iter().rev(), run.pulse);
    };
    let mut reversed = String::with_capacity(text.len());
    for chunk in chunks(text, run.pulse).rev() {
        reversed.extend(chunk?.chars().rev());
    }
    Value::try_string(&reversed, run.pulse)
}

fn range(run: &Run<'_>, args: &[Value]) -> Result<Value> {
    let Some(numbers) = Range::new(args)? else {
        return Ok(Value::Null);
    };
    run.check_size(numbers.size_hint().0.saturating_mul(size_of::<Value>()))?;
    Value::try_list(numbers.map(Value::Integer).map(Ok), run.pulse)
}

/// The numbers of `range()`, which UNWIND takes one at a time.
pub struct Range {
    next: i64,
    step: i64,
    remaining: i128,
}

impl Range {
    /// `None` if an argument is null.
    pub fn new(args: &[Value]) -> Result<Option<Self>> {
        let mut numbers = [0, 0, 1];
        for (number, argument) in numbers.iter_mut().zip(args) {
            *number = match argument {
                Value::Integer(value) => *value,
                Value::Null => return Ok(None),
                other => {
                    let found = other.kind();
                    return Err(
                        Class::Argument.error(format!("range() takes integers, not {found}"))
                    );
                }
            };
        }
        let [next, end, step] = numbers;
        if step == 0 {
            return Err(Class::Argument.error("the step of range() must not be 0"));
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

impl Iterator for Range {
    type Item = i64;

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
