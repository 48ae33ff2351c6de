//! A hash table of the edges at the hubs that one expansion comes back to.
//!
//! It takes a list's edges as they are read, so it holds the start of each list, and the rest is read
//! as usual. That rest includes the edges that the statement has created since. An element that the
//! statement changes is entered again under its new values. A probe may give too many edges.

use graph_model::{EdgeRef, ElementRef, Key};
use graph_value::{Meter, Value, hash_row, sort};

use super::caches::{EdgeList, HashedElement, NeighbourTable};
use super::context::ExecutionContext;
use super::row::Row;
use super::temporal_text::is_temporal;
use crate::Result;
use crate::plan::steps::{ExpandSeek, PropertyBound};

/// The table of one expansion, and what filling it takes.
pub struct TableAccess<'a, 'c> {
    pub context: &'a ExecutionContext<'c>,
    pub id: usize,
    pub seek: &'a ExpandSeek,
}

/// The far vertex and the edge itself, in the order of [`ExpandSeek::equalities`].
fn parts((vertex, ..): EdgeList, edge: EdgeRef) -> [ElementRef; 2] {
    [
        ElementRef::Vertex(edge.other_end(vertex)),
        ElementRef::Edge(edge),
    ]
}

impl TableAccess<'_, '_> {
    pub fn with<T>(&self, work: impl FnOnce(&mut NeighbourTable) -> T) -> T {
        let mut caches = self.context.lookups.borrow_mut();
        work(caches.neighbour_tables.entry(self.id).or_default())
    }

    /// Has a list hashed from its next reading on.
    pub fn note_long(&self, list: EdgeList) {
        if self.seek.has_equalities() {
            self.with(|table| _ = table.lists.entry(list).or_insert(list.2));
        }
    }

    /// The edges that may match among those that the table holds of a list, and the key past which
    /// it holds none. `None` if the list is not hashed.
    pub fn probe(&self, list: EdgeList, row: &mut Row) -> Result<Option<(Vec<EdgeRef>, Key)>> {
        let context = self.context;
        let Some(covered) = self.with(|table| table.lists.get(&list).copied()) else {
            return Ok(None);
        };
        let mut hashes = [0; 2];
        for (hash, bounds) in hashes.iter_mut().zip(&self.seek.equalities) {
            match self.hash_values(bounds, |bound| context.eval(&bound.value, row))? {
                Some(wanted) => *hash = wanted,
                None => return Ok(None),
            }
        }
        self.with(|table| {
            self.follow_writes(table)?;
            if table.is_unusable {
                return Ok(None);
            }
            let mut edges = table
                .buckets
                .get(&(list, hashes))
                .cloned()
                .unwrap_or_default();
            sort::sort_unstable(&mut edges, context.interrupts)?;
            edges.dedup();
            edges.retain(|edge| !context.source.is_deleted(edge.key));
            Ok(Some((edges, covered)))
        })
    }

    /// Adds the next page of a list, which was read up to the key `end`.
    pub fn extend(&self, list: EdgeList, page: &[EdgeRef], end: Key) -> Result<()> {
        let source = &self.context.source;
        if source.batch_size > 1 {
            source.prefetch_props(
                page.iter()
                    .flat_map(|edge| self.tested(list, *edge))
                    .collect(),
            )?;
        }
        self.with(|table| {
            for edge in page {
                source.interrupts.tick()?;
                for element in self.tested(list, *edge) {
                    let hash = match table.elements.get(&element.key()) {
                        Some(known) => known.hash,
                        None => self.hash_element(element, table)?,
                    };
                    let entry = table.elements.entry(element.key());
                    let known = entry.or_insert(HashedElement {
                        hash,
                        edges: Vec::new(),
                    });
                    known.edges.push((list, *edge));
                }
                self.place(list, *edge, table);
            }
            table.lists.insert(list, end);
            Ok(())
        })
    }

    /// Those of an edge and its far vertex that have equalities.
    fn tested(&self, list: EdgeList, edge: EdgeRef) -> impl Iterator<Item = ElementRef> {
        let pairs = parts(list, edge).into_iter().zip(&self.seek.equalities);
        pairs.filter_map(|(element, bounds)| (!bounds.is_empty()).then_some(element))
    }

    fn place(&self, list: EdgeList, edge: EdgeRef, table: &mut NeighbourTable) {
        let hashes = parts(list, edge).map(|element| {
            let known = table.elements.get(&element.key());
            known.map_or(Some(0), |known| known.hash)
        });
        if let [Some(far), Some(own)] = hashes {
            table
                .buckets
                .entry((list, [far, own]))
                .or_default()
                .push(edge);
        }
    }

    fn follow_writes(&self, table: &mut NeighbourTable) -> Result<()> {
        let writes = self.context.source.writes.borrow();
        let logged = [writes.vertex_log.len(), writes.edge_log.len()];
        let [vertices, edges] = std::mem::replace(&mut table.seen, logged);
        let vertices = writes
            .vertex_log
            .iter()
            .skip(vertices)
            .copied()
            .map(ElementRef::Vertex);
        let edges = writes
            .edge_log
            .iter()
            .skip(edges)
            .copied()
            .map(ElementRef::Edge);
        for element in vertices.chain(edges) {
            self.context.interrupts.tick()?;
            if !table.elements.contains_key(&element.key()) {
                continue;
            }
            let hash = self.hash_element(element, table)?;
            if let Some(known) = table.elements.get_mut(&element.key())
                && std::mem::replace(&mut known.hash, hash) != hash
            {
                self.context.interrupts.spend(known.edges.len())?;
                for (list, edge) in known.edges.clone() {
                    self.place(list, edge, table);
                }
            }
        }
        Ok(())
    }

    fn hash_element(&self, element: ElementRef, table: &mut NeighbourTable) -> Result<Option<u64>> {
        let (source, [far, own]) = (&self.context.source, &self.seek.equalities);
        let (bounds, label) = match element {
            ElementRef::Vertex(_) => (far, self.seek.label.as_deref()),
            ElementRef::Edge(_) => (own, None),
        };
        if source.is_deleted(element.key()) {
            return Ok(None);
        }
        if let Some(label) = label
            && !source
                .shared_labels(element)?
                .iter()
                .any(|at| at.as_str() == label)
        {
            return Ok(None);
        }
        let hash = self.hash_values(bounds, |bound| source.property(element, &bound.key))?;
        table.is_unusable |= hash.is_none();
        Ok(hash)
    }

    /// `None` if a value cannot be computed, or can equal one with another hash.
    fn hash_values(
        &self,
        bounds: &[PropertyBound],
        value: impl FnMut(&PropertyBound) -> Result<Value>,
    ) -> Result<Option<u64>> {
        let converts = self.context.source.rules.temporal_as_text;
        match bounds.iter().map(value).collect::<Result<Vec<_>>>() {
            Err(error) => error.ignore_fault(),
            Ok(values) if values.is_empty() => Ok(Some(0)),
            Ok(values) if converts && values.iter().any(is_temporal) => Ok(None),
            Ok(values) => hash_row(&values, self.context.interrupts).map(Some),
        }
    }
}
