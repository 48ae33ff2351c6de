//! Arithmetic, and the tests on strings and lists.

use std::rc::Rc;

use graph_temporal::Number;
use regex::Regex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Run;
use super::tables::is_temporal;
use crate::functions::convert;
use crate::parse::ast::{Arithmetic, Test};
use crate::value::{Kinds, Nest, Text, Value, exact_arithmetic};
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
    lists: Vec<(List, Option<FxHashSet<Value>>)>,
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

pub fn arithmetic(op: Arithmetic, left: &Value, right: &Value) -> Result<Value> {
    use Arithmetic as A;
    let factor = |value: &Value| match value {
        Value::Integer(number) => Some(Number::Integer(*number)),
        other => other.as_float().map(Number::Float),
    };
    let result = match (op, left, right) {
        (_, Value::Null, _) | (_, _, Value::Null) => Some(Value::Null),
        (A::Add | A::Concatenate, Value::List(a), Value::List(b)) => {
            Some(a.iter().chain(b.iter()).cloned().collect())
        }
        (A::Add | A::Concatenate, Value::String(a), Value::String(b)) => {
            Some([&**a, b].concat().into())
        }
        (A::Concatenate, ..) => None,
        (A::Add, Value::List(list), item) => Some(list.iter().chain([item]).cloned().collect()),
        (A::Add, item, Value::List(list)) => {
            Some([item].into_iter().chain(list.iter()).cloned().collect())
        }
        (A::Add, Value::String(_), _) | (A::Add, _, Value::String(_)) => {
            match (convert::string(left), convert::string(right)) {
                (Value::String(a), Value::String(b)) => Some([a, b].concat().into()),
                _ => None,
            }
        }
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
    pub(super) fn test(&self, op: Test, left: &Value, right: &Value) -> Result<Option<bool>> {
        match (op, left, right) {
            (Test::In, _, Value::List(list)) => self.is_member(left, list),
            (Test::In, _, other) if !other.is_null() => Err(other.mismatch(Kinds::LIST)),
            (_, Value::String(text), Value::String(part)) => {
                self.pulse.spend(text.len() / 64)?;
                Ok(Some(match op {
                    Test::StartsWith => text.starts_with(&**part),
                    Test::EndsWith => text.ends_with(&**part),
                    Test::Matches => self.matches(text, part)?,
                    Test::Contains | Test::In => text.contains(&**part),
                }))
            }
            _ => Ok(None),
        }
    }

    fn is_member(&self, item: &Value, list: &List) -> Result<Option<bool>> {
        // For these, `=` differs from equivalence only in what null does.
        let plain = item.depth() == 0 && item.equals(item) == Some(true);
        // In tables a string can equal a temporal value.
        let converts = || self.view.tables.is_some() && (is_temporal(item) || list.has_temporal());
        if plain && list.len() >= HASHED_LENGTH && !converts() {
            let lists = &mut self.operators.borrow_mut().lists;
            if let Some((_, set)) = lists.iter_mut().find(|(known, _)| Rc::ptr_eq(known, list)) {
                let set = set.get_or_insert_with(|| list.iter().cloned().collect());
                let found = set.contains(item);
                return Ok((found || !set.contains(&Value::Null)).then_some(found));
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
                .equals(read.1.as_ref().unwrap_or(candidate))
            {
                Some(true) => return Ok(Some(true)),
                Some(false) => {}
                None => verdict = None,
            }
        }
        Ok(verdict)
    }

    fn matches(&self, text: &str, pattern: &Text) -> Result<bool> {
        let patterns = &mut self.operators.borrow_mut().patterns;
        if let Some(regex) = patterns.get(pattern) {
            return Ok(regex.is_match(text));
        }
        let regex = super::regex::compile(pattern)?;
        self.pulse.spend(usize::MAX)?;
        if patterns.len() >= MEMO_ENTRIES {
            patterns.clear();
        }
        Ok(patterns
            .entry(pattern.clone())
            .or_insert(regex)
            .is_match(text))
    }
}
