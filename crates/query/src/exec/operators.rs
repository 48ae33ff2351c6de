//! Arithmetic, and the tests on strings and lists.

use std::rc::Rc;
use std::slice;

use graph_value::{Arithmetic, Kinds, Meter, RowSet, Text, Value, arithmetic, convert};

use super::caches::List;
use super::context::ExecutionContext;
use super::temporal_text::is_temporal;
use crate::Result;
use crate::function::FunctionContext;
use crate::logical::Test;
use crate::regex::Regex;
use crate::text::{append, contains};

/// A shorter list is searched faster than it is hashed.
const HASHED_LENGTH: usize = 16;
const CACHE_ENTRIES: usize = 8;

impl ExecutionContext<'_> {
    #[inline]
    pub(crate) fn operate(&self, op: Arithmetic, left: &Value, right: &Value) -> Result<Value> {
        self.check_size(left.weight().saturating_add(right.weight()))?;
        match self.concatenate(op, left, right)? {
            Some(joined) => Ok(joined),
            None => Ok(arithmetic(op, left, right)?),
        }
    }

    /// `None` unless the operator joins lists or strings.
    #[inline]
    fn concatenate(&self, op: Arithmetic, left: &Value, right: &Value) -> Result<Option<Value>> {
        let joins = match op {
            Arithmetic::Add => !left.is_null() && !right.is_null(),
            Arithmetic::Concatenate => left.kind() == right.kind(),
            _ => false,
        };
        match (left, right) {
            _ if !joins => Ok(None),
            (Value::List(_), _) | (_, Value::List(_)) => {
                Value::copied_list(left.items().iter().chain(right.items()), self.interrupts)
                    .map(Some)
            }
            (Value::String(_), _) | (_, Value::String(_)) => {
                let [Value::String(a), Value::String(b)] = [left, right].map(convert::string)
                else {
                    return Ok(None);
                };
                let mut joined = self.string_buffer(a.len() + b.len())?;
                append(&mut joined, &a, self.interrupts)?;
                append(&mut joined, &b, self.interrupts)?;
                Ok(Some(joined.into()))
            }
            _ => Ok(None),
        }
    }

    pub(crate) fn test(&self, op: Test, left: &Value, right: &Value) -> Result<Option<bool>> {
        match (op, left, right) {
            (Test::In, _, Value::List(list)) => self.is_member(left, list),
            (Test::In, _, other) if !other.is_null() => Err(other.mismatch(Kinds::LIST).into()),
            (_, Value::String(text), Value::String(part)) => {
                self.interrupts.spend_bytes(part.len())?;
                Ok(Some(match op {
                    Test::StartsWith => text.starts_with(&**part),
                    Test::EndsWith => text.ends_with(&**part),
                    Test::Matches => self.matches(text, part)?,
                    Test::Contains | Test::In => contains(text, part, self.interrupts)?,
                }))
            }
            _ => Ok(None),
        }
    }

    fn is_member(&self, item: &Value, list: &List) -> Result<Option<bool>> {
        // For these, `=` differs from equivalence only in what null does.
        let plain = item.depth() == 0 && !item.is_null() && !item.is_nan();
        // Where times are given as text, a string can equal a temporal value.
        let converts =
            || self.source.rules.temporal_as_text && (is_temporal(item) || list.has_temporal());
        if plain && list.len() >= HASHED_LENGTH && !converts() {
            let lists = &mut self.operators.borrow_mut().lists;
            if let Some((_, set)) = lists.iter_mut().find(|(known, _)| Rc::ptr_eq(known, list)) {
                let set = match set {
                    Some(set) => set,
                    none => none.insert(self.set_of(list)?),
                };
                let holds = |item| {
                    set.find(slice::from_ref(item), self.interrupts)
                        .map(|at| at.is_some())
                };
                let found = holds(item)?;
                return Ok((found || !holds(&Value::Null)?).then_some(found));
            }
            lists.truncate(CACHE_ENTRIES - 1);
            lists.insert(0, (list.clone(), None));
        }
        let mut verdict = Some(false);
        for candidate in list.iter() {
            self.interrupts.spend(1 + candidate.weight() / 64)?;
            let read = (
                self.coerce_like(item, candidate),
                self.coerce_like(candidate, item),
            );
            match read
                .0
                .as_ref()
                .unwrap_or(item)
                .equals(read.1.as_ref().unwrap_or(candidate), self.interrupts)?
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
            set.insert(slice::from_ref(item), self.interrupts)?;
        }
        Ok(set)
    }

    fn matches(&self, text: &str, pattern: &Text) -> Result<bool> {
        let patterns = &mut self.operators.borrow_mut().patterns;
        if let Some(regex) = patterns.get_mut(pattern) {
            return regex.matches(text, self.interrupts);
        }
        if patterns.len() >= CACHE_ENTRIES {
            patterns.clear();
        }
        let regex = Regex::new(pattern, self.interrupts)?;
        (patterns.entry(pattern.clone()).or_insert(regex)).matches(text, self.interrupts)
    }
}
