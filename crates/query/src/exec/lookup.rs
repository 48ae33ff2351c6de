//! Finds elements by id, and vertices by the values of their properties.
//!
//! A lookup gives candidates, which the filters after it check. It must miss none, including
//! those that the statement itself has written.

use std::rc::Rc;

use graph_model::{ElementRef, Key};
use graph_value::sort::sort_unstable;
use graph_value::{Kinds, Meter, Text, Value, hash_row};
use rustc_hash::FxHashMap;

use super::cursor::{Nodes, Rows};
use super::{ExecutionContext, Row};
use crate::Result;
use crate::logical::{Expr, Slot};
use crate::plan::steps::Lookup;

const PAGE: usize = 4096;

type Keys = Rc<[Text]>;
type Hashed = Vec<(u64, Key)>;

#[derive(Default)]
pub struct LookupCache {
    /// By label and keys, the snapshot's vertices under the hash of their values, sorted. `None`
    /// after the first lookup, which is cheaper as a scan.
    stored: FxHashMap<(Option<Text>, Keys), Option<Hashed>>,
    written: FxHashMap<Rc<[Text]>, Written>,
}

/// The vertices that the statement wrote, under the hashes of all values that they have had.
#[derive(Default)]
struct Written {
    by_hash: FxHashMap<u64, Vec<Key>>,
    /// How much of the log of writes is taken in.
    seen: usize,
}

impl ExecutionContext<'_> {
    /// Visits the one value of `=`, or those of `IN`.
    fn each_choice(
        &self,
        expr: &Expr,
        many: bool,
        row: &mut Row,
        mut visit: impl FnMut(&Value) -> Result<()>,
    ) -> Result<()> {
        if !many {
            return visit(&self.eval(expr, row)?);
        }
        for value in self.list(expr, row)?.iter().flat_map(|list| list.iter()) {
            self.interrupts.spend_bytes(value.weight())?;
            visit(value)?;
        }
        Ok(())
    }

    pub(super) fn by_id<'p>(
        &self,
        slot: &'p Slot,
        kind: Kinds,
        ids: &Expr,
        many: bool,
        row: &mut Row,
    ) -> Result<Rows<'p>> {
        let mut found = Vec::new();
        self.each_choice(ids, many, row, |id| {
            let Value::String(id) = id else { return Ok(()) };
            found.extend(self.view.find(id)?.map(|element| match element {
                ElementRef::Vertex(key) => Value::Node(key),
                ElementRef::Edge(edge) => Value::Relationship(edge),
            }));
            self.interrupts.spend_bytes(id.len())
        })?;
        found.retain(|element| element.kind() == kind);
        sort_unstable(&mut found, self.interrupts)?;
        found.dedup();
        let count = found.len();
        Ok(Rows::new(std::slice::from_ref(slot), found, count))
    }

    /// Each set of values that a lookup is to find. Null equals nothing.
    pub(super) fn wanted(&self, lookup: &Lookup, row: &mut Row) -> Result<Vec<Vec<Value>>> {
        let mut wanted = Vec::new();
        match &lookup.values[..] {
            [list] if lookup.many => self.each_choice(list, true, row, |value| {
                wanted.push(vec![value.clone()]);
                Ok(())
            })?,
            values => wanted.push(self.eval_all(values, row)?),
        }
        wanted.retain(|values| !values.iter().any(Value::is_null));
        Ok(wanted)
    }

    pub(super) fn lookup<'p>(&self, lookup: &'p Lookup, row: &mut Row) -> Result<Nodes<'p>> {
        let (wanted, mut found) = (self.wanted(lookup, row)?, Vec::new());
        let index = self.usable_index(lookup, &mut found)?;
        for values in &wanted {
            self.interrupts.tick()?;
            let sought = index.map_or(Ok(false), |index| self.seek(index, values, &mut found))?;
            if !sought && !self.probe(lookup, values, &mut found)? {
                let conditions = self.one_of(lookup, &wanted)?;
                return Ok(Nodes::scan(
                    lookup.slot,
                    lookup.label.as_deref(),
                    conditions,
                ));
            }
            self.find_written(&lookup.keys, values, &mut found)?;
        }
        sort_unstable(&mut found, self.interrupts)?;
        found.dedup();
        found.retain(|key| !self.view.is_deleted(*key));
        Ok(Nodes::listed(lookup.slot, found))
    }

    /// Returns false the first time, when a scan serves better than a table.
    fn probe(&self, lookup: &Lookup, values: &[Value], found: &mut Vec<Key>) -> Result<bool> {
        let name = (lookup.label.clone(), lookup.keys.clone());
        let stored = &mut self.lookups.borrow_mut().stored;
        let table = match stored.get_mut(&name) {
            None => {
                stored.insert(name, None);
                return Ok(false);
            }
            Some(Some(table)) => table,
            Some(empty) => empty.insert(self.hash_vertices(lookup)?),
        };
        let wanted = hash_row(values, self.interrupts)?;
        let from = table
            .split_at(table.partition_point(|(hash, _)| *hash < wanted))
            .1;
        found.extend(
            from.iter()
                .take_while(|(hash, _)| *hash == wanted)
                .map(|(_, key)| *key),
        );
        Ok(true)
    }

    fn hash_vertices(&self, lookup: &Lookup) -> Result<Vec<(u64, Key)>> {
        let (mut table, mut after) = (Vec::new(), Key::START);
        loop {
            let page = self.view.listed(lookup.label.as_deref(), after, PAGE)?;
            self.view.property_cache.borrow_mut().note_page(&page);
            for key in &page {
                self.interrupts.tick()?;
                table.extend(self.stored_hash(lookup, *key)?.map(|hash| (hash, *key)));
            }
            match page.last() {
                Some(last) if page.len() == PAGE => after = *last,
                _ => break,
            }
        }
        sort_unstable(&mut table, self.interrupts)?;
        Ok(table)
    }

    /// The hash of a vertex's values for a lookup's keys, unless it lacks one.
    pub(super) fn stored_hash(&self, lookup: &Lookup, vertex: Key) -> Result<Option<u64>> {
        let element = ElementRef::Vertex(vertex);
        for key in lookup.keys.iter() {
            self.view.require_readable(element, key)?;
        }
        let mut values = Vec::new();
        for key in lookup.keys.iter() {
            match self.view.stored_property(element, key)? {
                Value::Null => return Ok(None),
                value => values.push(self.view.typed(element, key, value)?),
            }
        }
        hash_row(&values, self.interrupts).map(Some)
    }

    pub(super) fn find_written(
        &self,
        keys: &Rc<[Text]>,
        values: &[Value],
        found: &mut Vec<Key>,
    ) -> Result<()> {
        let pending_writes = self.view.pending_writes.borrow();
        if pending_writes.vertex_log.is_empty() {
            return Ok(());
        }
        let mut memo = self.lookups.borrow_mut();
        let written = memo.written.entry(keys.clone()).or_default();
        for key in pending_writes
            .vertex_log
            .get(written.seen..)
            .unwrap_or_default()
        {
            self.interrupts.tick()?;
            if self.view.is_deleted(*key) {
                continue;
            }
            let held = keys
                .iter()
                .map(|name| self.view.property(ElementRef::Vertex(*key), name));
            let alike = written
                .by_hash
                .entry(hash_row(
                    &held.collect::<Result<Vec<_>>>()?,
                    self.interrupts,
                )?)
                .or_default();
            if !alike.iter().rev().take(8).any(|other| other == key) {
                alike.push(*key);
            }
        }
        written.seen = pending_writes.vertex_log.len();
        found.extend(
            written
                .by_hash
                .get(&hash_row(values, self.interrupts)?)
                .into_iter()
                .flatten(),
        );
        Ok(())
    }
}
