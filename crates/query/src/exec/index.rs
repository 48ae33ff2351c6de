//! Turns conditions on properties into questions for a declared index, or for a scan.
//!
//! Both compare stored JSON. Where that could differ from how Cypher compares, the question is
//! widened or not asked.

use std::ops::Bound;

use graph_jsonb::{Jsonb, With};
use graph_model::Key;
use graph_model::index::{Condition, Test};
use graph_model::order::SortKey;
use graph_value::sort::sort_unstable;
use graph_value::{Encoded, Meter, PropertyEncoder, Value};

use super::cursor::Nodes;
use super::{ExecutionContext, Row};
use crate::Result;
use crate::graph::Index;
use crate::plan::steps::{Lookup, Range, Relation};

/// From here on a float is stored by its shortest digits, which are not those of its value.
const INEXACT: f64 = (1_u64 << 53) as f64;
/// A wider range is left to a scan, which a LIMIT can stop.
const WIDEST_RANGE: usize = 50_000;

/// `None` for a value that is not stored in just one way, or cannot be stored.
fn sort_key(value: &Value) -> Option<SortKey> {
    if value.depth() > 0
        || value.as_element().is_some()
        || matches!(value, Value::Path(_) | Value::Null)
    {
        return None;
    }
    let json = Jsonb::new(&Encoded(value, &PropertyEncoder)).ok()?;
    Some(SortKey::of(Some(json.view())))
}

/// The keys of all that equals a value.
fn forms(value: &Value) -> Option<Vec<SortKey>> {
    let mut keys = vec![sort_key(value)?];
    if let Some(number) = value.as_float().filter(|number| number.abs() >= INEXACT) {
        // Such a float equals the integer of its very value too, which may be one past an `i64`.
        let whole = (number as i128).to_string();
        let whole = Jsonb::new(&With(|out| out.number(&whole))).ok()?;
        keys.extend([
            sort_key(&Value::Float(number))?,
            SortKey::of(Some(whole.view())),
        ]);
    }
    Some(keys)
}

/// A string that is greater than all that start with `text`.
fn past_prefix(text: &str) -> Option<Value> {
    let mut chars = text.chars();
    let next = char::from_u32(u32::from(chars.next_back()?) + 1)?;
    Some(format!("{}{next}", chars.as_str()).into())
}

impl ExecutionContext<'_> {
    /// A string is copied twice on its way to a key. Lists and maps get none.
    fn reserve_key(&self, value: &Value) -> Result<()> {
        self.interrupts.reserve(if value.depth() == 0 {
            2 * value.weight()
        } else {
            0
        })
    }

    /// A lookup's index, if it holds every vertex that could match but those added to `found`.
    pub(super) fn usable_index<'p>(
        &self,
        lookup: &'p Lookup,
        found: &mut Vec<Key>,
    ) -> Result<Option<&'p Index>> {
        let (Some(index), None) = (&lookup.index, &lookup.label) else {
            return Ok(lookup.index.as_ref());
        };
        Ok(self.view.base.lacking_label(&index.label)?.map(|others| {
            found.extend(others);
            index
        }))
    }

    /// Returns false if the index cannot find such values.
    pub(super) fn seek(
        &self,
        index: &Index,
        values: &[Value],
        found: &mut Vec<Key>,
    ) -> Result<bool> {
        values
            .iter()
            .try_for_each(|value| self.reserve_key(value))?;
        let condition = |(field, value): (&String, _)| {
            Some(Condition {
                field: field.clone(),
                test: Test::one_of(forms(value)?),
            })
        };
        let Some(conditions) = index
            .keys
            .iter()
            .zip(values)
            .map(condition)
            .collect::<Option<Vec<_>>>()
        else {
            return Ok(false);
        };
        let candidates = self
            .view
            .base
            .candidates(&index.label, &conditions, usize::MAX)?;
        Ok(candidates.map(|keys| found.extend(keys)).is_some())
    }

    /// What a scan can ask of a vertex's stored props, if it is to have one of these sets of values.
    pub(super) fn one_of(&self, lookup: &Lookup, wanted: &[Vec<Value>]) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        'keys: for (position, key) in lookup.keys.iter().enumerate() {
            let mut all = Vec::new();
            for value in wanted.iter().filter_map(|values| values.get(position)) {
                self.reserve_key(value)?;
                match forms(value) {
                    Some(forms) => all.extend(forms),
                    None => continue 'keys,
                }
            }
            sort_unstable(&mut all, self.interrupts)?;
            conditions.push(Condition {
                field: key.to_string(),
                test: Test::one_of(all),
            });
        }
        Ok(conditions)
    }

    pub(super) fn range<'p>(&self, range: &'p Range, row: &mut Row) -> Result<Nodes<'p>> {
        let (mut low, mut high) = (None, None);
        for (relation, bound) in &range.bounds {
            let value = self.eval(bound, row)?;
            self.reserve_key(&value)?;
            let key = sort_key(&value)
                .filter(|_| value.as_float().is_none_or(|number| number.abs() < INEXACT));
            match (relation, &value) {
                (Relation::AtLeast, _) => low = key.or(low),
                (Relation::AtMost, _) => high = key.or(high),
                (Relation::StartsWith, Value::String(text)) => {
                    (low, high) = (key, past_prefix(text).as_ref().and_then(sort_key))
                }
                _ => {}
            }
        }
        let mut conditions = Vec::new();
        if (low.is_some() || high.is_some())
            && self.view.pending_writes.borrow().vertex_log.is_empty()
        {
            let [low, high] = [low, high].map(|key| key.map_or(Bound::Unbounded, Bound::Included));
            conditions.push(Condition {
                field: range.key.to_string(),
                test: Test::Between(low, high),
            });
            if let Some(index) = &range.index
                && let Some(keys) =
                    self.view
                        .base
                        .candidates(&index.label, &conditions, WIDEST_RANGE)?
            {
                return Ok(Nodes::listed(range.slot, keys));
            }
        }
        Ok(Nodes::scan(range.slot, range.label.as_deref(), conditions))
    }
}
