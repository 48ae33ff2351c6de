//! Asks declared indexes for candidates.
//!
//! An index orders stored JSON. Where that could differ from how Cypher compares, the question is
//! widened or not asked.

use std::ops::Bound;

use graph_jsonb::Jsonb;
use graph_model::Key;
use graph_model::index::{Condition, Test};
use graph_model::order::SortKey;

use super::cursor::Nodes;
use super::{Row, Run};
use crate::Result;
use crate::check::ir::{Expr, Slot};
use crate::graph::Index;
use crate::plan::steps::{Lookup, Relation};
use crate::value::{Plain, Stored, Value};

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
    let json = Jsonb::new(&Plain(value, &Stored)).ok()?;
    Some(SortKey::of(Some(json.view())))
}

fn equal_to(value: &Value) -> Option<Test> {
    let mut keys = vec![sort_key(value)?];
    if let Some(number) = value.as_float().filter(|number| number.abs() >= INEXACT) {
        keys.extend(
            [Value::Float(number), Value::Integer(number as i64)]
                .iter()
                .filter_map(sort_key),
        );
    }
    Some(Test::one_of(keys))
}

/// A string that is greater than all that start with `text`.
fn past_prefix(text: &str) -> Option<Value> {
    let mut chars = text.chars();
    let next = char::from_u32(u32::from(chars.next_back()?) + 1)?;
    Some(format!("{}{next}", chars.as_str()).into())
}

impl Run<'_> {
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
        let condition = |(field, value): (&String, _)| {
            Some(Condition {
                field: field.clone(),
                test: equal_to(value)?,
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

    pub(super) fn range<'p>(
        &self,
        slot: Slot,
        index: &'p Index,
        bounds: &[(Relation, Expr)],
        row: &mut Row,
    ) -> Result<Nodes<'p>> {
        let (mut low, mut high) = (None, None);
        for (relation, bound) in bounds {
            let value = self.eval(bound, row)?;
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
        let mut found = None;
        let unwritten = self.view.drafts.borrow().vertex_log.is_empty();
        if let Some(field) = index
            .keys
            .first()
            .filter(|_| unwritten && (low.is_some() || high.is_some()))
        {
            let [low, high] = [low, high].map(|key| key.map_or(Bound::Unbounded, Bound::Included));
            let condition = Condition {
                field: field.clone(),
                test: Test::Between(low, high),
            };
            found = self
                .view
                .base
                .candidates(&index.label, &[condition], WIDEST_RANGE)?;
        }
        Ok(found.map_or_else(
            || Nodes::scan(slot, Some(&index.label)),
            |keys| Nodes::listed(slot, keys),
        ))
    }
}
