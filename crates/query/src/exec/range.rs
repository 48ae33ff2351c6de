//! Finds the vertices with a property within bounds, among the stored ones and those that the
//! statement has written.

use std::rc::Rc;

use graph_model::index::Layout;
use graph_model::predicate::{Condition, Test};
use graph_model::source::{Scan, VertexScan};
use graph_model::{Checkpoint, ElementRef, Key};
use graph_value::{Meter, SortKey, StoredForm, Value, sort};

use super::caches::OrderedWrites;
use super::context::ExecutionContext;
use super::row::Row;
use super::temporal_text::is_temporal;
use crate::Result;
use crate::plan::steps::Range;

/// A wider range is left to a scan, which a LIMIT can stop.
const WIDEST_RANGE: usize = 50_000;
/// Up to this many writes are tested faster than they are sorted.
const FEW_WRITES: usize = 16;

impl ExecutionContext<'_> {
    pub(super) fn range<'p>(&'p self, range: &'p Range, row: &mut Row) -> Result<Scan<'p>> {
        let (request, written) = self.range_request(range, row)?;
        let found = match &range.index {
            Some(index) => (self.source.base).seek_vertices(&request, Some(index), WIDEST_RANGE)?,
            None => None,
        };
        let found = found.map_or_else(|| self.source.scan_base(&request), Ok)?;
        Ok(self.source.overlay(found, written)?)
    }

    /// What to ask the base for, and the written vertices that may be in the range too.
    pub(super) fn range_request<'p>(
        &self,
        range: &'p Range,
        row: &mut Row,
    ) -> Result<(VertexScan<'p>, Rc<[Key]>)> {
        let (mut conditions, mut converts) = (Vec::new(), false);
        for (relation, bound) in &range.bounds {
            let bound = self.eval(bound, row)?;
            converts |= self.source.rules.temporal_as_text && is_temporal(&bound);
            let test = self.bound_test(*relation, &bound)?;
            conditions.extend(test.map(|test| Condition::new(&*range.key, test)));
        }
        let within = self.written_within(range, if converts { &[] } else { &conditions })?;
        let request = self.scan_request(range.label.as_deref(), conditions);
        let written = match within {
            Some(within) => sort::distinct(within, &|| self.source.checkpoint())?.into(),
            None => self.source.written_for(&request)?,
        };
        Ok((request, written))
    }

    /// `None` if they are so many that it is better to take all, whose list is shared between rows.
    fn written_within(&self, range: &Range, conditions: &[Condition]) -> Result<Option<Vec<Key>>> {
        let log = &self.source.writes.borrow().vertex_log;
        if log.len() <= FEW_WRITES || conditions.is_empty() {
            return Ok(None);
        }
        let mut caches = self.lookups.borrow_mut();
        let written = caches
            .written_in_order
            .entry(range.key.clone())
            .or_default();
        for vertex in log.iter().skip(written.seen) {
            self.add_written(*vertex, &range.key, written)?;
        }
        written.seen = log.len();
        let most = 4 * log.len().isqrt();
        let mut found = Vec::from_iter(written.unordered.iter().copied().take(most));
        // An index of the one field has the entries' order. Not every key is a valid name for one.
        let on_field = |at: &Condition| Condition::new("field", Test::clone(&at.test));
        let conditions = Vec::from_iter(conditions.iter().map(on_field));
        for interval in Layout::parse("field")?.intervals(&conditions)? {
            let entries = written
                .entries
                .range((interval.start, Key::START)..(interval.end, Key::START));
            found.extend(entries.map(|(_, vertex)| *vertex).take(most));
        }
        self.interrupts.spend(found.len())?;
        Ok((found.len() < most).then_some(found))
    }

    fn add_written(&self, vertex: Key, key: &str, written: &mut OrderedWrites) -> Result<()> {
        self.interrupts.tick()?;
        let writes = self.source.writes.borrow();
        let pending = writes.get(vertex).filter(|pending| !pending.deleted);
        let value = match pending.map(|pending| (pending.set.get(key), pending)) {
            Some((Some(value), _)) => value.clone(),
            // The base finds a vertex by its stored value, but only under its stored labels.
            Some((None, pending)) if pending.labels.is_some() && pending.keeps(key) => {
                self.source.base_property(ElementRef::Vertex(vertex), key)?
            }
            _ => Value::Null,
        };
        let converts = self.source.rules.temporal_as_text && is_temporal(&value);
        match StoredForm::of(&value).filter(|_| !converts) {
            // A list or a map lies within no bounds that make a condition.
            None if value.is_null() || value.depth() > 0 => {}
            Some(form) if let Ok(json) = self.interrupts.serialize(&form) => {
                let bytes = SortKey::of(Some(json.view())).as_bytes().to_vec();
                written.entries.insert((bytes, vertex));
            }
            _ => {
                self.interrupts.checkpoint()?;
                written.unordered.insert(vertex);
            }
        }
        Ok(())
    }
}
