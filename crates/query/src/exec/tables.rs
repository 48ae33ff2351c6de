//! What differs where the elements are rows of tables: finding them, and storing them.

use std::rc::Rc;

use graph_jsonb::{Jsonb, ToJsonb, With};
use graph_model::{ElementRef, Key, Props, quoted};
use graph_temporal::Kind;
use graph_value::sort::sort_unstable;
use graph_value::{Encoded, Meter, PropertyEncoder, RowSet, Text, Value, hash_row};
use rustc_hash::{FxHashMap, FxHashSet};

use super::pending::PendingElement;
use super::{ExecutionContext, Row};
use crate::interrupt::InterruptCheck;
use crate::logical::Slot;
use crate::plan::steps::{Lookup, Relation, Step};
use crate::tables::{Constraint, RowChange, RowOperation, ValueTest};
use crate::{Class, Result};

/// A search that may be dropped asks for this many vertices first, and then for ever more.
const FIRST_REQUEST: usize = 64;
const GROWTH: usize = 16;

#[derive(Default)]
pub struct TableScanCache {
    /// By label, the vertices of a search without constraints that got to its end.
    scans: FxHashMap<Option<Text>, Rc<[Key]>>,
    /// By the address of a lookup, the vertices under each hash of values that its last batch wanted.
    lookups: FxHashMap<*const Lookup, FxHashMap<u64, Vec<Key>>>,
}

/// The vertices that may pass a step, each once.
pub struct Search<'p> {
    slot: Slot,
    label: Option<&'p Text>,
    constraints: Vec<Constraint>,
    found: Rc<[Key]>,
    taken: usize,
    /// Those of earlier requests, which a later one may repeat.
    given: FxHashSet<Key>,
    /// How many to ask for next, unless all are in hand.
    request: Option<usize>,
}

impl Search<'_> {
    pub fn is_spent(&self) -> bool {
        self.request.is_none() && self.taken >= self.found.len()
    }

    pub fn advance(&mut self, context: &ExecutionContext<'_>, row: &mut Row) -> Result<bool> {
        loop {
            while let Some(vertex) = self.found.get(self.taken) {
                self.taken += 1;
                context.interrupts.tick()?;
                if !self.given.contains(vertex) && !context.view.is_deleted(*vertex) {
                    row.set(self.slot, Value::Node(*vertex));
                    return Ok(true);
                }
            }
            let (Some(at_most), Some(tables)) = (self.request, context.view.tables) else {
                return Ok(false);
            };
            self.given.extend(self.found.iter());
            self.taken = 0;
            let (whole, scans) = (
                self.constraints.is_empty(),
                &mut context.searches.borrow_mut().scans,
            );
            if let Some(all) = scans.get(&self.label.cloned()).filter(|_| whole) {
                (self.found, self.request) = (all.clone(), None);
                continue;
            }
            self.found = tables
                .search(self.label.map(|label| &**label), &self.constraints, at_most)?
                .into();
            self.request = (self.found.len() >= at_most).then(|| at_most.saturating_mul(GROWTH));
            if whole && self.request.is_none() {
                scans.insert(self.label.cloned(), self.found.clone());
            }
        }
    }
}

/// `None` for a value that a table cannot be asked for.
pub(super) fn scalar(value: &Value) -> Option<Jsonb> {
    let plain = match value {
        Value::Bool(_) | Value::Integer(_) | Value::Decimal(_) => true,
        // A larger float is written with digits that are not those of its value.
        Value::Float(number) => number.abs() < (1_u64 << 53) as f64,
        Value::String(text) => !text.contains('\0'),
        _ => false,
    };
    plain
        .then(|| Jsonb::new(&Encoded(value, &Bare)).ok())
        .flatten()
}

fn one_of(
    lookup: &Lookup,
    wanted: &[Vec<Value>],
    interrupts: &InterruptCheck,
) -> Result<Vec<Constraint>> {
    let mut constraints = Vec::new();
    'keys: for (position, key) in lookup.keys.iter().enumerate() {
        let (mut seen, mut scalars) = (RowSet::default(), Vec::new());
        for value in wanted.iter().filter_map(|values| values.get(position)) {
            if seen.insert(std::slice::from_ref(value), interrupts)?.1 {
                let Some(json) = scalar(value) else {
                    continue 'keys;
                };
                scalars.push(json);
            }
        }
        constraints.push(Constraint {
            key: key.to_string(),
            test: ValueTest::OneOf(scalars),
        });
    }
    if let [values] = wanted {
        for (key, value) in lookup.keys.iter().zip(values) {
            let tests = day(value)
                .into_iter()
                .flat_map(|day| [ValueTest::FromDay(day.clone()), ValueTest::UntilDay(day)]);
            constraints.extend(tests.map(|test| Constraint {
                key: key.to_string(),
                test,
            }));
        }
    }
    Ok(constraints)
}

pub fn is_temporal(value: &Value) -> bool {
    matches!(value, Value::Temporal(_))
}

/// The day of a date or a date with a time, if it is one that any table can be asked about.
fn day(value: &Value) -> Option<String> {
    let Value::Temporal(value) = value else {
        return None;
    };
    let text = value.to_string();
    let day = text
        .get(..10)
        .filter(|day| day.get(4..5) == Some("-") && ("1000".."9999").contains(day))?;
    matches!(
        value.kind(),
        Kind::Date | Kind::DateTime | Kind::LocalDateTime
    )
    .then(|| day.to_owned())
}

fn bound_test(relation: Relation, bound: &Value) -> Option<ValueTest> {
    Some(match (relation, day(bound)) {
        (Relation::AtLeast, Some(day)) => ValueTest::FromDay(day),
        (Relation::AtMost, Some(day)) => ValueTest::UntilDay(day),
        (Relation::AtLeast, None) => ValueTest::AtLeast(scalar(bound)?),
        (Relation::AtMost, None) => ValueTest::AtMost(scalar(bound)?),
        _ => ValueTest::StartsWith(scalar(bound)?.view().as_str()?.to_owned()),
    })
}

/// Writes a temporal value as its text, which a column of its type reads.
struct Bare;

impl graph_value::Encoder for Bare {
    const LOSSLESS: bool = false;

    fn element(&self, _: ElementRef, out: &mut graph_jsonb::Builder) -> graph_jsonb::Entry {
        out.null()
    }
}

impl ExecutionContext<'_> {
    /// The cursor of a step that finds vertices, if they are in tables.
    pub(super) fn search_tables<'p>(
        &self,
        step: &'p Step,
        row: &mut Row,
    ) -> Result<Option<Search<'p>>> {
        let mut asks = true;
        // The tables know nothing of the statement's writes, so those vertices come first.
        let (slot, label, constraints, found) = match step {
            _ if self.view.tables.is_none() => return Ok(None),
            Step::Scan(slot, label) => return self.scan_tables(*slot, label.as_ref()).map(Some),
            Step::Range(range) => {
                let mut constraints = Vec::new();
                for (relation, bound) in &range.bounds {
                    let test = bound_test(*relation, &self.eval(bound, row)?);
                    constraints.extend(test.map(|test| Constraint {
                        key: range.key.to_string(),
                        test,
                    }));
                }
                (
                    range.slot,
                    &range.label,
                    constraints,
                    self.view.pending_writes.borrow().vertex_log.clone(),
                )
            }
            Step::Lookup(lookup) => {
                let (mut unanswered, mut found) = (Vec::new(), Vec::new());
                for values in self.wanted(lookup, row)? {
                    self.find_written(&lookup.keys, &values, &mut found)?;
                    let (memo, hash) =
                        (self.searches.borrow(), hash_row(&values, self.interrupts)?);
                    match memo
                        .lookups
                        .get(&Rc::as_ptr(lookup))
                        .and_then(|known| known.get(&hash))
                    {
                        Some(vertices) => found.extend(vertices),
                        None => unanswered.push(values),
                    }
                }
                asks = !unanswered.is_empty();
                (
                    lookup.slot,
                    &lookup.label,
                    one_of(lookup, &unanswered, self.interrupts)?,
                    found,
                )
            }
            _ => return Ok(None),
        };
        self.search(slot, label.as_ref(), constraints, found, asks)
            .map(Some)
    }

    pub(super) fn scan_tables<'p>(
        &self,
        slot: Slot,
        label: Option<&'p Text>,
    ) -> Result<Search<'p>> {
        let new = self.view.pending_writes.borrow().new_vertices.clone();
        self.search(slot, label, Vec::new(), new, true)
    }

    /// Gives the vertices that were `found`, and then, if it `asks`, those of the tables.
    fn search<'p>(
        &self,
        slot: Slot,
        label: Option<&'p Text>,
        constraints: Vec<Constraint>,
        mut found: Vec<Key>,
        asks: bool,
    ) -> Result<Search<'p>> {
        sort_unstable(&mut found, self.interrupts)?;
        found.dedup();
        let first = if self.plan.stops_early {
            FIRST_REQUEST
        } else {
            usize::MAX
        };
        Ok(Search {
            slot,
            label,
            constraints,
            found: found.into(),
            taken: 0,
            given: FxHashSet::default(),
            request: asks.then_some(first),
        })
    }

    /// Answers a batch's lookups with one search, and returns all that it found.
    pub(super) fn expect_lookups(
        &self,
        lookup: &Rc<Lookup>,
        mut wanted: Vec<Vec<Value>>,
    ) -> Result<Vec<Key>> {
        // Such a value can equal a string, whose hash is another.
        wanted.retain(|values| !values.iter().any(is_temporal));
        let Some(tables) = self.view.tables.filter(|_| !wanted.is_empty()) else {
            return Ok(Vec::new());
        };
        let mut known: FxHashMap<u64, Vec<Key>> = wanted
            .iter()
            .map(|values| Ok((hash_row(values, self.interrupts)?, Vec::new())))
            .collect::<Result<_>>()?;
        let found = tables.search(
            lookup.label.as_deref(),
            &one_of(lookup, &wanted, self.interrupts)?,
            usize::MAX,
        )?;
        for chunk in found.chunks(self.view.batch_rows()) {
            self.expect_props(chunk.iter().copied().map(ElementRef::Vertex).collect())?;
            for vertex in chunk {
                if let Some(alike) = self
                    .stored_hash(lookup, *vertex)?
                    .and_then(|hash| known.get_mut(&hash))
                {
                    alike.push(*vertex);
                }
            }
        }
        let all = known.values().flatten().copied().collect();
        self.searches
            .borrow_mut()
            .lookups
            .insert(Rc::as_ptr(lookup), known);
        Ok(all)
    }

    /// A new row has no key until it is stored, unless the statement gave it one.
    pub fn require_stored(&self, element: ElementRef, key: Option<&str>) -> Result<()> {
        let Some(tables) = self.view.tables.filter(|_| self.view.is_new(element.key())) else {
            return Ok(());
        };
        let labels = self.view.labels(element)?;
        let what = match key {
            Some(key)
                if labels
                    .iter()
                    .any(|label| tables.identity(label.as_str()).contains(&key)) =>
            {
                format!("the key {}", quoted(key))
            }
            Some(_) => return Ok(()),
            None => "the id".to_owned(),
        };
        let error = Class::Semantic.error(format!(
            "{what} of a new row is not known until the row is stored"
        ));
        Err(error.with_hint("Read it after the last clause that writes. To refer to the row, create a relationship."))
    }

    /// Hands the pending writes to the tables, unless that has been done.
    pub fn store(&self) -> Result<()> {
        let Some(tables) = self.view.tables.filter(|_| !self.stored.replace(true)) else {
            return Ok(());
        };
        let deleted = self
            .view
            .pending_writes
            .borrow()
            .deleted_vertices
            .iter()
            .map(|(key, _)| *key)
            .collect();
        self.expect_edges(
            deleted,
            graph_model::Direction::Both,
            &graph_model::LabelFilter::ANY,
        )?;
        self.view.check_deletions()?;
        let (mut changes, merged) = (Vec::new(), self.view.merged());
        for pending in &self.view.pending_writes.borrow().all {
            self.interrupts.tick()?;
            changes.extend(row_change(pending, self.interrupts)?);
        }
        tables.store(changes, merged)?;
        self.view.forget();
        self.searches.take();
        self.lookups.take();
        Ok(())
    }
}

fn row_change(pending: &PendingElement, interrupts: &InterruptCheck) -> Result<Option<RowChange>> {
    let label = pending.labels.as_deref().and_then(<[_]>::first);
    let operation = match label {
        Some(_) if pending.deleted => return Ok(None),
        Some(label) => RowOperation::Created(label.clone()),
        None if pending.detached => RowOperation::Detached,
        None if pending.deleted => RowOperation::Deleted,
        None => RowOperation::Updated {
            cleared: pending.cleared,
        },
    };
    // Inside a map the tags stay, so that a jsonb column gives back what it was given.
    let column = |value| {
        With(move |out| match value {
            &Value::Map(_) => Encoded(value, &PropertyEncoder).write(out),
            _ => Encoded(value, &Bare).write(out),
        })
    };
    let columns = || {
        pending
            .set
            .iter()
            .map(|(key, value)| (key, column(value)))
            .collect::<Vec<_>>()
    };
    let set = Props::from_stored(
        interrupts
            .serialize(&With(|out| out.object(&mut columns())))?
            .as_bytes(),
    );
    Ok(Some(RowChange {
        element: pending.element,
        operation,
        set,
    }))
}
