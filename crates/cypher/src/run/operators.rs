//! Arithmetic, and the tests on strings and lists.

use std::rc::Rc;
use std::slice;

use graph_temporal::Number;
use rustc_hash::FxHashMap;

use super::Run;
use super::tables::is_temporal;
use crate::functions::convert;
use crate::parse::ast::{Arithmetic, Test};
use crate::pulse::Meter;
use crate::regex::Regex;
use crate::text::{append, contains};
use crate::value::{Kinds, Nest, RowSet, Text, Value, exact_arithmetic};
use crate::{Class, Error, Result};

/// A shorter list is searched faster than it is hashed.
const HASHED_LENGTH: usize = 16;
const MEMO_ENTRIES: usize = 8;

type List = Rc<Nest<Value>>;

/// What is worth keeping from one row to the next.
#[derive(Default)]
pub struct Memo {
    patterns: FxHashMap<Text, Regex>,
    /// The long lists that IN has searched, with their items as a set from the second time on.
    lists: Vec<(List, Option<RowSet>)>,
}

fn overflow() -> Error {
    Class::Arithmetic.error("the result is too large for an integer")
}

pub fn negate(value: &Value) -> Result<Value> {
    Ok(match (value, value.as_float()) {
        (Value::Null, _) => Value::Null,
        (Value::Integer(number), _) => Value::Integer(number.checked_neg().ok_or_else(overflow)?),
        (Value::Temporal(duration), _) => duration.negated()?.into(),
        _ if value.is_exact() => arithmetic(Arithmetic::Subtract, &Value::Integer(0), value)?,
        (_, Some(number)) => Value::Float(-number),
        _ => return Err(value.mismatch(Kinds::NUMBER)),
    })
}

/// On numbers and temporal values.
pub fn arithmetic(op: Arithmetic, left: &Value, right: &Value) -> Result<Value> {
    use Arithmetic as A;
    let factor = |value: &Value| match value {
        Value::Integer(number) => Some(Number::Integer(*number)),
        other => other.as_float().map(Number::Float),
    };
    let result = match (op, left, right) {
        (_, Value::Null, _) | (_, _, Value::Null) => Some(Value::Null),
        (A::Concatenate, ..) => None,
        (A::Add, Value::Temporal(a), Value::Temporal(b)) => Some(a.plus(b)?.into()),
        (A::Subtract, Value::Temporal(a), Value::Temporal(b)) => Some(a.minus(b)?.into()),
        (A::Multiply, Value::Temporal(duration), other)
        | (A::Multiply, other, Value::Temporal(duration)) => factor(other)
            .map(|factor| duration.times(factor))
            .transpose()?
            .map(Value::from),
        (A::Divide, Value::Temporal(duration), other) => factor(other)
            .map(|factor| duration.divided_by(factor))
            .transpose()?
            .map(Value::from),
        (_, Value::Integer(a), Value::Integer(b)) if op != A::Power => {
            Some(Value::Integer(integers(op, *a, *b)?))
        }
        _ if (left.is_exact() || right.is_exact())
            && let Some(result) = exact_arithmetic(op, left, right)? =>
        {
            Some(result)
        }
        _ => left.as_float().zip(right.as_float()).map(|(a, b)| {
            Value::Float(match op {
                A::Add | A::Concatenate => a + b,
                A::Subtract => a - b,
                A::Multiply => a * b,
                A::Divide => a / b,
                A::Modulo => a % b,
                A::Power => a.powf(b),
            })
        }),
    };
    result.ok_or_else(|| {
        Class::Type.error(format!(
            "the operator does not apply to {} and {}",
            left.kind(),
            right.kind()
        ))
    })
}

fn integers(op: Arithmetic, a: i64, b: i64) -> Result<i64> {
    match op {
        Arithmetic::Divide | Arithmetic::Modulo if b == 0 => {
            return Err(Class::Arithmetic.error("division by zero"));
        }
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Modulo => Some(a.wrapping_rem(b)),
        _ => a.checked_add(b),
    }
    .ok_or_else(overflow)
}

impl Run<'_> {
    /// `None` unless the operator joins lists or strings.
    #[inline]
    pub(super) fn concatenate(
        &self,
        op: Arithmetic,
        left: &Value,
        right: &Value,
    ) -> Result<Option<Value>> {
        let joins = match op {
            Arithmetic::Add => !left.is_null() && !right.is_null(),
            Arithmetic::Concatenate => left.kind() == right.kind(),
            _ => false,
        };
        match (left, right) {
            _ if !joins => Ok(None),
            (Value::List(_), _) | (_, Value::List(_)) => {
                Value::copied_list(left.items().iter().chain(right.items()), self.pulse).map(Some)
            }
            (Value::String(_), _) | (_, Value::String(_)) => {
                let [Value::String(a), Value::String(b)] = [left, right].map(convert::string)
                else {
                    return Ok(None);
                };
                let mut joined = self.string_buffer(a.len() + b.len())?;
                append(&mut joined, &a, self.pulse)?;
                append(&mut joined, &b, self.pulse)?;
                Ok(Some(joined.into()))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn test(&self, op: Test, left: &Value, right: &Value) -> Result<Option<bool>> {
        match (op, left, right) {
            (Test::In, _, Value::List(list)) => self.is_member(left, list),
            (Test::In, _, other) if !other.is_null() => Err(other.mismatch(Kinds::LIST)),
            (_, Value::String(text), Value::String(part)) => {
                self.pulse.spend_bytes(part.len())?;
                Ok(Some(match op {
                    Test::StartsWith => text.starts_with(&**part),
                    Test::EndsWith => text.ends_with(&**part),
                    Test::Matches => self.matches(text, part)?,
                    Test::Contains | Test::In => contains(text, part, self.pulse)?,
                }))
            }
            _ => Ok(None),
        }
    }

    fn is_member(&self, item: &Value, list: &List) -> Result<Option<bool>> {
        // For these, `=` differs from equivalence only in what null does.
        let plain = item.depth() == 0 && !item.is_null() && !item.is_nan();
        // In tables a string can equal a temporal value.
        let converts = || self.view.tables.is_some() && (is_temporal(item) || list.has_temporal());
        if plain && list.len() >= HASHED_LENGTH && !converts() {
            let lists = &mut self.operators.borrow_mut().lists;
            if let Some((_, set)) = lists.iter_mut().find(|(known, _)| Rc::ptr_eq(known, list)) {
                let set = match set {
                    Some(set) => set,
                    none => none.insert(self.set_of(list)?),
                };
                let holds = |item| {
                    set.find(slice::from_ref(item), self.pulse)
                        .map(|at| at.is_some())
                };
                let found = holds(item)?;
                return Ok((found || !holds(&Value::Null)?).then_some(found));
            }
            lists.truncate(MEMO_ENTRIES - 1);
            lists.insert(0, (list.clone(), None));
        }
        let mut verdict = Some(false);
        for candidate in list.iter() {
            self.pulse.spend(1 + candidate.weight() / 64)?;
            let read = (
                self.read_like(item, candidate),
                self.read_like(candidate, item),
            );
            match read
                .0
                .as_ref()
                .unwrap_or(item)
                .equals(read.1.as_ref().unwrap_or(candidate), self.pulse)?
            {
                Some(true) => return Ok(Some(true)),
                Some(false) => {}
                None => verdict = None,
            }
        }
        Ok(verdict)
    }

    fn set_of(&self, items: &[Value]) -> Result<RowSet> {
        let mut set = RowSet::default();
        for item in items {
            set.insert(slice::from_ref(item), self.pulse)?;
        }
        Ok(set)
    }

    fn matches(&self, text: &str, pattern: &Text) -> Result<bool> {
        let patterns = &mut self.operators.borrow_mut().patterns;
        if let Some(regex) = patterns.get_mut(pattern) {
            return regex.matches(text, self.pulse);
        }
        if patterns.len() >= MEMO_ENTRIES {
            patterns.clear();
        }
        let regex = Regex::new(pattern, self.pulse)?;
        (patterns.entry(pattern.clone()).or_insert(regex)).matches(text, self.pulse)
    }
}
