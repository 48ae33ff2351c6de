//! Finds elements by id, and vertices by the values of their properties.
//!
//! A lookup gives candidates, which the filters after it check. It must miss none, including
//! those that the statement itself has written.

use std::rc::Rc;

use graph_model::source::{Scan, VertexScan};
use graph_model::{Checkpoint, ElementRef, GraphSource, Key};
use graph_value::sort::{self, sort_unstable};
use graph_value::{Kinds, Meter, Text, Value, hash_row};
use rustc_hash::FxHashMap;

use super::caches::HashTable;
use super::context::ExecutionContext;
use super::row::{Row, StepRows};
use super::temporal_text::is_temporal;
use crate::Result;
use crate::logical::{Expr, Slot};
use crate::plan::steps::Lookup;

/// The most bytes of values that one seek of an index asks for. A request copies them several times.
const SEEK_BYTES: usize = 1 << 20;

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
    ) -> Result<StepRows<'p>> {
        let mut found = Vec::new();
        self.each_choice(ids, many, row, |id| {
            let Value::String(id) = id else { return Ok(()) };
            found.extend(self.source.find(id)?.map(|element| match element {
                ElementRef::Vertex(key) => Value::Node(key),
                ElementRef::Edge(edge) => Value::Relationship(edge),
            }));
            self.interrupts.spend_bytes(id.len())
        })?;
        found.retain(|element| element.kind() == kind);
        sort_unstable(&mut found, self.interrupts)?;
        found.dedup();
        let count = found.len();
        Ok(StepRows::new(std::slice::from_ref(slot), found, count))
    }

    /// Each set of values that a lookup is to find. Null equals nothing.
    pub(super) fn lookup_values(&self, lookup: &Lookup, row: &mut Row) -> Result<Vec<Vec<Value>>> {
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

    pub(super) fn lookup<'p>(&'p self, lookup: &'p Lookup, row: &mut Row) -> Result<Scan<'p>> {
        let (mut found, mut wanted) = (Vec::new(), Vec::new());
        for values in self.lookup_values(lookup, row)? {
            self.interrupts.tick()?;
            self.find_written(&lookup.keys, &values, &mut found)?;
            let cache = self.lookups.borrow();
            let prefetched = match cache.prefetched.get(&std::ptr::from_ref(lookup)) {
                Some(batch) => batch.get(&hash_row(&values, self.interrupts)?),
                None => None,
            };
            match prefetched {
                Some(vertices) => found.extend(vertices),
                None => wanted.push(values),
            }
        }
        let scan = match wanted.is_empty() {
            true => Scan::listed(Vec::new()),
            false if let Some(scan) = self.seek_refined(lookup, &wanted, row)? => scan,
            false => self.find_in_base(lookup, &wanted, &mut found)?,
        };
        let found = sort::distinct(found, &|| self.source.checkpoint())?;
        Ok(self.source.overlay(scan, found.into())?)
    }

    /// Seeks by the lookup's values and by its further conditions, if it has any.
    fn seek_refined<'p>(
        &'p self,
        lookup: &'p Lookup,
        wanted: &[Vec<Value>],
        row: &mut Row,
    ) -> Result<Option<Scan<'p>>> {
        if lookup.refinements.is_empty() || split_oversized(wanted).is_some() {
            return Ok(None);
        }
        self.seek(lookup, &self.refined_request(lookup, wanted, row)?)
    }

    /// Seeks, or else scans the first time and probes a hash table from then on. What a probe gives
    /// is added to `found`.
    fn find_in_base<'p>(
        &'p self,
        lookup: &'p Lookup,
        mut wanted: &[Vec<Value>],
        found: &mut Vec<Key>,
    ) -> Result<Scan<'p>> {
        while lookup.index.is_some()
            && let Some([first, rest]) = split_oversized(wanted)
            && let Some(scan) = self.seek(lookup, &self.lookup_request(lookup, first)?)?
        {
            found.extend(scan.into_vec(&|| self.source.checkpoint())?);
            wanted = rest;
        }
        let name = (lookup.label.clone(), lookup.keys.clone());
        let has_scanned = self.lookups.borrow().base.contains_key(&name);
        if lookup.index.is_some() || !has_scanned {
            let request = self.lookup_request(lookup, wanted)?;
            if let Some(scan) = self.seek(lookup, &request)? {
                return Ok(scan);
            }
            if !has_scanned {
                self.lookups.borrow_mut().base.insert(name, None);
                return Ok(self.source.scan_base(&request)?);
            }
        }
        let mut cache = self.lookups.borrow_mut();
        let table = match cache.base.entry(name).or_default() {
            Some(table) => table,
            empty => empty.insert(self.hash_vertices(lookup)?),
        };
        for values in wanted {
            let wanted = hash_row(values, self.interrupts)?;
            let (_, rest) = table.split_at(table.partition_point(|(hash, _)| *hash < wanted));
            let matches = rest.iter().take_while(|(hash, _)| *hash == wanted);
            found.extend(matches.map(|(_, key)| *key));
        }
        Ok(Scan::listed(Vec::new()))
    }

    fn seek<'p>(
        &'p self,
        lookup: &'p Lookup,
        request: &VertexScan<'p>,
    ) -> Result<Option<Scan<'p>>> {
        Ok(self
            .source
            .base
            .seek_vertices(request, lookup.index.as_ref(), usize::MAX)?)
    }

    fn hash_vertices(&self, lookup: &Lookup) -> Result<HashTable> {
        let (mut table, request) = (
            Vec::new(),
            self.scan_request(lookup.label.as_deref(), Vec::new()),
        );
        let mut scan = self.source.scan_base(&request)?;
        while let Some(key) = scan.next_item(&|| self.source.checkpoint())? {
            self.interrupts.tick()?;
            table.extend(self.base_hash(lookup, key)?.map(|hash| (hash, key)));
        }
        sort_unstable(&mut table, self.interrupts)?;
        Ok(table)
    }

    /// Answers the lookups of a batch of rows with one seek, and returns all that it found.
    pub(super) fn prefetch_lookups(
        &self,
        lookup: &Lookup,
        mut wanted: Vec<Vec<Value>>,
    ) -> Result<Vec<Key>> {
        // A temporal value can equal a string, whose hash is another.
        wanted.retain(|values| !values.iter().any(is_temporal));
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        let request = VertexScan {
            limit: None,
            ..self.lookup_request(lookup, &wanted)?
        };
        let Some(found) = self.seek(lookup, &request)? else {
            return Ok(Vec::new());
        };
        let empty = |values: &Vec<Value>| Ok((hash_row(values, self.interrupts)?, Vec::new()));
        let mut by_hash: FxHashMap<u64, Vec<Key>> =
            wanted.iter().map(empty).collect::<Result<_>>()?;
        for batch in found
            .into_vec(&|| self.source.checkpoint())?
            .chunks(self.source.batch_size)
        {
            self.source
                .prefetch_props(batch.iter().copied().map(ElementRef::Vertex).collect())?;
            for vertex in batch {
                if let Some(alike) = self
                    .base_hash(lookup, *vertex)?
                    .and_then(|hash| by_hash.get_mut(&hash))
                {
                    alike.push(*vertex);
                }
            }
        }
        let all = by_hash.values().flatten().copied().collect();
        self.lookups.borrow_mut().prefetched.insert(lookup, by_hash);
        Ok(all)
    }

    /// The hash of a vertex's values for a lookup's keys, unless it lacks one.
    fn base_hash(&self, lookup: &Lookup, vertex: Key) -> Result<Option<u64>> {
        let element = ElementRef::Vertex(vertex);
        for key in lookup.keys.iter() {
            self.source.require_readable(element, key)?;
        }
        let mut values = Vec::new();
        for key in lookup.keys.iter() {
            match self.source.base_property(element, key)? {
                Value::Null => return Ok(None),
                value => values.push(self.source.typed(element, key, value)?),
            }
        }
        hash_row(&values, self.interrupts).map(Some)
    }

    /// Adds the vertices that the statement has given these values.
    pub(super) fn find_written(
        &self,
        keys: &Rc<[Text]>,
        values: &[Value],
        found: &mut Vec<Key>,
    ) -> Result<()> {
        let writes = self.source.writes.borrow();
        if writes.vertex_log.is_empty() {
            return Ok(());
        }
        let mut cache = self.lookups.borrow_mut();
        let written = cache.written.entry(keys.clone()).or_default();
        for key in writes.vertex_log.get(written.seen..).unwrap_or_default() {
            self.interrupts.tick()?;
            if self.source.is_deleted(*key) {
                continue;
            }
            let values_now = keys
                .iter()
                .map(|name| self.source.property(ElementRef::Vertex(*key), name));
            let alike = written
                .by_hash
                .entry(hash_row(
                    &values_now.collect::<Result<Vec<_>>>()?,
                    self.interrupts,
                )?)
                .or_default();
            if !alike.iter().rev().take(8).any(|other| other == key) {
                alike.push(*key);
            }
        }
        written.seen = writes.vertex_log.len();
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

/// The rows of values that fill one seek, and the rest, unless one seek can take them all.
fn split_oversized(wanted: &[Vec<Value>]) -> Option<[&[Vec<Value>]; 2]> {
    let mut bytes = 0;
    let last = wanted.iter().position(|values| {
        bytes += values.iter().map(Value::weight).sum::<usize>();
        bytes > SEEK_BYTES
    })?;
    (last + 1 < wanted.len()).then(|| wanted.split_at(last + 1).into())
}
