//! The fields of an index, and the bytes by which it orders elements.
//!
//! An element's values are its fields' sort keys one after another, inverted where a field is
//! descending. No sort key is a prefix of another, so all values that start with a given prefix lie
//! together, and conditions on the leading fields select a few intervals of bytes.

use std::fmt;
use std::ops::Bound;

use graph_jsonb::Json;
use graph_value::{SortKey, rank};

use super::syntax::{self, Field};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::predicate::{Condition, Test, ValueSet, is_within};
use crate::props::Props;

const MAX_INTERVALS: usize = 10_000;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Layout(Vec<Field>);

/// The values from `start` up to, and not including, `end`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Interval {
    pub start: Vec<u8>,
    pub end: Vec<u8>,
}

impl Interval {
    pub fn contains(&self, values: &[u8]) -> bool {
        *self.start <= *values && *values < *self.end
    }
}

/// An order of elements by one property, as ORDER BY has it.
#[derive(Debug, Clone, Copy)]
pub struct ScanOrder<'a> {
    pub key: &'a str,
    pub descending: bool,
    pub nulls_first: bool,
}

impl Layout {
    /// An index of the named properties, each in rising order.
    pub fn ascending(names: &[String]) -> Result<Self> {
        let field = |name: &String| Field {
            name: name.clone(),
            descending: false,
        };
        // An index is stored as text, so the names must survive being written and read.
        Self::parse(&Self(names.iter().map(field).collect()).to_string())
    }

    /// Reads a list such as `type, createdAt DESC`.
    pub fn parse(text: &str) -> Result<Self> {
        let fields = syntax::parse_fields(text)?;
        for (index, field) in fields.iter().enumerate() {
            if fields[..index]
                .iter()
                .any(|earlier| earlier.name == field.name)
            {
                let message = format!("field {} is listed twice", quoted(&field.name));
                return Err(ErrorKind::InvalidRequest.error(message));
            }
        }
        Ok(Self(fields))
    }

    pub fn field_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(|field| field.name.as_str())
    }

    pub fn values(&self, props: &Props) -> Vec<u8> {
        let mut values = Vec::new();
        for field in &self.0 {
            field.append(SortKey::of(props.get(&field.name)).as_bytes(), &mut values);
        }
        values
    }

    /// Whether no field is missing or null. As in SQL, a unique index constrains only such props.
    pub fn is_filled_by(&self, props: &Props) -> bool {
        self.field_names()
            .all(|name| props.get(name).is_some_and(|value| !value.is_null()))
    }

    /// The values that meet all the conditions, as intervals in order. The conditions must follow
    /// the index's fields, and only the last field that they name may have an inequality.
    pub fn intervals(&self, conditions: &[Condition]) -> Result<Vec<Interval>> {
        let mut prefixes = vec![Vec::new()];
        let mut groups = conditions.chunk_by(|a, b| a.key == b.key).enumerate();
        while let Some((position, group)) = groups.next() {
            let field = self
                .0
                .get(position)
                .filter(|field| field.name == group[0].key);
            let field = field.ok_or_else(|| self.out_of_order(&group[0].key, position))?;
            let Some(values) = listed_values(group) else {
                if let Some((_, later)) = groups.next() {
                    return Err(self.after_inequality(&later[0].key, field));
                }
                return Ok(prefixes
                    .iter()
                    .filter_map(|at| field.interval(at, group))
                    .collect());
            };
            let longest = |lengths: &mut dyn Iterator<Item = usize>| lengths.max().unwrap_or(0);
            let length = longest(&mut prefixes.iter().map(Vec::len))
                + longest(&mut values.iter().map(|value| value.as_bytes().len()));
            // Long values count as several, which bounds the memory of all the combinations.
            let weight = values.len().saturating_mul(1 + length / 4096);
            if prefixes.len().saturating_mul(weight) > MAX_INTERVALS {
                return Err(ErrorKind::LimitExceeded
                    .error(format!(
                        "the ranges list more than {MAX_INTERVALS} combinations"
                    ))
                    .with("limit", MAX_INTERVALS));
            }
            let extend = |prefix| {
                values
                    .iter()
                    .map(move |value| field.joined(prefix, value.as_bytes()))
            };
            prefixes = prefixes
                .iter()
                .map(Vec::as_slice)
                .flat_map(extend)
                .collect();
            prefixes.sort_unstable();
        }
        Ok(prefixes
            .into_iter()
            .map(|start| Interval {
                end: after(start.clone()),
                start,
            })
            .collect())
    }

    /// The intervals that hold all values that meet the conditions, one for each kind of value, as
    /// `order` ranks the kinds; and whether each is to be read backward. `None` unless the conditions
    /// leave one value for each field before the one to order by.
    pub fn ordered_intervals(
        &self,
        conditions: &[Condition],
        order: ScanOrder<'_>,
    ) -> Option<(Vec<Interval>, bool)> {
        let on =
            |name: &str| Vec::from_iter(conditions.iter().filter(|at| at.key == name).cloned());
        let position = self.field_names().position(|name| name == order.key)?;
        let (field, own, mut prefix) = (&self.0[position], on(order.key), Vec::new());
        for earlier in &self.0[..position] {
            match listed_values(&on(&earlier.name))?[..] {
                [value] => earlier.append(value.as_bytes(), &mut prefix),
                _ => return None,
            }
        }
        let mut kinds = rank::STORED_VALUES;
        kinds.sort_by_key(|kind| kind.query);
        let mut kinds = Vec::from(kinds.map(|kind| kind.stored));
        if order.descending {
            kinds.reverse();
        }
        let may_be_missing = own.iter().all(|at| matches!(at.test, Test::Missing));
        let nulls = may_be_missing.then_some(rank::MISSING.stored).into_iter();
        let at = if order.nulls_first { 0 } else { kinds.len() };
        kinds.splice(at..at, nulls.chain([rank::NULL.stored]));
        let span = field.interval(&prefix, &own);
        let intervals = kinds.into_iter().filter_map(|kind| {
            let (span, start) = (span.clone()?, field.joined(&prefix, &[kind]));
            let (end, start) = (after(start.clone()).min(span.end), start.max(span.start));
            (start < end).then_some(Interval { start, end })
        });
        Some((intervals.collect(), order.descending != field.descending))
    }

    /// The interval of each of some values of the first field, one at a time and in any number.
    pub fn points(&self, values: ValueSet) -> impl Iterator<Item = Interval> {
        (0..values.keys().len()).filter_map(move |at| {
            let start = self.0.first()?.joined(&[], values.keys()[at].as_bytes());
            let end = after(start.clone());
            Some(Interval { start, end })
        })
    }

    /// Those of the conditions that this index can serve, in its order. They may be in any order.
    pub fn usable(&self, conditions: &[Condition]) -> Vec<Condition> {
        let mut usable = Vec::new();
        for name in self.field_names() {
            let start = usable.len();
            let serves = |at: &&Condition| at.key == name && at.test.is_indexable();
            usable.extend(conditions.iter().filter(serves).cloned());
            if listed_values(&usable[start..]).is_none() {
                break;
            }
        }
        usable
    }

    fn out_of_order(&self, name: &str, position: usize) -> Error {
        let problem = match self.field_names().position(|field| field == name) {
            None => "is not a field of the index".to_owned(),
            Some(place) if place < position => "comes after a later field of the index".to_owned(),
            Some(_) => format!(
                "needs a range on {} before it",
                quoted(&self.0[position].name)
            ),
        };
        self.unservable(name, &problem)
    }

    fn after_inequality(&self, name: &str, earlier: &Field) -> Error {
        self.unservable(
            name,
            &format!("follows an inequality on {}", quoted(&earlier.name)),
        )
    }

    fn unservable(&self, name: &str, problem: &str) -> Error {
        ErrorKind::InvalidRequest
            .error(format!("the range on {} {problem}", quoted(name)))
            .with_hint(format!(
                "Ranges follow the index's fields ({self}), with eq or in on all but the last. \
                 Put any other test in filters."
            ))
    }
}

/// The form that [`Layout::parse`] reads.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, Field { name, descending }) in self.0.iter().enumerate() {
            let comma = if index > 0 { ", " } else { "" };
            let direction = if *descending { " DESC" } else { "" };
            write!(f, "{comma}{}{direction}", syntax::spelled(name))?;
        }
        Ok(())
    }
}

/// If one of a field's conditions lists values: those of them that meet all the conditions.
fn listed_values(conditions: &[Condition]) -> Option<Vec<&SortKey>> {
    let listed = conditions
        .iter()
        .find_map(|condition| match &condition.test {
            Test::In(values) => Some(values.keys()),
            _ => None,
        })?;
    let passes = |value: &&SortKey| {
        conditions.iter().all(|condition| match &condition.test {
            Test::In(values) => values.contains(value),
            Test::Range(low, high) => is_within(value, low, high),
            Test::StartsWith(start) => value.as_bytes().starts_with(&string_prefix(start)),
            _ => true,
        })
    };
    Some(listed.iter().filter(passes).collect())
}

/// The bytes with which the keys of all strings that start with `start` begin.
fn string_prefix(start: &str) -> Vec<u8> {
    let key = SortKey::of(Some(Json::String(start)));
    key.as_bytes()
        .strip_suffix(&[0])
        .unwrap_or_default()
        .to_vec()
}

/// The first bytes that sort after all that start with `prefix`. No values start with 0xFF.
fn after(mut prefix: Vec<u8>) -> Vec<u8> {
    while prefix.pop_if(|last| *last == u8::MAX).is_some() {}
    match prefix.last_mut() {
        Some(last) => *last += 1,
        None => prefix.push(u8::MAX),
    }
    prefix
}

impl Field {
    fn append(&self, key: &[u8], values: &mut Vec<u8>) {
        values.extend(
            key.iter()
                .map(|byte| if self.descending { !byte } else { *byte }),
        );
    }

    fn joined(&self, prefix: &[u8], key: &[u8]) -> Vec<u8> {
        let mut values = prefix.to_vec();
        self.append(key, &mut values);
        values
    }

    /// What lies within all the bounds of this field's conditions, after `prefix`.
    fn interval(&self, prefix: &[u8], conditions: &[Condition]) -> Option<Interval> {
        let mut span = Interval {
            start: prefix.to_vec(),
            end: after(prefix.to_vec()),
        };
        let mut narrow = |start: Vec<u8>, end: Vec<u8>| {
            span.start = start.max(std::mem::take(&mut span.start));
            span.end = end.min(std::mem::take(&mut span.end));
        };
        for condition in conditions {
            let bounds = match &condition.test {
                Test::Range(low, high) => [(low, !self.descending), (high, self.descending)],
                Test::StartsWith(start) => {
                    let start = self.joined(prefix, &string_prefix(start));
                    narrow(start.clone(), after(start));
                    continue;
                }
                _ => continue,
            };
            for (bound, is_start) in bounds {
                let (Bound::Included(operand) | Bound::Excluded(operand)) = bound else {
                    continue;
                };
                let kind = self.joined(prefix, operand.key().kind());
                let value = self.joined(prefix, operand.key().as_bytes());
                match (is_start, matches!(bound, Bound::Included(_))) {
                    (true, true) => narrow(value, after(kind)),
                    (true, false) => narrow(after(value), after(kind)),
                    (false, true) => narrow(kind, after(value)),
                    (false, false) => narrow(kind, value),
                }
            }
        }
        (span.start < span.end).then_some(span)
    }
}
